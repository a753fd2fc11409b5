"""Seasonal data: the test, the pattern, and estimators that read through it."""

import numpy as np
import pandas as pd
import pytest

from macrolens.models.data.holes import filled
from macrolens.models.data.seasons import Pattern, are_seasonal
from macrolens.models.nowcast import quarters
from macrolens.models.nowcast.future import Condition
from macrolens.models.nowcast.joint import joint_future
from macrolens.models.nowcast.seasonal import SeasonallyAdjusted, seasonal_series
from tests.nowcast.economy import ESTIMATORS, LAGS, TARGETS, altered, as_of, economy


def with_seasons(frame):
    per_year = 12 if frame.index.freqstr == "M" else 4
    wave = np.cos(2 * np.pi * frame.index.asi8 / per_year + 1)
    for name, size in {"prices": 0.01, "gdp": 0.05, "output": 0.08}.items():
        if name in frame:
            frame[name] *= np.exp(size * wave)
    if "jobless" in frame:
        frame["jobless"] += 0.6 * wave
    return frame


def test_only_the_seasonal_series_are_found_even_with_a_pandemic_in_them():
    information = altered(as_of("2021-05"), with_seasons)
    information.levels["M"].loc["2020-04":"2020-06", ["output", "noise"]] *= 0.3
    assert set(seasonal_series(information)) == {"prices", "gdp", "output", "jobless"}
    assert seasonal_series(as_of("2021-05")) == []
    steady = np.column_stack([np.full(60, 3.0), 1.01 ** np.arange(60), np.full(60, np.nan)])
    assert not are_seasonal(steady, 0, 4).any()


def test_one_outlier_does_not_come_back_a_year_later():
    season, periods = np.array([-3.0, 1.0, 0.0, 2.0]), np.arange(202, 262)
    changes = 0.5 + season[periods % 4] + np.random.default_rng(0).normal(0, 0.2, 60)
    changes[-4:-2] += [-15, 13]
    found = Pattern.fit(changes, 202, 4).changes(np.arange(264, 268))
    np.testing.assert_allclose(found, season, atol=0.3)


@pytest.mark.parametrize("month", ["2019-01", "2019-11", "2020-06"])
@pytest.mark.parametrize("name", ["bvar", "bridge", "trend_gap", "ridge"])
def test_forecasts_are_the_clean_ones_with_the_seasons_and_their_weights_are_exact(name, month):
    seasonal = altered(economy(), with_seasons)
    then, now = (seasonal.cut_back(pd.Period(each), LAGS) for each in ("2018-01", month))
    fitted = SeasonallyAdjusted(ESTIMATORS[name]()).fit(then, TARGETS, 5)
    clean = ESTIMATORS[name]().fit(as_of("2018-01"), TARGETS, 5).forecast(as_of(month))
    paths, draws = fitted.forecast(now), fitted.weight_draws(now, 2)
    assert paths.keys() == clean.keys()
    for target, path in paths.items():
        quantity = TARGETS[target]
        pd.testing.assert_series_equal(path.history, quarters.history(now, quantity))
        np.testing.assert_allclose(path.weights @ path.history, path.forecast, atol=1e-9)
        assert target not in draws or draws[target].shape[1:] == path.weights.shape
        truth, plain = (quarters.quarter_windows(it, quantity)[0] for it in (seasonal, economy()))
        expected = (clean[target].forecast + truth - plain).dropna()
        assert (path.forecast - expected).abs().max() < 0.15 * (truth - plain).abs().max()


def test_a_scenario_is_stated_and_answered_in_the_published_units():
    now = altered(as_of("2019-11"), with_seasons)
    fitted = SeasonallyAdjusted(ESTIMATORS["bvar"]()).fit(now, TARGETS, 4)
    future, path = joint_future(fitted, now), fitted.forecast(now)["inflation"].forecast
    levels = future.levels("jobless")
    np.testing.assert_allclose(levels["2019-01":"2019-09"], now.series("jobless")["2019-01":])
    np.testing.assert_allclose(future.figures(TARGETS["inflation"])[path.index], path, atol=0.02)
    month = pd.Period("2020-03")
    assert future.given([Condition("jobless", month, levels[month])]).distance < 1e-12


def test_a_hole_in_a_seasonal_series_is_filled_with_its_season():
    whole = altered(economy(), with_seasons).levels["Q"]
    holed = whole.copy()
    holed.loc["2023Q1":"2023Q2"] = np.nan
    np.testing.assert_allclose(filled(holed, 3), whole, rtol=0.012)
