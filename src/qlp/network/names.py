"""Finds the node that a name stands for. Every input that names nodes goes through this module.

A name is compared with the nodes in the following order, and the first step that fits decides.

1. A node itself, or its id as text. Composed and decomposed accents are the same.
2. A label.
3. An id in another form: with or without an accession's version (``ENSG00000141510.16``), or as
   a whole number that was saved as a float (``4101.0``).
4. An id or a label in another case.
5. A synonym.

A match in another case is only a guess, since ``CD`` and ``Cd`` may be two things. The guess is
taken where a name has to be a node (:meth:`NodeNames.index`). Where an input may also name nodes
that the network lacks (:meth:`NodeNames.find`), it is not taken, so that an unknown node never
gets another's score, and :meth:`NodeNames.doubts` tells the user of it. A label that is
typed all in lower case, as ``mdm4``, states no case at all, and finds its node everywhere.

Where each side has its own ids, a node's name begins with its side, as in ``item:50``, and the
steps are taken within one side. That is the side that the name begins with, or else that of its
column in a pair, or else the first of two named sides. A word that this side lacks is also looked
for on the other, as a title is. A number never is, since user 50 has nothing to do with item 50.
"""

import difflib
import re
import unicodedata
from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import cached_property
from typing import TypeAlias

import numpy as np

from qlp.arrays import Ints
from qlp.errors import QlpError
from qlp.network.labels import Labels

# The position that stands for a name which gives no node.
UNKNOWN = -1

# The names of two sides that use the same ids, where the user has not named them.
UNNAMED_SIDES = ("left", "right")
SIDE_PREFIXES = ("left:", "right:")

# An accession ends in five digits or more, as those of Ensembl and RefSeq do, and only an accession
# has a version. In F54D5.2 or RP11-34P13.7, what follows the dot is part of the name.
_ACCESSION = re.compile(r"(?:\d+\.)?([^\W\d]\w*\d{5})(?:\.\d+)?")
_WHOLE_FLOAT = re.compile(r"(-?\d+)\.0+")
# A name with three digits in a row, or with no letter, is a serial number and not a word.
_SERIAL_NUMBER = re.compile(r"\d{3}|\A[\W\d]*\Z")
# How many nodes or names a message lists. Both are judgements of what fits in a line or two.
_MOST_CANDIDATES = 8
_MOST_EXAMPLES = 3

_Lookup: TypeAlias = dict[str, tuple[int, ...]]


def plain_id(name: str) -> str:
    """An id without a version, the species that STRING puts before it, or a float's ``.0``.

    >>> [plain_id(name) for name in ("ENSG00000141510.16", "9606.ENSP00000269305", "4101.0")]
    ['ENSG00000141510', 'ENSP00000269305', '4101']
    >>> plain_id("F54D5.2")
    'F54D5.2'
    """
    found = "." in name and (_ACCESSION.fullmatch(name) or _WHOLE_FLOAT.fullmatch(name))
    return found[1] if found else name


def with_side(name: object, side: int, side_names: Sequence[str] = UNNAMED_SIDES) -> str:
    """The node of side 0 or 1 that has an id, in a network whose sides each have their own ids."""
    return f"{side_names[side]}:{name}"


class NodeNames:
    """The names of some nodes. Each lookup table is built when a name first needs it.

    Methods that take a ``side`` are told by it whether the name stands in the first column of a
    pair (0) or in the second (1). That matters only where each side has its own ids.

    Args:
        nodes: The nodes, in the order of their positions.
        labels: Their labels and synonyms, if they have any.
        source: What messages call the network.
        positions: The positions that can be found. By default, all can.
        side_names: The names that the user gave to the two sides, with which the nodes begin.

    >>> names = NodeNames(["4101", "Cd"], Labels.of({"4101": ["MAGEA2"]}))
    >>> names.find_all([4101.0, "MAGEA2", "Cd", "CD"]).tolist()
    [0, 0, 1, -1]
    >>> names.index("CD")
    1
    """

    def __init__(
        self,
        nodes: Sequence[Hashable],
        labels: Labels | None = None,
        *,
        source: str = "the network",
        positions: Sequence[int] | None = None,
        side_names: tuple[str, str] | None = None,
    ) -> None:
        self._side_names = side_names
        self._nodes = nodes
        self._labels = labels or Labels()
        self._source = source
        self._positions = range(len(nodes)) if positions is None else positions

    def exact(self, name: Hashable) -> int | None:
        """The position of the node that has exactly this id, or None."""
        position = self._by_id.get(name)
        if position is None:
            return self._by_id.get(unicodedata.normalize("NFC", str(name)))
        return position

    def matches(
        self, name: Hashable, side: int | None = None, *, any_case: bool = True
    ) -> list[int]:
        """The sorted positions of the nodes that a name may mean: none, one or several."""
        if (position := self.exact(name)) is not None:
            return [position]
        text = _as_text(name)
        if (position := self._by_id.get(text)) is not None:
            return [position]
        if self.has_side_prefixes:
            return self._matches_by_side(text, side, any_case)
        return self._inexact_matches(text, any_case)

    def is_id(self, name: Hashable) -> bool:
        """Whether a node has exactly this id, which may lack the name of its side."""
        return any(names.exact(name) is not None for names in (self, *self.by_side))

    def index(self, name: Hashable, side: int | None = None) -> int:
        """The position of a name that has to be a node.

        Raises:
            QlpError: If the name means no node, or several.
        """
        found = self.matches(name, side)
        if len(found) == 1:
            return found[0]
        if found:
            raise QlpError(f"{name!r} could be {self.candidates(found)}. Give the id.")
        hint = self._hint(str(name))
        if self._side_names and (others := self.matches_on_any_side(name)):
            hint = f" It was looked for on the side {self._side_names[side or 0]!r}."
            hint += f" The other side has {self.candidates(others)}."
        raise QlpError(f"There is no node {name!r} in {self._source}.{hint}")

    def matches_on_any_side(self, name: Hashable) -> list[int]:
        """Like :meth:`matches` in the same case, for a name whose side is not known yet."""
        sides = (0, 1) if self._side_names else (None,)
        return sorted({i for side in sides for i in self.matches(name, side, any_case=False)})

    def find(self, name: Hashable, side: int | None = None) -> int:
        """The position of the one node that a name surely means, and otherwise ``UNKNOWN``."""
        found = self.matches(name, side, any_case=False)
        return found[0] if len(found) == 1 else UNKNOWN

    def find_all(self, names: Sequence[Hashable], side: int | None = None) -> Ints:
        """What :meth:`find` gives for each name, at the cost of one lookup for an exact id."""
        by_id = self._by_id
        others = {name: self.find(name, side) for name in set(names).difference(by_id)}
        found = [by_id[name] if name in by_id else others[name] for name in names]
        return np.array(found, dtype=np.int32)

    def as_nodes(self, names: Sequence[Hashable], side: int | None = None) -> list[Hashable]:
        """For each name, the node that :meth:`find` gives, or else the new node that it would be.

        A new node is the name itself, which begins with its side if the sides have names.
        """
        found = zip(names, self.find_all(names, side).tolist(), strict=True)
        return [self._new_node(name, side) if i == UNKNOWN else self._nodes[i] for name, i in found]

    def __contains__(self, name: Hashable) -> bool:
        """Whether a name, in the case that it has, means at least one node of either side."""
        return bool(self.matches_on_any_side(name))

    def __len__(self) -> int:
        return len(self._positions)

    def doubts(self, names: Iterable[Hashable], side: int | None = None) -> tuple[str, ...]:
        """A note, if :meth:`find` leaves some of the names unknown although they may mean nodes."""
        unknown = (name for name in dict.fromkeys(names) if self.find(name, side) == UNKNOWN)
        guesses = {name: found for name in unknown if (found := self.matches(name, side))}
        if not guesses:
            return ()
        examples = "; ".join(
            f"{name!r} could be {self.candidates(guesses[name])}"
            for name in list(guesses)[:_MOST_EXAMPLES]
        )
        return (
            "Names that fit a node only in another case, or fit several, were taken as unknown: "
            f"{len(guesses):,} ({examples}). If they are nodes, give their ids.",
        )

    def candidates(self, positions: Sequence[int]) -> str:
        """The nodes that an ambiguous name may mean, as a message lists them."""
        named = [self._describe(position) for position in positions[:_MOST_CANDIDATES]]
        if len(positions) > len(named):
            named.append(f"{len(positions) - len(named):,} more")
        return " or ".join(named)

    def is_outside(self, name: str) -> bool:
        """Whether the name is the label of something that is not in the network."""
        return name.casefold() in self._labels.outside

    def is_synonym(self, name: str, position: int) -> bool:
        """Whether a name that leads to a node is neither a form of its id nor its label."""
        if self.has_side_prefixes:
            side = self.split_side(self._ids[position])[0] or 0
            return self.by_side[side].is_synonym(self.split_side(name)[1], position)
        is_id = position in self._ids_in_any_case(_as_text(name))
        return not is_id and position not in self._by_folded_label.get(name.casefold(), ())

    def suggestion(self, name: str, quoted: Callable[[str], str] = repr) -> str:
        """A sentence on what an absent name may have meant, or an empty string.

        A gene's symbol with another letter is another gene, as SPINK1 is to PINK1. For a name that
        looks like a symbol, near misses are therefore not offered as what was meant.
        """
        name = self.split_side(name)[1] if self.has_side_prefixes else name
        if _SERIAL_NUMBER.search(name) or self.is_outside(name):
            return ""
        if respelt := self._by_bare_spelling.get(_bare_spelling(name)):
            offered = (self._offer(name, i, quoted) for i in respelt[:_MOST_EXAMPLES])
            return f"Did you mean {' or '.join(offered)}?"
        near = list(map(quoted, self._near_misses(name)))
        if near and (name.isupper() or any(map(str.isdigit, name))):
            return f"Other names with a similar spelling: {', '.join(near)}."
        return f"Did you mean {' or '.join(near)}?" if near else ""

    def _offer(self, name: str, position: int, quoted: Callable[[str], str]) -> str:
        """A node by the one of its names that differs from a given name only in punctuation."""
        node = self._ids[position]
        own = next(
            own for own in self._names_of(node) if _bare_spelling(own) == _bare_spelling(name)
        )
        label = self._labels.names.get(node, node)
        is_alias = own in self._labels.synonyms.get(node, ())
        return f"{quoted(own)}, an alias of {label}" if is_alias else quoted(own)

    def _names_of(self, node: str) -> list[str]:
        """The id of a node without its side, its label and its synonyms."""
        own = self.split_side(node)[1] if self.has_side_prefixes else node
        return [own, self._labels.names.get(node, own), *self._labels.synonyms.get(node, ())]

    def _near_misses(self, name: str) -> list[str]:
        """The ids and labels that are spelt much like a name.

        Names that differ only in their digits, as MDM2 and MDM4 do, are different things, so one
        is never offered for the other.
        """
        folded = name.casefold()
        letters, digits = _letters_and_digits(folded)
        words = [
            word
            for word, (own_letters, own_digits) in self._word_parts.items()
            if own_letters != letters or own_digits == digits
        ]
        # A word of four letters or more may be part of a longer name, as a surname is.
        longer = [] if digits or len(folded) < 4 else [word for word in words if folded in word]
        # One letter tells two gene symbols apart, so names with digits have to be more alike.
        closest = sorted(longer, key=len)[:_MOST_EXAMPLES] or difflib.get_close_matches(
            folded, words, cutoff=0.85 if digits else 0.75
        )
        return [self._words[word] for word in closest]

    @cached_property
    def has_spaces(self) -> bool:
        """Whether any id or label has a space in it."""
        return any(" " in name for name in self._ids_and_labels)

    @cached_property
    def has_side_prefixes(self) -> bool:
        """Whether every node begins with its side, because each side has its own ids."""
        if self._side_names is not None:
            return True
        return all(node.startswith(SIDE_PREFIXES) for node in self._ids.values())

    @property
    def side_names(self) -> tuple[str, str]:
        """What the nodes begin with, if they begin with their sides."""
        return self._side_names or UNNAMED_SIDES

    @cached_property
    def by_side(self) -> tuple["NodeNames", ...]:
        """If each side has its own ids, what finds the nodes of each by those. Otherwise empty."""
        return (self._of_side(0), self._of_side(1)) if self.has_side_prefixes else ()

    def _of_side(self, side: int) -> "NodeNames":
        prefix, labels = f"{self.side_names[side]}:", self._labels
        own = {i: node for i, node in self._ids.items() if node.startswith(prefix)}
        ids = [str(node).removeprefix(prefix) for node in self._nodes]
        labels = Labels(
            {ids[i]: labels.names[node] for i, node in own.items() if node in labels.names},
            {ids[i]: labels.synonyms[node] for i, node in own.items() if node in labels.synonyms},
            labels.outside,
        )
        names = NodeNames(ids, labels, source=self._source, positions=list(own))
        names.has_side_prefixes = False  # The ids themselves may begin with "left:".
        return names

    def split_side(self, name: str) -> tuple[int | None, str]:
        """The side that a name begins with and the rest of it, or None and the whole name."""
        start, colon, rest = name.partition(":")
        sides = [side.casefold() for side in self.side_names]
        if colon and start.casefold() in sides:
            return sides.index(start.casefold()), rest
        return None, name

    def qualified(self, name: Hashable, side: int) -> str:
        """A name that begins with its side, which is the given one unless it states another."""
        stated, rest = self.split_side(_as_text(name))
        return with_side(rest, side if stated is None else stated, self.side_names)

    def _new_node(self, name: Hashable, side: int | None) -> Hashable:
        return name if self._side_names is None else self.qualified(name, side or 0)

    def _matches_by_side(self, name: str, side: int | None, any_case: bool) -> list[int]:
        """The matches of a name where each side has its own ids; see the top of this module."""

        def on(side: int, name: str) -> list[int]:
            return self.by_side[side].matches(name, any_case=any_case)

        stated, rest = self.split_side(name)
        if stated is not None:
            return on(stated, name) or on(stated, rest)
        if side is None and self._side_names is None:
            return list(self._by_label.get(name) or sorted(on(0, name) + on(1, name)))
        own = side or 0
        if self.by_side[own].exact(name) is None and side is None and name in self._by_label:
            return list(self._by_label[name])
        if (found := on(own, name)) or not any(map(str.isalpha, name)):
            return found
        # In a pair, an id of the other side is a new node of this one, if ids can be on both.
        is_new = side is not None and self._sides_share_ids and self.is_id(name)
        return [] if is_new else on(1 - own, name)

    @cached_property
    def _sides_share_ids(self) -> bool:
        return len({node.partition(":")[2] for node in self._ids.values()}) < len(self._ids)

    def _inexact_matches(self, name: str, any_case: bool) -> list[int]:
        """Steps 2 to 5 of the order at the top of this module."""
        plain, folded = plain_id(name), name.casefold()
        if labelled := self._by_label.get(name):
            return list(labelled)
        in_other_form = set(self._by_plain_id.get(plain, ()))
        if plain in self._by_id:
            in_other_form.add(self._by_id[plain])
        if in_other_form:
            return sorted(in_other_form)
        # One gene's symbol is often another's former name, and must not lead to that other gene.
        synonyms = () if self.is_outside(name) else self._by_folded_synonym.get(folded, ())
        in_same_case = [i for i in synonyms if name in self._labels.synonyms[self._ids[i]]]
        if name == folded and name in self._by_folded_label and not self.is_outside(name):
            any_case = True
        if not (any_case or in_same_case):
            return []
        in_other_case = {*self._ids_in_any_case(name), *self._by_folded_label.get(folded, ())}
        if in_other_case:
            return sorted(in_other_case) if any_case else []
        return in_same_case or list(synonyms)

    def _ids_in_any_case(self, name: str) -> tuple[int, ...]:
        return self._by_folded_id.get(plain_id(name).casefold(), ())

    def _describe(self, position: int) -> str:
        """A node as a message names it: by id, and by label if it has one."""
        node = self._ids[position]
        label = self._labels.names.get(node, node)
        return repr(node) if label == node else f"{node!r} ({label})"

    def _hint(self, name: str) -> str:
        """A sentence to follow the news that there is no such node, or an empty string."""
        if self.is_outside(name):
            return " The labels have it, but the network does not."
        if suggestion := self.suggestion(name):
            return f" {suggestion}"
        example = next(iter(self._ids.values()))
        if self._labels.names or _SERIAL_NUMBER.search(name) or not _SERIAL_NUMBER.search(example):
            return ""
        return f" Its ids are like {example!r}. To use other names, pass `labels=FILE`."

    @cached_property
    def _ids(self) -> dict[int, str]:
        return {position: str(self._nodes[position]) for position in self._positions}

    @cached_property
    def _by_id(self) -> dict[Hashable, int]:
        # The nodes themselves come last, so that 1 and "1" each find their own if both are nodes.
        by_text = {node: position for position, node in self._ids.items()}
        return by_text | {self._nodes[position]: position for position in self._positions}

    @cached_property
    def _by_plain_id(self) -> _Lookup:
        """Only an id with a dot can differ from its plain form, and ``_by_id`` has the others."""
        return self._lookup(lambda node: [plain_id(node)] if "." in node else ())

    @cached_property
    def _by_folded_id(self) -> _Lookup:
        return self._lookup(lambda node: [plain_id(node).casefold()])

    @cached_property
    def _by_label(self) -> _Lookup:
        labels = self._labels.names
        if not labels:
            return {}
        return self._lookup(lambda node: [labels[node]] if node in labels else ())

    @cached_property
    def _by_folded_label(self) -> _Lookup:
        labels = self._labels.names
        if not labels:
            return {}
        return self._lookup(lambda node: [labels[node].casefold()] if node in labels else ())

    @cached_property
    def _by_folded_synonym(self) -> _Lookup:
        synonyms = self._labels.synonyms
        if not synonyms:
            return {}
        return self._lookup(lambda node: {name.casefold() for name in synonyms.get(node, ())})

    @cached_property
    def _by_bare_spelling(self) -> _Lookup:
        return self._lookup(lambda node: set(map(_bare_spelling, self._names_of(node))))

    def _lookup(self, keys_of: Callable[[str], Iterable[str]]) -> _Lookup:
        """For each key that some id gives, the positions of the ids that give it."""
        lookup: _Lookup = {}
        for position, node in self._ids.items():
            # All keys of a node share one tuple, because STRING has millions of synonyms.
            alone = (position,)
            for key in keys_of(node):
                lookup[key] = lookup[key] + alone if key in lookup else alone
        return lookup

    @cached_property
    def _ids_and_labels(self) -> list[str]:
        ids = list(self._ids.values())
        ids = [self.split_side(node)[1] for node in ids] if self.has_side_prefixes else ids
        return [*ids, *self._labels.names.values()]

    @cached_property
    def _words(self) -> dict[str, str]:
        """The names that can be misspelt, by their lower-case form."""
        names = self._ids_and_labels
        return {name.casefold(): name for name in names if not _SERIAL_NUMBER.search(name)}

    @cached_property
    def _word_parts(self) -> dict[str, tuple[str, str]]:
        return {word: _letters_and_digits(word) for word in self._words}


def _as_text(name: Hashable) -> str:
    """A name as a file would give it: without padding, with composed accents, 2 and not 2.0."""
    if isinstance(name, float | np.floating) and float(name).is_integer():
        return str(int(name))
    return unicodedata.normalize("NFC", str(name).strip())


def _bare_spelling(name: str) -> str:
    """A name without its case, spaces and dashes."""
    return re.sub(r"[\s_-]+", "", name.casefold())


def _letters_and_digits(word: str) -> tuple[str, str]:
    return "".join(filter(str.isalpha, word)), "".join(filter(str.isdigit, word))
