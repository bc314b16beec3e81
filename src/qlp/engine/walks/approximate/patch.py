"""The former home of these names."""

from qlp.engine.walks.approximate.push import WORK_SECONDS
from qlp.engine.walks.approximate.push import ReorderedHamiltonian as Terrain

__all__ = ["WORK_SECONDS", "Terrain"]
