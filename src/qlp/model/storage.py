"""A predictor is saved as the named parts of a model file, and is restored from them."""

import os
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any, cast

import numpy as np

from qlp.atomic import PathLike
from qlp.engine.ranking.pairs import Pairs
from qlp.errors import QlpError
from qlp.io.model_file import Contents, is_model_file, read_parts, write_parts
from qlp.io.reading import counted
from qlp.io.stored_network import pack_network, tuples, unpack_network
from qlp.methods.catalog import as_method
from qlp.model.calibration import Calibration
from qlp.model.learning.learned import Learned, Prior
from qlp.model.learning.pool import Pool, Scale
from qlp.model.migrations import upgraded
from qlp.model.outcomes import Outcomes, Result
from qlp.model.predictor import CalibrationKind, Predictor
from qlp.model.reporting import fits_on_a_page
from qlp.network import Network
from qlp.network.layout import Layout
from qlp.validation.tuning import Tuning

# The part of the file that holds each kind of calibration.
_CALIBRATION_PARTS: dict[CalibrationKind, str] = {
    "general": "calibration",
    "top": "top_calibration",
}
# The arrays of the part that holds what was learned.
_LEARNED_ARRAYS = ("tested", "strengths", "weights")
_POOL_ARRAYS = ("pairs", "strengths", "ceilings")


def write_model(predictor: Predictor, path: PathLike, *, progress: bool = False) -> None:
    """Write all that fitting and learning left.

    Where a page can hold the whole network, each node's best partners are stored too, so that the
    page opens at once. Finding them may take a while, which ``progress`` shows. They change with
    every round of tests, so a model that has learned leaves them to be found when they are needed.
    """
    require_outcomes_kept(predictor.outcomes.named(predictor.network), path)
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
    if predictor.learning is not None:
        parts["outcomes"] = Contents({}, asdict(predictor.outcomes))
        parts["learning"] = _pack_learning(predictor.learning)
    elif fits_on_a_page(predictor.network):
        partners = predictor.all_partners(predictor.execution(progress=progress))
        parts["partners"] = Contents({}, partners._asdict())
    write_parts(path, parts)


def read_model(path: PathLike) -> Predictor:
    """The predictor that a model file holds."""
    with read_parts(path) as stored:
        parts = upgraded(stored)
        method, arrays = parts["method"]
        tuning = method["tuning"]
        network = unpack_network(parts["network"])
        has_learned = "outcomes" in parts
        return Predictor(
            network=network,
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
            outcomes=Outcomes(**parts["outcomes"].arrays) if has_learned else Outcomes(),
            learning=_unpack_learning(parts["learning"], network) if has_learned else None,
        )


def require_outcomes_kept(results: Sequence[Result], path: PathLike) -> None:
    """Refuse to replace a model's file that holds outcomes which are not among ``results``."""
    if not is_model_file(path):
        return
    try:
        with read_parts(path) as parts:
            if "outcomes" not in parts:
                return
            network = unpack_network(parts["network"])
            stored = Outcomes(**parts["outcomes"].arrays).named(network)
    except QlpError:
        return  # A file that cannot be opened has no outcome left to lose.

    def pairs(rows: Sequence[Result]) -> set[tuple[str, ...]]:
        names = ((str(row.source), str(row.target)) for row in rows)
        is_ordered = network.directed or network.side_names
        return {pair if is_ordered else tuple(sorted(pair)) for pair in names}

    # An outcome may be corrected, or a repeated round undone, so only a missing pair is a loss.
    if lost := len(pairs(stored) - pairs(results)):
        raise QlpError(
            f"{path} holds the outcomes of {counted(lost, 'pair')} that the new model lacks. Write "
            "to another file, or delete that one first."
        )


def _pack_learning(learning: Learned) -> Contents:
    """The part that holds the fitted process and its pool, so that neither is computed again."""
    pool = learning.pool
    arrays = {key: getattr(learning, key) for key in _LEARNED_ARRAYS}
    arrays |= {f"pool_{key}": getattr(pool, key) for key in _POOL_ARRAYS}
    arrays |= {f"scale_{signal}": np.array(scale) for signal, scale in enumerate(pool.scales)}
    return Contents(learning.prior._asdict(), arrays)


def _unpack_learning(part: Contents, network: Network) -> Learned:
    header, arrays = part
    prior, layout = (
        Prior(**{key: tuples(value) for key, value in header.items()}),
        Layout.of(network),
    )
    size = layout.network.node_count
    for pairs in (arrays["tested"], arrays["pool_pairs"]):
        if ((pairs < 0) | (pairs >= size)).any():  # The compiled kernels do not check indices.
            raise ValueError("the tested pairs do not fit the nodes")
    if len(arrays["weights"]) != len(arrays["tested"]):
        raise ValueError("the weights do not fit the tested pairs")
    scales = tuple(Scale(*arrays[f"scale_{signal}"]) for signal in range(len(prior.slopes)))
    pool = Pool(**{key: arrays[f"pool_{key}"] for key in _POOL_ARRAYS}, scales=scales, size=size)
    return Learned(layout, pool, prior, *(arrays[key] for key in _LEARNED_ARRAYS))
