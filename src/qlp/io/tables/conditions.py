"""Parses the conditions of the option ``where``, and tests the rows of a column against them."""

from __future__ import annotations

import math
import operator
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from qlp.arrays import Bools
from qlp.errors import QlpError
from qlp.io.numbers import is_number, to_number, to_numbers
from qlp.io.tables.column import Column

_ORDERINGS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_CONDITION = re.compile(r"([^<>=!]+)(<=|>=|!=|==?|<|>)(.*)", re.DOTALL)
# A PSI-MI term, such as taxid:9606(human), matches both its accession and its description.
_TERM = re.compile(r'[^:]+:"?([^"(]+)"?(?:\("?(.*?)"?\))?')


@dataclass(frozen=True)
class Condition:
    """A test of one column. Any one of ``values`` may match."""

    column: str
    relation: str
    values: tuple[str, ...]

    def __str__(self) -> str:
        return f"{self.column}{self.relation}{'|'.join(self.values)}"

    def passing(self, column: Column, *, decimal_comma: bool) -> Bools:
        """The rows that pass."""
        if self.relation not in _ORDERINGS:
            return column.test(self._matches)
        numbers = to_numbers(column.values, decimal_comma=decimal_comma)
        for cell, number in zip(column.values, numbers.tolist(), strict=True):
            if math.isnan(number) and is_number(cell):
                raise QlpError(
                    f"The condition {self} meets {cell!r}, whose mark may part decimals or "
                    "thousands. Write the numbers of that column plainly, such as 1234.5."
                )
        passed: Bools = _ORDERINGS[self.relation](numbers, to_number(self.values[0]))
        return passed[column.codes]

    def _matches(self, cell: Any) -> bool:
        matches = any(
            spelling.casefold() == value.casefold() or to_number(spelling) == to_number(value)
            for spelling in _spellings("" if cell is None else str(cell))
            for value in self.values
        )
        return matches == (self.relation == "=")


def parse_conditions(
    where: str | Iterable[str] | Mapping[Any, object] | None,
) -> tuple[Condition, ...]:
    """Conditions from text such as ``"score>=700"``, or from a mapping of columns to values."""
    if isinstance(where, Mapping):
        return tuple(Condition(str(name), "=", _texts(value)) for name, value in where.items())
    return () if where is None else tuple(map(_parse, _texts(where)))


def _texts(one_or_many: object) -> tuple[str, ...]:
    if isinstance(one_or_many, Iterable) and not isinstance(one_or_many, str):
        return tuple(map(str, one_or_many))
    return (str(one_or_many),)


def _parse(text: str) -> Condition:
    match = _CONDITION.fullmatch(text)
    if not match:
        raise QlpError(f"`where` needs COLUMN=VALUE, such as in_screen_1=1, not {text!r}.")
    column, relation, value = (part.strip() for part in match.groups())
    if relation in _ORDERINGS and not is_number(value):
        raise QlpError(f"In the condition {text}, {relation} needs a number, not {value!r}.")
    return Condition(column, relation.replace("==", "="), tuple(map(str.strip, value.split("|"))))


def _spellings(cell: str) -> list[str]:
    """The values that a cell matches: each part between bars, and the halves of a PSI-MI term."""
    parts = [part.strip() for part in cell.split("|")]
    terms = filter(None, map(_TERM.fullmatch, parts))
    return parts + [spelling for term in terms for spelling in term.groups() if spelling]
