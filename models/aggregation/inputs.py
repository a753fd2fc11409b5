"""Forecasts and outcomes as checked arrays."""

from typing import Any

import numpy as np
import pandas as pd

from macrolens.models.data.row_labels import FREQUENCIES, check_oldest_first, months_apart, times
from macrolens.models.errors import InputError

# Learning sees values clipped to this size, so that sums of squared errors cannot overflow.
LARGEST = 1e140


def numbers(values: Any, name: str, axes: tuple[str, ...]) -> np.ndarray:
    """A float array with the given axes, in which NaN is missing and nothing is infinite."""
    try:
        if isinstance(values, pd.DataFrame | pd.Series):
            values = np.where(values.isna(), np.nan, values.to_numpy(dtype=object))
        array = np.array(values, dtype=float, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(
            f"The {name} must be numbers in rows of equal length, with NaN for a missing one: "
            f"{error}. Keep dates and names in the index."
        ) from error
    if array.ndim != len(axes):
        raise InputError(f"The {name} have shape {array.shape}. Give them as {' × '.join(axes)}.")
    if np.isinf(array).any():
        position = ", ".join(map(str, np.argwhere(np.isinf(array))[0]))
        raise InputError(
            f"The {name} are infinite at position [{position}]. Use NaN for a missing one."
        )
    return array


def expert_table(forecasts: Any) -> np.ndarray:
    """The forecasts as rounds × experts."""
    table = numbers(forecasts, "forecasts", ("rounds", "experts"))
    if table.shape[1] == 0:
        raise InputError("The forecasts have no columns. Give one column per expert.")
    return table


def per_round(values: Any, name: str, forecasts: Any) -> np.ndarray:
    """One value for each row of `forecasts`, matched by label where both have labels."""
    if isinstance(values, pd.DataFrame) and values.shape[1] == 1:
        values = values.iloc[:, 0]
    if isinstance(values, pd.Series) and isinstance(forecasts, pd.DataFrame):
        _check_same_frequency(values, name, forecasts)
        values = _by_label(values, name, forecasts.index)
    else:
        check_oldest_first(values, name)
    array = numbers(values, name, ("rounds",))
    if len(array) != len(forecasts):
        raise InputError(
            f"There are {len(forecasts)} rounds of forecasts but {len(array)} {name}. "
            "Give one for each round, with NaN where it is not known."
        )
    return array


def _check_same_frequency(values: pd.Series, name: str, forecasts: pd.DataFrame) -> None:
    """A quarter and its first month can bear the same date."""

    def frequency(filled: pd.Series) -> int | None:
        dates = times(filled.index)
        return None if dates is None else months_apart(np.sort(dates[filled.to_numpy()]))

    given, forecast = frequency(values.notna()), frequency(forecasts.notna().any(axis=1))
    if given is not None and forecast is not None and given != forecast:
        raise InputError(
            f"The forecasts are {FREQUENCIES[forecast]}, but the {name} are {FREQUENCIES[given]}. "
            f"Bring both to one frequency, or pass the {name} as an array, in the rounds' order."
        )


def _by_label(values: pd.Series, name: str, rounds: pd.Index) -> pd.Series:
    if values.index.equals(rounds):
        return values
    # A partial overlap usually means that one side is labelled by origin and the other by period.
    nested = values.index.nlevels == rounds.nlevels and (
        values.index.isin(rounds).all() or rounds.isin(values.index).all()
    )
    if not (nested and values.index.is_unique):
        raise InputError(
            f"The {name} and the forecasts are labelled differently. Label both by the period that "
            f"is forecast, once each, or pass the {name} as an array to match them by position."
        )
    return values.reindex(rounds)
