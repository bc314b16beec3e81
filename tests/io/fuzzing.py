"""Seeded mutations of valid files. Each must give a network or a QlpError, within limits.

Run with the arguments FIRST, LAST and the data folder, it reads the cases FIRST to LAST - 1 and
prints what became of them as JSON.
"""

import io
import json
import re
import resource
import signal
import sys
import traceback
import warnings
import zipfile
from collections import Counter
from pathlib import Path
from random import Random

import numpy as np
from scipy import sparse

import qlp
from qlp.io.files import FORMATS
from qlp.io.read import PairFile, read_labelled_pairs
from tests.io.random_tables import random_case
from tests.io.test_hostile_input import VALID

MOST_BYTES = 3 << 30
MOST_SECONDS = 20  # Of processor time, which does not depend on what else runs.

SPLINTERS = [
    *(bytes([b]) for b in b"\n\r\t ,;:|\"'#%*()[]{}<>&-01\0\xff"),
    *(b"", b"nan", b"NA", b"1e999", b"-1", b"0.5", b"1,200", b"9" * 30, b"9" * 5000, b"99999"),
    *(b"null", b"true", b"[]", b"{}", b"[[1]]", b'{"id": []}', b'""', b"\\ud800", b"::", b"Total"),
    *(text.encode() for text in ("²", "٣", "１", "\u2003", "\x1c", "\ufeff")),
]
OPTIONS = [
    *[{}] * 6,
    *({name: True} for name in ("weighted", "bipartite", "header", "keep_self_loops")),
    *({"header": False}, {"min_confidence": 1}, {"where": "3>0"}, {"where": "1!=x"}),
    *({"columns": "2,1"}, {"columns": "1,2,3", "weighted": True}),
    {"format": "adjlist", "columns": "1,2,3"},
]


def _npz(matrix):
    file = io.BytesIO()
    sparse.save_npz(file, matrix, compressed=False)
    return file.getvalue()


def samples(data_folder):
    """Valid files of every kind, each with its name."""
    shapes = sorted((Path(data_folder) / "misread").iterdir())
    ring = np.roll(np.eye(4), 1, axis=1)
    more = [
        "3 2 011\n5 2 7\n5 1 7 3 8\n5 2 8\n",
        'name,friends\na,"b;c"\nb,a\nc,\n',
        "('a', 'b', {'weight': 1})\n('b', 'c')\n",
        "source,target,weight\na,b,1\nb,c,2\nTotal,,3\n",
        '{"a": {"b": {"weight": 1}}, "b": ["c"]}',
        '{"src": 1, "dst": 2}\n{"src": 2, "dst": 3}\n',
        '{"graphs": [{"nodes": ["a", "b"], "edges": [["a", "b", 1]]}]}',
        '{"nodes": [{"id": 1}, {"id": 2}], "adjacency": [[{"id": 2}], []]}',
        '[{"data": {"id": "a"}}, {"data": {"source": "a", "target": "b"}}]',
        '[{"attributeDeclarations": [{"edges": {"weight": {"a": "w", "v": 1}}}]}, '
        '{"edges": [{"@id": 1, "s": 0, "t": 1}]}, {"edgeAttributes": [{"po": 1, "n": "x"}]}]',
        "SUID,shared interaction,shared name\n7,pp,a (pp) b\n",
    ]
    return [
        *((path.name, path.read_bytes()[:600]) for path in shapes if path.suffix != ".npz"),
        *(("", data) for data in VALID),
        *(("", text.encode()) for text in more),
        *(("", random_case(seed).text.encode()[:600]) for seed in range(12)),
        *(("", _npz(sparse.csr_array(ring).asformat(f))) for f in ("csr", "coo", "bsr", "dia")),
    ]


def mutated(data, random):
    if data.startswith(b"PK") and random.random() < 0.8:  # Past the archive's checksums.
        file = io.BytesIO()
        with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(file, "w") as new:
            chosen = random.choice(old.namelist())
            for name in old.namelist():
                new.writestr(
                    name, mutated(old.read(name), random) if name == chosen else old.read(name)
                )
        return file.getvalue()
    for _ in range(random.choice([1, 1, 2, 4])):
        unit = random.choice([rb".", rb'"[^"]*"|[\w.]+|.', rb'"[^"]*"|[\w.]+|.', rb"[^\n]*\n?"])
        parts = re.findall(unit, data, re.DOTALL) or [b""]
        i, j = (random.randrange(len(parts)) for _ in range(2))
        splinter = random.choice([random.choice(SPLINTERS)] * 3 + [random.randbytes(1), parts[j]])
        change = random.randrange(10)
        if change < 4:
            parts[i] = splinter
        elif change < 6:
            parts.insert(i, splinter)
        elif change < 7:
            parts[i], parts[j] = parts[j], parts[i]
        elif change < 8:
            parts[i] *= random.choice([2, 3, 300])
        else:
            del parts[i : random.choice([i + 1, i + 3, len(parts)])]
        data = b"".join(parts)[:200_000]
    return data


def case(seed, valid):
    random = Random(seed)
    name, data = random.choice(valid)
    file = io.BytesIO(mutated(data, random))
    file.name = name
    options = (
        {"format": random.choice(FORMATS)} if random.random() < 0.1 else random.choice(OPTIONS)
    )
    return file, options


def run(first, last, data_folder):
    """How many cases were read and refused, and the seeds of each kind of fault."""

    def give_up(*_):
        raise TimeoutError

    valid, karate = samples(data_folder), qlp.read_network("example:karate")
    resource.setrlimit(resource.RLIMIT_AS, (MOST_BYTES, MOST_BYTES))
    signal.signal(signal.SIGPROF, give_up)
    warnings.simplefilter("error", RuntimeWarning)
    outcomes, faults = Counter(), {}
    for seed in range(first, last):
        file, options = case(seed, valid)
        signal.setitimer(signal.ITIMER_PROF, MOST_SECONDS)
        try:
            if seed % 10 == 0 and options.keys() <= {"format", "columns", "header", "where"}:
                read_labelled_pairs(PairFile(file, **options), karate)
            else:
                network = qlp.read_network(file, **options)
                assert network.link_count
                assert all(isinstance(node, str) and node.encode() for node in network.nodes)
            outcomes["read"] += 1
        except qlp.QlpError as error:
            outcomes["refused"] += 1
            if isinstance(error.__cause__, TimeoutError):
                faults.setdefault("too slow", []).append(seed)
        except Exception as error:
            frames = [
                f
                for f in traceback.extract_tb(error.__traceback__)
                if "qlp" in Path(f.filename).parts
            ]
            place = f"{Path(frames[-1].filename).name}:{frames[-1].lineno}" if frames else ""
            faults.setdefault(f"{type(error).__name__} {place}", []).append(seed)
    signal.setitimer(signal.ITIMER_PROF, 0)
    return {**outcomes, "faults": faults}


if __name__ == "__main__":
    print(json.dumps(run(*map(int, sys.argv[1:3]), sys.argv[3])))
