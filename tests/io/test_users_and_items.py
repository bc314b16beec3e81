"""Users and items in each form that they come in, read with `sides`."""

import io

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import sparse

import qlp


def ratings(users, items):
    random = np.random.default_rng(0)
    matrix = random.integers(1, 6, (users, items)) * (random.random((users, items)) < 0.4)
    matrix[np.arange(max(users, items)) % users, np.arange(max(users, items)) % items] = 3
    return matrix


def forms(matrix):
    user, item = matrix.nonzero()
    rows = np.column_stack([user, item, matrix[user, item], 880_000_000 + 977 * item])
    frame = pd.DataFrame(rows, columns=["userId", "itemId", "rating", "timestamp"])
    pivot = frame.pivot(index="userId", columns="itemId", values="rating")
    lines = (" ".join(map(str, [u, *row.nonzero()[0]])) for u, row in enumerate(matrix))
    return {
        "lines": io.StringIO("\n".join(lines)),
        "dense": matrix,
        "sparse": sparse.csr_array(matrix),
        "nonzero": (user, item),
        "ratings": rows[:, :3],
        "ratings and times": rows.astype(float),
        "frame": frame,
        "frame in another order": frame[frame.columns[::-1]],
        "frame without names": pd.DataFrame(rows),
        "Polars": pl.DataFrame(frame.to_dict("list")),
        "columns": {"item": item.tolist(), "user": user.tolist()},
        "items of each user": {u: row.nonzero()[0] for u, row in enumerate(matrix)},
        "pivot": pivot,
        "pivot of items": pivot.T,
        "saved pivot": io.StringIO(pivot.to_csv()),
        "table": io.StringIO(frame[frame.columns[::-1]].to_csv()),
        "table without a header": io.StringIO(frame.to_csv(sep="\t", header=False, index=False)),
    }


@pytest.mark.parametrize("form", forms(ratings(6, 6)))
@pytest.mark.parametrize("shape", [(8, 8), (30, 12), (7, 25)], ids=str)
def test_every_form_gives_the_same_links(shape, form):
    matrix = ratings(*shape)
    network = qlp.read_network(forms(matrix)[form], sides=("user", "item"))
    found = {(network.nodes[i], network.nodes[j]) for i, j in network.links()}
    assert found == {(f"user:{u}", f"item:{i}") for u, i in np.argwhere(matrix)}
    assert network.node_count == sum(shape)


@pytest.mark.parametrize("matrix", [ratings(9, 3), ratings(9, 4), np.eye(5) + np.eye(5)[::-1]])
def test_a_narrow_or_symmetric_matrix_is_one_of_users_by_items(matrix):
    network = qlp.read_network(matrix, sides="user,item")
    assert (network.node_count, network.link_count) == (sum(matrix.shape), (matrix > 0).sum())


def test_lines_of_one_length_are_lists_unless_they_end_in_ratings(read):
    lists = "0 0 1 2\n1 1 3 4\n2 0 2 5\n3 3 4 5\n"
    assert read(lists, sides="user,item").link_count == 12
    rated = "".join(f"{u} {u * 7 % 11 + 6} {u % 5 + 1}\n" for u in range(20, 40))
    assert read(rated, sides="user,item").link_count == 20


def test_a_header_of_the_sides_is_found_above_words(read):
    network = read("pest,crop\nmoth,kale\nslug,kale\nslug,pea\n", sides="crop,pest")
    assert network.nodes == ("crop:kale", "crop:pea", "pest:moth", "pest:slug")


def test_a_header_of_two_kinds_of_node_is_no_link(read):
    assert read("user,book\nu1,b1\nu1,b2\nu2,b1\n").link_count == 3
    assert read("user1,item1\nuser2,item2\nuser2,item3\n").link_count == 3
