"""Declares the options that say how to read an input.

``read_network``, ``PairFile`` and the flags of every command take their options from here. The
module imports nothing heavy, because ``qlp --help`` needs it.
"""

# ruff: noqa: RUF009 (`_flag` returns a dataclass field, and no shared default)

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import partial
from typing import Any, NamedTuple


class Flag(NamedTuple):
    """How the command takes an option.

    Attributes:
        kind: The type of the value as it is typed. A list means that the flag can be repeated.
        metavar: What stands for the value in the help.
        help: What the help says of the flag.
        group: The title under which the help lists the flag.
    """

    kind: Any
    metavar: str
    help: str
    group: str


def _flag(group: str, kind: Any, metavar: str, help: str, default: bool | None = None) -> Any:
    return field(default=default, metadata={"flag": Flag(kind, metavar, help, group)})


_option = partial(_flag, "Reading the file")
_kind_option = partial(_flag, "The kind of network")
_node_option = partial(_flag, "Names and features of nodes")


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
        str, "NAME", "The text's encoding, if not UTF-8, UTF-16 or Windows-1252."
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

    weighted: bool = _kind_option(bool, "", "Use the weights of the links.", False)
    bipartite: bool = _kind_option(
        bool, "", "The network has two sides, and only links between them are predicted.", False
    )
    sides: str | Sequence[str] | None = _kind_option(
        str,
        "A,B",
        "The two columns hold two kinds of node, each with its own ids. Name them, as in "
        "user,item.",
    )
    keep_self_loops: bool = _kind_option(bool, "", "Keep links from a node to itself.", False)
    labels: Any = _node_option(
        list[str],
        "FILE",
        "A table of other names for the nodes, such as gene symbols. You can ask by them, and "
        "results show them. Repeat for more. Give 'own' for the names in NETWORK, or SIDE:FILE "
        "for the names of one side.",
    )
    label_columns: str | Sequence[str | int] | None = _node_option(
        str, "ID,NAME", "That table's columns of ids, labels and any synonyms. Detected by default."
    )
    directed: bool = _kind_option(
        bool, "", "Links point from the first column to the second.", False
    )
    dates: str | int | None = _kind_option(
        str,
        "COLUMN",
        "The column that says when each link was seen. Its format may follow, as in "
        "'seen:%d/%m/%Y'.",
    )
    features: Any = _node_option(
        list[str],
        "FILE",
        "A table of numbers or categories for each node, which the method blend uses, or "
        "protein sequences as FASTA, which auto uses too. Repeat for more.",
    )
    feature_columns: str | Sequence[str | int] | None = _node_option(
        str, "ID,A,B", "That table's column of ids and those to use. -NAME leaves a column out."
    )
    node_count: int | None = _kind_option(
        int, "N", "The nodes are numbered 0 to N - 1, and some may have no link."
    )
