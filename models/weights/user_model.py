"""Observation weights of a model that the user has fitted."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from importlib import import_module
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn import dummy, ensemble, kernel_ridge, neighbors, tree
from sklearn import linear_model as lm
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import TargetEncoder
from sklearn.utils.validation import has_fit_parameter

from macrolens.models.data.fitted_columns import feature_names, in_fitted_order
from macrolens.models.errors import InputError
from macrolens.models.weights import from_boosting, from_linear, from_statsmodels, from_trees
from macrolens.models.weights.case import (
    SINGLE_PRECISION,
    Case,
    agree,
    gives_probabilities,
    mismatch,
    output,
    refusal,
)


def observation_weights(
    model: Any, X_train: Any, y_train: Any, X_new: Any, *, sample_weight: ArrayLike | None = None
) -> pd.DataFrame:
    """The weight of each training outcome in each forecast of a fitted model.

    Returns a frame, new rows × training rows, with `weights @ y_train` equal to
    `model.predict(X_new)`. For a classifier, the weights on the rows of a class sum to its
    probability. Pass the data and `sample_weight` of the fit, in the same order.

    The model is a scikit-learn or LightGBM regressor, a tree, forest or neighbour classifier, a
    pipeline or search that ends in one, a torch network with a linear last layer, or the results of
    statsmodels' OLS, WLS or GLS. Columns with names are matched by name.

    Raises `InputError`, naming the cause, where weights cannot be exact or the data do not
    reproduce the model's coefficients or leaves. See Goulet Coulombe, Göbel and Klieber (2024).
    """
    for name, table in {"X_train": X_train, "y_train": y_train, "X_new": X_new}.items():
        _check_rows(name, table)
    if _comes_from(model, "statsmodels"):
        y = _column("y_train", y_train, len(X_train), numeric=True, complete=False)
        if sample_weight is not None:
            sample_weight = _column(
                "sample_weight", sample_weight, len(y), numeric=True, complete=False
            )
        weights = from_statsmodels.least_squares(model, X_train, y, X_new, sample_weight)
        return pd.DataFrame(weights, index=_labels(X_new), columns=_labels(y_train, X_train))
    X_train, X_new = _by_name(model, X_train, X_new)
    if _comes_from(model, "torch"):
        network = import_module("macrolens.models.weights.network")
        return network.network_weights(model, X_train, y_train, X_new, sample_weight)
    forecast = _forecast(model, X_new)
    case = _case(model, X_train, y_train, X_new, sample_weight)
    weights = _weights(model, case)
    targets = case.targets(model)
    rounding = SINGLE_PRECISION * np.abs(targets).max()
    tolerance = np.maximum(1e-6 * np.maximum(1, np.abs(forecast)), rounding)
    if not agree(weights @ targets, forecast, tolerance):
        raise mismatch(model, "forecasts", "If you did, refit it on float64 data.")
    return pd.DataFrame(weights, index=_labels(X_new), columns=_labels(y_train, X_train))


def _check_rows(name: str, table: Any) -> None:
    try:
        shape = table.shape if hasattr(table, "shape") else np.shape(table)
    except ValueError:
        raise InputError(f"{name} has rows of different lengths. Pass a table.") from None
    if not shape:
        raise InputError(f"{name} has no rows. Pass a frame or an array.")


def _by_name(model: Any, X_train: Any, X_new: Any) -> tuple[Any, Any]:
    """Both with their columns in the order of the fit, or else in that of X_train."""
    names = feature_names(model)
    # `tolist` is many times quicker than a loop over the labels, which pandas holds in Arrow.
    if isinstance(X_train, pd.DataFrame) and X_train.columns.tolist() != names:
        with suppress(InputError):  # other columns than the fit's are judged by what they predict
            X_train = X_train[in_fitted_order(X_train.columns, names, "X_train")]
        names = X_train.columns.tolist()
    own = X_new.columns.tolist() if isinstance(X_new, pd.DataFrame) else []
    if names and own != names and set(own) == set(names):
        X_new = X_new[names]
    return X_train, X_new


def _comes_from(model: Any, package: str) -> bool:
    return any(kind.__module__.partition(".")[0] == package for kind in type(model).__mro__)


def _labels(*sources: Any) -> pd.Index | None:
    """The first index that says more than the rows' positions."""
    indexes = (each.index for each in sources if isinstance(each, pd.DataFrame | pd.Series))
    return next((index for index in indexes if not index.equals(pd.RangeIndex(len(index)))), None)


def _forecast(model: Any, X_new: Any) -> np.ndarray:
    if not hasattr(model, "predict") or isinstance(model, type):
        raise InputError(f"model is a {type(model).__name__}. Pass a fitted estimator.")
    if np.ndim(X_new) != 2:
        raise InputError("X_new is not a table. For one row of a frame, pass X.iloc[[i]].")
    try:
        return (
            from_trees.forest_output(model, X_new)
            if type(model) in _FORESTS
            else output(model, X_new)
        )
    except NotFittedError:
        raise refusal(model, "it is not fitted. Call its fit method first.") from None
    except Exception as error:  # LightGBM's errors have no narrower base
        raise InputError(f"The {type(model).__name__} cannot predict X_new: {error}") from error


def _case(model: Any, X_train: Any, y_train: Any, X_new: Any, sample_weight: Any) -> Case:
    shape, width = np.shape(X_train), np.shape(X_new)[1]
    if len(shape) != 2 or shape[1] != width or not shape[0]:
        raise InputError(
            f"X_train has shape {shape}. Pass the training rows, with {width} columns."
        )
    frames = isinstance(X_train, pd.DataFrame) and isinstance(X_new, pd.DataFrame)
    if frames and not X_train.columns.equals(X_new.columns):
        raise InputError("X_train and X_new have different columns. Give both those of the fit.")
    y = _column("y_train", y_train, shape[0], numeric=not gives_probabilities(model))
    if sample_weight is not None:
        sample_weight = _column("sample_weight", sample_weight, shape[0], numeric=True)
        if sample_weight.min() < 0 or not sample_weight.any():
            raise InputError("sample_weight is negative or all 0. Pass the weights of the fit.")
    return Case(X_train, y, X_new, sample_weight)


def _column(
    name: str, values: Any, rows: int, *, numeric: bool, complete: bool = True
) -> np.ndarray:
    _check_rows(name, values)
    column = np.asarray(values)
    if column.shape not in [(rows,), (rows, 1)]:
        raise InputError(
            f"{name} has shape {column.shape}. Pass one value for each of the {rows} training rows."
        )
    if not numeric:
        return column.ravel()
    numbers = np.asarray(pd.to_numeric(column.ravel(), errors="coerce"), dtype=float)
    if complete and not np.isfinite(numbers).all():
        raise InputError(f"{name} has values that are not finite numbers. Pass those of the fit.")
    return numbers


def _weights(model: Any, case: Case) -> np.ndarray:
    """M × N, by the method for the model's kind."""
    if hasattr(model, "best_estimator_"):
        return _weights(model.best_estimator_, case)
    if _comes_from(model, "lightgbm"):
        return from_boosting.light_gbm(model, case)
    for kinds, method in _METHODS:
        if isinstance(model, kinds):
            return method(model, case)
    raise refusal(
        model,
        "it is not a kind of model known to be linear in its outcomes. Weights exist for least "
        "squares, ridge, lasso, elastic net, kernel ridge, nearest neighbours, trees, bagging, "
        "forests, and boosting with squared loss.",
    )


def _pipeline(model: Pipeline, case: Case) -> np.ndarray:
    for _, step in model.steps[:-1]:
        if isinstance(step, TargetEncoder):
            raise refusal(step, "it gave the fit other features than it gives now. Encode first.")
        if step not in (None, "passthrough"):
            case = replace(
                case, X_train=step.transform(case.X_train), X_new=step.transform(case.X_new)
            )
    return _weights(model[-1], case)


def _bagging(model: Any, case: Case) -> np.ndarray:
    """A member gets its draws as sample weights if it takes any, and as repeated rows if not."""
    bags, rows = model.estimators_samples_, len(case.y)
    if max(bag.max() for bag in bags) >= rows:
        raise mismatch(model, "draws of rows")
    y = np.searchsorted(model.classes_, case.y) if gives_probabilities(model) else case.y
    total = np.zeros((len(case.new), rows))
    for member, bag, used in zip(model.estimators_, bags, model.estimators_features_, strict=True):
        train, new = case.train[:, used], case.new[:, used]
        if has_fit_parameter(member, "sample_weight"):
            total += _weights(member, Case(train, y, new, np.bincount(bag, minlength=rows) * 1.0))
        else:
            np.add.at(total.T, bag, _weights(member, Case(train[bag], y[bag], new, None)).T)
    return total / len(bags)


def _voting(model: Any, case: Case) -> np.ndarray:
    votes = model.weights
    if votes is not None:
        votes = [v for v, (_, each) in zip(votes, model.estimators, strict=True) if each != "drop"]
    return np.average([_weights(each, case) for each in model.estimators_], axis=0, weights=votes)


_FORESTS = (
    ensemble.RandomForestRegressor,
    ensemble.RandomForestClassifier,
    ensemble.ExtraTreesRegressor,
    ensemble.ExtraTreesClassifier,
)
_LASSOS = (lm.ElasticNet, lm.ElasticNetCV, lm.LassoCV, lm.LassoLars, lm.LassoLarsCV)
_METHODS: list[tuple[Any, Callable[[Any, Case], np.ndarray]]] = [
    (Pipeline, _pipeline),
    ((lm.LinearRegression, lm.Ridge, lm.RidgeCV, lm.BayesianRidge), from_linear.ridge),
    (_LASSOS, from_linear.elastic_net),
    (kernel_ridge.KernelRidge, from_linear.kernel_ridge),
    ((neighbors.KNeighborsRegressor, neighbors.KNeighborsClassifier), from_linear.neighbours),
    (dummy.DummyRegressor, from_linear.mean),
    ((tree.DecisionTreeRegressor, tree.DecisionTreeClassifier), from_trees.tree),
    (_FORESTS, from_trees.forest),
    ((ensemble.BaggingRegressor, ensemble.BaggingClassifier), _bagging),
    (ensemble.VotingRegressor, _voting),
    (ensemble.GradientBoostingRegressor, from_boosting.gradient_boosting),
    (ensemble.HistGradientBoostingRegressor, from_boosting.histogram_boosting),
]
