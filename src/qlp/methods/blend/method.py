"""This module holds the method ``blend`` itself, before and after training."""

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
from qlp.methods.blend.adaptation import adapt_to_network
from qlp.methods.blend.check import Check
from qlp.methods.blend.extractor import final_extractor
from qlp.methods.blend.feature_table import FeatureFlags
from qlp.methods.blend.prior import shipped_prior
from qlp.methods.blend.ranker import Rankers
from qlp.methods.blend.scorer import BlendScorer, ShortlistScores
from qlp.methods.blend.shapley import group_contributions
from qlp.network import Network
from qlp.network.layout import Layout
from qlp.validation.tuning import LEAST_LINKS, TuningPlan


@dataclass(frozen=True)
class Blend(BaseMethod):
    """A pretrained ranker over walk amplitudes and classical scores, fine-tuned on the network.

    Fitting compares it with the tuned walk on links that it was not trained on, and gives that
    walk instead where the walk does better, or nearly as well.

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
        rankers, flags = Rankers.from_arrays(arrays), FeatureFlags(*arrays["recipe"].tolist())
        scores = ShortlistScores.from_arrays(arrays)
        return TrainedBlend(rankers, flags, scores, arrays["digest"].tobytes())

    def _tuned(self, network: Network, plan: TuningPlan) -> Fit:
        return fit_from_prior(shipped_prior(), network, plan)


@dataclass(frozen=True, eq=False)
class TrainedBlend(Blend):
    """Trained rankers, with the scores that they gave to the shortlist of one network.

    Attributes:
        rankers: The rankers of the shortlist and of all other pairs.
        flags: Which of the costly features the rankers were trained with.
        scores: The scores of the shortlist.
        digest: The digest of the network that ``scores`` belongs to.
    """

    rankers: Rankers = field(repr=False)
    flags: FeatureFlags
    scores: ShortlistScores = field(repr=False)
    digest: bytes = field(repr=False)

    @property
    def uses_local_walks(self) -> bool:
        return self.flags.local

    @classmethod
    def of(
        cls, network: Network, rankers: Rankers, flags: FeatureFlags, execution: Execution
    ) -> "TrainedBlend":
        """Compute the features of a network that is in its layout, and score its shortlist."""
        extractor = final_extractor(network, flags, execution)
        scores = ShortlistScores.of(network, extractor, rankers.listed, execution.runner)
        return cls(rankers, flags, scores, _digest(network))

    def scorer(self, network: Network, columns: int | None = None) -> BlendScorer:
        # No threads are given here, so another network's features are computed on a single one. A
        # caller that has more calls ``moved_to`` first.
        scores = self.moved_to(network, ThreadRunner(1)).scores
        return BlendScorer(network, scores, self.rankers.distant)

    def moved_to(self, network: Network, runner: Runner) -> "TrainedBlend":
        if _digest(network) == self.digest:
            return self
        return self.of(network, self.rankers, self.flags, Execution(runner))

    def feature_contributions(
        self, network: Network, source: int, target: int, execution: Execution
    ) -> dict[str, float]:
        # A model keeps the scores of the shortlist but not its features, so they are found again.
        layout = Layout.of(network)
        extractor = final_extractor(layout.network, self.flags, execution)
        return group_contributions(self.rankers, extractor, *layout.position[[[source], [target]]])

    def trained_arrays(self) -> dict[str, NDArray[Any]]:
        own = {"recipe": np.array(self.flags), "digest": np.frombuffer(self.digest, np.uint8)}
        return own | self.rankers.arrays() | self.scores.arrays()

    def _tuned(self, network: Network, plan: TuningPlan) -> Fit:
        return Fit(self)


def _digest(network: Network) -> bytes:
    adjacency = network.adjacency
    parts = adjacency.indptr.astype("<i4"), adjacency.indices.astype("<i4")
    return hashlib.sha256(b"".join(part.tobytes() for part in parts)).digest()


def fit_from_prior(prior: Rankers, network: Network, plan: TuningPlan) -> Fit:
    """Adapt a prior to the network, and return the tuned walk instead if that proves better."""
    layout, execution = Layout.of(network), plan.execution
    flags = FeatureFlags.of(layout.network)
    if network.link_count < LEAST_LINKS:
        note = (
            f"The network is too small to learn from (under {LEAST_LINKS} links): blend ranks by "
            "its prior, which was trained on other networks."
        )
        return Fit(TrainedBlend.of(layout.network, prior, flags, execution), notes=(note,))
    check = Check.of(network, flags, plan)
    rankers, checked, notes = adapt_to_network(prior, layout.network, flags, check, plan)
    if flags.local:
        notes.append(
            "On a network this large, blend's walks are local: it leaves out the longest times and "
            "the costliest features, and pairs beyond the shortlist rank below those on it."
        )
    if check is not None:
        comparison = check.compare(checked)
        if comparison.walk_wins:
            # The result is the walk in every respect, so it is saved and explained as one.
            return Fit(check.walk.method, notes=(comparison.note, *check.walk.notes))
        notes.append(comparison.note)
    del check  # Its features take as much memory as the final ones.
    return Fit(TrainedBlend.of(layout.network, rankers, flags, execution), notes=tuple(notes))
