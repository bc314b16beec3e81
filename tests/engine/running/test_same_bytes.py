"""Direction, dates, features and protocols give the same bytes however they are run."""

from pathlib import Path

import numpy as np
import pytest
from commands import run

import qlp
from qlp.engine.running import clients
from qlp.engine.running.jobs import Job
from qlp.methods.blend import examples

READING = {
    "directed": ["--directed"],
    "dates": ["--dates=day"],
    "features": ["--features=nodes.csv", "--node-count=64", "--method=blend"],
    "all": ["--directed", "--dates=day", "--features=nodes.csv", "--method=blend"],
}


@pytest.fixture(scope="module")
def scheduler():
    with clients.local_client(2) as client:
        yield f"--scheduler={client.scheduler.address}"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(examples, "_MOST_WORK", 0)
    random = np.random.default_rng(0)
    days = np.sort(random.integers(0, 90, 400))
    ends = (days[:, None] // 3 + random.integers(0, 30, (400, 2))) % 60
    rows = np.column_stack([ends, days])
    np.savetxt("links.csv", rows, "%d", ",", header="source,target,day", comments="")
    for name in ("test", "negatives", "validation"):
        np.savetxt(name, random.integers(0, 62, (30, 2)), "%d")
    nodes = "".join(f"{node},{node // 5},{'abc'[node % 3]}\n" for node in range(63))
    Path("nodes.csv").write_text(f"node,age,kind\n{nodes}")


def output(*arguments):
    status, out, err = run(*arguments)
    assert (status, len(out.splitlines()) > 1) == (0, True), err
    return out


def check_runners(command, scheduler, monkeypatch):
    expected = output(*command, "--threads=1")
    assert output(*command, scheduler) == expected
    assert output(*command, "--threads=2", "--checkpoint=saved") == expected
    done, work = set(), Job.work
    with monkeypatch.context() as patch:
        patch.setattr(Job, "work", lambda job, *task: done.add(job.label) or work(job, *task))
        assert output(*command, "--checkpoint=saved") == expected
    assert not [label for label in done if label.endswith(("Tuning", "Ranking", "pairs"))]
    return expected


@pytest.mark.parametrize("options", READING.values(), ids=READING)
def test_predictions(options, scheduler, monkeypatch):
    question = ["--top=30", "--probability"]
    expected = check_runners(["predict", "links.csv", *options, *question], scheduler, monkeypatch)
    assert run("fit", "links.csv", *options, "--output=m.qlp").status == 0
    Path("nodes.csv").unlink()
    assert output("predict", "m.qlp", *question) == expected
    plain = [option for option in options if option.startswith("--method")]
    assert output("predict", "links.csv", *plain, *question) != expected
    assert run("predict", "links.csv", *plain, *question, "--checkpoint=saved").status == 2


@pytest.mark.parametrize(
    "options",
    [
        ["--dates=day", "--cut=0.7"],
        ["--directed", "--folds=2"],
        ["--test=test", "--negatives=negatives", "--validation=validation"],
    ],
)
def test_evaluations(options, scheduler, monkeypatch):
    command = ["evaluate", "links.csv", "--method=nqlp-odd", "--json", *options]
    check_runners(command, scheduler, monkeypatch)


def test_a_node_with_features_and_no_link_gets_predictions():
    network = qlp.read_network("links.csv", features="nodes.csv")
    assert network.degrees[network.index(62)] == 0
    assert len(qlp.predict(network, "blend", nodes=[62], top=3)) == 3
