"""The ``sweep_noise`` function."""

from collections.abc import Hashable, Iterable, Mapping
from pathlib import Path
from typing import Any

from qlp.atomic import PathLike
from qlp.errors import QlpError
from qlp.io.read import read_network
from qlp.methods.base import Method
from qlp.model.fitting import given_model
from qlp.quantum.sampling import sample
from qlp.quantum.shots.noise import check_rate
from qlp.quantum.shots.sweep import NoiseSweep


def sweep_noise(
    network: Any,
    method: str | Method = "auto",
    *,
    noise: Iterable[float],
    shots: float | Mapping[Hashable, int],
    nodes: Iterable[Hashable] | None = None,
    allocation: str = "equal",
    top: int | None = None,
    hold_out: float | None = None,
    synthesis: str = "product",
    error: float = 0.01,
    max_shots: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    checkpoint: PathLike | None = None,
    progress: bool = False,
) -> NoiseSweep:
    """Simulate the same shots on Aer at each of several error rates, and compare their precision.

    Every level has the same walk, circuits and held-out links. ``noise`` lists the rates, ``top``
    is the number of pairs that are judged, and the other arguments are those of :func:`sample`.

    >>> walk, shots = "nqlp-odd:time=1.5", {"Medici": 500}
    >>> sweep = sweep_noise("example:florentine", walk, noise=[0, 0.01], shots=shots)
    >>> [round(share, 1) for share in sweep.to_dict()["error_free"]]
    [1.0, 0.0]
    """
    listed = isinstance(noise, Iterable) and not isinstance(noise, str)
    levels = sorted({check_rate(rate) for rate in noise}) if listed else []
    if not levels:
        raise QlpError(f"A sweep needs a list of error rates, such as [0, 0.001], not {noise!r}.")
    source = given_model(network, method) or read_network(network)
    if isinstance(nodes, Iterable) and not isinstance(nodes, str):
        nodes = list(nodes)
    runs = []
    # The noisiest comes first: if Aer is to refuse a level, it is that one.
    for level in reversed(levels):
        run = sample(
            source,
            method,
            shots=shots,
            nodes=nodes,
            allocation=allocation,
            top=top,
            hold_out=hold_out,
            backend="aer",
            synthesis=synthesis,
            error=error,
            noise=level,
            max_shots=max_shots,
            seed=seed,
            threads=threads,
            checkpoint=checkpoint and Path(checkpoint, f"noise-{level!r}"),
            progress=progress,
        )
        runs.append(run)
        method = run.method
    return NoiseSweep(dict(zip(levels, reversed(runs), strict=True)), top)
