"""This module turns PyTorch tensors into arrays and plain numbers.

A tensor is recognised by its methods, so that torch is never imported.
"""

from __future__ import annotations

from functools import cache
from typing import Any

from scipy import sparse

from qlp.errors import QlpError


def is_tensor(source: Any) -> bool:
    """Whether the source behaves as a PyTorch tensor."""
    kind: type = type(source)
    return _is_tensor_class(kind)


@cache
def _is_tensor_class(kind: type) -> bool:
    return all(callable(getattr(kind, name, None)) for name in ("detach", "cpu", "numpy"))


def as_array(source: Any) -> Any:
    """A tensor, on any device, as a NumPy or SciPy array; anything else as it is."""
    if not is_tensor(source):
        return source
    tensor = source.detach().cpu()
    if "bfloat16" in str(getattr(tensor, "dtype", "")):
        tensor = tensor.float()  # NumPy has no such type.
    if "sparse" not in str(getattr(tensor, "layout", "")):
        return tensor.numpy()
    entries = tensor.to_sparse_coo().coalesce()
    coordinates = tuple(entries.indices().numpy())
    return sparse.coo_array((entries.values().numpy(), coordinates), shape=tuple(tensor.shape))


def as_scalar(cell: Any) -> Any:
    """A tensor of one number as that number; anything but a tensor as it is.

    Two equal tensors hash differently, so as nodes they would never be the same one.
    """
    if not is_tensor(cell):
        return cell
    array = as_array(cell)
    if sparse.issparse(array) or array.size != 1:
        raise QlpError(
            f"A tensor of shape {tuple(array.shape)} stands where one node or number is needed. "
            "Give the links as one tensor, with two rows or two columns."
        )
    return array.item()
