"""A ``Scorer`` is what a method gives to the engine, and this module defines it.

Scores form a symmetric matrix with a row and a column for each node. A reducer asks a scorer to
scan some columns, and says in a ``ScanRequest`` what it needs. The scorer computes a block of
columns at a time, and yields the candidates among them as ``Entries``. A candidate is a pair of
distinct nodes that has no link, and whose ends are on different sides if there are sides.
"""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from qlp.arrays import LANES, Bools, Floats, Ints, packed_keys
from qlp.compiling import bare_kernel
from qlp.engine.running.fingerprints import job_part
from qlp.engine.running.recipes import Recipe, with_recipe
from qlp.engine.walks.ties import TIE_MARGIN, just_below
from qlp.network import Network, mirror_of
from qlp.network.layout import Graph, graph_of

# The attributes of scorers that serve only to make other scorers, or to name them.
_NOT_SENT = frozenset({"substitute", "for_top", "recipe", "_sources"})


@dataclass
class ScanRequest:
    """What a reducer needs from a scan. A scorer may yield more, but never less.

    Attributes:
        once: Only rows after the column, so that a scan of all columns meets each pair once.
        best: Only this many best entries of each column, and their ties; 0 for all.
        floors: For each output, the least score of interest. May be raised during a scan.
        links: Score linked pairs too, by the same formula, as if they were candidates.
        rows: A mask of the rows of interest; None for all.
    """

    once: bool
    best: int = 0
    floors: Floats | None = None
    links: bool = False
    rows: Bools | None = None


class Entries(NamedTuple):
    """The candidates of one block whose score is not zero.

    The arrays are reused, so they are valid only until the scan moves on.

    Attributes:
        output: Which of the scorer's outputs this is.
        block: The block's columns.
        rows: The row of each entry.
        columns: The column of each entry.
        scores: The score of each entry.
        peaks: For each column of the block, its highest score, even if that is below the floor.
        errors: From a screen: for each column, a bound on the error of the scores' square roots.
        contributions: From a ``NeighbourScreen``: for each column, a bound on what it adds to the
            square roots of the scores in its neighbours' columns.
    """

    output: int
    block: Ints
    rows: Ints
    columns: Ints
    scores: Floats
    peaks: Floats
    errors: Floats | None = None
    contributions: Floats | None = None


class Scorer(ABC):
    """A method made ready for one network. It is pickled for workers, and shared by threads.

    Costs are given as counted work, which is computed from sizes and never timed, so that every
    machine makes the same choices. One unit is a billion simple steps, or about a second.

    Attributes:
        size: The number of nodes.
        graph: The links, as kernels read them.
        sides: The side of each node, or None.
        mirror: For a doubled directed network, the position of each node's other copy.
        outputs: How many scores each pair gets, such as one for each of several times.
        column_work: The counted work of one column. Sample sizes and the choice of algorithm follow
            from it, so its formulas are part of the results, and stay as kernels get faster.
        seconds_per_work: The time of one unit on one core. It serves estimates and scheduling.
        task_bytes: The working memory of one scan.
        structural: Whether nodes with the same neighbours are sure to get the same scores.
        last_screen: For a screen, whether no tighter one follows.
        substitute: A function that takes the counted work to beat, and returns a cheaper scorer
            that agrees with this one to round-off, or None.
        for_top: A function that takes the length of a top list, and returns a scorer with screens
            that finds it sooner and agrees with this one to round-off, or None.
        recipe: The call that made the scorer, if a checkpoint is to know it by that.
    """

    outputs = 1
    seconds_per_work = 1.0
    structural = True
    last_screen = False
    substitute: "Callable[[float], Scorer | None] | None" = None
    recipe: Recipe | None = None
    # It is set on the instance only for a directed network, so that older checkpoint keys stay.
    mirror: Ints | None = None
    for_top: "Callable[[int], Scorer | None] | None" = None

    def __init__(self, network: Network, column_work: float, task_bytes: int = 0) -> None:
        self.size = network.node_count
        self.graph = graph_of(network)
        self.sides = network.sides
        if (mirror := mirror_of(network)) is not None:
            self.mirror = mirror
        self.column_work = column_work
        # A sink has room for a whole block, at 16 bytes for each entry.
        self.task_bytes = task_bytes + 16 * LANES * self.size

    @property
    def column_seconds(self) -> float:
        """The estimated time of one column on one core."""
        return self.column_work * self.seconds_per_work

    @abstractmethod
    def scan(self, columns: Ints, request: ScanRequest) -> Iterator[Entries]:
        """Score the columns, ``LANES`` at a time, and yield each block's outputs in turn."""

    def pairs(self, rows: Ints, columns: Ints, request: ScanRequest) -> Floats:
        """Scores of shape (outputs, pairs) for distinct pairs, sorted by column and then by row.

        By default they are picked from a scan of their columns, and so have the very same bits.
        """
        keys = packed_keys(columns, rows)
        scores = np.zeros((self.outputs, len(keys)))
        marks = np.zeros(self.size, dtype=np.bool_)
        for entries in self.scan(np.unique(columns), request):
            asked = rows[slice(*np.searchsorted(columns, entries.block[[0, -1]] + [0, 1]))]
            marks[asked] = True
            found = entries.rows, entries.columns, entries.scores
            _pick(*found, marks, keys, scores[entries.output])
            marks[asked] = False
        return scores

    def could_link(self, rows: Ints, columns: Ints) -> Bools:
        """Which pairs a link could join: two nodes, on different sides if there are sides."""
        sides = np.arange(self.size) if self.sides is None else self.sides
        could_link: Bools = sides[rows] != sides[columns]
        return could_link if self.mirror is None else could_link & (self.mirror[columns] != rows)

    def __getstate__(self) -> dict[str, object]:
        """Leave out what only making scorers needs. Workers just scan, and it holds node names."""
        return {key: value for key, value in vars(self).items() if key not in _NOT_SENT}

    def for_counting(self, columns: int) -> "Scorer":
        """The quickest scorer for so many columns, if the last bits of scores may differ.

        That is enough for metrics, which only count the scores above and below others.
        """
        return (self.substitute and self.substitute(self.column_work * columns)) or self

    def only(self, outputs: Ints) -> "Scorer | None":
        """A cheaper scorer of just these outputs, in this order, or None if there is none."""
        return None

    def ordered(self, columns: Ints) -> Ints:
        """The columns in the order in which they are quickest to scan."""
        return columns

    def screen(self, level: int, columns: Ints) -> "Scorer | None":
        """A cheaper scorer with proven errors, tighter at each level, for ruling columns out."""
        return None

    def deflated_screen(self, columns: Ints) -> "Scorer | None":
        """A screen without the largest eigenvalues, if that is quicker than the one of level 0."""
        return None

    def __call__(self, columns: Ints) -> Floats:
        """The first output as an array of shape (nodes, columns), with 0 for non-candidates."""
        distinct, places = np.unique(columns, return_inverse=True)
        scores = np.zeros((self.size, len(distinct)))
        for entries in self.scan(distinct, ScanRequest(once=False)):
            if entries.output == 0:
                scores[entries.rows, np.searchsorted(distinct, entries.columns)] = entries.scores
        return scores[:, places]


@bare_kernel
def _pick(
    rows: Ints, columns: Ints, scores: Floats, marks: Bools, keys: Ints, picked: Floats
) -> None:
    """Copy the scores of the asked pairs from a block's entries to ``picked``.

    ``keys`` holds the asked pairs, packed and sorted, and ``picked`` has a place for each.
    ``marks`` is true for their rows, which spares most entries the binary search.
    """
    for entry in range(len(rows)):
        if marks[rows[entry]]:
            key = np.int64(columns[entry]) << 32 | rows[entry]
            place, span = 0, len(keys)
            while span > 1:
                place += span // 2 * (keys[place + span // 2] <= key)
                span -= span // 2
            if keys[place] == key:
                picked[place] = scores[entry]


def blocks_of(columns: Ints) -> Iterator[Ints]:
    """The columns, ``LANES`` at a time."""
    for start in range(0, len(columns), LANES):
        yield np.array(columns[start : start + LANES], dtype=np.int64)


class Sink(NamedTuple):
    """The arrays to which kernels write the entries of one block.

    Attributes:
        rows: The row of each entry.
        columns: The column of each entry.
        scores: The score of each entry.
        sides: The side of each node. Two nodes of the same side are no candidate.
        floors: For each lane, the least score that is written.
        peaks: For each lane, the highest score so far.
        heaps: For each lane, a min-heap of its best scores. It has no room if all are wanted.
        links: Whether linked pairs are wanted too.
    """

    rows: Ints
    columns: Ints
    scores: Floats
    sides: Ints
    floors: Floats
    peaks: Floats
    heaps: Floats
    links: bool


class Collector:
    """Owns the sink of one scan. It resets the sink before each block, and reads it afterwards."""

    def __init__(self, scorer: Scorer, request: ScanRequest) -> None:
        self._request = request
        self._mirror = scorer.mirror
        # Kernels take a node's other copy for a candidate, so it may be among a column's best.
        best = request.best + 1 if request.best and scorer.mirror is not None else request.best
        # Room for a full block costs nothing until it is written to.
        room = scorer.size * LANES
        # Only cross-side pairs are candidates; with no sides, every node is a side of its own.
        sides = np.arange(scorer.size) if scorer.sides is None else scorer.sides
        self._sink = Sink(
            np.empty(room, np.int32),
            np.empty(room, np.int32),
            np.empty(room),
            sides.astype(np.int32),
            np.empty(LANES),
            np.empty(LANES),
            np.empty((LANES, best if best < scorer.size else 0)),
            request.links,
        )

    def open(self, output: int = 0) -> Sink:
        """Empty the sink, give it the reducer's current floor, and return it."""
        floors = self._request.floors
        self._sink.floors.fill(-np.inf if floors is None else floors[output])
        self._sink.peaks.fill(0.0)
        self._sink.heaps.fill(-np.inf)
        return self._sink

    def close(self, block: Ints, count: int, output: int = 0) -> Entries:
        """The ``count`` entries that a kernel has written, less those that the request omits."""
        sink = self._sink
        found = sink.rows[:count], sink.columns[:count], sink.scores[:count]
        if self._mirror is not None:
            kept = self._mirror[found[1]] != found[0]
            found = found[0][kept], found[1][kept], found[2][kept]
        if self._request.rows is not None:
            kept = self._request.rows[found[0]]
            found = found[0][kept], found[1][kept], found[2][kept]
        return Entries(output, block, *found, sink.peaks[: len(block)])


@bare_kernel
def raise_floor(heaps: Floats, floors: Floats, lane: int, score: float) -> None:
    """Put a score into the min-heap of a lane's best scores, and raise the lane's floor.

    The floor goes just below the least score in the heap, so that ties with that score still pass.
    """
    size = heaps.shape[1]
    if score <= heaps[lane, 0]:
        return
    parent = 0
    while 2 * parent + 1 < size:
        child = 2 * parent + 1
        if child + 1 < size and heaps[lane, child + 1] < heaps[lane, child]:
            child += 1
        if heaps[lane, child] >= score:
            break
        heaps[lane, parent] = heaps[lane, child]
        parent = child
    heaps[lane, parent] = score
    floor = heaps[lane, 0] - abs(heaps[lane, 0]) * TIE_MARGIN
    floors[lane] = floor if floor > floors[lane] else floors[lane]


@bare_kernel
def emit_block(
    values: Floats,
    block: Ints,
    row_factors: Floats,
    lane_factors: Floats,
    squared: bool,
    once: bool,
    graph: Graph,
    sink: Sink,
) -> int:
    """Write the candidates of a dense block to the sink, and return their number.

    ``values`` has a row for each node and a lane for each column in ``block``. A score is the
    value, or its square if ``squared``, times the factors of its row and its lane. Rows whose
    factor is 0 are skipped, and with ``once`` so are rows before the column. Values that are no
    candidates are overwritten with 0.
    """
    rows, columns, scores, sides, floors, peaks, heaps, links = sink
    starts, neighbours = graph
    first = len(values) if once else 0
    for lane in range(len(block)):
        first = block[lane] if block[lane] < first else first
    for lane in range(len(block)):
        column = block[lane]
        # Linked pairs are no candidates. If they are wanted all the same, this range is empty.
        for link in range(starts[column], starts[column + 1 - links]):
            values[neighbours[link], lane] = 0
        for row in range(first if once else column, column + 1):
            values[row, lane] = 0
    for lane in range(len(block), LANES):
        floors[lane] = np.inf
    count = 0
    for row in range(first, len(values)):
        factor = row_factors[row]
        if factor == 0:
            continue
        passing = 0
        for lane in range(LANES):  # free of branches, so that it vectorises
            value = np.float64(values[row, lane])
            score = (value * value if squared else value) * factor * lane_factors[lane]
            peaks[lane] = score if score > peaks[lane] else peaks[lane]
            passing += (score >= floors[lane]) & (score != 0)
        if not passing:
            continue
        for lane in range(len(block)):
            value = np.float64(values[row, lane])
            score = (value * value if squared else value) * factor * lane_factors[lane]
            if score >= floors[lane] and score != 0 and sides[row] != sides[block[lane]]:
                rows[count], columns[count], scores[count] = row, block[lane], score
                count += 1
                if heaps.shape[1]:
                    raise_floor(heaps, floors, lane, score)
    return count


def entries_of_column(scorer: Scorer, block: Ints, scores: Floats, request: ScanRequest) -> Entries:
    """The entries of a block of one column, from its score in every row. It changes ``scores``."""
    (column,), (starts, neighbours) = block.tolist(), scorer.graph
    scores[0 if request.once else column : column + 1] = 0
    if not request.links:
        scores[neighbours[starts[column] : starts[column + 1]]] = 0
    if scorer.sides is not None:
        scores *= scorer.sides != scorer.sides[column]
    if scorer.mirror is not None:
        scores[scorer.mirror[column]] = 0
    if request.rows is not None:
        scores *= request.rows
    rows = np.flatnonzero(scores != 0).astype(np.int32)
    scores, peaks = scores[rows], np.array([scores.max()])
    floor = -np.inf if request.floors is None else request.floors[0]
    if 0 < request.best < len(rows):
        floor = max(floor, just_below(float(np.partition(scores, -request.best)[-request.best])))
    kept = np.flatnonzero(scores >= floor)
    return Entries(0, block, rows[kept], np.full(len(kept), column, np.int32), scores[kept], peaks)


@job_part("Stacked", renamed={"scorers": "_scorers"})
class StackedScorer(Scorer):
    """Several scorers of one output each, as one scorer of several outputs."""

    def __init__(self, network: Network, scorers: Sequence[Scorer]) -> None:
        work = sum(scorer.column_work for scorer in scorers)
        super().__init__(network, work, max(scorer.task_bytes for scorer in scorers))
        self.outputs = len(scorers)
        self.scorers = scorers

    @with_recipe("only")
    def only(self, outputs: Ints) -> "StackedScorer":
        narrowed = copy.copy(self)
        narrowed.outputs, narrowed.scorers = len(outputs), [self.scorers[i] for i in outputs]
        narrowed.column_work = sum(scorer.column_work for scorer in narrowed.scorers)
        return narrowed

    def scan(self, columns: Ints, request: ScanRequest) -> Iterator[Entries]:
        for output, scorer in enumerate(self.scorers):
            floors = None if request.floors is None else request.floors[output : output + 1]
            for entries in scorer.scan(columns, replace(request, floors=floors)):
                yield entries._replace(output=output)
