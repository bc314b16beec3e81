"""This module explains one pair: its score, its rank, and the paths that carry the score.

It knows no method by name. Each method says for itself what a path is worth, and whether it has an
amplitude, a time or learned features.
"""

import math
from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np

from qlp.arrays import Floats, Ints, find_keys, keys_of
from qlp.atomic import PathLike
from qlp.engine.ranking.lookup import score_pairs
from qlp.engine.running.execution import Execution
from qlp.errors import QlpError
from qlp.methods.base import BaseMethod
from qlp.methods.sequences import LiftedScorer
from qlp.model.learning.learned import chances_of
from qlp.model.outcomes import Outcomes
from qlp.model.paths import short_paths, shortest_path
from qlp.model.predictor import Predictor
from qlp.model.ranks import Rank, rank_of
from qlp.network import Network, are_candidates, shown_labels, without_links
from qlp.network.direction import doubled, is_directed
from qlp.network.sides import first_side_first
from qlp.report.explanation_plots import TimeCurve, plot_pair
from qlp.report.explanation_text import (
    Evidence,
    Learning,
    Path,
    TestedPair,
    findings,
    learning_table,
    over_time,
    paths_table,
    routes,
)
from qlp.report.figures import save_figure
from qlp.report.sequence_text import (
    SequenceEvidence,
    SimilarLink,
    sequence_finding,
    sequence_table,
)
from qlp.report.tables import Table, notebook_html

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Explanation:
    """Why a pair has its score. Get one from :func:`explain`.

    The paths' contributions and ``longer_walks`` add up to ``amplitude`` for a walk, and to
    ``score`` for the other methods that are sums over paths.

    Attributes:
        source: One node of the pair.
        target: The other node.
        score: The pair's score. If the model has learned, it is the probability of confirmation.
        method: The method with all its parameters, as text that can be given again.
        rank: 1 + the number of candidates that score higher.
        ties: The number of other candidates with the same score.
        exact_rank: Whether ``rank`` and ``ties`` were counted, and not estimated from a sample.
        candidates: The number of pairs that could be predicted.
        paths: Every path of length 2 or 3 that the method counts, strongest first, as
            ``(nodes, contribution)``. For any other method, all, with None as the contribution.
        longer_walks: What all walks of length 4 or more add; None if the method counts none.
        amplitude: For a walk, −cos(Ht)ᵢⱼ or −sin(Ht)ᵢⱼ; otherwise None.
        over_time: For a walk, ``(time, score)`` at evenly spaced times; otherwise empty.
        lifts: Under blend, what each group of evidence adds to the log-odds of a typical pair,
            the largest first; otherwise empty.
        learning: None unless the model has learned from outcomes. Otherwise ``method_score`` is
            the score that the paths explain, and the log-odds of confirmation are the sum of
            ``method_log_odds``, of ``trends`` in all outcomes, and of the contributions of
            ``results``, each ``(source, target, confirmed, tests, contribution)``.
        sequences: None unless protein sequences lift the scores. Otherwise ``method_score`` is the
            score that the paths explain, ``factor`` is the lift, and ``links`` are the known links
            behind it, each ``(node, similar, partner, kind, similarity)``.
        notes: What was chosen or assumed, in sentences.
    """

    def __init__(
        self,
        evidence: Evidence,
        method: str,
        rank: Rank,
        candidates: int,
        curve: TimeCurve | None,
        notes: Sequence[str],
        labels: Mapping[str, str] | None = None,
        learned: tuple[float, Learning] | None = None,
        lifted: tuple[float, SequenceEvidence] | None = None,
    ) -> None:
        self.source = evidence.source
        self.target = evidence.target
        self.score = (learned or lifted or (evidence.score,))[0]
        self.learning = learned[1] if learned else None
        self.sequences = lifted[1] if lifted else None
        self.method = method
        self.rank, self.ties, self.exact_rank = rank
        self.candidates = candidates
        self.paths = evidence.paths
        self.longer_walks = evidence.longer_walks
        self.amplitude = evidence.amplitude
        self.over_time = tuple(zip(curve.times, curve.scores, strict=True)) if curve else ()
        self.lifts = evidence.lifts
        self.notes = tuple(notes)
        self._labels = labels
        self._evidence = evidence if labels is None else _labelled(evidence, labels)
        self._curve = curve if curve and any(curve.scores) else None

    def to_dict(self) -> dict[str, Any]:
        """Give the explanation as plain data.

        Returns:
            Every attribute by its name, as ``qlp explain --json`` prints them.
        """
        plain: dict[str, Any] = {
            "source": _for_json(self.source),
            "target": _for_json(self.target),
            "score": self.score,
            "method": self.method,
            "rank": self.rank,
            "ties": self.ties,
            "exact_rank": self.exact_rank,
            "candidates": self.candidates,
            "paths": [
                {"nodes": list(map(_for_json, nodes)), "contribution": contribution}
                for nodes, contribution in self.paths
            ],
            "longer_walks": self.longer_walks,
            "amplitude": self.amplitude,
            "over_time": [{"time": time, "score": score} for time, score in self.over_time],
            "lifts": self.lifts,
            "notes": list(self.notes),
        }
        if self.learning is not None:
            results = [
                pair._asdict() | {"source": _for_json(pair[0]), "target": _for_json(pair[1])}
                for pair in self.learning.results
            ]
            plain["learning"] = self.learning._asdict() | {"results": results}
        if self.sequences is not None:
            ends = ("node", "similar", "partner")
            links = [
                link._asdict() | {end: _for_json(getattr(link, end)) for end in ends}
                for link in self.sequences.links
            ]
            plain["sequences"] = self.sequences._asdict() | {"links": links}
        if (labels := self._labels) is not None:
            for end in ("source", "target"):
                plain[f"{end}_label"] = labels.get(str(plain[end]), str(plain[end]))
            for path in plain["paths"]:
                path["labels"] = [labels.get(name, name) for name in map(str, path["nodes"])]
        return plain

    def plot(self, path: PathLike | None = None) -> "Figure":
        """Draw the strongest paths and, for a walk, the score over time.

        Args:
            path: A .png, .svg or .pdf file to save the figure in, if any.

        Returns:
            The Matplotlib figure.
        """
        shown = self._evidence
        figure = plot_pair(shown.source, shown.target, routes(shown), self._curve)
        if path is not None:
            save_figure(figure, path)
        return figure

    def _headline(self) -> str:
        place = f"{self.rank:,}" if self.exact_rank else f"about {float(f'{self.rank:.2g}'):,.0f}"
        joint = "→" if self._evidence.directed else "–"
        source, target = (
            _label_and_id(node, self._labels or {}) for node in (self.source, self.target)
        )
        claim = f"scores {self.score:.6g} under {self.method}"
        if self.sequences is not None:
            claim += " with sequences"
        if self.learning is not None:
            claim = f"has a probability of confirmation of {self.score:.3g}"
        text = f"{source} {joint} {target} {claim}: "
        text += f"rank {place} of {self.candidates:,}"
        if self.ties and self.exact_rank:
            text += f", tied with {self.ties:,} other {'pair' if self.ties == 1 else 'pairs'}"
        return f"{text}."

    def _curve_lines(self) -> list[str]:
        return [over_time(self._curve.times, self._curve.scores)] if self._curve else []

    def _findings(self) -> list[str]:
        if self.learning is None and self.sequences is None:
            return findings(self._evidence)
        alone = f"Under {self.method} alone, they score {self._evidence.score:.6g}."
        lift = [] if self.sequences is None else [sequence_finding(self.sequences)]
        return [alone, *findings(self._evidence), *lift]

    def _tables(self) -> list[Table]:
        tables = [paths_table(self._evidence)]
        if self.sequences is not None:
            tables.append(sequence_table(self.sequences, _namer(self._labels or {})))
        if (learning := self.learning) is not None:
            shown = _namer(self._labels or {})
            results = [p._replace(source=shown(p[0]), target=shown(p[1])) for p in learning.results]
            learning = learning._replace(results=tuple(results))
            tables.insert(0, learning_table(learning, self._evidence.directed))
        return [table for table in tables if table is not None]

    def __repr__(self) -> str:
        opening = "\n".join([self._headline(), *self._findings()])
        body = [repr(table).removeprefix(f"{table.title}\n") for table in self._tables()]
        return "\n\n".join([opening, *body, *self._curve_lines()])

    def _repr_html_(self) -> str:
        opening = f"<p><b>{escape(self._headline())}</b></p>"
        sentences = [
            " ".join(self._findings()),
            *self._curve_lines(),
            *self.notes,
        ]
        body = notebook_html(self._tables(), sentences)
        return f'<div class="tex2jax_ignore mathjax_ignore">{opening}{body}</div>'


def explain_pair(
    predictor: Predictor, source: int, target: int, exact_rank: bool, execution: Execution
) -> Explanation:
    """Explain the pair at two positions of the predictor's network."""
    ends = first_side_first(predictor.network, np.array([source]), np.array([target]))
    source, target = np.concatenate(ends).tolist()
    given, (network, link_notes) = predictor, without_link(predictor.network, source, target)
    if network is not predictor.network:
        predictor = replace(predictor, network=network, stored_calibrations={})
        predictor = replace(predictor, stored_partners=None, outcomes=Outcomes(), learning=None)
    method, layout, notes = predictor.method, predictor.layout, (*predictor.notes, *link_notes)

    # The score comes from the scorer that ranks it, so that the pair ties with itself to the bit.
    scorer, pair = (
        predictor.scorer(execution),
        predictor.doubled_pairs(np.array([[source, target]])),
    )
    score = float(score_pairs(scorer, layout, pair, execution)[0, 0])
    learned, ranked, candidates = None, score, network.candidate_count
    lifted = None
    if isinstance(scorer, LiftedScorer):
        lifted = score, _sequences(scorer, predictor, pair, execution)
        score = lifted[1].method_score
    if given.learning is not None:
        chance, learning = _learning(given, predictor, pair, execution)
        learned = chance, learning._replace(method_score=score)
        ranked, scorer, layout = learned[0], given.final_scorer(execution), given.layout
        # The ranking holds the pairs that are left to test, and this one in any case.
        is_tested = bool(given.tested(np.array([[source, target]]))[0])
        is_open = are_candidates(given.layout.network, given.learning.tested)
        candidates -= int(is_open.sum()) - (is_tested and not link_notes)
        if is_tested:
            notes += ("This pair was tested. Its probability is that of a further test.",)
    rank = rank_of(ranked, scorer, layout, predictor.seed, execution, exact=exact_rank)
    if not rank.exact:
        notes += ("The rank is estimated from a sample of nodes. `exact_rank=True` counts it.",)

    both_copies, (source, target) = doubled(network), pair[0].tolist()
    evidence = _evidence(method, both_copies, source, target, score, execution)
    curve = None
    if (found := method.score_curve(both_copies, source, target)) is not None:
        curve = TimeCurve(found.times.tolist(), found.scores.tolist(), found.time, score)
    labels = shown_labels(network)
    return Explanation(
        evidence, str(method), rank, candidates, curve, notes, labels, learned, lifted
    )


def _sequences(
    scorer: LiftedScorer, predictor: Predictor, pair: Ints, execution: Execution
) -> SequenceEvidence:
    """What lifts a pair of the doubled network, and the score that it has without that."""
    layout, nodes = predictor.layout, predictor.layout.network.nodes
    own, gain = (
        float(score_pairs(each, layout, pair, execution)[0, 0])
        for each in (scorer.own, scorer.support)
    )
    found = scorer.support.supporters(*layout.position[pair[0]].tolist())
    links = (
        SimilarLink(nodes[i], nodes[k], nodes[j], kind, value) for i, k, j, kind, value in found
    )
    return SequenceEvidence(own, 1 + gain, tuple(links))


def _learning(
    given: Predictor, unlinked: Predictor, pair: Ints, execution: Execution
) -> tuple[float, Learning]:
    """The probability of a pair of the doubled network, and what it comes from.

    The signals are those of ``unlinked``, which lacks any link that the pair has in ``given``.
    """
    learned, layout, network = given.learning, given.layout, given.network
    assert learned is not None
    scores = [
        score_pairs(scorer, unlinked.layout, pair, execution)[0]
        for scorer in unlinked.signals(learned.prior, execution)
    ]
    strengths = [scale(score) for scale, score in zip(learned.pool.scales, scores, strict=True)]
    parts = learned.breakdown(layout.position[pair[0]], np.concatenate(strengths))

    all_tests = np.sort(layout.position[given.doubled_pairs(given.outcomes.pairs)], axis=1)
    is_used, places = find_keys(keys_of(learned.tested), keys_of(all_tests))
    tests, hits = np.bincount(places), np.bincount(places, given.outcomes.confirmed[is_used])
    ends = np.sort(layout.original[learned.tested], axis=1) % network.node_count
    sizes, nodes = np.abs(parts.by_tested_pair), network.nodes
    results = tuple(
        TestedPair(
            nodes[ends[i, 0]],
            nodes[ends[i, 1]],
            int(hits[i]),
            int(tests[i]),
            float(parts.by_tested_pair[i]),
        )
        for i in np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)].tolist()
    )
    chance = float(chances_of(parts.prior + parts.trends + parts.by_tested_pair.sum()))
    return chance, Learning(float(scores[0][0]), parts.prior, parts.trends, results)


def without_link(network: Network, first: int, second: int) -> tuple[Network, list[str]]:
    """The network less any link between two positions, and a note if there was such a link.

    Raises:
        QlpError: If no link could join the two, or theirs is the only link.
    """
    names = f"{network.nodes[first]!r} and {network.nodes[second]!r}"
    if first == second:
        raise QlpError(f"Both ends are {network.nodes[first]!r}. Name two different nodes.")
    if network.sides is not None and network.sides[first] == network.sides[second]:
        raise QlpError(
            f"{names} are on the same side of the bipartite network, so no link can join them. "
            "Name one node of each side."
        )
    if not network.adjacency[first, second]:
        return network, []
    if network.link_count == 1:
        raise QlpError(f"{names} have the network's only link, so nothing is left to explain it.")
    note = f"{names} are already linked. They are explained as if that link were missing."
    return without_links(network, np.array([[first, second]])), [note]


def _evidence(
    method: BaseMethod,
    network: Network,
    source: int,
    target: int,
    score: float,
    execution: Execution,
) -> Evidence:
    """The evidence for two unlinked positions of the doubled network."""
    weights = method.path_weights(network)
    _, (found, _) = next(short_paths(weights.network, np.array([[source, target]])))
    contributions = method.path_contributions(weights, found)
    amplitude = method.amplitude(network, source, target)
    sums = longer_walks = None
    if contributions is None:
        strengths = {length: weights.of(found[length]) for length in weights.by_length}
    else:
        strengths = contributions
        sums = {length: math.fsum(values) for length, values in contributions.items()}
        if weights.has_longer_walks:
            longer_walks = (score if amplitude is None else amplitude) - sum(sums.values())

    nodes = network.nodes
    paths = tuple(
        Path(tuple(nodes[i] for i in row), None if contributions is None else strength)
        for row, strength in _strongest_first(found, strengths)
    )
    nearest = [] if paths else shortest_path(weights.network, source, target)
    return Evidence(
        source=nodes[source],
        target=nodes[target],
        score=score,
        amplitude=amplitude,
        longer_walks=longer_walks,
        counts={length: len(rows) for length, rows in found.items()},
        sums=sums,
        paths=paths,
        nearest=tuple(nodes[i] for i in nearest),
        directed=is_directed(network),
        lifts=method.feature_contributions(network, source, target, execution),
    )


def _strongest_first(
    paths: dict[int, Ints], strengths: dict[int, Floats]
) -> Iterator[tuple[list[int], float]]:
    """Each path that has a strength, with that strength. Of equal ones, the shorter is first."""
    rows = [row for length in strengths for row in paths[length].tolist()]
    values = np.concatenate(list(strengths.values()))
    for index in np.argsort(-values, kind="stable").tolist():
        yield rows[index], float(values[index])


def _namer(labels: Mapping[str, str]) -> Callable[[Hashable], str]:
    """What gives each node its label. A label that two nodes share is followed by the id."""
    uses = Counter(labels.values())

    def shown(node: Hashable) -> str:
        label = labels.get(str(node), str(node))
        return _label_and_id(node, labels) if uses[label] > 1 else label

    return shown


def _labelled(evidence: Evidence, labels: Mapping[str, str]) -> Evidence:
    """The evidence with labels for ids."""
    shown = _namer(labels)
    return replace(
        evidence,
        source=shown(evidence.source),
        target=shown(evidence.target),
        paths=tuple(p._replace(nodes=tuple(map(shown, p.nodes))) for p in evidence.paths),
        nearest=tuple(map(shown, evidence.nearest)),
    )


def _label_and_id(node: Hashable, labels: Mapping[str, str]) -> str:
    label = labels.get(str(node), str(node))
    return label if label == str(node) else f"{label} ({node})"


def _for_json(node: Hashable) -> str | int:
    return node if isinstance(node, str | int) else str(node)
