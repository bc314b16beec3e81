"""The quantum algorithm: ideal shots, circuits, proteins on 127 qubits, and the verdict.

    python benchmarks/quantum.py [shots] [circuits] [proteins] [verdict] [noise] [--figures DIR]

With no part named it runs all but the last, which simulates the karate club for several minutes.
With --figures the parts draw the pictures of the manual.
"""

import argparse
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
from common import network, print_table, seconds
from qiskit import transpile
from qiskit.quantum_info import Statevector

import qlp
from qlp.engine.ranking.top import TopPairs
from qlp.engine.running.execution import Execution
from qlp.engine.running.jobs import Job
from qlp.network.layout import Layout
from qlp.quantum.shots.noise import error_free_share, target_rates
from qlp.quantum.synthesis.build import buildable_plan
from qlp.quantum.synthesis.evolution import outcome_probabilities, propagate
from qlp.quantum.synthesis.routing import as_backend
from qlp.quantum.walks import evolutions
from qlp.report.figures import save_figure
from qlp.report.quantum_plots import plot_shot_precision

WALK = "nqlp-odd:time=1.0"
SYNTHESES = ("product", "one-hot", "qsp", "dense")
STARTS = {"florentine": "Medici", "karate": 0, "les-miserables": "Valjean"}
DEVICES = {
    "Ideal shots": {},
    "Aer, no noise": {"backend": "aer"},
    "Aer, noise 0.0001": {"backend": "aer", "noise": 1e-4},
    "Aer, noise 0.001": {"backend": "aer", "noise": 1e-3},
}
HOLD_OUTS = 3
PROTEINS = 400


def full_pass(graph, method):
    """The exact top 1000 from every score, with no pruning."""
    layout = Layout.of(graph)
    scorer = qlp.get_method(method).scorer(layout.network)
    Execution().run(Job("Ranking", scorer, TopPairs(layout, 1000), layout.columns))


def shot_row(method):
    graph = network("HI-III-20")
    pruned = seconds(lambda: qlp.predict(graph, method, top=1000), repeats=4)
    full = seconds(lambda: full_pass(graph, method), repeats=3)
    top = seconds(lambda: qlp.sample(graph, method, shots=1e8, top=1000), repeats=4)
    whole = seconds(lambda: qlp.sample(graph, method, shots=1e8), repeats=3)
    ratios = (top / pruned, top / full, whole / pruned)
    return f"`{method}`", f"{top:.2f} s", *(f"{ratio:.1f}×" for ratio in ratios)


def circuit_rows(name, start):
    source = f"example:{name}"
    costs = qlp.resources(source, WALK, node=start)
    for synthesis in SYNTHESES:
        built = qlp.circuit(source, WALK, node=start, synthesis=synthesis)
        predicted = costs[f"{synthesis.replace('-', '_')}_cx"]
        sizes = (f"{size:,}" for size in (built.qubits, built.cx, built.depth, predicted))
        yield name, f"`{synthesis}`", *sizes, f"{built.error or 0:.4f}"


def precision_curve(**device):
    """The mean over hold-outs, each of a fifth of the karate club's links."""
    options = {"shots": 1e6, "hold_out": 0.2, "threads": 1, **device}
    curves = [
        qlp.sample("example:karate", "nqlp-even:time=1", seed=seed, **options).precision()
        for seed in range(HOLD_OUTS)
    ]
    means = {key: np.mean([c[key] for c in curves], axis=0) for key in ("exact", "precision")}
    spread = np.std([curve["precision"] for curve in curves], axis=0, ddof=1) / HOLD_OUTS**0.5
    return curves[0] | means | {"std": spread}


def noise(folder):
    curves = {label: precision_curve(**device) for label, device in DEVICES.items()}
    first, shown = curves["Ideal shots"], slice(3, None, 3)
    rows = [
        (label, *(f"{value:.2f}" for value in curve["precision"][shown]))
        for label, curve in curves.items()
    ]
    title = f"Precision of the top {first['top']} by shots (exact: {first['exact']:.2f})"
    print_table(title, ["", *(f"{shots:,}" for shots in first["shots"][shown])], rows)
    if folder:
        plot = plot_shot_precision(curves, "Karate club, nqlp-even:time=1.0")
        save_figure(plot, folder / "quantum-precision.png")
        options = {"noise": [0, 1e-4, 1e-3, 1e-2], "shots": 1e5, "top": 20}
        sweep = qlp.sweep_noise("example:florentine", "nqlp-odd:time=1.5", **options)
        sweep.plot(folder / "quantum-noise.png")


def shots(folder):
    print_table(
        "10⁸ ideal shots over HI-III-20, against the exact top 1000",
        ["Method", "Shots, top 1000", "÷ `predict`", "÷ a full pass", "All pairs hit ÷ `predict`"],
        map(shot_row, (WALK, "nqlp-even:time=1.0")),
    )


def score_errors():
    """How far the odd scores of the karate club's circuits are from the exact ones."""
    graph = qlp.read_network("example:karate")
    chances = np.zeros((graph.node_count,) * 2)
    for row, start in zip(chances, graph.nodes, strict=True):
        built = qlp.circuit(graph, WALK, node=start)
        state = Statevector(built.qiskit.remove_final_measurements(inplace=False))
        odd = state.probabilities().reshape(2, -1)[1]
        row[list(map(graph.index, built.nodes))] = odd[: graph.node_count]
    links = qlp.predict(graph, WALK, top=graph.candidate_count)
    i, j = np.array([(graph.index(u), graph.index(v)) for u, v, _ in links]).T
    exact = np.array([link.score for link in links])
    found = (chances[i, j] + chances[j, i]) / 2 * (graph.degrees[i] * graph.degrees[j]) ** 0.25
    off, kept = np.abs(found - exact).sum() / exact.sum(), (np.argsort(-found)[:50] < 50).sum()
    return f"Karate club: scores are off by {off:.0%} of their sum; {kept} of the top 50 stay."


def circuits(folder):
    print(f"\n{score_errors()}")
    print_table(
        f"Circuits of {WALK} to an error of 0.01",
        ["Network", "Synthesis", "Qubits", "CX", "CX layers", "CX by `resources`", "Error bound"],
        [row for name, start in STARTS.items() for row in circuit_rows(name, start)],
    )
    if folder:
        qlp.circuit("example:karate", WALK, node=0).draw(folder / "quantum-circuit.png")


def routed_row(source, start, error):
    device, options = as_backend("fake_fez"), {"synthesis": "one-hot", "qubits": 127}
    plain = qlp.circuit(source, WALK, node=start, error=error, **options)
    routed = qlp.circuit(source, WALK, node=start, error=error, backend=device, **options)
    peer = transpile(plain.qiskit, device, optimization_level=3, seed_transpiler=0)
    sound = error_free_share(routed.qiskit, target_rates(device.target))
    sizes = (plain.qubits, plain.cx, routed.cx, routed.depth, peer.num_nonlocal_gates())
    return start, f"{plain.error:.3f}", *(f"{size:,}" for size in sizes), f"{sound:.2g}"


def share_row(graph, label, starts, error):
    """How many of the start nodes have a circuit, and how much of what is useful it holds."""
    sizes = []
    for evolution in evolutions(graph, qlp.get_method(WALK), starts, error, 127):
        with suppress(qlp.QlpError):
            plan, start = buildable_plan("one-hot", evolution), evolution.start
            state = propagate(evolution.hamiltonian, start, np.ones(1))
            useful = outcome_probabilities(state)[1, 0]
            useful[[start, *graph.adjacency[[start]].indices]] = 0
            held = useful[plan.order].sum()
            sizes.append((len(plan.order) + 1, plan.size.cx, held, useful.sum()))
    qubits, cx, held, useful = np.array(sizes).T
    share = len(sizes) / len(starts)
    margin = 1.96 * (share * (1 - share) / len(starts)) ** 0.5
    medians = (f"{np.median(size):.0f}" for size in (qubits, cx))
    return label, error, f"{share:.0%} ± {margin:.0%}", *medians, f"{held.sum() / useful.sum():.0%}"


def proteins(folder):
    graph = network("HI-III-20")
    typical = np.flatnonzero(graph.degrees == np.median(graph.degrees))
    print_table(
        f"One-hot circuits of {WALK}, routed to fake_fez",
        ["From", "Error", "Qubits", "CX", "Routed CZ", "Layers", "By Qiskit", "No error"],
        [routed_row(graph, graph.nodes[typical[0]], 0.05), routed_row("example:karate", 0, 0.01)],
    )
    drawn = np.random.default_rng(0).choice(graph.node_count, PROTEINS, replace=False)
    cases = [("All", drawn, 0.05), ("Median degree", typical[:100], 0.05), ("All", drawn, 0.01)]
    print_table(
        f"Proteins of HI-III-20 whose circuit of {WALK} fits 127 qubits",
        ["Proteins", "Error", "Fit", "Median qubits", "Median CX", "Useful probability held"],
        (share_row(graph, *case) for case in cases),
    )


def verdict(folder):
    for name in ("HI-III-20", "com-dblp"):
        costs = qlp.resources(network(name), WALK)
        print(f"\n### {name}\n\n{costs}")
        if folder and name == "HI-III-20":
            costs.plot(folder / "quantum-verdict.png")
        began = time.process_time()
        qlp.predict(network(name), WALK, top=100, threads=1)
        print(f"\nPruning, measured on one core: {time.process_time() - began:.2g} s")


PARTS = {part.__name__: part for part in (shots, circuits, proteins, verdict, noise)}


def main(parts=("shots", "circuits", "proteins", "verdict"), folder=None):
    for part in parts:
        PARTS[part](folder)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    parser.add_argument("--figures", type=Path, metavar="DIR")
    arguments = parser.parse_args()
    main(arguments.parts or list(PARTS)[:-1], arguments.figures)
