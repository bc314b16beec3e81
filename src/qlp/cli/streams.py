"""Sets up standard output and standard error, so that text is UTF-8 and no failure is silent."""

import errno
import io
import os
import sys
from typing import Any

from qlp.errors import QlpError


class _CheckedOutput(io.FileIO):
    """Standard output, on which a failed write ends the command with its reason."""

    _has_failed = False

    def write(self, data: Any) -> int:
        if self._has_failed:
            # Python flushes standard output again on exit, and would report the failure twice.
            return len(data)
        try:
            return os.write(self.fileno(), data)
        except OSError as error:
            self._has_failed = True
            # Windows reports a pipe whose reader has stopped as an invalid argument.
            is_closed_on_windows = sys.platform == "win32" and error.errno == errno.EINVAL
            if error.errno == errno.EPIPE or is_closed_on_windows:
                raise SystemExit(141) from None
            raise QlpError(
                f"Cannot write to standard output: {error.strerror}. The output is not complete."
            ) from error


def set_up_streams() -> None:
    """Check all that is written to a pipe or a file, and write it as UTF-8."""
    if sys.getfilesystemencoding() == "ascii" and not "".join(sys.argv[1:]).isascii():
        # The arguments were decoded as ASCII, and only a new start decodes them again.
        os.execv(sys.executable, [sys.executable, "-X", "utf8", "-m", "qlp", *sys.argv[1:]])
    own: Any = sys.stdout
    if own is sys.__stdout__ and (own is None or not own.isatty()):
        # If standard output is closed, a file that cannot be written stands in for it.
        descriptor = os.open(os.devnull, os.O_RDONLY) if own is None else own.fileno()
        # The buffer goes on after a partial write. Under PYTHONUNBUFFERED, Python's own stream has
        # none, and drops the rest in silence.
        buffer = io.BufferedWriter(_CheckedOutput(descriptor, "w", closefd=False))
        sys.stdout = io.TextIOWrapper(buffer, "utf-8")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            is_ascii = stream.encoding.lower() in ("ascii", "ansi_x3.4-1968")
            encoding = None if stream.isatty() and not is_ascii else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")
