"""Decorators that compile kernels with Numba, and keep their cached code up to date.

A kernel is a function on arrays that is compiled when it is first called. Its machine code is
cached on disk, and is compiled again when its file, or any file of qlp that it imports, changes.
"""

import hashlib
import re
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.runtime import rtsys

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
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": allocates}
    try:
        compiled = numba.njit(function, cache=True, **options)
        # Numba's own stamp covers the kernel's file alone, and not the kernels and constants that
        # it takes from others. Those would stay as they were before an upgrade.
        index = compiled._cache._cache_file
        index._source_stamp = index._source_stamp, sources_digest(function.__module__)
        index._load_index = partial(_index_or_nothing, index._load_index)
        if not allocates:
            compiled._cache.load_overload = partial(
                _load_without_compiler, compiled._cache._load_overload
            )
    except (RuntimeError, AttributeError, OSError):  # nowhere to write, or no way to stamp
        compiled = numba.njit(function, **options)
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """Compile a small function into each kernel that calls it. It may return an array view."""
    return cast(Function, numba.njit(function, inline="always"))


def _index_or_nothing(load_index: Callable[[], Any]) -> Any:
    """Read the index of a kernel's cache, or take it as empty if it names a class that is gone.

    Numba unpickles the types of the arguments before it compares the stamp, so an index from
    before an upgrade would otherwise fail on a named tuple that has since moved or been renamed.
    """
    try:
        return load_index()
    except (AttributeError, ImportError):
        return {}


def _load_without_compiler(load: Callable[[Any, Any], Any], signature: Any, context: Any) -> Any:
    """Load a bare kernel without importing Numba's compiler, which is slow and not needed."""
    rtsys.initialize(context)
    return load(signature, context)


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
