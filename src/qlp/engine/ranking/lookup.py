"""This module scores given pairs, by a job over the columns that they lie in."""

import numpy as np

from qlp.arrays import Floats, Ints, packed_keys, unpacked_keys
from qlp.engine.running.execution import Execution
from qlp.engine.running.fingerprints import job_part
from qlp.engine.running.jobs import Job, Reducer, State
from qlp.engine.walks.scoring import ScanRequest, Scorer
from qlp.network.layout import Layout


def score_pairs(
    scorer: Scorer,
    layout: Layout,
    pairs: Ints,
    execution: Execution,
    label: str = "Scoring pairs",
    *,
    links: bool = False,
) -> Floats:
    """Scores of shape (outputs, pairs) for rows of positions in the given network.

    Each pair is read from the same column as in a scan with ``once``, so the bits agree. Pairs
    that are not candidates get 0, but with ``links`` those that are linked get their scores.
    """
    ends = np.sort(layout.position[pairs], axis=1)
    return score_entries(scorer, ends[:, 1], ends[:, 0], execution, label, links=links)


def score_entries(
    scorer: Scorer,
    rows: Ints,
    columns: Ints,
    execution: Execution,
    label: str,
    *,
    links: bool = False,
) -> Floats:
    """Scores of shape (outputs, entries) at the given rows and columns of the layout."""
    keys, places = np.unique(packed_keys(columns, rows), return_inverse=True)
    reducer = (_LookupWithLinks if links else _Lookup)(keys, once=bool((rows > columns).all()))
    state = execution.run(Job(label, scorer, reducer, np.unique(columns)))
    return state["scores"][places].T


@job_part("_Lookup")
class _Lookup(Reducer):
    """Keeps the scores at ``keys``, which are sorted and pack a column with a row.

    ``once`` says that every row lies after its column, so that earlier rows need not be computed.
    """

    links = False

    def __init__(self, keys: Ints, once: bool) -> None:
        self._keys = keys
        self._once = once

    def reduce(self, scorer: Scorer, columns: Ints, hint: None) -> State:
        if len(columns) == 0:
            return {"scores": np.zeros((0, scorer.outputs))}
        bounds = [int(columns[0]) << 32, (int(columns[-1]) + 1) << 32]
        keys = self._keys[slice(*np.searchsorted(self._keys, bounds))]
        request = ScanRequest(self._once, links=self.links)
        columns, rows = unpacked_keys(keys)
        return {"scores": scorer.pairs(rows, columns, request).T}


@job_part("_LookupWithLinks")
class _LookupWithLinks(_Lookup):
    """Scores linked pairs too. It is a class because a new attribute would change stored keys."""

    links = True
