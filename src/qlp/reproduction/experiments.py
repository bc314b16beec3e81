"""This module runs the paper's experiments on one network, or on one screen of HuRI.

A screen is one of the nine experiments that make up HuRI, the human protein interactome. They come
in three assays of three screens each.
"""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

from qlp.engine.running.execution import Execution
from qlp.evaluation.evaluating import last_rank
from qlp.evaluation.experiment import Design, run_experiment
from qlp.methods.catalog import as_method
from qlp.model.describing import info
from qlp.reproduction.published import METHODS, PARAMETERS
from qlp.reproduction.sources import Source
from qlp.reproduction.store import Store
from qlp.validation.splits import Folds, Split, given_split
from qlp.validation.tuning import TuningPlan

PLAIN_WALKS = ("qlp-even", "qlp-odd")
TUNED_METHODS = ("nqlp-even", "nqlp-odd", "lo", *PLAIN_WALKS)
# As in the paper, a screen is judged over its top 500 pairs, and a network in ten folds.
SCREEN_RANKS = 500
_FOLDS = 10
# Tuning on a screen holds out half of its links, as the paper does.
_SCREEN_SHARE = 0.5


@dataclass(frozen=True)
class Measured:
    """Our figures for one network, as plain data.

    Attributes:
        statistics: The network's statistics, as :func:`qlp.info` gives them.
        tuned: For each method with a parameter, the value that tuning chose.
        results: Each method's metrics by its name, as in :meth:`qlp.Evaluation.to_dict`. On a
            network, the paper's seven methods have the published parameters. All others are tuned.
        untuned: On a network, the metrics of the plain walks at the published times, in one fold.
    """

    statistics: dict[str, Any]
    tuned: dict[str, float]
    results: dict[str, dict[str, Any]]
    untuned: dict[str, dict[str, Any]]


class Experiment:
    """Evaluates the methods on ten folds of a network, or on a screen against two others."""

    def __init__(self, source: Source, store: Store, seed: int, execution: Execution) -> None:
        self._source = source
        self._store = store
        self._execution = execution
        plan, rank = TuningPlan(seed, execution), last_rank(source.network)
        if source.other_screens:
            plan, rank = replace(plan, share=_SCREEN_SHARE, ranks=SCREEN_RANKS), SCREEN_RANKS
        self._design = Design(plan, k=rank, last_rank=rank)

    def run(self) -> Measured:
        """Measure whatever the store does not hold yet."""
        statistics = self._store.get("statistics", self._statistics)
        tuned = {name: self._tuned(name) for name in TUNED_METHODS}
        published = {}
        if not self._source.other_screens:
            even, odd, alpha = PARAMETERS[self._source.name]
            published = {"nqlp-even": even or tuned["nqlp-even"], "nqlp-odd": odd, "lo": alpha}
        values, methods, results = tuned | published, (*METHODS, *PLAIN_WALKS), {}
        with self._execution.progress.bar(self._source.name, len(methods)) as advance:
            for name in methods:
                results[name] = self._result(_setting(name, values.get(name)))
                advance(1)
        # At these times the plain walk is slow, and so far from the paper that one fold shows it.
        untuned = {
            name: self._result(_setting(name, published[f"n{name}"]), first_fold=True)
            for name in PLAIN_WALKS
            if published
        }
        return Measured(statistics, tuned, results, untuned)

    @cached_property
    def _splits(self) -> Folds | Sequence[Split]:
        network = self._source.network
        if not self._source.other_screens:
            return Folds(network, _FOLDS, self._design.tuning.seed)
        pairs = [
            (screen.nodes[i], screen.nodes[j])
            for screen in self._source.other_screens
            for i, j in screen.links().tolist()
        ]
        return [given_split(network, pairs, "The other screens", skip_known=True)]

    def _statistics(self) -> dict[str, Any]:
        seed, threads = self._design.tuning.seed, self._execution.runner.width
        return info(self._source.network, seed=seed, threads=threads).to_dict()

    def _tuned(self, name: str) -> float:
        def tune() -> Any:
            training = next(iter(self._splits)).training
            method = as_method(name).fit(training, self._design.tuning).method
            return getattr(method, method.parameters[0])

        return float(self._store.get(f"tuning of {name}", tune))

    def _result(self, setting: str, first_fold: bool = False) -> dict[str, Any]:
        def measure() -> dict[str, Any]:
            splits = [next(iter(self._splits))] if first_fold else self._splits
            found = run_experiment(self._source.network, splits, [as_method(setting)], self._design)
            return asdict(found.methods[0])

        return dict(self._store.get(f"first fold of {setting}" if first_fold else setting, measure))


def _setting(name: str, value: float | None) -> str:
    """Spell a method with the value of its parameter, such as ``lo:alpha=0.02``."""
    return name if value is None else f"{name}:{as_method(name).parameters[0]}={value}"
