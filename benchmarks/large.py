"""Pruning on the large networks, against scoring every pair."""

import numpy as np
from common import DATA, FILES, network, print_table, run_qlp, seconds

import qlp
from qlp.engine.ranking.pruning import top_pairs
from qlp.engine.ranking.top import TopPairs
from qlp.engine.running.execution import Execution
from qlp.engine.running.jobs import Job
from qlp.network.layout import Layout

WALK = qlp.Walk("odd", 1.0)
TOP = 1000


def exhaustive_seconds(graph, floor, blocks=12):
    """From evenly spaced blocks. They are given the final floor, which can only help them."""
    layout = Layout.of(graph)
    firsts = np.linspace(0, graph.node_count - 32, blocks).astype(int)
    columns = (firsts[:, None] + np.arange(32)).ravel()
    job = Job("", WALK.scorer(layout.network), TopPairs(layout, TOP, floor=floor), columns)
    return seconds(lambda: Execution().run(job)) * graph.node_count / len(columns)


def check_enron():
    """The largest network on which scoring every pair is quick enough to compare in full."""
    layout = Layout.of(network("email-Enron"))
    scorer, lists = WALK.scorer(layout.network), []

    def run(prune):
        lists.append(top_pairs(scorer, layout, TOP, Execution(), prune=prune))

    run(prune=True)
    pruned, exhaustive = seconds(lambda: run(prune=True)), seconds(lambda: run(prune=False))
    np.testing.assert_equal(lists[0], lists[-1])
    row = f"{pruned:.1f} s", f"{exhaustive:.0f} s ({exhaustive / pruned:.0f}×)", "identical"
    print_table("Pruning on email-Enron", ["Pruned", "Every pair", "The two lists"], [row])


def compare(name):
    path = DATA / FILES[name]
    pruned, megabytes, output = run_qlp("predict", path, "-m", WALK, "--top", TOP)
    default, default_megabytes, _ = run_qlp("predict", path)
    exhaustive = exhaustive_seconds(network(name), floor=float(output.split()[-1]))
    return (
        name,
        f"{pruned:.0f} s, {megabytes:.0f} MB",
        f"{exhaustive / 60:.0f} min ({exhaustive / pruned:.0f}×)",
        f"{default:.0f} s ({default / pruned:.1f}×), {default_megabytes:.0f} MB",
    )


def main():
    check_enron()
    header = ["Network", f"Top {TOP} of `{WALK}`", "Every pair, extrapolated", "Default command"]
    print_table("A million links", header, [compare("com-amazon"), compare("com-dblp")])


if __name__ == "__main__":
    main()
