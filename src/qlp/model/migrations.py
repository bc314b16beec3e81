"""This module brings what earlier releases stored in model files up to date, as a file is read.

The rest of qlp can then assume the present format. Formats 1 and 2 have the same layout, and differ
only in the features of ``blend``. Format 3 only adds outcomes and the names of sides, which an
earlier release would pass over in silence. Format 4 adds a flag of ``blend``, which is off where it
is missing. Checkpoints need no migration, as ``checkpoint.py`` looks for the keys of each format.
"""

import numpy as np

from qlp.io.model_file import Contents
from qlp.methods.blend.prior import shipped_prior
from qlp.methods.blend.ranker import Rankers


def upgraded(parts: dict[str, Contents]) -> dict[str, Contents]:
    """The parts of a model file of any format, as the present release would have stored them."""
    method = parts["method"]
    if _is_blend_of_format_1(method):
        return parts | {"method": _blend_of_format_2(method)}
    return parts


def _is_blend_of_format_1(method: Contents) -> bool:
    """Whether the part is a ``blend`` that lacks a feature which every later one has.

    The file's version cannot tell, because a later release may have saved the model again.
    """
    names = method.arrays.get("listed_names")
    return names is not None and "the whole network: size" not in names.tolist()


def _blend_of_format_2(method: Contents) -> Contents:
    """Give weights of 0 to the features that came with format 2, and set the flag ``lo``.

    Format 1 had no such flag, because it always computed that feature.
    """
    listed = Rankers.from_arrays(method.arrays).listed
    added = [name for name in shipped_prior().listed.names if name not in listed.names]
    padded = listed.with_inputs([*listed.names, *added])
    flags = np.append(method.arrays["recipe"], True)[:4]  # Format 2 had four flags.
    return method._replace(arrays={**method.arrays, **padded.arrays("listed"), "recipe": flags})
