import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import qlp

WALK = "nqlp-odd:time=1.5"
ARGUMENTS = f"example:florentine -m {WALK}"


def test_sample_prints_what_the_function_returns(run):
    result = run(f"sample {ARGUMENTS} --shots 1e4 --node Medici --node Pazzi --seed 3")
    header, *rows = (line.split("\t") for line in result.stdout.splitlines())
    links = qlp.sample("example:florentine", WALK, shots=10_000, nodes=["Medici", "Pazzi"], seed=3)
    assert header == ["source", "target", "count", "score"]
    assert rows == [list(map(str, row)) for row in zip(*links.to_dict().values(), strict=True)]
    assert all(word in result.stderr for word in ("other parity", "start node", "known links"))


def test_sample_writes_a_table_and_a_plot(run):
    result = run(f"sample {ARGUMENTS} --shots 1000 --hold-out 0.2 --plot shots.png -o links.csv")
    assert result.stdout == ""
    assert "Precision of the top 4" in result.stderr
    assert "source,target,count,score" in Path("links.csv").read_text()
    assert Path("shots.png").read_bytes().startswith(b"\x89PNG")


def test_sample_on_aer_with_shots_from_a_file(run):
    Path("shots.csv").write_text('node,shots\n# none yet\n"Medici",300\n\nPazzi\t200\n')
    result = run(f"sample {ARGUMENTS} --shots-file shots.csv --backend aer --noise 0.001")
    assert "Of 500 shots (aer with noise)" in result.stderr


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("sample", "Give either --shots"),
        ("sample --shots-file bad.txt", "bad.txt, line 2"),
        ("sample --shots-file absent.txt", "Cannot read absent.txt"),
        ("sample --shots 9 --plot a.gif", "must end in"),
        ("sample --shots 9 --noise-sweep 0;1", "with commas"),
        ("sample --shots 9 --noise-sweep 0,0.7", "from 0 to 0.5"),
        ("sample --shots 9 --noise-sweep 0,0.1 --noise 0.1", "Leave out"),
        ("circuit --node Medici --gates", "Add --draw"),
        ("circuit --node Medici -o absent/walk.qasm", "does not exist"),
        ("resources --top 0", "`top`"),
        ("resources --physical-error 0.02", "`physical_error`"),
        ("resources --cycle-time 0", "`cycle_time`"),
    ],
)
def test_bad_usage(run, line, message):
    Path("bad.txt").write_text("Medici 10\nPazzi 2.5\n")
    with pytest.raises(qlp.QlpError, match=message):
        run(f"{line} {ARGUMENTS}")


def test_circuit_writes_qasm_and_prints_json(run):
    line = f"circuit {ARGUMENTS} --node Medici --synthesis one-hot"
    facts = json.loads(run(f"{line} -o walk.qasm --draw walk.txt --json").stdout)
    text = Path("walk.qasm").read_text()
    assert (facts["qubits"], len(facts["nodes"])) == (16, 15)
    assert facts["cx"] == text.count("\ncx ")
    assert "bit[1] parity;\nbit[15] node;" in text
    assert "sweep 1" in Path("walk.txt").read_text()
    assert run(line).stdout == text


def test_a_sweep_gives_each_level_as_its_own_run_would(run):
    line = f"sample {ARGUMENTS} --shots 400 --node Medici --top 2"
    result = run(f"{line} --noise-sweep 0.02,0,0.001 --plot sweep.png --checkpoint saved")
    header, *rows = (line.split("\t") for line in result.stdout.splitlines())
    table = dict(zip(header, np.array(rows, dtype=float).T.tolist(), strict=True))
    assert table["noise"] == [0, 0.001, 0.02]
    assert 1 == table["error_free"][0] > table["error_free"][1] > table["error_free"][2]
    alone = qlp.sample(
        "example:florentine", WALK, shots={"Medici": 400}, backend="aer", noise=0.001
    )
    assert table["useful"][1] == alone.shares["useful"]
    assert table["precision"][1] == alone.precision(2)["precision"][-1]
    assert Path("sweep.png").read_bytes().startswith(b"\x89PNG")


def test_a_fake_ibm_device_by_its_name(run):
    result = run(f"sample {ARGUMENTS} --shots 20 --node Pazzi --backend fake_manila")
    assert "To run on fake_manila: 20 shots in 1 job" in result.stderr
    line = f"circuit {ARGUMENTS} --node Medici --synthesis one-hot --backend fake_guadalupe"
    facts = json.loads(run(f"{line} -o walk.qasm --json").stdout)
    assert facts["backend"] == "fake_guadalupe"
    assert facts["cx"] == Path("walk.qasm").read_text().count("\ncx ")


@pytest.mark.parametrize("line", ["sample --shots 500", "circuit --node Pazzi", "resources --json"])
def test_a_model_stands_for_its_network_and_walk(run, line):
    model = qlp.fit("example:florentine", "nqlp-odd")
    model.save("walk.qlp")
    assert (
        run(f"{line} walk.qlp").stdout == run(f"{line} example:florentine -m {model.method}").stdout
    )
    with pytest.raises(qlp.QlpError, match="contradicts the model"):
        run(f"{line} walk.qlp -m qlp-even")
    qlp.fit("example:florentine", "ra").save("ra.qlp")
    with pytest.raises(qlp.QlpError, match="classical method"):
        run(f"{line} ra.qlp")


def test_links_held_out_of_a_tuned_model_get_a_note():
    samples = qlp.sample(qlp.fit("example:karate", "nqlp-odd"), shots=10, hold_out=0.1)
    assert "in view" in samples.notes[-1]


def test_resources_marks_every_figure(run):
    found = json.loads(run(f"resources {ARGUMENTS} --json --plot growth.svg").stdout)
    assert {figure["basis"] for figure in found["figures"].values()} == {"counted", "estimated"}
    _, verdict, *tables = run(f"resources {ARGUMENTS}").stdout.split("\n\n")
    rows = [row for table in tables for row in table.splitlines()[1:] if re.search(r"\d", row)]
    assert len(rows) > 40
    assert all(re.search("  (counted|estimated|extrapolated)", row) for row in rows)
    assert " ".join(verdict.split()) == found["verdict"]["text"]
    assert "<svg" in Path("growth.svg").read_text()


def test_only_circuits_need_qiskit():
    code = f"""
import sys
sys.modules["qiskit"] = sys.modules["qiskit_aer"] = sys.modules["qdk"] = None
import qlp
qlp.sample("example:karate", "{WALK}", shots=10)
costs = qlp.resources("example:karate", "{WALK}")
assert costs.verdict is None and costs["paid_toffoli"] and "'estimator' extra" in costs.notes[-1]
costs.plot()
print("done")
qlp.circuit("example:karate", "{WALK}", node=0)
"""
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert result.stdout == "done\n"
    assert "needs the 'quantum' extra" in result.stderr
