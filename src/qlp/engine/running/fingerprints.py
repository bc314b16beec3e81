"""A fingerprint is a digest of an object's content that is the same in every process.

Checkpoints use fingerprints to recognise a network, a call and a job. What goes into a digest is
therefore part of the checkpoint format, and must not change. A scorer that has a recipe is known by
that, and anything else by its content.
"""

import copyreg
import hashlib
import json
import sys
import sysconfig
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from pickle import PicklingError
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any, TypeVar

import numpy as np
from scipy import sparse

from qlp.engine.running.recipes import Recipe
from qlp.network import Network
from qlp.network.extras import extra_arrays

Class = TypeVar("Class", bound=type)

# For each class that :func:`job_part` has registered: its name in keys and its revision, and the
# names that its renamed attributes have in keys.
JOB_PARTS: dict[type, tuple[str, int]] = {}
_RENAMED: dict[type, Mapping[str, str]] = {}
# These attributes decide how work is cut and announced, and never its result, so keys omit them.
_ESTIMATES = frozenset({"column_work", "seconds_per_work", "task_bytes", "state_bytes"})
_PLAIN = frozenset({type(None), bool, int, float, str})
_LIBRARY_FOLDERS = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))


def job_part(
    name: str, revision: int = 1, *, renamed: Mapping[str, str] | None = None
) -> Callable[[Class], Class]:
    """Say under which names checkpoints know a class that jobs hold, and its attributes.

    A job's key is a digest of its scorer and its reducer, which covers the names of their classes
    and attributes. Stating the stored names here leaves the code free to use better ones. A class
    may also list in ``unkeyed`` the attributes that follow from its others, and so need not count.

    Args:
        name: The name of the class in keys. It never changes.
        revision: Raise this whenever the same attributes come to give another result. Saved work
            is then done again, for subclasses too.
        renamed: For each attribute that was renamed after a release, its present name and the
            name that it has in keys. Subclasses inherit these.
    """

    def register(kind: Class) -> Class:
        JOB_PARTS[kind] = name, revision
        _RENAMED[kind] = renamed or {}
        return kind

    return register


def fingerprint(value: object, *, recipes: bool = True) -> str:
    """A SHA-256 of all that ``value`` holds, down to the code and data of a user's functions.

    Without ``recipes``, every scorer counts by its content, as in checkpoints of format 1.

    >>> fingerprint({"a": np.arange(3), "b": 1}) == fingerprint({"b": 1, "a": np.arange(3)})
    True
    """
    return _digest(value, {}, recipes)


def _digest(value: Any, seen: dict[int, tuple[object, str]], recipes: bool) -> str:
    """The digest of a value. ``seen`` holds those of earlier objects by id, which ends cycles."""
    if isinstance(value, np.generic):
        value = value.item()
    if type(value) in _PLAIN:
        return _hash(json.dumps(value).encode())
    if isinstance(value, bytes):
        return _hash(b"bytes", value)
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        flat = np.ascontiguousarray(value).reshape(-1).view(np.uint8)
        return _hash(f"{value.dtype.str}{value.shape}".encode(), flat.data)
    if isinstance(value, list | tuple) and _PLAIN.issuperset(map(type, value)):
        return _hash(json.dumps(value).encode())
    if id(value) not in seen:
        # Holding on to the value keeps its id from being used again.
        seen[id(value)] = value, "cycle"
        parts = (recipes and _recipe_parts(value)) or _parts(value)
        digests = [_digest(part, seen, recipes) for part in parts]
        if isinstance(value, dict | set | frozenset):
            digests.sort()
        seen[id(value)] = value, _hash(" ".join(digests).encode())
    return seen[id(value)][1]


def _hash(*chunks: bytes | memoryview) -> str:
    digest = hashlib.sha256()
    for chunk in chunks:
        digest.update(chunk)
    return digest.hexdigest()


def _recipe_parts(value: Any) -> list[Any]:
    """The class of an object and the inputs that it was made from, if it has a recipe."""
    recipe = vars(value).get("recipe") if type(value) in JOB_PARTS else None
    if not isinstance(recipe, Recipe):
        return []
    return [type(value), recipe.name, recipe.arguments, recipe.options]


def _parts(value: Any) -> list[Any]:
    """The values whose digests make up that of a container, a function or another object."""
    match value:
        case list() | tuple() | set() | frozenset():
            return list(value)
        case dict():
            return list(value.items())
        case Network():
            plain = list(map(str, value.nodes)), value.adjacency, value.weighted, value.sides
            return [*plain, *extra_arrays(value).items()]
        case sparse.csr_array() | sparse.csr_matrix():
            indices = value.indptr.astype(np.int64), value.indices.astype(np.int64)
            return [value.shape, *indices, value.data]
        case ModuleType():
            return [value.__name__]
        case type():
            return [_class_name(value), _class_body(value)]
        case MethodType():
            return [value.__func__, value.__self__]
        case FunctionType():
            return _function_parts(value)
        case CodeType():
            return [value.co_code, value.co_consts, value.co_names]
        case staticmethod() | classmethod():
            return [value.__func__]
        case property():
            return [value.fget]
    return _object_parts(value)


def _object_parts(value: Any) -> list[Any]:
    """What pickle would keep of an object. One that it cannot pickle is known by its type alone."""
    if hasattr(value, "py_func"):  # compiled by Numba, whose pickles carry a random id
        return [value.py_func]
    try:
        registered = copyreg.dispatch_table.get(type(value))
        reduced = registered(value) if registered else value.__reduce_ex__(4)
    except (TypeError, ValueError, RuntimeError, PicklingError):
        return [type(value)]
    if isinstance(reduced, str):
        return [reduced]
    _, arguments, state, items, entries = (*reduced, None, None, None)[:5]
    if isinstance(state, dict):
        state = _keyed_attributes(type(value), state)
    return [type(value), arguments, state, list(items or ()), dict(entries or ())]


def _keyed_attributes(kind: type, attributes: dict[str, Any]) -> dict[str, Any]:
    """The attributes that decide a result, under the names that they have in keys."""
    unkeyed = _ESTIMATES.union(getattr(kind, "unkeyed", ()))
    stored = {new: old for base in kind.__mro__ for new, old in _RENAMED.get(base, {}).items()}
    return {stored.get(key, key): item for key, item in attributes.items() if key not in unkeyed}


def _class_name(kind: type) -> str:
    """The name of a class in keys, with each revision above 1 of it and of its bases."""
    parts = [JOB_PARTS[base] for base in kind.__mro__ if base in JOB_PARTS]
    revised = [f"{name}@{revision}" for name, revision in parts if revision > 1]
    return " ".join([JOB_PARTS[kind][0] if kind in JOB_PARTS else kind.__qualname__, *revised])


def _class_body(kind: type) -> list[dict[str, Any]]:
    """The methods and public class attributes that a user's own classes define."""
    return [
        {key: item for key, item in vars(base).items() if callable(item) or key[:1] != "_"}
        for base in kind.__mro__
        if not _is_installed(base)
    ]


def _function_parts(function: FunctionType) -> list[Any]:
    """A function's name and captured values, and for a user's own, its code and globals too."""
    captured = []
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # a variable that was never set
            captured.append(cell.cell_contents)
    parts = [function.__qualname__, captured, function.__defaults__, function.__kwdefaults__]
    if _is_installed(function):
        return parts
    names = set(_names_in(function.__code__)) & function.__globals__.keys()
    return [*parts, function.__code__, {name: function.__globals__[name] for name in names}]


def _names_in(code: CodeType) -> Iterator[str]:
    """The names that some code uses, those of nested functions included."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


def _is_installed(definition: type | FunctionType) -> bool:
    """Whether code is part of a package, and so is known by its name alone.

    A user's own code may be edited between two runs, so its content has to count.
    """
    package = (definition.__module__ or "").partition(".")[0]
    if package == "qlp" or package in sys.stdlib_module_names:
        return True
    file = getattr(sys.modules.get(package), "__file__", None) or ""
    return package != "__main__" and file.startswith(_LIBRARY_FOLDERS)
