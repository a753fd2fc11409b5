from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
import statsmodels.api as sm
from scipy.special import expit, log_expit, logit, softmax
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score

from macrolens.models.warning.estimate import Sample
from macrolens.models.warning.logits import Logit, ModelAverage
from macrolens.models.warning.selection import Scaler, column_auroc, select, usable
from macrolens.models.warning.spec import Expert, Selection
from macrolens.models.warning.trees import Trees

ROWS = 400


@pytest.fixture(scope="module")
def sample():
    random = np.random.default_rng(0)
    Z, country = random.normal(size=(ROWS, 3)), np.arange(ROWS) % 2
    y = (random.random(ROWS) < expit(Z @ [1.5, -1, 0] + 2 * country - 2)) * 1.0
    return Sample(Z, y, np.full(ROWS, 1 / ROWS), country, np.array([1, 1, 0]), lead=4)


def expert(estimator="logit", **settings):
    return Expert(label="", estimator=estimator, **settings)


@pytest.mark.parametrize(("estimator", "reference"), [("logit", sm.Logit), ("probit", sm.Probit)])
def test_without_a_penalty_it_is_maximum_likelihood(sample, estimator, reference):
    expected = reference(sample.y, sm.add_constant(sample.Z)).fit(disp=0).predict()
    model = Logit(sample, expert(estimator, penalty=1e-10))
    np.testing.assert_allclose(model.estimate(sample.Z, sample.country)[0], expected, atol=1e-4)


def test_the_elastic_net_agrees_with_scikit_learn(sample):
    reference = LogisticRegression(C=1 / (0.1 * ROWS), l1_ratio=0.5, solver="saga", tol=1e-9)
    model = Logit(sample, expert(penalty=0.1, l1_ratio=0.5))
    expected = reference.fit(sample.Z, sample.y).coef_[0]
    np.testing.assert_allclose(model.coefficients[1:], expected, atol=1e-4)
    assert model.coefficients[3] == 0


def test_a_wrong_sign_is_held_at_zero(sample):
    signed = Logit(sample, expert(signed=True)).coefficients
    without = replace(sample, Z=sample.Z[:, [0, 2]], signs=np.zeros(2))
    assert signed[2] == 0
    np.testing.assert_allclose(signed[[0, 1, 3]], Logit(without, expert()).coefficients, atol=1e-4)


def test_fixed_effects_are_country_dummies(sample):
    X = np.column_stack([sample.Z, np.eye(2)[sample.country]])
    model = Logit(sample, expert(effects="fixed", penalty=1e-10))
    expected = sm.Logit(sample.y, X).fit(disp=0).predict()
    np.testing.assert_allclose(model.estimate(sample.Z, sample.country)[0], expected, atol=1e-4)


def test_random_coefficients_lie_between_the_country_and_the_panel(sample):
    opposed = replace(sample, Z=sample.Z * np.where(sample.country, 1, -1)[:, None])
    model = Logit(opposed, expert(effects="random"))
    low, unseen, high = model.estimate(np.tile([1.0, 0, 0], (3, 1)), np.array([0, 9, 1])).effects[
        :, 0
    ]
    assert low < unseen < high
    assert 0.2 < model.deviations[1, 1] < 1.5


def test_the_model_average_weighs_every_subset_by_its_bic(sample):
    probabilities, criteria = [], []
    for subset in (each for size in range(4) for each in combinations(range(3), size)):
        X = np.column_stack([np.ones(ROWS), sample.Z[:, list(subset)]])
        index = X @ sm.Logit(sample.y, X).fit(disp=0).params
        probabilities.append(expit(index))
        likelihood = log_expit(index * (2 * sample.y - 1)).sum() / sample.lead
        criteria.append(likelihood - X.shape[1] * np.log(ROWS / sample.lead) / 2)
    settings = expert("bma", penalty=1e-10, select={"by": "auroc", "count": 3})
    found = ModelAverage(sample, settings).estimate(sample.Z, sample.country).probability
    np.testing.assert_allclose(found, softmax(criteria) @ probabilities, atol=1e-6)


def test_separated_classes_leave_the_model_average_finite(sample):
    separated = replace(sample, Z=sample.Z * 4, y=(sample.Z[:, 0] > 0) * 1.0)
    model = ModelAverage(separated, expert("bma", select={"by": "auroc", "count": 3}))
    assert roc_auc_score(separated.y, model.estimate(separated.Z, sample.country)[0]) > 0.99


@pytest.mark.parametrize("estimator", ["tree", "forest"])
def test_a_forest_is_a_weighted_mean_of_labels_and_a_sum_of_effects(sample, estimator):
    weight = np.where(sample.y, 3.0, 1.0)
    model = Trees(replace(sample, weight=weight / weight.sum()), expert(estimator, trees=5), seed=0)
    estimate = model.estimate(sample.Z[:20], sample.country[:20])
    np.testing.assert_allclose(model.weights(sample.Z[:20]) @ sample.y, estimate.probability)
    roots = [
        tree.tree_.value[0, 0, 0] for tree in getattr(model.model, "estimators_", [model.model])
    ]
    np.testing.assert_allclose(estimate.baseline, np.mean(roots))


def test_the_base_rate_shifts_the_odds_of_the_probability_and_its_baseline(sample):
    model = Logit(sample, expert())
    estimate = model.estimate(np.vstack([sample.Z, np.zeros(3)]), np.zeros(ROWS + 1))
    moved = estimate.at_base_rate(0.1)
    np.testing.assert_allclose(logit(moved.probability) - logit(estimate.probability), logit(0.1))
    np.testing.assert_allclose(moved.baseline, expit(model.coefficients[0] + logit(0.1)))


def test_selection_takes_the_best_term_of_each_indicator_and_bears_gaps(sample):
    X = np.column_stack([sample.Z[:, 0] + sample.Z[:, 2] / 2, sample.Z])
    X[::3, 1] = np.nan
    seen = np.isfinite(X[:, 1])
    assert column_auroc(X, sample.y)[1] == pytest.approx(roc_auc_score(sample.y[seen], X[seen, 1]))
    names = ["a|1y", "a|2y", "b|1y", "c|1y"]
    assert select(X, sample.y, names, Selection(by="auroc", count=2)) == [1, 2]
    assert len(select(X, sample.y, names, Selection(by="pca", count=9))) == 3


def test_columns_that_say_nothing_are_unusable_and_the_rest_are_scaled():
    X = np.array([[1, 1, np.nan, 0], [1, 2, np.nan, 0], [1, np.nan, 1, 0], [1, 1e9, 2, 1.0]])
    assert usable(X, np.array([0, 0, 1, 1]), 1).tolist() == [False, True, False, True]
    Z = Scaler.fit(X[:, [1, 3]])(np.array([[np.nan, 1e9]]))
    assert Z.tolist() == [[0, 4]]
