"""Where weights cannot be exact, the error names the cause."""

import numpy as np
import pytest
from lightgbm import LGBMClassifier, LGBMRegressor
from sklearn import ensemble as en
from sklearn import linear_model as lm
from sklearn.dummy import DummyRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler, TargetEncoder
from sklearn.svm import SVR
from sklearn.tree import DecisionTreeRegressor

from macrolens import InputError, observation_weights
from tests.weights.data import regression

RISING = [1, 1, 1, 1, 1]


def light(kind=LGBMRegressor, **settings):
    return kind(n_estimators=4, min_child_samples=3, verbosity=-1, n_jobs=1, **settings)


def histogram(**settings):
    return en.HistGradientBoostingRegressor(max_iter=4, min_samples_leaf=3, **settings)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (light(reg_alpha=0.5), "L1 leaf penalty"),
        (light(lambda_l1=0.5), "L1 leaf penalty"),
        (light(objective="huber"), "loss is 'huber'"),
        (light(objective=lambda y, f: (f - y, np.ones(len(y)))), "loss is 'custom'"),
        (light(reg_sqrt=True), "square-root"),
        (light(subsample=0.7, subsample_freq=1), "in-bag rows are unknown"),
        (light(data_sample_strategy="goss"), "in-bag rows are unknown"),
        (light(boosting_type="goss"), "in-bag rows are unknown"),
        (light(boosting_type="dart"), "dart"),
        (light(linear_tree=True), "linear_tree"),
        (light(max_delta_step=0.1), "max_delta_step"),
        (light(path_smooth=1), "path_smooth"),
        (light(monotone_constraints=RISING), "monotonic"),
        (en.GradientBoostingRegressor(n_estimators=3, loss="huber"), "loss is 'huber'"),
        (en.GradientBoostingRegressor(n_estimators=3, subsample=0.5), "in-bag rows are unknown"),
        (en.GradientBoostingRegressor(n_estimators=3, init=lm.Ridge()), "init=None"),
        (histogram(loss="absolute_error"), "absolute_error"),
        (histogram(early_stopping=True, random_state=0), "in-bag rows are unknown"),
        (histogram(monotonic_cst=[1, -1, -1, -1, -1]), "monotonic"),
        (en.RandomForestRegressor(3, criterion="absolute_error"), "medians"),
        (DecisionTreeRegressor(monotonic_cst=RISING), "monotonic"),
        (lm.Lasso(0.001, max_iter=2), "did not converge"),
        (lm.Ridge(solver="sag", tol=0.01, random_state=0), "stopped short"),
        (DummyRegressor(strategy="median"), "median"),
        (make_pipeline(StandardScaler(), SVR()), "SVR"),
        (make_pipeline(TargetEncoder(), lm.Ridge()), "TargetEncoder"),
        (en.BaggingRegressor(lm.HuberRegressor(), 2), "HuberRegressor"),
    ],
)
def test_inexact_models(model, cause):
    X, y, X_new = regression()
    with pytest.raises(InputError, match=cause):
        observation_weights(model.fit(X, y), X, y, X_new)


@pytest.mark.parametrize("model", [light(LGBMClassifier), lm.LogisticRegression()])
def test_classifiers_that_do_not_average(model):
    X, y, X_new = regression()
    with pytest.raises(InputError, match=type(model).__name__):
        observation_weights(model.fit(X, y > 0), X, y > 0, X_new)


def test_lightgbm_categories_need_no_extra_penalty():
    X, y, _ = regression()
    X = X.assign(regime=(y.rank() // 7).astype(int).astype("category"))
    small = {"min_data_per_group": 1, "cat_smooth": 1}
    with pytest.raises(InputError, match="cat_l2=0"):
        observation_weights(light(**small).fit(X[["regime"]], y), X[["regime"]], y, X[["regime"]])
    model = light(**small, cat_l2=0).fit(X, y)
    np.testing.assert_allclose(observation_weights(model, X, y, X) @ y, model.predict(X), atol=1e-6)


X, y, X_new = regression()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"model": lm.Ridge()}, "not fitted"),
        ({"model": light()}, "not fitted"),
        ({"model": "ridge"}, "fitted estimator"),
        ({"X_new": X_new.iloc[0]}, "one row"),
        ({"X_new": X_new.iloc[:, :3]}, "cannot predict X_new"),
        ({"X_new": X_new[:0]}, "cannot predict X_new"),
        ({"X_train": X.to_numpy()[:, :3]}, "5 columns"),
        ({"X_train": X.add_prefix("other ")}, "different columns"),
        ({"X_train": X.mask(X > 1)}, "X_train has missing"),
        ({"X_train": X.astype(str) + "%"}, "not numbers"),
        ({"y_train": y[1:]}, "each of the 48"),
        ({"y_train": np.c_[y, y]}, "each of the 48"),
        ({"y_train": y.mask(y > 1)}, "not finite"),
        ({"sample_weight": -np.ones(48)}, "negative"),
        ({"sample_weight": [1, 2]}, "each of the 48"),
    ],
)
def test_bad_arguments(change, message):
    good = {"model": lm.Ridge().fit(X, y), "X_train": X, "y_train": y, "X_new": X_new}
    with pytest.raises(InputError, match=message):
        observation_weights(**good | change)
