"""The commands of the README that need downloads, on files of the same names."""

import gzip
import re
import shlex
from pathlib import Path

import networkx as nx
from commands import run

ROOT = Path(__file__).resolve().parents[1]


def blocks(page, kind):
    return re.findall(rf"^```{kind}\n(.*?)^```", (ROOT / page).read_text(), re.M | re.S)


def commands(page):
    lines = "".join(blocks(page, "sh")).replace("\\\n", "").splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("qlp ")]


def test_each_example_that_names_a_node(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ids = [f"9606.ENSP{269305 + i:011}" for i in range(34)]
    with gzip.open("9606.protein.links.v12.0.txt.gz", "wt") as file:
        file.write("protein1 protein2 combined_score\n")
        file.writelines(f"{ids[u]} {ids[v]} 900\n" for u, v in nx.karate_club_graph().edges)
    with gzip.open("9606.protein.info.v12.0.txt.gz", "wt") as file:
        file.write("#string_protein_id\tpreferred_name\tprotein_size\tannotation\n")
        file.writelines(f"{node}\tTP{53 + i}\t393\tA protein\n" for i, node in enumerate(ids))
    named = [c for c in commands("README.md") if "TP53" in c or "--node" in c or c[0] == "explain"]
    assert any("TP53" in command for command in named)
    for command in named:
        done = run(*command)
        assert done.status == 0, done.err
