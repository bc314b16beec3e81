"""An updated model, against one that is fitted to all the links at once."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from commands import run
from hypothesis import example, given
from hypothesis import strategies as st

import qlp
from qlp.model.model import predictor_of
from qlp.network.extras import extra_arrays

SIDES = ("user", "item")
RANDOM = np.random.default_rng(0)
RATINGS = [tuple(row) for row in np.argwhere(RANDOM.random((30, 24)) < 0.25).tolist()]
KARATE = list(nx.karate_club_graph().edges)
WALK = "nqlp-odd:time=1"


def assert_same(network, expected):
    assert network.nodes == expected.nodes
    assert np.array_equal(network.adjacency.toarray(), expected.adjacency.toarray())
    assert np.array_equal(network.sides, expected.sides)
    np.testing.assert_equal(extra_arrays(network), extra_arrays(expected))


def fitted(links, method=WALK, **options):
    return qlp.fit(qlp.read_network(links, **options), method)


def write(path, text):
    path.write_text(text, encoding="utf-8")
    return path


ROW = st.tuples(st.integers(0, 40), st.integers(0, 40), st.integers(1, 5), st.integers(0, 200))


@pytest.mark.filterwarnings("ignore::UserWarning")
@example([(50, 1, 0, 5), (*RATINGS[1], 5, 0), (3, 3, 2, 9)], {}, True, True)
@given(
    st.lists(ROW, min_size=1, max_size=12),
    st.sampled_from([{}, {"directed": True}, {"sides": SIDES}, {"keep_self_loops": True}]),
    st.booleans(),
    st.booleans(),
)
def test_the_network_is_that_of_all_the_rows(later, options, weighted, dated):
    earlier = [(a, b, 1 + i % 3, i) for i, (a, b) in enumerate(RATINGS)]
    frames = [pd.DataFrame(rows, columns=list("abwt")) for rows in (earlier, later)]
    options = options | {"weighted": weighted, "columns": "a,b,w", "dates": "t" if dated else None}
    method = f"{WALK},half_life=50" if dated else WALK
    updated = fitted(frames[0], method, **options).update(frames[1])
    expected = fitted(pd.concat(frames), method, **options)
    assert_same(updated.network, expected.network)
    assert list(updated.predict(top=20)) == list(expected.predict(top=20))


@pytest.mark.parametrize("method", ["auto", f"{WALK},rank=5,rank_weight=0.5", "lo", "ease", "l3"])
def test_the_scores_are_those_of_a_fit_at_the_same_parameters(method, tmp_path):
    later = [(1, 2), (2, 1), (99, 3), (99, 77), (5, 5), RATINGS[0]]
    model = fitted(RATINGS, method, sides=SIDES)
    before = list(model.predict(per_node=3))
    model.update(later).save(tmp_path / "next.qlp")
    updated, expected = qlp.load(tmp_path / "next.qlp"), [*RATINGS, *later]
    assert (updated.method, updated.tuning) == (model.method, model.tuning)
    refit = fitted(expected, model.method, sides=SIDES)
    assert list(updated.predict(per_node=3)) == list(refit.predict(per_node=3)) != before
    assert list(model.predict(per_node=3)) == before


def test_blend_keeps_its_rankers_and_scores_the_new_node():
    model = qlp.fit(KARATE, "blend")
    updated = model.update([(34, 0), (34, 1)])
    assert predictor_of(updated).method.rankers is predictor_of(model).method.rankers
    shared = set(nx.common_neighbors(nx.Graph(KARATE), 0, 1))
    assert updated.predict(nodes=[34], per_node=1)[0].target in shared


def test_calibrations_and_stored_partners_are_left_behind(tmp_path):
    qlp.fit("example:les-miserables", "ra", probability=True).save(tmp_path / "old.qlp")
    model = qlp.load(tmp_path / "old.qlp")
    updated = model.update([(*model.predict(top=1)[0][:2],), ("Anna", "Javert")])
    refit = qlp.fit(updated.network, "ra")
    lists = [each.predict(top=30, probability=True).to_dict() for each in (updated, refit)]
    assert lists[0] == lists[1]
    partners = [p.all_partners(p.execution()) for p in map(predictor_of, (updated, refit))]
    np.testing.assert_equal(*partners)


@pytest.mark.parametrize("options", [{}, {"directed": True}, {"sides": SIDES}])
def test_outcomes_follow_their_nodes(options):
    model = fitted(RATINGS, **options)
    results = [(a, b, i % 2) for i, (a, b, _) in enumerate(model.predict(top=8))]
    later = [(-1, 3), (100, 4), (2, -5)]
    updated = model.learn(results[:4]).learn(results[4:]).update(later)
    expected = fitted([*RATINGS, *later], **options).learn(results[:4]).learn(results[4:])
    assert updated.results == expected.results
    assert list(updated.predict(top=20)) == list(expected.predict(top=20))


@pytest.mark.parametrize("options", [{}, {"directed": True}])
def test_confirmed_pairs_still_teach_once_they_are_links(options):
    model = fitted(RATINGS, **options)
    results = [(a, b, int(i % 4 > 0)) for i, (a, b, _) in enumerate(model.predict(top=16))]
    learned = model.learn(results)
    updated = learned.update([(-1, 3), *((a, b) for a, b, confirmed in results if confirmed)])
    before, after = (predictor_of(each).learning for each in (learned, updated))
    assert len(after.tested) == 16
    assert after.effects.constant == pytest.approx(before.effects.constant, abs=0.3)
    again = updated.learn([(*updated.predict(top=1)[0][:2], 0)]).update([(-2, 3)])
    assert len(predictor_of(again).learning.tested) == 17


@pytest.mark.parametrize(
    "later",
    [
        [(30, 2), (1, 24), (1, 1)],
        np.array([[30, 2], [1, 24], [1, 1]]),
        (np.array([30, 1, 1]), np.array([2, 24, 1])),
        {30: [2], 1: [24, 1]},
        [("user:30", "item:2"), ("1", 24.0), ("item:1", "user:1")],
        pd.DataFrame({"item": [2, 24, 1], "user": [30, 1, 1]}),
        qlp.read_network([(30, 2), (1, 24), (1, 1)], sides=SIDES),
        qlp.read_network([(2, 30), (24, 1), (1, 1)], sides=SIDES[::-1]),
        nx.Graph([("user:30", "item:2"), ("item:24", "user:1"), ("user:1", "item:1")]),
    ],
)
def test_any_input_for_named_sides(later):
    expected = qlp.read_network([*RATINGS, (30, 2), (1, 24), (1, 1)], sides=SIDES)
    assert_same(fitted(RATINGS, sides=SIDES).update(later).network, expected)


def test_unnamed_sides_with_their_own_ids():
    later = [(30, 2), (1, 24), (2, 1), (1, 2)]
    expected = qlp.read_network([*RATINGS, *later], bipartite=True)
    assert_same(fitted(RATINGS, bipartite=True).update(later).network, expected)


def test_with_one_set_of_ids_a_new_node_is_across_from_its_partner():
    model = fitted([(f"drug{a}", f"gene{b}") for a, b in RATINGS], bipartite=True)
    network = model.update([("x", "drug1"), ("x", "y"), ("z", "gene1"), ("p", "q")]).network
    sides = {name: bool(network.sides[network.index(name)]) for name in "xyzpq"}
    assert sides == {"x": True, "y": False, "z": False, "p": False, "q": True}
    with pytest.raises(qlp.QlpError, match="same side"):
        model.update([("drug1", "drug2")])


def test_an_edge_index_that_lists_both_directions():
    links = [(a, 100 + b) for a, b in RATINGS]
    updated = fitted(links, sides=SIDES).update([(50, 101), (101, 50), (2, 150), (150, 2)])
    assert_same(updated.network, qlp.read_network([*links, (50, 101), (2, 150)], sides=SIDES))


def test_new_ids_take_the_type_of_the_others(tmp_path):
    file = write(tmp_path / "more.tsv", "0\t34\n34\t35\n33\t35\n")
    expected = qlp.read_network([*KARATE, (0, 34), (34, 35), (33, 35)])
    assert_same(qlp.fit(KARATE, "cn").update(file).network, expected)
    model = qlp.fit([(str(a), str(b)) for a, b in KARATE], "cn")
    assert set(model.update([(0, 34), ("34", 1)]).network.nodes) == set(map(str, range(35)))


def test_a_title_finds_its_item_but_a_number_is_an_id():
    labels = {"item": {3: "Alien", 4: "1917", 5: "Heat"}}
    model = fitted(RATINGS, sides=SIDES, labels=labels)
    updated = model.update([(50, "Alien"), (50, 1917)], labels={"item": {1917: "Up", 5: "Heat"}})
    assert_same(updated.network, qlp.read_network([*RATINGS, (50, 3), (50, 1917)], sides=SIDES))
    assert updated.network.index("Up") == updated.network.index("item:1917")
    with pytest.warns(UserWarning, match="another case"):
        model.update([(1, "ALIEN")])


def test_features_stay_with_their_nodes_or_are_replaced():
    features = {node: [node, node % 3] for node in range(34)}
    model = fitted(KARATE, features=features)
    expected = qlp.read_network([*KARATE, (-1, 0)], features=features)
    kept = model.update([(-1, 0)]).network.features
    assert np.array_equal(kept.matrix(), expected.features.matrix())
    replaced = model.update([(-1, 0)], features=features | {-1: [5, 5]}).network
    assert replaced.features.known.all()


def test_a_table_is_filtered_as_the_first_one_was(tmp_path):
    header = "user,item,rating\n"
    rows = "".join(f"{a},{b},{1 + i % 5}\n" for i, (a, b) in enumerate(RATINGS))
    model = fitted(write(tmp_path / "old.csv", header + rows), sides=SIDES, where="rating>=3")
    later = write(tmp_path / "new.csv", f"{header}50,1,5\n51,1,2\n")

    def new_nodes(*arguments, **options):
        return set(model.update(*arguments, **options).network.nodes) - set(model.network.nodes)

    assert new_nodes(later) == new_nodes([(50, 1)]) == {"user:50"}
    assert new_nodes(later, where="rating<3") == {"user:51"}
    assert new_nodes(qlp.PairFile(later, columns="user,item")) == {"user:50", "user:51"}
    with pytest.raises(qlp.QlpError, match="read as the model's network was"):
        model.update(write(tmp_path / "bare.csv", "user,item\n50,1\n"))


def test_a_few_lines_of_partners_are_not_taken_for_a_table(tmp_path):
    lines = (" ".join(map(str, [a, *(b for x, b in RATINGS if x == a)])) for a in range(30))
    model = fitted(write(tmp_path / "old.txt", "\n".join(lines)), sides=SIDES)
    updated = model.update(write(tmp_path / "new.txt", "50 1 2\n51 3 4\n"))
    assert updated.network.link_count == len(RATINGS) + 4


def test_links_that_touch_no_known_node_get_a_warning():
    with pytest.warns(UserWarning, match="knows no node"):
        qlp.fit(KARATE, "cn").update([("a", "b")])


@pytest.mark.parametrize(
    ("options", "later", "given", "message"),
    [
        ({}, [], {}, "no links|empty"),
        ({}, [(0, 9)], {"directed": True}, "Leave out `directed`"),
        ({}, [(0, 9)], {"colums": "1,2"}, "no option 'colums'"),
        ({}, [(0, 9, 1)], {"dates": 3}, "has no dates"),
        ({"weighted": True, "columns": "1,2,3"}, [(0, 9)], {}, "needs a weight"),
        ({"dates": 3}, [(0, 9)], {}, "dates"),
        ({"dates": 3}, qlp.read_network([(0, 9)]), {}, "needs one too"),
        ({"dates": 3}, [(0, 9, "2020-01-01")], {}, "plain numbers"),
        ({"sides": SIDES}, [(0, "user:9")], {}, "same side"),
    ],
)
def test_bad_input(options, later, given, message):
    model = fitted([(a, b, 1 + a) for a, b in KARATE], **options)
    with pytest.raises(qlp.QlpError, match=message):
        model.update(later, **given)


def test_a_network_that_no_longer_suits_the_method_is_refused():
    with pytest.raises(qlp.QlpError, match="complete graph"):
        qlp.fit([(0, 1), (1, 2)], "cn").update([(0, 2)])
    with pytest.raises(qlp.QlpError, match="beta"):
        qlp.fit(KARATE, "katz:beta=0.14").update(nx.complete_graph(12))


def test_the_command_may_replace_its_model_but_not_its_links(tmp_path):
    fitted(RATINGS, sides=SIDES).learn([(0, 0, 1)]).save(path := tmp_path / "model.qlp")
    links = write(tmp_path / "new.csv", "userId,movieId\n50,1\n50,2\n")
    stored = path.read_bytes()
    assert run("update", path, links, "-o", links).status == 2
    assert run("update", path, write(tmp_path / "bad.csv", "1,user:2\n"), "-o", path).status == 2
    assert path.read_bytes() == stored
    status, _, err = run("update", path, links, "-o", path)
    assert status == 0
    assert "Added 2 links and 1 node from 2 rows" in err
    model = qlp.load(path)
    assert_same(model.network, qlp.read_network([*RATINGS, (50, 1), (50, 2)], sides=SIDES))
    assert model.results == [(0, 0, "confirmed", 1)]
