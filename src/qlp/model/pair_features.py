"""``PairFeatures`` turns pairs of nodes into rows of numbers, for users' own classifiers."""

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
from qlp.random_streams import Stream, random_stream
from qlp.validation.splits import Split
from qlp.validation.tuning import TuningPlan

if TYPE_CHECKING:
    _Transformer = object
    _NotFitted = AttributeError
else:
    try:
        from sklearn.base import BaseEstimator, TransformerMixin
        from sklearn.exceptions import NotFittedError as _NotFitted

        class _Transformer(TransformerMixin, BaseEstimator):
            pass

    except ImportError:  # Without scikit-learn there are no pipelines, but all else works.
        _Transformer, _NotFitted = object, AttributeError

# These classical scores are cheap, have nothing to tune, and cover degrees and both path lengths.
_USUAL_METHODS = ("cn", "ra", "l3", "pa")
# As in the paper's cross-validation, a tenth of the links is hidden at a time.
_FOLDS = 10
# A judgement: a column is logarithmic down to this share of its median size, and linear below.
_RESOLUTION = 1e-3


class _NotFittedError(QlpError, _NotFitted):
    """It is caught both as qlp's error and as scikit-learn's ``NotFittedError``."""


class PairFeatures(_Transformer):
    """A scikit-learn transformer from rows of two nodes to walk amplitudes and classical scores.

    Each column is asinh(value / scale), with a scale learnt in ``fit``. That keeps order, sign
    and zero, and brings any score within reach of float32. An unknown node gives a row of zeros.

    A pair's own link would leak into its features. So if ``fit`` is given links of the network,
    every pair is assigned to one of ten folds, and is measured with that fold's links hidden.

    Args:
        network: A :class:`Network`, or anything that :func:`read_network` takes.
        methods: A column of scores for each. By default, those of ``cn``, ``ra``, ``l3`` and
            ``pa`` that suit the network. A parameter left out is tuned in ``fit``.
        phases: A column for the even and the odd amplitude of the normalised walk at each of
            these times, given as time × spectral radius. A bipartite or directed network gets
            only the odd amplitudes, because even walks join none of its pairs.
        seed: Decides the folds, and which links are held out for tuning.
        threads: How many threads to use; all cores by default.

    Attributes:
        scales_: After fitting, the scale of each column.
        n_features_in_: After fitting, the number of columns of the input, which is 2.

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
        """Tune the methods on the network, and learn each column's scale from the pairs.

        Args:
            X: Rows of two nodes: a list, an array, a tensor or a data frame.
            y: Ignored. It is there because pipelines pass it.

        Returns:
            The transformer itself.
        """
        self.fit_transform(X)
        return self

    def fit_transform(self, X: Any, y: Any = None) -> Floats:
        """Do the same as ``fit(X).transform(X)``, at half the cost.

        Args:
            X: Rows of two nodes: a list, an array, a tensor or a data frame.
            y: Ignored. It is there because pipelines pass it.

        Returns:
            A float32 array with a row for each pair.
        """
        self._given = read_network(self.network)
        network = self._network = doubled(self._given)
        plan = TuningPlan(check_count("seed", self.seed, least=0), self._execution())
        methods = self._chosen_methods(network)
        self._methods = [method.fit(network, plan).method for method in methods]
        parities = [Walk("odd")] if network.sides is not None else [Walk("even"), Walk("odd")]
        radius = parities[0].hamiltonian(network).radius
        self._walks = [each for walk in parities for each in at_phases(walk, radius, self.phases)]
        self._names = [f"{walk.parity}_{phase:g}" for walk in parities for phase in self.phases]
        self._names += map(str, methods)
        if not self._names:
            raise QlpError("There is no column to make. Give `methods` or `phases`.")

        ends = self._positions(X)
        self.n_features_in_ = ends.shape[1]
        self._hides_folds = bool(self._are_links(ends).any())
        values = self._values(ends)
        sizes = (np.abs(column[column != 0]) for column in values.T)
        self.scales_ = _RESOLUTION * np.array([np.median(s) if len(s) else 1.0 for s in sizes])
        return self._scaled(values)

    def transform(self, X: Any) -> Floats:
        """Compute the features of pairs. No row depends on the other rows.

        Args:
            X: Rows of two nodes: a list, an array, a tensor or a data frame.

        Returns:
            A float32 array with a row for each pair.

        Raises:
            QlpError: If the transformer is not fitted, or a row is not two nodes. The former is
                scikit-learn's ``NotFittedError`` too.
        """
        self._require_fit()
        return self._scaled(self._values(self._positions(X)))

    def get_feature_names_out(self, input_features: Any = None) -> NDArray[np.object_]:
        """Name the columns.

        Args:
            input_features: Ignored. It is there because pipelines pass it.

        Returns:
            An array with the name of each column.
        """
        self._require_fit()
        return np.array(self._names, dtype=object)

    def _require_fit(self) -> None:
        if not hasattr(self, "scales_"):
            raise _NotFittedError("These PairFeatures are not fitted yet. Call fit first.")

    def _execution(self) -> Execution:
        return Execution.of(None, threads=self.threads)

    def _chosen_methods(self, network: Network) -> list[BaseMethod]:
        if self.methods is not None:
            given = [self.methods] if isinstance(self.methods, str) else self.methods
            return list(map(as_method, given))
        usual = map(as_method, _USUAL_METHODS)
        return [method for method in usual if network.sides is None or not method.even_only]

    def _positions(self, X: Any) -> Ints:
        """The pairs as positions in the doubled network, with −1 for an unknown node.

        As scikit-learn expects, each row is a pair, whatever the table's shape or column names.
        """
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
        for layout, rows in self._layouts(ends):
            network, count = layout.network, len(rows)
            scorers = [
                method.moved_to(network, execution.runner).scorer(network, count)
                for method in self._methods
            ]
            if self._walks:
                hamiltonian = self._walks[0].hamiltonian(network)
                waves = [walk.wave(hamiltonian) for walk in self._walks]
                scorers.insert(0, block_scorer(hamiltonian, waves, squared=False))
            scores = [score_pairs(scorer, layout, ends[rows], execution) for scorer in scorers]
            values[rows] = np.concatenate(scores).T
        return values

    def _layouts(self, ends: Ints) -> Iterator[tuple[Layout, Ints]]:
        """For each fold, the network without that fold's links, and the rows to measure on it."""
        network, is_link = self._network, self._are_links(ends)
        usable = ends.min(axis=1) >= 0
        usable[usable] = is_link[usable] | are_candidates(network, ends[usable])
        # Fold −1 hides no link. A pair that is itself a link is never measured in it.
        folds = np.where(is_link | self._hides_folds, self._folds(ends), -1)
        links = network.links()
        for fold in np.unique(folds[usable]).tolist():
            hidden = links[self._folds(links) == fold]
            if len(hidden) < len(links):
                yield Split.hiding(network, hidden).layout, np.flatnonzero(usable & (folds == fold))

    def _folds(self, ends: Ints) -> Ints:
        """Each pair's fold, from a hash of its ends, so that links and other pairs fare alike."""
        random = random_stream(self.seed, Stream.PAIR_FEATURE_FOLDS)
        marks = random.integers(1 << 31, size=self._network.node_count)
        folds: Ints = (marks[ends[:, 0]] * marks[ends[:, 1]] >> 20) % _FOLDS
        return folds

    def _scaled(self, values: Floats) -> Floats:
        return np.asarray(np.arcsinh(values / self.scales_), dtype=np.float32)
