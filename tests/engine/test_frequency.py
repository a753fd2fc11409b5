import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from macrolens.models.data.frequency import convert
from macrolens.models.errors import InputError

NAN = np.nan


def frame(values, start="2025-07", freq="M"):
    index = pd.period_range(start, periods=len(values), freq=freq)
    return pd.DataFrame({"x": np.array(values, dtype=float)}, index=index)


def on_days(days):
    return pd.DataFrame({"x": np.arange(len(days), dtype=float)}, index=days.to_period("D"))


@pytest.mark.parametrize(
    ("months", "how", "expected"),
    [
        ([1, 2, 3, 4, 5, 9], "mean", [2, 6]),
        ([1, 2, 3, 4, 5, 9], "sum", [6, 18]),
        ([1, 2, 3, NAN, NAN, 9], "last", [3, 9]),
        ([1, 2, 3, NAN, 5, 9], "mean", [2, 6]),
        ([1, 2, 3, 4, NAN, 8], "sum", [6, 18]),
        ([1, 2, NAN, 4, 5, 9], "mean", [NAN, 6]),
        ([1, 2, NAN, NAN, 5, 9], "mean", [NAN, NAN]),
        ([1, 2, 3, NAN, NAN, 9], "mean", [2, NAN]),
        ([NAN, 2, 3, 4, 5], "mean", [NAN, NAN]),
    ],
)
def test_months_to_quarters(months, how, expected):
    quarters = convert(frame(months), "Q", how)
    assert list(quarters.index.astype(str)) == ["2025Q3", "2025Q4"]
    np.testing.assert_array_equal(quarters["x"], expected)


def test_an_absent_row_is_a_missing_value():
    months = frame([1, 2, 3, 0, 5, 9]).drop(pd.Period("2025-10"))
    assert convert(months, "Q")["x"].tolist() == [2, 6]


def test_quarters_to_years():
    years = convert(frame([1, 2, 3, 6, 7], "2020Q1", "Q"), "Y")
    np.testing.assert_array_equal(years["x"], [3, NAN])


@pytest.mark.parametrize(
    ("last", "step", "months"),
    [
        ("2024-08-30", "B", 2),  # the 31st is a Saturday
        ("2024-08-29", "B", 1),
        ("2024-08-30", "D", 1),
        ("2024-08-28", "W-WED", 2),
        ("2024-08-21", "W-WED", 1),
    ],
)
def test_an_unfinished_month_of_days_or_weeks_is_dropped(last, step, months):
    days = pd.date_range("2024-07-01", last, freq=step)
    result = convert(on_days(days), "M")
    assert len(result) == months
    assert result["x"].iloc[0] == np.arange((days.month == 7).sum()).mean()


def test_each_series_has_its_own_unfinished_month():
    days = on_days(pd.date_range("2024-07-01", "2024-08-31"))
    days["early"] = days["x"].where(days["x"] < 40)
    assert convert(days, "M", "sum").iloc[1].isna().tolist() == [False, True]


@given(
    st.lists(st.floats(-9, 9) | st.just(NAN), min_size=2, max_size=40),
    st.integers(1, 39),
    st.sampled_from("QY"),
    st.sampled_from(["mean", "sum", "last"]),
)
def test_later_months_never_change_a_finished_period(months, cut, frequency, how):
    whole = frame(months, "2020-02")
    known = whole.iloc[:cut]
    early = convert(known, frequency, how)
    early = early[early.index.asfreq("M", "end") <= known.index[-1]]
    pd.testing.assert_frame_equal(early, convert(whole, frequency, how).loc[early.index])


def test_a_higher_frequency_is_refused():
    with pytest.raises(InputError, match="quarterly, and cannot be made monthly"):
        convert(frame([1, 2], "2020Q1", "Q"), "M")
