"""Declares the options that say how to read an input.

``read_network``, ``PairFile`` and the flags of every command take their options from here. The
module imports nothing heavy, because ``qlp --help`` needs it.
"""

# ruff: noqa: RUF009 (`_option` returns a dataclass field, and no shared default)

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple


class Flag(NamedTuple):
    """How the command takes an option.

    Attributes:
        kind: The type of the value as it is typed. A list means that the flag can be repeated.
        metavar: What stands for the value in the help.
        help: What the help says of the flag.
    """

    kind: Any
    metavar: str
    help: str


def _option(kind: Any, metavar: str, help: str, default: bool | None = None) -> Any:
    return field(default=default, metadata={"flag": Flag(kind, metavar, help)})


@dataclass(frozen=True, kw_only=True)
class RowOptions:
    """The options that choose rows and columns, in a network's file and in a file of pairs."""

    format: str | None = _option(
        str,
        "NAME",
        "Override the detected format: links, tsv, csv, spaces, matrix, adjlist, edge-index, sif, "
        "mitab, mtx, metis, lgl, pajek, gml, graphml, gexf, json, cx, xlsx, parquet or npz.",
    )
    columns: str | Sequence[str | int] | None = _option(
        str,
        "A,B,WEIGHT",
        "The two columns of nodes and, if wanted, that of the weight or confidence: by name, or "
        "by number from 1.",
    )
    header: bool | None = _option(bool, "", "Say whether the first row names the columns.")
    where: str | Iterable[str] | Mapping[Any, object] | None = _option(
        list[str],
        "COLUMN=VALUE",
        "Keep only the rows that match; also !=, <, <=, > and >=. Repeat to require more.",
    )
    min_confidence: float | None = _option(
        float, "X", "Keep only the rows whose confidence or weight is at least X."
    )
    encoding: str | None = _option(
        str, "NAME", "The encoding, if not UTF-8, UTF-16 or Windows-1252."
    )
    part: str | None = _option(
        str, "NAME", "The sheet of a workbook, or the file or array in an archive."
    )

    def __post_init__(self) -> None:
        # Options are looked at more than once, and the first look would use an iterator up.
        for option in fields(RowOptions):
            if isinstance(value := getattr(self, option.name), Iterator):
                object.__setattr__(self, option.name, list(value))


@dataclass(frozen=True, kw_only=True)
class NetworkOptions(RowOptions):
    """All the options of :func:`qlp.read_network`, which describes them."""

    weighted: bool = _option(bool, "", "Use the weights of the links.", False)
    bipartite: bool = _option(
        bool, "", "Predict only links between the network's two sides.", False
    )
    sides: str | Sequence[str] | None = _option(
        str,
        "A,B",
        "Each column of nodes is a side, with this name and its own ids, as in user,item.",
    )
    keep_self_loops: bool = _option(bool, "", "Keep links from a node to itself.", False)
    labels: Any = _option(
        list[str],
        "FILE",
        "A table of other names for the nodes, such as gene symbols; or 'own' for those in "
        "NETWORK. Queries accept them and results show them. Repeat for more. "
        "SIDE:FILE is for one side.",
    )
    label_columns: str | Sequence[str | int] | None = _option(
        str, "ID,NAME", "That table's columns of ids, labels and any synonyms. Detected by default."
    )
    directed: bool = _option(bool, "", "Links point from the first column to the second.", False)
    dates: str | int | None = _option(
        str, "COLUMN", "When each row was seen. A pattern may follow, as in 'seen:%d/%m/%Y'."
    )
    features: Any = _option(
        list[str], "FILE", "Numbers or categories for each node, which blend uses. Repeat for more."
    )
    feature_columns: str | Sequence[str | int] | None = _option(
        str, "ID,A,B", "That table's column of ids and those to use. -NAME leaves a column out."
    )
    node_count: int | None = _option(int, "N", "The nodes are 0 to N - 1, linked or not.")
