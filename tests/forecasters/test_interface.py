"""What the engine relies on, for every forecaster that needs no torch."""

import json
import pickle
import subprocess
import sys
from inspect import signature

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import TypeAdapter
from sklearn.base import clone

from macrolens import InputError
from macrolens.models.forecasters.registry import registered
from tests.weights.data import assert_exact, regression

FEW = {"n_estimators": 8}
QUICK = {"folds": 2}
CASES = [
    ("rw", {"span": 3}),
    ("trailing_mean", {}),
    ("ar", {"order": "aic"}),
    ("faar", {}),
    ("ridge", {"gap": 2}),
    ("kernel_ridge", QUICK),
    ("kernel_ridge", QUICK | {"kernel": "gaussian", "cv": "contiguous"}),
    ("lasso", QUICK),
    ("lasso", {"alpha": 0.001}),
    ("elastic_net", QUICK | {"l1_ratio": [0.2, 0.8]}),
    ("tree", QUICK | {"rule": "best"}),
    ("bagging", FEW),
    ("random_forest", FEW | {"subsample": 0.8, "replace": False, "block": 4}),
    ("extra_trees", QUICK | {"n_estimators": 3, "max_features": [1, 1.0]}),
    ("honest_forest", FEW | {"block": 2}),
    ("gbt", FEW | {"subsample": 0.6, "early_stopping": True, "gap": 1}),
    ("lightgbm", FEW | {"reg_lambda": 2.0, "min_child_samples": 2}),
    ("lightgbm", FEW | {"early_stopping": True, "learning_rate": 0.9}),
    ("sklearn", {"estimator": "sklearn.linear_model.RidgeCV"}),
]
every_case = pytest.mark.parametrize(("name", "options"), CASES, ids=[name for name, _ in CASES])


def build(name, options):
    return registered(name).load()(**options)


@every_case
@settings(max_examples=8)
@given(
    seed=st.integers(0, 999),
    rows=st.integers(16, 60),
    columns=st.sampled_from([1, 6, 70]),
    scale=st.sampled_from([1e-6, 1, 1e6]),
    shift=st.sampled_from([0, 1e3]),
)
def test_weights_give_the_forecast_with_a_wide_margin(
    name, options, seed, rows, columns, scale, shift
):
    X, y, X_new = regression(seed, rows, columns, shift=shift * scale, scale=scale)
    model = build(name, options).fit(X, y)
    weights = model.weights(X_new)
    assert_exact(weights.values, y, model.predict(X_new), 1e-8 * min(1, scale))
    np.testing.assert_allclose(weights.values.sum(axis=1), 1)
    assert weights.leverage.shape == (len(X_new),)


@every_case
def test_a_forecast_of_zero_is_exact_on_outcomes_in_millions(name, options):
    X, y, X_new = regression(scale=1e6)
    y = y - build(name, options).fit(X, y).predict(X_new)[0]
    model = build(name, options).fit(X, y)
    assert_exact(model.weights(X_new).values, y, model.predict(X_new), 1e-7)


@every_case
def test_degenerate_data(name, options):
    X, y, X_new = regression()
    twins = {"copy|L0": lambda X: X.iloc[:, 0], "flat|L0": 0.0}
    X, X_new = X.assign(**twins), X_new.assign(**twins)
    for features, outcomes in (X, y), (X, 0 * y + 2.5), (0 * X, y), (X.round(), y.round()):
        model = build(name, options).fit(features, outcomes)
        assert_exact(model.weights(X_new).values, outcomes, model.predict(X_new), 1e-8)


@every_case
def test_contract(name, options):
    X, y, X_new = regression(columns=12)
    model = build(name, options).fit(X, y)
    forecast, weights = model.predict(X_new), model.weights(X_new).values

    twin = pickle.loads(pickle.dumps(model))
    np.testing.assert_array_equal(twin.predict(X_new.to_numpy()), forecast)
    np.testing.assert_array_equal(twin.weights(X_new.to_numpy()).values, weights)
    np.testing.assert_allclose(model.weights(X_new[:1]).values, weights[:1], atol=1e-9)

    fixed = clone(model).set_params(**json.loads(json.dumps(model.tuned()))).fit(X, y)
    assert fixed.tuned() == {}
    np.testing.assert_array_equal(fixed.predict(X_new), forecast)
    json.dumps(model.summary(), allow_nan=False)

    columns = model.used_columns() if name == "ar" else slice(None)
    np.testing.assert_array_equal(model.model_.predict(X_new.to_numpy()[:, columns]), forecast)
    if (members := model.member_weights(X_new)) is not None:
        np.testing.assert_allclose(members.mean(axis=0), weights, atol=1e-12)
    if (used := model.used_columns()) is not None:
        others = np.where(np.isin(np.arange(12), used), X_new, 9.0)
        np.testing.assert_allclose(model.predict(others), forecast)


@every_case
def test_settings_validate_from_the_signature(name, options):
    model = build(name, options)
    for parameter in signature(type(model)).parameters.values():
        value = getattr(model, parameter.name)
        assert repr(TypeAdapter(parameter.annotation).validate_python(value)) == repr(value)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("rw", {"span": -1}, "span is -1"),
        ("trailing_mean", {"periods": -1}, "periods is -1"),
        ("ar", {"order": 6}, "5 lags"),
        ("ar", {"order": "bic"}, "Did you mean 'aic'"),
        ("ridge", {"alpha": 0}, "alpha is 0"),
        ("ridge", {"alpha": []}, "empty list"),
        ("ridge", {"folds": 1}, "folds is 1"),
        ("ridge", {"gap": 47}, "too few to tune"),
        ("ridge", {"folds": 60}, "too few to tune"),
        ("ridge", {"cv": "contigous"}, "Did you mean 'contiguous'"),
        ("kernel_ridge", {"sigma": [1, float("nan")]}, "sigma is nan"),
        ("kernel_ridge", {"kernel": "gauss"}, "Did you mean 'gaussian'"),
        ("elastic_net", {"l1_ratio": 0}, "l1_ratio is 0"),
        ("tree", {"ccp_alpha": -1}, "ccp_alpha is -1"),
        ("random_forest", {"max_features": 1.5}, "max_features is 1.5"),
        ("random_forest", {"min_samples_split": 1}, "min_samples_split is 1"),
        ("random_forest", {"subsample": 0}, "subsample is 0"),
        ("random_forest", {"block": 48}, "fewer than 2 blocks"),
        ("random_forest", {"random_state": -1}, "random_state is -1"),
        ("honest_forest", {"level": 90}, "level is 90"),
        ("honest_forest", {"n_estimators": 4}, "8 or more"),
        ("gbt", {"early_stopping": True, "validation_fraction": 1}, "too few to hold out"),
        ("gbt", {"max_depth": 0}, "max_depth is 0"),
        ("lightgbm", {"learning_rate": 0}, "learning_rate is 0"),
        ("lightgbm", {"num_leaves": 1}, "num_leaves is 1"),
        ("lightgbm", {"reg_lambda": -1}, "reg_lambda is -1"),
    ],
)
def test_bad_settings_are_named(name, options, message):
    X, y, _ = regression()
    with pytest.raises(InputError, match=message):
        build(name, options).fit(X, y)


def test_bad_data_are_named():
    X, y, _ = regression()
    for features, outcomes, message in [
        (X.mask(X > 1), y, "features have missing"),
        (X, y.mask(y > 1), "outcomes have missing"),
        (X[:1], y[:1], "2 rows or more"),
        (X, y[1:], "one row of features for each"),
        (X.iloc[:, :0], y, "no features"),
    ]:
        with pytest.raises(InputError, match=message):
            build("ols", {}).fit(features, outcomes)


def test_loading_the_forecasters_imports_neither_lightgbm_nor_torch():
    code = (
        "import sys; from macrolens.models.forecasters.registry import registered;"
        f"[registered(name).load() for name in {[name for name, _ in CASES]}];"
        "sys.exit(bool({'lightgbm', 'torch'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
