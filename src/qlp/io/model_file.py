"""A model file is a container of named parts, each with plain data and arrays.

This module writes and checks the container, and ``qlp.model.storage`` decides what the parts hold.
The format is in docs/contributing/stored-formats.md.
"""

import hashlib
import io
import json
import os
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qlp.atomic import PathLike, atomic_write, expanded
from qlp.errors import QlpError

# Raise this when an earlier release could no longer use what is written. Reading the older
# versions is the job of qlp.model.migrations.
VERSION = 4
# These first bytes follow those of PNG, so that a transfer that treats the file as text shows.
_MAGIC = b"\x89QLP\r\n\x1a\n"
# The version follows them, in four bytes. The file ends with a SHA-256 of all that comes before.
_START = len(_MAGIC) + 4
_CHECKSUM_BYTES = 32
# The name of the array that holds the plain data of all parts, as JSON.
_HEADER = "header"


class Contents(NamedTuple):
    """One part of a model file: data that JSON can hold, and arrays by name."""

    header: dict[str, Any]
    arrays: dict[str, NDArray[Any]]


def is_model_file(source: object) -> bool:
    """Whether ``source`` is the path of a model, by its name or by its first bytes."""
    if not isinstance(source, str | os.PathLike):
        return False
    try:
        path = expanded(source)
        if not path.is_file():  # Looking into a pipe would use up its first bytes.
            return False
        with path.open("rb") as file:
            return path.suffix.lower() == ".qlp" or file.read(len(_MAGIC)) == _MAGIC
    except (OSError, ValueError):
        return False


def write_parts(path: PathLike, parts: Mapping[str, Contents]) -> None:
    """Write the named parts, whole or not at all. Equal parts give equal bytes."""
    header = json.dumps({name: part.header for name, part in parts.items()}).encode()
    arrays: dict[str, Any] = {_HEADER: np.frombuffer(header, np.uint8)}
    for name, part in parts.items():
        arrays |= {f"{name}.{key}": array for key, array in part.arrays.items()}
    assert not any(array.dtype.hasobject for array in arrays.values()), "objects need a pickle"
    archive = io.BytesIO()
    np.savez(archive, **arrays)
    start = _MAGIC + VERSION.to_bytes(4, "little")
    with atomic_write(path) as file:
        file.writelines([start, archive.getbuffer(), _checksum(start, archive.getbuffer())])


@contextmanager
def read_parts(path: PathLike) -> Iterator[dict[str, Contents]]:
    """Check a model file, and give its parts to a ``with`` block.

    If the block fails on a missing or malformed value, the user is told that the file is unusable.
    """
    archive = _checked_archive(path)
    try:
        with np.load(io.BytesIO(archive), allow_pickle=False) as stored:
            headers = json.loads(stored[_HEADER].tobytes())
            parts = {name: Contents(header, {}) for name, header in headers.items()}
            for name, _, key in (file.partition(".") for file in stored.files if file != _HEADER):
                parts[name].arrays[key] = stored[f"{name}.{key}"]
        yield parts
    except (ValueError, LookupError, TypeError, AttributeError, zipfile.BadZipFile) as error:
        raise QlpError(
            f"{path} does not hold a model that this qlp can use ({error}). Upgrade qlp, or fit "
            "the model again."
        ) from error


def _checked_archive(path: PathLike) -> bytes:
    """The archive inside a file whose first bytes, version and checksum are right."""
    try:
        with expanded(path).open("rb") as file:
            start = file.read(_START)
            if not start or not _MAGIC.startswith(start[: len(_MAGIC)]):
                raise QlpError(
                    f"{path} is not a qlp model file. Make one from a network with: "
                    "qlp fit NETWORK -o FILE.qlp"
                )
            rest = file.read()
    except OSError as error:
        raise QlpError(f"Cannot read {path}: {error.strerror or error}.") from error
    version = int.from_bytes(start[len(_MAGIC) :], "little")
    if version > VERSION:
        raise QlpError(
            f"{path} has model format version {version}, and this qlp reads up to {VERSION}. "
            "Upgrade qlp to open it."
        )
    archive = rest[:-_CHECKSUM_BYTES]
    if rest[-_CHECKSUM_BYTES:] != _checksum(start, archive):
        raise QlpError(
            f"{path} is cut short or damaged: its checksum does not match. Copy it again, or fit "
            "the model again."
        )
    return archive


def _checksum(start: bytes, archive: bytes | memoryview) -> bytes:
    digest = hashlib.sha256(start)
    digest.update(archive)
    return digest.digest()
