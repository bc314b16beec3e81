"""Model files of every format version open, and give the scores that they gave when written.

Never write a kept file again: users hold ones like it.
`python tests/model/test_kept_files.py` adds those that the current version lacks.
"""

import json
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

import networkx as nx
import numpy as np
import pytest

import qlp
from qlp.io.model_file import VERSION

HERE = Path(__file__).parent


def answers(model):
    network = model.network
    links = model.predict(top=10, probability=True)
    pairs = [(u, v) for u in network.nodes[:6] for v in network.nodes[::3]]
    holds = [network.weighted, network.directed, network.sides, network.dates, network.features]
    learned = {"results": [list(map(str, row)) for row in model.results]} if model.results else {}
    return learned | {
        "about": [model.method, model.seed, network.link_count, network.summary.options],
        "holds": [part is not None and part is not False for part in (*holds, network.labels)],
        "top": [list(map(str, link[:2])) for link in links],
        "probabilities": links.probabilities.tolist(),
        "scores": model.score(pairs).tolist(),
    }


@pytest.mark.parametrize("path", sorted(HERE.glob("version-*/*.qlp")), ids=lambda path: path.stem)
def test_a_kept_model_answers_as_it_did(path):
    found, expected = answers(qlp.load(path)), json.loads(path.with_suffix(".json").read_text())
    for key in ("scores", "probabilities"):
        np.testing.assert_allclose(found.pop(key), expected.pop(key), rtol=1e-5, atol=1e-12)
    assert found == expected


@pytest.mark.parametrize("path", sorted(HERE.glob("version-*/*.qlp")), ids=lambda path: path.stem)
def test_a_kept_model_can_learn_more(path):
    model = qlp.load(path)
    tested = model.predict(top=1)[0][:2]
    after = model.learn([(*tested, False)])
    assert [row[:3] for row in after.results] == [row[:3] for row in model.results] + [
        (*tested, "refuted")
    ]
    assert tested not in [link[:2] for link in after.predict()]


def test_the_current_version_has_samples():
    assert list(HERE.glob(f"version-{VERSION}/*.qlp"))


def models():
    graph = nx.powerlaw_cluster_graph(40, 3, 0.6, seed=1)
    random = np.random.default_rng(0)
    rows = [
        {"source": f"n{u}", "target": f"n{v}", "weight": 1 + (u + v) % 3, "year": 1980 + v}
        for u, v in graph.edges
    ]
    labels = {f"n{node}": f"Gène {node}" for node in graph}
    sides = qlp.read_network(nx.davis_southern_women_graph(), bipartite=True)
    dated = qlp.read_network(rows, directed=True, dates="year", weighted=True, labels=labels)
    described = qlp.read_network(graph, features=random.random((40, 4)))
    yield "bipartite", qlp.fit(sides, "lo", probability=True, approximate=True)
    yield "dated", qlp.fit(dated, probability=True, seed=2)
    yield "blend", qlp.fit(described, "blend", probability=True)
    named = qlp.read_network(list(graph.edges), sides=("user", "item"))
    yield "low-rank", qlp.fit(named, "nqlp-odd:time=1,exponent=0.375,rank=4,rank_weight=0.5")
    residues = list("ACDEFGHIKLMNPQRSTVWY")
    fasta = "".join(f">{node}\n{''.join(random.choice(residues, 60))}\n" for node in graph)
    Path("proteins.fasta").write_text(fasta)
    learners = {
        "learned": qlp.fit(dated),
        "learned-sides": qlp.fit(named, "l3"),
        "learned-sequences": qlp.fit(qlp.read_network(graph, features="proteins.fasta")),
    }
    for name, model in learners.items():
        for _ in range(2):
            model = model.learn(
                [(*link[:2], random.random() < 0.3) for link in model.predict(top=15)]
            )
        yield name, model


if __name__ == "__main__":
    folder = HERE.resolve() / f"version-{VERSION}"
    folder.mkdir(exist_ok=True)
    with TemporaryDirectory() as scratch, chdir(scratch):
        for name, model in models():
            if not (path := folder / f"{name}.qlp").exists():
                model.save(path)
                path.with_suffix(".json").write_text(json.dumps(answers(model)) + "\n")
