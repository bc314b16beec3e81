"""Each release, run from the history: its results stay, and its checkpoints are taken up.

Where a change is meant to alter a result, raise the revision of the job's part (`job_part`) and
take the call out of these lists.
"""

import io
import json
import os
import shutil
import subprocess
import sys
import tarfile
from functools import cache
from pathlib import Path

import networkx as nx
import numpy as np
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
FIRST_CALLS = {
    **{method: ("predict", SMALL, method, {"top": 300}) for method in UNTRAINED},
    "pruned": ("predict", LARGER, "nqlp-odd:time=1", {"top": 50}),
    "tuned": ("predict", LARGER, "nqlp-even", {"nodes": [5, 700]}),
    "per-node": ("predict", LARGER, "nqlp-even:time=0.5", {"per_node": 2}),
    "sparse": ("predict", nx.cycle_graph(20_000), "qlp-odd:time=0.3", {"nodes": [9]}),
    "pairs": ("predict", LARGER, "lo:alpha=0.001", {"pairs": [(5, 900), (2400, 17), (3, 1999)]}),
    "evaluate": ("evaluate", SMALL, ["ra", "nqlp-odd:time=1"], {"folds": 2}),
    "sample": ("sample", SMALL, "nqlp-odd:time=1", {"shots": 10_000}),
}
# Local walks are used only where they save work, which takes a large and sparse network.
SPARSE = nx.connected_watts_strogatz_graph(12_000, 4, 0.02, seed=1)
DIRECTED = nx.gnm_random_graph(80, 400, seed=1, directed=True)
FAR_PAIRS = [(node, node + 4) for node in range(11_000)]
LATER_CALLS = {
    "approximate": ("predict", SPARSE, "nqlp-odd:time=2", {"per_node": 1, "approximate": 0.01}),
    "approximate-pairs": (
        "predict",
        SPARSE,
        "nqlp-odd:time=2",
        {"pairs": FAR_PAIRS, "approximate": 0.01},
    ),
    "directed": ("predict", DIRECTED, "nqlp-odd", {"top": 50}),
    "probability": ("predict", SMALL, "nqlp-even", {"top": 50, "probability": True}),
    "blend": ("predict", SMALL, "blend", {"top": 50}),
}
CALLS = FIRST_CALLS | LATER_CALLS
RELEASES = {"fcae5e5": FIRST_CALLS, "5f3443e": CALLS, "7e6f238": CALLS}
CASES = [(commit, name) for commit, calls in RELEASES.items() for name in calls]


# The releases left powers to NumPy, which rounds them otherwise than the C library under AVX-512.
DEGREES = np.arange(1.0, 2000)
ROUNDS_ALIKE = np.array_equal(DEGREES**-0.25, np.float_power(DEGREES, -0.25))


def within_round_off(value):
    """The same nested lists, in which a number may have moved in its last bits under AVX-512."""
    if isinstance(value, list):
        return [within_round_off(item) for item in value]
    is_exact = ROUNDS_ALIKE or not isinstance(value, float)
    return value if is_exact else pytest.approx(value, rel=1e-9, abs=0)


def outcome(name, **running):
    function, network, method, options = CALLS[name]
    if network is DIRECTED:
        network = qlp.read_network(network, directed=True)
    result = getattr(qlp, function)(network, method, **options, **running)
    if function == "evaluate":
        return [[*each.auc_pr.folds, *each.auc_roc.folds] for each in result.methods]
    if "approximate" in options:
        assert any(note.startswith("Approximated") for note in result.notes), result.notes
    return [result.method, *map(list, zip(*result.to_dict().values(), strict=True))]


@pytest.fixture(scope="module")
def released(first_release, tmp_path_factory):
    """Gives the folder with a release's results and checkpoints, made when first asked for."""

    @cache
    def saved_by(commit):
        # The first release is in the history, or this would have been skipped, so all later are.
        command = ["git", "-C", Path(__file__).parents[1], "archive", commit, "src"]
        archive = subprocess.run(command, capture_output=True, check=True).stdout
        folder = tmp_path_factory.mktemp(commit)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        environment = os.environ | {"PYTHONPATH": str(folder / "src")}
        subprocess.run([sys.executable, __file__, folder, commit], env=environment, check=True)
        return folder

    return saved_by


@pytest.mark.parametrize("name", CALLS)
def test_the_same_scores_in_the_same_order(released, name):
    found = outcome(name)
    for commit, calls in RELEASES.items():
        if name in calls:
            expected = json.loads((released(commit) / f"{name}.json").read_text())
            assert found == within_round_off(expected), commit


@pytest.mark.parametrize(("commit", "name"), CASES)
def test_its_checkpoints_leave_no_work(released, commit, name, tmp_path, monkeypatch):
    shutil.copytree(released(commit) / name, tmp_path / "saved")
    monkeypatch.delattr("qlp.engine.running.jobs.Job.work")
    found = outcome(name, checkpoint=tmp_path / "saved")
    assert found == json.loads((released(commit) / f"{name}.json").read_text())


if __name__ == "__main__":
    folder, commit = Path(sys.argv[1]), sys.argv[2]
    assert Path(qlp.__file__).is_relative_to(folder)
    for name in RELEASES[commit]:
        (folder / f"{name}.json").write_text(json.dumps(outcome(name, checkpoint=folder / name)))
