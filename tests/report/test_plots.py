from itertools import pairwise

import pytest

from qlp.report.evaluation_plots import Line, Panel, plot_agreement, plot_panels


def assert_ticks_are_apart(figure):
    figure.draw_without_rendering()
    for axes in figure.axes:
        low, high = axes.get_xlim()
        shown = [text for text in axes.get_xticklabels() if low <= text.get_position()[0] <= high]
        boxes = [text.get_window_extent() for text in shown]
        assert len(boxes) >= 3
        assert min(b.x0 - a.x1 for a, b in pairwise(boxes)) > boxes[0].height / 2


@pytest.mark.parametrize(
    "span",
    [(0.017, 0.0285), (0.638, 0.839), (0.005, 0.081), (0.005, 0.575), (1e-4, 0.6), (0.988, 0.995)],
)
def test_the_ticks_of_published_against_measured_do_not_collide(span):
    points = {"Hamsterster": [(value, value) for value in span]}
    assert_ticks_are_apart(plot_agreement({"AUC-PR": points, "AUC-ROC": points}))


@pytest.mark.parametrize("last", [1_663, 17_500, 200_000])
def test_the_ticks_of_ranks_do_not_collide(last):
    line = Line("ra", 0, {"x": [1, last], "mean": [1, 0], "std": [0, 0]})
    assert_ticks_are_apart(plot_panels([Panel("A", "Rank", "Precision", [line])] * 3))
