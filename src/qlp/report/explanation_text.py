"""The evidence for one pair as a plain record, and the sentences and the table that show it."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from itertools import cycle
from typing import NamedTuple

import numpy as np

from qlp.report.explanation_plots import Route
from qlp.report.tables import Table

# These are judgements of what fits on a terminal: the paths in the table, and the characters in
# the line that shows the score over time.
SHOWN_PATHS = 10
_SPARK_WIDTH = 40
_BARS = "▁▂▃▄▅▆▇█"
# A judgement too: a group of features that moves the odds by less than a tenth is not mentioned.
_LEAST_LIFT = 0.1


class Path(NamedTuple):
    """A path between the two nodes of an explained pair.

    Attributes:
        nodes: Its nodes, from the source to the target.
        contribution: What it adds to the score, or to a walk's amplitude. It is None if the
            method's score is not a sum over paths.
    """

    nodes: tuple[Hashable, ...]
    contribution: float | None


@dataclass(frozen=True)
class Evidence:
    """Why a pair has its score.

    Attributes:
        source: One node of the pair.
        target: The other node.
        score: The pair's score.
        amplitude: For a quantum walk, the amplitude whose square gives the score.
        longer_walks: What walks of length 4 or more add, if the method counts them.
        counts: The numbers of paths of length 2 and 3, whether or not the method counts them.
        sums: What the paths of each counted length add, or None if the score is no sum over paths.
        paths: The counted paths, or all if the score is no sum over paths, strongest first.
        nearest: If there is no such path, a shortest one. It is empty if none connects the nodes.
        directed: Whether paths go along a link and against one in turn: u → a ← b → v.
        lifts: For a learned method, what each group of features adds to a typical pair's log-odds.
    """

    source: Hashable
    target: Hashable
    score: float
    amplitude: float | None
    longer_walks: float | None
    counts: dict[int, int]
    sums: dict[int, float] | None
    paths: tuple[Path, ...]
    nearest: tuple[Hashable, ...]
    directed: bool
    lifts: dict[str, float]


class TestedPair(NamedTuple):
    """A tested pair that bears on an explained one.

    Attributes:
        source: One node of the tested pair.
        target: The other node.
        confirmed: How many of its tests confirmed it.
        tests: How often it was tested.
        contribution: What it adds to the explained pair's log-odds.
    """

    source: Hashable
    target: Hashable
    confirmed: int
    tests: int
    contribution: float


class Learning(NamedTuple):
    """How outcomes led from a method's score to a probability of confirmation.

    Attributes:
        method_score: The score under the method alone, which the paths explain.
        method_log_odds: The log-odds that the method's ranking gives before any outcome.
        trends: What all outcomes add together: their hit rate, and its trends in rank and degree.
        results: What each tested pair with a shared or similar node adds, the largest first. With
            the last two attributes, they add up to the log-odds of the pair.
    """

    method_score: float
    method_log_odds: float
    trends: float
    results: tuple[TestedPair, ...]


def learning_table(learning: Learning, directed: bool) -> Table:
    """A table of what the method and the results add to the log-odds."""
    rows = [
        ("The method, before any outcome", learning.method_log_odds),
        ("The hit rate, by rank and degree", learning.trends),
    ]
    for source, target, confirmed, tests, contribution in learning.results[:SHOWN_PATHS]:
        outcome = "confirmed" if confirmed else "refuted"
        outcome = outcome if tests == 1 else f"confirmed in {confirmed} of {tests} tests"
        rows.append((f"{_chain([source, target], directed)}, {outcome}", contribution))
    if rest := learning.results[SHOWN_PATHS:]:
        label = f"{len(rest):,} more tested {'pair' if len(rest) == 1 else 'pairs'}"
        rows.append((label, sum(pair.contribution for pair in rest)))
    rows.append(("Log-odds of confirmation", sum(value for _, value in rows)))
    cells, last = [[label, f"{value:+.3f}"] for label, value in rows], len(rows) - 1
    return Table("Outcomes", ["Evidence", "Log-odds"], cells, bold=[(last, 0), (last, 1)])


def findings(evidence: Evidence) -> list[str]:
    """Sentences on the paths that join the pair, and on what longer walks do to its score."""
    counts = [_paths(count, length) for length, count in evidence.counts.items() if count]
    if counts:
        sentences = [f"They are joined by {' and '.join(counts)}."]
    elif evidence.nearest:
        steps = len(evidence.nearest) - 1
        sentences = [
            f"They are {steps} links apart, as in {_chain(evidence.nearest, evidence.directed)}."
        ]
    else:
        return ["No path joins them.", *_lifts(evidence.lifts)]
    if evidence.lifts:
        return [*sentences, *_lifts(evidence.lifts)]
    if evidence.sums is None:
        return [*sentences, "This method's score cannot be split among paths."]
    sentences += [
        f"This method does not count paths of length {length}."
        for length, count in evidence.counts.items()
        if count and length not in evidence.sums
    ]
    if evidence.longer_walks is not None and (short := sum(evidence.sums.values())):
        sentences.append(f"Longer walks {_effect(evidence.longer_walks / short)}.")
    return sentences


def paths_table(evidence: Evidence) -> Table | None:
    """A table of the strongest paths, the remaining ones, longer walks, and their total."""
    shown = evidence.paths[:SHOWN_PATHS]
    if evidence.sums is None:
        chains = [[_chain(path.nodes, evidence.directed)] for path in shown]
        return Table("Paths", ["Paths through the smallest nodes"], chains) if chains else None
    rows = [(_chain(path.nodes, evidence.directed), path.contribution or 0.0) for path in shown]
    if more := sum(evidence.counts[length] for length in evidence.sums) - len(shown):
        rest = sum(evidence.sums.values()) - sum(value for _, value in rows)
        rows.append((f"{more:,} more {'path' if more == 1 else 'paths'}", rest))
    if evidence.longer_walks:
        rows.append(("Longer walks", evidence.longer_walks))
    if not rows:
        return None
    total, note = ["Score", f"{evidence.score:#.4g}"], ""
    if evidence.amplitude:
        total = ["Amplitude", f"{evidence.amplitude:#.4g}"]
        factor = f"{evidence.score / evidence.amplitude**2:.4g}"
        note = "The score is the amplitude squared"
        note += "." if factor == "1" else f", times {factor} for the two nodes' degrees."
    cells = [*([label, f"{value:+#.4g}"] for label, value in rows), total]
    last = len(cells) - 1
    return Table("Paths", ["Path", "Contribution"], cells, note, bold=[(last, 0), (last, 1)])


def routes(evidence: Evidence) -> list[Route]:
    """The paths to draw."""
    drawn = [Route(nodes, strength or 1.0) for nodes, strength in evidence.paths[:SHOWN_PATHS]]
    return [Route(evidence.nearest, 1.0)] if evidence.nearest else drawn


def over_time(times: Sequence[float], scores: Sequence[float]) -> str:
    """The score over time, as a line of text.

    >>> over_time([0, 1, 2, 3], [0, 2, 8, 4])
    'Score from time 0 to 3: ▁▃█▅ (highest at 2)'
    """
    heights = np.array([part.max() for part in np.array_split(scores, _SPARK_WIDTH) if len(part)])
    bars = "".join(_BARS[round(height * (len(_BARS) - 1))] for height in heights / max(scores))
    peak = times[int(np.argmax(scores))]
    return f"Score from time 0 to {times[-1]:.2g}: {bars} (highest at {peak:.2g})"


def _lifts(lifts: dict[str, float]) -> list[str]:
    """Sentences on the groups of features that matter, each as a factor on the odds.

    >>> print(*_lifts({"dates": 2.3, "weights": 0.01, "direction": -0.7}), sep="\\n")
    The odds are lifted above a typical pair's by dates (×10).
    The odds are lowered below a typical pair's by direction (÷2).
    """
    sentences = []
    for sign, symbol, opening in ((1, "×", "lifted above"), (-1, "÷", "lowered below")):
        sizes = sorted(((sign * lift, group) for group, lift in lifts.items()), reverse=True)
        factors = [
            f"{group} ({symbol}{float(f'{np.exp(size):.2g}'):,g})"
            for size, group in sizes
            if size > _LEAST_LIFT
        ]
        if factors:
            sentences.append(f"The odds are {opening} a typical pair's by {', '.join(factors)}.")
    return sentences


def _effect(ratio: float) -> str:
    """What longer walks do, given the ratio of their sum to that of the short paths."""
    if abs(ratio) < 0.005:
        return "add next to nothing"
    if ratio < -1:
        return "outweigh the short paths, and turn the sign"
    return f"{'add' if ratio > 0 else 'cancel'} {abs(ratio):,.0%} of what the short paths give"


def _paths(count: int, length: int) -> str:
    return f"{count:,} {'path' if count == 1 else 'paths'} of length {length}"


def _chain(nodes: Sequence[Hashable], directed: bool) -> str:
    joints = cycle([" → ", " ← "] if directed else [" – "])
    return str(nodes[0]) + "".join(f"{next(joints)}{node}" for node in nodes[1:])
