"""A predictor is saved as the named parts of a model file, and is restored from them."""

import os
from dataclasses import asdict
from typing import Any, cast

import numpy as np

from qlp.atomic import PathLike
from qlp.engine.ranking.pairs import Pairs
from qlp.io.model_file import Contents, read_parts, write_parts
from qlp.io.stored_network import pack_network, tuples, unpack_network
from qlp.methods.catalog import as_method
from qlp.model.calibration import Calibration
from qlp.model.migrations import upgraded
from qlp.model.predictor import CalibrationKind, Predictor
from qlp.model.reporting import fits_on_a_page
from qlp.validation.tuning import Tuning

# The part of the file that holds each kind of calibration, as docs/models.md gives them.
_CALIBRATION_PARTS: dict[CalibrationKind, str] = {
    "general": "calibration",
    "top": "top_calibration",
}


def write_model(predictor: Predictor, path: PathLike, *, progress: bool = False) -> None:
    """Write all that fitting left.

    Where a page can hold the whole network, each node's best partners are stored too, so that the
    page opens at once. Finding them may take a while, which ``progress`` shows.
    """
    method = {
        "text": str(predictor.method),
        "asked": predictor.requested_method,
        "seed": predictor.seed,
        "notes": predictor.notes,
        "tuning": predictor.tuning and asdict(predictor.tuning),
    }
    if predictor.approximate:
        method["approximate"] = predictor.approximate
    parts = {"method": Contents(method, predictor.method.trained_arrays())}
    parts["network"] = pack_network(predictor.network)
    for kind, calibration in predictor.stored_calibrations.items():
        fields = asdict(calibration)
        arrays = {key: fields.pop(key) for key in list(fields) if type(fields[key]) is np.ndarray}
        parts[_CALIBRATION_PARTS[kind]] = Contents(fields, arrays)
    if fits_on_a_page(predictor.network):
        partners = predictor.all_partners(predictor.execution(progress=progress))
        parts["partners"] = Contents({}, partners._asdict())
    write_parts(path, parts)


def read_model(path: PathLike) -> Predictor:
    """The predictor that a model file holds."""
    with read_parts(path) as stored:
        parts = upgraded(stored)
        method, arrays = parts["method"]
        tuning = method["tuning"]
        return Predictor(
            network=unpack_network(parts["network"]),
            method=as_method(method["text"]).with_trained_arrays(arrays),
            seed=method["seed"],
            tuning=tuning and Tuning(**{key: tuples(value) for key, value in tuning.items()}),
            notes=tuple(method["notes"]),
            requested_method=method["asked"],
            approximate=method.get("approximate", False),
            path=os.fsdecode(path),
            stored_calibrations={
                kind: Calibration(**parts[name].header, **cast(Any, parts[name].arrays))
                for kind, name in _CALIBRATION_PARTS.items()
                if name in parts
            },
            stored_partners=Pairs(**parts["partners"].arrays) if "partners" in parts else None,
        )
