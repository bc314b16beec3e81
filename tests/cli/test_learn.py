"""The loop of rounds on the command line."""

from pathlib import Path

import pytest
from commands import run

import qlp

RESULTS = "source,target,result\n2,33,refuted\n0,33,confirmed\n1,33,\n0,Nobody,yes\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert run("fit", "example:karate", "-m", "ra", "-o", "0.qlp").status == 0
    Path("results.csv").write_text(RESULTS)


def test_a_round_of_tests():
    status, out, err = run("learn", "0.qlp", "results.csv", "-o", "1.qlp")
    assert (status, out) == (0, "")
    assert "Learned from 2 tests in 1 round: 1 confirmed (50%)." in err
    assert "Passed over 1 row without an outcome." in err
    expected = qlp.load("0.qlp").learn([(2, 33, 0), (0, 33, 1)]).predict(exclude=[1], diverse=True)
    Path("hubs.txt").write_text("1\n")
    listed = run("predict", "1.qlp", "--exclude", "hubs.txt", "--diverse").out.splitlines()[1:]
    assert [line.split("\t")[:2] for line in listed] == [[str(u), str(v)] for u, v, _ in expected]
    assert "0 – 33, confirmed" in run("explain", "1.qlp", 0, 32).out
    assert "Learned from 2 tests" in run("info", "1.qlp").out


def test_warnings_are_not_silenced_and_a_model_may_be_replaced_by_its_successor():
    assert "'Nobody'" in run("learn", "0.qlp", "results.csv", "-o", "0.qlp", "-q").err
    err = run("learn", "0.qlp", "results.csv", "-o", "0.qlp", "-q").err
    assert "Warning: All the outcomes of round 1 come again in results.csv" in err
    assert run("info", "0.qlp", "--results", "all.tsv").status == 0
    lines = Path("all.tsv").read_text().splitlines()
    assert lines[0] == "source\ttarget\tresult\tround"
    assert lines[-1] == "0\t33\tconfirmed\t2"


def test_nothing_is_lost_to_a_slip():
    run("learn", "0.qlp", "results.csv", "-o", "1.qlp")
    before = Path("1.qlp").read_bytes()
    Path("bad.csv").write_text(RESULTS.replace("refuted", "weak"))
    for arguments, message in [
        (("fit", "example:karate", "-o", "1.qlp"), "outcomes of 2 pairs"),
        (("learn", "1.qlp", "bad.csv", "-o", "1.qlp"), "bad.csv, line 2: 'weak'"),
        (("learn", "1.qlp", "results.csv", "-o", "results.csv"), "results.csv"),
        (("learn", "results.csv", "1.qlp", "-o", "2.qlp"), "not a qlp model"),
        (("info", "0.qlp", "--results", "all.tsv"), "needs a model that has learned"),
    ]:
        status, _, err = run(*arguments)
        assert status == 2
        assert message in err
    assert Path("1.qlp").read_bytes() == before
    assert Path("results.csv").read_text() == RESULTS


def test_another_method_keeps_the_outcomes():
    run("learn", "0.qlp", "results.csv", "-o", "1.qlp")
    assert run("fit", "1.qlp", "-m", "l3", "-o", "2.qlp").status == 0
    assert qlp.load("2.qlp").results == qlp.load("1.qlp").results
    assert qlp.load("2.qlp").method == "l3"


def test_columns_and_labels_can_be_given():
    Path("two.csv").write_text("u,v,a,b\nChief,33,1,0\n")
    Path("names.csv").write_text("id,name\n0,Chief\n")
    common = "learn", "0.qlp", "two.csv", "-o", "1.qlp", "--labels", "names.csv"
    assert "--results-columns u,v,a" in run(*common).err
    assert run(*common, "--results-columns", "u,v,b").status == 0
    assert qlp.load("1.qlp").results == [(0, 33, "refuted", 1)]


def test_fit_and_predict_tune_for_each_nodes_list():
    assert run("fit", "example:les-miserables", "--per-node", 3, "-o", "each.qlp").status == 0
    each, overall = qlp.load("each.qlp"), qlp.fit("example:les-miserables")
    assert each.tuning != overall.tuning
    assert each.tuning == qlp.predict("example:les-miserables", per_node=3).tuning
    assert "--per-node must be" in run("fit", "example:karate", "--per-node", 0, "-o", "x.qlp").err
