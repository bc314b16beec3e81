"""Chooses the training and test links of an evaluation: by folds, a cut in time, or given pairs."""

import numbers
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain, compress
from typing import Any

import numpy as np

from qlp.engine.ranking.pairs import pair_keys
from qlp.errors import QlpError
from qlp.evaluation.named_pairs import NamedPairs, label_of_pairs, read_given_pairs, with_all_nodes
from qlp.evaluation.non_links import read_non_links
from qlp.io.dates import split_pattern, to_times
from qlp.io.numbers import to_number
from qlp.io.read import Pair
from qlp.network import Network, are_candidates, names_of
from qlp.network.direction import as_targets, doubled, pair_positions, undoubled
from qlp.validation.negatives import GivenPairs
from qlp.validation.splits import Folds, Split, cut_split, given_split, require_shared_nodes

# The paper uses ten-fold cross-validation.
DEFAULT_FOLDS = 10
# The share of the dated rows to train on. It is the customary split, and not a measurement.
DEFAULT_CUT = 0.8


@dataclass(frozen=True, eq=False)
class Protocol:
    """The splits of an evaluation.

    Attributes:
        network: The network that the result describes. If it is directed, the splits hold it
            doubled.
        splits: The training network and the test links of each trial.
        test_links: About how many test links one split has.
        notes: What the user should know of the splits.
        given: The test links and the non-links, if the former are ranked against those alone.
        validation: The links to tune on, by name.
        validation_left_out: How many given validation links are test links, self-loops or links
            of unknown nodes, and so are not among those.
        cut: The date that divides training from test, as text.
    """

    network: Network
    splits: Folds | Sequence[Split]
    test_links: int
    notes: tuple[str, ...] = ()
    given: GivenPairs | None = None
    validation: tuple[Pair, ...] = ()
    validation_left_out: int = 0
    cut: str | None = None

    @property
    def identity(self) -> tuple[Any, tuple[Any, ...]]:
        """What goes into a checkpoint's key: the test links, and whatever else was given."""
        test = None if isinstance(self.splits, Folds) else self.splits[0].test
        given = self.given and (self.given.negatives, self.given.owners)
        return test, tuple(filter(None, [given, self.validation, self.cut]))


def choose_protocol(
    network: Network,
    *,
    folds: int | None,
    cut: Any,
    test: Any,
    negatives: Any,
    validation: Any,
    skip_known: bool,
    seed: int,
    per_node: bool = False,
) -> Protocol:
    """The protocol that these arguments of :func:`qlp.evaluate` ask for.

    ``per_node`` follows LightGCN in two things, so that figures can be set beside published ones. A
    given test link counts even if the network lacks one of its nodes, and validation links stay in
    the lists, where they count as misses.
    """
    ways = {"folds": folds, "cut": cut, "test": test}
    if len(chosen := [f"`{name}`" for name, way in ways.items() if way is not None]) > 1:
        raise QlpError(f"Give only one of {chosen[0]} and {chosen[1]}.")
    if test is not None:
        protocol = _on_given_links(network, test, negatives, skip_known, keep_unknown=per_node)
        return protocol if validation is None else _with_validation(protocol, validation, per_node)
    if skip_known:
        raise QlpError("`skip_known` applies to the links of `test`. Give both or neither.")
    for name, value in (("negatives", negatives), ("validation", validation)):
        if value is not None:
            raise QlpError(f"`{name}` goes with the links of `test`. Give those too.")
    if cut is not None or (folds is None and network.dates is not None):
        return _at_cut(network, DEFAULT_CUT if cut is None else cut)
    splits = Folds(doubled(network), DEFAULT_FOLDS if folds is None else folds, seed)
    notes: tuple[str, ...] = ()
    if network.dates is not None:
        notes = (
            "Folds hide links of any age, while tuning looks for the latest. To test how well "
            "later links are predicted, give `cut` instead of `folds`.",
        )
    return Protocol(network, splits, round(network.link_count / len(splits)), notes)


def _at_cut(network: Network, cut: Any) -> Protocol:
    if network.dates is None:
        raise QlpError("`cut` needs to know when links were seen. Pass `dates=COLUMN` on reading.")
    time = _time_of(cut, network)
    split = cut_split(doubled(network), time)
    training, day = undoubled(split.training), network.dates.spell(time)
    return Protocol(training, [split], len(split.test), split.notes, cut=day)


def _time_of(cut: Any, network: Network) -> float:
    """The time that ``cut`` stands for: a share of the dated rows, a date or a plain number."""
    assert network.dates is not None
    times, calendar = network.dates.times, network.dates.calendar
    is_percent = isinstance(cut, str) and cut.endswith("%")
    number = to_number(cut.removesuffix("%") if is_percent else cut)
    share = number / 100 if is_percent else number
    if isinstance(cut, str | numbers.Real) and 0 < share < 1:
        # The cut falls after the earliest time, so that some rows are left to train on.
        after_the_first = int(np.searchsorted(times, times[0], side="right"))
        return float(times[min(max(round(share * len(times)), after_the_first), len(times) - 1)])

    def fault(_: int, problem: str) -> QlpError:
        return QlpError(f"`cut` is {problem.removesuffix(', or choose another column')}.")

    if calendar and not is_percent:
        if pattern := split_pattern(str(network.summary.options.get("dates", "")))[1]:
            with suppress(QlpError):
                return float(to_times([cut], fault, pattern)[0][0])
        (time,), is_date = to_times([cut], fault)
        if is_date:
            return float(time)
    elif np.isfinite(number) and not is_percent:
        return number
    example = network.dates.spell(times[len(times) // 2])
    raise QlpError(f"`cut` is a share such as 0.8, or a date such as {example}, not {cut!r}.")


def _on_given_links(
    network: Network, test: Any, negatives: Any, skip_known: bool, keep_unknown: bool
) -> Protocol:
    label = label_of_pairs(test, "The test set")
    links, non_links, notes = read_given_pairs(test, network)
    if negatives is None and not non_links:
        notes += names_of(network).doubts(chain.from_iterable(links))
        if keep_unknown:
            require_shared_nodes(network, links, label)
            network, _, added = with_all_nodes(network, NamedPairs.of(links))
            notes += _note_on_added_nodes(added)
        split = given_split(doubled(network), links, label, skip_known)
        return Protocol(network, [split], len(split.test), notes + split.notes)
    if negatives is not None and non_links:
        raise QlpError(
            f"{label} labels {len(non_links):,} of its rows as no link, and `negatives` gives "
            "non-links too. Keep one of the two."
        )
    require_shared_nodes(network, links, label)
    others, owners = NamedPairs.of(non_links), None
    if negatives is not None:
        others, owners, more = read_non_links(negatives, links, network)
        notes += more
    notes += names_of(network).doubts(chain(*links, others.names))
    network, (ends, other_ends), added = with_all_nodes(network, NamedPairs.of(links), others)
    both = doubled(network)
    for pairs in (ends, other_ends):
        pairs[:, 1] = as_targets(both, pairs[:, 1])
    given = GivenPairs(ends, other_ends, owners)
    if skip_known:
        given = _without_known(given, both, label)
        notes += (f"Test links left out: {len(ends) - len(given.test):,} already in the network.",)
    notes += _note_on_added_nodes(added) + _notes_on_odd_pairs(both, given)
    split = Split(both, np.sort(given.test, axis=1))
    return Protocol(network, [split], len(given.test), notes, given)


def _note_on_added_nodes(count: int) -> tuple[str, ...]:
    note = f"Nodes that only the given pairs name were added, with no links: {count:,}."
    return (note,) if count else ()


def _without_known(given: GivenPairs, network: Network, label: str) -> GivenPairs:
    """Leave out the test links that the network has, and the non-links that belong to them."""
    kept = network.adjacency[given.test[:, 0], given.test[:, 1]] == 0
    if not kept.any():
        raise QlpError(f"{label} leaves no link to test: all are already in the network.")
    if given.owners is None:
        return replace(given, test=given.test[kept])
    owned = kept[given.owners]
    owners = (np.cumsum(kept) - 1)[given.owners[owned]]
    return GivenPairs(given.test[kept], given.negatives[owned], owners)


def _notes_on_odd_pairs(network: Network, given: GivenPairs) -> tuple[str, ...]:
    """Count the given pairs that are linked already, and those that no link could join."""
    notes = []
    for kind, pairs in (("Test links", given.test), ("Non-links", given.negatives)):
        linked = network.adjacency[pairs[:, 0], pairs[:, 1]] != 0
        if linked.any():
            remedy = " `skip_known=True` leaves them out." if pairs is given.test else ""
            notes.append(
                f"{kind} that are training links too: {linked.sum():,}. They count.{remedy}"
            )
        if impossible := int((~linked & ~are_candidates(network, pairs)).sum()):
            notes.append(f"{kind} that no link could join, which score 0: {impossible:,}.")
    return tuple(notes)


def _with_validation(protocol: Protocol, validation: Any, stay_ranked: bool) -> Protocol:
    """Tune on the given links. Unless they ``stay_ranked``, keep them out of the test's ranking."""
    assert not isinstance(protocol.splits, Folds)
    (split,) = protocol.splits
    network, label = split.training, label_of_pairs(validation, "The validation set")
    links, _, notes = read_given_pairs(validation, protocol.network)
    require_shared_nodes(protocol.network, links, label)
    notes += names_of(protocol.network).doubts(chain.from_iterable(links))
    known = [pair for pair in links if pair[0] in network and pair[1] in network]
    ends = np.sort(pair_positions(network, known), axis=1)
    is_candidate, keys = are_candidates(network, ends), pair_keys(*ends.T)
    is_link = np.isin(keys, pair_keys(*network.links().T))
    usable = (is_candidate | is_link) & ~np.isin(keys, pair_keys(*split.test.T))
    if not usable.any() or len(np.unique(ends[usable & is_link], axis=0)) == network.link_count:
        raise QlpError(f"{label} leaves nothing to tune on. Give links apart from the others.")
    if not stay_ranked:
        split = replace(split, ignored=np.unique(ends[usable & is_candidate], axis=0))
    elif protocol.given is None:
        notes += ("As in LightGCN, validation links stay in the lists, and count as misses.",)
    return replace(
        protocol,
        splits=[split],
        notes=(*protocol.notes, *notes),
        validation=tuple(compress(known, usable)),
        validation_left_out=len(links) - int(usable.sum()),
    )
