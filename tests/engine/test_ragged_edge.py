"""Lags that follow the data, and today's forecast under lags that the data have outdated."""

import numpy as np
import pandas as pd
import pytest

from tests.engine.economy import assert_exact, changed_by, economy, plan_of, run, scrambled

LEVELS = economy(periods=90)  # to 2002Q2
LIVE = {"live": {"first_origin": "2000Q1", "refit": 4, "live_from": "2002Q1"}}
LEVEL = {"transform": "percent_change", "over": "cumulated", "report": "level"}


def ending(lags):
    return pd.DataFrame({k: it[: len(it) - lags.get(k, 0)] for k, it in LEVELS.items()})


def study(target=(), **data):
    return {
        "data": {"dataset": "economy"} | data,
        "targets": {"prices": {"series": "prices"} | dict(target)},
        "horizons": [2],
        "windows": LIVE,
        "models": {"rw": None, "ar": None, "ols": None},
        "explain": {"models": []},
    }


def newest(tables):
    rows = tables["forecasts"].query("model in ('rw', 'ar', 'ols')")
    return rows[rows["origin"] == rows["origin"].max()].set_index(["model", "period"])["forecast"]


@pytest.mark.parametrize("seed", range(4))
def test_lags_read_off_the_edge_use_every_newest_value_and_no_later_one(seed):
    random = np.random.default_rng(seed)
    indicator = str(random.choice(LEVELS.columns[1:]))
    lags = {"prices": seed, indicator: int(random.integers(1, 4))}
    levels, settings = ending(lags), study(lag="auto")
    clean = run(levels, **settings)
    growth = 100 * np.log(levels["prices"].dropna()).diff()
    assert newest(clean)["rw", "2002Q4"] == pytest.approx(growth.iloc[-1])
    assert changed_by("2001Q1", clean, run(scrambled(levels, "2001Q1", lags), **settings)) == []


def test_a_target_that_is_ahead_of_its_indicators_sets_the_origin():
    levels = ending(dict.fromkeys(["output", "jobless", "oil", "rate"], 1))
    growth = 100 * np.log(levels["prices"]).diff().iloc[-1]
    for data in ({"lag": "auto"}, {}):
        assert newest(run(levels, **study(**data)))["rw", "2002Q4"] == pytest.approx(growth)


def test_an_earlier_end_keeps_the_lags_of_the_whole_table():
    panels = plan_of(ending({"oil": 2}), **study(lag="auto", end="2001Q1")).panels
    assert str(panels.index[panels.last_origin]) == "2001Q1"
    assert panels.lags_at(panels.last_origin)["oil"] == 2


@pytest.mark.parametrize("target", [{}, LEVEL])
def test_stated_lags_hold_in_the_backtest_and_hide_nothing_from_today_s_forecast(target):
    lags = {"prices": 1, "oil": 2}
    stated = run(LEVELS, **study(target, lags=lags))
    assert_exact(stated["forecasts"], stated["weights"])
    pd.testing.assert_series_equal(newest(stated), newest(run(LEVELS, **study(target))))
    assert changed_by("2002Q1", stated, run(ending(lags), **study(target, lags=lags))) == []
    assert plan_of(LEVELS, **study(lags=lags)).panels.early == ["prices", "oil"]
    assert plan_of(ending(lags), **study(lags=lags)).panels.early == []


def test_stated_lags_hold_to_the_last_in_a_study_of_the_past():
    past = study(lags={"prices": 1}, end="2002Q1")
    assert plan_of(LEVELS, **past).panels.held_back() == {"prices": "2002Q1"}
    unlive = study(lags={"prices": 1}) | {"windows": {"w": {"first_origin": "2000Q1"}}}
    assert plan_of(LEVELS, **unlive).panels.held_back() == {"prices": "2002Q2"}
