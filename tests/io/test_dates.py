"""Dates in the spellings that files have."""

from datetime import UTC, date, datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qlp import QlpError
from qlp.io import date_patterns, dates
from qlp.io.dates import to_times
from tests.io.random_tables import advice
from tests.io.readback import notes, warnings

MOMENT = datetime(2021, 3, 14, 15, 9, 26, tzinfo=UTC).timestamp()
MIDNIGHT = datetime(2021, 3, 14, tzinfo=UTC).timestamp()


def seconds(*cells, pattern=None):
    def fault(place, problem):
        return QlpError(f"{place}: {problem}")

    times, calendar = to_times(cells, fault, pattern, "seen")
    assert calendar
    return np.round(times * 86400).tolist()


@pytest.mark.parametrize(
    "cell",
    [
        *("1615734566", "1615734566000", 1615734566.0, 1615734566 * 10**6, 1615734566 * 10**9),
        *("2021-03-14 15:09:26", "2021-03-14T16:09:26+01:00", "2021-03-14T15:09:26Z"),
        *("14/03/2021 15:09:26", "3/14/21 3:09:26 PM", "14.03.2021 15:09:26", "20210314150926"),
        *("Sun, 14 Mar 2021 07:09:26 -0800 (PST)", "Sun Mar 14 10:09:26 EST 2021"),
        *(datetime(2021, 3, 14, 15, 9, 26), np.datetime64("2021-03-14T15:09:26.000000000")),
        pd.Timestamp("2021-03-15 00:09:26+09:00"),
        *("Mon Mar 15 2021 00:09:26 GMT+0900 (Japan Standard Time)", "14/03/2021 10:09:26 UTC-5"),
        *("Sun Mar 14 07:09:26 2021 -0800", "14/Mar/2021:20:39:26 +0530", "14MAR2021:15:09:26"),
        *("2021-03-14 15:09:26 +0000 UTC", "2021-03-14T16:09:26+01:00[Europe/Paris]"),
        *("Sunday, March 14th, 2021 at 3:09:26 p.m.", "15:09:26 14-03-2021", "20210314T150926Z"),
        *("3/14/2021, 3:09:26\u202fPM", "2021:03:14 15:09:26", "14032021 15:09:26", "44269.631551"),
    ],
)
def test_a_moment(cell):
    assert seconds(cell) == [MOMENT]


@pytest.mark.parametrize(
    "cell",
    [
        *("2021-03-14", "2021/3/14", "20210314", 20210314, "14 March 2021", "March 14th, 2021"),
        *("14-Mar-2021", "14-Mar-21", "03-14-2021", "14. 3. 2021", date(2021, 3, 14)),
        *(
            "14032021",
            "03142021",
            3142021,
            "2021年3月14日",
            "Mar 14 2021 12 AM",
            44269,
            "2021-Mar-14",
        ),
    ],
)
def test_a_day(cell):
    assert seconds(cell) == [MIDNIGHT]


def test_years_and_months_stand_for_their_first_day():
    assert seconds("1969", 2014, "2014-02", "Feb 2014") == seconds(
        "1969-01-01", "2014-01-01", "2014-02-01", "2014-02-01"
    )
    assert seconds(201312, 201401) == seconds("2013-12-01", "2014-01-01")
    assert seconds(2020.5) == seconds("2020-07-02")


def test_other_numbers_stay_as_they_are():
    times, calendar = to_times(["0", "2,5", 1999], lambda *_: QlpError())
    assert (times.tolist(), calendar) == ([0, 2.5, 1999], False)


def test_one_telling_date_settles_the_order_of_the_others():
    assert seconds("02/03/2021", "13/03/2021", "2021/3/2")[::2] == seconds("2021-03-02") * 2
    assert seconds("02/03/2021", "03/13/2021")[:1] == seconds("2021-02-03")
    assert seconds("02/03/2021", pattern="%d/%m/%Y") == seconds("2021-03-02")


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["01/01/2021", "02/03/2021"], r"1: .*2020-12-31.*seen:%d/%m/%Y.*seen:%m/%d/%Y"),
        (["13/01/2021", "01/13/2021"], "two orders"),
        (["21-03-14"], "year is first or last.*%d-%m-%y.*%y-%m-%d"),
        (["2021-03-14", ""], "1: no date"),
        ([pd.NaT], "no date"),
        (["14 March"], "no year"),
        (["2021-02-30"], "no date"),
        (["TP53"], "no date"),
        (["2021-03-14 25:61"], "no date"),
        (["01022021", "03042021"], "seen:%d%m%Y.*seen:%m%d%Y"),
        (["211128", "220103"], "seen:%d%m%y.*seen:%y%m%d"),
        (["inf"], "no date"),
        (["7", "2021-03-14"], "0: the number '7' among dates"),
    ],
)
def test_what_is_no_sure_date_is_refused(cells, message):
    with pytest.raises(QlpError, match=message):
        seconds(*cells)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    st.lists(st.integers(0, 2 * 10**9), max_size=5),
    st.sampled_from(["%d/%m/%Y %H:%M:%S", "%m/%d/%Y %I:%M:%S %p", "%b %d %Y %X", "%Y.%m.%d %X"]),
)
def test_written_dates_are_read_back(stamps, pattern):
    stamps = [*stamps, MOMENT]
    cells = [(datetime(1970, 1, 1) + timedelta(seconds=s)).strftime(pattern) for s in stamps]
    assert seconds(*cells) == seconds(*cells, pattern=pattern) == stamps


@pytest.fixture
def in_2026(monkeypatch):
    monkeypatch.setattr(dates, "_tomorrow", lambda: (date(2026, 6, 1) - date(1970, 1, 1)).days)


def dated_file(cells, heading="seen"):
    return f"u\tv\t{heading}\n" + "".join(f"a{i}\ta{i + 1}\t{c}\n" for i, c in enumerate(cells))


def test_a_year_first_is_dropped_only_if_it_scatters_dates_into_the_future(in_2026):
    assert seconds("28/11/21", "15/12/21") == seconds("2021-11-28", "2021-12-15")
    for cells in (["21/11/28", "21/12/15"], ["14/03/21", "15/03/21"], ["28/11/21"]):
        with pytest.raises(QlpError, match="year is first or last"):
            seconds(*cells)


def test_a_year_of_months_is_not_taken_for_days():
    months = range(1, 13)
    assert seconds(*(201100 + m for m in months)) == seconds(*(f"2011-{m:02}" for m in months))


def test_years_of_two_digits_do_not_lie_far_ahead():
    right = seconds("1962-03-25", "1999-06-14", "2008-09-30")
    assert seconds("3/25/62", "6/14/99", "9/30/08") == right
    assert seconds("62|25|3", "99|14|6", "08|30|9", pattern="%y|%d|%m") == right


def test_dates_in_the_future_and_unknown_zones_get_a_warning(read):
    network = read(dated_file(["2020-01-01", "2190-01-01", "1 Jan 2020 10:00 IST"]), dates="seen")
    assert "future in 1 row: at line 3, '2190-01-01'" in warnings(network)
    assert "taken as UTC: 'IST'" in warnings(network)
    assert not warnings(read(dated_file([date.today(), "1 Jan 2020 10:00 JST"]), dates="seen"))


def test_serial_numbers_are_days_unless_they_count_something_else(read):
    network = read(dated_file([44269, 44270.5]), dates="seen")
    assert "2021-03-14 to 2021-03-15 12:00:00, as Excel's serial numbers" in notes(network)
    assert not read(dated_file([44269, 44270], "seconds"), dates="seconds").dates.calendar
    assert not read(dated_file([31220, 31240, 31280, 31300]), dates="seen").dates.calendar


LISTED = [*date_patterns.SURE_PATTERNS, *(p for order in date_patterns.ORDERS for p in order)]
# Each way to write a time of day comes with the hours that its zone is ahead of UTC.
CLOCKS = {"": 0, " %H:%M:%S": 0, ", %I:%M:%S %p": 0, " %H:%M:%S GMT+0900": 9, "T%H:%M:%S-05:00": -5}


@pytest.mark.parametrize("listed", LISTED)
@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    st.lists(st.datetimes(datetime(1960, 1, 1), datetime(2025, 12, 31)), min_size=1, max_size=6),
    st.sampled_from("-/. "),
    st.sampled_from(list(CLOCKS)),
)
def test_a_date_in_any_listed_pattern_comes_back_or_is_asked_about(listed, moments, mark, clock):
    has_three_parts = "%d" in listed and "%H" not in listed
    clock = clock if has_three_parts and not (clock[:1] == "T" and "%b" in listed) else ""
    # A year and a month with a point or a space between them would be a number.
    pattern = listed.replace(" ", mark if has_three_parts else "-") + clock
    cells = [moment.strftime(pattern) for moment in moments]
    written = (datetime.strptime(cell, pattern) for cell in cells)
    right = [
        (part.replace(year=moment.year) - datetime(1970, 1, 1)).total_seconds()
        - 3600 * CLOCKS[clock]
        for part, moment in zip(written, moments, strict=True)
    ]
    try:
        readings = [seconds(*cells)]
    except QlpError as error:
        offers = [offer["dates"].removeprefix("seen:") for offer in advice(str(error))]
        readings = [seconds(*cells, pattern=offer) for offer in offers]
        assert len(set(map(tuple, readings))) > 1
    assert right in readings
