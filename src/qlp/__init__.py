"""Predict the missing links of a network with continuous-time quantum walks.

The names in ``__all__`` are the public interface. Submodules are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from qlp.errors import QlpError as QlpError
    from qlp.formats.read import read_network as read_network
    from qlp.network import Network as Network

__version__ = "1.0.0"

# Loaded on first use, so that `qlp --help` starts without SciPy or Numba.
_HOMES = {
    "Network": "qlp.network",
    "QlpError": "qlp.errors",
    "read_network": "qlp.formats.read",
}

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'qlp' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
