"""Lists that leave some nodes out, and lists that are spread over more nodes."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import qlp
from qlp.engine.ranking.pairs import Pairs
from qlp.model.diversity import spread


@pytest.fixture(scope="module", params=["plain", "directed", "learned", "blend"])
def model(request):
    graph = nx.powerlaw_cluster_graph(90, 3, 0.3, seed=1)
    network = qlp.read_network(list(graph.edges), directed=request.param == "directed")
    model = qlp.fit(network, "blend" if request.param == "blend" else "nqlp-odd:time=1")
    if request.param == "learned":
        return model.learn([(u, v, (u + v) % 3 == 0) for u, v, _ in model.predict(top=40)])
    return model


def pairs_of(links):
    return [link[:2] for link in links]


@given(
    st.sets(st.integers(0, 89), min_size=1, max_size=85) | st.just({0, 1, 2, 3}), st.integers(1, 5)
)
def test_excluding_nodes_is_filtering_the_whole_list(model, out, count):
    whole = pairs_of(model.predict(top=10**4))
    expected = [pair for pair in whole if not out & set(pair)][:count]
    assert pairs_of(model.predict(top=count, exclude=out)) == expected

    asked = [0, 5, 40]
    for node in asked:
        own = [pair for pair in pairs_of(model.predict(nodes=[node], top=99)) if pair[1] not in out]
        assert pairs_of(model.predict(nodes=[node], top=count, exclude=out)) == own[:count]
        each = pairs_of(model.predict(nodes=asked, per_node=count, exclude=out))
        assert [pair for pair in each if pair[0] == node] == own[:count]

    def is_allowed(source, target):
        is_partner_too = target in asked and not model.network.directed
        return target not in out and not (source in out and is_partner_too)

    shared = [pair for pair in pairs_of(model.predict(nodes=asked, top=999)) if is_allowed(*pair)]
    assert pairs_of(model.predict(nodes=asked, top=count, exclude=out)) == shared[:count]
    query = {"nodes": range(20), "within": True, "top": 999}
    among = [pair for pair in pairs_of(model.predict(**query)) if not out & set(pair)]
    assert pairs_of(model.predict(**query, exclude=out)) == among


def test_excluding_hubs_is_exact_where_screens_prune(data):
    model = qlp.fit(data / "other" / "yeast-ppi.txt.gz", "nqlp-odd:time=1")
    whole = pairs_of(model.predict(top=3000))
    out = {node for pair in whole[:30] for node in pair}
    expected = [pair for pair in whole if not out & set(pair)][:50]
    assert pairs_of(model.predict(top=50, exclude=out)) == expected


def test_a_pair_keeps_its_probability_when_others_are_passed_over(model):
    everything = model.predict(top=2000, probability=True)
    expected = dict(zip(pairs_of(everything), everything.probabilities, strict=True))
    for option in ({"exclude": [0, 1, 2]}, {"diverse": True}):
        links = model.predict(top=20, probability=True, **option)
        assert links.probabilities.tolist() == [expected[pair] for pair in pairs_of(links)]


def test_what_exclude_takes(tmp_path):
    model = qlp.fit("example:les-miserables", "pa")
    (tmp_path / "hubs.txt").write_text("Valjean\nNobody\n")
    from_file = model.predict(exclude=tmp_path / "hubs.txt")
    assert list(from_file) == list(model.predict(exclude="Valjean")) != list(model.predict())
    assert any("Nobody" in note for note in from_file.notes)
    assert list(model.predict(exclude=[])) == list(model.predict())
    with pytest.raises(qlp.QlpError, match="Leave out `exclude`"):
        model.predict(pairs=[("Javert", "Marius")], exclude=["Valjean"])


def test_with_named_sides_a_bare_id_to_exclude_is_an_item():
    rows = [(u, i) for u in range(8) for i in range(8) if (u * i + u + i) % 3]
    model = qlp.fit(qlp.read_network(rows, sides=("user", "item")), "l3")
    items = [link.target for link in model.predict(per_node=8)]
    kept = [link.target for link in model.predict(per_node=8, exclude=[items[0]])]
    assert kept == [item for item in items if item != items[0]]


@given(st.integers(0, 999), st.integers(1, 12), st.booleans())
def test_spreading_takes_the_pair_of_most_worth_each_time(seed, count, per_node):
    random = np.random.default_rng(seed)
    sources, targets = np.argwhere(np.triu(random.random((12, 12)) < 0.5, 1)).T
    chances, covered = random.random(len(sources)), random.integers(12, size=3)
    uncovered, chosen = ~np.isin(np.arange(12), covered) * 1.0, []
    for _ in range(len(chances)):
        worth = chances * (1 + uncovered[targets] + (0 if per_node else uncovered[sources]))
        taken = np.bincount(sources[chosen], minlength=12)[sources] if per_node else len(chosen)
        worth[chosen] = 0
        worth *= taken < count
        if worth.max() > 0:
            chosen.append(best := worth.argmax())
            uncovered[[targets[best]] if per_node else [sources[best], targets[best]]] *= (
                1 - chances[best]
            )
    found = spread(Pairs(sources, targets, chances), chances, count, per_node, covered, 12)
    assert found.scores.tolist() == chances[sorted(chosen)].tolist()


def test_a_diverse_list_reaches_more_nodes(model):
    plain, diverse = (model.predict(top=40, diverse=flag) for flag in (False, True))
    assert len(diverse) == 40
    assert len(set(np.ravel(pairs_of(diverse)))) > len(set(np.ravel(pairs_of(plain))))
    scores = [link.score for link in diverse]
    assert scores == sorted(scores, reverse=True) == pytest.approx(model.score(pairs_of(diverse)))
    plain, diverse = (model.predict(per_node=2, diverse=flag) for flag in (False, True))
    assert [link.source for link in diverse] == [link.source for link in plain]
    assert len({link.target for link in diverse}) > len({link.target for link in plain})
