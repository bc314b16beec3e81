"""The options that say how to read a file of pairs, such as --test-columns."""

import re
from dataclasses import field, make_dataclass
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

import typer

import qlp

# The type, metavar and help of the reading options that pairs share with a network.
_OPTIONS: dict[str, tuple[Any, str, str]] = {
    "format": (str, "NAME", "The format."),
    "columns": (str, "A,B,C", "The two nodes, and perhaps a 0/1 label or a score."),
    "header": (bool, "", "Whether the first row is a header."),
    "where": (list[str], "C=V", "Keep the rows that match."),
    "min_confidence": (float, "X", "Keep scores of at least X."),
    "encoding": (str, "NAME", "The encoding."),
    "part": (str, "NAME", "The sheet or archived file."),
}
# Quoted text is the user's, and is matched only to be passed over.
_MENTION = re.compile(rf"""(?<!\w)(?:'[^']*'|"[^"]*")|`((?:{"|".join(_OPTIONS)})(?:=[^`]+)?)`""")


class _Options:
    prefix: ClassVar[str]

    def file(self, path: str | None) -> Any:
        """A file, with these options, as the library takes it."""
        values = {name: getattr(self, f"{self.prefix}_{name}") for name in _OPTIONS}
        given = {name: value for name, value in values.items() if value not in (None, [])}
        if path is None and given:
            option = f"{self.prefix}_{next(iter(given))}"
            raise qlp.QlpError(f"`{option}` says how to read `{self.prefix}`. Give that file too.")
        if path is None:
            return None
        from qlp.io.read import PairFile

        prefix = self.prefix

        class FlaggedFile(PairFile):
            def _advise(self, message: str) -> str:
                return _MENTION.sub(lambda m: f"`{prefix}_{m[1]}`" if m[1] else m[0], message)

        return FlaggedFile(path, **given)


def _group(prefix: str) -> type:
    """The option group of the file that the flag ``prefix`` names."""
    members = []
    for name, (kind, metavar, help) in _OPTIONS.items():
        flag = f"{prefix}-{name.replace('_', '-')}"
        option = typer.Option(
            f"--{flag}/--no-{flag}" if kind is bool else f"--{flag}",
            metavar=metavar,
            help=help,
            show_default=False,
            rich_help_panel=f"Reading --{prefix}",
        )
        members.append((f"{prefix}_{name}", Annotated[kind | None, option], field(default=None)))
    return make_dataclass(prefix, members, bases=(_Options,), namespace={"prefix": prefix})


if TYPE_CHECKING:
    PairsOptions = _Options
    TestOptions = _Options
else:
    PairsOptions, TestOptions = _group("pairs"), _group("test")
