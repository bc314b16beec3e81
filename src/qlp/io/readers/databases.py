"""This module recognises the tables of STRING, BioGRID, PSI-MITAB and Cytoscape.

Each has conventions of its own: where the nodes are, how a missing name is written, and which
score to use. They are set on the table, which is then read like any other.
"""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from qlp.io.links import Place
from qlp.io.names import clean_name
from qlp.io.numbers import is_number
from qlp.io.reading import Reading, listed, shown
from qlp.io.tables.column import Column
from qlp.io.tables.conditions import Condition
from qlp.io.tables.table import Table
from qlp.io.tables.vocabulary import find_pairs, key

# PSI-MITAB 2.5 has these columns. Later versions add to them, and the header is optional.
_MITAB_COLUMNS = [
    *("ID A", "ID B", "Alt ID A", "Alt ID B", "Alias A", "Alias B", "Detection method"),
    *("First author", "Publication", "Taxid A", "Taxid B", "Interaction type"),
    *("Source database", "Interaction ID", "Confidence"),
]
# From version 2.6 on, the 36th column says whether a row is a negative result.
_MITAB_NEGATIVE_COLUMN = 35
# A field is database:value, and either part may be quoted.
_MITAB_FIELD = re.compile(r'("[^"]*"|[^:|]+):(?:"([^"]*)"|([^|(]*))')
# iRefIndex's hpr and lpr count how often a paper is re-used, so low is better.
_NOT_CONFIDENCES = ("hpr", "lpr")
_GENE_NAME = re.compile(r"\(gene name|^entrez gene/locuslink:|^hgnc:")
# IntAct's MIscore sums up all the evidence for an interaction, so it is used if present.
_PREFERRED_CONFIDENCE = "intact-miscore"
# STRING's web interface exports these columns, with this header or without any.
_STRING_COLUMNS = [
    *("stringId_A", "stringId_B", "preferredName_A", "preferredName_B", "ncbiTaxonId", "score"),
    *("nscore", "fscore", "pscore", "ascore", "escore", "dscore", "tscore"),
]
_CYTOSCAPE_EDGE = re.compile(r"(.+?) \([^()]*\) (.+)")


def specialise(table: Table, reading: Reading) -> Table:
    """The table with the conventions of the database that it comes from, if any."""
    keys = [key(name) for name in table.names]
    if reading.format == "mitab" or _is_mitab(table):
        return _mitab(table, reading)
    if any(name.endswith("interactora") for name in keys):
        return _biogrid(table, keys, reading)
    if keys[:2] == ["protein1", "protein2"] and "combinedscore" in keys:
        return replace(table, format="STRING", ends=(0, 1), may_have_non_links=False)
    if _is_string_export(table):
        names = table.names if any(table.names) else _STRING_COLUMNS
        return replace(table, format="STRING", names=names, ends=(0, 1), may_have_non_links=False)
    if {"sharedname", "sharedinteraction"} <= set(keys) and "source" not in keys:
        return _cytoscape(table, keys.index("sharedname"), keys.index("sharedinteraction"))
    return table


def _is_string_export(table: Table) -> bool:
    """Whether the fifth column is the taxon that the identifiers begin with."""
    if len(table.names) != len(_STRING_COLUMNS):
        return False
    return all(row[4].isdigit() and row[0].startswith(f"{row[4]}.") for row in table.sample[:10])


def _biogrid(table: Table, keys: list[str], reading: Reading) -> Table:
    if "experimentalsystemtype" in keys and not reading.where:
        kinds = set(table.cells(keys.index("experimentalsystemtype")))
        if {"physical", "genetic"} <= kinds:
            reading.note(
                "Physical and genetic interactions are mixed. To keep one kind, pass "
                "`where='Experimental System Type=physical'`."
            )
    if "officialsymbolinteractora" in keys[2:] and not (reading.columns or reading.known):
        reading.note("Gene symbols work as names, and `labels='own'` shows them in results.")
    # Symbols are shared between organisms, and Entrez ids are not.
    entrez = [pair[:2] for pair in find_pairs(keys) if pair.stem.startswith("entrez")]
    ends = entrez[0] if entrez and not reading.known else None
    symbols = {
        i: keys.index(symbol)
        for i, name in enumerate(keys)
        if name.startswith(("entrez", "biogridid", "systematic"))
        and (symbol := f"officialsymbolinteractor{name[-1]}") in keys
    }
    return replace(
        table,
        format="BioGRID",
        ends=ends,
        to_node=_name_unless_missing,
        may_have_non_links=False,
        label_columns=symbols,
    )


def _name_unless_missing(cell: Any) -> str | None:
    name = clean_name(cell)
    return None if name == "-" else name


def _is_mitab(table: Table) -> bool:
    """Whether identifiers and taxa are written as database:value, allowing for a few errors."""
    if len(table.names) < len(_MITAB_COLUMNS):
        return False
    rows = table.sample[:50]
    prefixed_ids = sum(
        row[i] == "-" or bool(_MITAB_FIELD.match(row[i])) for row in rows for i in (0, 1)
    )
    taxa = (row[i] for row in rows for i in (9, 10))
    has_taxa = all(cell in "-" or is_number(cell) or _MITAB_FIELD.match(cell) for cell in taxa)
    return has_taxa and prefixed_ids > len(rows)


def _mitab(table: Table, reading: Reading) -> Table:
    if len(table.names) < len(_MITAB_COLUMNS):
        raise reading.error("PSI-MITAB has at least 15 columns between tabs. Leave out `format`.")
    names = [own or usual for own, usual in zip(table.names, _MITAB_COLUMNS, strict=False)]
    names += table.names[len(names) :]
    if len(names) > _MITAB_NEGATIVE_COLUMN:
        # A negative row reports that two molecules do not interact.
        names[_MITAB_NEGATIVE_COLUMN] = negative = names[_MITAB_NEGATIVE_COLUMN] or "Negative"
        if not any(key(condition.column) == key(negative) for condition in reading.where):
            reading.where += (Condition(negative, "!=", ("true",)),)
    if any(cell.startswith("complex:") for row in table.sample for cell in row[:2]):
        reading.note("A node complex:ID stands for a whole complex, and is linked to its members.")
    return replace(
        table,
        format="PSI-MITAB",
        names=names,
        ends=(0, 1),
        to_node=_accession,
        to_values=lambda column: _scores_of_one_kind(column, reading),
        label_columns=_gene_name_columns(table),
        to_labels=_gene_names,
        may_have_non_links=False,
    )


def _accession(cell: Any) -> str | None:
    """The first identifier. A bare number keeps its database, unless it is an Entrez gene."""
    name = _name_unless_missing(cell)
    if not name or not (field := _MITAB_FIELD.match(name)):
        return name
    database, accession = field[1].strip('"'), (field[2] or field[3] or "").strip()
    is_ambiguous = accession.isdigit() and not database.startswith("entrez")
    return f"{database}:{accession}" if is_ambiguous or database == "complex" else accession


def _gene_name_columns(table: Table) -> dict[int, int]:
    """IntAct keeps gene names among the aliases, and BioGRID among the alternative ids."""
    has_aliases = any("(gene name)" in cell for cell in table.cells(4) + table.cells(5))
    return {0: 4, 1: 5} if has_aliases else {0: 2, 1: 3}


def _gene_names(cell: Any) -> list[str]:
    parts = sorted(str(cell).split("|"), key=lambda part: "(gene name)" not in part)
    fields = (_MITAB_FIELD.match(part) for part in parts if _GENE_NAME.search(part))
    names = (clean_name(field[2] or field[3]) for field in fields if field)
    return [name for name in names if not name.isdigit()]


def _scores_of_one_kind(column: Column, reading: Reading) -> Column:
    """One kind of score for all rows, as the kinds have unrelated scales."""
    scores = list(map(_scores_by_kind, column.values))
    rows: Counter[str] = Counter()
    for each, count in zip(scores, np.bincount(column.codes, minlength=len(scores)), strict=True):
        rows.update(dict.fromkeys(each, int(count)))
    kind = (
        _PREFERRED_CONFIDENCE
        if _PREFERRED_CONFIDENCE in rows
        else max(rows, key=rows.__getitem__, default="")
    )
    if kind and reading.needs_values:
        note = f"The kind of score is {shown(kind)}."
        if others := [other for other in rows if other != kind]:
            note += f" Other kinds are on other scales, and were ignored: {listed(others, 3)}."
        reading.note(note)
    return Column([each.get(kind, "") for each in scores], column.codes)


def _scores_by_kind(cell: Any) -> dict[str, str]:
    if is_number(cell):
        return {"": str(cell)}
    fields = filter(None, map(_MITAB_FIELD.match, str(cell).split("|")))
    scores = {field[1].strip('"'): field[2] or field[3] for field in fields}
    return {
        k: score for k, score in scores.items() if is_number(score) and k not in _NOT_CONFIDENCES
    }


def _cytoscape(table: Table, column: int, interaction: int) -> Table:
    """Cytoscape's edge table has both nodes in one cell: ``A (interacts with) B``."""
    width = len(table.names)

    def ends(cell: Any, kind: Any) -> tuple[str, str]:
        # Names may have brackets too, so the cell is cut at its own interaction if it can be.
        source, found, target = str(cell).partition(f" ({kind}) ")
        if found:
            return source, target
        match = _CYTOSCAPE_EDGE.fullmatch(str(cell)[:1000])
        return (match[1], match[2]) if match else ("", "")

    def load(wanted: list[int]) -> tuple[list[Column], Place]:
        own = sorted({column, interaction, *(i for i in wanted if i < width)})
        loaded, place = table.load(own)
        columns = dict(zip(own, loaded, strict=True))
        cells, kinds = columns[column], columns[interaction]
        pairs = [ends(cells[row], kinds[row]) for row in range(len(cells.codes))]
        columns |= {width + i: Column.of(pair[i] for pair in pairs) for i in (0, 1)}
        return [columns[i] for i in wanted], place

    return replace(
        table,
        format="Cytoscape table",
        names=[*table.names, "source", "target"],
        sample=[[*row, *ends(row[column], row[interaction])] for row in table.sample],
        load=load,
        ends=(width, width + 1),
        may_have_non_links=False,
    )
