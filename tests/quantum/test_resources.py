import networkx as nx
import numpy as np
import pytest
from reference import amplitudes, candidates, dense

import qlp
from qlp.quantum import resources

WALK = "nqlp-odd:time=1"


@pytest.mark.parametrize("source", ["example:florentine", "example:karate", nx.barbell_graph(4, 3)])
def test_figures_match_the_built_circuits(source):
    costs = qlp.resources(source, WALK)
    figures = costs.to_dict()["figures"]
    for synthesis in ("product", "qsp", "one-hot", "dense"):
        built = qlp.circuit(source, WALK, node=costs.start, synthesis=synthesis)
        key = synthesis.replace("-", "_")
        tolerance = {"counted": 0, "estimated": 0.2}[figures[f"{key}_cx"]["basis"]]
        assert costs[f"{key}_qubits"] == built.qubits
        assert costs[f"{key}_cx"] == pytest.approx(built.cx, rel=tolerance)
    assert 0.5 < costs["qsp_queries"] * costs["qsp_cx_per_query"] / costs["qsp_cx"] < 1


def test_figures_match_their_formulas():
    network = qlp.read_network("example:karate")
    costs = qlp.resources(network, "qlp-even:time=0.5", shots=3400, allocation="degree")
    degrees = dense(network).sum(axis=1)
    useful = (amplitudes(dense(network), "even", 0.5, False) ** 2 * candidates(network)).sum(axis=0)
    assert costs["useful_share"] == pytest.approx(np.average(useful, weights=degrees))
    assert costs["paper_queries"] == 34 * 100 * 17 * 0.5
    assert costs["paths_2"] == np.linalg.matrix_power(dense(network), 2).sum()
    assert costs["paths_3"] == (degrees**3).sum()
    assert costs["total_product_cx"] == 3400 * costs["product_cx"]


def test_the_shots_see_the_top_as_often_as_promised():
    network = qlp.read_network("example:karate")
    shots = qlp.resources(network, WALK, top=8)["shots_to_see_top"]
    top = {link[:2] for link in qlp.predict(network, WALK, top=8)}

    def successes(shots):
        runs = (qlp.sample(network, WALK, shots=shots, seed=seed, threads=1) for seed in range(40))
        return sum(top <= {link[:2] for link in run} for run in runs)

    assert successes(shots) >= 35 > 30 > successes(shots // 3)


def test_the_useful_share_of_a_large_network_is_estimated(monkeypatch):
    graph = nx.barabasi_albert_graph(600, 2, seed=0)
    counted = qlp.resources(graph, WALK).to_dict()["figures"]["useful_share"]
    monkeypatch.setattr(resources, "_BUDGET_SECONDS", 0)
    estimated = qlp.resources(graph, WALK).to_dict()["figures"]["useful_share"]
    assert (counted["basis"], estimated["basis"]) == ("counted", "estimated")
    assert estimated["value"] == pytest.approx(counted["value"], rel=0.2)


def test_no_shots_are_promised_where_none_is_useful():
    costs = qlp.resources(nx.star_graph(4), WALK)
    assert "shots_to_see_top" not in costs
    assert "other parity" in costs.notes[-1]


def test_the_interactome(data):
    costs = qlp.resources(data / "paper/HuRI_Supplementary_Table_9.txt.gz", WALK)
    assert (costs["product_qubits"], costs["one_hot_qubits"]) == (15, 8276)
    assert costs["qsp_cx_per_query"] > costs["links"] > costs["qsp_queries"]
    assert costs["paid_seconds"] > costs["free_amplified_seconds"] > 1000 * costs["pruning_seconds"]
    assert "never catches up, with either oracle" in costs.verdict


def test_names_stay_text_in_a_notebook():
    costs = qlp.resources([("<i>", "x"), ("<i>", "y"), ("y", "z")], WALK, node="<i>")
    assert "&lt;i&gt;" in costs._repr_html_()
    assert "<i>" not in costs._repr_html_()


def test_a_directed_network_is_costed_from_its_sources():
    network = qlp.read_network(nx.gnp_random_graph(20, 0.2, seed=0, directed=True), directed=True)
    costs = qlp.resources(network, WALK, top=5)
    drawn = qlp.sample(network, WALK, shots=1e10).shares["useful"]
    assert costs["useful_share"] == pytest.approx(drawn, rel=0.01)
    assert (costs["nodes"], costs["links"]) == (20, network.link_count)
    assert "never" in costs.verdict
