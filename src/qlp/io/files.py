"""Chooses the reader for a file of links, by its content first and then by its name."""

from __future__ import annotations

import re
from collections.abc import Callable

from qlp.errors import QlpError
from qlp.io.graph_formats.attribute_list import is_attribute_list, read_attribute_list
from qlp.io.graph_formats.gexf import read_gexf
from qlp.io.graph_formats.gml import read_gml
from qlp.io.graph_formats.graphml import read_graphml
from qlp.io.graph_formats.json import read_json
from qlp.io.graph_formats.lgl import is_lgl, read_lgl
from qlp.io.graph_formats.metis import is_metis, read_metis
from qlp.io.graph_formats.pajek import read_pajek
from qlp.io.graph_formats.sif import read_sif
from qlp.io.links import Links
from qlp.io.names import PADDING
from qlp.io.numbers import is_number
from qlp.io.readers.matrix_market import read_market
from qlp.io.readers.npz import is_npz, read_npz
from qlp.io.reading import Reading
from qlp.io.streams import Stream
from qlp.io.tables.layout import read_binary_table, read_delimited
from qlp.io.tables.reader import binary_format
from qlp.io.tables.vocabulary import RELATIONS
from qlp.io.text import Text

_TextReader = Callable[[Text, Reading], Links]

_TEXT_READERS: dict[str, _TextReader] = {
    **dict.fromkeys(["links", "tsv", "csv", "spaces", "matrix", "mitab"], read_delimited),
    **dict.fromkeys(["adjlist", "edge-index"], read_delimited),
    "metis": read_metis,
    "lgl": read_lgl,
    "sif": read_sif,
    "mtx": read_market,
    "pajek": read_pajek,
    "gml": read_gml,
    "graphml": read_graphml,
    "gexf": read_gexf,
    **dict.fromkeys(["json", "cx"], read_json),
}
FORMATS = (*_TEXT_READERS, "xlsx", "parquet", "npz")

# The declarations and comments that may come before the first element of an XML file.
_XML_PROLOG = r"(?:<[?!](?:--.*?-->|[^>\[]*+(?:\[.*?\]\s*)?>)\s*+)*+"
# How each format of graphs begins, after any comments.
_SIGNATURES: dict[str, _TextReader] = {
    r"\*\s*(vertices|network|edges|arcs)|\*\s*\w.*\n\s*\*\s*vertices\s+\d": read_pajek,
    _XML_PROLOG + r"<(\w+:)?graphml\b": read_graphml,
    _XML_PROLOG + r"<(\w+:)?gexf\b": read_gexf,
    r'(\w++\s++("[^"]*+"|[\d.]++)\s++){0,9}graph\s*\[': read_gml,
    r'\{\s*"|\[\s*[\[{]|\[\s*\]\s*$': read_json,
}
_SAVE_AS = "Save the links as CSV, GraphML or another supported format."
# How the files begin that people bring and that cannot be read, and what to tell them.
_UNREADABLE_BINARY = {
    rb"%PDF-": f"a PDF. {_SAVE_AS}",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": f"an image. {_SAVE_AS}",
    rb"\xd0\xcf\x11\xe0": "an old or encrypted Office file. Save it as .xlsx or .csv.",
    rb"\x80[\x02-\x05]": f"a Python pickle, which could run code and is never loaded. {_SAVE_AS}",
    rb"\x93NUMPY": "a NumPy file. Load it in Python and pass the array to qlp.read_network.",
    rb"MATLAB \d|\x89HDF": "a MATLAB or HDF5 file. Save the matrix in Matrix Market format.",
    rb"\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a": "packed with zstd, 7-Zip or RAR. Unpack it first.",
    rb"SQLite format|ARROW1\0|RD[XA]\d\n|X\n\0\0|\{\\rtf": f"in an unknown format. {_SAVE_AS}",
}
_UNREADABLE_TEXT = {
    r"<!doctype html|" + _XML_PROLOG + "<html": "a web page. Download the raw file instead.",
    r"<\?xml|<!|<[\w:]+(\s+[\w:]+=|>\s*<)": f"XML, but neither GraphML nor GEXF. {_SAVE_AS}",
    r">[^\n]*\n[a-z*]{20,}\s*(\n|$)": "FASTA, which has no links. Give it as `features=FILE`.",
    r"version https://git-lfs": "a Git LFS pointer. Fetch the file itself with git lfs pull.",
    r'(strict\s+)?(di)?graph(\s+(\w+|"[^"]*"))?\s*\{': f"a Graphviz file. {_SAVE_AS}",
    r"nodedef>|dl[\s,]+n\s*=|leda\.graph": f"a GDF, UCINET or LEDA file. {_SAVE_AS}",
    r"(c\b[^\n]*\n)*+p (edge|col|sp|tw) \d+ \d+\n": f"a DIMACS file. {_SAVE_AS}",
}


def read_stream(stream: Stream, reading: Reading) -> Links:
    """The links in the bytes of a file."""
    if is_npz(stream) or reading.format == "npz":
        return read_npz(stream, reading)
    if binary_format(stream, reading):
        return read_binary_table(stream, reading)
    for magic, problem in _UNREADABLE_BINARY.items():
        if re.match(magic, stream.opening):
            raise QlpError(f"{reading.label} is {problem}")
    text = Text(stream, reading)
    if not text.opening.strip(PADDING) and len(stream.opening) < 1 << 16:
        raise QlpError(f"{reading.label} is empty. Check the export or download that made it.")
    reader = _TEXT_READERS[reading.format] if reading.format else _detect(text, stream, reading)
    return reader(text, reading)


def _detect(text: Text, stream: Stream, reading: Reading) -> _TextReader:
    if re.match(r"\s*%+\s*MatrixMarket", text.opening, re.IGNORECASE):
        return read_market
    lines = text.opening_lines()
    start = "\n".join(lines).lstrip()
    for signature, reader in _SIGNATURES.items():
        if re.match(signature, start, re.IGNORECASE | re.DOTALL):
            return reader
    for signature, problem in _UNREADABLE_TEXT.items():
        if re.match(signature, start, re.IGNORECASE | re.DOTALL):
            raise QlpError(f"{reading.label} is {problem}")
    if lines and is_attribute_list(lines):
        return read_attribute_list
    extension = stream.name.suffix.removeprefix(".")
    if extension == "adjlist":
        reading.format = extension
    if extension in ("sif", "adjlist", "json", "lgl", "metis"):
        return _TEXT_READERS[extension]
    if extension == "mtx" and lines and len(lines[0].split()) == 3:
        return read_market
    if not reading.columns and is_metis(text, is_named=extension == "graph"):
        return read_metis
    if not reading.columns and is_lgl(text):
        return read_lgl
    return read_sif if _is_sif(lines) else read_delimited


def _is_sif(lines: list[str]) -> bool:
    """Whether the second field is always one of SIF's usual interactions."""
    separator = "\t" if any("\t" in line for line in lines) else None
    rows = [fields for line in lines if len(fields := line.strip().split(separator)) > 1]
    if not rows or not all(len(row) > 2 and row[1] in RELATIONS for row in rows):
        return False
    # A table may have a score after each triple, which SIF would take for a partner.
    return not all(len(row) > 3 and is_number(row[3]) and not is_number(row[2]) for row in rows)
