"""The paper's experiments, on its smallest networks."""

import csv
import json
import shutil
import sys

import numpy as np
import pytest

import qlp
from qlp import QlpError
from qlp.cli.main import main
from qlp.engine.running.execution import Execution
from qlp.reproduction import comparing, experiments
from qlp.reproduction.published import METHODS
from qlp.reproduction.sources import Source
from qlp.reproduction.store import Store

# AUC-PR on Citeseer from a dense implementation of the formulas, on folds of its own.
DENSE = dict(zip(METHODS, (0.015, 0.051, 0.048, 0.027, 0.031, 0.013, 0.015), strict=True))


def test_citeseer_gives_the_figures_of_a_dense_implementation(data):
    methods = ["nqlp-even:time=5e-5", "nqlp-odd:time=1.4", "lo:alpha=0.08", *METHODS[3:]]
    result = qlp.evaluate(data / "paper" / "citeseer.edges", methods)
    for ours, expected in zip(result.methods, DENSE.values(), strict=True):
        assert ours.auc_pr.mean == pytest.approx(expected, abs=0.005 + 0.03 * expected)


@pytest.fixture(scope="module")
def screen_run(data, tmp_path_factory):
    folder = tmp_path_factory.mktemp("reproduction")
    return qlp.reproduce(data, folder, networks=["screen 5", "Messel"]), folder


def test_a_screen_predicts_the_other_two_of_its_assay(data, screen_run):
    table = data / "paper" / "HuRI_Supplementary_Table_9.txt.gz"
    screens = {n: qlp.read_network(table, where=f"in_screen_{n}=1") for n in (4, 5, 6)}
    later = {
        frozenset((screen.nodes[i], screen.nodes[j]))
        for screen in (screens[4], screens[6])
        for i, j in screen.links()
    }
    hits = [frozenset(link[:2]) in later for link in qlp.predict(screens[5], "l3", top=500)]
    figures = {(f["quantity"], f["method"]): f for f in screen_run[0].to_dict()["figures"]}
    # The list breaks ties by name, and the evaluation averages over them.
    expected = np.mean(np.cumsum(hits) / np.arange(1, 501))
    assert figures["mean_precision", "l3"]["measured"] == pytest.approx(expected, abs=0.003)
    assert figures["nodes", None]["measured"] == figures["nodes", None]["published"] == 2712
    assert figures["parameter", "lo"]["published"] == 0.003


def test_a_relative_of_a_network_is_not_taken_for_it(screen_run):
    result, folder = screen_run
    assert (result.networks, result.missing) == (("Screen 5",), ("Messel",))
    assert "messel-686.edgelist. It has 686 nodes" in result.notes[1]
    assert "Not found: Messel." in (folder / "report.html").read_text()
    assert {"results.csv", "screens.tex", "screens.png"} <= {p.name for p in folder.iterdir()}


def test_the_command_goes_on_from_what_is_stored(data, screen_run, tmp_path, monkeypatch, capsys):
    result, folder = screen_run
    shutil.copytree(folder / "measurements", tmp_path / "measurements")
    monkeypatch.setattr(experiments, "run_experiment", None)
    monkeypatch.setattr("signal.signal", lambda *_: None)
    arguments = [data / "paper", "-o", tmp_path, "--network", "Screen 5"]
    monkeypatch.setattr(sys, "argv", ["qlp", "reproduce", *map(str, arguments)])
    with pytest.raises(SystemExit, match="0"):
        main()
    rows = csv.DictReader(capsys.readouterr().out.splitlines(), delimiter="\t")
    assert [float(row["measured"]) for row in rows] == list(result.to_pandas()["measured"])


@pytest.fixture
def stand_in(tmp_path):
    """Runs the experiment of Cora on a small network."""
    source = Source("Cora", qlp.read_network("example:florentine"))

    def run(name):
        store = Store(tmp_path / name, source.digest, 0)
        return experiments.Experiment(source, store, 0, Execution()).run()

    return run


def test_an_interrupted_run_measures_nothing_twice(stand_in, monkeypatch):
    whole, started, run_experiment = stand_in("whole.json"), [], experiments.run_experiment

    def interrupted(network, splits, methods, design):
        started.append(str(methods[0]))
        if len(started) == 4:
            raise KeyboardInterrupt
        return run_experiment(network, splits, methods, design)

    monkeypatch.setattr(experiments, "run_experiment", interrupted)
    with pytest.raises(KeyboardInterrupt):
        stand_in("resumed.json")
    assert stand_in("resumed.json") == whole
    assert started[:3] == ["nqlp-even:time=1e-06", "nqlp-odd:time=0.03", "lo:alpha=0.06"]
    assert started[3] == started[4]
    assert len(set(started)) == len(started) - 1


def test_mismatches_are_marked_and_exchanged_columns_are_noticed(stand_in):
    measured = stand_in("cora.json")
    values = 0.429, 0.392, 0.428, 0.262, 0.257, 0.444, 0.335
    for method, value in zip(METHODS, values, strict=True):
        measured.results[method]["auc_pr"]["mean"] = value
    (row,) = comparing.tables({"Facebook": measured})["auc-pr"].rows
    assert row[3:5] == [".427/.428", "*.444/.262"]
    findings = comparing.findings({"Facebook": measured})
    assert findings[0].startswith("AUC-PR: 3 of 7")
    assert "exchanged" in findings[-1]
    reproduction = qlp.Reproduction({"Facebook": measured}, [], [], 0)
    assert reproduction.plot().axes[0].lines[0].get_xydata()[3].tolist() == [0.444, 0.262]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 2}, "has format 2"),
        ({"seed": 5}, "seed=5"),
        ({"links": "other"}, "other links"),
        ({"values": {"answer": 43}}, "damaged"),
        (None, "damaged"),
    ],
)
def test_a_store_of_another_run_is_refused(tmp_path, change, message):
    path = tmp_path / "store.json"
    Store(path, "digest", 0).get("answer", lambda: 42)
    assert Store(path, "digest", 0).get("answer", pytest.fail) == 42
    text = path.read_text()
    path.write_text(text[:-5] if change is None else json.dumps(json.loads(text) | change))
    with pytest.raises(QlpError, match=message):
        Store(path, "digest", 0)


def test_bad_input_names_its_cause(tmp_path):
    (tmp_path / "cora.cites").write_text("a b\nb c\n")
    with pytest.raises(QlpError, match=r"none of the paper's(?s:.*)It has 3 nodes"):
        qlp.reproduce(tmp_path, tmp_path / "out")
    with pytest.raises(QlpError, match="Did you mean 'Citeseer'"):
        qlp.reproduce(tmp_path, tmp_path / "out", networks="citeser")
    assert not (tmp_path / "out").exists()


def test_a_tilde_stands_for_the_home_folder(data, screen_run, tmp_path, monkeypatch):
    shutil.copytree(screen_run[1] / "measurements", tmp_path / "home" / "out" / "measurements")
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.chdir(tmp_path)
    qlp.reproduce(data, "~/out", networks="screen 5")
    assert (tmp_path / "home" / "out" / "report.html").exists()
    assert not (tmp_path / "~").exists()
