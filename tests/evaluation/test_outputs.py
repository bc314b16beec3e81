"""Tables, plots, the page and the command."""

import csv
import json
import re
import sys

import pytest
from browser import chromium, console_errors

import qlp
from qlp import QlpError
from qlp.cli.main import main
from qlp.evaluation.evaluating import DEFAULT_METHODS
from qlp.report.figures import render

NAME = '=_<img src=x onerror="alert(1)">$\\frac{$ & 100%'


class Awkward:
    name = NAME

    def prepare(self, network):
        return qlp.get_method("cn").prepare(network)


@pytest.fixture(scope="module")
def result():
    return qlp.evaluate("example:les-miserables", ["nqlp-odd", Awkward(), "pa"], folds=2)


@pytest.fixture
def command(monkeypatch, capsys, tmp_path):
    def run(*arguments):
        monkeypatch.chdir(tmp_path)
        monkeypatch.setattr("signal.signal", lambda *_: None)
        monkeypatch.setattr(sys, "argv", ["qlp", "evaluate", *arguments])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code, *capsys.readouterr()

    return run


def test_csv_keeps_every_digit_and_no_formula(result, tmp_path):
    result.save(tmp_path / "table.csv")
    rows = list(csv.DictReader((tmp_path / "table.csv").read_text().splitlines()))
    assert [row["method"] for row in rows] == ["nqlp-odd", f"'{NAME}", "pa"]
    assert [float(row["auc_pr"]) for row in rows] == [m.auc_pr.mean for m in result.methods]
    assert list(rows[0]) == list(result.to_pandas().columns)


def test_latex_and_notebook_keep_names_as_text(result, tmp_path):
    result.save(tmp_path / "table.tex")
    latex = (tmp_path / "table.tex").read_text()
    assert r"\$\textbackslash{}frac\{\$ \& 100\% & " in latex
    assert rf"\textbf{{{result.best.auc_pr.mean:.3f} $\pm$" in latex
    assert latex.isascii()
    assert "<img" not in result._repr_html_()
    assert NAME in repr(result)


@pytest.mark.parametrize(
    ("kind", "name", "start"),
    [("precision", "a.png", b"\x89PNG"), ("roc", "a.svg", b"<?xml"), ("pr", "a.pdf", b"%PDF")],
)
def test_a_plot_draws_each_methods_curve(result, tmp_path, kind, name, start):
    (axes,) = result.plot(tmp_path / name, kind=kind).axes
    assert (tmp_path / name).read_bytes().startswith(start)
    curves = [getattr(each, f"{kind}_curve").mean for each in result.methods]
    assert [tuple(line.get_ydata()) for line in axes.lines] == curves


def test_walk_times_come_from_tuning_or_from_the_list(result):
    (line,) = result.plot(kind="time").axes[0].lines
    first, second = (tuning.quality for tuning in result.methods[0].tunings)
    assert 2 * line.get_ydata() == pytest.approx(
        [a + b for a, b in zip(first, second, strict=True)]
    )

    given = qlp.evaluate("example:karate", ["qlp-odd:time=2", "qlp-odd:time=1e-5"], folds=2)
    (line,) = given.plot(kind="time").axes[0].lines
    assert line.get_xydata().tolist() == [
        [1e-5, given.methods[1].auc_pr.mean],
        [2, given.methods[0].auc_pr.mean],
    ]


def test_the_report_opens_offline_with_no_error(result, tmp_path):
    result.report(tmp_path / "report.html")
    with chromium() as driver:
        driver.get((tmp_path / "report.html").as_uri())
        assert console_errors(driver) == []
        widths = driver.execute_script("return [...document.images].map(i => i.naturalWidth)")
        text = driver.find_element("tag name", "main").text
    assert len(widths) == 4
    assert all(widths)
    assert NAME in text
    assert f"{result.best.auc_pr.mean:.3f}" in text


def test_the_command_prints_the_json_of_the_function(command):
    status, out, err = command("example:karate", "-m", "ra", "-m", "l3", "--folds", "3", "--json")
    printed = json.loads(out)
    assert status == 0
    assert printed == qlp.evaluate("example:karate", ["ra", "l3"], folds=3).to_dict()
    assert [each["method"] for each in printed["methods"]] == ["ra", "l3"]
    assert {"mean", "std", "folds"} <= printed["methods"][0]["auc_roc"].keys()
    assert "highest AUC-PR" in err


def test_the_command_reads_a_test_file_and_pipes_tsv(command, tmp_path):
    (tmp_path / "new.tsv").write_text("2\t33\n0\t16\n")
    status, out, err = command("example:karate", "-mcn", "--test=new.tsv", "-q", "-o", "out.tsv")
    (row,) = csv.DictReader(out.splitlines(), delimiter="\t")
    assert (status, err) == (0, "")
    assert float(row["precision_at_k"]) == 0.5  # 2–33 has the most common neighbours
    assert out == (tmp_path / "out.tsv").read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["-o", "table.doc"], "must end in .csv"),
        (["--plot", "curves.gif"], "must end in .png"),
        (["--report", "absent/report.html"], "does not exist"),
        (["--plot-kind", "roc"], "--plot FILE"),
        (["--plot", "a.png", "--plot-kind", "pie"], "no plot of kind 'pie'"),
        (["--plot", "a.png", "--plot-kind", "time", "-m", "ra"], "no walk time"),
    ],
)
def test_bad_outputs_are_refused_before_the_network_is_read(command, arguments, message):
    status, out, err = command("absent.tsv", *arguments)
    assert (status, out) == (2, "")
    assert message in err


def test_an_unknown_table_format_is_refused(result, tmp_path):
    with pytest.raises(QlpError, match="must end in"):
        result.save(tmp_path / "table.html")


def test_full_adds_auto_and_blend_to_the_default_comparison(command):
    status, out, _ = command("example:florentine", "-m", "full", "-m", "cn", "--folds=2", "--json")
    names = [each["method"] for each in json.loads(out)["methods"]]
    assert (status, names) == (0, [*DEFAULT_METHODS, "auto", "blend", "cn"])


def test_curves_differ_in_colour_and_in_pattern():
    methods = ["cn", "ra", "aa", "jaccard", "pa", "l3", "ch-l2", "ch-l3"]
    figure = qlp.evaluate("example:karate", methods, folds=2).plot(kind="roc")
    assert len({line.get_color() for line in figure.axes[0].lines}) == 8
    assert len(set(re.findall(rb"stroke-dasharray: ([^;]+)", render(figure, "svg")))) == 7


def test_the_measures_of_all_pairs_are_labelled_as_global(result):
    assert repr(result).startswith("Global metrics")
    assert "Global NDCG" in repr(result)
