from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import binomtest

from macrolens.models.warning.calibration import (
    Evidence,
    calibrate,
    labels_per_trial,
    slope,
    wilson,
)
from macrolens.models.warning.records import records
from tests.warning import synthetic

RATE = 0.2


def world(kept, periods=300, countries=20, seed=0):
    """The true probability lies the share `kept` of the way from the base rate to the given one."""
    random = np.random.default_rng(seed)
    given = random.beta(0.5, 2, (periods, countries))
    truth = RATE + kept * (given - RATE)
    labels = (random.random(given.shape) < truth).astype(float)
    return Evidence(given, labels, labels == 1, np.ones(given.shape), lead=1, delay=1), truth


@pytest.mark.parametrize("kept", [0, 0.4, 1])
def test_the_slope_is_learnt_and_the_intervals_hold_the_true_probability(kept):
    evidence, truth = world(kept)
    assert slope(evidence, RATE)[-1] == pytest.approx(kept, abs=0.06)
    found = calibrate(evidence, RATE)
    assert ((found.lower <= truth) & (truth <= found.upper))[100:].mean() > 0.85
    width = (found.upper - found.lower).mean(axis=1)
    assert width[-1] < width[5] / 3


def test_few_crises_and_missing_indicators_move_a_probability_to_the_base_rate():
    evidence, _ = world(1, periods=40)
    assert slope(evidence, RATE)[0] == pytest.approx(1 / 6)
    assert slope(replace(evidence, earlier_crises=44), RATE)[0] == pytest.approx(0.9)
    available = evidence.available.copy()
    available[-1] = 0.5
    whole, half = (calibrate(e, RATE) for e in (evidence, replace(evidence, available=available)))
    np.testing.assert_allclose(half.probability[-1] - RATE, (whole.probability[-1] - RATE) / 2)
    assert (half.upper - half.lower)[-1].mean() > (whole.upper - whole.lower)[-1].mean()


def test_countries_that_share_every_crisis_count_as_one():
    evidence, _ = world(1)
    assert labels_per_trial(evidence, RATE)[-1] == pytest.approx(1, abs=0.2)
    together = replace(evidence, labels=evidence.labels[:, [0] * 20], lead=3)
    assert labels_per_trial(together, RATE)[-1] == pytest.approx(3 * 20)


def test_the_interval_is_wilson_s():
    expected = binomtest(3, 40).proportion_ci(0.9, "wilson")
    assert wilson(np.array(3 / 40), np.array(40)) == pytest.approx(tuple(expected))


def test_the_parts_of_a_calibrated_probability_add_up(extended):
    tables, cell = synthetic.tables(records(extended["real_time"])), ["country", "period"]
    given = tables["probabilities"].pivot(index=cell, columns="model", values="probability")
    given = given.dropna(subset="combined")
    assert (given["combined"] - given["uncalibrated"]).abs().max() > 0.05
    experts = tables["expert_weights"].groupby(cell)[["weight", "contribution"]].sum()
    np.testing.assert_allclose(experts["weight"], 1)
    np.testing.assert_allclose(experts["contribution"], given["combined"])
    np.testing.assert_allclose(tables["drivers"].groupby(cell)["effect"].sum(), given["combined"])
    bounds = tables["probability_intervals"].set_index(cell).sort_index()
    assert given["combined"].between(bounds["lower"], bounds["upper"], "neither").all()
