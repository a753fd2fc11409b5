"""What every estimator promises."""

import json
import pickle
from functools import cache

import numpy as np
import pandas as pd
import pytest

from macrolens.models.data.columns import OWN
from macrolens.models.errors import InputError
from macrolens.models.nowcast.bridge import Bridge
from macrolens.models.nowcast.bvar import BVAR
from macrolens.models.nowcast.quarters import history, published_quarters
from macrolens.models.nowcast.trend_gap import TrendGap
from tests.nowcast.economy import (
    ESTIMATORS,
    LAGS,
    TARGETS,
    altered,
    as_of,
    economy,
    quarterly,
    revised,
)

every = pytest.mark.parametrize("name", ESTIMATORS)


@cache
def fitted(name):
    return ESTIMATORS[name]().fit(as_of("2016-01"), TARGETS, 4)


def check(estimator, information, targets=TARGETS):
    """Each path runs from the first open quarter to the horizon, and its weights are exact."""
    paths = estimator.forecast(information)
    assert set(paths) == {k for k, each in targets.items() if estimator.covers(information, each)}
    for target, path in paths.items():
        published = published_quarters(information, TARGETS[target])[0]
        quarters = pd.period_range(published.index[-1] + 1, information.origin + 4)
        assert path.forecast.index.equals(quarters)
        assert np.isfinite(path.forecast).all()
        past = history(information, TARGETS[target])
        np.testing.assert_allclose(path.weights @ past, path.forecast, rtol=0, atol=1e-9)
    return paths


def assert_close(paths, others, tolerance=1e-8):
    assert paths.keys() == others.keys()
    for target, path in paths.items():
        np.testing.assert_allclose(path.forecast, others[target].forecast, rtol=0, atol=tolerance)


@every
@pytest.mark.parametrize("month", ["2016-01", "2016-02", "2016-03", "2019-10"])
def test_an_old_fit_has_exact_weights_on_later_and_revised_data(name, month):
    check(fitted(name), as_of(month))
    check(fitted(name), revised(as_of(month)))


@every
def test_a_late_target_gets_a_backcast(name):
    late = as_of("2017-01", lags=LAGS | {"prices": 5, "jobless": 14, "gdp": 6})
    assert all(path.forecast.index[0] <= late.origin for path in check(fitted(name), late).values())


@every
@pytest.mark.parametrize(
    "change",
    [
        lambda frame: frame.drop(columns=["oil", "survey"], errors="ignore"),
        lambda frame: frame["2003":],
        lambda frame: frame.iloc[:-3],
        lambda frame: frame.assign(output=frame["output"][:"2012"]) if "oil" in frame else frame,
    ],
    ids=["series dropped", "starts later", "newest withdrawn", "discontinued"],
)
def test_a_vintage_may_lack_what_the_fit_had(name, change):
    check(fitted(name), altered(as_of("2016-02"), change))


@every
def test_a_target_that_a_vintage_lacks_is_left_out(name):
    information = altered(as_of("2016-02"), lambda f: f.drop(columns="prices", errors="ignore"))
    check(fitted(name), information, {k: TARGETS[k] for k in ("growth", "unemployment")})


@every
def test_rebasing_and_the_order_of_columns_change_nothing(name):
    def rebase(frame):
        return (frame * [1 if c in ("jobless", "survey") else 7 for c in frame]).iloc[:, ::-1]

    information = as_of("2018-05")
    paths = fitted(name).forecast(information)
    assert_close(paths, fitted(name).forecast(altered(information, rebase)))


@every
def test_a_batch_a_pickle_and_a_forecast_without_weights_agree(name):
    informations = [as_of("2016-02"), revised(as_of("2017-06"))]
    batch = pickle.loads(pickle.dumps(fitted(name))).forecast_many(informations, weights=False)
    for information, paths in zip(informations, batch, strict=True):
        assert_close(paths, fitted(name).forecast(information), 1e-12)
    json.dumps(fitted(name).describe())


@pytest.mark.parametrize(
    "estimator", [BVAR(series=["oil"]), Bridge(series=["output"]), TrendGap(series=["oil"])]
)
def test_only_the_series_used_move_a_forecast(estimator):
    information = as_of("2016-02")
    used = estimator.fit(information, TARGETS, 4).series_used()
    assert "noise" not in used
    unused = altered(information, lambda frame: frame.filter(used))
    assert_close(estimator.forecast(information), estimator.forecast(unused), 0)


@every
def test_quarterly_data_alone_will_do(name):
    estimator = ESTIMATORS[name]().fit(quarterly(as_of("2016-02")), TARGETS, 4)
    information = revised(quarterly(as_of("2017-02")))
    paths = check(estimator, information)
    for target, effects in estimator.effects(information, "series").items():
        assert effects.effect.shape == (len(paths[target].forecast), *effects.value.shape)


@every
@pytest.mark.parametrize("month", ["2003-02", "2005-06"])
def test_the_targets_alone_and_a_short_history_will_do(name, month):
    information = altered(as_of(month), lambda frame: frame.filter(["prices", "jobless", "gdp"]))
    estimator = ESTIMATORS[name]().fit(information, TARGETS, 4)
    for target, path in check(estimator, information).items():
        seen = published_quarters(economy(), TARGETS[target])[0]
        assert (path.forecast - seen.mean()).abs().max() < 5 * seen.std()
    assert estimator.effects(information, "series").keys() == estimator.forecast(information).keys()


@every
def test_it_nowcasts_far_better_than_the_mean(name):
    months = pd.period_range("2016-02", "2024-08", freq="M")[::3]
    whole = economy()
    forecasts = fitted(name).forecast_many([whole.cut_back(month, LAGS) for month in months])
    for target in forecasts[0]:
        actual = published_quarters(whole, TARGETS[target])[0][months.asfreq("Q")]
        nowcasts = [
            paths[target].forecast[q] for paths, q in zip(forecasts, actual.index, strict=True)
        ]
        assert np.sqrt(np.mean((actual - nowcasts) ** 2)) < 0.8 * actual.std()


@every
def test_a_lockdown_has_faded_from_the_forecasts_two_years_on(name):
    def lock_down(frame):
        months = frame.index.asfreq("M", "end")
        depth = np.where((months >= "2014-04") & (months <= "2014-06"), 1.0, 0.0)
        for series, size in {"output": -0.2, "gdp": -0.1, "jobless": 0.8}.items():
            if series in frame:
                frame[series] *= 1 + size * depth
        return frame

    information = altered(as_of("2016-01"), lock_down)
    paths = ESTIMATORS[name]().fit(information, TARGETS, 4).forecast(information)
    for target, path in fitted(name).forecast(as_of("2016-01")).items():
        spread = published_quarters(economy(), TARGETS[target])[0].std()
        assert (paths[target].forecast - path.forecast).abs().mean() < 0.4 * spread


@every
def test_effects_name_the_cause(name):
    information = as_of("2018-05", lags=LAGS | {"survey": 1})
    paths = fitted(name).forecast(information)
    for target, effects in fitted(name).effects(information, "series").items():
        assert effects.effect.shape == (len(paths[target].forecast), *effects.value.shape)
        assert effects.value.index[-1] < information.origin
        assert TARGETS[target].series not in effects.value
        sizes = pd.Series(effects.effect[0].std(axis=0), effects.value.columns)
        if name != "faar":
            causes = {"oil"} if target == "inflation" else {"survey", "output", "jobless", OWN}
            assert sizes.idxmax() in causes
        if "oil" in effects.value:
            oil = 100 * np.log(information.series("oil")).diff(3)
            assert effects.current["oil"] == pytest.approx(oil.iloc[-1])
            assert effects.value["oil"][pd.Period("2010Q1")] == pytest.approx(oil["2010-04"])


def test_the_choice_of_series_finds_the_ones_that_matter():
    information, inflation = as_of("2016-01"), {"inflation": TARGETS["inflation"]}
    assert BVAR(max_series=2).fit(information, inflation, 4).series_used() == ["prices", "oil"]
    chosen = Bridge(max_series=1).fit(information, TARGETS, 4).describe()
    assert chosen["indicators"] == {"growth": ["output"]}


@pytest.mark.parametrize(("hole", "kept"), [("2001", True), ("2012", False)])
def test_a_series_with_a_long_hole_counts_as_starting_after_it(hole, kept):
    def emptied(frame):
        if "output" in frame:
            frame.loc[hole, "output"] = np.nan
        return frame

    information = altered(as_of("2016-02"), emptied)
    bridge = Bridge(bvar={"lags": 2}).fit(information, TARGETS, 2)
    assert ("output" in bridge.series_used()) == kept
    assert np.isfinite(bridge.forecast(information)["growth"].forecast).all()


def test_series_that_are_absent_short_constant_or_twins_do_no_harm():
    def spoil(frame):
        if "oil" not in frame:
            return frame
        return frame.assign(short=frame["noise"]["2014":], flat=1.0, twin=frame["survey"])

    information = altered(as_of("2016-02"), spoil)
    bvar = BVAR(series=["absent", "short", "flat", "survey", "twin"]).fit(information, TARGETS, 4)
    assert bvar.describe()["dropped"] == ["absent", "short", "flat"]
    check(bvar, information)
    for name in ESTIMATORS:
        check(ESTIMATORS[name]().fit(information, TARGETS, 4), information)


@pytest.mark.parametrize(
    ("estimator", "message"),
    [
        (BVAR(tightness=0), "tightness is 0"),
        (BVAR(lags=1.5), "lags is 1.5"),
        (BVAR(start="soon"), "start is 'soon'"),
        (BVAR(start=2030), "needs a series"),
        (Bridge(bvar={"lag": 3}), "Did you mean 'lags'"),
        (TrendGap(half_life={"growth": -1}), "half_life is -1"),
        (TrendGap(start=2030), "no changes to train on"),
    ],
)
def test_bad_settings_are_named(estimator, message):
    with pytest.raises(InputError, match=message):
        estimator.fit(as_of("2016-01"), TARGETS, 4)
