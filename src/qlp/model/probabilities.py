"""Giving a list its probabilities, and ending it at a precision."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from qlp.arrays import Bools, Floats
from qlp.engine.ranking.pairs import Pairs
from qlp.model.calibration import Calibration
from qlp.model.selection import Selection


def list_with_probabilities(
    selection: Selection, pick: Callable[[Selection], Pairs], calibration: Calibration
) -> tuple[Pairs, Floats, tuple[str, ...]]:
    """The selected pairs that reach its precision, their probabilities, and notes."""
    share, precision, count = selection.missing_share, selection.min_precision, selection.count
    assert share is not None
    notes: tuple[str, ...] = (calibration.note(share),)
    if precision is None:
        pairs = pick(selection)
        return pairs, calibration.probabilities(pairs.scores, share), notes
    if selection.pairs is None and not selection.per_node:
        count = min(count, 100 + int(1.1 * calibration.list_length(precision, share)))
    while True:
        pairs = pick(replace(selection, count=count))
        probabilities = calibration.probabilities(pairs.scores, share)
        kept = _precise_top(pairs, probabilities, precision, selection.per_node)
        if count == selection.count or kept.sum() < count:
            break
        count = min(selection.count, 4 * count)
    if len(kept) and not kept.any():
        best = f"the likeliest pair has {probabilities.max():.2g}"
        notes += (f"No list reaches a precision of {precision:g}: {best}.",)
    return pairs.take(kept), probabilities[kept], notes


def _precise_top(pairs: Pairs, probabilities: Floats, precision: float, per_node: bool) -> Bools:
    """The longest top, of the list or of each source's, whose mean probability is ``precision``."""
    groups = pairs.sources if per_node else np.zeros_like(pairs.sources)
    order = np.lexsort((-pairs.scores, groups))
    surplus = np.append(0.0, np.cumsum(probabilities[order] - precision))
    starts = np.searchsorted(groups[order], groups[order])
    kept = np.empty(len(order), dtype=bool)
    kept[order] = surplus[1:] >= surplus[starts]
    return kept
