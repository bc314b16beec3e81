"""Decorators that compile kernels with Numba, and keep their cached code up to date.

A kernel is a function on arrays that is compiled when it is first called. Its machine code is
cached on disk, and is compiled again when its file, or any file of qlp that it imports, changes.

Three shortcuts rest on private parts of Numba. Each is taken only if those parts are as expected,
and the public way is taken otherwise. No trouble with the cache stops a kernel from running.
"""

import hashlib
import pickle
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

_ROOT = Path(__file__).parents[1]
_IMPORT = re.compile(rb"^from (qlp[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def kernel(function: Function) -> Function:
    """Compile to serial code that releases the GIL, cached on disk where that is possible.

    Fast-math stays off, so that every processor rounds alike and results are the same bytes.
    """
    return _compiled(function, allocates=True)


def bare_kernel(function: Function) -> Function:
    """Compile a :func:`kernel` that neither allocates nor returns an array.

    Such code needs no reference counting, so it compiles faster, and a call that passes tuples of
    arrays costs less.
    """
    return _compiled(function, allocates=False)


def _compiled(function: Function, allocates: bool) -> Function:
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    if not allocates and _can_omit_reference_counts():
        options["_nrt"] = False
    digest = sources_digest(function.__module__)
    try:
        compiled = numba.njit(function, cache=True, **options)
        if not _stamp(compiled, digest):
            compiled = _cached_apart(function, options, digest)
    except (RuntimeError, OSError):  # There is nowhere to write.
        return cast(Function, numba.njit(function, **options))
    with suppress(AttributeError):
        store = compiled._cache
        store.save_overload = partial(_save_if_possible, store.save_overload)
        store.load_overload = partial(_load, store, store.load_overload, "_nrt" in options)
    return cast(Function, compiled)


@cache
def _can_omit_reference_counts() -> bool:
    try:
        return hasattr(numba.core.cpu.CPUTargetOptions, "_nrt")
    except AttributeError:
        return False


def _stamp(compiled: Any, digest: str) -> bool:
    """Tie a kernel's cache to the digest of its sources. Returns whether that could be done.

    Numba's own stamp covers the kernel's file alone, and not the kernels and constants that it
    takes from others. Those would stay as they were before an upgrade.
    """
    try:
        index = compiled._cache._cache_file
        index._source_stamp = index._source_stamp, digest
        index._load_index = partial(_index_or_nothing, index._load_index)
    except AttributeError:
        return False
    return True


def _cached_apart(function: Callable[..., Any], options: dict[str, Any], digest: str) -> Any:
    """Compile with a cache folder that is named after the digest, by Numba's public setting."""
    given = numba.config.CACHE_DIR
    folder = Path(given or Path(__file__).with_name("__pycache__")) / digest[:16]
    folder.mkdir(parents=True, exist_ok=True)
    vars(numba.config)["CACHE_DIR"] = str(folder)
    try:
        return numba.njit(function, cache=True, **options)
    finally:
        vars(numba.config)["CACHE_DIR"] = given


def inlined(function: Function) -> Function:
    """Compile a small function into each kernel that calls it. It may return an array view."""
    return cast(Function, numba.njit(function, inline="always"))


def _index_or_nothing(load_index: Callable[[], Any]) -> Any:
    """Read the index of a kernel's cache, or take it as empty if it is damaged or out of date.

    Numba unpickles the types of the arguments before it compares the stamp, so an index from
    before an upgrade would otherwise fail on a named tuple that has since moved or been renamed.
    """
    try:
        return load_index()
    except (AttributeError, ImportError, EOFError, pickle.UnpicklingError):
        return {}


def _load(
    store: Any, load: Callable[[Any, Any], Any], is_bare: bool, signature: Any, context: Any
) -> Any:
    """Load a kernel from its cache, or return None, which has it compiled.

    A bare kernel is loaded without importing Numba's compiler, which is slow and not needed.
    Whatever goes wrong in that, the public ``load`` has the next try.
    """
    if is_bare:
        with suppress(Exception):
            from numba.core.runtime import rtsys

            rtsys.initialize(context)
            return store._load_overload(signature, context)
    with suppress(Exception):  # The files cannot be read, or are damaged.
        return load(signature, context)
    return None


def _save_if_possible(save: Callable[[Any, Any], None], signature: Any, code: Any) -> None:
    """Save a kernel, unless the disk is full or a limit forbids it. It runs all the same."""
    with suppress(OSError):
        save(signature, code)


@cache
def sources_digest(module: str) -> str:
    """A digest of a module's source, and of all of ours that it imports, however indirectly."""
    digests: dict[str, bytes] = {}
    waiting = [module]
    while waiting:
        if (name := waiting.pop()) not in digests:
            digests[name], imported = _source(name)
            waiting += imported
    return hashlib.sha256(b"".join(digests[name] for name in sorted(digests))).hexdigest()


@cache
def _source(module: str) -> tuple[bytes, list[str]]:
    """The digest of a module's file, and the names that it imports, of which some are modules."""
    stem = _ROOT.joinpath(*module.split("."))
    path = stem / "__init__.py" if stem.is_dir() else stem.with_suffix(".py")
    if not path.is_file():
        return b"", []
    text, imported = path.read_bytes(), []
    for package, names in _IMPORT.findall(text):
        members = [name for name in re.findall(r"\w+", names.decode()) if name.islower()]
        imported += [package.decode(), *(f"{package.decode()}.{name}" for name in members)]
    return hashlib.sha256(text).digest(), imported
