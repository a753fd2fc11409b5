"""`macrolens new` on series that are not what they seem, and on data that move on."""

import numpy as np
import pandas as pd
import pytest

from macrolens.models.errors import InputError
from macrolens.tasks.quickstart.behaviour import behaviour_of
from macrolens.tasks.store.intake import take_in
from macrolens.tasks.store.placement import Item
from tests.analyst.own_data import data_of, draft_of, imported, outlook, saved
from tests.analyst.test_new_outlook import assert_sound, newest
from tests.engine.economy import run

MONTHS = pd.period_range("2012-01", "2024-12", freq="M")
SUMMER = np.exp(-0.7 * np.cos(2 * np.pi * (MONTHS.month - 1) / 12))


def growing(seed=0, pace=0.005):
    steps = np.random.default_rng(seed).normal(pace, 0.003, len(MONTHS))
    return pd.Series(400 * np.exp(steps.cumsum()), MONTHS)


def known(values, zeros=None):
    """A table to October 2023."""
    table = pd.DataFrame({"visits": values, "orders": growing(9)})[:"2023-10"].copy()
    if zeros:
        table.loc[zeros, "visits"] = 0
    return table


@pytest.mark.parametrize("seed", range(5))
def test_growth_shows_through_any_season(seed):
    random, flow = np.random.default_rng(seed), growing(seed)
    to_date = flow.groupby((MONTHS - seed).year).cumsum()
    for values in (to_date, flow * np.exp(random.normal(0, 0.8, 12))[MONTHS.month - 1]):
        for each in (values, values.groupby(MONTHS.asfreq("Q")).mean()):
            assert behaviour_of(each.rename("x")).name == "GROWS"


@pytest.mark.parametrize(
    ("name", "floor"),
    [
        *((name, None) for name in ("inflation_yoy", "CPI", "hicp y/y", "gdp", "x", "policy_rate")),
        *((name, None) for name in ("unemployment gap", "change in unemployment", "prices")),
        *((name, 0) for name in ("UNRATE", "Unemployment rate, %")),
    ],
)
def test_a_rate_is_one_whatever_its_name_and_only_unemployment_has_a_floor(name, floor, tmp_path):
    noise = np.random.default_rng(0).normal(0, 0.05, len(MONTHS))
    rate = pd.Series(2.5 + 1.8 * np.sin(np.arange(len(MONTHS)) / 11) + noise, MONTHS, name=name)
    study = draft_of([saved(rate.to_frame(), tmp_path / "a.csv")], [name], "Q", horizons=[1])[1]
    [target] = study["targets"].values()
    assert (target["transform"], target.get("floor")) == ("change", floor)


@pytest.mark.parametrize(
    ("name", "grows"),
    [("inflation", False), ("trade_balance", False), ("spread, bp", False), ("orders", True)],
)
def test_a_large_positive_series_that_can_turn_negative_has_no_growth_rate(name, grows):
    values = pd.Series(150 + 120 * np.sin(np.arange(len(MONTHS)) / 11), MONTHS, name=name)
    assert behaviour_of(values).has_growth == grows
    assert behaviour_of(growing().rename("central bank balance sheet")).has_growth


def test_an_outlook_passes_over_a_stoppage_and_its_outturns_keep_it(tmp_path):
    truth = growing() * SUMMER
    table = known(truth, slice("2020-04", "2020-08"))
    paths = [saved(table, tmp_path / "a.csv")]
    workspace, _ = imported(tmp_path / "space", paths, ["visits"], frequency="Q", horizons=[1, 4])
    tables, caveats = outlook(workspace, "explain.models=[]", "windows.expanding.refit=99")
    assert_sound(tables)
    assert "visits is zero in 2020-04" in caveats
    growth = 100 * truth.groupby(MONTHS.asfreq("Q")).mean().pct_change(4)
    for period, forecast in newest(tables, "year_on_year")["visits"].items():
        assert forecast == pytest.approx(growth[period], abs=3)
    published = tables["published"].set_index(["measure", "period"])["value"]
    years = table["visits"].groupby(table.index.year).sum()
    assert published["year_on_year", "2020Q3"] == pytest.approx(
        100 * (truth["2020-09"] / truth["2019-07":"2019-09"].sum() - 1)
    )
    assert published["year", "2022"] == pytest.approx(100 * (years[2022] / years[2021] - 1))
    assert published["year", "2020"] == pytest.approx(100 * (years[2020] / years[2019] - 1))
    assert ("quarter", "2020Q2") not in published

    table.loc["2023-08", "visits"] = 0  # too recent to have passed
    take_in(workspace, Item(saved(table, paths[0]), "a"))
    with pytest.raises(InputError, match="no growth rate"):
        data_of(workspace)


def test_a_monthly_study_passes_over_a_stoppage(tmp_path):
    truth = growing() * SUMMER
    paths = [saved(known(truth, slice("2020-04", "2020-08")), tmp_path / "a.csv")]
    table, study, _ = draft_of(paths, ["visits"], horizons=[1, 6])
    tables = run(table.panel("M"), **study | {"models": {"ar": None}, "explain": {"models": []}})
    rows = tables["forecasts"].query("model == 'ar' and origin == '2023-10'")
    np.testing.assert_allclose(rows["forecast"], truth[rows["period"]], rtol=0.03)
    assert tables["outturns"].query("period == '2020-05'")["actual"].eq(0).all()


def test_zeros_that_come_with_the_season_are_no_stoppage(tmp_path):
    table = known((growing() * SUMMER).where(MONTHS.month != 2, 0))
    study = draft_of([saved(table, tmp_path / "a.csv")], ["visits"], "Q")[1]
    assert study["targets"]["visits"]["transform"] == "change"


def test_the_example_s_series_stays_in_every_later_fit(tmp_path):
    table = known(growing())
    study = draft_of([saved(table, tmp_path / "a.csv")], ["visits"], "Q")[1]
    [condition] = study["scenarios"]["example"]["conditions"]
    assert study["models"]["bvar"]["include"] == [condition["series"]]
