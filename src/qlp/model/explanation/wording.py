"""Evidence as sentences, a table and a picture, the same on a terminal and on a page."""

from collections.abc import Hashable, Sequence
from itertools import cycle

import numpy as np

from qlp.model.explanation.evidence import Evidence
from qlp.report.explanation_plots import Route
from qlp.report.tables import Table

SHOWN_PATHS = 10
_BARS = "▁▂▃▄▅▆▇█"
_SPARK_WIDTH = 40
_LEAST_LIFT = 0.1


def findings(evidence: Evidence) -> list[str]:
    """What joins the pair, and what longer walks do to it."""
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
    """The strongest paths, then the rest, down to the total that they make."""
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
    """The groups of evidence that matter, as factors on the odds.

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
