"""Cached kernels survive changes to the source around them."""

import subprocess
import sys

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
