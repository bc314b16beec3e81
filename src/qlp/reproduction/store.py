"""This module saves each measurement as it is made, so that none has to be made twice."""

import hashlib
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

from qlp.atomic import write_text
from qlp.errors import QlpError

# This is the version of the stored file. Every later release must still read it.
FORMAT = 1


class Store:
    """One network's measurements by name, in one JSON file."""

    def __init__(self, path: Path, links_digest: str, seed: int) -> None:
        self._path = path
        self._header = {"format": FORMAT, "links": links_digest, "seed": seed}
        self._values: dict[str, Any] = self._load() if path.exists() else {}

    def __len__(self) -> int:
        return len(self._values)

    def get(self, name: str, measure: Callable[[], Any]) -> Any:
        """Return the stored value, after measuring and saving it if there is none."""
        if name not in self._values:
            # The value goes through JSON so that a new one has the same types as a loaded one.
            self._values[name] = json.loads(json.dumps(measure()))
            content = {"checksum": _checksum(self._values), "values": self._values}
            write_text(self._path, json.dumps(self._header | content))
        return self._values[name]

    def _load(self) -> dict[str, Any]:
        try:
            saved = json.loads(self._path.read_bytes())
            if saved["format"] != FORMAT:
                problem = f"has format {saved['format']}, and this version reads format {FORMAT}"
            elif saved["checksum"] != _checksum(saved["values"]):
                problem = "is damaged"
            elif saved["seed"] != self._header["seed"]:
                problem = f"was measured with `seed={saved['seed']}`"
            elif saved["links"] != self._header["links"]:
                problem = "was measured on other links"
            else:
                return dict(saved["values"])
        except OSError as error:
            problem = f"cannot be read ({error.strerror})"
        except (ValueError, LookupError, TypeError):
            problem = "is damaged"
        raise QlpError(
            f"{self._path} {problem}. Delete it to measure again, or give another output folder."
        )


def _checksum(values: Any) -> str:
    return hashlib.sha256(json.dumps(values).encode()).hexdigest()
