"""Checks of a forecaster's data and settings."""

from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_list_like

from macrolens.models.errors import InputError, unknown
from macrolens.models.forecasters.base import Rows


def as_array(X: Rows | pd.Series) -> np.ndarray:
    return np.asarray(X, dtype=float)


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


def whole(name: str, value: object, least: int = 1) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} is {value!r}. Set it to a whole number of {least} or more.")


def seed(value: int) -> None:
    whole("random_state", value, 0)
    if value >= 2**32:
        raise InputError(f"random_state is {value}. Set it below 2³².")


def positive(name: str, value: object, *, or_zero: bool = False) -> None:
    if not (isinstance(value, Real) and (0 < float(value) < np.inf or (or_zero and value == 0))):
        bound = "of 0 or more" if or_zero else "above 0"
        raise InputError(f"{name} is {value!r}. Set it to a number {bound}.")


def fraction(name: str, value: object) -> None:
    if not (isinstance(value, Real) and 0 < float(value) <= 1):
        raise InputError(f"{name} is {value!r}. Set it to a share above 0 and at most 1.")


def one_of(name: str, value: object, choices: Sequence[str]) -> None:
    if value not in choices:
        raise unknown(name, value, choices)


def candidates(name: str, setting: Any) -> list[Any]:
    """The values to tune among. A single value is a list of one."""
    values = list(setting) if is_list_like(setting) else [setting]
    if not values:
        raise InputError(f"{name} is an empty list. Give one value, or several to tune among.")
    return values


def positive_candidates(name: str, setting: float | list[float]) -> np.ndarray:
    """The values to tune among, largest first."""
    values = candidates(name, setting)
    for value in values:
        positive(name, value)
    return np.unique(np.array(values, dtype=float))[::-1]


def features_per_split(setting: int | float | str, features: int) -> int:
    """A count, a share of the features, or "sqrt", as a count."""
    if isinstance(setting, str):
        one_of("max_features", setting, ["sqrt"])
        return int(np.sqrt(features))
    if isinstance(setting, Integral):
        whole("max_features", setting)
        return min(int(setting), features)
    fraction("max_features", setting)
    return max(1, int(setting * features))
