"""This module chooses the two columns of nodes when no option, format or header names them.

A few rules are tried in order, and the first that finds any pair of columns decides. If it finds
several, the user is asked, because a silent misreading is worse than a question.

The constants are judgements that trade questions against misreadings. They were checked on
generated tables, and ``benchmarks/reading.py`` measures both rates.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cache, cached_property
from itertools import combinations

from qlp.io.edge_lists.column_pairs import ColumnPair, determines
from qlp.io.tables.roles import ColumnProfile, Role
from qlp.io.tables.vocabulary import is_noun, key

# In fewer rows than this, small numbers coincide so often that they are no evidence.
_FEW_ROWS = 8
# Counts and ratings share up to about this overlap with a numbering of nodes by chance.
_CHANCE_OVERLAP = 0.25
# An overlap of this much with no self-loop is hardly ever chance.
_HIGH_OVERLAP = 0.7
# Ratings and layers usually have at most so many values.
_RATING_VALUES = 5
# Ids and scores of links repeat now and then, so this share of distinct values is enough.
_NEARLY_ALL = 0.9
# A question that offers more choices than this is hard to read.
_MOST_CHOICES = 6

_NODE_ROLES = {Role.NODE, Role.SECOND_NAME}
# The leaves of a star or a tree each come once, so their numbers look like row numbers.
_LEAF_ROLES = {*_NODE_ROLES, Role.ROW_NUMBER}


def plausible_node_columns(columns: Sequence[ColumnProfile]) -> list[ColumnPair]:
    """The pairs of columns that may hold the nodes, likeliest first. There is at least one."""
    if len(columns) == 2:
        return [ColumnPair(*columns)]
    candidates = _Candidates(columns)
    for rule in _RULES:
        if found := rule(candidates):
            return _with_first_two(candidates, found)[:_MOST_CHOICES]
    return [candidates.first_two]


class _Candidates:
    """The pairs of columns that the rules choose from.

    Attributes:
        first_two: The first two columns, which is where most files have their nodes.
        later: The columns after those that may hold nodes.
        pairs: Every pair, except those of an id and its own name.
        networks: The pairs that give a believable network.
    """

    def __init__(self, columns: Sequence[ColumnProfile]) -> None:
        self._pair = cache(ColumnPair)
        self._mark_second_names([column for column in columns if column.role is Role.NODE])
        self.first_two = self._pair(*columns[:2])
        self.later = [column for column in columns[2:] if column.role is Role.NODE]
        self.pairs = [
            self._pair(one, other)
            for one, other in combinations(columns, 2)
            if (one.second_name_of or one) is not (other.second_name_of or other)
        ]

    @cached_property
    def networks(self) -> list[ColumnPair]:
        return [p for p in self.pairs if p.roles <= _LEAF_ROLES and self._is_believable(p)]

    @cached_property
    def first_two_may_be_nodes(self) -> bool:
        """Whether they look like nodes, or give a star or a tree whatever else they look like."""
        first = self.first_two
        if first.roles <= _NODE_ROLES:
            is_network = not first.gives_isolated_pairs
        else:
            is_network = first.overlap > 0 and self._is_believable(first)
        return first in self.pairs and (is_network or _is_star(first))

    def adds_only_details(self, pair: ColumnPair) -> bool:
        """Whether the columns that a pair has beyond the first two may just describe links."""
        first = self.first_two
        fewest = min(c.value_count for c in first.columns)

        are_words = not any(end.is_numeric for end in first.columns)
        has_leaves = any(end.is_unique for end in first.columns)
        has_hubs = any(end.has_few_values for end in first.columns)
        # Beside a few hubs and their leaves, another column without repeats could be the leaves.
        may_have_link_ids = not (first.has_many_repeats or (has_leaves and has_hubs))
        removes_repeats = pair.has_one_link_per_row and not first.has_one_link_per_row

        def is_detail(column: ColumnProfile) -> bool:
            is_amount = column.looks_like_counts or (are_words and column.is_numeric)
            is_category = column.has_few_values and (column.value_count <= fewest or fewest == 1)
            is_link_id = may_have_link_ids and column.value_count >= _NEARLY_ALL * column.rows
            # A column that removes the repeats, in place of one with fewer values, suggests that
            # the other holds layers and this one nodes.
            if removes_repeats and column.value_count > fewest > 1 and not is_link_id:
                return False
            return is_amount or is_category or is_link_id

        return all(is_detail(column) for column in pair.columns if column not in first.columns)

    def star_competes_with(self, pair: ColumnPair) -> bool:
        """Whether a star in the first two columns is as likely as another pair of columns."""
        is_weak = self.adds_only_details(pair) and not pair.overlap
        is_likely = self.first_two.has_one_link_per_row or is_weak
        is_near = pair.shares_column_with(self.first_two) or not self.first_two.is_numeric
        return is_likely and is_near and pair.overlap < _HIGH_OVERLAP

    def distinct(self, pairs: Iterable[ColumnPair]) -> list[ColumnPair]:
        """The pairs by falling overlap, without those that only rename the nodes of another."""
        kept: list[ColumnPair] = []
        for pair in sorted(pairs, key=lambda pair: -pair.overlap):
            if not any(self.is_renaming(pair, other) for other in kept):
                kept.append(pair)
        return kept

    def best(self, pairs: Sequence[ColumnPair]) -> list[ColumnPair]:
        """The distinct pairs that have at least half the overlap of the best one."""
        most = max((pair.overlap for pair in pairs), default=0)
        return self.distinct(pair for pair in pairs if pair.overlap >= most / 2)

    def is_renaming(self, pair: ColumnPair, other: ColumnPair) -> bool:
        """Whether a pair gives the links of another, with other names for the nodes."""

        def name_same_nodes(a: ColumnProfile, b: ColumnProfile) -> bool:
            both = self._pair(a, b)
            return a is b or (both.is_one_to_one and not (a.is_unique and both.overlap))

        orders = other.columns, other.columns[::-1]
        is_same = any(all(map(name_same_nodes, pair.columns, order)) for order in orders)
        return is_same and (not pair.shares_names or pair.size == other.size)

    def _is_believable(self, pair: ColumnPair) -> bool:
        """Whether a pair gives a link in each row, or else repeats links as real files do.

        A column of counts or ratings beside one of nodes gives repeats too, and gives itself
        away by self-loops or by having only a handful of values. The first two columns get the
        benefit of the doubt.
        """
        if pair.gives_isolated_pairs:
            return False
        if pair.has_one_link_per_row:
            return True
        if not pair.roles <= _NODE_ROLES:
            return False
        if not any(column.looks_like_counts or column.has_few_values for column in pair.columns):
            return True
        if pair.has_self_loops:
            return False
        if pair is self.first_two and (pair.shares_names or not self._has_pair_without_repeats()):
            return True
        return not _has_ratings(pair) or pair.overlap >= _HIGH_OVERLAP

    def _has_pair_without_repeats(self) -> bool:
        return any(p.roles <= _NODE_ROLES and p.has_one_link_per_row for p in self.pairs)

    def _mark_second_names(self, columns: list[ColumnProfile]) -> None:
        """Find the columns that only give other names to the nodes of an earlier one."""
        for one, other in combinations(columns, 2):
            pair = self._pair(one, other)
            if one.second_name_of or other.second_name_of or not pair.is_id_and_name:
                continue
            # The two ends of a ring go one to one too, but no third column shares their names.
            thirds = (self._pair(one, third) for third in columns if third not in (one, other))
            if not pair.overlap or any(p.shares_names and not p.is_one_to_one for p in thirds):
                other.second_name_of = one


def _first_two_share_a_word(candidates: _Candidates) -> list[ColumnPair]:
    """Words do not coincide by chance, so one word in both of the first two columns settles it."""
    first = candidates.first_two
    are_words = not any(column.is_numeric for column in first.columns)
    return [first] if are_words and first.overlap and first in candidates.pairs else []


def _names_shared_beyond_chance(candidates: _Candidates) -> list[ColumnPair]:
    """The two ends of links draw on one set of names, and unrelated columns do not."""
    first = candidates.first_two
    pairs = [pair for pair in candidates.pairs if pair.roles <= _LEAF_ROLES or pair is first]
    sharing = [pair for pair in pairs if pair.shares_names_beyond_chance]
    sharing = [pair for pair in sharing if not any(_describes(pair, ends) for ends in sharing)]
    return [first] if first in sharing else candidates.best(sharing)


def _evenly_spaced_ids(candidates: _Candidates) -> list[ColumnPair]:
    """Ids in even steps look like times or weights, and so would be passed over.

    Real times and weights seldom share their values with the first column. If a column does, the
    user is asked whether it holds the nodes.
    """
    first = candidates.first_two
    if first.overlap >= _CHANCE_OVERLAP or any(pair.shares_names for pair in candidates.networks):
        return []
    for pair in candidates.pairs:
        are_spaced = all(column.is_evenly_spaced for column in pair.columns)
        is_passed_over = pair.source is first.source and pair.roles != {Role.NODE}
        if are_spaced and is_passed_over and pair.overlap >= 2 * _CHANCE_OVERLAP:
            return [pair, first]
    return []


def _relation_between_two_ends(candidates: _Candidates) -> list[ColumnPair]:
    """A knowledge graph lists a head, a relation and a tail, and may have many self-loops.

    Numbers that run through a small range may also be a user's ids and ratings, so then the first
    two columns are offered too.
    """
    first = candidates.first_two
    head, relation = first.columns
    ends = next(
        (p for p in candidates.pairs if p.source is head and p.target is not relation), None
    )
    if (
        ends is None
        or not (ends.is_numeric and ends.roles == {Role.NODE})
        or first.rows < _FEW_ROWS
    ):
        return []
    is_relation = not relation.is_numeric and 1 < relation.value_count < head.value_count
    if not is_relation or ends.overlap < 2 * _CHANCE_OVERLAP:
        return []
    may_be_counts = ends.target.looks_like_counts and ends.overlap < _HIGH_OVERLAP
    return [ends, first] if may_be_counts or _has_ratings(ends) else [ends]


def _too_few_rows_to_tell(candidates: _Candidates) -> list[ColumnPair]:
    """In two or three rows any column may look constant or unique, so the usual order decides."""
    first = candidates.first_two
    is_possible = first in candidates.pairs and first.roles <= {Role.NODE, Role.CONSTANT, Role.FLAG}
    return [first] if first.rows <= 3 and is_possible else []


def _first_two_look_like_nodes(candidates: _Candidates) -> list[ColumnPair]:
    """Most files begin with their nodes, so a believable network there is taken.

    If one of the two may hold categories or the ids of rows, then the other columns must have
    nothing better to offer than details of the links.
    """
    first = candidates.first_two
    networks = [pair for pair in candidates.networks if pair.roles <= _NODE_ROLES]
    # Two sides that are both numbered from 1 give self-loops, and are nodes all the same.
    is_possible = first.roles <= _NODE_ROLES and not (
        first.has_many_repeats or first.gives_isolated_pairs
    )
    if first not in networks and not is_possible:
        return []
    rivals = [pair for pair in networks if pair is not first]
    if _has_doubtful_column(first) or first not in networks:
        chance = max(first.overlap, _CHANCE_OVERLAP)
        # A short table has few repeats in any column, and a header may say "drug" and "gene".
        are_nouns = all(is_noun(key(column.heading or "")) for column in first.columns)
        is_trusted = are_nouns or (first.rows < _FEW_ROWS and not first.is_numeric)
        is_taken = all(
            pair.overlap <= chance and (is_trusted or candidates.adds_only_details(pair))
            for pair in rivals
        )
    else:
        much_more = max(2 * first.overlap, 2 * _CHANCE_OVERLAP)
        is_taken = first.has_one_link_per_row or all(p.overlap <= much_more for p in rivals)
    if not is_taken:
        return []
    # Where each end has an id and a name, the two with the most in common belong together.
    nodes = (pair for pair in candidates.pairs if pair.roles <= _NODE_ROLES)
    renamings = [pair for pair in nodes if candidates.is_renaming(first, pair)]
    return candidates.distinct([first, *renamings])[:1]


def _first_two_are_a_star_or_tree(candidates: _Candidates) -> list[ColumnPair]:
    """The hub of a star looks like a constant, and the leaves of a tree like row numbers.

    The leaves give a believable network with any column of weights too, so such a pair is no rival.
    """
    first = candidates.first_two
    if not (candidates.first_two_may_be_nodes and (first.has_one_link_per_row or _is_star(first))):
        return []
    is_short = first.rows < _FEW_ROWS

    def is_rival(pair: ColumnPair) -> bool:
        if is_short and first.is_numeric and first.has_one_link_per_row:
            is_weak = pair.overlap <= first.overlap or pair.overlap < _HIGH_OVERLAP
            is_near = pair.shares_column_with(first) or not pair.shares_names
            if is_weak and (first.overlap or (_is_star(first) and is_near)):
                return False
        if not candidates.adds_only_details(pair):
            return True
        if not pair.shares_column_with(first):
            return first.is_numeric or pair.shares_names
        if _is_star(first) or (is_short and first.overlap):
            return pair.has_one_link_per_row and not first.has_one_link_per_row
        # Beside row numbers, the two ends would not meet in one row, as an end and a rating do.
        is_numbered = first.source.role is Role.ROW_NUMBER and first.source in pair.columns
        is_rated = pair.target.value_count <= _RATING_VALUES and pair.overlap < _HIGH_OVERLAP
        if is_numbered and is_rated and ColumnPair(first.target, pair.target).has_self_loops:
            return False
        # Of row numbers and two columns of nodes, each pair has about the same overlap.
        has_leaves = any(column.is_unique for column in pair.columns)
        return not has_leaves or pair.overlap >= 0.75 * first.overlap

    return [] if any(is_rival(p) for p in candidates.networks if p is not first) else [first]


def _only_details_follow(candidates: _Candidates) -> list[ColumnPair]:
    """The two ends are usually of one kind, and words, scores or the ids of links follow them.

    Any such column gives a believable network with one of the ends, but one without a shared name.
    """
    first = candidates.first_two
    if not (candidates.first_two_may_be_nodes and first.is_of_one_kind and candidates.later):
        return []
    following = candidates.later[0]
    is_of_other_kind = following.is_numeric != first.source.is_numeric
    if _is_star(first):
        is_detail = not first.is_numeric and (is_of_other_kind or following.has_few_values)
    elif first.roles <= _NODE_ROLES:
        is_short = first.rows < _FEW_ROWS
        has_evidence = first.is_numeric and (first.overlap or first.has_self_loops or is_short)
        has_evidence = has_evidence and (first.rows < 2 * _FEW_ROWS or not first.has_many_repeats)
        is_detail = bool(has_evidence) and (is_of_other_kind or following.is_unique)
    else:
        is_detail = following.is_unique and first.shares_names

    def is_rival(pair: ColumnPair) -> bool:
        if following in pair.columns and pair.overlap > first.overlap / 2:
            return True
        has_ids = any(c.value_count >= _NEARLY_ALL * c.rows for c in pair.columns)
        is_sound = pair.is_of_one_kind and not (has_ids or _has_doubtful_column(pair))
        is_better = is_sound or pair.overlap > first.overlap
        return pair is not first and pair.roles <= _NODE_ROLES and is_better

    return [first] if is_detail and not any(map(is_rival, candidates.networks)) else []


def _other_columns_look_like_nodes(candidates: _Candidates) -> list[ColumnPair]:
    """Row numbers, times, layers and constants may stand before the nodes or between them.

    The first two columns are offered as well, unless the evidence is against them.
    """
    first = candidates.first_two
    found = candidates.best(
        [
            pair
            for pair in candidates.networks
            if pair.roles <= _NODE_ROLES and (pair.shares_names or not _has_doubtful_column(pair))
        ]
    )
    if not found or not candidates.first_two_may_be_nodes:
        return found
    if _is_star(first):
        is_offered = candidates.star_competes_with(found[0])
    elif first.roles <= _NODE_ROLES:
        is_offered = first.has_one_link_per_row or not found[0].shares_names
    else:
        is_offered = first.shares_names and first.overlap > found[0].overlap
    return candidates.distinct([*found, first]) if is_offered else found


def _any_believable_network(candidates: _Candidates) -> list[ColumnPair]:
    """With no evidence for one pair, every believable network, tree and star is offered."""
    first = candidates.first_two
    found = [pair for pair in candidates.networks if pair.roles <= _NODE_ROLES or pair.overlap]
    nodes = [pair for pair in candidates.pairs if pair.roles <= _NODE_ROLES]
    found += [pair for pair in nodes if pair.shares_names and not pair.has_self_loops]
    if candidates.first_two_may_be_nodes and (
        first.overlap
        or first.roles <= _NODE_ROLES
        or any(map(candidates.star_competes_with, found))
    ):
        found.append(first)
    stars = [p for p in candidates.pairs if _is_star(p) and p.has_one_link_per_row]
    found += [star for star in stars if Role.ROW_NUMBER not in star.roles]
    return candidates.distinct(found)


def _least_doubtful_columns(candidates: _Candidates) -> list[ColumnPair]:
    """No pair gives a believable network, so the columns that look most like nodes are taken."""
    nodes = [p for p in candidates.pairs if p.roles <= _NODE_ROLES and not p.gives_isolated_pairs]
    if nodes:
        first = candidates.first_two
        return [first] if first in nodes else candidates.distinct(nodes)
    by_doubt = list(Role)

    def doubt(pair: ColumnPair) -> list[int]:
        roles = [column.role for column in pair.columns]
        if pair.gives_isolated_pairs and pair.rows > 1:
            roles[1] = max(roles[1], Role.SECOND_NAME, key=by_doubt.index)
        return sorted(map(by_doubt.index, roles), reverse=True)

    # A constant number beside words, or the reverse, is a detail and no hub.
    pairs = [p for p in candidates.pairs if Role.CONSTANT not in p.roles or p.is_of_one_kind]
    if candidates.first_two not in candidates.pairs:  # In a few rows, an id and its name may link.
        pairs.append(candidates.first_two)
    return sorted(pairs, key=doubt)[:1]


_RULES = (
    _first_two_share_a_word,
    _names_shared_beyond_chance,
    _evenly_spaced_ids,
    _relation_between_two_ends,
    _too_few_rows_to_tell,
    _first_two_look_like_nodes,
    _first_two_are_a_star_or_tree,
    _only_details_follow,
    _other_columns_look_like_nodes,
    _any_believable_network,
    _least_doubtful_columns,
)


def _with_first_two(candidates: _Candidates, found: list[ColumnPair]) -> list[ColumnPair]:
    """Offer the first two columns as well, if they could be nodes and the evidence is weak."""
    first, best = candidates.first_two, found[0]
    is_possible = first.roles == {Role.NODE} or (first.roles <= _LEAF_ROLES and first.shares_names)
    is_star_of_words = _is_star(first) and not first.is_numeric and first.rows < _FEW_ROWS
    if first in found or not (
        candidates.first_two_may_be_nodes and (is_possible or is_star_of_words)
    ):
        return found
    if candidates.is_renaming(first, best):
        return found
    if best.shares_names_beyond_chance:
        # Two columns of categories share their words too, but then often meet in one row.
        are_categories = best.has_self_loops or all(c.has_few_values for c in best.columns)
        are_categories |= first.rows < _FEW_ROWS
        is_weak = are_categories and not (best.shares_column_with(first) or first.has_many_repeats)
    else:
        is_weak = first.rows < 2 * _FEW_ROWS and best.overlap < _HIGH_OVERLAP
        is_weak |= is_star_of_words
    return [*found[: _MOST_CHOICES - 1], first] if is_weak else found


def _has_doubtful_column(pair: ColumnPair) -> bool:
    """Whether a column may hold categories, or an id for each row, in place of nodes."""
    return any(column.has_few_values or column.is_unique for column in pair.columns)


def _has_ratings(pair: ColumnPair) -> bool:
    """Whether a column has a handful of small numbers, as ratings and layers do."""
    return any(c.looks_like_counts and c.value_count <= _RATING_VALUES for c in pair.columns)


def _is_star(pair: ColumnPair) -> bool:
    """Whether one column is a constant hub, and the other its leaves with names of its kind."""
    has_roles = Role.CONSTANT in pair.roles and pair.roles - {Role.CONSTANT} <= _LEAF_ROLES
    has_leaves = not (pair.has_many_repeats or pair.gives_isolated_pairs)
    return has_roles and has_leaves and pair.is_of_one_kind


def _describes(attributes: ColumnPair, ends: ColumnPair) -> bool:
    """Whether two columns only give an attribute of each end, such as the class of each pupil."""
    if attributes.shares_column_with(ends) or any(column.is_unique for column in ends.columns):
        return False
    return any(
        all(
            end.value_count > attribute.value_count and determines(end, attribute)
            for end, attribute in zip(order, attributes.columns, strict=True)
        )
        for order in (ends.columns, ends.columns[::-1])
    )
