"""Checks the reading options, and hands a source to the reader of its kind."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from typing import Any

from qlp.errors import QlpError
from qlp.io.files import FORMATS, read_stream
from qlp.io.links import Links
from qlp.io.numbers import is_number
from qlp.io.options import RowOptions
from qlp.io.readers import examples
from qlp.io.readers.objects import read_object
from qlp.io.reading import Reading
from qlp.io.streams import is_file, open_source
from qlp.io.tables.conditions import parse_conditions
from qlp.io.text import is_encoding
from qlp.network import Network


def start_reading(label: str, options: RowOptions | None = None) -> Reading:
    """Check the options that networks and pairs share. Messages call the input ``label``."""
    options = options or RowOptions()
    return Reading(
        label,
        format=_checked_format(options.format),
        columns=column_names(options.columns),
        header=options.header,
        where=parse_conditions(options.where),
        min_confidence=_checked_confidence(options.min_confidence),
        encoding=_checked_encoding(options.encoding),
        part=options.part,
    )


def read_links(source: Any, reading: Reading) -> Links:
    """The rows of any input."""
    links = _read_source(source, reading)
    # The reader that opens a sheet or an archived file clears the option.
    if reading.part is not None:
        raise reading.error("it has no sheets or archived files to choose from. Leave out `part`.")
    return links


def _read_source(source: Any, reading: Reading) -> Links:
    if isinstance(source, str) and source.startswith(examples.PREFIX):
        return examples.read_example(source, reading)
    if is_file(source):
        with open_source(source, reading) as stream:
            return read_stream(stream, reading)
    return read_object(source, reading)


def label_of(source: Any, otherwise: str = "the network") -> str:
    """What messages call an input."""
    if isinstance(source, Network):
        return source.summary.source
    if isinstance(source, str | os.PathLike):
        return "standard input" if source == "-" else os.fsdecode(source)
    return otherwise


def column_names(columns: str | Sequence[str | int] | None) -> tuple[str, ...]:
    """The columns that an option names, in a sequence or with commas between them."""
    if columns is None:
        return ()
    names = columns if isinstance(columns, Iterable) else [columns]
    return tuple(
        str(name).strip() for name in (names.split(",") if isinstance(names, str) else names)
    )


def _checked_format(format: str | None) -> str | None:
    if format is not None and str(format).lower() not in FORMATS:
        raise QlpError(f"There is no format {format!r}. Choose from {', '.join(FORMATS)}.")
    return format and format.lower()


def _checked_confidence(least: float | None) -> float | None:
    if least is None:
        return None
    if isinstance(least, str) or not is_number(least):
        raise QlpError(f"`min_confidence` must be a finite number, not {least!r}.")
    return float(least)


def _checked_encoding(encoding: str | None) -> str | None:
    if encoding is not None and not is_encoding(encoding):
        raise QlpError(f"There is no encoding {encoding!r}. Try utf-8, cp1251, gbk or shift_jis.")
    return encoding
