"""No command loses a file, or passes off a part of its output as the whole."""

import errno
import os
import resource
import shlex
import signal
import subprocess
import sys
import time
from functools import partial

import pytest
from commands import run

import qlp
from qlp import atomic
from qlp.cli import streams
from qlp.engine.running import memory

QLP = [sys.executable, "-m", "qlp"]
FILES = {
    "net.tsv": "".join(f"n{i}\tn{(i + step) % 30}\n" for i in range(30) for step in (1, 2)),
    "other.tsv": "n0\tn3\nn1\tn4\n",
    "results.tsv": "source\ttarget\tresult\nn0\tn3\tyes\nn1\tn4\tno\n",
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    (tmp_path / "soft.tsv").symlink_to("net.tsv")
    (tmp_path / "hard.tsv").hardlink_to("net.tsv")
    (tmp_path / "here").symlink_to(".")
    qlp.fit("net.tsv", "cn").save("m.qlp")
    return tmp_path


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def shell(line, **options):
    command = f"{shlex.join(QLP)} {line}"
    return subprocess.run(command, shell=True, capture_output=True, text=True, **options)


@pytest.mark.parametrize(
    "line",
    [
        *(f"predict net.tsv -o {path}" for path in ("net.tsv", "soft.tsv", "hard.tsv")),
        *(f"predict soft.tsv -o {path}" for path in ("here/net.tsv", "~/net.tsv")),
        *(
            f"predict net.tsv --{option} other.tsv -o other.tsv"
            for option in ("labels", "features", "pairs", "node-list")
        ),
        "predict net.tsv --sides a,b --labels b:other.tsv -o other.tsv",
        "predict m.qlp --report m.qlp",
        "predict net.tsv -o new.tsv --report here/new.tsv",
        *(
            f"evaluate net.tsv --{option} other.tsv -o other.tsv"
            for option in ("test", "negatives", "validation")
        ),
        "evaluate net.tsv --report new.svg --plot new.svg",
        "sample net.tsv --shots 10 -o net.tsv",
        "circuit net.tsv --node n0 -o net.tsv",
        "circuit net.tsv --node n0 -o new.txt --draw new.txt",
        "fit m.qlp -o m.qlp",
        "learn m.qlp results.tsv -o results.tsv",
    ],
)
def test_an_output_never_replaces_another_file_of_the_command(folder, line):
    before = contents(folder)
    status, _, errors = run(*line.split())
    assert (status, "are the same file" in errors) == (2, True), errors
    assert contents(folder) == before


@pytest.mark.parametrize("line", ["predict - -o hard.tsv < net.tsv", "predict net.tsv >> soft.tsv"])
def test_a_redirected_stream_counts_as_its_file(folder, line):
    before = contents(folder)
    done = shell(line)
    assert (done.returncode, "are the same file" in done.stderr) == (2, True)
    assert contents(folder) == before


@pytest.mark.parametrize(
    "line",
    [
        "predict net.tsv -m cn -o other.tsv",
        "predict net.tsv -m cn --node n0 -o n0",
        "predict net.tsv -m cn -o /dev/null --report /dev/null",
        "predict other.tsv -m cn --node-list other.tsv -o new.tsv",
    ],
)
def test_what_loses_nothing_is_allowed(line):
    assert run(*line.split()).status == 0


def test_a_model_may_be_replaced_by_its_successor():
    assert run("learn", "m.qlp", "results.tsv", "-o", "here/m.qlp").status == 0
    assert "are the same file" in run("info", "m.qlp", "--results", "m.qlp").err
    assert len(qlp.load("m.qlp").results) == 2


@pytest.mark.parametrize("is_buffered", [True, False])
@pytest.mark.parametrize("output", ["> out.tsv", "-o out.tsv", "-o out.xlsx"])
def test_output_that_is_cut_short_is_an_error(folder, output, is_buffered):
    line = "predict example:les-miserables -q -m pa --top 2000"
    assert run(*line.split(), "-o", "whole.xlsx").status == 0  # This fills the cache of kernels.
    done = shell(
        f"{line} {output}",
        env=os.environ | {"PYTHONUNBUFFERED": "" if is_buffered else "1"},
        preexec_fn=partial(resource.setrlimit, resource.RLIMIT_FSIZE, (10_000, 10_000)),
    )
    assert done.returncode == 2
    (message,) = done.stderr.splitlines()
    assert message.startswith("Error: Cannot write")
    assert "File too large" in message
    assert [path.name for path in folder.glob("out.*")] == (["out.tsv"] if ">" in output else [])
    assert not list(folder.glob(".*.part"))


@pytest.mark.parametrize("line", ["--version > /dev/full", "--help > /dev/full", "--version >&-"])
def test_a_full_or_closed_standard_output_is_an_error(line):
    done = shell(line)
    (message,) = done.stderr.splitlines()
    assert (done.returncode, message[:38]) == (2, "Error: Cannot write to standard output")


def test_a_full_device_is_an_error():
    assert "No space left" in run("predict", "net.tsv", "-m", "cn", "-o", "/dev/full").err


@pytest.mark.parametrize(("system", "ending"), [("win32", SystemExit), ("linux", qlp.QlpError)])
def test_an_invalid_argument_means_a_closed_pipe_on_windows_alone(system, ending):
    def refuse(*_):
        raise OSError(errno.EINVAL, "Invalid argument")

    with streams._CheckedOutput(os.devnull, "w") as output, pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "platform", system)
        patch.setattr(os, "write", refuse)
        with pytest.raises(ending):
            output.write(b"text")


# This presses Ctrl-C at the import of a module: plainly, in code that turns the interrupt into
# another error, or in a callback, where Python would print and drop it.
INTERRUPTED = """
import signal, sys, time
module, way = sys.argv[1:]
class Callback:
    def __del__(self):
        signal.raise_signal(signal.SIGINT)
class Finder:
    def find_spec(self, name, *_):
        if name == module and way == "callback":
            Callback()
            for _ in range(1000):
                time.sleep(0.01)
        elif name == module:
            try:
                signal.raise_signal(signal.SIGINT)
            except KeyboardInterrupt as error:
                raise ImportError("broken") if way == "disguised" else error
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.meta_path.insert(0, Finder())
sys.argv[1:] = ["predict", "net.tsv"]
from qlp.cli.main import main
main()
"""


@pytest.mark.parametrize(
    ("module", "way"), [("typer", "plain"), ("numpy", "disguised"), ("numpy", "callback")]
)
def test_ctrl_c_during_start_up_prints_nothing(module, way):
    done = subprocess.run([sys.executable, "-c", INTERRUPTED, module, way], capture_output=True)
    assert (done.returncode, done.stdout, done.stderr.strip()) == (130, b"", b"")


WRITER = """
from qlp.atomic import atomic_write
with atomic_write("slow.tsv") as file:
    file.write(b"whole")
    print(flush=True)
    input()
"""


@pytest.mark.parametrize("is_killed", [True, False])
def test_the_draft_of_a_killed_run_is_cleared_and_a_live_one_is_kept(folder, is_killed):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", WRITER], **pipes) as writer:
        writer.stdout.readline()
        (draft,) = folder.glob(".*.part")
        if is_killed:
            writer.send_signal(signal.SIGKILL)
            writer.wait()
        else:
            os.utime(draft, (0, 0))
        atomic.write_text("quick.tsv", "")
        assert draft.exists() != is_killed
        if not is_killed:
            writer.communicate(b"\n")
            assert (folder / "slow.tsv").read_text() == "whole"


def test_another_machines_draft_is_kept_for_a_day_and_other_files_for_ever(folder):
    ages = {f".{'0' * 32}.part": 1, f".{'1' * 32}.part": 25, "download.part": 25}
    for name, hours in ages.items():
        (folder / name).touch()
        os.utime(name, (0, time.time() - 3600 * hours))
    atomic.write_text("quick.tsv", "")
    assert [(folder / name).exists() for name in ages] == [True, False, True]


@pytest.mark.parametrize(
    ("groups", "tree", "name", "unlimited"),
    [
        ("0::/slurm/job_7/step_0\n", "", "memory.max", "max"),
        ("5:cpu:/\n4:memory:/slurm/job_7/step_0\n", "memory", "memory.limit_in_bytes", 2**63),
    ],
)
def test_a_schedulers_memory_limit_is_seen(folder, monkeypatch, groups, tree, name, unlimited):
    step = folder / tree / "slurm/job_7/step_0"
    step.mkdir(parents=True)
    (step / name).write_text(f"{unlimited}\n")
    (folder / "cgroup").write_text(groups)
    monkeypatch.setattr(memory, "_OWN_CGROUPS", folder / "cgroup")
    monkeypatch.setattr(memory, "_CGROUP_ROOT", folder)
    memory.require_memory(1.1e8, "This")
    (step.parent / name).write_text("1000000\n")
    with pytest.raises(qlp.QlpError, match="is available"):
        memory.require_memory(1.1e8, "This")


# This leaves the command only so many megabytes more than its libraries take.
LIMITED = """
import os, resource, sys
os.environ["ARROW_DEFAULT_MEMORY_POOL"] = "system"
import psutil, pyarrow.csv, pyarrow.compute, qlp, qlp.cli.app
qlp.info
limit = psutil.Process().memory_info().vms + int(sys.argv.pop(1)) * 10**6
resource.setrlimit(resource.RLIMIT_AS, (limit, limit))
from qlp.cli.main import main
main()
"""


@pytest.mark.parametrize("megabytes", [40, 70, 100, 130])
def test_a_network_beyond_the_address_space_is_an_error_that_names_the_limit(folder, megabytes):
    rows = "".join(f"#{i}\t#{i + 1}\n" for i in range(100_000))
    (folder / "large.tsv").write_text("".join(rows.replace("#", f"n{i}_") for i in range(20)))
    command = [sys.executable, "-c", LIMITED, str(megabytes), "info", "large.tsv"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stderr[:38]) == (2, "Error: Out of memory: ulimit -v allows")


def test_the_command_limits_apples_blas_before_numpy_is_imported():
    script = (
        "import atexit, os, sys, qlp.cli.app; from qlp.cli.main import main; "
        "atexit.register(lambda: print(os.environ['VECLIB_MAXIMUM_THREADS'], "
        "'numpy' in sys.modules)); "
        "sys.platform = 'darwin'; main()"
    )
    output = subprocess.check_output([sys.executable, "-c", script, "--version"], text=True)
    assert output.splitlines()[-1] == "1 False"
