"""Cached kernels survive changes to the source around them."""

import os
import subprocess
import sys

import pytest

SCRIPT = """
from typing import NamedTuple

from qlp.compiling import bare_kernel

class {name}(NamedTuple):
    value: int

@bare_kernel
def doubled(box):
    return 2 * box.value

print(doubled({name}(21)))
"""


def test_a_cache_that_names_a_renamed_tuple_is_replaced(tmp_path, monkeypatch):
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    for name in ("Before", "Afterwards"):
        (tmp_path / "example.py").write_text(SCRIPT.format(name=name))
        command = [sys.executable, "-c", "import example"]
        assert subprocess.check_output(command, cwd=tmp_path, text=True).strip() == "42"
        assert list(tmp_path.rglob("*.nbi"))


KERNEL = """
import numpy as np
from qlp.compiling import bare_kernel

@bare_kernel
def first(values):
    return values[0]

print(first(np.array([42])), sum(first.stats.cache_hits.values()))
"""
# Each of these hides a private part from qlp alone, as if a later Numba had renamed it.
CHANGES = {
    "rtsys": "import numba.core.runtime as runtime; del runtime.rtsys",
    "_nrt": """
from numba.core import cpu
for kind in cpu.CPUTargetOptions.__mro__:
    if "_nrt" in vars(kind):
        kind.counted = vars(kind)["_nrt"]
        del kind._nrt
""",
    "_load_overload": """
from numba.core.caching import Cache
load = Cache._load_overload
del Cache._load_overload
Cache.load_overload = lambda self, sig, context: context.refresh() or load(self, sig, context)
""",
    "_cache_file": """
import sys
from numba.core.caching import Cache
def hidden(self):
    if sys._getframe(1).f_globals["__name__"] == "qlp.compiling":
        raise AttributeError
    return self.index
Cache._cache_file = property(hidden, lambda self, index: setattr(self, "index", index))
""",
}


def run_kernel(folder, before=""):
    if not (folder / "example.py").exists():
        (folder / "example.py").write_text(KERNEL)
    command = [sys.executable, "-c", f"{before}\nimport example"]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")}
    return subprocess.check_output(command, cwd=folder, env=environment, text=True).split()


@pytest.mark.parametrize("part", CHANGES)
def test_without_a_private_part_a_kernel_still_runs_and_is_cached(part, tmp_path):
    # Numba's own modules take what they need before the part is hidden.
    loaded = "from numba.core.registry import cpu_target; cpu_target.target_context.refresh()\n"
    change = CHANGES[part] if part != "rtsys" else loaded + CHANGES[part]
    assert run_kernel(tmp_path, change) == ["42", "0"]
    assert run_kernel(tmp_path, change) == ["42", "1"]


def test_a_cache_that_cannot_be_written_stops_nothing(tmp_path):
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))"
    assert run_kernel(tmp_path, limit) == ["42", "0"]
    assert not list(tmp_path.rglob("*.nbc"))


def test_a_damaged_cache_is_replaced(tmp_path):
    run_kernel(tmp_path)
    for path in tmp_path.rglob("*.nb[ci]"):
        path.write_bytes(path.read_bytes()[:40])
    assert run_kernel(tmp_path) == ["42", "0"]
    assert run_kernel(tmp_path) == ["42", "1"]
