"""This module reads a column of dates, for which it makes each decision once.

The column as a whole decides what its numbers count, and in which order a day, a month and a year
are written. If two orders fit and give different dates, the user is asked for the pattern.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, date, datetime, time, timedelta
from typing import Any, TypeAlias

import numpy as np

from qlp.arrays import Floats
from qlp.errors import QlpError
from qlp.io import date_patterns as patterns
from qlp.io.date_patterns import PLAUSIBLE_YEARS, Fit, Parts
from qlp.io.links import Links
from qlp.io.names import clean_name
from qlp.io.numbers import is_missing, to_numbers
from qlp.io.reading import Reading, counted, listed, option, shown
from qlp.io.tables.column import Column
from qlp.network.dates import EPOCH, spell_time

# This makes the error for the cell at a position, from what is wrong with it.
ErrorAtCell: TypeAlias = Callable[[int, str], QlpError]
# This holds how one order reads each distinct day of a column.
_Days: TypeAlias = dict[str, Fit]

_SECONDS_A_DAY = 86400.0
# A Unix time since 1973 is at least 1e8 in seconds, so its size tells its unit. Each size maps to
# the units in a second, from nanoseconds to seconds.
_UNIX_UNITS = {1e17: 1e9, 1e14: 1e6, 1e11: 1e3, 1e8: 1.0}
# So many seconds before or after 1970 still fall within the years of Python's calendar.
_LAST_SECOND = 5e10
# Excel counts days, and this is its number for the first day of 1970.
_EXCEL_1970 = 25569
# Numbers of that size count something other than days if the heading says so.
_OTHER_UNIT = re.compile(
    r"ts?|ms|.*(sec(ond)?|minute|step|tick|frame|round|epoch)s?", re.IGNORECASE
)
# Two days in five are a month's twelfth or earlier, so this many are by chance once in 70,000.
_ENOUGH_MONTHS = 12
# No date in a listed pattern comes near this length, even with the name of its zone.
_LONGEST_DATE = 100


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
    dates = _DateColumn(cells, error_at, reading.dates)
    times, calendar = dates.read(reading.date_pattern)
    span = " to ".join(spell_time(time, calendar) for time in (times.min(), times.max()))
    reading.note(f"Dates are from column {title}: {span}{dates.how}.")
    if dates.unknown_zones:
        reading.warn(
            f"Times in an unknown zone were taken as UTC: {listed(sorted(dates.unknown_zones), 3)}."
        )
    if calendar and (ahead := np.flatnonzero((times > _tomorrow())[codes])).size:
        row = int(ahead[0])
        reading.warn(
            f"Column {title} has a date in the future in {counted(len(ahead), 'row')}: at "
            f"{links.place(row)}, {shown(column[row])} was read as "
            f"{spell_time(times[codes[row]], calendar)}. If that is wrong, write it as 2020-12-31."
        )
    return replace(links, times=times[codes], calendar=calendar)


def to_times(
    cells: Sequence[Any],
    error_at: ErrorAtCell,
    pattern: str | None = None,
    column: str | None = None,
) -> tuple[Floats, bool]:
    """The cells of one column as days since 1970, and True; or as plain numbers, and False.

    A time with no zone is taken as Coordinated Universal Time.

    Args:
        cells: The cells of the column.
        error_at: Makes the error for a cell that cannot be read.
        pattern: The ``strptime`` pattern of every cell, if the user gave one.
        column: What to call the column in the advice to give its pattern.
    """
    return _DateColumn(cells, error_at, column).read(pattern)


class _DateColumn:
    """The cells of a column while they are read.

    Attributes:
        how: What was decided, as the end of a sentence, or "" if nothing had to be.
        unknown_zones: The names of the zones that were taken for UTC.
    """

    def __init__(self, cells: Sequence[Any], error_at: ErrorAtCell, name: str | None) -> None:
        self._cells, self._error_at, self._name = cells, error_at, name
        self.how = ""
        self.unknown_zones: set[str] = set()

    def read(self, pattern: str | None) -> tuple[Floats, bool]:
        cells = self._cells
        for position, cell in enumerate(cells):
            if cell is None or is_missing(cell) or str(cell) == "NaT":
                raise self._error_at(position, "no date. Complete the row, or leave it out")
        order = patterns.order_of(pattern) if pattern else None
        if pattern and not order:
            return np.array([self._by_own_pattern(i, pattern) for i in range(len(cells))]), True

        times = to_numbers([None if _is_date(c) or isinstance(c, bool) else c for c in cells])
        is_number = np.isfinite(times)
        written: dict[int, Any] = {i: cells[i] for i in np.flatnonzero(~is_number).tolist()}
        if is_number.any():
            numbered = np.flatnonzero(is_number).tolist()
            if order or _are_runs_of_digits([cells[i] for i in numbered]):
                written |= {i: _digits(cells[i]) for i in numbered}
            elif (days := self._counted_days(times[is_number])) is not None:
                times[is_number] = days
            elif written:
                self._written_days(written, None)  # A cell that is no date is the plainer fault.
                position = int(is_number.argmax())
                problem = f"the number {shown(cells[position])} among dates. Correct it"
                raise self._error_at(position, problem)
            else:
                self.how = ", as plain numbers"
                return times, False
        for position, day in self._written_days(written, order).items():
            times[position] = day
        return times, True

    def _counted_days(self, numbers: Floats) -> Floats | None:
        """Numbers as years, Excel's serial numbers or Unix times; None if they are none of them."""
        least, most = numbers.min(), numbers.max()
        if PLAUSIBLE_YEARS.start <= least <= most < PLAUSIBLE_YEARS.stop:
            years = numbers.astype(int)
            start, end = ((years + step - 1970).astype("M8[Y]").astype("M8[D]") for step in (0, 1))
            days: Floats = start.astype(float) + (numbers - years) * (end - start).astype(float)
            return days
        # A mistake here does little harm, as the order of the numbers and their gaps stay the same.
        if _EXCEL_1970 <= least <= most <= _EXCEL_1970 + _tomorrow() + 366:
            are_ticks = len(numbers) > 3 and not (numbers % 10).any()
            if are_ticks or _OTHER_UNIT.fullmatch(self._name or ""):
                return None
            self.how = ", as Excel's serial numbers"
            return numbers - _EXCEL_1970
        typical = np.median(np.abs(numbers))
        unit = next((unit for size, unit in _UNIX_UNITS.items() if typical >= size), None)
        if unit is None or max(-least, most) / unit > _LAST_SECOND:
            return None
        return numbers / unit / _SECONDS_A_DAY

    def _written_days(
        self, written: Mapping[int, Any], order: Sequence[str] | None
    ) -> dict[int, float]:
        """The days since 1970 of date objects and of texts, by their positions."""
        days: dict[int, float] = {}
        parts: dict[int, Parts] = {}
        first_with: dict[str, int] = {}
        for position, cell in written.items():
            if (moment := _standard_moment(cell)) is not None:
                days[position] = _days(moment)
            elif len(text := str(cell)) > _LONGEST_DATE:
                raise self._no_date(position, "it is too long")
            else:
                parts[position] = patterns.take_apart(text)
                first_with.setdefault(parts[position].day, position)
        fits = _fits(first_with, patterns.SURE_PATTERNS)
        if open_days := {day: i for day, i in first_with.items() if day not in fits}:
            fits |= self._in_one_order(open_days, [order] if order else patterns.ORDERS)
        self.unknown_zones = {each.unknown_zone for each in parts.values()} - {""}
        return days | {i: _in_days(fits[p.day].since_1970 + p.time) for i, p in parts.items()}

    def _in_one_order(self, days: dict[str, int], orders: Sequence[Sequence[str]]) -> _Days:
        """Read some days, each given with its first position, in the one order that fits all."""
        readings = {order: _fits(days, order) for order in orders}
        fitting = {order: fits for order, fits in readings.items() if len(fits) == len(days)}
        if not fitting:
            raise self._misfit(days, list(readings.values()))
        chosen, *others = _likely(fitting)
        for day, position in days.items():
            if any(other[day].since_1970 != chosen[day].since_1970 for other in others):
                raise self._question(position, [fits[day] for fits in (chosen, *others)])
        day, position = next(iter(days.items()))
        self.how = f", read as {self._as_typed(chosen[day].pattern, position)}"
        return chosen

    def _misfit(self, days: dict[str, int], readings: list[_Days]) -> QlpError:
        """The error for a day that fits no order, or else for two that need different ones."""
        for day, position in days.items():
            if not any(day in fits for fits in readings):
                lacks_year = patterns.fit(f"{day} 2000", ("%d %b %Y", "%b %d %Y"))
                return self._no_date(position, "it has no year" if lacks_year else "")
        usual = max(readings, key=len)
        odd = next(day for day in days if day not in usual)
        own = next(fits for fits in readings if odd in fits)
        positions = sorted([days[odd], days[next(day for day in usual if day not in own)]])
        both = " and ".join(shown(self._cells[i]) for i in positions)
        return self._error_at(
            positions[1], f"both {both}, with day, month and year in two orders. Use one"
        )

    def _question(self, position: int, fits: list[Fit]) -> QlpError:
        has_year_first = any(fit.pattern[1] in "yY" for fit in fits)
        doubt = "the year is first or last" if has_year_first else "the day or the month is first"
        problem = f"{shown(self._cells[position])}, and nothing shows whether {doubt}"
        choices = "; ".join(
            f"{option('dates', f'{self._name}:{self._as_typed(fit.pattern, position)}')} gives "
            f"{(EPOCH + fit.since_1970).date()}"
            for fit in fits
        )
        advice = f", or give the pattern: {choices}" if self._name else ""
        return self._error_at(position, f"{problem}. Write dates as 2020-12-31{advice}")

    def _as_typed(self, pattern: str, position: int) -> str:
        """A listed pattern with the separator that a cell has."""
        separator = re.search(r"\d([-/.])", str(self._cells[position]))
        return pattern.replace(" ", separator[1] if separator else " ")

    def _by_own_pattern(self, position: int, pattern: str) -> float:
        """The days since 1970 of a cell under a pattern of the user's that is not listed."""
        cell = self._cells[position]
        if _is_date(cell) and (given := _standard_moment(cell)) is not None:
            return _days(given)
        try:
            moment = datetime.strptime(str(cell).strip(), pattern)
            if "%y" in pattern:
                moment = moment.replace(year=patterns.full_year(moment.year % 100))
            return _days(moment)
        except (ValueError, OverflowError, re.error) as error:
            raise self._no_date(position, str(error)[:_LONGEST_DATE]) from None

    def _no_date(self, position: int, why: str) -> QlpError:
        problem = f"{shown(self._cells[position])}, which is no date"
        problem += f" ({why})" if why else " in a known pattern"
        hint = f", give its pattern as in `dates='{self._name}:%Y-%d-%m'`" if self._name else ""
        return self._error_at(position, f"{problem}. Correct it{hint}, or choose another column")


def _fits(days: Mapping[str, int], order: Sequence[str]) -> _Days:
    return {day: fit for day in days if (fit := patterns.fit(day, order))}


def _likely(fitting: Mapping[Sequence[str], _Days]) -> list[_Days]:
    """The readings that remain when those that fit only by a known accident are left out.

    Any 28/11/21 also fits as 2028-11-21. That reading is dropped if it scatters the dates over
    more years than the others do, and into the future. Likewise 201203 also fits as 2020-12-03,
    but many different days do not all fall early in their months.
    """
    if len(fitting.get(patterns.YEAR_AND_MONTH, ())) >= _ENOUGH_MONTHS:
        return [fitting[patterns.YEAR_AND_MONTH]]
    days = {o: [fit.since_1970.days for fit in fits.values()] for o, fits in fitting.items()}
    year_first = days.pop(patterns.YEAR_FIRST, None)
    if year_first and days and max(year_first) > _tomorrow():
        are_closer = all(np.ptp(other) < np.ptp(year_first) for other in days.values())
        if are_closer and max(map(max, days.values())) <= _tomorrow():
            return [fitting[order] for order in days]
    return list(fitting.values())


def _are_runs_of_digits(cells: Sequence[Any]) -> bool:
    """Whether all numbers are dates that are written without separators, as 20240131 is."""
    # Five digits are a date only beside others that have not lost their leading zero.
    return any(
        all(_digits(cell).isdigit() and patterns.fit(_digits(cell), order) for cell in cells)
        for order in (patterns.SURE_PATTERNS, *patterns.ORDERS)
    ) and any(len(_digits(cell)) > 5 for cell in cells)


def _digits(cell: Any) -> str:
    """A number with the zeros that it begins with, and without the ".0" of a float."""
    return clean_name(cell).removesuffix(".0")


def _is_date(cell: Any) -> bool:
    return isinstance(cell, date | np.datetime64)


def _standard_moment(cell: Any) -> datetime | None:
    """The moment of a date object or of a text in ISO 8601, and None for anything else."""
    if isinstance(cell, np.datetime64):
        cell = cell.astype("M8[us]").item()
    if isinstance(cell, date):
        return cell if isinstance(cell, datetime) else datetime.combine(cell, time())
    text = str(cell).strip()
    # Eight digits that come before a time may as well have the year last.
    if not text[:8].isdigit() or patterns.fit(text[:8], ["%Y%m%d"]):
        with suppress(ValueError):
            return datetime.fromisoformat(text)
    return None


def _tomorrow() -> float:
    """The days from 1970 to this time tomorrow, which is past the present of every zone."""
    return _days(datetime.now(UTC)) + 1


def _days(moment: datetime) -> float:
    return _in_days(moment - (EPOCH if moment.tzinfo is None else EPOCH.replace(tzinfo=UTC)))


def _in_days(since_1970: timedelta) -> float:
    # Seconds come first, so that a moment and its Unix time give exactly the same number.
    return since_1970 / timedelta(seconds=1) / _SECONDS_A_DAY
