"""The plain record of a prediction, from which its page and its workbook are made.

It holds a network, arrays and text. Nothing in it can score a pair, so all the computing is done
before it gets here, in ``qlp.model.reporting``. Nodes are positions in ``network.nodes``.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qlp.arrays import Bools, Floats, Ints
from qlp.network import Network
from qlp.spelling import spell


class ScoredPairs(NamedTuple):
    """Pairs of nodes with their scores, as three arrays of one length."""

    sources: Ints
    targets: Ints
    scores: Floats


class Tests(NamedTuple):
    """The tests that a model has learned from, in their order: a row of two nodes for each."""

    pairs: Ints
    confirmed: Bools
    rounds: Ints


@dataclass(frozen=True, eq=False)
class PredictionRecord:
    """What was asked of which model, and what came out.

    Attributes:
        network: The network that was read.
        method: The method with all its parameters, as text.
        is_own_method: Whether the method is the user's code, which no command can run.
        seed: The seed of tuning and calibration.
        model_file: The file that the model was loaded from, if any.
        count: The greatest length of the list, or of each node's list.
        per_node: Whether each node has a list of its own.
        query_nodes: The nodes that were asked about, or None.
        within: Whether both ends of a listed pair had to be among those nodes.
        pairs_were_given: Whether the user gave the pairs, instead of asking for the best.
        min_precision: The precision at which the list was ended, if any.
        missing_share: The share of links assumed to be missing, if probabilities were asked for.
        absent: The names in a node list that matched no node, each with the reason.
        listed: The list itself, in its own order.
        pairs_within: The best pairs among the query nodes, if they were looked for.
        notes: What was chosen or left out, in sentences.
        tests: The outcomes that the model knows. If there are any, every score is a probability.
        learned: What was learned from them, in sentences.
    """

    network: Network
    method: str
    is_own_method: bool
    seed: int
    model_file: str | None
    count: int
    per_node: bool
    query_nodes: Ints | None
    within: bool
    pairs_were_given: bool
    min_precision: float | None
    missing_share: float | None
    absent: tuple[tuple[str, str], ...]
    listed: ScoredPairs
    pairs_within: ScoredPairs
    notes: tuple[str, ...]
    tests: Tests
    learned: tuple[str, ...]

    def degrees(self) -> Ints:
        """The number of each node's known links. On a directed network, both directions count."""
        network = self.network
        degrees: Ints = np.diff(network.adjacency.indptr)
        if network.directed:
            return degrees + np.bincount(network.adjacency.indices, minlength=network.node_count)
        return degrees

    def all_notes(self) -> list[str]:
        """The notes of reading and of predicting, with options spelt as the user gives them."""
        summary = self.network.summary
        return [spell(note) for note in (*summary.notes, *summary.warnings, *self.notes)]


class PathFactors(NamedTuple):
    """The factors from which a page's script works out the strength of a path.

    Attributes:
        network: The network with the weights that the method gives its links.
        by_length: The factors for length 2 and length 3; 0 for a length that is not counted.
        near: For each node, its factor as the inner node next to the source.
        far: For each node, its factor as the inner node next to the target.
        are_shares: Whether paths add to a score in proportion to their strengths.
    """

    network: Network
    by_length: tuple[float, float]
    near: Floats
    far: Floats
    are_shares: bool


class HeldPaths(NamedTuple):
    """What a page with only a part of the network knows about the paths of its pairs.

    Attributes:
        totals: For each pair, its numbers of paths of length 2 and 3, and their total strength.
        links: The links on the strongest paths of every pair.
    """

    totals: list[tuple[int, int, float]]
    links: Ints


@dataclass(frozen=True, eq=False)
class PageRecord:
    """A prediction, and what its page adds to it for exploring.

    Attributes:
        prediction: The prediction itself.
        pairs: Every pair on the page, once, by falling score. A pair that is there only because
            it was tested has NaN for its score, and comes last.
        probabilities: The probability of each of those, with NaN for unknown; or None.
        listed: The indices in ``pairs`` of the ranked list, or of as much of it as the page holds.
        tested: The indices in ``pairs`` of the latest tests, or of all if the page has room.
        explored: The nodes whose best partners were looked for.
        partners: For each node that has them, the indices in ``pairs`` of its best partners.
        expected_links: The sum of the probabilities of the whole list, if it has any.
        can_calibrate: Whether the network has enough links for probabilities.
        path_factors: How the method weighs paths.
        held_paths: None if the page holds the whole network, and so can find every path itself.
        is_preview: Whether the page is the output of a notebook's cell.
    """

    prediction: PredictionRecord
    pairs: ScoredPairs
    probabilities: Floats | None
    listed: Ints
    tested: Ints
    explored: Ints
    partners: dict[int, list[int]]
    expected_links: float | None
    can_calibrate: bool
    path_factors: PathFactors
    held_paths: HeldPaths | None
    is_preview: bool
