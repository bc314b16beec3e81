"""The evidence for a pair: its paths, strongest first, and what they add up to."""

import math
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from qlp.arrays import Floats, Ints
from qlp.engine.running.execution import Execution
from qlp.methods.base import BaseMethod
from qlp.methods.blend.lifts import Lifts
from qlp.methods.blend.method import TrainedBlend
from qlp.methods.walk import Walk
from qlp.model.explanation.amplitudes import amplitude
from qlp.model.explanation.contributions import contributions
from qlp.model.explanation.paths import path_weights, short_paths, shortest_path
from qlp.network import Network
from qlp.network.direction import doubled


class Path(NamedTuple):
    """Nodes from the source to the target, and what they add; None if the method cannot say."""

    nodes: tuple[Hashable, ...]
    contribution: float | None


@dataclass(frozen=True)
class Evidence:
    """Why a pair has its score.

    Attributes:
        counts: The number of paths of length 2 and 3, whether or not the method counts them.
        sums: What the paths of each length that it counts add; None if it is no sum over paths.
        paths: The strongest of those that it counts, or of all if it is no sum over paths.
        nearest: Where it counts no path, a shortest one; empty if the nodes are not connected.
        directed: Whether paths go along a link and against one in turn: u → a ← b → v.
        lifts: Under blend, what each group of evidence adds to the log-odds of a typical pair.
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
    directed: bool = False
    lifts: dict[str, float] = field(default_factory=dict)


def evidence_for(
    network: Network,
    method: BaseMethod,
    source: int,
    target: int,
    score: float,
    execution: Execution,
) -> Evidence:
    """Under a fitted method, for two positions that are a candidate."""
    directed, offset = network.directed, network.node_count * network.directed
    network = doubled(network)
    nodes, walk = network.nodes, None
    lifts = Lifts(method, network, execution) if isinstance(method, TrainedBlend) else None
    if isinstance(method, Walk):
        hamiltonian = method.hamiltonian(network)
        network = hamiltonian.network  # with the weights that a half-life leaves
        walk = hamiltonian, method.wave(hamiltonian)
    target += offset
    found = short_paths(network, source, target)
    parts = contributions(method, network, found)
    signed = None if walk is None else amplitude(*walk, source, target)
    sums = longer = None
    if parts is None:
        # With nothing else to go by, a path through small nodes says the most.
        scarcity = 1 / np.maximum(np.diff(network.adjacency.indptr), 1)
        strengths = {n: path_weights(network, rows, scarcity) for n, rows in found.items()}
    else:
        strengths = parts.by_length
        sums = {length: math.fsum(values) for length, values in strengths.items()}
        if parts.has_longer_walks:
            longer = (score if signed is None else signed) - sum(sums.values())
    paths = tuple(
        Path(tuple(nodes[i] for i in row), None if parts is None else strength)
        for row, strength in _strongest(found, strengths)
    )
    nearest = () if paths else tuple(nodes[i] for i in shortest_path(network, source, target))
    counts = {length: len(rows) for length, rows in found.items()}
    ends = nodes[source], nodes[target]
    lifted = {} if lifts is None else lifts.of(source, target)
    return Evidence(*ends, score, signed, longer, counts, sums, paths, nearest, directed, lifted)


def _strongest(
    paths: dict[int, Ints], strengths: dict[int, Floats]
) -> Iterator[tuple[list[int], float]]:
    lengths = np.concatenate([np.full(len(values), n) for n, values in strengths.items()])
    places = np.concatenate([np.arange(len(values)) for values in strengths.values()])
    values = np.concatenate(list(strengths.values()))
    for entry in np.argsort(-values, kind="stable"):
        yield paths[lengths[entry]][places[entry]].tolist(), float(values[entry])
