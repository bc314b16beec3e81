"""Predict the missing links of a network with continuous-time quantum walks.

The names in ``__all__`` are the public interface. Submodules are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from qlp.version import __version__ as __version__

if TYPE_CHECKING:
    from qlp.errors import QlpError as QlpError
    from qlp.evaluation.evaluating import evaluate as evaluate
    from qlp.evaluation.measurements import MethodResult as MethodResult
    from qlp.evaluation.result import Evaluation as Evaluation
    from qlp.io.read import PairFile as PairFile
    from qlp.io.read import read_network as read_network
    from qlp.methods.base import Method as Method
    from qlp.methods.catalog import get_method as get_method
    from qlp.methods.walk import Walk as Walk
    from qlp.model.describing import NetworkInfo as NetworkInfo
    from qlp.model.describing import info as info
    from qlp.model.explanation import Explanation as Explanation
    from qlp.model.fitting import explain as explain
    from qlp.model.fitting import fit as fit
    from qlp.model.fitting import load as load
    from qlp.model.fitting import predict as predict
    from qlp.model.links import Link as Link
    from qlp.model.model import Model as Model
    from qlp.model.pair_features import PairFeatures as PairFeatures
    from qlp.model.predictions import Predictions as Predictions
    from qlp.network import Network as Network
    from qlp.quantum.circuit import Circuit as Circuit
    from qlp.quantum.circuit import circuit as circuit
    from qlp.quantum.costs.result import Resources as Resources
    from qlp.quantum.resources import resources as resources
    from qlp.quantum.sampling import sample as sample
    from qlp.quantum.sampling import sweep_noise as sweep_noise
    from qlp.quantum.shots.result import NoiseSweep as NoiseSweep
    from qlp.quantum.shots.result import Samples as Samples
    from qlp.reproduction.reproducing import reproduce as reproduce
    from qlp.reproduction.result import Reproduction as Reproduction
    from qlp.validation.tuning import Tuning as Tuning

# The module that defines each public name. It is imported when the name is first used, so that
# `qlp --help` starts without SciPy or Numba. Type checkers read the imports above instead.
_HOMES = {
    "MethodResult": "qlp.evaluation.measurements",
    "Reproduction": "qlp.reproduction.result",
    "reproduce": "qlp.reproduction.reproducing",
    "Evaluation": "qlp.evaluation.result",
    "evaluate": "qlp.evaluation.evaluating",
    "Explanation": "qlp.model.explanation",
    "explain": "qlp.model.fitting",
    "Link": "qlp.model.links",
    "Method": "qlp.methods.base",
    "NetworkInfo": "qlp.model.describing",
    "Predictions": "qlp.model.predictions",
    "Tuning": "qlp.validation.tuning",
    "Walk": "qlp.methods.walk",
    "get_method": "qlp.methods.catalog",
    "info": "qlp.model.describing",
    "predict": "qlp.model.fitting",
    "Model": "qlp.model.model",
    "fit": "qlp.model.fitting",
    "load": "qlp.model.fitting",
    "PairFeatures": "qlp.model.pair_features",
    "Network": "qlp.network",
    "QlpError": "qlp.errors",
    "PairFile": "qlp.io.read",
    "read_network": "qlp.io.read",
    "Circuit": "qlp.quantum.circuit",
    "circuit": "qlp.quantum.circuit",
    "Resources": "qlp.quantum.costs.result",
    "resources": "qlp.quantum.resources",
    "Samples": "qlp.quantum.shots.result",
    "sample": "qlp.quantum.sampling",
    "NoiseSweep": "qlp.quantum.shots.result",
    "sweep_noise": "qlp.quantum.sampling",
}

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'qlp' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
