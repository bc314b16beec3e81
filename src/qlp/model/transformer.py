"""Pairs of nodes as rows of numbers, for people who train their own models."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from qlp.arrays import Floats, Ints
from qlp.engine.ranking.lookup import score_pairs
from qlp.engine.ranking.pairs import pair_keys
from qlp.engine.running.execution import Execution
from qlp.engine.walks.spectral import block_scorer
from qlp.errors import QlpError, check_count
from qlp.io.read import read_network
from qlp.io.readers.tensors import as_array
from qlp.methods.base import BaseMethod, Method
from qlp.methods.catalog import as_method
from qlp.methods.walk import Walk, at_phases
from qlp.model.given_pairs import positions_of_pairs
from qlp.network import Network, are_candidates
from qlp.network.direction import as_targets, doubled
from qlp.network.layout import Layout
from qlp.validation.splits import Split
from qlp.validation.tuning import TuningPlan

if TYPE_CHECKING:
    _Transformer = object
else:
    try:
        from sklearn.base import BaseEstimator, TransformerMixin

        class _Transformer(TransformerMixin, BaseEstimator):
            pass

    except ImportError:  # Then there is no pipeline to fit in, and the rest works.
        _Transformer = object

_USUAL_METHODS = ("cn", "ra", "l3", "pa")
_FOLDS = 10
# A column is logarithmic down to this share of its typical size, and linear below.
_RESOLUTION = 1e-3


class PairFeatures(_Transformer):
    """A scikit-learn transformer from rows of two nodes to walk amplitudes and classical scores.

    Each column is asinh(value / scale), with a scale learnt in ``fit``. That keeps order, sign
    and zero, and brings any score within reach of float32. An unknown node gives a row of zeros.

    A link would give itself away to a walk. So if ``fit`` sees links of the network, every pair is
    assigned to one of ten folds, and is always measured with that fold's links hidden.

    Args:
        network: A :class:`Network`, or anything that :func:`read_network` takes.
        methods: A column of scores for each. By default, those of ``cn``, ``ra``, ``l3`` and
            ``pa`` that suit the network. A parameter left out is tuned in ``fit``.
        phases: A column for the even and the odd amplitude of the normalised walk at each of
            these times, given as time × spectral radius. Where even walks join no pair, the odd.
        seed: Decides the folds, and which links tuning holds out.
        threads: How many threads to use; all cores by default.

    >>> features = PairFeatures("example:karate", methods=["ra"], phases=[2])
    >>> features.fit_transform([(2, 33), (0, 9), (4, 25)]).shape
    (3, 3)
    >>> features.get_feature_names_out().tolist()
    ['even_2', 'odd_2', 'ra']
    """

    def __init__(
        self,
        network: Any,
        *,
        methods: Sequence[str | Method] | None = None,
        phases: Sequence[float] = (0.1, 2, 4, 6, 9, 13),
        seed: int = 0,
        threads: int | None = None,
    ) -> None:
        self.network = network
        self.methods = methods
        self.phases = phases
        self.seed = seed
        self.threads = threads

    def fit(self, X: Any, y: Any = None) -> "PairFeatures":
        """Tune the methods on the network, and learn each column's scale from the pairs."""
        self.fit_transform(X)
        return self

    def fit_transform(self, X: Any, y: Any = None) -> Floats:
        """The same as ``fit(X).transform(X)``, at half the cost."""
        self._given = read_network(self.network)
        network = self._network = doubled(self._given)
        plan = TuningPlan(check_count("seed", self.seed, least=0), self._execution())
        methods = self._suitable(network)
        self._methods = [method.fit(network, plan).method for method in methods]
        parities = [Walk("odd")] if network.sides is not None else [Walk("even"), Walk("odd")]
        radius = parities[0].hamiltonian(network).radius
        self._walks = [each for walk in parities for each in at_phases(walk, radius, self.phases)]
        self._names = [f"{walk.parity}_{phase:g}" for walk in parities for phase in self.phases]
        self._names += map(str, methods)
        if not self._names:
            raise QlpError("There is no column to make. Give `methods` or `phases`.")

        ends = self._positions(X)
        self._hides = bool(self._are_links(ends).any())
        values = self._values(ends)
        sizes = (np.abs(column[column != 0]) for column in values.T)
        self.scales_ = _RESOLUTION * np.array([np.median(s) if len(s) else 1.0 for s in sizes])
        return self._scaled(values)

    def transform(self, X: Any) -> Floats:
        """A float32 row for each pair. No row depends on the others."""
        self._require_fit()
        return self._scaled(self._values(self._positions(X)))

    def get_feature_names_out(self, input_features: Any = None) -> NDArray[np.object_]:
        """The name of each column."""
        self._require_fit()
        return np.array(self._names, dtype=object)

    def _require_fit(self) -> None:
        if not hasattr(self, "scales_"):
            raise QlpError("These PairFeatures are not fitted yet. Call fit first.")

    def _execution(self) -> Execution:
        return Execution.of(None, threads=self.threads)

    def _suitable(self, network: Network) -> list[BaseMethod]:
        if self.methods is not None:
            given = [self.methods] if isinstance(self.methods, str) else self.methods
            return list(map(as_method, given))
        usual = map(as_method, _USUAL_METHODS)
        return [method for method in usual if network.sides is None or not method.even_only]

    def _positions(self, X: Any) -> Ints:
        """Here a table always has a pair in each row, whatever its shape or its column names."""
        rows = X.to_numpy() if hasattr(X, "to_numpy") and hasattr(X, "columns") else as_array(X)
        rows = [tuple(row) for row in (rows.tolist() if hasattr(rows, "tolist") else rows)]
        if any(len(row) != 2 for row in rows):
            raise QlpError("Each row must be two nodes. Transpose an edge index first.")
        ends, _ = positions_of_pairs(self._given, rows, strict=True, unknown=True)
        ends[:, 1] = np.where(ends[:, 1] < 0, -1, as_targets(self._network, ends[:, 1]))
        return ends

    def _are_links(self, ends: Ints) -> NDArray[np.bool_]:
        keys = pair_keys(*self._network.links().T)
        return np.isin(pair_keys(*ends.T), keys) & (ends >= 0).all(axis=1)

    def _values(self, ends: Ints) -> Floats:
        values, execution = np.zeros((len(ends), len(self._names))), self._execution()
        for layout, rows in self._views(ends):
            network, count = layout.network, len(rows)
            scorers = [method.scorer(network, count) for method in self._methods]
            if self._walks:
                hamiltonian = self._walks[0].hamiltonian(network)
                waves = [walk.wave(hamiltonian) for walk in self._walks]
                scorers.insert(0, block_scorer(hamiltonian, waves, squared=False))
            scores = [score_pairs(scorer, layout, ends[rows], execution) for scorer in scorers]
            values[rows] = np.concatenate(scores).T
        return values

    def _views(self, ends: Ints) -> Iterator[tuple[Layout, Ints]]:
        """Each network on which some rows are measured, and those rows."""
        network, is_link = self._network, self._are_links(ends)
        usable = ends.min(axis=1) >= 0
        usable[usable] = is_link[usable] | are_candidates(network, ends[usable])
        folds = np.where(is_link | self._hides, self._folds(ends), -1)
        links = network.links()
        for fold in np.unique(folds[usable]).tolist():
            hidden = links[self._folds(links) == fold]
            if len(hidden) < len(links):
                yield Split.hiding(network, hidden).layout, np.flatnonzero(usable & (folds == fold))

    def _folds(self, ends: Ints) -> Ints:
        """A hash of each pair, so that links and other pairs are dealt alike."""
        marks = np.random.default_rng([self.seed, 9]).integers(
            1 << 31, size=self._network.node_count
        )
        folds: Ints = (marks[ends[:, 0]] * marks[ends[:, 1]] >> 20) % _FOLDS
        return folds

    def _scaled(self, values: Floats) -> Floats:
        return np.asarray(np.arcsinh(values / self.scales_), dtype=np.float32)
