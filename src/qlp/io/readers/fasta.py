"""Reads protein sequences from FASTA, and chooses one record for each node.

A header may hold several names: UniProt's has an accession, an entry name and a gene, and Ensembl's
has a protein, a transcript, a gene and a symbol. They are tried from the most specific to the
least.
"""

import re
from collections import Counter
from collections.abc import Hashable, Iterator
from typing import NamedTuple

import numpy as np

from qlp.io import limits
from qlp.io.links import FeatureTable
from qlp.io.reading import Reading, counted, shown
from qlp.io.streams import Stream
from qlp.network.names import NodeNames, plain_id
from qlp.network.sequences import compositions, standardised

# After any comments comes a header, and then a line of letters or the next header. A table whose
# first cell begins with ">" has other cells in its second row.
_OPENING = re.compile(
    rb"(?:\xef\xbb\xbf)?\s*+(?:[;#][^\r\n]*+\s*+)*+>[^\r\n]*+\s*+(?:[>;]|[A-Za-z*_.-]{10}|"
    rb"[A-Za-z*_. -]*+(?:[\r\n]|\Z))"
)
# The names that UniProt, Ensembl and NCBI put after the first word, from the most specific.
_TAGS = {
    "transcript": re.compile(r"\stranscript:(\S+)"),
    "gene": re.compile(r"\sgene:(\S+)"),
    "gene number": re.compile(r"\[GeneID=(\d+)\]"),
    "symbol": re.compile(r"(?:\sGN=|\sgene_symbol:|\[gene=)([^\s\]]+)"),
}
# Stops (* or _), the gaps of an alignment and spaces say nothing of a protein.
_NOT_RESIDUES = str.maketrans("", "", "*_-. \t")


class _Record(NamedTuple):
    """A sequence, its names by their kind, and whether UniProt marks it as a lesser entry."""

    names: dict[str, str]
    sequence: str
    is_unreviewed: bool
    is_isoform: bool


def is_fasta(stream: Stream) -> bool:
    """Whether a file begins as FASTA does."""
    return _OPENING.match(stream.opening) is not None


def read_fasta(stream: Stream, nodes: NodeNames, reading: Reading) -> FeatureTable:
    """One sequence for each protein, with its composition as its row of numbers."""
    records = list(_records(stream, reading))
    if empty := sum(not record.sequence for record in records):
        reading.warn(f"Skipped {counted(empty, 'record')} of {reading.label} without a sequence.")
        records = [record for record in records if record.sequence]
    if not records:
        raise reading.error("no record has a sequence. Download or export it again.")
    if not any(record.sequence.strip("ACGTUN") for record in records):
        raise reading.error("it holds DNA or RNA. Give the sequences of the proteins.")

    chosen = _one_for_each_node(records, nodes)
    if len(chosen) > limits.MAX_SEQUENCES:
        raise reading.error(
            f"it has {len(chosen):,} proteins, and the limit is {limits.MAX_SEQUENCES:,}. Keep "
            "those of the network's species."
        )
    if others := len(records) - len(chosen):
        reading.note(
            f"Left out {counted(others, 'record')} of {reading.label}, such as isoforms: a node "
            "keeps its reviewed, canonical or longest sequence."
        )
    names = sorted(chosen)
    sequences = tuple(chosen[name] for name in names)
    shares = compositions(sequences)
    values = standardised(shares, shares).astype(np.float32)
    return FeatureTable(values, names, sequences=sequences)


def _records(stream: Stream, reading: Reading) -> Iterator[_Record]:
    """The records of a file, with their sequences in capitals."""
    text = b"".join(stream.chunks).decode("utf-8-sig", errors="replace")
    header: str | None = None
    parts: list[str] = []
    for number, line in enumerate(re.split(r"\r\n?|\n", text), start=1):
        line = line.strip()
        if line.startswith(">"):
            if header is not None:
                yield _record(header, "".join(parts))
            header, parts = line[1:].strip(), []
            if not header:
                raise reading.error("a record has no name after its '>'.", number)
        elif not line.startswith((";", "#")) and line != "Sequence unavailable":  # From BioMart.
            residues = line.translate(_NOT_RESIDUES)
            if residues and not (residues.isascii() and residues.isalpha()):
                problem = f"{shown(line)} is neither a header nor a sequence of amino acids."
                raise reading.error(problem, number)
            parts.append(residues.upper())
    if header is not None:
        yield _record(header, "".join(parts))


def _record(header: str, sequence: str) -> _Record:
    """The record with all the names that its header holds."""
    word = header.split()[0]
    fields, names = word.split("|"), {}
    is_uniprot = fields[0] in ("sp", "tr") and len(fields) > 1
    if is_uniprot:
        names = {"accession": fields[1], "canonical": re.sub(r"-\d+$", "", fields[1])}
        names["entry"] = "".join(fields[2:3])
    elif len(fields) > 1:
        # GENCODE and BioMart list ids between bars. A bare number there is a length.
        names = {f"field {i}": name for i, name in enumerate(fields) if not name.isdigit()}
    names["word"] = word
    if species := re.fullmatch(r"\d+\.(.*[A-Za-z].*)", word):  # STRING begins with the taxon.
        names["without species"] = species[1]
    names |= {kind: found[1] for kind, tag in _TAGS.items() if (found := tag.search(header))}
    is_isoform = is_uniprot and names["accession"] != names["canonical"]
    names = {kind: name for kind, name in names.items() if name} or {"word": word}
    return _Record(names, sequence, fields[0] == "tr", is_isoform)


def _one_for_each_node(records: list[_Record], nodes: NodeNames) -> dict[str, str]:
    """The sequence of each protein, under a name of its node or the name of a new node.

    A record that names no node takes the kind of name by which most others were found, so that
    the isoforms of a gene with no link become one node too.
    """
    matches = [_match(record, nodes) for record in records]
    styles = Counter(
        (kind, not nodes.is_id(record.names[kind]))
        for record, (kind, found) in zip(records, matches, strict=True)
        if found
    )
    # Where the names were not exact ids, the network's own lack their versions and species.
    usual, is_plain = max(sorted(styles), key=styles.__getitem__, default=("", False))
    usual = "canonical" if usual == "accession" else usual

    best: dict[Hashable, tuple[bool, bool, bool, int, str, str]] = {}
    for record, (kind, found) in zip(records, matches, strict=True):
        if found:
            # A record that is the node itself comes before one that only shares its gene.
            name, is_shared = record.names[kind], kind == "canonical" or kind in _TAGS
        else:
            name, is_shared = record.names.get(usual) or next(iter(record.names.values())), True
            name = plain_id(name) if is_plain else name
        size = len(record.sequence)
        # The sequence and the name settle ties, so that the order of the records leaves no trace.
        merit = is_shared, record.is_unreviewed, record.is_isoform, -size, record.sequence, name
        key = found[0] if len(found) == 1 else name
        best[key] = min(merit, best.get(key, merit))
    return {name: sequence for *_, sequence, name in best.values()}


def _match(record: _Record, nodes: NodeNames) -> tuple[str, list[int]]:
    """The kind of the record's first name that means any node, and the nodes that it may mean."""
    for kind, name in record.names.items():
        if found := nodes.matches_on_any_side(name):
            return kind, found
    return "", []
