"""The number of threads that a user gives holds for all the work that follows from it."""

import os
from concurrent.futures import ThreadPoolExecutor

import pytest

import qlp

KARATE = "example:karate"


@pytest.fixture
def widths(monkeypatch):
    """The width of every pool of threads that is started, on a machine with three cores."""
    seen, start = set(), ThreadPoolExecutor.__init__

    def recording(pool, max_workers=None, *arguments, **options):
        seen.add(max_workers)
        start(pool, max_workers, *arguments, **options)

    monkeypatch.setattr(ThreadPoolExecutor, "__init__", recording)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0, 1, 2}, raising=False)
    return seen


LATER_WORK = {
    "save": lambda model: model.save("model.qlp"),
    "score": lambda model: model.score([(0, 33)]),
    "predict": lambda model: model.predict(probability=True),
    "function": qlp.predict,
    "explain": lambda model: model.explain(0, 1),
    "labels": lambda model: model.with_labels({0: "Hi"}).predict(),
    "page": lambda model: model.predict().view(),
    "workbook": lambda model: model.predict(nodes=[0, 33, 5]).save("links.xlsx"),
}


@pytest.mark.parametrize("work", LATER_WORK)
@pytest.mark.parametrize(("threads", "width"), [(1, 1), (None, 3)])
def test_later_work_uses_the_threads_of_fit(widths, tmp_path, monkeypatch, work, threads, width):
    monkeypatch.chdir(tmp_path)
    model = qlp.fit(KARATE, "ra", threads=threads)
    widths.clear()
    LATER_WORK[work](model)
    assert widths == {width}


def test_the_threads_of_a_prediction_override_those_of_fit_and_hold_for_its_page(widths):
    qlp.fit(KARATE, "ra", threads=1).predict(threads=2).view()
    assert widths == {2}


@pytest.mark.parametrize("threads", [1, 2])
def test_blend_explains_a_link_on_the_given_threads(widths, threads):
    model = qlp.fit(KARATE, "blend")
    widths.clear()
    assert model.explain(0, 1, threads=threads).lifts
    assert widths == {threads}


@pytest.mark.parametrize("threads", [1, 2])
def test_blend_makes_pair_features_on_the_given_threads(widths, threads):
    qlp.PairFeatures(KARATE, methods=["blend"], phases=[], threads=threads).fit([(0, 1), (0, 33)])
    assert widths == {threads}
