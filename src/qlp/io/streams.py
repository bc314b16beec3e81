"""Opens a path, a pipe or an archive, and gives its plain bytes a chunk at a time."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import os
import re
import sys
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import chain
from pathlib import Path, PurePosixPath
from typing import IO, Any

from qlp.atomic import expanded
from qlp.errors import QlpError, did_you_mean
from qlp.io import limits
from qlp.io.reading import Reading, listed, shown

# A judgement: chunks are large enough that the work on each is negligible, and a few fit in memory.
CHUNK_BYTES = 16 << 20

# Each compression is known by the bytes that its specification puts first.
_COMPRESSIONS: dict[str, tuple[bytes, Callable[[Any], Any]]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bzip2": (rb"BZh\d(1AY&SY|\x17rE8P)", bz2.open),
    "xz": (rb"\xfd7zXZ\0", lzma.open),
}
# What the standard library raises for a damaged archive.
_DAMAGE = (
    *(EOFError, OSError, OverflowError, RuntimeError, UnicodeError),
    *(lzma.LZMAError, tarfile.TarError, zipfile.BadZipFile, zlib.error),
)
# Files that accompany a network in an archive. KONECT's begin with meta. and ent.
_DOCUMENTATION_FILE = re.compile(r"\.|readme|licen[cs]e|citation|meta\.|ent\.", re.IGNORECASE)
# Names that suggest a file of links. KONECT's begin with out.
_NETWORK_FILE = re.compile(
    r"^out\.|edge|link|\.(mtx|gml|graphml|gexf|net|sif|cites|graph|lgl|cx2?)$", re.IGNORECASE
)


class Stream:
    """Bytes that can be read once, and whose opening can be inspected before that."""

    def __init__(self, name: str, chunks: Iterator[bytes], file: IO[bytes] | None = None) -> None:
        self.name = PurePosixPath(name.lower())
        self.opening = next(chunks, b"")
        self.chunks = chain([self.opening], chunks)
        self.bytes_read = 0
        self._file = file
        self._current = io.BytesIO()

    def read(self, size: int) -> bytes:
        """The next bytes, for a decompressor."""
        data = self._current.read(size)
        if len(data) < size:
            self._current = io.BytesIO(next(self.chunks, b""))
            data += self._current.read(size - len(data))
        self.bytes_read += len(data)
        return data

    def seekable(self) -> bool:
        """Tell a decompressor that it cannot go back."""
        return False

    def as_file(self) -> IO[bytes]:
        """The whole content with random access, for formats that keep their index at the end."""
        if self._file is None:
            self._file = io.BytesIO(b"".join(self.chunks))
        self._file.seek(0)
        return self._file


def is_file(source: Any) -> bool:
    """Whether a source is a path, ``"-"`` for standard input, or an open file."""
    is_open = hasattr(source, "read") and hasattr(source, "seekable")
    return isinstance(source, str | os.PathLike) or (is_open and not isinstance(source, Stream))


@contextmanager
def open_source(source: Any, reading: Reading, content: str = "links") -> Iterator[Stream]:
    """The bytes of anything that :func:`is_file`. ``content`` is what messages say it holds."""
    try:
        with ExitStack() as stack:
            if isinstance(source, str) and source == "-":
                if sys.stdin is None or sys.stdin.isatty():
                    raise QlpError(
                        "Nothing is piped to standard input. Pipe a file in, or name one."
                    )
                file, name = getattr(sys.stdin, "buffer", sys.stdin), ""
            elif isinstance(source, str | os.PathLike):
                path = _existing_path(source, content)
                file, name = stack.enter_context(path.open("rb")), path.name
            else:
                file, name = source, str(getattr(source, "name", ""))
            yield _unwrapped(file, name, reading)
    except OSError as error:
        raise QlpError(f"Cannot read {reading.label}: {error.strerror or error}.") from error
    except UnicodeDecodeError as error:
        raise reading.error(f"{error}. Open the file in binary mode, or pass its path.") from error


def _existing_path(source: str | os.PathLike[str], content: str) -> Path:
    """The path of a file, or an error that says why there is none."""
    name = os.fspath(source)
    path = expanded(name)
    if name and path.is_dir():
        raise QlpError(f"{name} is a folder. Name the file of {content} inside it.")
    if name and path.exists():
        return path
    if "://" in name:
        raise QlpError(f"{name} is an address. Download the file first, or pipe it to '-'.")
    siblings = [file.name for file in path.parent.iterdir()] if path.parent.is_dir() else []
    example = ", or try example:les-miserables" if content == "links" else ""
    hint = did_you_mean(path.name, siblings) or f" Check the path{example}."
    raise QlpError(f"The file {name!r} does not exist.{hint}")


def _unwrapped(file: IO[Any], name: str, reading: Reading) -> Stream:
    """The content of an open file, with every layer of compression and archiving removed."""
    is_plain_file = isinstance(file, io.BufferedReader) and file.seekable() and file.tell() == 0
    stream = Stream(name, _chunks(file), file if is_plain_file else None)
    for _ in range(limits.MAX_PACKING_LAYERS + 1):
        try:
            inner = _decompressed(stream, reading) or _archived(stream, reading)
        except _DAMAGE as error:
            raise _damaged("archive", error, reading) from error
        if inner is None:
            return stream
        stream = inner
    raise reading.error(
        f"it is packed past the limit of {limits.MAX_PACKING_LAYERS} layers. Unpack it first."
    )


def choose_part(names: list[str], likely: list[str], noun: str, reading: Reading) -> str:
    """The sheet or archived file to read: the one that the user names, or the one likely one."""
    if reading.part is not None:
        for name in names:
            if reading.part.casefold() in (name.casefold(), PurePosixPath(name).name.casefold()):
                reading.part = None
                return name
        hint = did_you_mean(reading.part, names) or f" It has {listed(names)}."
        raise reading.error(f"it has no {noun} {shown(reading.part)}.{hint}")
    if len(likely) != 1:
        raise reading.error(f"it has the {noun}s {listed(names)}. Choose one with `part=NAME`.")
    if len(names) > 1:
        reading.note(f"Read the {noun} {shown(likely[0])}. Choose another with `part=NAME`.")
    return likely[0]


def _chunks(file: IO[Any]) -> Iterator[bytes]:
    while chunk := file.read(CHUNK_BYTES):
        yield chunk.encode(errors="surrogateescape") if isinstance(chunk, str) else chunk


def _decompressed(stream: Stream, reading: Reading) -> Stream | None:
    for kind, (magic, decompress) in _COMPRESSIONS.items():
        if re.match(magic, stream.opening):
            packed = stream.name.suffix in (".gz", ".gzip", ".bgz", ".bz2", ".xz")
            chunks = _unpack(decompress(stream), lambda: stream.bytes_read, kind, reading)
            return Stream(stream.name.stem if packed else stream.name.name, chunks)
    return None


def _archived(stream: Stream, reading: Reading) -> Stream | None:
    if stream.opening.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        archive = zipfile.ZipFile(stream.as_file())
        names = [name for name in archive.namelist() if not name.endswith("/")]
        if "xl/workbook.xml" in names or (names and all(n.endswith(".npy") for n in names)):
            return None  # Workbooks and NumPy's .npz are zip files with readers of their own.
        if {"mimetype", "[Content_Types].xml"} & set(names):
            raise reading.error("it is an office document. Save the links as .xlsx or .csv.")
        entry = archive.getinfo(_choose_file(names, reading))
        reading.check_unpacked(entry.file_size, entry.compress_size)
        try:
            member: IO[bytes] | None = archive.open(entry)
        except ValueError as error:
            raise _damaged("zip", error, reading) from error
        assert member is not None
        return Stream(entry.filename, _unpack(member, lambda: entry.compress_size, "zip", reading))
    if stream.opening[257:263] in (b"ustar\0", b"ustar "):
        tar = tarfile.TarFile(fileobj=stream.as_file())
        files = {file.name: file for file in tar if file.isfile() and not file.issparse()}
        file = files[_choose_file(list(files), reading)]
        member = tar.extractfile(file)
        assert member is not None
        return Stream(file.name, _unpack(member, lambda: file.size, "tar", reading))
    return None


def _choose_file(names: list[str], reading: Reading) -> str:
    files = [
        name for name in names if not _DOCUMENTATION_FILE.match(PurePosixPath(name).name)
    ] or names
    if not files:
        raise reading.error("the archive is empty. Download it again.")
    if len(files) == 1 and reading.part not in names:
        return files[0]  # Any `part` is meant for the workbook inside.
    likely = [name for name in files if _NETWORK_FILE.search(PurePosixPath(name).name)]
    return choose_part(files, likely, "file", reading)


def _unpack(
    file: IO[bytes], packed: Callable[[], int], kind: str, reading: Reading
) -> Iterator[bytes]:
    """The chunks of a packed file. ``packed`` tells how many packed bytes they have come from.

    The first chunks are held back until the limit on unpacking applies, so that a decompression
    bomb is refused before any of it is parsed.
    """
    waiting: list[bytes] = []
    unpacked = 0
    try:
        for chunk in _chunks(file):
            unpacked += len(chunk)
            reading.check_unpacked(unpacked, packed())
            waiting.append(chunk)
            while waiting and unpacked > limits.FREE_UNPACKED_BYTES:
                yield waiting.pop(0)
    except _DAMAGE as error:
        raise _damaged(f"{kind} file", error, reading) from error
    while waiting:
        yield waiting.pop(0)


def _damaged(kind: str, error: Exception, reading: Reading) -> Exception:
    if "password" in str(error):
        return reading.error("the archive needs a password. Unpack it first.")
    state = "cut off" if isinstance(error, EOFError) else f"damaged or cut off ({error})"
    return reading.error(f"the {kind} is {state}. Download or copy it again.")
