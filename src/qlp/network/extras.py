"""Turns a network's direction, dates, features and labels into named arrays, and back.

Model files and checkpoint keys are made from these arrays, so their names never change.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from qlp.network.dates import Dates
from qlp.network.features import Features
from qlp.network.graph import Network, mirror_of
from qlp.network.labels import Labels


def extra_arrays(network: Network) -> dict[str, NDArray[Any]]:
    """What a network holds beyond nodes, links and sides. Empty for a plain one."""
    arrays: dict[str, Any] = {"directed": network.directed or None, "mirror": mirror_of(network)}
    if network.dates is not None:
        arrays |= {f"dates_{name}": value for name, value in vars(network.dates).items()}
    if network.features is not None:
        table = network.features.table
        arrays["features_rows"] = network.features.rows
        if (sequences := network.features.sequences) is not None:
            arrays["features_sequences"] = np.frombuffer("\n".join(sequences).encode(), np.uint8)
        if isinstance(table, np.ndarray):
            arrays["features_table"] = table
        else:
            arrays["features_data"] = table.data
            for name in ("indices", "indptr", "shape"):
                arrays[f"features_{name}"] = np.asarray(getattr(table, name), dtype=np.int64)
    return {name: np.atleast_1d(value) for name, value in arrays.items() if value is not None}


def label_arrays(network: Network) -> dict[str, NDArray[Any]]:
    """The labels, for a model file. They change no score, so checkpoint keys leave them out."""
    if network.labels is None:
        return {}
    return {"labels": np.frombuffer(network.labels.to_json().encode(), dtype=np.uint8)}


def with_extra_arrays(network: Network, arrays: Mapping[str, NDArray[Any]]) -> Network:
    """Put back what :func:`extra_arrays` and :func:`label_arrays` took from a network.

    The network must not be doubled. Arrays of other names are ignored.
    """
    dates = features = None
    if "dates_times" in arrays:
        ends, times, arrivals = (arrays[f"dates_{name}"] for name in ("ends", "times", "arrivals"))
        calendar = bool(arrays["dates_calendar"][0])
        dates = Dates(ends, times, arrays.get("dates_weights"), arrivals, calendar)
    if "features_table" in arrays:
        features = Features(arrays["features_table"], arrays["features_rows"])
    elif "features_data" in arrays:
        parts = tuple(arrays[f"features_{name}"] for name in ("data", "indices", "indptr"))
        table = sparse.csr_array(parts, shape=tuple(arrays["features_shape"].tolist()))
        features = Features(table, arrays["features_rows"])
    if features is not None and "features_sequences" in arrays:
        sequences = tuple(arrays["features_sequences"].tobytes().decode().split("\n"))
        if len(sequences) != features.table.shape[0]:
            raise ValueError("the sequences do not fit the features")
        features = replace(features, sequences=sequences)
    labels = Labels.from_json(arrays["labels"].tobytes()) if "labels" in arrays else None
    directed = "directed" in arrays
    return replace(network, directed=directed, dates=dates, features=features, labels=labels)
