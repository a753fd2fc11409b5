"""`observation_weights` gives the right weights, not only ones that add up."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from lightgbm import LGBMRegressor, early_stopping
from scipy import sparse
from sklearn import ensemble as en
from sklearn import linear_model as lm
from sklearn.base import clone
from sklearn.compose import make_column_transformer
from sklearn.decomposition import PCA
from sklearn.dummy import DummyRegressor
from sklearn.kernel_ridge import KernelRidge
from sklearn.model_selection import GridSearchCV
from sklearn.neighbors import KNeighborsClassifier, KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler
from sklearn.tree import DecisionTreeClassifier, DecisionTreeRegressor
from sklearn.utils.validation import has_fit_parameter

from macrolens import InputError, observation_weights
from tests.weights import slow
from tests.weights.data import assert_exact, regression

FEW = {"n_estimators": 6, "random_state": 0}
LIGHT = FEW | {"min_child_samples": 3, "verbosity": -1, "n_jobs": 1}

SMOOTHERS = [
    lm.LinearRegression(),
    lm.LinearRegression(fit_intercept=False),
    lm.Ridge(3.0),
    lm.Ridge(3.0, fit_intercept=False),
    KernelRidge(0.3, kernel="rbf"),
    KernelRidge(kernel="poly", degree=2),
    KNeighborsRegressor(3),
    KNeighborsRegressor(3, weights="distance"),
    DummyRegressor(),
    make_pipeline(StandardScaler(), "passthrough", make_pipeline(PCA(2), lm.Ridge())),
    en.BaggingRegressor(lm.Ridge(), n_estimators=2, max_features=0.6, random_state=0),
    en.BaggingRegressor(KNeighborsRegressor(2), n_estimators=2, random_state=0),
    en.VotingRegressor([("a", lm.Ridge()), ("b", "drop"), ("c", KernelRidge())], weights=[1, 5, 2]),
]
ADAPTIVE = [
    lm.LinearRegression(positive=True),
    lm.RidgeCV(),
    lm.BayesianRidge(),
    lm.Lasso(0.05),
    lm.Lasso(0.05, fit_intercept=False, positive=True),
    lm.ElasticNet(0.05, selection="random", random_state=1),
    lm.LassoCV(alphas=5, eps=0.05, cv=2),
    lm.ElasticNetCV(l1_ratio=[0.3, 0.9], alphas=5, eps=0.05, cv=2),
    lm.LassoLars(0.05),
    lm.LassoLarsCV(cv=2),
    GridSearchCV(lm.Ridge(), {"alpha": [1, 10]}, cv=2),
    DecisionTreeRegressor(min_samples_leaf=3, ccp_alpha=0.01),
    en.RandomForestRegressor(**FEW, min_samples_leaf=2),
    en.RandomForestRegressor(**FEW, max_samples=0.7),
    en.ExtraTreesRegressor(**FEW, min_samples_leaf=3),
    en.BaggingRegressor(**FEW, max_features=0.6, bootstrap_features=True),
    en.BaggingRegressor(**FEW, max_samples=30),
    en.GradientBoostingRegressor(**FEW),
    en.GradientBoostingRegressor(**FEW, init="zero"),
    en.GradientBoostingRegressor(**FEW, subsample=0.6, max_features=2),
    en.GradientBoostingRegressor(**FEW, subsample=0.8, n_iter_no_change=2),
    en.HistGradientBoostingRegressor(max_iter=6, min_samples_leaf=3, l2_regularization=2),
    LGBMRegressor(**LIGHT),
    LGBMRegressor(**LIGHT, reg_lambda=2.3456789, learning_rate=0.123456449, colsample_bytree=0.6),
    LGBMRegressor(**LIGHT, boost_from_average=False),
]


def name(model):
    return type(model).__name__


def weighting(model, rows):
    """The keywords of a weighted fit, if the model takes one."""
    sizes = np.random.default_rng(1).uniform(0.3, 3, rows)
    return {"sample_weight": sizes} if has_fit_parameter(model, "sample_weight") else {}


@pytest.mark.parametrize("model", SMOOTHERS, ids=name)
@pytest.mark.parametrize(("columns", "weighted"), [(3, True), (14, False)])
def test_linear_smoothers_match_fits_to_unit_outcomes(model, columns, weighted):
    X, y, X_new = (np.asarray(part) + 1 for part in regression(rows=10, columns=columns))
    X_new[0] = X[2]
    fit = weighting(model, 10) if weighted else {}
    found = observation_weights(clone(model).fit(X, y, **fit), X, y, X_new, **fit)
    np.testing.assert_allclose(found, slow.by_unit_outcomes(model, X, X_new, **fit), atol=1e-7)


@pytest.mark.parametrize("model", ADAPTIVE, ids=name)
@pytest.mark.parametrize("weighted", [False, True])
def test_weights_add_up_and_keep_labels(model, weighted):
    X, y, X_new = regression(shift=3)
    fit = weighting(model, len(y)) if weighted else {}
    model = clone(model).fit(X, y, **fit)
    weights = observation_weights(model, X, y, X_new, **fit)
    assert_exact(weights, y, model.predict(X_new))
    assert weights.index.equals(X_new.index)
    assert weights.columns.equals(X.index)


@pytest.mark.parametrize("model", [*SMOOTHERS[:8], *ADAPTIVE], ids=name)
def test_wrong_training_data_are_refused(model):
    X, y, X_new = regression()
    model = clone(model).fit(X, y)
    other_X, other_y, _ = regression(seed=1)
    for wrong in (other_X, y), (X, other_y), (X, y[::-1]), (X[:-6], y[:-6]), (X, 1.01 * y):
        with pytest.raises(InputError, match="do not reproduce"):
            observation_weights(model, *wrong, X_new)


@pytest.mark.parametrize("model", [SMOOTHERS[2], SMOOTHERS[6], *ADAPTIVE[11:15:2]], ids=name)
def test_wrong_outcomes_that_still_give_the_forecast_are_refused(model):
    X, y, X_new = regression()
    model = clone(model).fit(X, y)
    weights = observation_weights(model, X, y, X_new).to_numpy()
    noise = np.random.default_rng(0).normal(size=len(y))
    wrong = y + noise - np.linalg.pinv(weights) @ weights @ noise
    assert_exact(weights, wrong, model.predict(X_new))
    with pytest.raises(InputError, match="do not reproduce"):
        observation_weights(model, X, wrong, X_new)


@pytest.mark.parametrize("model", [*SMOOTHERS[:8], *ADAPTIVE], ids=name)
def test_reordered_rows_are_refused_or_keep_their_weights(model):
    X, y, X_new = regression()
    model = clone(model).fit(X, y)
    expected = observation_weights(model, X, y, X_new)
    try:
        found = observation_weights(model, X[::-1], y[::-1], X_new)
    except InputError as error:
        assert "same order" in str(error)
    else:
        np.testing.assert_allclose(found[expected.columns], expected, atol=1e-9)


@pytest.mark.parametrize("model", [lm.Ridge(), lm.Lasso(0.05), *ADAPTIVE[14:18:3]], ids=name)
def test_forgotten_sample_weights_are_refused(model):
    X, y, X_new = regression()
    model = clone(model).fit(X, y, **weighting(model, len(y)))
    with pytest.raises(InputError, match="sample_weight"):
        observation_weights(model, X, y, X_new)


@given(st.integers(0, 999), st.integers(1, 6), st.sampled_from([None, 30]), st.booleans())
def test_forest_weights_count_the_draws(seed, leaf, draws, weighted):
    X, y, X_new = regression(seed)
    model = en.RandomForestRegressor(3, min_samples_leaf=leaf, max_samples=draws, random_state=seed)
    fit = weighting(model, len(y)) if weighted else {}
    model.fit(X, y, **fit)
    counts = [np.bincount(bag, minlength=len(y)) for bag in model.estimators_samples_]
    expected = slow.by_counting(model.estimators_, counts, X, X_new).mean(axis=0)
    np.testing.assert_allclose(observation_weights(model, X, y, X_new, **fit), expected, atol=1e-12)


@given(st.integers(0, 999), st.floats(0.01, 1), st.floats(0, 20), st.sampled_from([1e-4, 1, 1e6]))
def test_lightgbm_weights_match_the_forward_recursion(seed, rate, l2, scale):
    X, y, X_new = regression(seed, scale=scale, shift=scale)
    sizes = np.random.default_rng(seed).uniform(0.3, 3, len(y))
    model = LGBMRegressor(**LIGHT, learning_rate=rate, reg_lambda=l2).fit(X, y, sample_weight=sizes)
    leaves, new_leaves = (model.predict(rows, pred_leaf=True).T for rows in (X, X_new))
    expected = slow.by_forward_recursion(leaves, new_leaves, [sizes] * 6, rate, sizes, l2)
    for each in model, model.booster_:
        found = observation_weights(each, X, y, X_new, sample_weight=sizes)
        np.testing.assert_allclose(found, expected, atol=1e-12)


@given(st.integers(0, 999), st.floats(0.02, 2), st.floats(0.2, 1), st.sampled_from([4, 70]))
def test_a_loosely_solved_elastic_net_is_exact_and_near_the_textbook(seed, alpha, ratio, columns):
    X, y, X_new = (np.asarray(part) for part in regression(seed, columns=columns))
    loose = lm.ElasticNet(alpha, l1_ratio=ratio, max_iter=100_000).fit(X, y)
    assert_exact(observation_weights(loose, X, y, X_new), y, loose.predict(X_new), 1e-9)

    tight = loose.set_params(tol=1e-13).fit(X, y)
    on = tight.coef_ != 0
    penalty = np.diag(len(y) * alpha * (1 - ratio + ratio / np.abs(tight.coef_[on])))
    expected = (
        1 / len(y) + X_new[:, on] @ np.linalg.inv(X[:, on].T @ X[:, on] + penalty) @ X[:, on].T
    )
    np.testing.assert_allclose(observation_weights(tight, X, y, X_new), expected, atol=1e-8)


@pytest.mark.parametrize(
    "model",
    [
        en.RandomForestClassifier(**FEW, min_samples_leaf=3),
        en.RandomForestClassifier(**FEW, min_samples_leaf=3, class_weight="balanced"),
        en.RandomForestClassifier(**FEW, min_samples_leaf=3, class_weight="balanced_subsample"),
        en.ExtraTreesClassifier(**FEW, min_samples_leaf=3, class_weight="balanced"),
        en.ExtraTreesClassifier(**FEW, min_samples_leaf=3, class_weight="balanced_subsample"),
        DecisionTreeClassifier(max_depth=2, class_weight={"calm": 1, "boom": 2, "bust": 5}),
        en.BaggingClassifier(DecisionTreeClassifier(max_depth=2), **FEW),
        make_pipeline(StandardScaler(), KNeighborsClassifier()),
    ],
    ids=name,
)
@pytest.mark.parametrize("weighted", [False, True])
def test_weights_on_a_class_sum_to_its_probability(model, weighted):
    X, y, X_new = regression()
    labels = pd.cut(y, [-9, -1, 1, 9], labels=["bust", "calm", "boom"]).astype(str)
    fit = weighting(model, len(y)) if weighted else {}
    model = clone(model).fit(X, labels, **fit)
    by_class = observation_weights(model, X, labels, X_new, **fit).T.groupby(labels).sum().T
    np.testing.assert_allclose(by_class[model.classes_], model.predict_proba(X_new), atol=1e-12)


@pytest.mark.parametrize("model", [ADAPTIVE[12], ADAPTIVE[21], ADAPTIVE[22]], ids=name)
def test_missing_features_follow_the_model(model):
    X, y, X_new = (part.mask(part > 0.8) if part.ndim == 2 else part for part in regression())
    model = clone(model).fit(X, y)
    assert_exact(observation_weights(model, X, y, X_new), y, model.predict(X_new))


def test_text_columns_sparse_features_and_an_outcome_frame():
    X, y, _ = regression()
    X = X.assign(regime=np.where(y > 0, "up", "down"))
    encode = make_column_transformer((OneHotEncoder(), ["regime"]), remainder="passthrough")
    model = make_pipeline(encode, lm.Ridge()).fit(X, y.to_frame())
    assert_exact(observation_weights(model, X, y.to_frame(), X), y, model.predict(X).ravel())

    rows = sparse.csr_matrix(encode.transform(X))
    model = en.RandomForestRegressor(**FEW).fit(rows, y)
    assert_exact(observation_weights(model, rows, y, rows), y, model.predict(rows))


@pytest.mark.filterwarnings("ignore:.*eval_set")
def test_lightgbm_stopped_early_uses_its_best_trees():
    X, y, X_new = regression()
    model = LGBMRegressor(**LIGHT | {"n_estimators": 80, "learning_rate": 0.5})
    model.fit(X, y, eval_set=[regression(1)[:2]], callbacks=[early_stopping(3, verbose=False)])
    assert model.best_iteration_ < 70
    assert_exact(observation_weights(model, X, y, X_new), y, model.predict(X_new))


def test_columns_take_the_outcomes_labels_unless_they_are_bare_positions():
    X, y, X_new = regression()
    model = lm.Ridge().fit(X, y)
    later = y.set_axis(y.index + 4)
    assert observation_weights(model, X, later, X_new).columns.equals(later.index)
    assert observation_weights(model, X, y.reset_index(drop=True), X_new).columns.equals(X.index)
