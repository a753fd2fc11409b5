"""A forecaster's data, checked, and its settings in the form that a fit uses."""

from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_list_like

from macrolens.models.errors import InputError
from macrolens.models.forecasters.base import Rows


def as_array(X: Rows | pd.Series) -> np.ndarray:
    return X.to_numpy(float) if isinstance(X, pd.DataFrame) else np.asarray(X, dtype=float)


def training_arrays(X: Rows, y: pd.Series | np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    features, outcomes = as_array(X), as_array(y)
    if features.ndim != 2 or outcomes.shape != (len(features),):
        raise InputError(
            f"The features have shape {features.shape} and the outcomes {outcomes.shape}. "
            "Give one row of features for each outcome."
        )
    if len(outcomes) < 2:
        raise InputError(f"A fit needs 2 rows or more, and has {len(outcomes)}. Widen the window.")
    if not features.shape[1]:
        raise InputError("The model has no features. Give it lags, moving averages or factors.")
    for name, values in ("features", features), ("outcomes", outcomes):
        if not np.isfinite(values).all():
            raise InputError(f"The {name} have missing or infinite values. Fill or drop them.")
    return features, outcomes


def candidates(setting: Any) -> list[Any]:
    """The values to tune among. A single value is a list of one."""
    return list(setting) if is_list_like(setting) else [setting]


def largest_first(setting: float | list[float]) -> np.ndarray:
    return np.unique(np.array(candidates(setting), dtype=float))[::-1]


def features_per_split(setting: int | float | str, features: int) -> int:
    """A count, a share of the features, or "sqrt", as a count."""
    if isinstance(setting, str):
        return int(np.sqrt(features))
    if isinstance(setting, Integral):
        return min(int(setting), features)
    return max(1, int(setting * features))
