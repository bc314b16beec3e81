"""This module reads dates in the many ways that people and programs write them."""

from __future__ import annotations

import re
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, date, datetime, time, timedelta
from typing import Any

import numpy as np

from qlp.arrays import Floats
from qlp.errors import QlpError
from qlp.io.links import Links
from qlp.io.numbers import is_missing, to_numbers
from qlp.io.reading import Reading, shown
from qlp.io.tables.column import Column
from qlp.network.dates import EPOCH, spell_time

# This makes the error for the cell at a position, from what is wrong with it.
ErrorAtCell = Callable[[int, str], QlpError]

_SECONDS_A_DAY = 86400.0
# Numbers in this range are taken for years. It is a judgement: wider, and counts would pass.
_PLAUSIBLE_YEARS = 1500, 2200
# Dates such as 20240131 are written with no separators.
_PATTERNS_BY_DIGITS = {6: "%Y%m", 8: "%Y%m%d", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
# A Unix time since 1973 is at least 1e8 in seconds, so its size tells its unit. Each size maps to
# the units in a second, from nanoseconds to seconds.
_UNIX_UNITS = {1e17: 1e9, 1e14: 1e6, 1e11: 1e3, 1e8: 1.0}
# So many seconds before or after 1970 still fall within the years of Python's calendar.
_LAST_SECOND = 5e10
_DAY_AND_MONTH = re.compile(r"(?<![\d:./-])(\d\d?)([-/. ]) ?(\d\d?)\2 ?(\d{4}|\d\d)(?![\d:])")
# These are the hours ahead of UTC of common zones, which dateutil may not know by name.
_ZONE_HOURS = {
    "EST": -5,
    "EDT": -4,
    "CST": -6,
    "CDT": -5,
    "MST": -7,
    "MDT": -6,
    "PST": -8,
    "PDT": -7,
}
_ZONE_HOURS |= {"CET": 1, "CEST": 2, "UTC": 0, "GMT": 0, "Z": 0}


def split_pattern(option: str) -> tuple[str, str | None]:
    """The column of ``dates``, and the ``strptime`` pattern that may follow it.

    >>> split_pattern("seen:%d/%m/%Y %H:%M"), split_pattern("dc:date")
    (('seen', '%d/%m/%Y %H:%M'), ('dc:date', None))
    """
    match = re.fullmatch(r"([^%]+):([^:%]*%.*)", option)
    return (match[1].strip(), match[2]) if match else (option.strip(), None)


def dated(links: Links, column: Column, title: str, reading: Reading) -> Links:
    """The links with the dates in a column that has a cell for each."""
    used, first_rows, codes = np.unique(column.codes, return_index=True, return_inverse=True)

    def error_at(cell: int, problem: str) -> QlpError:
        return reading.error(f"column {title} has {problem}.", links.place(int(first_rows[cell])))

    cells = [column.values[code] for code in used.tolist()]
    times, calendar = to_times(cells, error_at, reading.date_pattern, reading.dates)
    span = " to ".join(spell_time(time, calendar) for time in (times.min(), times.max()))
    span += "" if calendar else ", as plain numbers"
    reading.note(f"Dates are from column {title}: {span}.")
    return replace(links, times=times[codes], calendar=calendar)


def to_times(
    cells: Sequence[Any],
    error_at: ErrorAtCell,
    pattern: str | None = None,
    column: str | None = None,
) -> tuple[Floats, bool]:
    """The cells of one column as days since 1970, and True; or as plain numbers, and False.

    The whole column decides what its numbers are, and whether the day or the month comes first.
    A time with no zone is taken as Coordinated Universal Time.

    Args:
        cells: The cells of the column.
        error_at: Makes the error for a cell that cannot be read.
        pattern: The ``strptime`` pattern of every cell, if the user gave one.
        column: What to call the column in the advice to give its pattern.
    """
    if (blank := next((i for i, cell in enumerate(cells) if _is_blank(cell)), None)) is not None:
        raise error_at(blank, "no date. Complete the row, or leave it out")
    if pattern is not None:
        return _parse_each(
            cells, range(len(cells)), lambda c: _by_pattern(c, pattern), error_at
        ), True
    times = to_numbers([cell if _may_be_number(cell) else None for cell in cells])
    is_number, calendar = np.isfinite(times), True
    if is_number.any():
        times[is_number], calendar = _from_numbers(times[is_number])
    if others := np.flatnonzero(~is_number).tolist():
        day_first = _is_day_first(cells, others, error_at, column)
        times[others] = _parse_each(cells, others, lambda cell: _parse(cell, day_first), error_at)
        if not calendar:
            position = int(is_number.argmax())
            raise error_at(position, f"the number {shown(cells[position])} among dates. Correct it")
    return times, calendar


def _is_blank(cell: Any) -> bool:
    return cell is None or is_missing(cell) or str(cell) == "NaT"


def _may_be_number(cell: Any) -> bool:
    return not isinstance(cell, bool | date | np.datetime64)


def _from_numbers(numbers: Floats) -> tuple[Floats, bool]:
    """Read numbers as years, dates such as 20240131 or Unix times, or else leave them."""
    least, most = numbers.min(), numbers.max()
    if _PLAUSIBLE_YEARS[0] <= least <= most < _PLAUSIBLE_YEARS[1]:
        years = numbers.astype(int)
        start, end = ((years + step - 1970).astype("M8[Y]").astype("M8[D]") for step in (0, 1))
        return start.astype(float) + (numbers - years) * (end - start).astype(float), True
    digits = len(f"{most:.0f}")
    if digits in _PATTERNS_BY_DIGITS and not (numbers % 1).any():
        shift = 10.0 ** (digits - 4)
        if _PLAUSIBLE_YEARS[0] * shift <= least <= most < _PLAUSIBLE_YEARS[1] * shift:
            with suppress(ValueError):
                texts = (f"{number:.0f}" for number in numbers)
                return np.array(
                    [_days(_by_pattern(t, _PATTERNS_BY_DIGITS[digits])) for t in texts]
                ), True
    typical = np.median(np.abs(numbers))
    unit = next((unit for size, unit in _UNIX_UNITS.items() if typical >= size), None)
    if unit is None or max(-least, most) / unit > _LAST_SECOND:
        return numbers, False
    return numbers / unit / _SECONDS_A_DAY, True


def _is_day_first(
    cells: Sequence[Any], positions: Sequence[int], error_at: ErrorAtCell, column: str | None
) -> bool:
    """Whether the day comes before the month. Only a number above 12 can show it."""

    def advice(match: re.Match[str], *orders: str) -> str:
        year = "%Y" if len(match[4]) == 4 else "%y"
        whole = match.start() == 0 and match.end() == len(match.string)
        options = [f"`dates='{column}:{match[2].join([*o.split(), year])}'`" for o in orders]
        given = f", or give the pattern, as in {' or '.join(options)}" if column else ""
        if column and not whole:
            given += " (add that of the time, such as %H:%M)"
        return f"Write dates as 2020-12-31{given}"

    day_first = month_first = ambiguous = None
    for position in positions:
        cell = cells[position]
        if not (match := isinstance(cell, str) and _DAY_AND_MONTH.search(cell)):
            continue
        if len(match[4]) == 2 and match[2] not in "/.":
            problem = f"{shown(cell)}, whose year may be first or last"
            raise error_at(position, f"{problem}. {advice(match, '%d %m')}")
        first, second = int(match[1]), int(match[3])
        if first > 12 >= second:
            day_first = day_first or (position, match)
        elif second > 12 >= first:
            month_first = month_first or (position, match)
        elif first != second and first <= 12:
            ambiguous = ambiguous or (position, match)
    if day_first and month_first:
        position, match = max(day_first, month_first, key=lambda found: found[0])
        both = f"{shown(day_first[1].string)} and {shown(month_first[1].string)}"
        raise error_at(position, f"both {both}, with day and month in two orders. Use one")
    if ambiguous and not (day_first or month_first):
        position, match = ambiguous
        problem = f"{shown(match.string)}, and nothing shows whether the day or the month is first"
        raise error_at(position, f"{problem}. {advice(match, '%d %m', '%m %d')}")
    return day_first is not None


def _parse_each(
    cells: Sequence[Any],
    positions: Sequence[int],
    parse: Callable[[Any], datetime],
    error_at: ErrorAtCell,
) -> Floats:
    times = np.empty(len(positions))
    for number, position in enumerate(positions):
        try:
            times[number] = _days(parse(cells[position]))
        except (ValueError, OverflowError, re.error) as error:
            problem = f"{shown(cells[position])}, which is no date ({str(error)[:100]})"
            raise error_at(position, f"{problem}. Correct it, or choose another column") from None
    return times


def _by_pattern(cell: Any, pattern: str) -> datetime:
    if not _may_be_number(cell):
        return _parse(cell, False)
    return datetime.strptime(str(cell).strip(), pattern)


def _parse(cell: Any, day_first: bool) -> datetime:
    if isinstance(cell, np.datetime64):
        cell = cell.astype("M8[us]").item()
    if isinstance(cell, date):
        return cell if isinstance(cell, datetime) else datetime.combine(cell, time())
    text = str(cell).strip()
    with suppress(ValueError):
        return datetime.fromisoformat(text)
    if len(text) > 100:
        raise ValueError("it is too long")
    from dateutil import parser

    # dateutil would take the day first after a leading year too.
    day_first = day_first and bool(_DAY_AND_MONTH.search(text))
    zones = {name: 3600 * hours for name, hours in _ZONE_HOURS.items()}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # An unknown zone is at most hours off.
        # The year 4 is a leap year that no real date has, so it shows that the year is missing.
        found: datetime = parser.parse(
            text, default=datetime(4, 1, 1), dayfirst=day_first, tzinfos=zones
        )
    if found.year == 4:
        raise ValueError("it has no year")
    return found


def _days(moment: datetime) -> float:
    if moment.tzinfo is not None:
        moment = moment.astimezone(UTC).replace(tzinfo=None)
    # Seconds come first, so that a moment and its Unix time give exactly the same number.
    return (moment - EPOCH) / timedelta(seconds=1) / _SECONDS_A_DAY
