"""Figures can be pickled, so that they can be cached or returned from another process."""

import pickle

import pytest

import qlp

KARATE, WALK = "example:karate", "nqlp-odd:time=1"
FIGURES = {
    "explain": lambda: qlp.explain(KARATE, 0, 33, WALK).plot(),
    "evaluate": lambda: qlp.evaluate(KARATE, ["ra", "nqlp-odd"], folds=2).plot(),
    "sample": lambda: qlp.sample(KARATE, WALK, shots=1000).plot(),
    "resources": lambda: qlp.resources(KARATE, WALK).plot(),
    "circuit": lambda: qlp.circuit([(0, 1), (1, 2), (2, 3)], WALK, node=0).draw(),
}


@pytest.mark.parametrize("name", FIGURES)
def test_a_figure_still_shows_after_pickling(name):
    figure = FIGURES[name]()
    copy = pickle.loads(pickle.dumps(figure))
    assert len(copy.axes) == len(figure.axes)
    assert copy._repr_png_().startswith(b"\x89PNG")
