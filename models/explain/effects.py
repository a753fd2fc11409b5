"""Feature effects, ICE and ICE-T (Boström, Höglund, Junker, Öberg and Sparr).

An effect is the forecast minus the forecast with a feature set to its value in another period.
Inputs are rows × features, or rows × steps × features, where a feature's whole sequence moves.
"""

from collections.abc import Hashable, Iterator, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from macrolens.models.data.row_labels import stacked_units, times
from macrolens.models.errors import InputError
from macrolens.models.explain.batches import Predict, Variant, predict_rows, predict_variants
from macrolens.models.explain.black_box import BlackBox
from macrolens.models.explain.splits import Splits, cells, from_columns


def ice_t(
    model: Any,
    X_train: Any,
    x: Any,
    features: Any = None,
    *,
    window: int | None = None,
    outcome: float | None = None,
) -> pd.DataFrame:
    """How much higher the forecast at `x` is than with a feature at its value in each past period.

    Args:
        model: a fitted object with `predict`, a classifier of two classes (explained by the second
            one's probability), a torch module, or a function of rows.
        X_train: periods × features, or periods × steps × features. Undated rows run oldest first.
        x: the one row to explain.
        features: names (positions, for an array), or a mapping from a name of your choice to the
            columns that move together. By default, each column alone.
        window: use only the last `window` periods.
        outcome: what happened. The effect is then the absolute error minus the altered absolute
            error, which is negative where the feature's actual value helped.

    Returns:
        Periods × features. A column's mean is the feature effect.
    """
    if window is not None:
        _check_count("window", window)
    if outcome is not None and not (isinstance(outcome, Real) and np.isfinite(float(outcome))):
        raise InputError(f"outcome is {outcome!r}, but must be one finite number.")
    if x is None:
        raise InputError("x is None. Give the one row whose forecast is to be explained.")
    box = BlackBox(model, X_train, x)
    groups = box.groups(features)
    recent = _most_recent(box.periods, window)
    if np.isnan(predict_rows(box.predict, box.rows[-1:].copy())).any():
        raise _no_forecast("x", box)

    def explained(rows: np.ndarray) -> np.ndarray:
        forecasts = predict_rows(box.predict, rows)
        return forecasts if outcome is None else np.abs(forecasts - outcome)

    table = _effects(explained, box.rows[:-1][recent], box.rows[-1], [*groups.values()], box.splits)
    return pd.DataFrame(table, box.periods[recent], list(groups))


def partial_dependence(model: Any, X: Any, feature: Hashable, points: int = 50) -> pd.Series:
    """The mean forecast over `X` with the feature set, at every step, to each of its values.

    Where it has more than `points` values, that many are taken, evenly spaced in rank
    (Friedman, 2001). A row for which the model gives no forecast is left out.
    """
    _check_count("points", points)
    box = BlackBox(model, X)
    column, rows = box.position(feature), box.rows
    grid = np.unique(rows[..., column])
    grid = pd.Series(grid, box.values(column, grid).rename("value"))
    if (grid := grid[grid.index.notna()].sort_index()).empty:
        raise InputError(f"{feature} has no values in X.")
    grid = grid.iloc[np.linspace(0, len(grid) - 1, min(points, len(grid))).round().astype(int)]
    shape = (*rows.shape[:-1], 1)
    variants = (Variant(rows, np.array([column]), np.broadcast_to(v, shape)) for v in grid)
    forecasts = predict_variants(box.predict, variants, rows[0]).reshape(len(grid), -1)
    if not (answered := ~np.isnan(forecasts).all(axis=0)).any():
        raise _no_forecast("X", box)
    return pd.Series(forecasts[:, answered].mean(axis=1), grid.index, name=feature)


def _no_forecast(name: str, box: BlackBox) -> InputError:
    lacking = [
        feature
        for column, feature in enumerate(box.names)
        if box.values(column, box.rows[-1, ..., column].ravel()).hasnans
    ]
    cause = f"It lacks values of {lacking[:5]}: fill them, or keep only the rows that have them."
    return InputError(
        f"The model gives no forecast for {name}. "
        + (cause if lacking else "If its formula reads other rows, make that term a column.")
    )


def _check_count(name: str, value: Any) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < 1:
        raise InputError(f"{name} is {value!r}, but must be a whole number, 1 or more.")


def _most_recent(periods: pd.Index, count: int | None) -> slice | np.ndarray:
    """The rows of the last `count` periods, wherever they stand."""
    if count is None:
        return slice(None)
    if (dates := times(periods)) is not None:
        return np.flatnonzero(np.isin(dates, np.unique(dates)[-count:]))
    if stacked_units(periods) is not None:
        raise InputError("The rows stack several groups and have no dates, which window needs.")
    return slice(-count, None)


def effects(
    predict: Predict,
    X_train: np.ndarray,
    x: np.ndarray,
    groups: Sequence[Sequence[int]],
    used: np.ndarray | Splits | None = None,
) -> np.ndarray:
    """Rows × groups: the forecast at `x` minus that with a group's columns taken from each row.

    `used` holds the positions of the only columns that can move the forecast. The result of
    `splits_of` may stand in its place, and saves far more predictions.
    """
    point = np.asarray(x, dtype=float).reshape(X_train.shape[1:])
    splits = used if isinstance(used, dict) else from_columns(used)
    return _effects(predict, X_train, point, groups, splits)


def zeroed_predictions(
    predict: Predict, X: np.ndarray, groups: Sequence[Sequence[int]], used: np.ndarray | None = None
) -> np.ndarray:
    """Rows × groups: the forecasts with each group of standardised columns set to 0, their mean."""
    table = np.empty((len(X), len(groups)))
    if not table.size:
        return table
    table[:] = predict_rows(predict, X.copy())[:, None]
    moved = _moved(groups, from_columns(used))
    zeros = np.broadcast_to(0.0, (*X.shape[:-1], 1))
    altered = predict_variants(predict, (Variant(X, it, zeros) for it in moved.values()), X[0])
    table[:, list(moved)] = altered.reshape(len(moved), len(X)).T
    return table


def _moved(groups: Sequence[Sequence[int]], splits: Splits | None) -> dict[int, np.ndarray]:
    """The columns that matter, for each group that has any."""
    kept = ([c for c in group if splits is None or c in splits] for group in groups)
    return {group: np.array(columns) for group, columns in enumerate(kept) if columns}


def _effects(
    predict: Predict,
    history: np.ndarray,
    x: np.ndarray,
    groups: Sequence[Sequence[int]],
    splits: Splits | None,
) -> np.ndarray:
    # Each cell's place among the predictions. Place 0 is the forecast itself.
    places = np.zeros((len(history), len(groups)), dtype=int)

    def variants() -> Iterator[Variant]:
        count = 0
        for group, columns in _moved(groups, splits).items():
            values = np.concatenate([x[None][..., columns], history[..., columns]])
            firsts, kinds = _distinct(values, columns, splits)
            places[:, group] = np.where(kinds[1:] == 0, 0, kinds[1:] + count)
            count += len(firsts) - 1
            rows = np.broadcast_to(x, (len(firsts) - 1, *x.shape))
            yield Variant(rows, columns, values[firsts[1:]])

    forecast = predict_rows(predict, x[None].copy())
    predictions = np.concatenate([forecast, predict_variants(predict, variants(), x)])
    return forecast - predictions[places]


def _distinct(
    values: np.ndarray, columns: np.ndarray, splits: Splits | None
) -> tuple[np.ndarray, np.ndarray]:
    """The first row of each kind that the model can tell apart, and each row's kind, from 0."""
    if splits is not None:
        values = np.stack([cells(values[..., i], splits[c]) for i, c in enumerate(columns)], -1)
    flat = np.ascontiguousarray(values.reshape(len(values), -1))
    keys = flat if flat.shape[1] == 1 else flat.view(f"V{flat[0].nbytes}")
    _, firsts, kinds = np.unique(keys[:, 0], return_index=True, return_inverse=True)
    return np.sort(firsts), firsts.argsort().argsort()[kinds]
