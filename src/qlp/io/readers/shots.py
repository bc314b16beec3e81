"""This module reads a user's own number of shots for each start node."""

import re
from collections.abc import Hashable
from pathlib import Path

from qlp.errors import QlpError


def read_shots(path: Path) -> dict[Hashable, int]:
    """Read lines of a name and a number, below an optional header."""
    try:
        lines = path.read_text(encoding="utf-8-sig").splitlines()
    except OSError as error:
        raise QlpError(f"Cannot read {path}: {error.strerror}.") from error
    except UnicodeError as error:
        raise QlpError(f"Cannot read {path}: save it as UTF-8 text.") from error
    shots: dict[Hashable, int] = {}
    rows = [(n, line.strip()) for n, line in enumerate(lines, 1) if line.strip()[:1] not in "#"]
    for number, line in rows:
        row = re.fullmatch(r'"?(.+?)"?\s*[\s,;]\s*(\d{1,18})', line)
        if row:
            shots[row[1]] = shots.get(row[1], 0) + int(row[2])
        elif number != rows[0][0] or not line[-1].isalpha():
            raise QlpError(f"{path}, line {number}: expected a node and a whole number of shots.")
    return shots
