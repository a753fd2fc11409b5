"""Stacked countries, quarters among months, and models that read other rows."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from sklearn.linear_model import LinearRegression

from macrolens import (
    InputError,
    aggregate,
    ice_t,
    observation_weights,
    one_sided_hp,
    partial_dependence,
)

QUARTERS = pd.period_range("2001Q1", periods=40, freq="Q")
MONTHS = pd.period_range("2001-01", periods=120, freq="M")
RANDOM = np.random.default_rng(3)
X = pd.DataFrame(RANDOM.normal(5, 1, (40, 2)), QUARTERS, ["wages", "oil"])
Y = (X @ [0.5, -0.2] + RANDOM.normal(0, 0.1, 40)).rename("y")
MONTHLY = pd.Series(RANDOM.normal(size=120), MONTHS)
STACKS = {
    "country, period": [["SE", "NO"], QUARTERS[:20]],
    "period, country": [QUARTERS[:20].astype(str), ["SE", "NO"]],
    "code, year": [[144, 142], range(2001, 2021)],
    "year, code": [range(2001, 2021), [144, 142]],
    "country, year, quarter": [["SE", "NO"], range(2001, 2006), [1, 2, 3, 4]],
    "country, row": [["SE", "NO"], range(20)],
}
STACKED = {name: pd.MultiIndex.from_product(levels) for name, levels in STACKS.items()} | {
    "country": pd.Index(["SE", "NO"]).repeat(20),
    "one after another": pd.MultiIndex.from_arrays([np.repeat(["SE", "NO"], 20), QUARTERS]),
}


@pytest.mark.parametrize("rows", STACKED.values(), ids=STACKED)
def test_stacked_countries_are_refused_by_name(rows):
    with pytest.raises(InputError, match=r"stack several countries.*(SE and NO|144 and 142)"):
        one_sided_hp(X.set_axis(rows), 1600)
    with pytest.raises(InputError, match="stack several countries"):
        aggregate(X.set_axis(rows), Y.set_axis(rows), rule="ewa")


def test_one_country_of_a_stack_is_a_series_like_any_other():
    stack = pd.concat({"SE": X["wages"], "NO": X["oil"]})
    trends = stack.groupby(level=0).transform(one_sided_hp, 1600)
    assert_allclose(trends["NO"], one_sided_hp(X["oil"], 1600))
    with pytest.raises(InputError, match="out of order"):
        one_sided_hp(stack.loc[["NO"]][::-1], 1600)


@pytest.mark.parametrize(
    "levels",
    [[QUARTERS - 1, QUARTERS], [QUARTERS.year, "Q" + QUARTERS.quarter.astype(str)]],
    ids=["origin, period", "year, Q1"],
)
def test_two_levels_of_time_are_no_stack(levels):
    trend = one_sided_hp(Y.set_axis(pd.MultiIndex.from_arrays(levels)), 1600)
    assert_allclose(trend, one_sided_hp(Y, 1600))


def test_the_window_of_a_stack_holds_every_country_s_last_periods():
    model, stack = LinearRegression().fit(X, Y), X.set_axis(STACKED["country, period"])
    effects = ice_t(model, stack, X[-1:], window=3)
    assert list(effects.index) == [(c, q) for c in ("SE", "NO") for q in QUARTERS[17:20]]
    with pytest.raises(InputError, match="no dates"):
        ice_t(model, X.set_axis(STACKED["country, row"]), X[-1:], window=3)


@pytest.mark.parametrize("month", ["start", "end"])
@pytest.mark.parametrize("dated", [False, True])
def test_a_quarterly_column_among_months_gets_the_trend_of_its_quarters(month, dated):
    quarterly = Y.mask(Y.index == "2005Q2")
    frame = pd.DataFrame({"m": MONTHLY, "q": quarterly.set_axis(QUARTERS.asfreq("M", month))})
    frame = frame.to_timestamp() if dated else frame
    right = one_sided_hp(quarterly, 1600).dropna()
    trends = one_sided_hp(frame, 1600)
    assert_allclose(trends["q"].dropna(), right)
    assert_allclose(trends["m"], one_sided_hp(MONTHLY.to_numpy(), 1600))
    if not dated:
        assert_allclose(one_sided_hp(frame["q"].dropna(), 1600), right)


def test_quarters_repeated_over_months_are_refused_but_not_a_rate_that_seldom_moves():
    with pytest.raises(InputError, match="y is quarterly, with each value repeated over monthly"):
        one_sided_hp(Y.repeat(3).set_axis(MONTHS), 1600)
    rate = (MONTHLY > 1).cumsum()
    assert_allclose(one_sided_hp(rate, 1600), one_sided_hp(rate.to_numpy(), 1600))


def test_forecasts_and_outcomes_of_two_frequencies_are_refused():
    monthly, among_months = MONTHLY.to_timestamp(), X.set_axis(QUARTERS.asfreq("M")).reindex(MONTHS)
    for forecasts, outcomes, said in [
        (X.to_timestamp(), monthly, "quarterly, but the outcomes are monthly"),
        (monthly.to_frame(), Y.to_timestamp(), "monthly, but the outcomes are quarterly"),
        (among_months, MONTHLY, "quarterly, but the outcomes are monthly"),
        (monthly.to_frame(), monthly.asfreq("D").ffill(), "outcomes are daily"),
    ]:
        with pytest.raises(InputError, match=said):
            aggregate(forecasts, outcomes, rule="ewa")


def test_a_delay_is_not_counted_in_the_months_between_quarters():
    among_months = X.assign(y=Y).set_axis(QUARTERS.asfreq("M")).reindex(MONTHS)
    for table in among_months, among_months.dropna():
        combined = aggregate(table[X.columns], table["y"], rule="ewa").predictions
        assert_allclose(combined.dropna(), aggregate(X, Y, rule="ewa").predictions)
        with pytest.raises(InputError, match=r"quarterly.*delay of 4"):
            aggregate(table[X.columns], table["y"], rule="ewa", delay=4)


@pytest.mark.parametrize(
    "term",
    [
        "I(wages - wages.mean())",
        "wages.shift(1)",
        "wages.shift(20).fillna(0)",
        "wages.rolling(4, min_periods=1).mean()",
        "wages.rank()",
        "I(wages > wages.median())",
        "np.arange(len(wages))",
    ],
)
def test_a_formula_that_reads_other_rows_is_refused(term):
    model, new = smf.ols(f"y ~ {term} + oil", X.assign(y=Y)).fit(), X[-1:] + 1
    for call in (
        lambda: ice_t(model, X, new),
        lambda: partial_dependence(model, X, "wages"),
        lambda: observation_weights(model, X, Y, new),
    ):
        with pytest.raises(InputError, match="other rows"):
            call()


def test_a_function_that_reads_other_rows_is_refused_and_a_remembered_mean_is_not():
    with pytest.raises(InputError, match="other rows"):
        ice_t(lambda rows: rows["oil"].cumsum(), X, X[-1:])
    model = smf.ols("y ~ center(wages) + oil", X.assign(y=Y)).fit()
    effects = ice_t(model, X, X[-1:])
    assert_allclose(effects, (X.iloc[-1] - X) * model.params.to_numpy()[1:], atol=1e-12)
    assert_allclose(observation_weights(model, X, Y, X[-1:]) @ Y, model.predict(X[-1:]))


def test_months_without_a_quarterly_regressor_give_no_curve_of_nan():
    table = X.set_axis(QUARTERS.asfreq("M", "start")).reindex(MONTHS).assign(oil=MONTHLY)
    model = smf.ols("y ~ wages + oil", table.assign(y=table.sum(axis=1, skipna=False))).fit()
    curve = partial_dependence(model, table, "oil")
    assert_allclose(curve, curve.index + X["wages"].mean())
    assert list(partial_dependence(model, table, "wages").index) == sorted(X["wages"])
    with pytest.raises(InputError, match=r"lacks values of \['wages'\]"):
        ice_t(model, table, table[-1:])


@pytest.mark.parametrize("kind", ["int64", "Int64", "Float64", "uint16"])
def test_the_curve_is_the_same_however_the_numbers_are_stored(kind):
    table = X.assign(wages=np.random.default_rng(0).permutation(40) ** 2)
    model = LinearRegression().fit(table, Y)
    curve = partial_dependence(model, table.astype({"wages": kind}), "wages", 5)
    assert_allclose(curve, partial_dependence(model, table.astype(float), "wages", 5))
    assert (curve.index[0], curve.index[-1]) == (0, 39**2)
