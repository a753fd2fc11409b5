import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from macrolens import read_panel
from macrolens.models.data.frequency import convert, convert_spliced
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


def months_of(days):
    return convert(on_days(pd.DatetimeIndex(days)), "M")["x"].dropna().index.month.tolist()


@pytest.mark.parametrize(
    ("first", "last", "step", "closed", "months"),
    [
        ("2020-03-30", "2020-05-29", "B", [], [4, 5]),
        ("2020-01-15", "2020-02-29", "W-WED", [], [2]),
        ("2020-01-07", "2020-02-25", "W-TUE", [], [1, 2]),
        ("2019-01-04", "2019-02-28", "B", [], [1, 2]),  # Tokyo opens on the fourth
        ("2024-02-01", "2024-03-28", "B", [], [2, 3]),  # Good Friday
        ("2021-04-01", "2021-05-28", "B", [], [4, 5]),  # Memorial Day
        ("2021-11-01", "2021-12-30", "B", [], [11, 12]),
        ("2021-11-01", "2021-12-30", "D", [], [11]),
        ("2020-01-03", "2020-03-20", "2W-FRI", [], [1, 2]),
        ("2020-01-10", "2020-03-20", "2W-FRI", [], [1, 2, 3]),
        ("2020-01-01", "2020-04-30", "B", ["2020-02-05", "2020-03-08"], [1, 3, 4]),
    ],
)
def test_a_month_counts_if_the_days_cover_it(first, last, step, closed, months):
    days = pd.date_range(first, last, freq=step)
    assert months_of(days.difference(pd.date_range(*closed)) if closed else days) == months


def test_a_holiday_is_due_in_a_series_that_has_had_it():
    assert months_of(pd.bdate_range("2020-12-01", "2021-12-30"))[-1] == 11


def test_a_week_from_sunday_to_thursday_ends_on_thursday():
    days = pd.bdate_range("2024-10-01", "2024-11-30", freq="C", weekmask="Sun Mon Tue Wed Thu")
    assert months_of(days) == [10, 11]


@pytest.mark.parametrize("steps", [("MS", "B"), ("B", "W-WED"), ("W-WED", "B"), ("B", "MS")])
def test_days_that_change_their_spacing_lose_no_month(steps):
    early = pd.date_range("2020-01-01", "2020-06-30", freq=steps[0])
    late = pd.date_range("2020-07-01", "2020-12-31", freq=steps[1])
    assert months_of(early.append(late)) == list(range(1, 13))


def test_a_series_that_was_quarterly_before_it_was_monthly_keeps_its_quarters():
    months = frame([NAN, 1, NAN, NAN, 2, NAN, NAN, 3, NAN, NAN, 4, NAN, 5, 6, 7, 8], "2020-01")
    np.testing.assert_array_equal(convert_spliced(months, "Q")["x"], [1, 2, 3, 4, 6, NAN])
    np.testing.assert_array_equal(convert_spliced(months, "Y")["x"], [2.5, NAN])
    late_start = frame([NAN, NAN, 1, 2, 3, 4], "2020-01")
    np.testing.assert_array_equal(convert_spliced(late_start, "Q")["x"], [NAN, 3])


def test_read_panel_names_a_part_period_that_it_leaves_out(tmp_path):
    days = pd.bdate_range("2020-03-30", "2020-06-30", name="date")
    pd.DataFrame({"oil": 2.5}, days).to_csv(tmp_path / "a.csv")
    panel = read_panel(tmp_path / "a.csv", frequency="Q")
    assert panel["oil"].dropna().to_dict() == {pd.Period("2020Q2"): 2.5}
    assert "oil 2020Q1" in panel.attrs["notes"][0]
