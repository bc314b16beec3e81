"""This module lays out tables for people (text, HTML, LaTeX) and for programs (CSV, TSV)."""

import csv
import io
from collections.abc import Collection, Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from html import escape

from qlp.io.writers.tables import never_a_formula

# The characters that LaTeX treats specially, or that its default font encoding lacks.
_LATEX = str.maketrans(
    {mark: f"\\{mark}" for mark in "#$%&_{}"}
    | {mark: f"{{{mark}}}" for mark in "[]*`"}  # After \\ they would be read as its arguments.
    | dict.fromkeys(map(chr, range(0x20)), " ")
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "±": r"$\pm$",
        "−": "$-$",
        "–": "--",
    }
)


@dataclass(frozen=True)
class Table:
    r"""Rows of text under a header. The first ``labels`` columns name a row; the rest are figures.

    Attributes:
        title: What the table shows.
        header: The name of each column.
        rows: The text of each cell.
        note: A sentence to set under the table.
        labels: How many columns are aligned to the left, as names.
        bold: The cells to set in bold, as (row, column).

    >>> print(Table("Scores", ["Method", "AUC"], [["my_own", "0.9 ± 0.1"]]).to_latex())
    \begin{table}
    ...
    my\_own & 0.9 $\pm$ 0.1 \\
    ...
    """

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""
    labels: int = 1
    bold: Collection[tuple[int, int]] = ()

    def __repr__(self) -> str:
        body = aligned([self.header, *self.rows], range(self.labels))
        return "\n".join(filter(None, [self.title, *body, self.note]))

    def to_html(self) -> str:
        """A ``<table>`` of the header and the rows."""

        def line(tag: str, cells: Iterable[str]) -> str:
            starts = [f"<{tag}>"] * self.labels + [f'<{tag} class="number">'] * len(self.header)
            return "".join(f"{start}{c}</{tag}>" for start, c in zip(starts, cells, strict=False))

        rows = self._with_bold([map(escape, row) for row in self.rows], "<b>{}</b>")
        head = f"<thead><tr>{line('th', map(escape, self.header))}</tr></thead>"
        body = "".join(f"<tr>{line('td', row)}</tr>\n" for row in rows)
        return f"<table>{head}<tbody>{body}</tbody></table>"

    def to_latex(self) -> str:
        """A ``table`` environment that needs no package."""
        rows = self._with_bold([map(_latex, row) for row in self.rows], r"\textbf{{{}}}")
        caption = _latex(f"{self.title}. {self.note}".strip())
        columns = "l" * self.labels + "r" * (len(self.header) - self.labels)
        lines = [
            r"\begin{table}",
            r"\centering",
            rf"\caption{{{caption}}}",
            rf"\begin{{tabular}}{{{columns}}}",
            r"\hline",
            " & ".join(map(_latex, self.header)) + r" \\",
            r"\hline",
            *(" & ".join(row) + r" \\" for row in rows),
            r"\hline",
            r"\end{tabular}",
            r"\end{table}",
        ]
        return "\n".join(lines) + "\n"

    def _with_bold(self, rows: Iterable[Iterable[str]], bold: str) -> list[list[str]]:
        return [
            [bold.format(cell) if (i, j) in self.bold else cell for j, cell in enumerate(row)]
            for i, row in enumerate(rows)
        ]


def format_cell(value: object) -> str:
    """A value as a person reads it in a table."""
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def aligned(rows: Sequence[Sequence[str]], left: Container[int]) -> Iterator[str]:
    """Lines whose columns align on a terminal: to the right, except those in ``left``."""
    from rich.cells import cell_len

    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        gaps = [" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)]
        cells = (cell + gaps[i] if i in left else gaps[i] + cell for i, cell in enumerate(row))
        yield "  ".join(cells).rstrip()


def notebook_html(tables: Iterable[Table], notes: Iterable[str]) -> str:
    """Tables and sentences for a notebook, which must not set any of it as mathematics."""
    parts = [
        f"<p><b>{escape(table.title)}</b></p>{table.to_html()}<p>{escape(table.note)}</p>"
        for table in tables
    ]
    parts += [f"<p>{escape(note)}</p>" for note in notes]
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def delimited(records: Sequence[Mapping[str, object]], separator: str = ",") -> str:
    """A header and a line for each record. In CSV, text is guarded from being run as a formula."""
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, lineterminator="\n")
    writer.writerow(records[0])
    for record in records:
        writer.writerow(map(_as_text, record.values()) if separator == "," else record.values())
    return text.getvalue()


def _as_text(value: object) -> object:
    return never_a_formula(value) if isinstance(value, str) else value


def _latex(text: str) -> str:
    return text.translate(_LATEX)
