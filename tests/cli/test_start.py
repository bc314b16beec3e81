"""What a small command may load."""

import subprocess
import sys

from commands import run

SLOW = {"scipy.linalg", "scipy.optimize", "pyarrow", "networkx", "rich", "jinja2", "asyncio"}
# Part of Numba's compiler, which a cached bare kernel does not need.
COMPILER = "numba.np.arraymath"


def modules_loaded(*arguments):
    command = [sys.executable, "-X", "importtime", *arguments]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    return {line.split("|")[-1].strip() for line in done.stderr.splitlines()}


def test_a_small_prediction_loads_no_slow_package(tmp_path):
    path = tmp_path / "links.txt"
    path.write_text("".join(f"n{i} n{(i + step) % 40}\n" for i in range(40) for step in (1, 2)))
    assert run("predict", path).status == 0  # fills the cache of kernels
    # Older versions of SciPy load their linear algebra together with the sparse matrices.
    unavoidable = modules_loaded("-c", "import scipy.sparse")
    loaded = modules_loaded("-m", "qlp", "predict", path) - unavoidable
    assert "numba" in loaded
    assert not loaded & {*SLOW, COMPILER}
