"""This module holds ``sample`` and ``sweep_noise``, which run the algorithm shot by shot."""

import numbers
from collections.abc import Callable, Hashable, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from qlp.arrays import Floats, Ints
from qlp.atomic import PathLike
from qlp.engine.ranking.pairs import Pairs
from qlp.engine.running.execution import Execution
from qlp.errors import QlpError, check_count
from qlp.io.read import read_network
from qlp.methods.base import Method
from qlp.model.fitting import given_model
from qlp.network import Network, require_candidates
from qlp.network.layout import Layout
from qlp.quantum.shots.counts import classify_counts, shots_by_node
from qlp.quantum.shots.devices import Device, DeviceRun
from qlp.quantum.shots.ideal import measure_ideally
from qlp.quantum.shots.jobs import JobLog
from qlp.quantum.shots.noise import check_rate
from qlp.quantum.shots.result import NoiseSweep, Samples, ShotData
from qlp.quantum.walks import (
    as_walk,
    error_warnings,
    evolutions,
    fit_walk,
    low_share_warnings,
    network_and_walk,
    refuse_before_tuning,
    score_divisors,
    useful_share,
)
from qlp.random_streams import Stream, random_stream
from qlp.validation.splits import random_split
from qlp.validation.tuning import TuningPlan


def sample(
    network: Any,
    method: str | Method = "auto",
    *,
    shots: float | Mapping[Hashable, int],
    nodes: Iterable[Hashable] | None = None,
    allocation: str = "equal",
    top: int | None = None,
    hold_out: float | None = None,
    backend: Any = None,
    synthesis: str = "product",
    error: float = 0.01,
    noise: Any = None,
    sampler: Any = None,
    pass_manager: Any = None,
    max_shots: int | None = None,
    confirm: Callable[[dict[str, Any]], bool] | None = None,
    seed: int = 0,
    threads: int | None = None,
    client: Any = None,
    checkpoint: PathLike | None = None,
    progress: bool = False,
) -> Samples:
    """Run the quantum algorithm shot by shot, and list the missing links that it hits.

    A shot from node j gives (even, i) with probability cos(Ht)ᵢⱼ², and (odd, i) with sin(Ht)ᵢⱼ². It
    is useful if it has the method's parity and i, j could be a missing link.

    Args:
        network: A :class:`Network`, a :class:`Model`, or anything that :func:`read_network` takes.
        method: A quantum walk. If it has no time, one is tuned among those that give useful shots.
        shots: The total number of shots, or a mapping from each start node to its own number.
        nodes: The start nodes; all by default.
        allocation: How the start nodes share the shots: ``equal``, or in proportion to ``degree``.
        top: How many pairs to list; by default all that were hit.
        hold_out: A share of the links to hide first, for :meth:`Samples.precision` to look for.
        backend: ``"ideal"`` (the default) draws from the exact probabilities, with no circuit.
            ``"aer"`` simulates the circuits. A Qiskit backend runs them, and so does a fake IBM
            device given by its name, such as ``"fake_manila"``.
        synthesis: How to build the circuits; see :func:`circuit`.
        error: The total variation distance that each circuit may have.
        noise: For Aer, an error rate p (after CX and on readout; p/10 after U) or a NoiseModel.
        sampler: Any Qiskit SamplerV2, to run the circuits.
        pass_manager: A Qiskit pass manager to transpile with, in place of the default passes.
        max_shots: The most shots in one job, if fewer than the backend allows.
        confirm: A function that is called before anything is sent, and must return true. It gets a
            dict of the ``jobs``, ``shots``, ``qubits``, ``two_qubit_gates``, ``depth`` and
            ``error_free`` share.
        seed: Decides the shots of simulators, and which links are held out.
        threads: How many threads to use; all cores by default.
        client: A Dask client, to draw ideal shots on its workers.
        checkpoint: A folder in which to save progress and every job, and from which to resume.
        progress: Whether to show progress bars and estimates on standard error.

    Returns:
        The pairs that were hit, best first, with their counts and the share of useful shots.

    Raises:
        QlpError: If the method is classical, the circuits are too large for the backend,
            ``confirm`` declines, or a job fails. Shots that were already taken are then saved.

    >>> links = sample("example:karate", "nqlp-odd:time=1", shots=1_000_000, top=1)
    >>> links[0].source, links[0].target, round(links.shares["useful"], 2)
    (2, 33, 0.03)
    """
    device = Device.of(backend, sampler, pass_manager, noise, synthesis, error, max_shots)
    if device is not None and client is not None:
        raise QlpError("A cluster serves `backend='ideal'` alone. Leave it out.")
    top = None if top is None else check_count("top", top)
    seed = check_count("seed", seed, least=0)
    random = random_stream(seed, Stream.SHOT_PLAN)
    model = given_model(network, method)
    network, chosen = network_and_walk(model or network, method)
    network, held_out = _hold_out(network, hold_out, random)
    require_candidates(network)
    by_node = shots_by_node(network, shots, allocation, nodes, random)
    if device is not None:
        refuse_before_tuning(chosen, network, int(by_node.argmax()), synthesis)

    identity = ("sample", network, chosen, by_node, seed, *(device.identity if device else ()))
    execution = Execution.of(
        identity, threads=threads, client=client, checkpoint=checkpoint, progress=progress
    )
    walk, fit = fit_walk(chosen, network, TuningPlan(seed, execution))
    job_log = JobLog(execution.checkpoint if device else None, identity)
    if job_log.walk not in (None, str(walk)):
        # The checkpoint holds paid shots of a walk that tuning no longer chooses, so keep to it.
        walk, fit = fit_walk(as_walk(str(job_log.walk)), network, TuningPlan(seed, execution))
    layout, weights = Layout.of(network), by_node.astype(float)
    share = useful_share(layout, walk, weights, execution)
    notes = list(low_share_warnings(share, layout, walk, weights, execution))
    error_free: float | None = 1.0
    if device is None:
        hits, outcomes = measure_ideally(layout, walk, by_node, share, seed, execution)
        if synthesis != "product":
            notes.append(f"No {synthesis} circuit was run: for that, add `backend='aer'`.")
    else:
        starts = np.flatnonzero(by_node)
        walks = evolutions(network, walk, starts, error, device.max_qubits)
        run = DeviceRun(device, str(walk), walks, by_node, job_log, seed, execution)
        error_free = run.preview.error_free
        notes += run.preview.warnings(share)
        notes += error_warnings(share, 0 if synthesis == "dense" else error)
        run.preview.announce(notes, device.user_supplied, execution.progress, confirm)
        hits, outcomes = classify_counts(network, walk.parity == "odd", run.counts())
        # Errors land on candidates too, so a device's useful share means little by itself.
        notes.insert(0, f"With no error at all, about {share:.2%} of the shots would be useful.")
    if held_out is not None:
        notes.append(f"Held out {len(held_out):,} links first: they count as missing.")
        if model is not None and model.tuning is not None:
            notes.append("The model was tuned with those links in view, which flatters precision.")

    seen, counts = _scored_pairs(hits, by_node, score_divisors(walk, network))
    data = ShotData(network, walk, by_node, seen, counts, held_out, seed, threads)
    return Samples(data, outcomes, top, str(device or "ideal"), error_free, fit, notes)


def _hold_out(
    network: Network, share: float | None, random: np.random.Generator
) -> tuple[Network, Ints | None]:
    """Split off a random share of the links. Returns the network without them, and the links."""
    if share is None:
        return network, None
    if not (isinstance(share, numbers.Real) and 0 < share < 1):
        raise QlpError(f"`hold_out` is a share between 0 and 1, such as 0.1, not {share!r}.")
    if network.link_count < 2:
        raise QlpError("A network of one link has none to hold out. Leave out `hold_out`.")
    split = random_split(network, share, random)
    return split.training, split.test


def _scored_pairs(hits: sparse.csr_array, shots: Ints, factors: Floats) -> tuple[Pairs, Ints]:
    """Merge the hits from both ends of each pair. Returns the scored pairs and their counts.

    The pairs come in the order of their names. Dividing by the degree factors turns the measured
    frequency into the score of the normalised walk.
    """
    entries = hits.tocoo()
    ends = np.minimum(entries.row, entries.col), np.maximum(entries.row, entries.col)
    merged = sparse.csr_array((entries.data, ends), shape=hits.shape).tocoo()
    sources, targets, counts = merged.row, merged.col, merged.data
    scores = counts / ((shots[sources] + shots[targets]) * (factors[sources] * factors[targets]))
    return Pairs(sources, targets, scores), counts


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

    Every rate has the same walk, circuits and held-out links.

    Args:
        network: A :class:`Network`, a :class:`Model`, or anything that :func:`read_network` takes.
        method: A quantum walk. If it has no time, one is tuned as in :func:`sample`.
        noise: The error rates, each from 0 to 0.5. A rate p applies after CX and on readout, and
            p/10 after U.
        shots: The total shots at each rate, or a mapping from each start node to its own number.
        nodes: The start nodes; all by default.
        allocation: How the start nodes share the shots: ``equal``, or in proportion to ``degree``.
        top: How many pairs to list, and to measure precision over.
        hold_out: A share of the links to hide first. Precision is then measured against them, and
            otherwise against the exact ranking.
        synthesis: How to build the circuits; see :func:`circuit`.
        error: The total variation distance that each circuit may have.
        max_shots: The most shots in one job.
        seed: Decides the shots, and which links are held out.
        threads: How many threads to use; all cores by default.
        checkpoint: A folder in which to save progress, and from which to resume.
        progress: Whether to show progress bars and estimates on standard error.

    Returns:
        The samples and their precision at each rate.

    Raises:
        QlpError: If ``noise`` is not a list of rates, or the simulation is too large for Aer.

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
    # The noisiest level is the costliest to simulate, so running it first makes a refusal quick.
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
