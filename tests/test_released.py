"""The first release, run from the history: its results stay, and its checkpoints are taken up.

Where a change is meant to alter a result, raise the revision of the job's part (`job_part`) and
take the call out of this list.
"""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import networkx as nx
import pytest

import qlp

UNTRAINED = [
    "auto",
    "nqlp-odd",
    "qlp-even",
    "qlp-odd",
    "lo",
    "katz",
    "l3",
    "ch-l3",
    "ch-l2",
    "ra",
    "cn",
    "aa",
    "jaccard",
    "pa",
]
SMALL, LARGER = "example:les-miserables", nx.powerlaw_cluster_graph(2500, 3, 0.4, seed=1)
CALLS = {
    **{method: ("predict", SMALL, method, {"top": 300}) for method in UNTRAINED},
    "pruned": ("predict", LARGER, "nqlp-odd:time=1", {"top": 50}),
    "tuned": ("predict", LARGER, "nqlp-even", {"nodes": [5, 700]}),
    "per-node": ("predict", LARGER, "nqlp-even:time=0.5", {"per_node": 2}),
    "sparse": ("predict", nx.cycle_graph(20_000), "qlp-odd:time=0.3", {"nodes": [9]}),
    "pairs": ("predict", LARGER, "lo:alpha=0.001", {"pairs": [(5, 900), (2400, 17), (3, 1999)]}),
    "evaluate": ("evaluate", SMALL, ["ra", "nqlp-odd:time=1"], {"folds": 2}),
    "sample": ("sample", SMALL, "nqlp-odd:time=1", {"shots": 10_000}),
}


def outcome(name, **running):
    function, network, method, options = CALLS[name]
    result = getattr(qlp, function)(network, method, **options, **running)
    if function == "evaluate":
        return [[*each.auc_pr.folds, *each.auc_roc.folds] for each in result.methods]
    return [result.method, *map(list, result)]


@pytest.fixture(scope="module")
def released(first_release, tmp_path_factory):
    folder = tmp_path_factory.mktemp("saved")
    environment = os.environ | {"PYTHONPATH": str(first_release / "src")}
    subprocess.run([sys.executable, __file__, folder, first_release], env=environment, check=True)
    return folder


@pytest.mark.parametrize("name", CALLS)
def test_the_same_scores_in_the_same_order(released, name):
    assert outcome(name) == json.loads((released / f"{name}.json").read_text())


@pytest.mark.parametrize("name", CALLS)
def test_its_checkpoints_leave_no_work(released, name, tmp_path, monkeypatch):
    shutil.copytree(released / name, tmp_path / "saved")
    monkeypatch.delattr("qlp.engine.running.jobs.Job.work")
    found = outcome(name, checkpoint=tmp_path / "saved")
    assert found == json.loads((released / f"{name}.json").read_text())


if __name__ == "__main__":
    folder, release = map(Path, sys.argv[1:])
    assert Path(qlp.__file__).is_relative_to(release)
    for name in CALLS:
        (folder / f"{name}.json").write_text(json.dumps(outcome(name, checkpoint=folder / name)))
