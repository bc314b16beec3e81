"""What passes between methods and reducers: a scorer yields entries, a block at a time."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from qlp.arrays import LANES, Bools, Floats, Ints
from qlp.compiling import bare_kernel
from qlp.engine.running.fingerprints import job_part
from qlp.engine.walks.ties import TIE_MARGIN
from qlp.errors import QlpError
from qlp.network import Network, mirror_of
from qlp.network.layout import Graph, graph_of


@dataclass
class ScanRequest:
    """What a reducer needs. A scorer may yield more, but never less.

    Attributes:
        once: Only rows after the column, so that a scan of all columns meets each pair once.
        best: Only this many best entries of each column, and their ties; 0 for all.
        floors: For each output, the least score of interest. May be raised during a scan.
        links: Score linked pairs too, by the same formula, as if they were candidates.
        rows: Which rows are of interest; None for all.
    """

    once: bool
    best: int = 0
    floors: Floats | None = None
    links: bool = False
    rows: Bools | None = None


class Entries(NamedTuple):
    """The candidates of one block whose score is not zero. Valid until the scan moves on.

    Attributes:
        output: Which of the scorer's outputs this is.
        block: The block's columns.
        peaks: For each of those, its highest score, even where that is below the floor.
        errors: From a screen: for each column, a bound on the error of the scores' square roots.
        contributions: From a screen with bounded: for each column, what it can add to their roots.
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

    Attributes:
        outputs: How many scores each pair gets, such as one for each of several times.
        column_work: The counted work of one column, in billions of steps. Sample sizes and routes
            follow from it, so its weights are part of the results: they stay as kernels get faster.
        seconds_per_work: What a unit of that takes on one core. It only informs and schedules.
        task_bytes: The working memory of one scan.
        structural: Whether nodes with the same neighbours are sure to get the same scores.
        last_screen: For a screen, whether no tighter one follows.
        substitute: Given the counted work to beat, may make a scorer that agrees to round-off.
    """

    outputs = 1
    seconds_per_work = 1.0
    structural = True
    last_screen = False
    substitute: "Callable[[float], Scorer | None] | None" = None
    mirror: Ints | None = None  # set only on a directed network, so that other keys stay

    def __init__(self, network: Network, column_work: float, task_bytes: int = 0) -> None:
        self.size = network.node_count
        self.graph = graph_of(network)
        self.sides = network.sides
        if (mirror := mirror_of(network)) is not None:
            self.mirror = mirror
        self.column_work = column_work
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

        They have the bits of a scan, which is how they are found unless a scorer knows better.
        """
        keys = columns.astype(np.int64) << 32 | rows
        scores = np.zeros((self.outputs, len(keys)))
        marks = np.zeros(self.size, dtype=np.bool_)
        for entries in self.scan(np.unique(columns), request):
            asked = rows[slice(*np.searchsorted(columns, entries.block[[0, -1]] + [0, 1]))]
            marks[asked] = True
            found = entries.rows, entries.columns, entries.scores
            _pick(*found, marks, keys, scores[entries.output])
            marks[asked] = False
        return scores

    def __getstate__(self) -> dict[str, object]:
        return {key: value for key, value in vars(self).items() if key != "substitute"}

    def for_counting(self, columns: int) -> "Scorer":
        """The quickest scorer of so many columns, for ranks that need not share our last bits."""
        return (self.substitute and self.substitute(self.column_work * columns)) or self

    def ordered(self, columns: Ints) -> Ints:
        """The columns in the order in which they are quickest to scan."""
        return columns

    def screen(self, level: int, columns: Ints) -> "Scorer | None":
        """A cheaper scorer with proven errors, tighter at each level, for ruling columns out."""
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
    """Where kernels put the entries of one block."""

    rows: Ints
    columns: Ints
    scores: Floats
    sides: Ints
    floors: Floats
    peaks: Floats
    heaps: Floats  # for each lane, a min-heap of its best scores
    links: bool  # whether linked pairs are wanted too


class Collector:
    """The Python side of a sink: resets it before a block, and reads it after."""

    def __init__(self, scorer: Scorer, request: ScanRequest) -> None:
        self._request = request
        self._mirror = scorer.mirror
        # Kernels take a node's other copy for a candidate, so it may be among a column's best.
        best = request.best and request.best + (scorer.mirror is not None)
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
        """The empty sink, with the reducer's current floor."""
        floors = self._request.floors
        self._sink.floors.fill(-np.inf if floors is None else floors[output])
        self._sink.peaks.fill(0.0)
        self._sink.heaps.fill(-np.inf)
        return self._sink

    def close(self, block: Ints, count: int, output: int = 0) -> Entries:
        """The ``count`` entries that a kernel has written."""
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
    """Note a score among the lane's best, and lift its floor to the worst of those."""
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
    """Send a block's candidates to the sink, scored as factor · factor · value (or value²).

    Overwrites the values that are not candidates, and passes over rows whose factor is 0.
    """
    rows, columns, scores, sides, floors, peaks, heaps, links = sink
    starts, neighbours = graph
    first = len(values) if once else 0
    for lane in range(len(block)):
        first = block[lane] if block[lane] < first else first
    for lane in range(len(block)):
        column = block[lane]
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


@job_part("FunctionScorer")
class FunctionScorer(Scorer):
    """Scores from a user's function of columns, which returns an array (nodes, columns)."""

    structural = False

    def __init__(self, network: Network, score: Callable[[Ints], Floats], name: str) -> None:
        super().__init__(network, 2e-8 * network.node_count, 24 * LANES * network.node_count)
        self._score = score
        self._name = name

    def scan(self, columns: Ints, request: ScanRequest) -> Iterator[Entries]:
        collector = Collector(self, request)
        values = np.zeros((self.size, LANES))
        ones = np.ones(max(self.size, LANES))
        for block in blocks_of(columns):
            values[:, : len(block)] = self._checked(block)
            sink = collector.open()
            count = emit_block(values, block, ones, ones, False, request.once, self.graph, sink)
            if np.isnan(values).any() or np.isinf(sink.scores[:count]).any():
                raise QlpError(f"The method {self._name} gave a score that is not finite.")
            yield collector.close(block, count)

    def _checked(self, block: Ints) -> Floats:
        result = self._score(block.copy())
        scores = np.asarray(result.toarray() if hasattr(result, "toarray") else result, dtype=float)
        if scores.shape != (self.size, len(block)):
            raise QlpError(
                f"The method {self._name} must return one column of scores for each node asked "
                f"for: shape {(self.size, len(block))}, not {scores.shape}."
            )
        return scores


@job_part("Stacked")
class StackedScorer(Scorer):
    """Several scorers of one output each, as one scorer of several outputs."""

    def __init__(self, network: Network, scorers: Sequence[Scorer]) -> None:
        work = sum(scorer.column_work for scorer in scorers)
        super().__init__(network, work, max(scorer.task_bytes for scorer in scorers))
        self.outputs = len(scorers)
        self._scorers = scorers

    def scan(self, columns: Ints, request: ScanRequest) -> Iterator[Entries]:
        for output, scorer in enumerate(self._scorers):
            floors = None if request.floors is None else request.floors[output : output + 1]
            for entries in scorer.scan(columns, replace(request, floors=floors)):
                yield entries._replace(output=output)
