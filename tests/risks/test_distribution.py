"""The paths around a forecast, on made-up forecasts whose errors are known."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import stats

from macrolens.models.data.information import InformationSet
from macrolens.models.nowcast.estimator import Quantity
from macrolens.models.outlook.published import Published
from macrolens.models.risks import scores
from macrolens.models.risks.past_errors import spread
from macrolens.models.risks.settings import Distribution
from macrolens.models.risks.simulation import PROBABILITIES, simulate

PERIODS = pd.period_range("2000Q1", "2024Q4", freq="Q")
MONTHS = pd.period_range("2001-01", "2023-12", freq="M")
GROWTH = Quantity("x", "log_change", annualise=True)
RATE = Quantity("x", "change", floor=0.0)
BAND = np.array([0.1, 0.9])


def published_of(levels, quantity):
    """Each quarter comes out in the month after its end."""
    whole = InformationSet(MONTHS[-1], {"Q": pd.DataFrame({"x": levels}, PERIODS)})
    return Published(quantity, [whole.cut_back(each, {"x": 1}) for each in MONTHS], PERIODS)


def forecasts_of(figures, seed=0):
    """Four quarters ahead. The error's variance grows by 1 with each month of the lead."""
    leads = PERIODS.asfreq("M", "end").asi8 - MONTHS.asi8[:, None]
    errors = np.random.default_rng(seed).standard_normal((len(PERIODS), 12)).cumsum(axis=1)
    own = errors[np.arange(len(PERIODS)), leads.clip(0, 11)]
    return np.where((leads >= 0) & (leads < 12), figures - own, np.nan)


def simulated(published, forecasts, stretch=None):
    found = simulate(published, forecasts, Distribution(), 0, stretch)
    return {(str(MONTHS[each.row]), each.measure): each for each in found}


def widths(each):
    return np.diff(each.quantiles(BAND))[:, 0]


FIGURES = np.random.default_rng(1).normal(2, 2, len(PERIODS))
FORECASTS = forecasts_of(FIGURES)
PUBLISHED = published_of(100 * np.exp(FIGURES.cumsum() / 400), GROWTH)


@pytest.fixture(scope="module")
def paths():
    return simulated(PUBLISHED, FORECASTS)


def test_the_quantiles_are_ordered_around_the_forecast_and_widen_with_the_horizon(paths):
    assert {measure for _, measure in paths} == {"quarter", "year_on_year", "year"}
    for each in paths.values():
        values = each.quantiles(PROBABILITIES)
        assert (np.diff(values) > 0).all()
        np.testing.assert_array_equal(values[:, 9], each.forecast)
        assert (np.diff(values[:, :9:-1] - values[:, :9], axis=0) > -1e-9).all()


def test_a_band_narrows_as_the_months_of_its_quarter_pass(paths):
    for first in pd.period_range("2005Q1", "2023Q4", freq="Q").asfreq("M", "start"):
        band = [widths(paths[str(first + month), "quarter"])[0] for month in range(3)]
        assert band[0] >= band[1] - 1e-9 >= band[2] - 2e-9
    assert band[0] > 1.3 * band[2]


def test_the_80_per_cent_band_holds_about_that_share(paths):
    own = [each for (_, measure), each in paths.items() if measure == "quarter"]
    pit = np.concatenate([each.share_below(FIGURES[each.quarters]) for each in own])
    assert 0.75 < np.mean(np.abs(pit - 0.5) < 0.4) < 0.85


def test_a_pandemic_is_forgotten_within_a_few_quarters(paths):
    figures = FIGURES.copy()
    figures[PERIODS.get_loc("2020Q2") :][:2] += -100, 100  # and the forecasts saw neither coming
    after = simulated(published_of(100 * np.exp(figures.cumsum() / 400), GROWTH), FORECASTS)
    for month, most in {"2020-06": 1 + 1e-9, "2021-06": 1.4, "2023-06": 1.25}.items():
        ratio = widths(after[month, "quarter"]) / widths(paths[month, "quarter"])
        assert 0.9 < ratio.min() <= ratio.max() < most


@pytest.mark.parametrize("lasting", [True, False])
def test_a_level_adds_up_joint_paths_and_not_quantiles(lasting):
    """Errors that last make four quarters four times as wide as one; independent ones, twice."""
    errors = np.ones(len(PERIODS)) if lasting else np.random.default_rng(3).choice([-1, 1], 100)
    forecasts = np.where(np.isfinite(FORECASTS), 0.0, np.nan)
    found = simulated(published_of(500 + errors.cumsum(), RATE), forecasts)
    ratio = widths(found["2023-12", "level"])[3] / widths(found["2023-12", "quarter"])[3]
    assert ratio == pytest.approx(4 if lasting else 2, rel=0.2)


def test_a_rate_stays_above_its_floor():
    levels = np.maximum(3 + 4 * np.sin(np.arange(len(PERIODS)) / 3), 0.1)
    found = simulated(published_of(levels, RATE), np.where(np.isfinite(FORECASTS), 0.0, np.nan))
    lowest = [each.ordered.min() for (_, measure), each in found.items() if measure == "level"]
    assert min(lowest) == 0
    for (_, measure), each in found.items():
        if measure == "quarter":  # nor can it fall by more than it has
            assert each.ordered[0, 0] >= -levels[each.quarters[0] - 1] - 1e-9


def test_a_rate_that_has_been_below_its_floor_has_bands_that_reach_as_low():
    levels = 1 + 2 * np.sin(np.arange(len(PERIODS)) / 3)
    found = simulated(published_of(levels, RATE), np.where(np.isfinite(FORECASTS), 0.0, np.nan))
    lowest = [each.ordered.min() for (_, measure), each in found.items() if measure == "level"]
    assert min(lowest) == pytest.approx(levels.min(), abs=0.01)


@pytest.mark.parametrize("leak", [False, True])
def test_later_outturns_and_forecasts_change_no_earlier_quantile(paths, leak):
    figures, forecasts, row = FIGURES.copy(), FORECASTS.copy(), MONTHS.get_loc("2012-06")
    figures[PERIODS.get_loc("2012Q2") :] *= 3
    forecasts[row + 1 :] += 5
    published = published_of(100 * np.exp(figures.cumsum() / 400), GROWTH)
    if leak:  # each outturn is taken to be known a month early
        outturn, released = published.first_release
        published.first_release = outturn, released - 1
    other = simulated(published, forecasts)
    early = [key for key in paths if key[0] <= "2012-06" and key[0] > "2005"]
    assert all(np.array_equal(paths[key].ordered, other[key].ordered) for key in early) != leak


def test_a_stretch_moves_only_the_lower_half_and_never_narrows_it_with_the_horizon(paths):
    stretch = np.full(FORECASTS.shape, np.nan)
    stretch[-1, PERIODS.get_loc("2023Q4") :][:4] = 2, 2, 0.5, 0.5
    skewed = simulated(PUBLISHED, FORECASTS, stretch)
    np.testing.assert_array_equal(*(it["2023-11", "quarter"].ordered for it in (paths, skewed)))
    before, after = (
        it["2023-12", "quarter"].quantiles(BAND) - it["2023-12", "quarter"].forecast[:, None]
        for it in (paths, skewed)
    )
    np.testing.assert_allclose(after[:, 1], before[:, 1], rtol=0.01)
    np.testing.assert_allclose(after[:, 0], 2 * before[[0, 1, 1, 1], 0], rtol=0.01)
    yearly = skewed["2023-12", "year_on_year"]
    np.testing.assert_allclose(yearly.share_below(yearly.forecast), 0.5)
    lower, upper = (yearly.quantiles(BAND) - yearly.forecast[:, None]).T
    assert (-lower > upper).all()


@given(arrays(float, (14, 9), elements=st.one_of(st.just(np.nan), st.floats(-1e6, 1e6))))
def test_any_errors_give_sizes_that_rise_with_the_lead_and_correlations(errors):
    size, correlation = spread(errors, Distribution())
    known = size[np.isfinite(size)]
    assert (known >= 0).all() and (np.diff(known) >= 0).all()
    assert bool(len(known)) == (np.isfinite(errors).sum(axis=0) >= 8).any()
    assert (np.abs(correlation) <= 1 + 1e-9).all()


def test_the_scores_equal_their_closed_forms():
    actual = np.array([-2.0, 0.0, 0.7])
    draws = np.tile(stats.norm.ppf((np.arange(1024) + 0.5) / 1024), (3, 1))
    normal = actual * (2 * stats.norm.cdf(actual) - 1) + 2 * stats.norm.pdf(actual) - np.pi**-0.5
    np.testing.assert_allclose(scores.crps(draws, actual), normal, atol=1e-3)
    bounds = np.tile([-1.0, 0.5], (3, 1))
    found = scores.interval_scores(*bounds.T, 0.8, actual)
    np.testing.assert_allclose(found["interval_score"], [11.5, 1.5, 3.5])
    np.testing.assert_array_equal(found["coverage"], [0, 1, 0])
    pinball = scores.quantile_score(bounds, BAND, actual)
    np.testing.assert_allclose(20 * pinball, found["interval_score"])
