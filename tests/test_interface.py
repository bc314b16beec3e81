"""The public names, signatures and flags, against the record of what has been released.

A line of interface.txt may gain optional arguments, and lines may be added; nothing else may
change. After an addition, record it with `python tests/test_interface.py`.
"""

import inspect
import re
from pathlib import Path

import typer.main

import qlp
from qlp.cli.main import app

RECORD = Path(__file__).with_name("interface.txt")
# A walk's other members serve the engine.
WALK = {"name", "normalised", "parity", "prepare", "time"}


def signature(function):
    whole = inspect.signature(function)
    bare = [p.replace(annotation=p.empty) for p in whole.parameters.values() if p.name != "self"]
    return str(inspect.Signature(bare))


def members(name, kind):
    found = set()
    for base in (base for base in kind.__mro__ if base.__module__.startswith("qlp")):
        assigned = re.findall(r"self\.(\w+)(?:: .*)? = ", inspect.getsource(base))
        found |= {*vars(base), *inspect.get_annotations(base), *assigned}
    for member in sorted(found & WALK if kind is qlp.Walk else found):
        value = inspect.getattr_static(kind, member, None)
        if not member.startswith("_"):
            yield f"qlp.{name}.{member}{signature(value) if inspect.isfunction(value) else ''}"


def interface():
    for name in qlp.__all__:
        value = getattr(qlp, name)
        is_called = inspect.isfunction(value) or value is qlp.Walk
        yield f"qlp.{name}{signature(value) if is_called else ''}"
        if inspect.isclass(value):
            yield from members(name, value)
    for name, command in typer.main.get_command(app).commands.items():
        for option in command.params:
            default = "" if option.default in (None, False) else f" = {option.default}"
            yield f"qlp {name} {' '.join([*option.opts, *option.secondary_opts])}{default}"


def test_the_interface_is_the_recorded_one():
    assert list(interface()) == RECORD.read_text().splitlines()


def test_the_api_page_names_everything_public():
    page = (RECORD.parents[1] / "docs" / "api.md").read_text()
    assert [name for name in qlp.__all__ if f"`{name}" not in page] == []


if __name__ == "__main__":
    RECORD.write_text("".join(f"{line}\n" for line in interface()))
