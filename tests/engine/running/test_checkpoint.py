import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from own_methods import TwoSteps

import qlp
from qlp.engine.ranking.top import TopPairs
from qlp.engine.running import jobs
from qlp.engine.running.checkpoint import job_key
from qlp.engine.running.fingerprints import JOB_PARTS, fingerprint
from qlp.engine.running.jobs import Job, Reducer
from qlp.engine.walks.local import LocalScorer
from qlp.engine.walks.scoring import Scorer
from qlp.methods.catalog import as_method
from qlp.network.layout import Layout

KEPT = Path(__file__).with_name("checkpoint-v1")
NETWORK = qlp.read_network(nx.barabasi_albert_graph(1200, 3, seed=1))


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "saved"


@pytest.fixture
def method(tmp_path):
    return TwoSteps(tmp_path / "log")


def job_files(folder):
    return sorted(folder.glob("*.npz"))


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def interrupt(method, folder, **options):
    """Stop a run halfway. Returns the columns that it saved."""
    method.cue("interrupt", 700)
    with pytest.raises(KeyboardInterrupt):
        qlp.predict(NETWORK, method, checkpoint=folder, **options)
    method.scored()
    with np.load(job_files(folder)[0]) as saved:
        return saved["columns"].tolist()


def test_a_killed_run_does_only_what_it_had_not_saved(method, folder, tmp_path):
    script = f"""
import networkx as nx, qlp, qlp.engine.running.execution as execution
from own_methods import TwoSteps
execution._SAVE_SECONDS, execution._SAVING_SHARE = 0, float("inf")
method = TwoSteps({str(method.log)!r})
links = qlp.predict(nx.barabasi_albert_graph(1200, 3, seed=1), method, top=500, threads=1,
                    checkpoint={str(folder)!r})
links.save({str(tmp_path / "resumed.tsv")!r})
"""

    def run():
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
        return subprocess.run([sys.executable, "-c", script], env=environment).returncode

    method.cue("kill", 700)
    assert run() == -signal.SIGKILL
    method.scored()
    with np.load(job_files(folder)[0]) as saved:
        finished = saved["columns"].tolist()
    assert 0 < len(finished) <= 700
    assert run() == 0
    assert finished + method.scored()[:, 1].tolist() == list(range(1200))
    qlp.predict(NETWORK, method, top=500).save(tmp_path / "whole.tsv")
    assert (tmp_path / "resumed.tsv").read_bytes() == (tmp_path / "whole.tsv").read_bytes()


@pytest.mark.parametrize("options", [{"top": 300}, {"per_node": 3}])
def test_it_goes_on_under_another_cut_into_tasks(method, folder, options, monkeypatch):
    finished = interrupt(method, folder, **options)
    monkeypatch.setattr(jobs, "_LEAST_TASKS", 3)
    resumed = qlp.predict(NETWORK, method, checkpoint=folder, **options)
    assert finished
    assert finished + sorted(method.scored()[:, 1]) == list(range(1200))
    assert list(resumed) == list(qlp.predict(NETWORK, method, **options))


@pytest.mark.parametrize(
    "call",
    [
        lambda **given: list(qlp.predict("example:karate", probability=True, **given)),
        lambda **given: list(qlp.predict(NETWORK, "lo:alpha=0.01", pairs=[(5, 900)], **given)),
        lambda **given: qlp.evaluate(NETWORK, ["ra", "l3"], folds=2, **given).methods,
        lambda **given: list(qlp.sample(NETWORK, "nqlp-odd:time=1", shots=10_000, **given)),
    ],
    ids=["tuned", "pairs", "evaluate", "sample"],
)
def test_a_finished_call_is_answered_without_work(call, folder, monkeypatch):
    plain = call()
    assert call(checkpoint=folder, threads=1) == plain
    monkeypatch.delattr(Job, "work")
    assert call(checkpoint=folder, threads=2) == plain


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"network": "example:florentine"}, "another network"),
        ({"method": "katz:beta=0.02"}, "other parameters, by 'predict katz:beta=0.01'"),
        ({"top": 7}, "other parameters"),
        ({"nodes": [3]}, "other parameters"),
        ({"seed": 1}, "other parameters"),
    ],
)
def test_another_call_is_refused(change, reason, folder):
    call = {"network": "example:karate", "method": "katz:beta=0.01", "checkpoint": folder}
    qlp.predict(**call)
    before = contents(folder)
    with pytest.raises(qlp.QlpError, match=reason):
        qlp.predict(**call | change)
    assert contents(folder) == before


def test_other_parameters_of_an_own_method_are_refused(method, folder):
    interrupt(method, folder)
    with pytest.raises(qlp.QlpError, match="other parameters"):
        qlp.predict(NETWORK, TwoSteps(method.log, power=0.5), checkpoint=folder)


def test_an_edited_method_is_never_given_the_old_results(folder):
    def written_as(formula):
        scope = {}
        exec(
            "class Mine:\n"
            "    def prepare(self, network):\n"
            "        a = network.adjacency\n"
            f"        return lambda columns: {formula}",
            scope,
        )
        return scope["Mine"]()

    qlp.predict("example:karate", written_as("a @ a[:, columns]"), checkpoint=folder)
    edited = written_as("a @ a @ a[:, columns]")
    resumed = qlp.predict("example:karate", edited, checkpoint=folder)
    assert list(resumed) == list(qlp.predict("example:karate", edited))


def test_a_job_is_known_by_its_content_and_not_by_its_cost():
    layout = Layout.of(NETWORK)

    def key(method="nqlp-odd:time=1", count=5, columns=layout.columns, seconds=None):
        scorer = as_method(method).scorer(layout.network)
        scorer.column_work = seconds or scorer.column_work
        return job_key(Job("Ranking", scorer, TopPairs(layout, count), columns))

    assert key() == key(seconds=9.0)
    others = key("nqlp-odd:time=1.01"), key("qlp-odd:time=1"), key(count=6), key(columns=[0, 1])
    assert len({key(), *others}) == 5


def test_fingerprints_tell_near_things_apart():
    def closure(captured):
        return lambda: captured

    cycle = []
    cycle.append(cycle)
    values = [1, 1.0, "1", b"1", True, None, [1], [[1]], {1: 2}, {2: 1}, cycle, np.ones(2)]
    values += [np.ones(2, int), np.ones((1, 2)), closure(1), closure(2), np.sin, np.cos]
    assert len(set(map(fingerprint, values))) == len(values)
    assert fingerprint(closure({"a", "b"})) == fingerprint(closure({"b", "a"}))


@pytest.mark.parametrize(
    "damage",
    [lambda data: data[:-1], lambda data: b"", lambda data: data[:90] + b"?" + data[91:]],
    ids=["cut", "emptied", "altered"],
)
@pytest.mark.parametrize("pattern", ["*.npz", "*.json"])
def test_damage_is_found_before_any_work(method, folder, damage, pattern):
    interrupt(method, folder)
    (path,) = folder.glob(pattern)
    path.write_bytes(damage(path.read_bytes().rstrip(b"\n")))
    with pytest.raises(qlp.QlpError, match="damaged"):
        qlp.predict(NETWORK, method, checkpoint=folder)
    assert len(method.scored()) == 0


def test_one_jobs_file_cannot_pass_for_anothers(folder):
    qlp.predict("example:karate", checkpoint=folder)
    shutil.copy(*job_files(folder)[:2])
    with pytest.raises(qlp.QlpError, match="damaged"):
        qlp.predict("example:karate", checkpoint=folder)


@pytest.mark.parametrize("name", ["thesis.tex", "checkpoint.json"])
def test_other_files_are_left_alone(folder, name):
    folder.mkdir()
    (folder / name).write_text('{"epoch": 3}')
    for place in (folder, folder / name):
        with pytest.raises(qlp.QlpError, match="new or empty folder"):
            qlp.predict("example:karate", "cn", checkpoint=place)
    assert contents(folder) == {name: b'{"epoch": 3}'}


def test_a_half_written_file_is_cleared_away(folder):
    folder.mkdir()
    (draft := folder / f".{'0' * 32}.part").write_text("half")
    os.utime(draft, (0, 0))  # A recent one may be that of a run on another machine.
    qlp.predict("example:karate", "cn", checkpoint=folder)
    assert {path.suffix for path in folder.iterdir()} == {".json", ".npz"}


def test_a_call_that_fails_its_checks_leaves_the_folder_free(folder):
    with pytest.raises(qlp.QlpError, match="diverges"):
        qlp.predict("example:karate", "katz:beta=5", checkpoint=folder)
    assert len(qlp.predict("example:karate", "cn", checkpoint=folder)) == 100


def test_a_later_format_is_refused(folder):
    folder.mkdir()
    (folder / "checkpoint.json").write_text(json.dumps({"format": "qlp-checkpoint", "version": 3}))
    with pytest.raises(qlp.QlpError, match="format version 3"):
        qlp.predict("example:karate", "cn", checkpoint=folder)


def test_the_kept_checkpoint_of_version_1_opens(folder, monkeypatch):
    """It was stopped after 64 of 77 columns. Never make it again: users hold ones like it."""
    shutil.copytree(KEPT, folder)
    call = {"network": "example:les-miserables", "method": "cn", "per_node": 2}
    expected, worked, work = list(qlp.predict(**call)), [], Job.work
    monkeypatch.setattr(
        Job, "work", lambda job, columns, hint: worked.extend(columns) or work(job, columns, hint)
    )
    assert list(qlp.predict(**call, checkpoint=folder)) == expected
    assert sorted(worked) == list(range(64, 77))


def test_the_kept_checkpoint_of_version_2_opens(folder, monkeypatch):
    """Never make it again: users hold ones like it."""
    shutil.copytree(KEPT.with_name("checkpoint-v2"), folder)
    call = {"network": "example:les-miserables", "method": "nqlp-odd:time=1", "per_node": 2}
    expected = list(qlp.predict(**call))
    monkeypatch.delattr(Job, "work")
    assert list(qlp.predict(**call, checkpoint=folder)) == expected


def ranking_key():
    layout = Layout.of(NETWORK)
    scorer = as_method("ra").scorer(layout.network)
    return job_key(Job("Ranking", scorer, TopPairs(layout, 5), layout.columns))


def test_a_renamed_class_keeps_its_saved_work():
    before, name = ranking_key(), TopPairs.__qualname__
    TopPairs.__qualname__ = "BestPairs"
    try:
        assert ranking_key() == before
    finally:
        TopPairs.__qualname__ = name


@pytest.mark.parametrize("kind", [TopPairs, LocalScorer], ids=["own", "inherited"])
def test_a_new_revision_starts_afresh(kind, monkeypatch):
    before = ranking_key()
    name, revision = JOB_PARTS[kind]
    monkeypatch.setitem(JOB_PARTS, kind, (name, revision + 1))
    assert ranking_key() != before


def test_every_scorer_and_reducer_has_a_name_of_its_own():
    def family(kind):
        return {heir for child in kind.__subclasses__() for heir in (child, *family(child))}

    for name in qlp.__all__:
        getattr(qlp, name)
    ours = {kind for kind in family(Scorer) | family(Reducer) if kind.__module__.startswith("qlp")}
    assert ours - JOB_PARTS.keys() == set()
    assert len({name for name, _ in JOB_PARTS.values()}) == len(JOB_PARTS)
