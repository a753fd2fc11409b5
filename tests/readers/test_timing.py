"""No value is stored under a date on which it cannot have been known."""

import numpy as np
import pandas as pd
import pytest

from macrolens import read_panel
from macrolens.tasks.readers.future import known_in
from macrolens.tasks.store.dataset import load
from macrolens.tasks.store.intake import take_in
from macrolens.tasks.store.placement import Item, this_month
from tests.readers.files import workbook

MONTHS = pd.period_range("2012-01", "2021-12", freq="M", name="date")


def last_periods(parsed):
    return parsed.observations.groupby("series")["period"].max().to_dict()


@pytest.mark.parametrize(
    "text",
    [
        "date,a\n2020Q1,1\n2020Q2,2\n2020Q3,3\n2020Q4,4\n",
        "observation_date,A\n2020-01-01,1\n2020-04-01,2\n2020-07-01,3\n",
        "FREQ,ITEM,TIME_PERIOD,OBS_VALUE\nQ,a,2020-Q1,1\nQ,a,2020-Q2,2\nQ,a,2021-Q1,3\n",
    ],
)
def test_the_future_is_cut_in_any_layout(read, text):
    assert known_in(read(text), "2020-08").observations["value"].tolist() == [1, 2]


def test_a_month_may_be_published_within_itself_and_a_quarter_may_not(read):
    parsed = read("series,date,value\ngdp,2020Q2,1\ngdp,2020Q3,2\nmood,2020-08,3\nmood,2020-09,4\n")
    under_way = known_in(parsed, "2020-09", dated=False)
    assert last_periods(under_way) == {"gdp": "2020Q2", "mood": "2020-09"}
    assert last_periods(known_in(parsed, "2020-09"))["gdp"] == "2020Q3"


def test_assumptions_can_be_read_as_a_frame(save):
    assert read_panel(save("year,oil\n2098,70\n2099,75\n"))["oil"].tolist() == [70, 75]


def test_projections_are_never_stored_whatever_the_vintage(workspace, save):
    today = pd.Period(this_month())
    months = pd.period_range(today - 30, today + 24, name="date")
    file = save(pd.DataFrame({"cpi": 100 + np.arange(55) / 4}, months).to_csv())
    for vintage, cause in ((today + 30, "lies in the future"), (today - 40, "No period had ended")):
        assert cause in take_in(workspace, Item(file, vintage=str(vintage))).message
    take_in(workspace, Item(file, "now"))
    take_in(workspace, Item(file, "then", str(today - 9)))
    assert load(workspace, "now").panel().index[-1] == today - 1
    assert load(workspace, "then").panel().index[-1] == today - 10


@pytest.mark.parametrize("label", ["{0}-{2}", "{0}/{1}", "FY{0}-{2}", "{0}年度"])
def test_a_fiscal_year_is_known_once_it_has_ended(read, label):
    rows = (
        f"{label.format(year, year + 1, year - 1999)},{year % 7}\n" for year in range(2019, 2024)
    )
    parsed = read("year,debt\n" + "".join(rows))
    for vintage, last in (("2024-02", 2022), ("2024-08", 2023)):
        rows = known_in(parsed, vintage).observations
        assert rows[["period", "value"]].iloc[-1].tolist() == [str(last + 1), last % 7]


def test_a_study_meets_a_fiscal_year_beside_the_calendar_year_of_its_end(workspace, save):
    book = workbook(
        Budget=[["year", "debt"], ["2018-19", 50], ["2019-20", 51], ["2020-21", 70]],
        Treasury=[["year", "tax"], ["FY2019", 10], ["FY2020", 11], ["FY2021", 12]],
        Accounts=[["year", "gdp"], [2019, 100], [2020, 90], [2021, 95]],
    )
    take_in(workspace, Item(file := save(book, "own.xlsx")))
    for panel in (load(workspace, "own", frequency="Y").panel(), read_panel(file)):
        assert panel.loc["2020"].to_dict() == {"debt": 51, "tax": 11, "gdp": 90}


@pytest.mark.parametrize(("own", "rows"), ["QM", "YM", "YQ", "QD"])
@pytest.mark.parametrize("seed", range(3))
def test_a_value_that_is_repeated_over_its_period_is_read_once(read, own, rows, seed):
    rng = np.random.default_rng(seed)
    periods = pd.period_range("2012", periods=rng.integers(8, 14), freq=own)
    clean = pd.Series(rng.normal(100, 5, len(periods)).round(3), periods)
    # The table starts within a period, and is filled down past the last value.
    index = pd.period_range("2012", (periods[-1] + 1).asfreq(rows, "S"), freq=rows, name="date")
    repeated = clean.reindex(index.asfreq(own)).ffill().set_axis(index)[seed:]
    parsed = read(
        repeated.to_csv(header=["gdp"], index_label=["date", "observation_date"][seed % 2])
    )
    assert parsed.observations["period"].tolist() == periods.astype(str).tolist()
    assert parsed.observations["value"].tolist() == clean.tolist()
    assert parsed.corrections


def test_a_quarter_filled_down_from_its_last_month_and_one_that_stands_still(read):
    quarters = pd.period_range("2012Q1", "2021Q4", freq="Q")
    rate = pd.Series([5, 5.1, 5.1, 5.3, 5.2] * 7 + [5.4, 5.5, 5.6, 5.7, 5.7], quarters)
    table = pd.DataFrame(
        {
            "filled": rate.set_axis(quarters.asfreq("M")).reindex(MONTHS).ffill(),
            "repeated": rate[MONTHS.asfreq("Q")].to_numpy(),
        }
    )
    for _, rows in read(table.to_csv()).observations.groupby("series"):
        assert rows.set_index("period")["value"].to_dict() == rate.rename(str).to_dict()


def test_a_rate_or_a_price_that_merely_stands_still_keeps_its_months(read):
    def stepping(months):
        return 1 + np.cumsum(MONTHS.isin(pd.PeriodIndex(months, freq="M"))) / 4

    table = pd.DataFrame(
        {
            "policy": stepping(["2012-04", "2012-07", "2012-10", "2013-01", "2013-04"]),
            "meetings": stepping(MONTHS[np.random.default_rng(0).random(120) < 0.3]),
            "stamp": stepping(["2013-01", "2014-01", "2016-01", "2019-01", "2021-01"]),
            "tariff": stepping(MONTHS[MONTHS.month.isin([1, 7])]),
            "peg": 7.46,
        },
        MONTHS,
    )
    assert set(read(table.to_csv()).observations["frequency"]) == {"M"}


def test_an_assumed_path_keeps_its_steps(read):
    path = pd.DataFrame({"rate": 1 + np.arange(120) // 3 / 4}, MONTHS)
    assert len(read(path.to_csv(), projections=True).observations) == 120
