"""Defines ``qlp info``, which describes a network."""

from pathlib import Path
from typing import Annotated

import typer

import qlp
from qlp.cli.display import load, print_json, print_table, say
from qlp.cli.options import Common, JsonOption
from qlp.cli.source import Source


def info(
    *,
    source: Source,
    as_json: JsonOption = False,
    results: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Instead, write the outcomes that a model has learned to a table."
        ),
    ] = None,
    common: Common,
) -> None:
    """Describe a network, and what was merged or dropped on reading it."""
    read = load(source, common)
    if results is not None:
        _write_results(read, results, common)
        return
    facts = qlp.info(read, seed=common.seed, threads=common.threads)
    if as_json:
        print_json(facts.to_dict())
        return
    scope = "in the largest component" if facts.components > 1 else ""
    at_least = about = ""
    if facts.distances_sampled:
        scope = f"sampled from {facts.distances_sampled} start nodes {scope}"
        at_least, about = "≥ ", "≈ "
    kept_loops = qlp.read_network(read).adjacency.diagonal().any()
    kinds = {"weighted": facts.weighted, "directed": facts.directed}
    rows = [
        ("Nodes", f"{facts.nodes:,}", "on two sides" if facts.bipartite else ""),
        ("Links", f"{facts.links:,}", " ".join(kind for kind, is_so in kinds.items() if is_so)),
        ("Mean degree", f"{facts.mean_degree:.3f}", ""),
        ("Largest degree", f"{facts.max_degree:,}", ""),
        ("Density", f"{facts.density:.3g}", ""),
        ("Longest distance", f"{at_least}{facts.max_distance}", scope),
        ("Mean distance", f"{about}{facts.mean_distance:.3f}", scope),
        ("Mean clustering", f"{facts.clustering:.4f}", ""),
        ("Components", f"{facts.components:,}", ""),
        ("Nodes in the largest", f"{facts.largest_component:,}", ""),
        ("Nodes with no link", f"{facts.isolated_nodes:,}", ""),
        ("Rows read", f"{facts.rows:,}", ""),
        ("Repeats merged", f"{facts.repeats:,}", ""),
        ("Self-loops", f"{facts.self_loops:,}", "kept" if kept_loops else "dropped"),
        ("Rows left out", f"{facts.dropped:,}", ""),
    ]
    if model := source.model:
        print_table(None, [[f"Model: {model.method}, with seed {model.seed}"]])
    print_table(None, rows, left=(0, 2))
    if isinstance(read, qlp.Model) and read.results:
        from qlp.model.model import predictor_of

        print_table(None, [[sentence] for sentence in predictor_of(read).summary()])


def _write_results(read: "qlp.Network | qlp.Model", path: Path, common: Common) -> None:
    from qlp.io.reading import counted
    from qlp.io.results import write_results

    if not isinstance(read, qlp.Model) or not (rows := read.results):
        raise qlp.QlpError("--results needs a model that has learned outcomes, from qlp learn.")
    write_results(rows, path, read.network)
    say([f"Wrote {counted(len(rows), 'outcome')} to {path}."], common)
