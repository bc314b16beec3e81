"""Declares and parses ``--approximate``, whose value may be left out."""

from typing import Annotated, Any

import typer

ApproximateOption = Annotated[
    str | None,
    typer.Option(
        "--approximate",
        metavar="[TOLERANCE]",
        help="Save time on a large network by following each walk only near its start. By "
        "default, qlp chooses a tolerance that finds 99% of the exact lists. You can give one, "
        "such as 0.003, or 0 for exact scores.",
        rich_help_panel="Running",
    ),
]


def with_optional_values(words: list[str]) -> list[str]:
    """Typer has no option whose value may be left out, so ``--approximate`` gets an empty one."""
    end = words.index("--") if "--" in words else len(words)
    return [
        f"{word}=" if word == "--approximate" and i < end and _number(after) is None else word
        for i, (word, after) in enumerate(zip(words, [*words[1:], ""], strict=False))
    ]


def approximation(text: str | None) -> Any:
    """The library's ``approximate``: True for no value, False for 0, or else the tolerance."""
    if not text:
        return None if text is None else True
    return text if (number := _number(text)) is None else number or False


def _number(text: str) -> float | None:
    try:
        return float(text)
    except ValueError:
        return None
