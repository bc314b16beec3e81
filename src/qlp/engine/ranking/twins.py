"""The former home of these names."""

from qlp.engine.ranking.pruning import needed_rows, surplus_twins

__all__ = ["needed_rows", "surplus_twins"]
