"""Dates in the spellings that files have."""

from datetime import UTC, date, datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qlp import QlpError
from qlp.io.dates import to_times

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
    ],
)
def test_a_moment(cell):
    assert seconds(cell) == [MOMENT]


@pytest.mark.parametrize(
    "cell",
    [
        *("2021-03-14", "2021/3/14", "20210314", 20210314, "14 March 2021", "March 14th, 2021"),
        *("14-Mar-2021", "14-Mar-21", "03-14-2021", "14. 3. 2021", date(2021, 3, 14)),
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
        (["21-03-14"], "year may be first or last"),
        (["2021-03-14", ""], "1: no date"),
        ([pd.NaT], "no date"),
        (["14 March"], "no year"),
        (["2021-02-30"], "no date"),
        (["TP53"], "no date"),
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
