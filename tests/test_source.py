"""Properties of the source as a whole."""

import ast
import graphlib
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import qlp

PACKAGE = Path(qlp.__file__).parent
MODULES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
}


def imports(source):
    """Every module that the code names: at the top, inside functions or under TYPE_CHECKING."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            for name in (f"{node.module}.{alias.name}" for alias in node.names):
                yield name if name in MODULES else node.module


def import_order(sources):
    graph = {name: set(imports(source)) for name, source in sources.items()}
    return list(graphlib.TopologicalSorter(graph).static_order())


def test_no_imports_form_a_circle():
    sources = {name: path.read_text("utf-8") for name, path in MODULES.items()}
    assert set(import_order(sources)) >= set(MODULES)


@pytest.mark.parametrize(
    "hidden",
    ["if TYPE_CHECKING:\n    from a import A", "def f():\n    from a import A", "import a"],
)
def test_a_hidden_circle_is_found(hidden):
    with pytest.raises(graphlib.CycleError):
        import_order({"a": "from b import B", "b": hidden})


def test_no_module_imports_a_private_name():
    """Private attributes are ruff's to check, by its rule SLF001."""
    private = [
        (module, alias.name)
        for module, path in MODULES.items()
        for node in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(node, ast.ImportFrom) and node.module.startswith("qlp")
        for alias in node.names
        if re.match(r"_[^_]", alias.name)
    ]
    assert private == []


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
