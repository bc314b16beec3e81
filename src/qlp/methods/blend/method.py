"""The method as users meet it, before and after training."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qlp.engine.running.execution import Execution
from qlp.engine.running.runners import Runner, ThreadRunner
from qlp.engine.walks.scoring import Scorer
from qlp.methods.base import BaseMethod, Fit
from qlp.methods.blend.examples import PARTS, Lessons, lessons_of
from qlp.methods.blend.features import Evidence
from qlp.methods.blend.prior import adapt, shipped_prior
from qlp.methods.blend.ranker import Rankers
from qlp.methods.blend.recipe import Recipe
from qlp.methods.blend.scorer import BlendScorer, Table
from qlp.network import Network
from qlp.network.layout import Layout
from qlp.validation.tuning import LEAST_LINKS, TuningPlan


@dataclass(frozen=True)
class Blend(BaseMethod):
    """A ranker over walk amplitudes and classical scores: a prior, adapted to the network.

    >>> import qlp
    >>> qlp.predict("example:les-miserables", "blend", top=1).method
    'blend'
    """

    @property
    def name(self) -> str:
        return "blend"

    def scorer(self, network: Network, columns: int | None = None) -> Scorer:
        raise AssertionError("fitting turns blend into a trained one")

    def with_trained_arrays(self, arrays: Mapping[str, NDArray[Any]]) -> "TrainedBlend":
        rankers, recipe = Rankers.from_arrays(arrays), Recipe(*arrays["recipe"].tolist())
        return TrainedBlend(rankers, recipe, Table.from_arrays(arrays), arrays["digest"].tobytes())

    def _tuned(self, network: Network, plan: TuningPlan) -> Fit:
        network = Layout.of(network).network
        rankers, lessons = shipped_prior(), None
        if network.link_count >= LEAST_LINKS:
            lessons = lessons_of(network, plan.seed, plan.execution)
            random = np.random.default_rng([plan.seed, 9])
            rankers = adapt(rankers, lessons, network.link_count, random, plan.execution.runner)
        notes = _notes(lessons, Recipe.of(network))
        return Fit(TrainedBlend.of(network, rankers, plan.execution), notes=notes)


@dataclass(frozen=True, eq=False)
class TrainedBlend(Blend):
    """Scores the network that it was fitted to at once, and any other after a survey of its own.

    Attributes:
        digest: Of the network that ``table`` belongs to.
    """

    rankers: Rankers = field(repr=False)
    recipe: Recipe
    table: Table = field(repr=False)
    digest: bytes = field(repr=False)

    @property
    def uses_local_walks(self) -> bool:
        return self.recipe.local

    @classmethod
    def of(
        cls, network: Network, rankers: Rankers, execution: Execution, recipe: Recipe | None = None
    ) -> "TrainedBlend":
        """Survey a network in its layout, and score its shortlist."""
        recipe = recipe or Recipe.of(network)
        table = Table.of(
            network, evidence_of(network, recipe, execution), rankers.listed, execution.runner
        )
        return cls(rankers, recipe, table, _digest(network))

    def scorer(self, network: Network, columns: int | None = None) -> BlendScorer:
        table = self.moved_to(network, ThreadRunner()).table
        return BlendScorer(network, table, self.rankers.distant)

    def moved_to(self, network: Network, runner: Runner) -> "TrainedBlend":
        if _digest(network) == self.digest:
            return self
        return self.of(network, self.rankers, Execution(runner), self.recipe)

    def trained_arrays(self) -> dict[str, NDArray[Any]]:
        own = {"recipe": np.array(self.recipe), "digest": np.frombuffer(self.digest, np.uint8)}
        return own | self.rankers.arrays() | self.table.arrays()

    def _tuned(self, network: Network, plan: TuningPlan) -> Fit:
        return Fit(self)


def evidence_of(network: Network, recipe: Recipe, execution: Execution) -> Evidence:
    """The evidence that scores rest on. No seed moves it, so an explanation can find it again."""
    return Evidence(network, recipe, np.random.default_rng(0), execution)


def _digest(network: Network) -> bytes:
    adjacency = network.adjacency
    parts = adjacency.indptr.astype("<i4"), adjacency.indices.astype("<i4")
    return hashlib.sha256(b"".join(part.tobytes() for part in parts)).digest()


def _notes(lessons: Lessons | None, recipe: Recipe) -> tuple[str, ...]:
    if lessons is None:
        return (
            f"The network is too small to learn from (under {LEAST_LINKS} links): blend ranks by "
            "its prior, which was trained on other networks.",
        )
    hold_outs = "1 hold-out" if lessons.hold_outs == 1 else f"{lessons.hold_outs} hold-outs"
    kind = "by date" if lessons.by_date else f"of a random {1 / PARTS:.0%}"
    summary = (
        f"Adapted blend's prior to {lessons.links:,} hidden links, from {hold_outs} {kind}, "
        f"with {len(lessons.listed.names)} features."
    )
    if not recipe.local:
        return (summary,)
    return summary, (
        "On a network this large, blend's walks are local: it leaves out the longest times and "
        "the costliest features, and pairs beyond the shortlist rank below those on it."
    )
