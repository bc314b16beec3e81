"""Files are written so that nothing is lost: neither the old content, nor another file's.

The content goes to a draft in the same folder, which is renamed once it is complete. So a failure
or an interrupt leaves the old file as it was. Every path here may start with ``~``.
"""

import os
import platform
import re
import shutil
import stat
import sys
import time
import uuid
import zlib
from collections.abc import Hashable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import BinaryIO, NamedTuple

from qlp.errors import QlpError

PathLike = str | os.PathLike[str]

# A draft's name has eight digits that stand for the machine, and then random ones.
_DRAFT = re.compile(r"\.[0-9a-f]{32}\.part")
_MACHINE = f"{zlib.crc32(os.fsencode(platform.node())):08x}"
# A lock that another machine holds may not be visible here, so its draft must also have lain
# untouched for a day. That is a judgement: no write pauses for so long.
_ABANDONED_SECONDS = 86_400


class NamedFile(NamedTuple):
    """A file that a command was given: the argument that names it, and its :func:`identity`."""

    argument: str
    identity: Hashable


_named_files: ContextVar[Sequence[NamedFile]] = ContextVar("named_files", default=())


def expanded(path: PathLike) -> Path:
    """Replace a leading ``~`` by the home folder. ``~draft`` stays if there is no such user."""
    return Path(os.path.expanduser(path))  # noqa: PTH111 (Path's own raises there)


def identity(file: PathLike | int) -> Hashable:
    """A value that is equal for all the paths, links and descriptors that lead to one file.

    It is None for a device, a pipe or a folder, where writing replaces nothing.
    """
    try:
        status = os.fstat(file) if isinstance(file, int) else expanded(file).stat()
    except (OSError, ValueError):
        status = None
    if status is not None and not stat.S_ISREG(status.st_mode):
        return None
    if status is not None and status.st_ino:
        return status.st_dev, status.st_ino
    # The file does not exist yet, or its file system does not number files.
    return None if isinstance(file, int) else os.path.normcase(os.path.realpath(expanded(file)))


@contextmanager
def guarding(files: Sequence[NamedFile]) -> Iterator[None]:
    """Within the block, refuse to write a file that is among these more than once.

    One mention is the output itself. Any other is an input or a second output, and would be lost.
    """
    token = _named_files.set(files)
    try:
        yield
    finally:
        _named_files.reset(token)


def check_writable(path: PathLike) -> None:
    """Refuse, before any long work, a path that cannot be written or is needed for another use."""
    target = expanded(path)
    if target.is_dir():
        raise QlpError(f"Cannot write {target}: it is a folder. Name a file.")
    if not target.parent.is_dir():
        raise QlpError(f"Cannot write {target}: the folder {target.parent} does not exist.")
    if not _is_stream(target) and not os.access(target.parent, os.W_OK):
        raise QlpError(f"Cannot write {target}: no permission to write in its folder.")
    written = identity(target)
    same = [file.argument for file in _named_files.get() if written and file.identity == written]
    if len(same) > 1:
        raise QlpError(
            f"Cannot write {target}: {' and '.join(same)} are the same file, and one would replace "
            "the other. Name another file for the output."
        )


@contextmanager
def atomic_write(path: PathLike) -> Iterator[BinaryIO]:
    """Open a binary file that replaces ``path`` only once the block has ended without an error."""
    check_writable(path)
    target = expanded(path)
    try:
        with target.open("wb") if _is_stream(target) else _draft_of(target.resolve()) as file:
            yield file
    except BrokenPipeError:
        raise  # The reader of a named pipe has stopped, as head does, which is no error of ours.
    except OSError as error:
        raise QlpError(f"Cannot write {path}: {error.strerror or error}.") from error


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomic_write(path) as file:
        file.write(text.encode())


def _is_stream(path: Path) -> bool:
    """Whether this is a device or a named pipe, which a rename would destroy."""
    return path.exists() and not path.is_file()


@contextmanager
def _draft_of(target: Path) -> Iterator[BinaryIO]:
    """A new file that takes the target's place. It is locked until then, to show it is in use."""
    remove_stale_drafts(target.parent)
    with ExitStack() as stack:
        while True:
            draft = target.with_name(f".{_MACHINE}{uuid.uuid4().hex[8:]}.part")
            stack.callback(draft.unlink, missing_ok=True)
            file = stack.enter_context(draft.open("xb"))
            if sys.platform != "win32":
                # A second descriptor keeps the lock between closing the file and renaming it.
                stack.callback(os.close, os.dup(file.fileno()))
                _lock(file, wait=True)
            # Another run may have found the draft before it was locked, and removed it.
            if draft.exists():
                break
        yield file
        # Otherwise a power cut could leave the new name on a file with no content.
        file.flush()
        os.fsync(file.fileno())
        file.close()
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)


def remove_stale_drafts(folder: Path) -> None:
    """Remove the drafts that killed runs left in a folder, and none that a run is still writing."""
    names: list[str] = []
    with suppress(OSError):
        names = os.listdir(folder)  # noqa: PTH208 (a Path for each entry is slow in a large folder)
    for name in filter(_DRAFT.fullmatch, names):
        draft = folder / name
        with suppress(OSError):
            status = draft.lstat()
            if not stat.S_ISREG(status.st_mode):
                continue
            is_old = time.time() - status.st_mtime > _ABANDONED_SECONDS
            if sys.platform == "win32":
                if is_old:
                    draft.unlink()  # Windows refuses if the file is open.
                continue
            with draft.open("r+b") as file:
                is_free = _lock(file, wait=False)
                is_local = name.startswith(f".{_MACHINE}")
                if (is_free and is_local) or (is_old and is_free is not False):
                    draft.unlink()


def _lock(file: BinaryIO, *, wait: bool) -> bool | None:
    """Whether the file could be locked; None if there are no locks where it lies."""
    if sys.platform == "win32":
        return None
    import fcntl

    try:
        fcntl.flock(file, fcntl.LOCK_EX if wait else fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    except OSError:
        return None
    return True
