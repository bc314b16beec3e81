"""A checkpoint is a folder in which a call saves the progress of its jobs.

It holds a manifest that identifies the call, and one file for each job with the columns that are
finished and their merged result. docs/contributing/stored-formats.md gives the format.
"""

import hashlib
import io
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from qlp.arrays import Ints
from qlp.atomic import (
    PathLike,
    atomic_write,
    check_writable,
    expanded,
    remove_stale_drafts,
    write_text,
)
from qlp.engine.running.fingerprints import fingerprint
from qlp.engine.running.jobs import Job, State
from qlp.engine.running.recipes import made_natively
from qlp.errors import QlpError
from qlp.network import Network

# Format 1 had the same files, but its keys hashed the numbers that scorers had computed.
VERSION = 2
_MANIFEST = "checkpoint.json"
_JOB_FILE = re.compile(r"[0-9a-f]{64}\.npz")
_DRAFT = re.compile(r"\.[0-9a-f]{32}\.part")  # what a run killed while writing leaves behind
# A job's file is an .npz archive followed by a SHA-256, which has this length.
_CHECKSUM_BYTES = 32
_STATE = "state."


class Saved(NamedTuple):
    """The columns that a job has finished, and their merged result."""

    columns: Ints
    state: State


def job_key(job: Job) -> str:
    """A digest of all that decides a job's result. How it is cut into tasks does not count."""
    return fingerprint((job.scorer, job.reducer, np.asarray(job.columns, dtype=np.int64)))


def _first_format_keys(job: Job) -> Iterator[str]:
    """The keys that the job may have in format 1. The second differs only under AVX-512."""
    rest = job.reducer, np.asarray(job.columns, dtype=np.int64)
    yield fingerprint((job.scorer, *rest), recipes=False)
    yield fingerprint((made_natively(job.scorer), *rest), recipes=False)


class Checkpoint:
    """An open checkpoint folder.

    Opening checks every file, and refuses the folder unless it is empty or was made by a call with
    the same ``identity`` (see ``Execution.of``).

    Attributes:
        folder: Where the files are.
        keys: The keys of the jobs that have a file.
        version: The format of the folder.
        was_taken_up: Whether a job has gone on from what an earlier run saved.
    """

    def __init__(self, folder: PathLike, identity: object) -> None:
        self.folder = expanded(folder)
        self._manifest = _manifest_of(identity)
        self.version, self.was_taken_up = VERSION, False
        names = self._listing()
        drafts = set(filter(_DRAFT.fullmatch, names))
        if _MANIFEST in names:
            self._check_manifest()
        elif names - drafts:
            raise self._refusal(f"holds other files, and no {_MANIFEST}")
        check_writable(self.folder / _MANIFEST)
        self.keys = {name.removesuffix(".npz") for name in names if _JOB_FILE.fullmatch(name)}
        for key in self.keys:
            self.load(key)
        self._earlier_keys = frozenset(self.keys)
        if not self.keys:
            self.version = VERSION
        remove_stale_drafts(self.folder)

    def progress_of(self, job: Job, key: str) -> Saved | None:
        """What was saved of a job with this key, if that is the start of its columns."""
        if key not in self.keys and self.version == 1:
            key = next((old for old in _first_format_keys(job) if old in self.keys), key)
        saved = self.load(key)
        if saved is None or not np.array_equal(saved.columns, job.columns[: len(saved.columns)]):
            return None
        self.was_taken_up |= key in self._earlier_keys
        return saved

    def load(self, key: str) -> Saved | None:
        """What was saved of a job, if anything."""
        if key not in self.keys:
            return None
        path = self.folder / f"{key}.npz"
        content = _read(path)
        archive, checksum = content[:-_CHECKSUM_BYTES], content[-_CHECKSUM_BYTES:]
        if checksum != _checksum(key, archive):
            raise QlpError(
                f"The checkpoint file {path} is damaged: its checksum does not match. "
                "Delete that file, and its part of the work will be done again."
            )
        with np.load(io.BytesIO(archive), allow_pickle=False) as arrays:
            names = [name for name in arrays.files if name.startswith(_STATE)]
            return Saved(arrays["columns"], {n.removeprefix(_STATE): arrays[n] for n in names})

    def save(self, key: str, saved: Saved) -> None:
        """Replace what was saved of a job."""
        # Written only now, so that a call that fails its checks leaves no claim on the folder.
        if not self.keys:
            write_text(self.folder / _MANIFEST, json.dumps(self._manifest, indent=2) + "\n")
        arrays: dict[str, Any] = {_STATE + name: array for name, array in saved.state.items()}
        archive = io.BytesIO()
        np.savez(archive, columns=saved.columns, **arrays)
        with atomic_write(self.folder / f"{key}.npz") as file:
            file.write(archive.getbuffer())
            file.write(_checksum(key, archive.getbuffer()))
        self.keys.add(key)

    def _listing(self) -> set[str]:
        if self.folder.is_file():
            raise self._refusal("is a file")
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            return {path.name for path in self.folder.iterdir()}
        except OSError as error:
            raise self._refusal(f"cannot be opened ({error.strerror})") from error

    def _check_manifest(self) -> None:
        content = _read(self.folder / _MANIFEST)
        try:
            found = dict(json.loads(content))
        except (ValueError, TypeError):
            found = {}
        version = found.get("version")
        if found.get("format") == self._manifest["format"] and version not in (1, VERSION):
            raise self._refusal(f"has format version {version}, and this qlp reads up to {VERSION}")
        if found != _sealed({key: value for key, value in found.items() if key != "checksum"}):
            raise self._refusal(f"has a {_MANIFEST} that is damaged, or not written by qlp")
        if found.get("network") != self._manifest["network"]:
            raise self._refusal("was made for another network")
        if found.get("parameters") != self._manifest["parameters"]:
            raise self._refusal(f"was made with other parameters, by '{found.get('call')}'")
        self.version = found["version"]

    def _refusal(self, reason: str) -> QlpError:
        return QlpError(
            f"The checkpoint {self.folder} {reason}. Give `checkpoint` a new or empty folder."
        )


def _manifest_of(identity: object) -> dict[str, Any]:
    """The manifest of a call. Networks are hashed apart, so that a refusal can say what differs."""
    parts = _plain(identity if isinstance(identity, tuple) else (identity,))
    networks = [part for part in parts if isinstance(part, Network)]
    parameters = [part for part in parts if not isinstance(part, Network)]
    return _sealed(
        {
            "format": "qlp-checkpoint",
            "version": VERSION,
            "call": " ".join(part for part in parameters if isinstance(part, str)),
            "network": fingerprint(networks),
            "parameters": fingerprint(parameters),
        }
    )


def _plain(part: Any) -> Any:
    """Replace each method by its ``identity``, a text that outlives any change to its class."""
    if isinstance(part, list | tuple):
        return [_plain(item) for item in part]
    return getattr(part, "identity", part)


def _sealed(fields: dict[str, Any]) -> dict[str, Any]:
    """The fields together with their checksum."""
    text = json.dumps(fields, sort_keys=True)
    return fields | {"checksum": hashlib.sha256(text.encode()).hexdigest()}


def _checksum(key: str, archive: bytes | memoryview) -> bytes:
    """The checksum of a job's file. It covers the key, so that a renamed file is refused."""
    digest = hashlib.sha256(key.encode())
    digest.update(archive)
    return digest.digest()


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise QlpError(f"Cannot read the checkpoint file {path}: {error.strerror}.") from error
