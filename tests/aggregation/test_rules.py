import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal

from macrolens.models.aggregation import RULES, aggregate, aggregate_panel
from macrolens.models.aggregation.rules import PENALTIES, RATES, SHARES
from tests.aggregation import slow

pytestmark = pytest.mark.filterwarnings("error")

FIXED = {
    "ewa": {"eta": 0.3},
    "ogd": {"eta": 0.1},
    "fixed_share": {"eta": 0.3, "alpha": 0.05},
    "online_ridge": {"penalty": 2.0},
}
every_rule = pytest.mark.parametrize("rule", RULES)
few = settings(max_examples=5)
seeds, delays = st.integers(0, 10_000), st.integers(1, 5)


@pytest.mark.real_data
@pytest.mark.parametrize(
    ("column", "options"),
    [
        ("ewa_eta_0.5", {"rule": "ewa", "eta": 0.5}),
        ("fixed_share_eta_0.5_alpha_0.01", {"rule": "fixed_share", "eta": 0.5, "alpha": 0.01}),
        ("ridge_lambda_1", {"rule": "online_ridge", "penalty": 1}),
        ("mlpol", {"rule": "mlpol"}),
    ],
)
def test_matches_the_r_package_opera(shared, column, options):
    table = pd.read_csv(shared / "aggregation_reference.csv")
    result = aggregate(table[list("abcde")], table["outcome"], **options)
    assert_allclose(result.predictions, table[column], rtol=0, atol=1e-8)
    assert_allclose(result.hindsight.best_mix, [0.6304, 0.3696, 0, 0, 0], atol=5e-5)
    assert result.hindsight.best_mix_loss**0.5 == pytest.approx(0.29958, abs=5e-6)


@every_rule
@few
@given(seed=seeds, delay=delays, gaps=st.sampled_from([0, 0.3]))
def test_equals_the_slow_version(rule, seed, delay, gaps):
    forecasts, outcomes = slow.experts(16, seed=seed, asleep=gaps, unknown=gaps)
    result = aggregate(forecasts, outcomes, rule=rule, delay=delay, **FIXED.get(rule, {}))
    weights, predictions = slow.play(forecasts, outcomes, rule, delay, **FIXED.get(rule, {}))
    assert_allclose(result.weights, weights, atol=1e-9)
    assert_allclose(result.predictions, predictions, atol=1e-9)


@pytest.mark.parametrize(
    ("rule", "given_", "grid"),
    [
        ("ewa", {}, [{"multiple": m} for m in RATES]),
        ("ogd", {}, [{"multiple": m} for m in RATES]),
        ("online_ridge", {}, [{"multiple": m} for m in PENALTIES]),
        ("fixed_share", {"eta": 0.5}, [{"eta": 0.5, "alpha": a} for a in SHARES]),
        ("fixed_share", {}, [{"multiple": m, "alpha": a} for a in SHARES for m in RATES]),
    ],
)
def test_calibration_equals_replaying_every_candidate(rule, given_, grid):
    forecasts, outcomes = slow.experts(12, seed=3, asleep=0.1, unknown=0.1)
    result = aggregate(forecasts, outcomes, rule=rule, delay=2, **given_)
    assert_allclose(result.weights, slow.calibrate(forecasts, outcomes, rule, 2, grid), atol=1e-8)


@every_rule
@few
@given(seed=seeds, delay=delays, cut=st.integers(5, 25))
def test_nothing_depends_on_the_future(rule, seed, delay, cut):
    forecasts, outcomes = slow.experts(30, seed=seed, asleep=0.2, unknown=0.1)
    before = aggregate(forecasts, outcomes, rule=rule, delay=delay)
    later, unseen = slow.experts(30, seed=seed + 1, asleep=0.5, unknown=0.5)
    forecasts[cut + 1 :] = 1e9 * later[cut + 1 :]
    outcomes[cut - delay + 1 :] = 1e9 * unseen[cut - delay + 1 :]
    after = aggregate(forecasts, outcomes, rule=rule, delay=delay)
    assert_array_equal(after.weights[: cut + 1], before.weights[: cut + 1])
    assert_array_equal(after.predictions[: cut + 1], before.predictions[: cut + 1])


@pytest.mark.parametrize("rule", RULES[1:])
@pytest.mark.parametrize("delay", [1, 4])
def test_an_outcome_is_used_as_soon_as_the_delay_allows(rule, delay):
    weights = aggregate(*slow.experts(8), rule=rule, delay=delay).weights
    assert_allclose(weights[:delay], 0.25)
    assert np.ptp(weights[delay]) > 1e-3


@every_rule
@few
@given(seed=seeds, delay=delays)
def test_an_expert_changes_nothing_before_it_wakes(rule, seed, delay):
    forecasts, outcomes = slow.experts(30, count=5, seed=seed, asleep=0.2)
    forecasts[:20, 0] = np.nan
    joined = aggregate(forecasts, outcomes, rule=rule, delay=delay).weights
    without = aggregate(forecasts[:, 1:], outcomes, rule=rule, delay=delay).weights
    assert_allclose(joined[:20, 1:], without[:20], atol=1e-9)


@every_rule
@few
@given(seed=seeds, delay=delays, unit=st.sampled_from([1e-100, 1e-3, 7e5, 1e100]))
def test_calibrated_weights_ignore_the_unit(rule, seed, delay, unit):
    forecasts, outcomes = slow.experts(30, seed=seed, asleep=0.1)
    scaled = aggregate(forecasts * unit, outcomes * unit, rule=rule, delay=delay)
    plain = aggregate(forecasts, outcomes, rule=rule, delay=delay)
    assert_allclose(scaled.weights, plain.weights, atol=1e-7)


awkward = st.sampled_from([np.nan, 0.0, 1.0, 0.1, -3.0, 1e-300, 1e-160, 1e12, -1e200, 1e300])


@every_rule
@given(table=arrays(float, (9, 4), elements=awkward), size=st.sampled_from([None, 1e-300, 1e300]))
def test_awkward_values_give_finite_weights_that_explain_the_prediction(rule, table, size):
    forecasts, outcomes = table[:, :3], table[:, 3]
    options = {name: size for name in FIXED.get(rule, {}) if name != "alpha"}
    result = aggregate(forecasts, outcomes, rule=rule, **options)
    asleep = np.isnan(forecasts)
    active = ~asleep.all(axis=1)
    assert np.isfinite(result.weights).all()
    assert not result.weights[asleep].any()
    assert_array_equal(np.isfinite(result.predictions), active)
    sums = np.nansum(result.weights * forecasts, axis=1)
    assert_array_equal(result.predictions[active], sums[active])
    if rule != "online_ridge":
        assert result.weights.min() >= 0
        assert_allclose(result.weights.sum(axis=1), active)


@every_rule
def test_identical_experts_share_equally(rule):
    forecasts, outcomes = slow.experts(count=1)
    weights = aggregate(np.tile(forecasts, 3), outcomes, rule=rule).weights
    assert_allclose(weights, np.tile(weights[:, :1], 3), atol=1e-12)
    constant = aggregate(np.full((20, 3), 0.1), np.full(20, 0.1), rule=rule)
    assert_allclose(constant.predictions, 0.1)


@pytest.mark.parametrize("rule", ["ewa", "ogd", "fixed_share", "mlpol", "online_ridge"])
def test_a_good_latecomer_takes_the_lead(rule):
    forecasts, outcomes = slow.experts(200)
    forecasts[:, 0] = np.where(np.arange(200) < 50, np.nan, outcomes)
    # Ridge keeps fitting the rounds in which the others' mean stood in, so a majority will do.
    lead = 0.5 if rule == "online_ridge" else 0.8
    assert aggregate(forecasts, outcomes, rule=rule).weights[-20:, 0].mean() > lead


def test_gradient_descent_learns_on_after_its_favourite_retires():
    forecasts, outcomes = np.tile([0.0, 1.0, 3.0], (60, 1)), np.zeros(60)
    forecasts[30:, 0] = np.nan
    weights = aggregate(forecasts, outcomes, rule="ogd", eta=1).weights
    assert_allclose(weights[[29, 59]], [[1, 0, 0], [0, 1, 0]], atol=1e-9)


def test_fixed_share_without_sharing_is_ewa():
    forecasts, outcomes = slow.experts()
    shared = aggregate(forecasts, outcomes, rule="fixed_share", eta=0.4, alpha=0)
    assert_allclose(shared.weights, aggregate(forecasts, outcomes, rule="ewa", eta=0.4).weights)


def test_the_reported_rate_is_the_one_in_use():
    forecasts, outcomes = slow.experts(2)
    for rule, name in ("ewa", "eta"), ("ogd", "eta"), ("online_ridge", "penalty"):
        calibrated = aggregate(forecasts, outcomes, rule=rule)
        fixed = aggregate(forecasts, outcomes, rule=rule, **{name: calibrated.settings[name][1]})
        assert_allclose(calibrated.weights, fixed.weights)
        assert calibrated.settings[name][0] == 0


@every_rule
def test_a_panel_learns_from_every_unit_with_an_outcome(rule):
    forecasts, outcomes = slow.experts(asleep=0.2, unknown=0.1)
    panel = np.stack([forecasts, forecasts, forecasts, np.nan * forecasts], axis=1)
    odd = np.arange(len(outcomes)) % 2 == 1
    labels = [np.where(odd, outcomes, np.nan), np.where(odd, np.nan, outcomes), np.nan * outcomes]
    pooled = aggregate_panel(panel, np.stack([*labels, outcomes], axis=1), rule=rule, delay=2)
    alone = aggregate(forecasts, outcomes, rule=rule, delay=2)
    for unit in range(3):
        assert_allclose(pooled.weights[:, unit], alone.weights, atol=1e-9)
    assert np.isnan(pooled.predictions[:, 3]).all()
    assert not pooled.weights[:, 3].any()


def test_a_panel_adds_up_its_units_regrets():
    forecasts, outcomes = slow.experts(6)
    panel, labels = forecasts.reshape(2, 3, 4), outcomes.reshape(2, 3)
    means = panel[0].mean(axis=1, keepdims=True)
    masses = np.exp(0.3 * (2 * (means - labels[0, :, None]) * (means - panel[0])).sum(axis=0))
    weights = aggregate_panel(panel, labels, rule="ewa", eta=0.3).weights
    assert_allclose(weights[1], np.tile(masses / masses.sum(), (3, 1)))
