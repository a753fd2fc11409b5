"""A user's own scikit-learn estimator, named in a study."""

from dataclasses import dataclass
from importlib import import_module
from inspect import signature
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils import get_tags

from macrolens.models.errors import InputError, unknown
from macrolens.models.forecasters import checks
from macrolens.models.forecasters.base import Forecaster, Rows, Weights
from macrolens.models.weights import observation_weights


@dataclass(eq=False, repr=False, kw_only=True)
class UserEstimator(Forecaster):
    """`estimator` is a dotted class name, such as "sklearn.svm.SVR", and `settings` its arguments.

    Unless `settings` says otherwise, it gets the study's seed and one thread.
    """

    estimator: str
    settings: dict[str, Any] | None = None
    random_state: int = 0

    def fit(self, X: pd.DataFrame, y: pd.Series) -> Self:
        model = self._build()
        self.train_, self.outcomes_ = (array.copy() for array in checks.training_arrays(X, y))
        try:
            # Copies, because an estimator may be set to overwrite its input.
            model.fit(self.train_.copy(), self.outcomes_.copy())
        except ValueError as error:
            raise InputError(f"{self.estimator} cannot be fitted: {error}") from error
        self.model_ = model
        return self

    def _build(self) -> Any:
        kind, settings = _regressor_class(self.estimator), self.settings or {}
        try:
            model = kind(**settings)
        except TypeError as error:
            raise _bad_settings(self.estimator, kind, settings, error) from error
        if get_tags(model).estimator_type not in ("regressor", None):
            raise _not_a_regressor(self.estimator)
        defaults = {"random_state": self.random_state, "n_jobs": 1}
        unset = model.get_params(deep=False).keys() - settings.keys()
        return model.set_params(**{name: defaults[name] for name in defaults if name in unset})

    def predict(self, X: Rows) -> np.ndarray:
        return np.ravel(self.model_.predict(checks.as_array(X)))

    def weights(self, X: Rows) -> Weights | None:
        rows = checks.as_array(X)
        try:
            values = observation_weights(self.model_, self.train_, self.outcomes_, rows).to_numpy()
        except InputError:
            return None
        # A study's identity makes no allowance for a library that rounds to float32.
        forecast = self.predict(rows)
        if np.any(np.abs(values @ self.outcomes_ - forecast) > 1e-6 * np.maximum(1, abs(forecast))):
            return None
        return Weights(values, values.sum(axis=1))


def _regressor_class(name: str) -> Any:
    module_name, _, class_name = name.rpartition(".")
    if not all(part.isidentifier() for part in [*module_name.split("."), class_name]):
        raise InputError(f"estimator is {name!r}. Give a full name, such as 'sklearn.svm.SVR'.")
    try:
        module = import_module(module_name)
    except ImportError as error:
        message = f"Cannot import {name}: {error}. Correct the name, or install its package."
        raise InputError(message) from error
    if not hasattr(module, class_name):
        classes = [each for each in dir(module) if each[0].isupper()]
        raise unknown(f"estimator in {module_name}", class_name, classes)
    kind = getattr(module, class_name)
    if not (
        isinstance(kind, type) and issubclass(kind, BaseEstimator) and hasattr(kind, "predict")
    ):
        raise _not_a_regressor(name)
    return kind


def _not_a_regressor(name: str) -> InputError:
    return InputError(f"{name} is not a scikit-learn regressor. Name a class that is.")


def _bad_settings(name: str, kind: type, settings: dict[str, Any], error: TypeError) -> InputError:
    accepted = signature(kind).parameters
    if strange := [setting for setting in settings if setting not in accepted]:
        return unknown(f"setting of {name}", strange[0], accepted)
    return InputError(f"{name} cannot be built: {error}. Correct its settings.")
