"""Holes, late values, seasons, outliers and projections, in a study at one frequency."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from macrolens.models.errors import InputError, MacrolensError
from macrolens.tasks.audit import corrections, reach
from macrolens.tasks.forecast.missing_values import of_panels
from macrolens.tasks.record.recording import FINITE, _check_finite
from tests.engine.economy import assert_exact, changed_by, economy, plan_of, run, scrambled

LEVELS = economy()  # to 2007Q2
LEVEL = {"over": "cumulated", "report": "level"}
QUICK = {
    "horizons": [1],
    "windows": {"expanding": {"first_origin": "2004Q1", "refit": 20}},
    "features": {"lags": 1, "moving_averages": [], "own_lags": 4, "clip": 5},
    "combination": {"rule": "uniform", "rules": []},
    "explain": {"models": []},
}
SALES = QUICK | {"targets": {"sales": {"series": "prices", "transform": "percent_change"} | LEVEL}}
RATE = QUICK | {"targets": {"rate": {"series": "rate", "transform": "change"} | LEVEL}}


def seasonal(levels):
    return levels.assign(prices=levels["prices"] * np.resize([0.9, 1.0, 1.02, 1.08], len(levels)))


def without(levels, name, *periods):
    return levels.assign(**{name: levels[name].mask(levels.index.isin(map(pd.Period, periods)))})


def forecasts(tables, model="combined"):
    return tables["forecasts"].query("model == @model").set_index("origin")


def caveats(levels, **settings):
    return " ".join(of_panels(plan_of(levels, **settings)))


def test_a_hole_in_a_seasonal_level_moves_no_forecast_far_and_costs_one_outturn():
    holed = without(seasonal(LEVELS), "prices", "2006Q1")
    tables, clean = run(holed, **SALES), forecasts(run(seasonal(LEVELS), **SALES))
    found = forecasts(tables)
    np.testing.assert_allclose(found["forecast"], clean["forecast"], rtol=0.02)
    np.testing.assert_allclose(found["actual"], clean["actual"].mask(clean["period"] == "2006Q1"))
    assert_exact(tables["forecasts"], tables["weights"])
    assert "prices has no value for 2006Q1" in caveats(holed, **SALES)


@pytest.mark.parametrize("origin", ["2005Q1", "2005Q3"])
def test_an_estimate_uses_nothing_that_was_published_later(origin):
    holed = without(seasonal(LEVELS), "prices", "2003Q4", "2005Q1", "2005Q2")
    assert changed_by(origin, run(holed, **SALES), run(scrambled(holed, origin), **SALES)) == []


def test_a_late_level_is_forecast_from_its_last_value_and_the_random_walk_stays_there():
    late, settings = without(LEVELS, "rate", "2007Q2"), RATE | {"models": {"ar": None, "rw": None}}
    tables = run(late, **settings | {"horizons": [1, 3]})
    walk = forecasts(tables, "rw")
    np.testing.assert_allclose(walk["forecast"], late["rate"].ffill()[walk.index.map(pd.Period)])
    assert walk.index[-1] == "2007Q2" and np.isfinite(tables["forecasts"]["forecast"]).all()
    assert_exact(tables["forecasts"], tables["weights"])
    assert "rate was not out for 2007Q2" in caveats(late, **settings)


def test_each_copied_value_is_named():
    assert caveats(LEVELS, **QUICK) == ""
    ragged = without(without(LEVELS, "oil", "2007Q2"), "prices", "2007Q2")
    said = caveats(ragged.assign(rate=ragged["rate"][:-6]), **QUICK)
    assert "prices was not out for 2007Q2" in said and "stands in for 2007Q2 in oil" in said
    assert "their mean stands in: rate" in said


@pytest.mark.parametrize("transform", ["log_change", "percent_change"])
def test_a_growth_rate_of_a_negative_value_is_refused_or_named(transform):
    settings = QUICK | {"targets": {"balance": {"series": "prices", "transform": transform}}}
    early, late = LEVELS.copy(), LEVELS.copy()
    early.loc["1980Q1", "prices"], late.loc["2006Q4":, "prices"] = 0, -3
    assert "prices is zero or negative in 1980Q1" in caveats(early, **settings)
    with pytest.raises(InputError, match=r"-3 in 2006Q4.*transform: change"):
        plan_of(late, **settings)


@pytest.mark.parametrize(
    ("others", "ahead", "excluded"),
    [(4, 40, True), (4, 40, False), (4, 4, False), (0, 40, False), (0, 2, True)],
)
def test_projections_do_not_move_the_origin(others, ahead, excluded):
    longer = economy(periods=110 + ahead)["output"].rename("potential")
    levels = pd.concat([LEVELS.iloc[:, : 1 + others], longer], axis=1)
    panels = plan_of(levels, features={"exclude": ["potential"] * excluded}).panels
    assert str(panels.index[panels.last_origin]) == "2007Q2"


@pytest.mark.parametrize("seed", range(6))
def test_flaws_at_random_leave_finite_forecasts_near_the_clean_ones(seed):
    random, clean = np.random.default_rng(seed), economy(seed)
    clean = seasonal(clean) if seed % 2 else clean
    settings = RATE if seed % 3 == 2 else SALES
    flawed = clean.mask(random.random(clean.shape) < 0.03)
    for name in random.choice(clean.columns, 2, replace=False):
        flawed.loc[clean.index[-1], name] = np.nan
    flawed.iloc[-1, 1:4] = clean.iloc[-1, 1:4]  # most series are out, so the origin stays
    flawed.iloc[random.integers(100), 3] *= 5
    tables = run(flawed, **settings)
    for name in FINITE.keys() & tables.keys():
        assert np.isfinite(tables[name][list(FINITE[name])]).all(axis=None)
    assert_exact(tables["forecasts"], tables["weights"])
    found, expected = forecasts(tables), forecasts(run(clean, **settings))
    np.testing.assert_allclose(found["forecast"], expected["forecast"], rtol=0.05)


@pytest.mark.parametrize("value", [np.nan, np.inf, None])
def test_the_record_refuses_a_forecast_that_is_not_finite(value):
    table = pa.table({"period": ["2020Q1", "2020Q2"], "forecast": [1.0, value]})
    with pytest.raises(MacrolensError, match="not a finite number for 2020Q2"):
        _check_finite("forecasts", table)


def test_the_correction_for_holes_reaches_only_the_targets_that_have_one():
    def reached(levels):
        plan = plan_of(levels, **QUICK | {"targets": SALES["targets"] | RATE["targets"]})
        meta = {"settings": plan.study.model_dump(), "caveats": list(of_panels(plan))}
        return reach.targets_with_holes(SimpleNamespace(results=SimpleNamespace(meta=meta)))

    assert reached(LEVELS) is None
    assert reached(without(LEVELS, "rate", "2005Q1")) == {"target": ["rate"]}


def test_an_audit_names_these_corrections_only_where_they_can_apply():
    def named(dataset, **settings):
        study = plan_of(LEVELS, **settings).study.model_dump()
        data = [{"dataset": dataset, "vintage": "2026-08"}]
        meta = {"settings": study, "targets": study["targets"], "data": data, "frequency": "Q"}
        return {each.name for each in corrections.since({}, meta) if each.can_change("forecasts")}

    assert named("sample", models={"ar": None, "rw": None}) == set()
    assert named("sample", **RATE, models={"ar": None, "rw": None}) == {"random_walk_of_level"}
    assert {"holes_in_target", "projections_moved_origin"} <= named("ours")
