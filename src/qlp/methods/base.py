"""What a method is: the protocol for a user's own, and the base class of the built-in ones.

A built-in method is used in two steps. ``fit`` sets the parameters that were left out, and returns
another method. That method's ``scorer`` then gives the object that scores the pairs of a network.
"""

import dataclasses
import inspect
import math
import numbers
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple, Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from qlp.arrays import Floats, Ints
from qlp.engine.running.execution import Execution
from qlp.engine.running.runners import Runner
from qlp.engine.walks.scoring import Scorer
from qlp.engine.walks.spectral import Formula
from qlp.errors import QlpError
from qlp.methods.dense import FunctionScorer
from qlp.methods.path_weights import PathWeights
from qlp.network import Network
from qlp.network.direction import doubled, is_directed
from qlp.network.layout import Layout
from qlp.validation.tuning import LEAST_LINKS, Tuning, TuningPlan, tune


@runtime_checkable
class Method(Protocol):
    """Any object with ``prepare`` is a method. A ``name`` attribute labels it in results.

    >>> import qlp
    >>> class TwoSteps:
    ...     name = "two-steps"
    ...     def prepare(self, network):
    ...         matrix = network.adjacency
    ...         return lambda columns: matrix @ matrix[:, columns]
    >>> qlp.predict("example:karate", TwoSteps(), top=1)[0]
    Link(source=2, target=33, score=6.0)
    """

    def prepare(self, network: Network) -> Callable[[Ints], Floats]:
        """Get ready to score the pairs of a network.

        Args:
            network: The network, whose nodes may be in any order. A directed network arrives as a
                bipartite one, with an outgoing copy of each node on the first side and an incoming
                copy on the second.

        Returns:
            A function from positions in ``network.nodes`` to their scores against every node, as
            a dense or sparse array of shape (nodes, len(positions)). It may be called from several
            threads. Scores must be finite and symmetric. Higher is likelier, and 0 means no
            evidence.
        """


class Fit(NamedTuple):
    """The result of fitting a method.

    Attributes:
        method: The method with every parameter set.
        tuning: What tuning tried, if it chose a setting.
        notes: What to tell the user, in sentences.
    """

    method: "BaseMethod"
    tuning: Tuning | None = None
    notes: tuple[str, ...] = ()


class ScoreCurve(NamedTuple):
    """A pair's score at each of a range of times, and the time that the method uses."""

    times: Floats
    scores: Floats
    time: float


class BaseMethod(ABC):
    """The base of the built-in methods, which are frozen dataclasses of their parameters.

    A subclass needs only a ``name`` and a ``scorer``; the rest have defaults. ``str`` gives the
    text that ``get_method`` turns back into the method.

    Attributes:
        parameters: The fields that may follow the name, as in ``name:key=value``.
        adapts_to_columns: Whether the scorer depends on the number of columns that a job needs.
    """

    parameters: tuple[str, ...] = ()
    adapts_to_columns = False

    @classmethod
    def from_name(cls, name: str) -> "BaseMethod":
        """The method with no parameter set. A class that has several names overrides this."""
        return cls()

    @property
    @abstractmethod
    def name(self) -> str:
        """The name, without parameters."""

    @property
    def identity(self) -> str:
        """The text by which a checkpoint knows the method, in this release and in later ones."""
        return str(self)

    @property
    def even_only(self) -> bool:
        """Whether only paths of even length count, which never cross a bipartite network."""
        return False

    @property
    def takes_weights(self) -> bool:
        """Whether the method has a form for weighted networks."""
        return True

    @abstractmethod
    def scorer(self, network: Network, columns: int | None = None) -> Scorer:
        """The scorer of a fitted method, for a job of about ``columns`` columns (default: all).

        A directed network arrives doubled: see ``network/direction.py``.
        """

    def moved_to(self, network: Network, runner: Runner) -> "BaseMethod":
        """The same fitted method, made ready to score another network on the given runner.

        Only a method that keeps scores from its training, such as blend, has anything to do.
        """
        return self

    def formula(self, network: Network) -> Formula | None:
        """The scores as a function of a matrix, if they are one. ``approximate`` needs this."""
        return None

    @property
    def uses_local_walks(self) -> bool:
        """Whether the method was trained with approximate, local walks of its own."""
        return False

    def fit(self, network: Network, plan: TuningPlan) -> Fit:
        """Check that the method suits the network, and tune what was left out on its links."""
        self.check(network)
        return self._tuned(network, plan)

    def _tuned(self, network: Network, plan: TuningPlan) -> Fit:
        """A method with parameters overrides this, and as a rule calls ``choose``."""
        return Fit(self)

    def trained_arrays(self) -> dict[str, NDArray[Any]]:
        """What a model file must hold of the fitted method, besides its text."""
        return {}

    def with_trained_arrays(self, arrays: Mapping[str, NDArray[Any]]) -> "BaseMethod":
        """Restore the fitted method whose ``trained_arrays`` these are."""
        return self

    def check(self, network: Network) -> None:
        """Refuse a network on which the method means nothing."""
        if network.weighted and not self.takes_weights:
            raise QlpError(
                f"{self.name} has no weighted form. Leave out `weighted`, or choose another method."
            )
        if self.even_only and is_directed(network):
            raise QlpError(
                f"{self.name} has no directed form: it counts paths of even length, and a link "
                "runs from a source to a target. Use nqlp-odd, lo or l3, or leave out `directed`."
            )
        if network.sides is not None and self.even_only:
            raise QlpError(
                f"{self.name} has nothing to offer on a bipartite network: it counts paths of even "
                "length, which end on the side where they start. Use nqlp-odd, lo or l3."
            )

    # The next five methods are what an explanation asks of a fitted method. As in ``scorer``, a
    # directed network arrives doubled, and positions are those of the doubled network.

    def path_weights(self, network: Network) -> PathWeights:
        """How the method weighs paths. By default, those through nodes of low degree come first."""
        inverse_degrees = 1 / np.maximum(np.diff(network.adjacency.indptr), 1)
        return PathWeights(network, {2: 1, 3: 1}, inverse_degrees, are_contributions=False)

    def path_contributions(
        self, weights: PathWeights, paths: Mapping[int, Ints]
    ) -> dict[int, Floats] | None:
        """What each path adds to one pair's score, or to its amplitude if it has one.

        Only a method in which a path's worth depends on the pair's other paths overrides this.

        Args:
            weights: The result of ``path_weights``.
            paths: All of the pair's paths of length 2 and of length 3, by length.

        Returns:
            A value for each path of each length that the method counts, or None if the score is
            not a sum over paths.
        """
        if not weights.are_contributions:
            return None
        return {length: weights.of(paths[length]) for length in weights.by_length}

    def amplitude(self, network: Network, source: int, target: int) -> float | None:
        """The signed amplitude of a pair, if its score comes from the square of one."""
        return None

    def score_curve(self, network: Network, source: int, target: int) -> ScoreCurve | None:
        """How a pair's score changes with time, if the method has a time."""
        return None

    def feature_contributions(
        self, network: Network, source: int, target: int, execution: Execution
    ) -> dict[str, float]:
        """For a learned method, what each group of features adds to a pair's log-odds."""
        return {}

    def prepare(self, network: Network) -> Callable[[Ints], Floats]:
        """Tune what was left out, with seed 0, and get ready to score the pairs of a network.

        Args:
            network: The network to score.

        Returns:
            A function from positions in ``network.nodes`` to their scores against every node, as
            an array of shape (nodes, len(positions)). A pair that is no candidate scores 0. In a
            directed network, the columns are sources and the rows are targets.
        """
        # A model scores the network in its layout, and random draws depend on that order.
        fitted, layout = self.fit(doubled(network), TuningPlan()).method, Layout.of(network)
        first_row = network.node_count if network.directed else 0
        return partial(_columns_in_given_order, fitted.scorer(layout.network), layout, first_row)

    def __str__(self) -> str:
        values = {key: getattr(self, key) for key in self.parameters}
        defaults = {key: getattr(type(self), key) for key in self.parameters}
        given = [f"{key}={value}" for key, value in values.items() if value != defaults[key]]
        return f"{self.name}:{','.join(given)}" if given else self.name


@dataclasses.dataclass(frozen=True)
class OwnMethod(BaseMethod):
    """A user's method, behind the interface of the built-in ones."""

    method: Method

    @property
    def name(self) -> str:
        return str(getattr(self.method, "name", type(self.method).__name__))

    @property
    def identity(self) -> str:
        """The name and the constructor's plain arguments, without anything cached since."""
        keys = inspect.signature(type(self.method).__init__).parameters
        values = {key: getattr(self.method, key, None) for key in keys}
        plain = [f"{k}={v}" for k, v in values.items() if isinstance(v, str | numbers.Number)]
        return f"{self.name}({', '.join(plain)})"

    def scorer(self, network: Network, columns: int | None = None) -> Scorer:
        return FunctionScorer(network, self.method.prepare(network), self.name)

    def trained_arrays(self) -> dict[str, NDArray[Any]]:
        raise QlpError(
            f"A model of {self.name}, a method of your own, cannot be saved: a model file holds "
            "no code. Keep the code, and fit it again when you need it."
        )


def _columns_in_given_order(
    scorer: Scorer, layout: Layout, first_row: int, columns: Ints
) -> Floats:
    """Score columns by their positions in the given network, though the scorer has the layout's."""
    return scorer(layout.position[columns])[layout.position[first_row:]]


def choose(
    network: Network,
    settings: Sequence[BaseMethod],
    make_scorer: Callable[[Network], Scorer],
    default: BaseMethod,
    plan: TuningPlan,
) -> Fit:
    """Fit by choosing the setting that best finds held-out links.

    Args:
        network: The network to tune on.
        settings: The method with each of the values to try.
        make_scorer: Makes, for a training network, a scorer with one output for each setting.
        default: The setting to use if the network is too small, or if none finds a link.
        plan: What to hide, and how to run.
    """
    tuning = tune(network, [str(setting) for setting in settings], make_scorer, plan)
    if tuning is not None:
        return Fit(settings[tuning.best], tuning, (str(tuning),))
    if network.link_count < LEAST_LINKS:
        reason = f"The network is too small to tune on (under {LEAST_LINKS} links)"
    else:
        reason = "No setting found any held-out link"
    return Fit(default, None, (f"{reason}: using the default, {default}.",))


def set_positive(method: Any, key: str) -> None:
    """Check that a method's parameter is None or finite and positive, and make it a float."""
    value = getattr(method, key)
    if value is None:
        return
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not (is_number and math.isfinite(value) and float(value) > 0):
        raise QlpError(f"{method.name}: {key} must be a finite, positive number, not {value!r}.")
    object.__setattr__(method, key, float(value))


def two_digits(value: float) -> float:
    """Round to two significant digits, so that a tuned value is easy to quote and to type."""
    return float(f"{value:.2g}")
