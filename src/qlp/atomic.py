"""Files are written so that a failure or an interrupt leaves the old file as it was.

The content goes to a temporary file in the same folder, which is renamed once it is complete. Every
path here may start with ``~``.
"""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from qlp.errors import QlpError

PathLike = str | os.PathLike[str]


def expanded(path: PathLike) -> Path:
    """Replace a leading ``~`` by the home folder. ``~draft`` stays if there is no such user."""
    return Path(os.path.expanduser(path))  # noqa: PTH111 (Path's own raises there)


def check_writable(path: PathLike) -> None:
    """Refuse, before any long work, a path that cannot be written."""
    target = expanded(path)
    if target.is_dir():
        raise QlpError(f"Cannot write {target}: it is a folder. Name a file.")
    if not target.parent.is_dir():
        raise QlpError(f"Cannot write {target}: the folder {target.parent} does not exist.")
    if not _is_stream(target) and not os.access(target.parent, os.W_OK):
        raise QlpError(f"Cannot write {target}: no permission to write in its folder.")


@contextmanager
def atomic_write(path: PathLike) -> Iterator[BinaryIO]:
    """Open a binary file that replaces ``path`` only once the block has ended without an error."""
    check_writable(path)
    target = expanded(path)
    if _is_stream(target):
        with target.open("wb") as stream:
            yield stream
        return
    target = target.resolve()
    draft = target.with_name(f".{uuid.uuid4().hex}.part")
    try:
        with draft.open("xb") as file:
            yield file
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise QlpError(f"Cannot write {path}: {error.strerror or error}.") from error
    finally:
        draft.unlink(missing_ok=True)


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomic_write(path) as file:
        file.write(text.encode())


def _is_stream(path: Path) -> bool:
    """Whether this is a device or a named pipe, which a rename would destroy."""
    return path.exists() and not path.is_file()
