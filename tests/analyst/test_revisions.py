"""The split of a revision, against two whole runs and against sums by hand."""

import numpy as np
import pandas as pd
import pytest

from macrolens.models.backtest.combining import add_combinations
from macrolens.models.backtest.fitting import Fit
from macrolens.models.data.panels import Vintage
from macrolens.models.revisions.decomposition import PARTS, Previous, caveats, revisions
from macrolens.models.revisions.rebasing import rebasing
from tests.engine.economy import Jobs, economy, plan_of

NEW = economy(periods=100)
OLD = NEW.iloc[:-1]
CODES = {"prices": 5, "output": 2, "jobless": 1, "oil": 5, "rate": 2}
SETTINGS = {
    "horizons": [1, 2, 3],
    "windows": {"expanding": {"first_origin": "2002Q3", "refit": 8, "live_from": "2004Q3"}},
    "models": {"rw": None, "ar": None, "ols": None},
    "combination": {"rules": []},
    "explain": {"models": []},
}


def revised(levels, names=("prices", "output", "jobless")):
    altered = levels.copy()
    noise = np.random.default_rng(3).normal(1, 0.004, (6, len(names)))
    altered.loc[altered.index[-6:], list(names)] *= noise
    return altered


def add_outside(forecasts):
    for name in forecasts.study.outside:
        forecasts.add_outside(name, pd.Series(np.sin(np.arange(200) + 5 * forecasts.horizon)))


def whole_run(levels, codes=CODES, **settings):
    plan, jobs = plan_of([Vintage("2030-01", levels, codes)], **SETTINGS | settings), Jobs()
    jobs.run(plan.jobs)
    sets = list(plan.forecast_sets())
    for forecasts in sets:
        plan.collect(forecasts, jobs)
        add_outside(forecasts)
        add_combinations(forecasts, plan.study.rules)
    return plan, sets


def published(pair):
    return {name: pair.new.reported(each.fitted)[-1] for name, each in pair.new.series.items()}


def pairs_of(old, new, codes=CODES, **settings):
    """With `old` None, the previous run is on the same data."""
    plan, today = whole_run(new, codes, **settings)
    then = plan if old is None else plan_of([Vintage("2029-10", old, CODES)], **SETTINGS | settings)
    previous = Previous(plan, then, add_outside)
    return [pair for each in today if (pair := previous.pair(each, int(each.origins[-1])))]


def split(old, new, codes=CODES, **settings):
    pairs = pairs_of(old, new, codes, **settings)
    tables, faults = revisions([(pair, published(pair)) for pair in pairs], Jobs())
    assert not faults
    rows = pd.concat(tables)
    np.testing.assert_allclose(
        rows[PARTS].sum(axis=1), rows["forecast"] - rows["previous"], 0, 1e-9
    )
    return rows.set_index(["model", "horizon"]).sort_index()


def target(**settings):
    return {"targets": {"inflation": {"series": "prices"} | settings}}


CASES = {
    "summed": target(over="summed") | {"models": {"rw": None, "ar": {"strategy": "recursive"}}},
    "gap": target(gap_to_mean=8),
    "level": target(transform="percent_change", over="cumulated", report="level"),
    "late": {"data": {"dataset": "economy", "lags": {"prices": 1}}},
    "outside": {"outside": {"survey": {"file": "unread.csv"}}},
    "free_weights": target(transform="change", over="cumulated", report="level")
    | {"combination": {"rule": "online_ridge", "rules": []}},
    "tuned_once": {
        "models": {"ar": None, "ridge": None},
        "windows": {"w": {"kind": "rolling", "length": 40, "first_origin": "2004Q2", "retune": 3}},
    },
}


@pytest.mark.parametrize("case", CASES)
def test_previous_is_what_the_earlier_run_published(case):
    settings = CASES[case]
    rows = split(revised(OLD), NEW, **settings)
    earlier = {each.horizon: each for each in whole_run(revised(OLD), **settings)[1]}
    assert set(rows.index) == {(model, h) for model in earlier[1].series for h in (1, 2)}
    for (model, horizon), row in rows.iterrows():
        then = earlier[horizon + 1]
        assert row["previous"] == pytest.approx(then.reported(then.series[model].fitted)[-1], 1e-12)
    assert (rows.loc[["ar", "combined"], "revised_data"].abs() > 1e-6).all()
    assert (rows.loc["ar", "combination"] == 0).all()


def test_a_level_s_revision_is_split_on_one_base_when_its_lag_has_changed():
    """The old fit reads nothing new but a quarter's move, whatever today's lag."""
    settings = CASES["level"] | {"data": {"dataset": "economy", "lag": "auto"}}
    old, new = (it.assign(prices=it["prices"][:-1]) for it in (OLD, NEW))
    caught_up, still_late = split(old, NEW, **settings), split(old, new, **settings)
    for part in ("previous", "revised_data", "new_data"):
        np.testing.assert_allclose(caught_up.loc["ar", part], still_late.loc["ar", part])
    assert "lag has changed" in caveats(pairs_of(old, NEW, **settings))[0]
    assert not caveats(pairs_of(old, new, **settings))


@pytest.mark.parametrize("case", ["summed", "level", "late", "tuned_once"])
def test_an_unrevised_vintage_gives_the_split_of_the_same_data(case):
    late = (it.assign(prices=it["prices"][:-1]) for it in (OLD, NEW))
    then, now = late if case == "late" else (OLD, NEW)
    vintage, same = (split(old, now, **CASES[case]) for old in (then, None))
    assert (same["revised_data"] == 0).all()
    pd.testing.assert_frame_equal(vintage, same, atol=1e-9)


def test_each_step_of_an_autoregression_by_hand():
    old = revised(OLD)
    row = split(old, NEW, models={"ar": {"order": 1}}).loc["ar", 1]
    then, now = (100 * np.diff(np.log(each["prices"].to_numpy())) for each in (old, NEW))

    def forecast(trained_on, horizon, latest):
        x, y = trained_on[2:-horizon], trained_on[2 + horizon :]  # three own lags are built
        return np.polyval(np.polyfit(x, y, 1), latest)

    steps = [(then, 2, then[-1]), (then, 2, now[-2]), (then, 1, now[-1]), (now, 1, now[-1])]
    path = [forecast(*step) for step in steps]
    assert (row["previous_origin"], row["origin"], row["period"]) == ("2004Q3", "2004Q4", "2005Q1")
    np.testing.assert_allclose(row[["previous", "forecast"]].astype(float), [path[0], path[-1]])
    np.testing.assert_allclose(row[PARTS].astype(float), [*np.diff(path), 0])


def test_a_combination_moves_with_its_members_and_then_with_its_weights():
    rows = split(revised(OLD), NEW, combination={"rules": ["uniform"]})
    mean = rows.loc[["rw", "ar", "ols"], PARTS].groupby("horizon").mean()
    np.testing.assert_allclose(rows.loc["uniform", PARTS], mean, atol=1e-12)
    assert (rows.loc["combined", "combination"].abs() > 1e-6).all()
    assert (rows.loc["rw", "reestimation"] == 0).all()


def test_a_change_of_judgement_is_new_data():
    row = split(revised(OLD), NEW, **CASES["outside"]).loc["survey", 1]
    assert row["new_data"] == pytest.approx(np.sin(99 + 5) - np.sin(98 + 10))
    assert row[["revised_data", "reestimation", "combination"]].tolist() == [0, 0, 0]


def test_a_new_base_year_a_new_code_and_a_later_start_revise_nothing():
    plain = split(OLD, NEW)
    rebased = split(OLD.assign(output=OLD["output"] / 1.2, prices=OLD["prices"] / 3), NEW)
    pd.testing.assert_frame_equal(rebased, plain, atol=1e-8)
    for changed in (split(OLD, NEW, CODES | {"jobless": 2}), split(OLD, NEW.iloc[3:])):
        columns = ["previous", "revised_data", "new_data"]
        pd.testing.assert_frame_equal(changed[columns], plain[columns], atol=1e-8)


def test_the_rebasing_of_a_level_target_is_revised_data_and_nothing_else():
    settings = CASES["free_weights"] | {"combination": {"rules": []}}
    plain, rebased = (
        split(OLD.assign(prices=OLD["prices"] / factor), NEW, **settings) for factor in (1, 2)
    )
    np.testing.assert_allclose(rebased["revised_data"], rebased["previous"])
    np.testing.assert_allclose(rebased[PARTS[1:]], plain[PARTS[1:]], atol=1e-7)


def test_ordinary_revisions_are_not_taken_for_a_rebasing():
    assert rebasing(OLD["output"], revised(NEW)["output"]) == 1
    noisy = NEW["output"] * np.random.default_rng(0).normal(1, 0.01, len(NEW))
    assert rebasing(OLD["output"], noisy) == 1
    assert rebasing(OLD["output"], 1.1 * noisy) == pytest.approx(1.1, 0.01)


def test_a_late_release_and_a_dropped_series_are_not_revisions():
    ragged = OLD.copy()
    ragged.loc[ragged.index[-1], "oil"] = np.nan
    for old, new in ((ragged, NEW), (OLD, NEW.drop(columns="oil"))):
        assert split(old, new)["revised_data"].abs().max() < 1e-9


def test_a_member_that_fails_today_leaves_by_way_of_the_weights():
    pairs = pairs_of(None, NEW, combination={"rule": "uniform", "rules": []})[:1]
    today = published(pairs[0])
    today = {"ar": today["ar"], "ols": today["ols"], "combined": (today["ar"] + today["ols"]) / 2}
    rows = revisions([(pairs[0], today)], Jobs())[0][0].set_index("model")
    assert list(rows.index) == ["ar", "ols", "combined"]
    both, combined = rows.loc[["ar", "ols"]], rows.loc["combined"]
    assert combined["new_data"] == pytest.approx(both["new_data"].sum() / 3)
    stale = 3 * combined["previous"] - both["previous"].sum()
    assert combined["combination"] == pytest.approx((today["combined"] - stale) / 3)


def test_an_old_fit_that_fails_on_new_data_is_named_and_not_taken_for_reestimation(monkeypatch):
    [pair, _] = pairs_of(None, NEW)
    predict = Fit.predict

    def failing(fit, origins, design=None):
        if fit.design.specification.features.lags:
            raise ValueError("an unseen category")
        return predict(fit, origins, design)

    monkeypatch.setattr(Fit, "predict", failing)
    [table], [fault] = revisions([(pair, published(pair))], Jobs())
    assert set(table["model"]) == {"rw", "ar"}
    assert "ols" in fault and "ValueError: an unseen category" in fault


def test_totals_over_the_horizon_are_labelled():
    assert "dropped out" in caveats(pairs_of(None, NEW, **CASES["summed"]))[0]
    assert not caveats(pairs_of(None, NEW, **CASES["level"]))
