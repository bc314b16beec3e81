"""PyTorch's tensors, PyTorch Geometric's graphs and OGB's splits, on the real classes."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import torch
import torch_geometric.transforms as transforms
from torch_geometric.data import Data, HeteroData, TemporalData

import qlp
from qlp.io.read import read_labelled_pairs, read_pairs
from tests.io.readback import links, notes, second_side, warnings, weights

SOURCES, TARGETS = np.array([0, 0, 1, 2, 3, 4]), np.array([1, 2, 2, 3, 4, 5])
INDEX = torch.tensor(np.array([SOURCES, TARGETS]))
PAIRS = list(zip(SOURCES.tolist(), TARGETS.tolist(), strict=True))
LINKS = "0-1 0-2 1-2 2-3 3-4 4-5"
WEIGHTS = torch.arange(1.0, 7.0)


def graph(**attributes):
    return Data(edge_index=INDEX, num_nodes=6, **attributes)


FORMS = {
    "tuple of arrays": (SOURCES, TARGETS),
    "list of arrays": [SOURCES, TARGETS],
    "tuple of tensors": tuple(INDEX),
    "list of tensors": list(INDEX),
    "series": (pd.Series(SOURCES), pd.Series(TARGETS)),
    "two lists": INDEX.tolist(),
    "two tuples": tuple(zip(*PAIRS, strict=True)),
    "with weights": (*INDEX, WEIGHTS),
    "index": INDEX,
    "rows": INDEX.T,
    "floats with gradients": INDEX.float().requires_grad_(),
    "list of rows": list(INDEX.T),
    "pairs of scalars": list(zip(*INDEX, strict=True)),
    "NetworkX of scalars": nx.Graph(zip(*INDEX, strict=True)),
    "frame of scalars": pd.DataFrame([{"source": u, "target": v} for u, v in INDEX.T]),
    "neighbours": {u: INDEX[1, INDEX[0] == u] for u in range(5)},
    "columns": {"src": INDEX[0], "dst": INDEX[1]},
    "row and col": {"row": INDEX[0], "col": INDEX[1]},
    "OGB's split": {"edge": INDEX.T, "edge_neg": torch.tensor([[0, 5]])},
    "OGB's split in NumPy": {"edge": INDEX.T.numpy(), "year": np.arange(6)},
    "OGB's citations": {"source_node": INDEX[0], "target_node": INDEX[1]},
    "OGB's triples": {"head": INDEX[0], "relation": INDEX[0] % 3, "tail": INDEX[1]},
    "OGB's graph": {"edge_index": INDEX.numpy(), "edge_feat": None, "num_nodes": 6},
    "Data": graph(),
    "adj_t": transforms.ToSparseTensor(layout=torch.sparse_csr)(graph()),
    "adj": transforms.ToDense()(graph()),
    "old split": Data(train_pos_edge_index=INDEX, num_nodes=6),
    "TemporalData": TemporalData(src=INDEX[0], dst=INDEX[1], t=torch.arange(6)),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_directed_links(form):
    network = qlp.read_network(FORMS[form], directed="NetworkX" not in form)
    assert links(network) == LINKS
    assert [type(node) for node in network.nodes] == [int] * 6


@pytest.mark.parametrize(
    "source",
    [
        (*INDEX, WEIGHTS),
        {"edge": INDEX.T, "weight": WEIGHTS},
        {"src": INDEX[0], "dst": INDEX[1], "weight": WEIGHTS},
        graph(edge_attr=WEIGHTS[:, None]),
        transforms.ToSparseTensor(layout=torch.sparse_csr)(graph(edge_weight=WEIGHTS)),
    ],
    ids=range(5),
)
def test_weights_stay_with_their_links(source):
    assert weights(qlp.read_network(source, weighted=True)) == WEIGHTS.tolist()


def test_short_pairs_of_arrays_are_an_edge_index_and_two_links_are_not():
    assert links(qlp.read_network((np.array([0, 1, 2]), np.array([1, 2, 3])))) == "0-1 1-2 2-3"
    assert links(qlp.read_network((np.array(list("ab")), np.array(list("cd"))))) == "a-c b-d"
    assert links(qlp.read_network([(0, 1, 5, 2020), (1, 2, 7, 2021)])) == "0-1 1-2"
    assert links(qlp.read_network({"u": ["v", "w"], "v": ["w", "x"]})) == "u-v u-w v-w v-x"


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ({"train": {"edge": INDEX.T}, "test": {"edge": INDEX.T}}, r"split\['train'\]"),
        ({"links": INDEX.T}, "is not a node"),
        ([(INDEX[0], INDEX[1])], "stands where one node"),
        ((SOURCES, TARGETS[1:]), "differ in length"),
        (Data(x=torch.eye(3)), "no edge_index, adj_t or adj"),
    ],
    ids=range(5),
)
def test_a_tensor_is_never_a_node(source, message):
    with pytest.raises(qlp.QlpError, match=message):
        qlp.read_network(source)


def test_data_brings_its_nodes_features_dates_and_labelled_pairs():
    data = Data(
        edge_index=torch.tensor([[0, 1, 3], [1, 2, 2]]),
        x=torch.eye(5, dtype=torch.bfloat16).requires_grad_(),
        edge_weight=torch.tensor([1.0, 2.0, 3.0]),
        time=torch.tensor([7, 8, 9]),
        edge_label_index=torch.tensor([[0, 4], [2, 1]]),
        edge_label=torch.tensor([1.0, 0.0]),
    )
    network = qlp.read_network(data, weighted=True, dates="time")
    assert (network.nodes, network.adjacency[2, 3]) == ((0, 1, 2, 3, 4), 3)
    assert (network.dates.times.tolist(), network.features.matrix().trace()) == ([7, 8, 9], 5)
    assert read_labelled_pairs(data, network)[:2] == ([(0, 2)], [(4, 1)])
    model = qlp.fit(network, "cn")
    for pairs in (data, list(zip(*data.edge_label_index, strict=True))):
        assert model.score(pairs).tolist() == [2, 0]
        assert model.predict(pairs=pairs)[0][:3] == (0, 2, 2)


def test_ogb_test_splits_have_their_non_links():
    network = qlp.read_network(INDEX)
    split = {"edge": torch.tensor([[0, 3]]), "edge_neg": torch.tensor([[0, 5], [1, 5]])}
    assert read_labelled_pairs(split, network)[:2] == ([(0, 3)], [(0, 5), (1, 5)])
    split = {"source_node": INDEX[0], "target_node": INDEX[1], "target_node_neg": INDEX.T}
    found = read_labelled_pairs(split, network)
    assert found.links == PAIRS
    assert "pass `negatives`" in found.notes[0]


def random_index(rows, columns, count):
    keys = np.random.default_rng(0).choice(rows * columns, count, replace=False)
    return torch.tensor(np.array(np.divmod(keys, columns)))


def ratings():
    data = HeteroData()
    data["user"].x, data["movie"].num_nodes = torch.eye(12), 20
    data["user", "rates", "movie"].edge_index = random_index(10, 18, 80)
    return data


def test_each_kind_of_node_in_a_relation_is_a_side():
    data = ratings()
    relation = data["user", "rates", "movie"]
    right = {(f"user:{u}", f"movie:{m}") for u, m in relation.edge_index.T.tolist()}
    for source in (data, relation, transforms.ToUndirected()(data)):
        network = qlp.read_network(source)
        assert (network.side_names, network.node_count) == (("user", "movie"), 32)
        assert {(network.nodes[i], network.nodes[j]) for i, j in network.links()} == right
        assert network.features.known.sum() == 12
    assert set(read_pairs(relation, network)) == right
    swapped = qlp.read_network(data, sides=("movie", "user"))
    assert {(swapped.nodes[j], swapped.nodes[i]) for i, j in swapped.links()} == right
    assert {pair[::-1] for pair in read_pairs(relation, swapped)} == right


def test_node_type_gives_the_sides_of_a_homogeneous_graph():
    network = qlp.read_network(transforms.ToUndirected()(ratings()).to_homogeneous())
    assert (sorted(second_side(network)), network.link_count) == ([*range(12, 32)], 80)


def test_one_of_several_relations_must_be_chosen():
    data = ratings()
    data["user", "follows", "user"].edge_index = INDEX
    with pytest.raises(qlp.QlpError, match=r"'user-rates-movie', 'user-follows-user'.*`part="):
        qlp.read_network(data)
    assert qlp.read_network(data, sides="user,movie").link_count == 80
    follows = qlp.read_network(data, part="follows")
    assert (links(follows), follows.node_count) == (LINKS, 12)
    assert "node_type was ignored" in notes(qlp.read_network(data.to_homogeneous()))


@pytest.mark.parametrize("has_classes", [False, True])
def test_labels_that_pad_other_relations_are_left_out(has_classes):
    data, relation = HeteroData(), ("drug", "binds", "gene")
    data["gene"].num_nodes, data["drug"].num_nodes = 30, 10
    data["gene", "meets", "gene"].edge_index = random_index(30, 30, 100)
    data[relation].edge_index = random_index(10, 30, 60)
    if has_classes:
        data[relation].edge_label = torch.arange(60) % 3
    train, _, test = transforms.RandomLinkSplit(0, 0.25, edge_types=relation)(data)
    pairs = [(30 + drug, gene) for drug, gene in test[relation].edge_label_index.T.tolist()]
    found = read_labelled_pairs(test.to_homogeneous(), qlp.read_network(train.to_homogeneous()))
    assert found[:2] == (pairs[:15], pairs[15:])


@pytest.mark.parametrize("ratio", [0, 1])
def test_links_of_class_0_are_links(ratio):
    torch.manual_seed(0)
    data = Data(
        edge_index=random_index(40, 40, 200), edge_label=torch.arange(200) % 3, num_nodes=40
    )
    train, _, test = transforms.RandomLinkSplit(0, 0.25, neg_sampling_ratio=ratio)(data)
    found = read_labelled_pairs(test, qlp.read_network(train))
    assert (len(found.links), len(found.non_links)) == (50, 50 * ratio)


def test_labels_that_are_in_doubt_are_not_taken_in_silence():
    network = qlp.read_network(INDEX)
    two_classes = graph(edge_label_index=INDEX, edge_label=torch.arange(6) % 2)
    assert "two classes of links" in read_labelled_pairs(two_classes, network).notes[0]
    with pytest.raises(qlp.QlpError, match="4 labels for the 6 pairs"):
        read_labelled_pairs(graph(edge_label_index=INDEX, edge_label=torch.ones(4)), network)
    with pytest.raises(qlp.QlpError, match="test_pos_edge_index"):
        read_labelled_pairs(FORMS["old split"], network)
    assert not warnings(network)
