"""Defines ``qlp evaluate``, which compares methods on held-out links."""

import sys
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

import qlp
from qlp.cli.display import load, print_json, print_table, say
from qlp.cli.options import METHOD_HELP, Cluster, Common, JsonOption
from qlp.cli.source import Source, TestOptions

_option = partial(typer.Option, show_default=False)
_split = partial(_option, rich_help_panel="Which links to test on")
_measure = partial(_option, rich_help_panel="What to measure")


def evaluate(
    *,
    source: Source,
    methods: Annotated[
        list[str] | None,
        _option(
            "--method",
            "-m",
            metavar="METHOD",
            help=f"{METHOD_HELP} Repeat for more. Default: the paper's seven methods, and pa. "
            "Give 'full' to add auto and blend to those.",
        ),
    ] = None,
    folds: Annotated[
        int | None,
        _split(
            metavar="N", help="Divide the links into N parts, and hide each in turn. Default: 10."
        ),
    ] = None,
    test: Annotated[
        str | None, _split(metavar="FILE", help="Test on the links in this file instead.")
    ] = None,
    negatives: Annotated[
        str | None,
        _split(metavar="FILE", help="Rank the test links against these non-links alone."),
    ] = None,
    validation: Annotated[
        str | None, _split(metavar="FILE", help="With --test, tune on these links.")
    ] = None,
    cut: Annotated[
        str | None,
        _split(
            metavar="DATE|SHARE",
            help="With --dates, train on the earlier rows and test on later links. Default: 0.8.",
        ),
    ] = None,
    skip_known: Annotated[
        bool, _split("--skip-known", help="Leave out the test links that the network already has.")
    ] = False,
    per_node: Annotated[
        int | None,
        _measure(
            metavar="K", help="Judge each node's own list of K partners, as for a recommender."
        ),
    ] = None,
    rounds: Annotated[
        int | None,
        _measure(
            metavar="N",
            help="Replay N rounds of tests, with and without learning. The default method is then "
            "auto.",
        ),
    ] = None,
    batch: Annotated[
        int | None, _measure(metavar="N", help="The pairs tested in each round. Default: 100.")
    ] = None,
    k: Annotated[
        int | None,
        _measure(
            "-k",
            metavar="K",
            help="Measure precision and hits in the top K. Default: the number of test links in "
            "a fold.",
        ),
    ] = None,
    tune_once: Annotated[
        bool, _measure("--tune-once", help="Tune in the first fold only, as the paper does.")
    ] = False,
    sample: Annotated[
        str | None,
        _measure(
            metavar="N|all",
            help="Save time by judging only the pairs of N random nodes. Default: all, in a "
            "network of up to 20,000 nodes.",
        ),
    ] = None,
    as_json: JsonOption = False,
    output: Annotated[
        Path | None,
        _option("--output", "-o", metavar="FILE", help="Write .csv, .tsv, .tex or .json."),
    ] = None,
    report: Annotated[
        Path | None, _option(metavar="FILE.html", help="Write a page of tables and plots.")
    ] = None,
    plot: Annotated[
        Path | None, _option(metavar="FILE", help="Draw the curves: .png, .svg or .pdf.")
    ] = None,
    plot_kind: Annotated[
        str,
        _option(
            metavar="KIND", help="Draw only one plot: precision, roc, pr, time, per-node or rounds."
        ),
    ] = "all",
    test_options: TestOptions,
    common: Common,
    cluster: Cluster,
) -> None:
    """Compare methods by how well they find links that were hidden."""
    names = _checked_names(methods or None)
    _check_files(output, report, plot)
    if plot_kind != "all":
        _check_plot_kind(plot_kind, plot, names, per_node, rounds)
    size: Any = int(sample) if sample is not None and sample.isdecimal() else sample
    network = load(source, common)
    with cluster.connect(common) as running:
        result = qlp.evaluate(
            network,
            methods or None,
            folds=folds,
            test=test_options.file(test),
            negatives=negatives and test_options.file(negatives),
            validation=validation and test_options.file(validation),
            cut=cut,
            skip_known=skip_known,
            k=k,
            tune_once=tune_once,
            sample=size,
            per_node=per_node,
            rounds=rounds,
            batch=batch,
            **running,
        )
    say(result.notes, common)
    if output is not None:
        result.save(output)
    if report is not None:
        result.report(report)
    _show(result, as_json, common)
    if plot is not None:
        kind: Any = plot_kind
        result.plot(plot, kind=kind)
    say([f"Wrote {path}." for path in (output, report, plot) if path is not None], common)


def _check_files(output: Path | None, report: Path | None, plot: Path | None) -> None:
    from qlp.atomic import check_writable
    from qlp.evaluation.result import check_table_path
    from qlp.report.figures import check_figure_path

    checks = (output, check_table_path), (report, check_writable), (plot, check_figure_path)
    for path, check in checks:
        if path is not None:
            check(path)


def _checked_names(methods: list[str] | None) -> list[str]:
    """The methods that may run, as text. An unknown one is refused before the network is read."""
    from qlp.evaluation.evaluating import DEFAULT_METHODS, as_methods

    asked = as_methods(methods)
    return [str(each) for method in asked for each in ([method] if method else DEFAULT_METHODS)]


def _check_plot_kind(
    kind: str, plot: Path | None, methods: list[str], per_node: int | None, rounds: int | None
) -> None:
    from qlp.evaluation.panels import check_kind

    check_kind(kind, methods, per_node, rounds)
    if plot is None:
        raise qlp.QlpError("--plot-kind says what --plot draws. Give --plot FILE too.")


def _show(result: "qlp.Evaluation", as_json: bool, common: Common) -> None:
    from qlp.evaluation.result import records_of
    from qlp.evaluation.text import findings, main_tables
    from qlp.report.tables import delimited

    if as_json:
        print_json(result.to_dict())
    elif sys.stdout.isatty():
        for table in main_tables(result):
            say([f"{table.title}:"], common)
            print_table(table.header, table.rows, left=range(table.labels))
            say([table.note], common)
    else:
        sys.stdout.write(delimited(records_of(result), "\t"))
    sys.stdout.flush()
    say(findings(result), common)
