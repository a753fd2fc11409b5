"""Quantile regressions on financial conditions, and what they do to growth's lower half."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from macrolens.models.data.information import InformationSet
from macrolens.models.nowcast.estimator import Quantity
from macrolens.models.outlook.published import Published
from macrolens.models.risks.growth_at_risk import quantile_regressions, skew_of
from macrolens.models.risks.settings import GrowthAtRisk

PERIODS = pd.period_range("1900Q1", "2020Q4", freq="Q")
MONTHS = pd.period_range("2018-11", "2019-06", freq="M")
SPREAD = GrowthAtRisk(target="growth", series="paper", less="bills")
TAILS = (0.05, 0.5, 0.95)


def economy():
    """A spread in one quarter deepens the next one's bad outcomes, and leaves its good ones."""
    rng = np.random.default_rng(0)
    spread = np.exp(lfilter([0.4], [1, -0.6], rng.standard_normal(len(PERIODS))))
    shocks = rng.standard_normal(len(PERIODS))
    growth = 2 + shocks * np.where(shocks < 0, np.roll(spread, 1), 1)
    months = pd.period_range("1900-01", "2020-12", freq="M")
    monthly = pd.DataFrame({"paper": 3 + spread.repeat(3), "bills": 3.0}, months)
    return monthly, pd.DataFrame({"gdp": np.exp(growth.cumsum() / 400)}, PERIODS)


def skew(monthly, quarterly, settings=SPREAD):
    whole = InformationSet(MONTHS[-1], {"M": monthly, "Q": quarterly})
    months = [whole.cut_back(each, dict.fromkeys(whole.frequencies, 1)) for each in MONTHS]
    return skew_of(Published(Quantity("gdp", "log_change", True), months, PERIODS), settings, 12, 2)


@pytest.mark.real_data
def test_the_regressions_of_adrian_boyarchenko_and_giannone(shared):
    """On their data, only the lower quantiles of growth fall as financial conditions tighten."""
    path = shared / "growth_at_risk" / "DataVulnerability.xls"
    data = pd.read_excel(path, index_col=0, engine="calamine")[:"2015-12-31"]
    growth, conditions = data["A191RL1Q225SBEA"], data["NFCI"]
    for quarters, expected in {1: [-2.52, -1.05, 0.03], 4: [-1.98, -0.74, 1.38]}.items():
        outcome = growth.rolling(quarters).mean().shift(-quarters)
        found = quantile_regressions(
            *(it.to_numpy() for it in (outcome, growth, conditions)), TAILS
        )
        np.testing.assert_allclose(found[:, 2], expected, atol=0.006)


def test_the_regressions_equal_scikit_learns():
    from sklearn.linear_model import QuantileRegressor

    X = np.random.default_rng(0).standard_normal((3, 101))
    for probability, found in zip(TAILS, quantile_regressions(*X, TAILS), strict=True):
        theirs = QuantileRegressor(quantile=probability, alpha=0).fit(X[1:].T, X[0])
        np.testing.assert_allclose(found, [theirs.intercept_, *theirs.coef_], atol=1e-7)


def test_the_lower_half_follows_the_conditions_within_limits():
    monthly, quarterly = economy()
    monthly.loc["2019-03":"2019-05", "paper"] = 3 + np.array([2.0, 0.0, 50.0])
    found, now = skew(monthly, quarterly), PERIODS.get_loc("2019Q2")
    np.testing.assert_allclose(found.conditions[-3:], [2, 0, 50])
    # The lower half is truly in proportion to the spread.
    assert found.stretch[-3, now] == pytest.approx(2 / found.usual[-3], rel=0.2)
    assert found.stretch[-2:, now].tolist() == [0.5, 3]
    assert np.flatnonzero(np.isfinite(found.stretch[-1])).tolist() == [now, now + 1]


def test_later_data_change_no_earlier_stretch():
    monthly, quarterly = economy()
    before = skew(monthly, quarterly).stretch
    monthly.loc["2018-12":, "paper"] += 1
    quarterly.loc["2018Q4":] *= 0.9
    after = skew(monthly, quarterly).stretch
    np.testing.assert_array_equal(before[:2], after[:2])
    assert np.nanmax(np.abs(before[2] - after[2])) > 0.1


@pytest.mark.parametrize("kept", [slice(None, "2017-12"), slice("2012-01", None), slice(0)])
def test_conditions_that_are_stale_or_too_short_or_absent_stretch_nothing(kept):
    monthly, quarterly = economy()
    monthly["paper"] = monthly["paper"][kept]
    assert np.isnan(skew(monthly.dropna(axis=1, how="all"), quarterly).stretch).all()
