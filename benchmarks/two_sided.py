"""One user's list against implicit's, and growth to ten times the links of Gowalla.

Name `one` or `growth` to run one part. Both use a fixed walk, so that no time goes to tuning.
"""

import json
import statistics
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from common import DATA, print_table, run_python, save_links

import qlp

WALK = "nqlp-odd:time={},exponent=0.375,outer_exponent=0.25,rank=256,rank_weight=0.125"
# The walk's phase, which is its time times the largest singular value.
PHASE = 5
# Gowalla has this many users, items and links.
USERS, ITEMS, LINKS = 29_858, 40_981, 810_128
LENGTH, SAMPLE = 20, 1024
GROWTH = """
import json, time, numpy as np, qlp
from qlp.engine.walks.hamiltonian import Hamiltonian
path, walk, phase, length, sample = sys.argv[1:]
qlp.predict(qlp.read_network([(0, 0), (0, 1), (1, 1), (2, 1)], sides=("user", "item")),
            walk.format(1), per_node=1)
start = time.perf_counter()
network = qlp.read_network(path, sides=("user", "item"))
model = qlp.fit(network, walk.format(float(phase) / Hamiltonian(network, 0.375).radius))
fitted = time.perf_counter()
users = np.flatnonzero(~network.sides)
nodes = [network.nodes[user] for user in users[:: len(users) // int(sample)][: int(sample)]]
model.predict(nodes=nodes, per_node=int(length))
again = time.perf_counter()
model.predict(nodes=nodes, per_node=int(length))
each = (time.perf_counter() - again) / len(nodes)
print(json.dumps([network.link_count, len(users), fitted - start, each]))
"""


def ratings(scale):
    """Users and items in groups of about 300 users. A fifth of the links go to any item."""
    random, groups = np.random.default_rng(0), 100 * scale
    activity = random.pareto(2, scale * USERS) + 1
    users = random.choice(scale * USERS, int(1.25 * scale * LINKS), p=activity / activity.sum())
    is_local = random.random(len(users)) < 0.8
    group = np.where(is_local, users % groups, random.integers(groups, size=len(users)))
    items = group + groups * (ITEMS // 100 * random.random(len(users)) ** 2).astype(int)
    keys = random.permutation(np.unique(users << 32 | items))[: scale * LINKS]
    return np.column_stack([keys >> 32, keys & 0xFFFFFFFF])


def growth(folder):
    runs = []
    for scale in (1, 10):
        path = save_links(ratings(scale), folder / "ratings.tsv")
        _, megabytes, output = run_python(GROWTH, path, WALK, PHASE, LENGTH, SAMPLE)
        links, users, fitting, each = json.loads(output)
        runs.append(np.array([fitting, 1e3 * each, each * users, megabytes]))
        units = "{:.1f} s", "{:.2f} ms", "{:,.0f} s", "{:,.0f} MB"
        cells = zip(units, runs[-1], runs[-1] / runs[0], strict=True)
        yield (
            f"{links:,}",
            *(f"{unit.format(value)} ({ratio:.1f}×)" for unit, value, ratio in cells),
        )


def median_seconds(function, users):
    times = []
    for user in users:
        start = time.perf_counter()
        function(user)
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def one_user(folder):
    from implicit.als import AlternatingLeastSquares
    from scipy import sparse
    from threadpoolctl import threadpool_limits

    from qlp.engine.walks.hamiltonian import Hamiltonian

    network = qlp.read_network(DATA / "recommend/gowalla-train.tsv.gz", sides=("user", "item"))
    walk = WALK.format(PHASE / Hamiltonian(network, 0.375).radius)
    qlp.fit(network, walk).save(folder / "model.qlp")
    model, users = qlp.load(folder / "model.qlp"), range(0, USERS, USERS // 100)
    ours = median_seconds(
        lambda user: list(model.predict(nodes=[network.nodes[user]], per_node=LENGTH)), users
    )
    matrix = sparse.csr_matrix(network.adjacency[:USERS, USERS:], dtype=np.float32)
    with threadpool_limits(1, "blas"):
        # The time of a list does not depend on how well the factors were trained.
        peer = AlternatingLeastSquares(256, iterations=1, random_state=0)
        peer.fit(matrix, show_progress=False)
        theirs = median_seconds(lambda user: peer.recommend(user, matrix[user], N=LENGTH), users)
    yield f"{1e3 * ours:.1f} ms", f"{1e3 * theirs:.1f} ms", f"{ours / theirs:.1f}×"


def main(parts=("one", "growth")):
    with tempfile.TemporaryDirectory() as name:
        if "one" in parts:
            header = ["qlp", "implicit's ALS, 256 factors", "Ratio"]
            print_table("One user's 20 items on Gowalla", header, one_user(Path(name)))
        if "growth" in parts:
            header = [
                "Links",
                "Reading and fitting",
                "Each list",
                "All lists, extrapolated",
                "Peak",
            ]
            print_table("Generated ratings", header, growth(Path(name)))


if __name__ == "__main__":
    main(sys.argv[1:] or ("one", "growth"))
