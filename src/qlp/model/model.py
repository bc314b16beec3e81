"""The model: a method fitted to a network, and all that can be asked of it."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from qlp.arrays import LANES, Floats
from qlp.atomic import PathLike
from qlp.engine.ranking.approximation import Question, approximated, check_approximate, identity_of
from qlp.engine.ranking.lookup import score_pairs
from qlp.engine.ranking.pairs import Pairs
from qlp.engine.running.execution import Execution
from qlp.engine.walks.scoring import Scorer
from qlp.errors import QlpError
from qlp.io.provenance import HoldsNetwork
from qlp.io.read import read_network
from qlp.methods.base import BaseMethod
from qlp.model.calibration import Calibration, calibrate, calibration_sample
from qlp.model.explanation.explaining import explain_pair, with_pair_open
from qlp.model.explanation.result import Explanation
from qlp.model.given_pairs import positions_of_pairs
from qlp.model.partners import best_partners
from qlp.model.predictions import Predictions
from qlp.model.probabilities import list_with_probabilities
from qlp.model.selection import Selection
from qlp.model.storage import write_model
from qlp.network import Network, are_candidates
from qlp.network.layout import Layout
from qlp.report.tables import notebook_html
from qlp.validation.tuning import Tuning, TuningPlan

_KEPT_SCORERS = 3


@dataclass(frozen=True, eq=False, repr=False)
class Model(HoldsNetwork):
    """A method fitted to a network. Get one from :func:`fit` or :func:`load`; it never changes.

    Attributes:
        network: The network that it was fitted to.
        seed: What decided the links that fitting and calibration hold out.
        tuning: What was tried and how well it did; None if nothing was tuned.
        notes: What fitting chose, in sentences.
    """

    network: Network
    seed: int
    tuning: Tuning | None
    notes: tuple[str, ...]
    _method: BaseMethod
    _asked: str  # the method as it was given, before tuning
    _approximate: bool | float = False
    # By whether they serve the top list alone. Those that were fitted are saved; any other is
    # made when first needed, and is the same.
    _fitted_calibrations: dict[bool, Calibration] = field(default_factory=dict)
    _path: str | None = None  # the file that it was loaded from
    _stored_partners: Pairs | None = None  # each node's best, if that file had them

    @property
    def method(self) -> str:
        """The method with all its parameters, as text that can be given again."""
        return str(self._method)

    def score(
        self,
        pairs: Any,
        *,
        unknown: Literal["error", "zero"] = "error",
        approximate: bool | float | None = None,
        threads: int | None = None,
        client: Any = None,
        checkpoint: PathLike | None = None,
        progress: bool = False,
    ) -> Floats:
        """A float64 array with one finite score for each of the pairs, in their order.

        A pair that is linked gets the method's formula too. One that no link could join (a node
        twice, or two of one side) scores 0.

        Args:
            pairs: Rows of two nodes, a data frame, a file, or an edge index of shape (2, M).
            unknown: Whether a node that the network lacks is an error, or makes its pair score 0.

        The other arguments are those of :func:`predict`.

        >>> import qlp
        >>> qlp.fit("example:karate", "cn").score([(2, 33), (33, 2), (0, 1)])
        array([6., 6., 7.])
        """
        if unknown not in ("error", "zero"):
            raise QlpError(f"`unknown` is 'error' or 'zero', not {unknown!r}.")
        approximate = check_approximate(approximate, self._approximate)
        ends, _ = positions_of_pairs(self.network, pairs, strict=True, unknown=unknown == "zero")
        known = np.flatnonzero((ends >= 0).all(axis=1) & (ends[:, 0] != ends[:, 1]))
        scores, ends = np.zeros(len(ends)), ends[known]
        execution = Execution.of(
            ("score", self.network, self._method, ends, self.seed, *identity_of(approximate)),
            threads=threads,
            client=client,
            checkpoint=checkpoint,
            progress=progress,
        )
        if len(ends):
            scorer, links = self._scorer(len(ends)), not are_candidates(self.network, ends).all()
            ends[:, 1] += self._layout.target_offset
            if approximate:
                question = Question.of_pairs(self._layout, ends)
                scorer, notes = self._approximated(scorer, question, approximate, execution)
                for note in notes:
                    execution.progress.say(note)
            scores[known] = score_pairs(scorer, self._layout, ends, execution, links=links)[0]
        return scores

    def predict(
        self,
        *,
        top: int | None = None,
        per_node: int | None = None,
        nodes: Iterable[Hashable] | None = None,
        node_list: Any = None,
        node_column: str | int | None = None,
        within: bool = False,
        pairs: Any = None,
        probability: bool = False,
        min_precision: float | None = None,
        missing_share: float | None = None,
        approximate: bool | float | None = None,
        threads: int | None = None,
        client: Any = None,
        checkpoint: PathLike | None = None,
        progress: bool = False,
    ) -> Predictions:
        """The likeliest missing links. The arguments are those of :func:`predict`."""
        selection = Selection.of(
            self.network, top, per_node, nodes, pairs, min_precision, node_list, node_column, within
        )
        selection = selection.with_probabilities(self.network, probability, missing_share)
        selection = replace(
            selection, approximate=check_approximate(approximate, self._approximate)
        )
        execution = Execution.of(
            selection.identity(self.network, self._method, self.seed),
            threads=threads,
            client=client,
            checkpoint=checkpoint,
            progress=progress,
        )
        return self._list(selection, execution)

    def explain(
        self,
        source: Hashable,
        target: Hashable,
        *,
        exact_rank: bool = False,
        threads: int | None = None,
        progress: bool = False,
    ) -> Explanation:
        """A pair's score and rank, and the paths that carry it, as from :func:`explain`."""
        execution = Execution.of(None, threads=threads, progress=progress)
        ends = self.network.index(source), self.network.index(target)
        network, notes = with_pair_open(self.network, *ends)
        model = self
        if network is not self.network:
            model = replace(self, network=network, notes=(*self.notes, *notes))
        return explain_pair(model, ends, exact_rank, execution)

    def with_labels(
        self, labels: Any, label_columns: str | Sequence[str | int] | None = None
    ) -> "Model":
        """The same model with other names for its nodes, as :func:`read_network` takes them."""
        network = read_network(self.network, labels=labels, label_columns=label_columns)
        return self if network is self.network else replace(self, network=network)

    def save(self, path: PathLike) -> None:
        """Write the model to one file, which :func:`load` and every later release can read."""
        write_model(self, path)

    def __repr__(self) -> str:
        size = f"{self.network.node_count:,} nodes, {self.network.link_count:,} links"
        return f"<Model: {self.method} on {size}>"

    def _repr_html_(self) -> str:
        return notebook_html([], [repr(self).strip("<>"), *self.notes])

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "_scorers"}

    # The members below serve the rest of this package.

    @cached_property
    def _layout(self) -> Layout:
        return Layout.of(self.network)

    @cached_property
    def _scorers(self) -> dict[int, Scorer]:
        return {}

    @cached_property
    def _calibrations(self) -> dict[bool, Calibration]:
        return dict(self._fitted_calibrations)

    def _scorer(self, columns: int | None = None) -> Scorer:
        """The scorer for a job of about ``columns`` columns (default: all), kept for the next."""
        count = self._layout.network.node_count
        if columns is not None and self._method.adapts_to_columns:
            count = min(count, max(LANES, columns))
        scorer = self._scorers.pop(count, None) or self._method.scorer(self._layout.network, count)
        self._scorers[count] = scorer
        for oldest in list(self._scorers)[:-_KEPT_SCORERS]:
            self._scorers.pop(oldest, None)
        return scorer

    def _approximated(
        self, exact: Scorer, question: Question, approximate: bool | float, execution: Execution
    ) -> tuple[Scorer, tuple[str, ...]]:
        """The scorer to use in place of the exact one, and what to say of it."""
        if (formula := self._method.formula(self._layout.network)) is None:
            note = f"Scored exactly: `approximate` has nothing to leave out of {self.method} here."
            return exact, () if self._method.uses_local_walks else (note,)
        scorer, note = approximated(
            formula, exact, self._layout, question, approximate, self.seed, execution
        )
        return scorer, (note,)

    def _calibration(self, for_top: bool, execution: Execution) -> Calibration:
        """Where start nodes are sampled, the top list has a calibration of its own."""
        known = self._calibrations
        if for_top not in known and not (False in known and known[False].sampled_nodes is None):
            sample = calibration_sample(self._layout, self._scorer(), self.seed)
            for_top &= sample is not None
            plan = TuningPlan(self.seed, execution)
            known[for_top] = calibrate(
                self._layout, self._method, self._scorer(), sample, plan, for_top=for_top
            )
        return known[for_top and True in known]

    def _partners(self, execution: Execution) -> Pairs:
        """The best partners of every node, kept for the next page and for the file."""
        if "_all_partners" not in vars(self):
            every = np.arange(self.network.node_count)
            found = self._stored_partners or best_partners(self, every, execution)
            vars(self)["_all_partners"] = found
        partners: Pairs = vars(self)["_all_partners"]
        return partners

    def _list(self, selection: Selection, execution: Execution) -> Predictions:
        scorer, notes = self._scorer(selection.columns), selection.notes
        if selection.approximate:
            question = selection.question(self._layout, scorer)
            scorer, more = self._approximated(scorer, question, selection.approximate, execution)
            notes += more
        elif type(self._method).formula is not BaseMethod.formula:
            execution = replace(execution, advice="`approximate` may be far quicker.")
        if selection.missing_share is None:
            pairs, probabilities = selection.pick(self._layout, scorer, execution), None
        else:
            pairs, probabilities, more = list_with_probabilities(
                selection,
                lambda some: some.pick(self._layout, scorer, execution),
                self._calibration(selection.is_top, execution),
            )
            notes += more
        length = len(pairs.scores)
        if selection.min_precision is None and not selection.per_node and length < selection.count:
            notes += (f"Pairs with any evidence under {self.method}: only {length:,}.",)
        return Predictions(self, selection, pairs, probabilities, notes)
