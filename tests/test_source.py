"""Properties of the source as a whole."""

import ast
import graphlib
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import qlp

PACKAGE = Path(qlp.__file__).parent
MODULES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
}


def imports(node):
    """What is imported when the code runs, inside functions too."""
    if isinstance(node, ast.ImportFrom):
        for name in (f"{node.module}.{alias.name}" for alias in node.names):
            yield name if name in MODULES else node.module
    elif not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
        for child in ast.iter_child_nodes(node):
            yield from imports(child)


def test_no_imports_form_a_circle():
    graph = {name: set(imports(ast.parse(path.read_bytes()))) for name, path in MODULES.items()}
    assert "qlp.network.graph" in graphlib.TopologicalSorter(graph).static_order()


def test_an_upgrade_of_a_shared_kernel_reaches_those_that_call_it(tmp_path):
    """An installer replaces the sources and leaves the cached kernels beside them."""
    shutil.copytree(PACKAGE, tmp_path / "qlp", ignore=shutil.ignore_patterns("__pycache__"))
    script = "import qlp; print(qlp.predict([(1, 2), (2, 3)], 'ra')[0].score)"

    def score():
        environment = os.environ | {"PYTHONPATH": str(tmp_path)}
        environment.pop("NUMBA_CACHE_DIR", None)
        return float(subprocess.check_output([sys.executable, "-c", script], env=environment))

    assert score() == 0.5
    assert list(tmp_path.rglob("*.nbc"))
    shared = tmp_path / "qlp" / "engine" / "walks" / "local.py"
    shared.write_text(re.sub(r"(values\[neighbour\] \+=)", r"\1 2 *", shared.read_text()))
    assert score() == 1.0
