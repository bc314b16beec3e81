"""Small inputs of kinds that were once misread or refused, each with what is right for it.

They lie in the data folder, where EXPECTED.tsv gives the options and the size of each network.
What else must hold is in CHECKS.
"""

import csv
import json
import runpy
import shlex

import numpy as np
import pytest

import qlp
from tests.commands import run
from tests.io.random_tables import advice
from tests.io.readback import second_side, warnings


def kind_of(row):
    """The number and letter of the file that a row is about, or "--node" for the one with none."""
    names = [row["file"], *row["options"].split()]
    return next(
        (name[:3] for name in names if name[2:3].isalpha() and name[:2].isdigit()), "--node"
    )


@pytest.fixture
def rows(data, monkeypatch):
    """The rows of EXPECTED.tsv by their kinds. The test runs in their folder."""
    monkeypatch.chdir(data / "mishandled")
    with (data / "mishandled" / "EXPECTED.tsv").open() as file:
        table = csv.DictReader(file, delimiter="\t")
        table.fieldnames[1] = "options"
        return {kind_of(row): row for row in table}


def network_of(row, **more):
    """Read a row's network in Python, with the options that the command would take for it."""
    words = [word for word in shlex.split(row["options"]) if not word.startswith("(")]
    options = {flag: True for flag in ("bipartite", "directed") if f"--{flag}" in words}
    for flag in ("format", "dates", "labels", "features"):
        if values := [words[i + 1] for i, word in enumerate(words) if word == f"--{flag}"]:
            options[flag] = values[0] if len(values) == 1 else values
    return qlp.read_network(row["file"], **options | more)


def command(row, *more):
    name, *options = shlex.split(row["options"])
    return run(name.strip("()"), row["file"], *options, *more)


def offered(row):
    """The network of a row or, if the user is asked, those that the offered options give."""
    try:
        return [network_of(row)]
    except qlp.QlpError as error:
        return [network_of(row, **options) for options in advice(str(error)) if options]


def dates_are(*right):
    def check(network):
        order = np.argsort(network.dates.ends.min(axis=1))  # The rows are in the order of names.
        return [network.dates.spell(time) for time in network.dates.times[order]] == list(right)

    return check


def labelled(count, example):
    def check(network):
        labels = network.labels.names
        return len(labels) == count and example in labels.values()

    return check


def has_features(nodes, numbers=None):
    def check(network):
        features = network.features
        return features.known.sum() == nodes and numbers in (None, features.table.shape[1])

    return check


WINTER = "2021-11-28", "2021-12-15", "2022-01-03", "2022-02-20"
CHECKS = {
    "02a": lambda network: len(second_side(network)) == 4,
    "03a": lambda network: network.sides[network.links()].sum(axis=1).tolist() == [1] * 9,
    "05a": labelled(5, "Salt Road"),
    "06a": has_features(9),
    "09a": has_features(6, 5),
    "10a": has_features(6),
    "11a": lambda network: network.labels.names["4101"] == "ASH",
    "12a": has_features(6),
    "13a": has_features(6),
    "14a": lambda network: len(set(network.labels.names.values())) == 6,
    "15a": dates_are(*WINTER),
    "16a": dates_are(*WINTER),
    "17a": dates_are("2024-03-04 01:00:00", "2024-03-04 13:00:00"),
    "18a": dates_are("1962-03-25", "1971-06-14", "1988-09-30"),
    "19a": dates_are(*(f"{day} {hour:02}:00:00" for hour, day in enumerate(WINTER, 8))),
    "21a": has_features(6),
    "25a": labelled(6, "Old Ash (1960)"),
}


def size(row):
    return int(row["nodes"]), int(row["links"])


FILES = [*CHECKS, "04a", "07a", "20a"]
SCRIPTS = ["22a", "23a", "23b", "24a", "26a", "26b"]
ON_THEIR_OWN = ["01a", "08a", "27a", "--node"]


def test_every_row_has_a_test(rows):
    assert rows.keys() == {*FILES, *SCRIPTS, *ON_THEIR_OWN}


@pytest.mark.parametrize("kind", FILES)
def test_a_file_gives_the_right_network(kind, rows):
    networks = offered(rows[kind])
    assert len(networks) == 1 or kind == "15a"
    assert {(network.node_count, network.link_count) for network in networks} == {size(rows[kind])}
    assert kind not in CHECKS or any(map(CHECKS[kind], networks))


@pytest.mark.parametrize("kind", SCRIPTS)
def test_a_script_prints_the_right_network(kind, rows, capsys):
    variables = runpy.run_path(rows[kind]["file"])
    if kind == "24a":
        right = np.count_nonzero(variables["f"].fit_transform(variables["pairs"]))
        assert right > 0
        assert capsys.readouterr().out == f"non-zero features: {right}\n"
    else:
        assert capsys.readouterr().out == "<Network: {} nodes, {} links>\n".format(
            *size(rows[kind])
        )


def test_a_header_of_two_kinds_of_node_gives_two_sides_or_says_how(rows):
    network = network_of(rows["01a"])
    if network.sides is None:
        (options,) = (options for options in advice(warnings(network)) if options)
        network = network_of(rows["01a"], **options)
    assert (network.node_count, network.link_count) == size(rows["01a"])


def test_an_id_of_both_sides_is_the_users_or_is_asked_about(rows):
    status, out, err = command(rows["--node"])
    if status:
        assert all(node in err for node in ("left:2", "right:2"))
    else:
        assert {line.split("\t")[0] for line in out.splitlines()[1:]} == {"left:2"}


def test_a_row_of_many_non_links_gives_them_all(rows):
    assert json.loads(command(rows["08a"]).out)["negatives"] == 30


def test_the_question_on_a_test_file_keeps_its_non_links(rows):
    assert "--test-columns 2,3,4 gives 6 nodes and 4 links, and 4 non" in command(rows["27a"]).err
    result = json.loads(command(rows["27a"], "--test-columns", "2,3,4").out)
    assert (result["test_links"], result["negatives"]) == (4, 4)
