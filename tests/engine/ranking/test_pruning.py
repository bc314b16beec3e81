import networkx as nx
import numpy as np
import pytest
import reference
from hypothesis import example, given
from hypothesis import strategies as st

import qlp
from qlp.engine.ranking.pruning import top_pairs
from qlp.engine.running.execution import Execution
from qlp.engine.walks.scoring import ScanRequest
from qlp.engine.walks.screens import BlockScreen, NeighbourScreen, ScreenedScorer
from qlp.engine.walks.series import exact_series, leading_term
from qlp.engine.walks.sparse_series import SparseSeriesScorer
from qlp.network.layout import Layout
from qlp.validation import hold_out, tuning

walks = st.builds(
    qlp.Walk, st.sampled_from(["even", "odd"]), st.sampled_from([1e-6, 0.3, 1, 2.5]), st.booleans()
)


@st.composite
def networks(draw):
    """Several components, with hubs, cliques and many ties; at times with weights or sides."""
    seed, size = draw(st.integers(0, 99)), draw(st.integers(20, 70))
    parts = [
        nx.star_graph(size),
        nx.cycle_graph(size),
        nx.barabasi_albert_graph(3 * size, 1, seed),
        nx.powerlaw_cluster_graph(2 * size, 3, 0.5, seed),
        nx.Graph(nx.complete_bipartite_graph(3, size).edges),  # without the sides that it marks
        nx.lollipop_graph(12, size),
    ]
    bipartite = draw(st.booleans())
    parts = list(filter(nx.is_bipartite, parts)) if bipartite else parts
    graph = nx.disjoint_union_all(draw(st.lists(st.sampled_from(parts), min_size=2, max_size=3)))
    if bipartite:
        nx.set_node_attributes(graph, nx.bipartite.color(graph), "bipartite")
    weights = np.random.default_rng(seed).choice([0.5, 1, 3], graph.number_of_edges())
    nx.set_edge_attributes(graph, dict(zip(graph.edges, weights, strict=True)), "weight")
    network = qlp.read_network(graph, weighted=draw(st.booleans()), bipartite=bipartite)
    assert (network.sides is not None) == bipartite
    return network


def screens_of(walk, network):
    hamiltonian = walk.hamiltonian(network)
    series = exact_series(walk.wave(hamiltonian), hamiltonian.radius)
    sparse = [
        SparseSeriesScorer(
            hamiltonian, series, hamiltonian.radius, True, drop * leading_term(series), 1
        )
        for drop in (0.03, 3e-3, 1e-4)
    ]
    blocks = [BlockScreen(hamiltonian, series, cut * leading_term(series)) for cut in (0.01, 0)]
    blocks.append(NeighbourScreen(hamiltonian, series, 0.01 * leading_term(series)))
    for screen in sparse:
        screen.column_work = 1e-4
    return ScreenedScorer(hamiltonian, series, walk.wave(hamiltonian)), sparse + blocks


class Counting(Execution):
    def run(self, job):
        self.jobs.append(job)
        return super().run(job)


def pruned_and_exhaustive(scorer, layout, count):
    """Both lists, and the number of columns that pruning scored exactly."""
    Counting.jobs = []
    pruned = top_pairs(scorer, layout, count, Counting())
    exact = sum(len(job.columns) for job in Counting.jobs if job.scorer is scorer)
    return pruned, top_pairs(scorer, layout, count, Execution(), prune=False), exact


@given(networks(), walks)
@example(qlp.read_network(nx.davis_southern_women_graph(), bipartite=True), qlp.Walk("even", 1))
def test_every_screen_is_within_its_bound(network, walk):
    layout = Layout.of(network)
    exact, screens = screens_of(walk, layout.network)
    roots = np.sqrt(np.tril(exact(layout.columns)))
    for screen in screens:
        for entries in screen.scan(layout.columns, ScanRequest(once=True)):
            found = np.zeros_like(roots)
            found[entries.rows, entries.columns] = np.sqrt(entries.scores)
            assert (np.abs(found - roots)[:, entries.block].max(axis=0) <= entries.errors).all()
            peaks, best = np.sqrt(entries.peaks), found.max(axis=0)[entries.block]
            # A peak may come from a pair on one side, which only loosens the ceiling.
            assert (peaks == best if network.sides is None else peaks >= best).all()


@given(networks(), walks)
def test_no_column_exceeds_the_ceiling_from_its_neighbours(network, walk):
    layout = Layout.of(network)
    exact, (*_, screen) = screens_of(walk, layout.network)
    scanned = layout.columns[~screen.bounded]
    contributions = [
        entries.contributions for entries in screen.scan(scanned, ScanRequest(once=True))
    ]
    ceilings = screen.ceilings(scanned, np.concatenate(contributions))[screen.bounded]
    assert len(ceilings) > 0
    assert np.isfinite(ceilings).all()
    assert (np.tril(exact(layout.columns)).max(axis=0)[screen.bounded] <= ceilings).all()


@given(networks(), walks, st.sampled_from([1, 7, 60]), st.booleans())
def test_pruning_changes_nothing(network, walk, count, by_neighbours):
    layout = Layout.of(network)
    scorer, screens = screens_of(walk, layout.network)
    # Small networks are too cheap to screen, so every level is forced.
    scorer.column_work = 1e-2
    scorer.screen = lambda level, columns: screens[-1 if by_neighbours else level]
    pruned, exhaustive, _ = pruned_and_exhaustive(scorer, layout, count)
    np.testing.assert_equal(pruned, exhaustive)


@pytest.mark.parametrize(
    "file",
    [
        "paper/HuRI_Supplementary_Table_9.txt.gz",
        "paper/out.petster-hamster",
        "paper/facebook_combined.txt.gz",
        "paper/wiki-Vote.txt.gz",
        "paper/as20000102.txt",
        "paper/citeseer.edges",
        "paper/cora.cites",
        "paper/p2p-Gnutella04.txt.gz",
    ],
)
def test_pruning_on_real_networks(data, file):
    layout = Layout.of(qlp.read_network(data / file))
    scorer = qlp.Walk("odd", 1.0).scorer(layout.network)
    pruned, exhaustive, exact_columns = pruned_and_exhaustive(scorer, layout, 1000)
    np.testing.assert_equal(pruned, exhaustive)
    assert exact_columns < layout.network.node_count / 2


@pytest.mark.parametrize("method", ["cn", "pa", "qlp-even:time=0.1"])
def test_the_leaves_of_a_star_cost_few_columns(method):
    layout = Layout.of(qlp.read_network(nx.star_graph(600)))
    scorer = qlp.get_method(method).scorer(layout.network)
    pruned, exhaustive, exact_columns = pruned_and_exhaustive(scorer, layout, 20)
    np.testing.assert_equal(pruned, exhaustive)
    assert exact_columns <= 21


@pytest.mark.parametrize("sampled", [False, True])
def test_tuning_passes_over_surplus_twins_and_chooses_the_same(monkeypatch, sampled):
    graph = nx.compose(nx.star_graph(1500), nx.powerlaw_cluster_graph(150, 3, 0.8, seed=0))
    monkeypatch.setattr(tuning, "_BUDGET_WORK", 1e-9 if sampled else 0.1)
    Counting.jobs = []
    monkeypatch.setattr(hold_out, "_WORTH_TWINS", 0)
    plan = tuning.TuningPlan(execution=Counting(), ranks=40)
    quick = qlp.Walk("even").fit(qlp.read_network(graph), plan).tuning
    assert (quick.sampled_nodes is not None) == sampled
    assert len(Counting.jobs[0].columns) < 250
    monkeypatch.setattr(hold_out, "_WORTH_TWINS", np.inf)
    assert qlp.Walk("even").fit(qlp.read_network(graph), plan).tuning == quick
    assert len(Counting.jobs[-1].columns) >= 512


@given(reference.graphs(), st.integers(1, 20))
def test_the_top_is_the_start_of_the_whole_ranking(graph, count):
    shared = [
        (*sorted(pair, key=str), len(list(nx.common_neighbors(graph, *pair))))
        for pair in nx.non_edges(graph)
    ]
    ranking = sorted(shared, key=lambda row: (-row[2], str(row[0]), str(row[1])))
    assert list(qlp.predict(graph, "cn", top=count)) == [row for row in ranking if row[2]][:count]
