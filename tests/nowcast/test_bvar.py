"""The BVAR against a slow version, brute-force conditioning, and the Bank of England's package."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

from macrolens.models.errors import InputError
from macrolens.models.nowcast import robust
from macrolens.models.nowcast.bridge import Bridge
from macrolens.models.nowcast.bvar import BVAR
from macrolens.models.nowcast.future import Condition, Future
from macrolens.models.nowcast.joint import joint_future, posterior_paths
from tests.nowcast.economy import LAGS, TARGETS, altered, as_of

PLAIN = {"lags": 2, "cut": None, "half_life": None}


def model_units(bvar, information):
    levels = information.levels["M"][bvar.names_].to_numpy().copy()
    levels[:, bvar.logged_] = 100 * np.log(levels[:, bvar.logged_])
    return levels


def slow_future(bvar, levels, steps):
    """The mean and covariance of the levels after `levels`, by running each shock through."""
    n = levels.shape[1]

    def run(errors):
        path = list(levels)
        for error in errors:
            lags = [path[-lag] - path[-lag - 1] for lag in range(1, bvar.lags_ + 1)]
            row = np.concatenate([[1], *lags, (path[-1] - bvar.mean_level_)[~bvar.logged_]])
            path.append(path[-1] + row @ bvar.posterior_.coefficients + error)
        return np.ravel(path[len(levels) :])

    mean = run(np.zeros((steps, n)))
    response = np.array([run(unit.reshape(steps, n)) - mean for unit in np.eye(steps * n)]).T
    return mean, response @ np.kron(np.eye(steps), bvar.posterior_.covariance) @ response.T


def conditioned(mean, covariance, rows, values):
    gain = covariance @ rows.T @ np.linalg.inv(rows @ covariance @ rows.T)
    return mean + gain @ (values - rows @ mean), covariance - gain @ rows @ covariance


def test_the_ragged_edge_and_a_scenario_equal_brute_force_conditioning():
    information = as_of("2016-02")
    bvar = BVAR(**PLAIN).fit(information, TARGETS, 2)
    levels, months = model_units(bvar, information), pd.period_range("2015-12", "2016-06", freq="M")
    cells = pd.MultiIndex.from_product([months.astype(str), bvar.names_])
    ragged = levels[-3:].ravel()
    seen = np.flatnonzero(np.isfinite(ragged))
    prior = slow_future(bvar, levels[:-3], len(months))
    mean, covariance = conditioned(*prior, np.eye(len(cells))[seen], ragged[seen])

    future = joint_future(bvar, information)
    order = cells.get_indexer(
        pd.MultiIndex.from_frame(future.cells[future.open][["period", "series"]])
    )
    np.testing.assert_allclose(future.mean[future.open], mean[order], atol=1e-7)
    np.testing.assert_allclose(future.covariance, covariance[np.ix_(order, order)], atol=1e-7)
    for target, path in bvar.forecast(information).items():
        figures = future.figures(TARGETS[target])[path.forecast.index]
        np.testing.assert_allclose(path.forecast, figures, atol=1e-8)

    rows = np.zeros((2, len(cells)))
    rows[0, cells.get_loc(("2016-04", "oil"))] = 1
    rows[1, [cells.get_loc((f"2016-0{month}", "jobless")) for month in (4, 5, 6)]] = 1 / 3
    values = rows @ mean + [20, 0.5]
    given = future.given(
        [
            Condition("oil", pd.Period("2016-04"), np.exp(values[0] / 100)),
            Condition("jobless", pd.Period("2016Q2"), values[1]),
        ]
    )
    expected, spread = conditioned(mean, covariance, rows, values)
    np.testing.assert_allclose(given.scenario.mean[future.open], expected[order], atol=1e-6)
    np.testing.assert_allclose(given.scenario.covariance, spread[np.ix_(order, order)], atol=1e-6)
    gaps = np.array([20, 0.5])
    assert given.distance == pytest.approx(gaps @ np.linalg.inv(rows @ covariance @ rows.T) @ gaps)
    assert given.probability == pytest.approx(np.exp(-given.distance / 2))


def test_it_equals_the_bank_of_englands_package(monkeypatch):
    import bvar as boe

    information = as_of("2016-01", lags=dict.fromkeys(LAGS, 1))
    names, inflation = ["prices", "oil", "output"], {"inflation": TARGETS["inflation"]}
    levels = 100 * np.log(information.levels["M"][names])
    prior = boe.NaturalConjugate(sur=False)
    # A very tight sum of coefficients leaves only the changes of a series in logs.
    prior.set_priors(c1=0.15, mu=0.005, lambda_constant=1e12)
    theirs = boe.BVAR(3, prior, stationary=False, optimisation_method="none")
    theirs.sample(levels, point_only=True, progressbar=False)

    settings = theirs.model.pars
    scales = np.sqrt(np.diag(settings.S_0) / (settings.nu_0 - 4))
    monkeypatch.setattr(robust, "centre_and_scale", lambda _: (np.zeros(3), scales))
    ours = BVAR(series=names, **PLAIN).fit(information, inflation, 2)
    constant, first, second = np.split(ours.posterior_.coefficients, [1, 4])
    on_levels = np.vstack([constant, np.eye(3) + first, second - first, -second])
    np.testing.assert_allclose(on_levels.T.ravel(), theirs.beta_point, atol=1e-3)

    theirs.recursive_forecast(6, point_only=True)
    expected = theirs.forecast_unconditional[0, -6:]
    np.testing.assert_allclose(ours.project(information).levels[-6:], expected, atol=1e-3)

    # The priors on the errors' covariance differ a little, so both condition with the same one.
    covariance = theirs.sigma_point.reshape(3, 3)
    np.testing.assert_allclose(np.diag(ours.posterior_.covariance), np.diag(covariance), rtol=0.15)
    ours.posterior_ = replace(ours.posterior_, covariance=covariance)
    oil = np.full((6, 3), np.nan)
    oil[:3, 1] = expected[:3, 1] + 30
    theirs.forecast(6, constraint_mean=oil, point_only=True)
    months = pd.period_range("2016-01", periods=3, freq="M")
    future = joint_future(ours, information)
    given = future.given([*map(Condition, ["oil"] * 3, months, np.exp(oil[:3, 1] / 100))])
    conditional = given.scenario.mean[future.open].reshape(3, 6).T
    np.testing.assert_allclose(conditional, theirs.forecast_conditional[0, -6:], atol=1e-3)


@pytest.mark.parametrize("kind", ["bvar", "bridge"])
def test_an_effect_equals_a_forecast_with_that_series_past_put_in(kind):
    information = as_of("2016-02", lags=dict.fromkeys(LAGS, 1))
    settings = PLAIN | {"lags": 6}
    estimator = BVAR(**settings) if kind == "bvar" else Bridge(bvar=settings)
    estimator.fit(information, TARGETS, 2)

    def put_in(frame):
        if "output" in frame:
            past = frame["output"]["2009-10":"2010-04"].to_numpy()
            frame.loc["2015-07":"2016-01", "output"] = past / past[0] * frame["output"]["2015-07"]
        return frame

    paths, others = (
        estimator.forecast(each) for each in (information, altered(information, put_in))
    )
    for target, effects in estimator.effects(information, "series").items():
        value = effects.value
        at = value.index.get_loc(pd.Period("2010Q1")), value.columns.get_loc("output")
        expected = paths[target].forecast - others[target].forecast
        assert expected.abs().max() > 1e-3
        np.testing.assert_allclose(effects.effect[:, *at], expected, atol=1e-8)


@cache
def bridged():
    information = as_of("2016-01")
    bridge = Bridge(bvar={"lags": 3}).fit(information, TARGETS, 3)
    return bridge, information, joint_future(bridge, information)


def test_a_scenario_reaches_gdp_holds_exactly_and_adds_up():
    bridge, information, future = bridged()
    path = bridge.forecast(information)["growth"].forecast
    np.testing.assert_allclose(future.figures(TARGETS["growth"])[path.index], path)
    output, prices = future.levels("output")["2015-12"], future.levels("prices")["2015-12"]
    conditions = [
        Condition("output", pd.Period("2015Q4"), 0.995 * output),  # October is published
        Condition("output", pd.Period("2016Q2"), 0.9 * output),
        Condition("prices", pd.Period("2016Q1"), 1.01 * prices),
    ]
    given = Future(future.cells.copy(), future.covariance).given(conditions + conditions[:1])
    for each in conditions:
        months = slice(each.period.asfreq("M", "start"), each.period.asfreq("M", "end"))
        assert given.scenario.levels(each.series)[months].mean() == pytest.approx(each.value, 1e-10)
    assert given.restrictions == 3
    effects = given.effects(TARGETS["growth"])
    total = given.scenario.figures(TARGETS["growth"]) - future.figures(TARGETS["growth"])
    np.testing.assert_allclose(effects.sum(axis=1), total, atol=1e-9)
    assert effects.loc["2016Q2", "output"] < -5
    assert given.probability < 1e-3


@pytest.mark.parametrize(
    ("conditions", "message"),
    [
        ([], "at least one"),
        ([("oill", "2016-03", 90)], "Did you mean 'oil'"),
        ([("oil", "2015Q4", 90)], "already published for 2015Q4. Start its conditions in 2016-01"),
        ([("oil", "2001-01", 90)], "already published"),
        ([("oil", "2017-01", 90)], "outlook ends in 2016-09"),
        ([("oil", "2016-03", -1)], "positive level"),
        ([("gdp", "2016-03", 90)], "State it for quarters"),
        ([("oil", "2016-03", 90), ("oil", "2016-03", 91)], "cannot be 91"),
        ([("oil", f"2016-0{m}", 90) for m in (1, 2, 3)] + [("oil", "2016Q1", 95)], "cannot be 95"),
        ([("oil", "2016-01", 900), ("oil", "2016Q1", 95)], "cannot be"),
        ([("output", "2015Q4", 1)], "cannot be 1 "),
    ],
)
def test_bad_conditions_are_named(conditions, message):
    with pytest.raises(InputError, match=message):
        bridged()[2].given([Condition(name, pd.Period(p), value) for name, p, value in conditions])


def test_posterior_paths_spread_a_little_wider_than_with_fixed_parameters():
    bridge, information, future = bridged()
    rng = np.random.default_rng(0)
    paths = posterior_paths(bridge.bvar_, information, 600, rng)["jobless"]
    rows = future.positions("jobless")
    fixed = pd.DataFrame(future.draws(4000, rng)[:, rows].T, rows.index)
    assert paths.loc["2015-11"].eq(information.series("jobless")["2015-11"]).all()
    for month in "2015-12", "2016-09":
        spread = fixed.loc[month].std()
        assert abs(paths.loc[month].mean() - future.levels("jobless")[month]) < 0.2 * spread
        assert 0.9 < paths.loc[month].std() / spread < 1.3
