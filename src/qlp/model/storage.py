"""A model's state as the parts of its file."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from qlp.atomic import PathLike
from qlp.engine.ranking.pairs import Pairs
from qlp.engine.running.execution import Execution
from qlp.io.model_file import Contents, read_parts, write_parts
from qlp.io.stored_network import pack_network, tuples, unpack_network
from qlp.methods.catalog import as_method
from qlp.model.calibration import Calibration
from qlp.model.partners import is_explorable
from qlp.validation.tuning import Tuning

if TYPE_CHECKING:
    from qlp.model.model import Model

_CALIBRATIONS = {False: "calibration", True: "top_calibration"}


def write_model(model: "Model", path: PathLike) -> None:
    """Write all that fitting left."""
    method = {
        "text": model.method,
        "asked": model._asked,
        "seed": model.seed,
        "notes": model.notes,
        "tuning": model.tuning and asdict(model.tuning),
    }
    if model._approximate:
        method["approximate"] = model._approximate
    parts = {"method": Contents(method, model._method.trained_arrays())}
    parts["network"] = pack_network(model.network)
    for for_top, calibration in model._fitted_calibrations.items():
        fields = asdict(calibration)
        arrays = {key: fields.pop(key) for key in list(fields) if type(fields[key]) is np.ndarray}
        parts[_CALIBRATIONS[for_top]] = Contents(fields, arrays)
    if is_explorable(model.network):
        parts["partners"] = Contents({}, model._partners(Execution())._asdict())
    write_parts(path, parts)


def read_model(path: PathLike) -> dict[str, Any]:
    """The fields of the model in a file."""
    with read_parts(path) as parts:
        method, arrays = parts["method"]
        tuning = method["tuning"]
        return {
            "network": unpack_network(parts["network"]),
            "seed": method["seed"],
            "tuning": tuning and Tuning(**{key: tuples(value) for key, value in tuning.items()}),
            "notes": tuple(method["notes"]),
            "_method": as_method(method["text"]).with_trained_arrays(arrays),
            "_asked": method["asked"],
            "_stored_partners": Pairs(**parts["partners"].arrays) if "partners" in parts else None,
            "_approximate": method.get("approximate", False),
            "_fitted_calibrations": {
                for_top: Calibration(**parts[name].header, **cast(Any, parts[name].arrays))
                for for_top, name in _CALIBRATIONS.items()
                if name in parts
            },
        }
