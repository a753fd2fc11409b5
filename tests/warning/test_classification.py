import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import roc_auc_score

from macrolens.models.evaluation import classification

seeds = st.integers(0, 9999)


def tied_sample(seed, size=60):
    random = np.random.default_rng(seed)
    probability = random.integers(1, 10, size) / 10
    label = (random.random(size) < probability) * 1.0
    label[:2] = 0, 1
    return probability, label


@given(seeds)
def test_auroc_is_the_area_under_the_curve(seed):
    probability, label = tied_sample(seed)
    curve = classification.roc(probability, label)
    area = np.trapezoid(curve["hit_rate"], curve["false_alarm_rate"])
    assert classification.auroc(probability, label) == pytest.approx(area)


def test_one_class_has_no_auroc():
    assert np.isnan(classification.auroc(np.array([0.1, 0.2]), np.zeros(2)))
    assert np.isnan(classification.interval(np.full(3, np.nan), 0.9)).all()


@given(seeds)
def test_each_draw_is_the_auroc_of_its_resampled_rows(seed):
    probability, label = tied_sample(seed)
    period, counts = np.arange(60) // 3, classification.block_counts(20, 6, 2, seed)
    assert (counts.sum(axis=1) == 20).all()
    draws = classification.auroc_draws(probability, label, period, counts)
    for draw, taken in zip(draws, counts, strict=True):
        rows = np.repeat(np.arange(60), taken[period])
        assert draw == pytest.approx(roc_auc_score(label[rows], probability[rows]))


def test_blocks_cover_the_truth_where_single_rows_do_not():
    random, covered = np.random.default_rng(0), {1: [], 12: []}
    for trial in range(100):
        # Labels and scores both last 12 periods, and are unrelated: the true AUROC is a half.
        label, score = np.repeat(random.random((2, 40)), 12, axis=1)
        for block, hits in covered.items():
            counts = classification.block_counts(480, block, 100, trial)
            draws = classification.auroc_draws(score, label < 0.3, np.arange(480), counts)
            lower, upper = classification.interval(draws, 0.9)
            hits.append(lower < 0.5 < upper)
    assert np.mean(covered[12]) > 0.7
    assert np.mean(covered[1]) < 0.5


@given(seeds, st.sampled_from([0.2, 1, 5, 100]))
def test_no_threshold_costs_less_than_the_cheapest(seed, miss_cost):
    probability, label = tied_sample(seed)

    def cost(threshold):
        signal = probability >= threshold
        return miss_cost * (~signal & (label == 1)).sum() + (signal & (label == 0)).sum()

    best = classification.cheapest_threshold(probability, label, miss_cost)
    assert cost(best) == pytest.approx(min(map(cost, np.linspace(0, 1, 41))))


def test_without_a_record_the_threshold_is_the_calibrated_one():
    assert classification.cheapest_threshold(np.array([]), np.array([]), 4) == 0.2


def test_calibration_counts_every_row_once():
    table = classification.calibration(np.array([0, 0.02, 0.75, 1]), np.array([0, 1, 1, 1]))
    assert table[["lower", "n", "frequency"]].to_numpy().tolist() == [[0, 2, 0.5], [0.7, 2, 1]]
    assert classification.rmse(np.array([0.5, 0.5]), np.array([0, 1])) == 0.5
