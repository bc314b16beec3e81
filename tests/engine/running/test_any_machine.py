"""Results and checkpoints do not depend on the kind of processor.

Switching AVX-512 off shows something only on a processor that has it, so some of these tests also
imitate one whose arithmetic differs in the last bit.
"""

import json
import os
import subprocess
import sys

import networkx as nx
import numpy as np
import pytest

import qlp
from qlp.engine.running import checkpoint, execution, fingerprints
from qlp.engine.running.jobs import Job
from qlp.engine.walks import series
from qlp.engine.walks.hamiltonian import Hamiltonian

GRAPH = nx.powerlaw_cluster_graph(2500, 3, 0.4, seed=1)
WITHOUT_AVX512 = {"NPY_DISABLE_CPU_FEATURES": "X86_V4 AVX512_ICL AVX512_SPR"}
WITHOUT_AVX2 = {
    "NPY_DISABLE_CPU_FEATURES": "X86_V3 X86_V4 AVX512_ICL AVX512_SPR",
    "OPENBLAS_CORETYPE": "Nehalem",
}


def dated():
    days = np.random.default_rng(0).integers(0, 900, GRAPH.number_of_edges())
    graph = GRAPH.copy()
    nx.set_edge_attributes(graph, dict(zip(graph.edges, days.tolist(), strict=True)), "day")
    return qlp.read_network(graph, dates="day")


CALLS = {
    "per node": lambda **given: qlp.predict(GRAPH, "nqlp-even:time=1", per_node=5, **given),
    "pruned": lambda **given: qlp.predict(GRAPH, "nqlp-odd:time=1", top=50, **given),
    "half-life": lambda **given: qlp.predict(
        dated(), "nqlp-odd:time=1,half_life=77", per_node=2, **given
    ),
}


def stop_after(tasks, patch):
    work, done = Job.work, []

    def stopping(job, *task):
        if len(done) == tasks:
            raise KeyboardInterrupt
        done.append(job)
        return work(job, *task)

    patch.setattr(Job, "work", stopping)


def columns_scored(call, patch, **given):
    work, columns = Job.work, []
    with patch.context() as inner:
        inner.setattr(Job, "work", lambda job, *task: columns.extend(task[0]) or work(job, *task))
        return list(call(**given)), len(columns)


@pytest.mark.parametrize("setting", [WITHOUT_AVX512, WITHOUT_AVX2], ids=["avx-512", "avx2"])
def test_a_run_stopped_on_one_setting_goes_on_under_the_other(setting, tmp_path, monkeypatch):
    environment = os.environ | setting | {"PYTHONPATH": os.pathsep.join(sys.path)}
    subprocess.run([sys.executable, __file__, tmp_path], env=environment, check=True)
    for name, call in CALLS.items():
        expected, everything = columns_scored(call, monkeypatch)
        found, rest = columns_scored(call, monkeypatch, checkpoint=tmp_path / name)
        assert found == expected
        assert 0 < rest < everything
        assert json.loads((tmp_path / f"{name}.json").read_text()) == list(map(list, expected))


@pytest.mark.parametrize("name", CALLS)
def test_a_key_holds_no_computed_number(name, tmp_path, monkeypatch):
    expected = list(CALLS[name](checkpoint=tmp_path))
    power, bessel = np.float_power, series.jv
    monkeypatch.setattr(np, "float_power", lambda *given: np.nextafter(power(*given), 9))
    monkeypatch.setattr(series, "jv", lambda *given: np.nextafter(bessel(*given), 9))
    assert list(CALLS[name]()) != expected
    monkeypatch.delattr(Job, "work")
    assert list(CALLS[name](checkpoint=tmp_path)) == expected


@pytest.mark.parametrize("name", CALLS)
def test_format_1_is_taken_up_where_numpy_rounds_otherwise(name, tmp_path, monkeypatch):
    def content_key(job):
        parts = job.scorer, job.reducer, np.asarray(job.columns, dtype=np.int64)
        return fingerprints.fingerprint(parts, recipes=False)

    with monkeypatch.context() as patch:  # This writes as the releases did, with NumPy's powers.
        patch.setattr(checkpoint, "VERSION", 1)
        patch.setattr(execution, "job_key", content_key)
        patch.setattr(Hamiltonian, "_power", lambda _, bases, exponents: bases**exponents)
        expected = list(CALLS[name](checkpoint=tmp_path))
    power = np.float_power
    monkeypatch.setattr(np, "float_power", lambda *given: np.nextafter(power(*given), 9))
    monkeypatch.delattr(Job, "work")
    assert list(CALLS[name](checkpoint=tmp_path)) == expected


def test_it_says_that_it_goes_on_only_when_it_does(tmp_path, monkeypatch, capsys):
    def messages():
        qlp.predict("example:karate", "nqlp-odd", checkpoint=tmp_path, progress=True)
        return capsys.readouterr().err.count("Going on from the checkpoint")

    assert [messages(), messages()] == [0, 1]
    monkeypatch.setitem(fingerprints.JOB_PARTS, Hamiltonian, ("Hamiltonian", 99))
    assert messages() == 0


if __name__ == "__main__":
    for name, call in CALLS.items():
        with open(f"{sys.argv[1]}/{name}.json", "w") as file:  # noqa: PTH123
            json.dump(list(map(list, call())), file)
        with pytest.MonkeyPatch.context() as patch, pytest.raises(KeyboardInterrupt):  # noqa: PT012
            stop_after(3, patch)
            call(checkpoint=f"{sys.argv[1]}/{name}", threads=1)
