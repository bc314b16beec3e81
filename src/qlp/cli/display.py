"""Prints for the commands: results go to standard output, and all else to standard error."""

import json
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qlp.cli.options import Common
from qlp.cli.source import Source
from qlp.spelling import spell

if TYPE_CHECKING:
    from qlp.model.links import LinkList
    from qlp.model.model import Model
    from qlp.network import Network

# Control characters are printed as escapes, so that a name cannot send commands to the terminal.
_VISIBLE = {code: f"\\x{code:02x}" for code in (*range(0x20), *range(0x7F, 0xA0))}


def say(messages: Iterable[str], common: Common) -> None:
    """Print messages to standard error, unless told to be quiet."""
    if not common.quiet:
        for message in messages:
            print(spell(message).translate(_VISIBLE), file=sys.stderr)


def load(source: Source, common: Common) -> "Network | Model":
    """Read the network or the model, and say what was read, merged and dropped."""
    from qlp.io.reading import counted

    if (model := source.model) is not None:
        size = f"{model.network.node_count:,} nodes, {model.network.link_count:,} links"
        origin = f"{model.method} on {model.network.summary.source}"
        say([f"Read the model {source.network}: {origin}, {size}."], common)
        stored = model.network.summary
        model = model.with_labels(source.options.labels, source.options.label_columns)
        # Only the notes on the new labels are news.
        summary = model.network.summary
        warnings = [f"Warning: {text}" for text in summary.warnings[len(stored.warnings) :]]
        say([*summary.notes[len(stored.notes) :], *warnings], common)
        return model
    network = source.read()
    summary = network.summary
    counts = [
        (summary.repeats, "repeat", "merged"),
        (summary.self_loops, "self-loop", "kept" if source.options.keep_self_loops else "dropped"),
        (summary.dropped, "row", "left out"),
    ]
    changes = [f"{counted(count, noun)} {fate}" for count, noun, fate in counts if count]
    line = f"Read {summary.source}: {network.node_count:,} nodes, {network.link_count:,} links"
    line += f" ({', '.join(changes)})." if changes else "."
    say([line, *summary.notes, *(f"Warning: {text}" for text in summary.warnings)], common)
    return network


def show_links(links: "LinkList", output: Path | None, common: Common, **saving: Any) -> None:
    """Print the notes; then write the links to a file, a terminal or a pipe."""
    from qlp.io.write import write_tsv
    from qlp.io.writers.cells import as_list, is_text
    from qlp.model.links import columns_of
    from qlp.report.tables import format_cell

    say(links.notes, common)
    if output is not None:
        links.save(output, **saving)
        say([f"Wrote {len(links):,} links to {output}."], common)
    elif sys.stdout.isatty():
        table = columns_of(links)
        rows = enumerate(zip(*map(as_list, table.values()), strict=True), start=1)
        cells = [[str(rank), *map(format_cell, row)] for rank, row in rows]
        names = [place for place, column in enumerate(table.items(), start=1) if is_text(*column)]
        print_table(["#", *table], cells, left=names)
    else:
        write_tsv(columns_of(links), sys.stdout)


def print_table(
    header: Sequence[str] | None, rows: Sequence[Sequence[str]], left: Sequence[int] = (0,)
) -> None:
    """Print columns that are aligned to the right, except those in ``left``. No cell is cut."""
    from qlp.report.tables import aligned

    lines = [[cell.translate(_VISIBLE) for cell in row] for row in [*filter(None, [header]), *rows]]
    for number, text in enumerate(aligned(lines, left)):
        print(f"\x1b[1m{text}\x1b[0m" if header and not number and sys.stdout.isatty() else text)


def print_json(value: Any) -> None:
    """Print JSON without NaN, with the options in its notes spelled as flags."""
    for key in ("notes", "warnings"):
        if isinstance(value, dict) and key in value:
            value = value | {key: list(map(spell, value[key]))}
    print(json.dumps(value, indent=2, allow_nan=False))
