"""The tables of STRING, BioGRID, PSI-MITAB and Cytoscape, told by their columns."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

from qlp.formats.links import Place
from qlp.formats.names import clean_name
from qlp.formats.numbers import is_number
from qlp.formats.reading import Reading
from qlp.formats.tables.column import Column
from qlp.formats.tables.conditions import Condition
from qlp.formats.tables.table import Table
from qlp.formats.tables.vocabulary import find_pairs, key

# PSI-MITAB 2.5 has these columns. Later versions add to them, and the header is optional.
_MITAB_COLUMNS = [
    *("ID A", "ID B", "Alt ID A", "Alt ID B", "Alias A", "Alias B", "Detection method"),
    *("First author", "Publication", "Taxid A", "Taxid B", "Interaction type"),
    *("Source database", "Interaction ID", "Confidence"),
]
_MITAB_NEGATIVE = 35
_MITAB_FIELD = re.compile(r'([^:|]+):(?:"([^"]*)"|([^|(]*))')
_CYTOSCAPE_EDGE = re.compile(r"(.+?) \([^()]*\) (.+)")


def specialise(table: Table, reading: Reading) -> Table:
    """The table with the conventions of the database that it comes from, if any."""
    keys = [key(name) for name in table.names]
    if reading.format == "mitab" or _is_mitab(table):
        return _mitab(table, reading)
    if any(name.endswith("interactora") for name in keys):
        return _biogrid(table, keys, reading)
    if keys[:2] == ["protein1", "protein2"] and "combinedscore" in keys:
        return replace(table, format="STRING")
    if {"sharedname", "sharedinteraction"} <= set(keys) and "source" not in keys:
        return _cytoscape(table, keys.index("sharedname"))
    return table


def _biogrid(table: Table, keys: list[str], reading: Reading) -> Table:
    if "experimentalsystemtype" in keys and not reading.where:
        kinds = set(table.cells(keys.index("experimentalsystemtype")))
        if {"physical", "genetic"} <= kinds:
            reading.note(
                "Physical and genetic interactions are mixed. To keep one kind, pass "
                "--where 'Experimental System Type=physical'."
            )
    if "officialsymbolinteractora" in keys[2:] and not (reading.columns or reading.known):
        reading.note("For gene symbols, pass --columns 'Official Symbol'.")
    # Symbols are shared between organisms, and Entrez ids are not.
    entrez = [pair[:2] for pair in find_pairs(keys) if pair.stem.startswith("entrez")]
    ends = entrez[0] if entrez and not reading.known else None
    return replace(table, format="BioGRID", ends=ends, to_node=_name_unless_missing)


def _name_unless_missing(cell: Any) -> str | None:
    name = clean_name(cell)
    return None if name == "-" else name


def _is_mitab(table: Table) -> bool:
    return len(table.names) >= len(_MITAB_COLUMNS) and all(
        all(row[i] == "-" or _MITAB_FIELD.match(row[i]) for i in (0, 1, 9, 10))
        for row in table.sample[:10]
    )


def _mitab(table: Table, reading: Reading) -> Table:
    if len(table.names) < len(_MITAB_COLUMNS):
        raise reading.error("PSI-MITAB has at least 15 columns between tabs. Leave out --format.")
    names = [own or usual for own, usual in zip(table.names, _MITAB_COLUMNS, strict=False)]
    names += table.names[len(names) :]
    if len(names) > _MITAB_NEGATIVE:
        # A negative row reports that two molecules do not interact.
        names[_MITAB_NEGATIVE] = negative = names[_MITAB_NEGATIVE] or "Negative"
        if not any(key(condition.column) == key(negative) for condition in reading.where):
            reading.where += (Condition(negative, "!=", ("true",)),)
    return replace(
        table, format="PSI-MITAB", names=names, ends=(0, 1), to_node=_accession, to_value=_score
    )


def _accession(cell: Any) -> str | None:
    """The first identifier. A bare number keeps its database, unless it is an Entrez gene."""
    name = _name_unless_missing(cell)
    if not name or not (field := _MITAB_FIELD.match(name)):
        return name
    database, accession = field[1], (field[2] or field[3] or "").strip()
    is_ambiguous = accession.isdigit() and not database.startswith("entrez")
    return f"{database}:{accession}" if is_ambiguous else accession


def _score(cell: Any) -> str:
    """IntAct's MI score if there is one, and else the first score that is a number."""
    fields = filter(None, map(_MITAB_FIELD.match, str(cell).split("|")))
    scores = {field[1]: score for field in fields if is_number(score := field[2] or field[3])}
    plain = str(cell) if is_number(cell) else ""
    return scores.get("intact-miscore") or next(iter(scores.values()), plain)


def _cytoscape(table: Table, column: int) -> Table:
    """Cytoscape's edge table has both nodes in one cell: ``A (interacts with) B``."""
    width = len(table.names)

    def end(cell: Any, which: int) -> str:
        match = _CYTOSCAPE_EDGE.fullmatch(str(cell)[:1000])
        return match[which + 1] if match else ""

    def load(wanted: list[int]) -> tuple[list[Column], Place]:
        columns, place = table.load([i if i < width else column for i in wanted])
        return [
            cells if i < width else Column([end(v, i - width) for v in cells.values], cells.codes)
            for i, cells in zip(wanted, columns, strict=True)
        ], place

    return replace(
        table,
        format="Cytoscape table",
        names=[*table.names, "source", "target"],
        sample=[[*row, end(row[column], 0), end(row[column], 1)] for row in table.sample],
        load=load,
        ends=(width, width + 1),
    )
