"""This module lists the patterns that a date may have, and fits the text of a date to them.

The time of day and the zone are taken off first, as they can be read in only one way. What is left
is compared with the patterns, which are written as for ``strptime``. A space in a pattern stands
for any separator, and ``%b`` for the English name of a month, whole or cut short.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import date, timedelta
from functools import cache
from typing import NamedTuple

# No text fits two of these, so a cell that fits one needs no decision.
SURE_PATTERNS = (
    *("%Y %m %d", "%Y %b %d", "%d %b %Y", "%b %d %Y", "%d %b %y", "%b %d %y"),
    *("%Y %m", "%m %Y", "%Y %b", "%b %Y", "%Y"),
    *("%Y%m%d", "%Y%m%d%H%M", "%Y%m%d%H%M%S"),
)
# A text may fit several of these orders, so the whole column has to settle on one.
DAY_FIRST = ("%d %m %Y", "%d %m %y", "%d%m%Y", "%d%m%y")
MONTH_FIRST = ("%m %d %Y", "%m %d %y", "%m%d%Y", "%m%d%y")
YEAR_FIRST = ("%y %m %d", "%y%m%d")
YEAR_AND_MONTH = ("%Y%m",)
ORDERS = (DAY_FIRST, MONTH_FIRST, YEAR_FIRST, YEAR_AND_MONTH)

# Digits are a year only in this range. It is a judgement: wider, and counts would pass for years.
PLAUSIBLE_YEARS = range(1500, 2200)
# A year of two digits is at most this far ahead. It is a judgement that trades planned dates
# against those of a century ago.
_YEARS_AHEAD = 10

_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {
    name[:length]: number
    for number, name in enumerate(_MONTHS.split(), 1)
    for length in range(3, len(name) + 1)
}
_FILLER = re.compile(
    r"(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?|st|nd|rd|th|of|at|on|t"
)
# These are the hours ahead of UTC of the zones in RFC 5322, and of other common ones.
_ZONE_HOURS = {
    **{"Z": 0, "UT": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2},
    **{"EET": 2, "EEST": 3, "MSK": 3, "HKT": 8, "SGT": 8, "JST": 9, "KST": 9, "AEST": 10},
    **{"AEDT": 11, "NZST": 12, "NZDT": 13, "HST": -10, "AKST": -9, "AKDT": -8, "PST": -8},
    **{"PDT": -7, "MST": -7, "MDT": -6, "CST": -6, "CDT": -5, "EST": -5, "EDT": -4},
}
_TIME = re.compile(
    r"(?<!\d)(?P<hour>\d\d?)(?=[:h]\d| ?[ap]\.?m\b)"
    r"(?:[:h](?P<minute>\d\d?)(?::(?P<second>\d\d?(?:[.,]\d+)?))?+)?+(?! \d\d?:)"
    r" ?(?:(?P<half>[ap])\.?m\b\.?)?",
    re.IGNORECASE,
)
# As in ISO 8601 and in JavaScript's GMT+0900, a plus is ahead of UTC.
_OFFSET = re.compile(r"(?:^| |GMT|UTC?)([-+\u2212])(\d\d?):?([0-5]\d)?(?![\d:])")
# JavaScript and Java put the name of the zone in brackets, after its offset.
_BRACKETED = re.compile(r"(?<=\S) ?(\(.*\)|\[.*\])$")
_FIELD = re.compile(r"\d+|[^\W\d_年月日]+")


class Parts(NamedTuple):
    """The text of a date, taken apart.

    Attributes:
        day: The numbers and the month's name, with a space between each two.
        time: How far the moment is from the start of that day in UTC.
        unknown_zone: The name of a zone that was taken for UTC, or "".
    """

    day: str
    time: timedelta
    unknown_zone: str = ""


def take_apart(text: str) -> Parts:
    """Part the day from the time and the zone, and drop the weekday and the punctuation.

    >>> parts = take_apart("Mon Mar 04 2024 10:00:00 GMT+0900 (Japan Standard Time)")
    >>> parts.day, str(parts.time)
    ('mar 04 2024', '1:00:00')
    """
    before, after, time = "", _BRACKETED.sub("", " ".join(text.split())), timedelta()
    if (clock := _TIME.search(after)) and (time_of_day := _time_of_day(clock)) is not None:
        before, after, time = after[: clock.start()], after[clock.end() :], time_of_day
    hours: float | None = None
    if offset := _OFFSET.search(after):
        hours = (int(offset[2]) + int(offset[3] or 0) / 60) * (1 if offset[1] == "+" else -1)
        after = f"{after[: offset.start()]} {after[offset.end() :]}"
    fields, unknown_zone = [], ""
    for field in _FIELD.findall(f"{before} {after}"):
        word = field.lower()
        if field.upper() in _ZONE_HOURS:
            hours = _ZONE_HOURS[field.upper()] if hours is None else hours
        elif _FILLER.fullmatch(word):
            continue
        elif clock and re.fullmatch("[A-Z]{2,5}", field) and word not in _MONTH_NUMBERS:
            unknown_zone = field if hours is None else ""
        else:
            fields.append(word)
    return Parts(" ".join(fields), time - timedelta(hours=hours or 0), unknown_zone)


def _time_of_day(clock: re.Match[str]) -> timedelta | None:
    hour, minute = int(clock["hour"]), int(clock["minute"] or 0)
    second = float((clock["second"] or "0").replace(",", "."))
    if clock["half"] and hour <= 12:
        hour = hour % 12 + (12 if clock["half"] in "pP" else 0)
    if hour > 24 or minute > 59 or second >= 61:
        return None
    return timedelta(hours=hour, minutes=minute, seconds=second)


class Fit(NamedTuple):
    """A pattern that fits a day, and the time from 1970 to that day under it."""

    pattern: str
    since_1970: timedelta


def fit(day: str, patterns: Sequence[str]) -> Fit | None:
    """The first of the patterns under which the day of some `Parts` is in the calendar."""
    # A spreadsheet drops the zero that a run of digits begins with.
    day = f"0{day}" if day.isdigit() and len(day) in (5, 7) else day
    for pattern in patterns:
        if not (match := _expression(pattern).fullmatch(day)):
            continue
        fields = match.groupdict()
        year = int(fields["Y"]) if "Y" in fields else full_year(int(fields["y"]))
        month = _MONTH_NUMBERS.get(fields["b"], 0) if "b" in fields else int(fields.get("m", 1))
        hour, minute, second = (int(fields.get(name, 0)) for name in "HMS")
        if (" " in pattern or year in PLAUSIBLE_YEARS) and hour < 24 and max(minute, second) < 60:
            try:
                days = date(year, month, int(fields.get("d", 1))) - date(1970, 1, 1)
            except ValueError:
                continue
            return Fit(pattern, days + timedelta(hours=hour, minutes=minute, seconds=second))
    return None


def full_year(two_digits: int) -> int:
    """The latest year that ends in these digits and is not far ahead."""
    latest = date.today().year + _YEARS_AHEAD
    return latest - (latest - two_digits) % 100


def order_of(pattern: str) -> Sequence[str] | None:
    """The order that a user's pattern belongs to, whatever its separators, if it is listed."""
    listed = re.sub(r"[^%\w]+", " ", pattern).strip()
    return next((order for order in ORDERS if listed in order), None)


@cache
def _expression(pattern: str) -> re.Pattern[str]:
    # A day or a month may lack its leading zero only where separators show where it ends.
    short = r"\d\d?" if " " in pattern else r"\d\d"
    forms = {"Y": r"\d{4}", "y": r"\d\d", "b": "[a-z]+"}
    return re.compile(
        re.sub("%(.)", lambda code: f"(?P<{code[1]}>{forms.get(code[1], short)})", pattern)
    )
