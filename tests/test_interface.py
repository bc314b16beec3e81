"""The public names, signatures and flags, against the record of what has been released.

A line of interface.txt may gain optional arguments, and lines may be added; nothing else may
change. After an addition, record it with `python tests/test_interface.py`, which refuses a loss.
"""

import ast
import inspect
import sys
import textwrap
from pathlib import Path

import pytest
import typer.main

import qlp
from qlp.cli.main import app
from qlp.network import ReadSummary

RECORD = Path(__file__).with_name("interface.txt")
# A walk's other members serve the engine.
WALK = {"half_life", "name", "normalised", "parity", "prepare", "time"}
WALK |= {"exponent", "second_exponent", "outer_exponent", "rank", "rank_weight"}


def signature(function):
    whole = inspect.signature(function)
    bare = [p.replace(annotation=p.empty) for p in whole.parameters.values() if p.name != "self"]
    return str(inspect.Signature(bare))


def assigned(kind):
    """The attributes that a class sets on `self`, alone or several at once."""
    for node in ast.walk(ast.parse(textwrap.dedent(inspect.getsource(kind)))):
        is_set = isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
        if is_set and getattr(node.value, "id", None) == "self":
            yield node.attr


def members(name, kind):
    found = set()
    for base in (base for base in kind.__mro__ if base.__module__.startswith("qlp")):
        found |= {*vars(base), *inspect.get_annotations(base), *assigned(base)}
    for member in sorted(found & WALK if kind is qlp.Walk else found):
        value = inspect.getattr_static(kind, member, None)
        if not member.startswith("_"):
            yield f"qlp.{name}.{member}{signature(value) if inspect.isfunction(value) else ''}"


def nested():
    """The types that results hold and `qlp` does not name, by the way that users reach them."""
    evaluation = qlp.evaluate("example:karate", ["cn", "pa"], folds=2)
    other = next(result for result in evaluation.methods if result.versus_best)
    return {
        "Network.summary": ReadSummary,
        "Explanation.paths[]": type(qlp.explain("example:karate", 0, 33, "cn").paths[0]),
        "MethodResult.auc_pr": type(other.auc_pr),
        "MethodResult.versus_best": type(other.versus_best),
        "MethodResult.roc_curve": type(other.roc_curve),
    }


def interface():
    for name in qlp.__all__:
        value = getattr(qlp, name)
        is_called = inspect.isfunction(value) or value in (qlp.Walk, qlp.PairFile)
        yield f"qlp.{name}{signature(value) if is_called else ''}"
        if inspect.isclass(value):
            yield from members(name, value)
    for name, kind in nested().items():
        yield from members(name, kind)
    for name, command in typer.main.get_command(app).commands.items():
        for option in command.params:
            default = "" if option.default in (None, False) else f" = {option.default}"
            yield f"qlp {name} {' '.join([*option.opts, *option.secondary_opts])}{default}"


def parsed(line):
    """What a line names, its positional parameters, and its keyword ones; each with its default."""
    if not (line.startswith("qlp.") and "(" in line):
        return line, [], set()
    name, _, rest = line.partition("(")
    arguments = ast.parse(f"def f({rest}: pass").body[0].args
    defaults = [None] * (len(arguments.args) - len(arguments.defaults)) + arguments.defaults

    def named(parameters, values):
        return [(p.arg, v and ast.unparse(v)) for p, v in zip(parameters, values, strict=True)]

    keywords = named(arguments.kwonlyargs, arguments.kw_defaults)
    return f"{name}()", named(arguments.args, defaults), set(keywords)


def losses(recorded, current):
    """The recorded lines that a program could no longer rely on."""
    now = {name: rest for name, *rest in map(parsed, current)}

    def is_kept(name, positional, keywords):
        if name not in now:
            return False
        new_positional, new_keywords = now[name]
        gained = [*new_positional[len(positional) :], *(new_keywords - keywords)]
        kept = new_positional[: len(positional)] == positional and keywords <= new_keywords
        return kept and all(default is not None for _, default in gained)

    return [line for line in recorded if not is_kept(*parsed(line))]


def test_the_interface_is_the_recorded_one():
    assert list(interface()) == RECORD.read_text().splitlines()


def test_nothing_of_the_first_release_is_lost(first_release):
    released = (first_release / "tests" / "interface.txt").read_text().splitlines()
    assert losses(released, list(interface())) == []


@pytest.mark.parametrize(
    ("now", "is_loss"),
    [
        ("qlp.f(a, b=1, c=2, *, d=None, k=3)", False),
        ("qlp.g(a, b=1, *, k=3)", True),
        ("qlp.f", True),
        ("qlp.f(a, b=2, *, k=3)", True),
        ("qlp.f(a, c=2, b=1, *, k=3)", True),
        ("qlp.f(a, *, b=1, k=3)", True),
        ("qlp.f(a, b=1)", True),
        ("qlp.f(a, b=1, *, k=3, needed)", True),
    ],
)
def test_only_optional_arguments_may_be_gained(now, is_loss):
    assert bool(losses(["qlp.f(a, b=1, *, k=3)"], [now])) == is_loss


if __name__ == "__main__":
    lines = list(interface())
    if lost := losses(RECORD.read_text().splitlines(), lines):
        sys.exit("\n".join(["Not recorded: programs that use these would break.", *lost]))
    RECORD.write_text("".join(f"{line}\n" for line in lines))
