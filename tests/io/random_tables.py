"""Random networks, written as tables with further columns, and what becomes of them."""

import ast
import io
import re
from datetime import date, timedelta
from random import Random
from typing import NamedTuple

import networkx as nx

import qlp

EXTRAS = ["row number", "constant", "time", "label", "second names", "weight", "layer"]
DETAILS = ["constant", "time", "weight", "count", "rating", "layer"]
SPOKEN = {
    "ends": [("source", "target"), ("gene_a", "gene_b"), ("u", "v"), ("Wer", "Wen"), ("A", "B")],
    "row number": ["", "id", "Unnamed: 0", "n", "Zeile"],
    "constant": ["organism", "db", "Quelle"],
    "time": ["time", "date", "seen", "Zeit"],
    "label": ["label", "y", "interacts", "wahr"],
    "weight": ["weight", "score", "Gewicht"],
    "layer": ["layer", "type", "Schicht"],
}


class Case(NamedTuple):
    """A table, and its links under each set of names that the table gives the nodes."""

    text: str
    right: list[set[frozenset[str]]]


def random_graph(random):
    size, seed = random.choice([10, 15, 30, 60, 150]), random.randrange(1 << 30)
    return random.choice(
        [
            lambda: nx.gnm_random_graph(size, int(size * random.choice([1.2, 2, 3])), seed),
            lambda: nx.barabasi_albert_graph(size, random.choice([1, 2, 3]), seed),
            lambda: nx.watts_strogatz_graph(size, random.choice([2, 4]), 0.2, seed),
            lambda: nx.bipartite.gnmk_random_graph(size // 2, size, 2 * size, seed),
        ]
    )()


def listed_links(random, graph):
    links = list(graph.edges)
    if random.random() < 0.5:
        random.shuffle(links)
    if random.random() < 0.5 and not nx.get_node_attributes(graph, "bipartite"):
        links = [link[:: random.choice([1, -1])] for link in links]
    return links


def random_names(random, nodes, style):
    numbers = random.sample(range(100, 100_000), len(nodes))
    words = [
        f"{random.choice(['Ann', 'Bo', 'Cy'])}{''.join(chr(97 + int(d)) for d in str(n))}"
        for n in numbers
    ]
    return {
        "from 0": [str(node) for node in nodes],
        "from 1": [str(node + 1) for node in nodes],
        "ids": list(map(str, numbers)),
        "codes": [f"G{node}" for node in nodes],
        "words": words,
    }[style]


def random_times(random, count):
    days = [random.randrange(400) for _ in range(count)]
    if random.random() < 0.7:
        days.sort()
    write = random.choice(
        [
            lambda day: str(1_500_000_000 + day * 86_400 + random.randrange(9999)),
            lambda day: str(date(2020, 1, 1) + timedelta(day)),
            lambda day: str(31_000 + 20 * day),
            lambda day: str(1990 + day // 15),
        ]
    )
    return list(map(write, days))


def random_case(seed, extras=EXTRAS, shuffles=True, graph=None):
    """Without ``shuffles``, the nodes come first: the table that most people have."""
    random = Random(seed)
    graph = graph or random_graph(random)
    links = listed_links(random, graph)
    chosen = random.sample(extras, random.randint(1, min(4, len(extras))))
    rows = [(*link, 1) for link in links]
    if "label" in chosen:
        absent = list(nx.non_edges(graph))
        rows += [(*pair, 0) for pair in random.sample(absent, min(len(links), len(absent)) // 2)]
        if random.random() < 0.5:
            random.shuffle(rows)
    count, start = len(rows), random.randrange(2)
    styles = [random.choice(["from 0", "from 1", "ids", "codes", "words"])]
    if "second names" in chosen:
        styles.append(random.choice([s for s in ("ids", "codes", "words") if s != styles[0]]))
    namings = [random_names(random, range(len(graph)), style) for style in styles]
    ends = random.choice(SPOKEN["ends"])
    columns = [
        (ends[end] + suffix, [names[row[end]] for row in rows])
        for names, suffix in zip(namings, ["", "_name"], strict=False)
        for end in (0, 1)
    ]
    cells = {
        "row number": lambda: [str(start + i) for i in range(count)],
        "constant": lambda: [random.choice(["human", "9606", "1", "ppi"])] * count,
        "time": lambda: random_times(random, count),
        "label": lambda: [str(row[2]) for row in rows],
        "weight": lambda: [f"{random.uniform(0.01, 1):.3f}" for _ in rows],
        "count": lambda: [str(int(random.paretovariate(1.2))) for _ in rows],
        "rating": lambda: [str(random.randint(1, 5)) for _ in rows],
        "layer": lambda: sorted(str(random.randint(1, 3)) for _ in rows),
    }
    for kind in chosen:
        if kind in cells:
            columns.append((random.choice(SPOKEN.get(kind, [kind])), cells[kind]()))
    if shuffles:
        random.shuffle(columns)
    table = list(zip(*(column for _, column in columns), strict=True))
    if random.random() < 0.5:
        table.insert(0, [name for name, _ in columns])
    text = "\n".join(map(random.choice(",\t").join, table))
    # With no name at both ends, each end may go by either of its names.
    is_two_sided = not {row[0] for row in rows} & {row[1] for row in rows}
    right = [
        {frozenset((left[u], other[v])) for u, v in links}
        for left in namings
        for other in (namings if is_two_sided else [left])
    ]
    return Case(text, right)


def small_case(seed):
    """Up to 60 rows with the nodes first, and then words, scores or the ids of the links."""
    random = Random(seed)
    rows, below = random.choice([2, 3, 5, 9, 20, 60]), random.randrange
    ends = random.choice(
        [
            lambda i: (f"d{below(rows // 2 + 1)}", f"g{below(rows)}"),
            lambda i: ("hub", f"p{i}"),
            lambda i: (f"p{i}", f"k{below(rows // 3 + 1)}"),
            lambda i: (below(rows // 2 + 2), below(rows + 3)) if i else (0, 2),
            lambda i: (i + 1, below(i + 1)),
        ]
    )
    kinds = [
        lambda i: random.choice("xyz"),
        lambda i: f"PMID{i}",
        lambda i: f"lab{below(rows // 2 + 1)}",
        lambda i: random.randint(1, 5),
        lambda i: round(random.random(), 2),
        lambda i: "human",
        lambda i: below(150, 999),
    ]
    details = random.sample(kinds, random.randint(1, 2))
    table = [[*map(str, ends(i)), *(str(cell(i)) for cell in details)] for i in range(rows)]
    right = {frozenset(row[:2]) for row in table if row[0] != row[1]}
    return Case("\n".join(map("\t".join, table)), [right])


def advice(message):
    """Each set of options that a message offers."""
    return [
        {name: ast.literal_eval(value) for name, value in re.findall(r"`(\w+)=([^`]+)`", choice)}
        for choice in re.split(r";|, or with", message)
    ]


def outcome(case):
    """One of read, asked (and an offered option gives the network), refused and misread."""

    def is_right(**options):
        network = qlp.read_network(io.StringIO(case.text), **options)
        return {frozenset(network.nodes[i] for i in link) for link in network.links()} in case.right

    try:
        return "read" if is_right() else "misread"
    except qlp.QlpError as error:
        offers = list(filter(None, advice(str(error))))
    for options in offers:
        try:
            if is_right(**options):
                return "asked"
        except qlp.QlpError:
            continue
    return "refused"
