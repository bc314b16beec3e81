"""Each user's list on two published splits against implicit's ALS, and what dates add to `auto`.

Both programs run in a process of their own, from the training file to a file of 20 items a user.
Their lists are judged here by a plain computation that shares no code with qlp.
"""

import os
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from common import DATA, print_table, run_python, run_qlp

import qlp

LENGTH = 20
SPLITS = {"Gowalla": "gowalla", "MovieLens 1M": "ml-1m"}
# implicit asks for one BLAS thread, and is quickest with its own threads on every core.
ALS = """
import sys
import numpy as np, pandas as pd, scipy.sparse, threadpoolctl
from implicit.als import AlternatingLeastSquares

train, output, factors, regularization, alpha, length = sys.argv[1:]
users, items = pd.read_csv(train, sep="\\t").to_numpy().T[:2]
matrix = scipy.sparse.csr_matrix((np.ones(len(users), np.float32), (users, items)))
everyone = np.arange(matrix.shape[0])
with threadpoolctl.threadpool_limits(1, "blas"):
    model = AlternatingLeastSquares(
        int(factors), float(regularization), float(alpha), iterations=15, random_state=0
    )
    model.fit(matrix, show_progress=False)
    lists, _ = model.recommend(everyone, matrix, N=int(length))
rows = {"user": everyone.repeat(int(length)), "item": lists.ravel()}
pd.DataFrame(rows).to_csv(output, sep="\\t", index=False)
"""
# The factors, regularisation and alpha that ALS is tried with. Its best on the test links is shown.
ALS_SETTINGS = [(256, *rest) for rest in ((10, 3), (30, 3), (30, 10), (100, 10), (100, 30))]
# Each dated network, with its column of dates. It is cut where these shares of its rows are known.
DATED = {
    "Literature": ("literature-to-2005.tsv.gz", "date"),
    "CollegeMsg": ("CollegeMsg.txt.gz", "time"),
    "Bitcoin OTC": ("soc-sign-bitcoinotc.csv.gz", 4),
}
CUTS = 0.4, 0.6, 0.8


def quality(lists_path, test_path):
    """The mean NDCG and Recall over the users who have a test item, by LightGCN's rule."""
    lists = pd.read_csv(lists_path, sep="\t", comment="#").groupby("user")["item"].agg(list)
    discounts, rows = 1 / np.log2(np.arange(LENGTH) + 2), []
    for user, wanted in pd.read_csv(test_path, sep="\t").groupby("user")["item"].agg(set).items():
        places = [place for place, item in enumerate(lists.get(user, [])) if item in wanted]
        ndcg = discounts[places].sum() / discounts[: len(wanted)].sum()
        rows.append((ndcg, len(places) / len(wanted)))
    return tuple(np.mean(rows, axis=0))


def compare(name, output):
    train, test = (DATA / f"recommend/{SPLITS[name]}-{part}.tsv.gz" for part in ("train", "test"))
    command = "predict", train, "--sides", "user,item", "--per-node", LENGTH, "-o", output
    # The first run compiles the kernels, and the second is timed.
    wall, megabytes, _ = min(run_qlp(*command) for _ in range(2))
    ours = *quality(output, test), wall, megabytes
    peers = []
    for setting in ALS_SETTINGS:
        wall, megabytes, _ = run_python(ALS, train, output, *setting, LENGTH)
        peers.append((*quality(output, test), wall, megabytes))
    quickest = min(wall for _, _, wall, _ in peers)
    ndcg, recall, _, megabytes = max(peers)
    for program, row in ("qlp", ours), ("implicit's ALS", (ndcg, recall, quickest, megabytes)):
        time = f"{row[2]:.1f} s ({row[2] / quickest:.2f}×)"
        yield name, program, f"{row[0]:.4f}", f"{row[1]:.4f}", time, f"{row[3]:.0f} MB"


def later_links(name):
    """The later links in the top 1000 of `auto` at each cut, without dates and with them."""
    file, column = DATED[name]
    network = qlp.read_network(DATA / "later" / file, columns=(1, 2), dates=column)
    ends, times = network.dates.ends.tolist(), network.dates.times
    rows = [(*pair, time) for pair, time in zip(ends, times.tolist(), strict=True)]
    counts = {None: [], 3: []}
    for cut in np.quantile(times, CUTS):
        earlier = [row for row in rows if row[2] < cut]
        later = {frozenset(row[:2]) for row in rows if row[2] >= cut}
        for dates, found in counts.items():
            top = qlp.predict(qlp.read_network(earlier, columns=(1, 2), dates=dates), top=1000)
            found.append(sum(frozenset(link[:2]) in later for link in top))
    return name, *(f"{sum(found)} ({', '.join(map(str, found))})" for found in counts.values())


def main(parts=("lists", "dates")):
    if "lists" in parts:
        for variable in [key for key in os.environ if key.startswith(("OPENBLAS", "OMP_NUM"))]:
            del os.environ[variable]
        with tempfile.TemporaryDirectory() as folder:
            rows = [row for name in SPLITS for row in compare(name, Path(folder) / "lists.tsv")]
        header = ["Split", "Program", "NDCG@20", "Recall@20", "Time", "Peak memory"]
        print_table("Fitting, and 20 items for every user", header, rows)
    if "dates" in parts:
        header = ["Network", "Without dates", "With dates"]
        print_table("Later links in three top 1000s of `auto`", header, map(later_links, DATED))


if __name__ == "__main__":
    main(sys.argv[1:] or ("lists", "dates"))
