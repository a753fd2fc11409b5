import numpy as np
import pytest
from sklearn.svm import SVR

from macrolens import InputError
from macrolens.models.forecasters.custom import UserEstimator
from tests.weights.data import assert_exact, regression


def test_an_estimator_without_exact_weights_still_forecasts():
    X, y, X_new = regression()
    model = UserEstimator(estimator="sklearn.svm.SVR", settings={"C": 3}).fit(X, y)
    np.testing.assert_allclose(model.predict(X_new), SVR(C=3).fit(X, y).predict(X_new))
    assert model.weights(X_new) is None


def test_the_studys_seed_applies_unless_the_settings_give_one():
    X, y, X_new = regression()
    for extra, seed in ({}, 7), ({"random_state": 2}, 2):
        settings = {"n_estimators": 3, "subsample": 0.5} | extra
        name = "sklearn.ensemble.GradientBoostingRegressor"
        model = UserEstimator(estimator=name, settings=settings, random_state=7).fit(X, y)
        assert model.model_.random_state == seed
        assert_exact(model.weights(X_new).values, y, model.predict(X_new))


def test_weights_that_miss_the_identity_by_float32_rounding_are_withheld():
    X, y, X_new = regression(scale=1e6)
    settings = {"max_iter": 5, "min_samples_leaf": 3}
    model = UserEstimator(
        estimator="sklearn.ensemble.HistGradientBoostingRegressor", settings=settings
    )
    assert model.fit(X, y - model.fit(X, y).predict(X_new)[0]).weights(X_new) is None


@pytest.mark.parametrize(
    ("estimator", "settings", "message"),
    [
        ("SVR", None, "full name"),
        (".svm.SVR", None, "full name"),
        ("sklearn.smv.SVR", None, "Cannot import"),
        ("sklearn.linear_model.Rigde", None, "Did you mean 'Ridge'"),
        ("math.sqrt", None, "not a scikit-learn regressor"),
        ("sklearn.decomposition.PCA", None, "not a scikit-learn regressor"),
        ("sklearn.cluster.KMeans", None, "not a scikit-learn regressor"),
        ("sklearn.svm.SVC", None, "not a scikit-learn regressor"),
        ("sklearn.svm.SVR", {"kernal": "rbf"}, "Did you mean 'kernel'"),
        ("sklearn.svm.SVR", {"C": -1}, "'C' parameter"),
        ("sklearn.ensemble.VotingRegressor", None, "cannot be built"),
    ],
)
def test_mistakes_are_named(estimator, settings, message):
    X, y, _ = regression()
    with pytest.raises(InputError, match=message):
        UserEstimator(estimator=estimator, settings=settings).fit(X, y)
