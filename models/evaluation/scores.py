"""The accuracy of point forecasts."""

import numpy as np
from numpy.typing import ArrayLike

FIGURES = ("rmse", "mae", "bias", "correlation", "relative_rmse", "relative_mae")


def score(forecast: ArrayLike, actual: ArrayLike, benchmark: ArrayLike) -> dict[str, float]:
    """`n` and the `FIGURES`, on the rows that all three have, matched by position.

    The bias is the mean of forecast − actual. A figure that is undefined is NaN.
    """
    rows = np.array([forecast, actual, benchmark], dtype=float)
    ours, outcomes, theirs = rows[:, np.isfinite(rows).all(axis=0)]
    if not len(outcomes):
        return {"n": 0, **dict.fromkeys(FIGURES, np.nan)}
    errors, benchmark_errors = ours - outcomes, theirs - outcomes
    rmse, mae = _root_mean_square(errors), float(np.abs(errors).mean())
    return {
        "n": len(outcomes),
        "rmse": rmse,
        "mae": mae,
        "bias": float(errors.mean()),
        "correlation": _correlation(ours, outcomes),
        "relative_rmse": _ratio(rmse, _root_mean_square(benchmark_errors)),
        "relative_mae": _ratio(mae, float(np.abs(benchmark_errors).mean())),
    }


def _root_mean_square(values: np.ndarray) -> float:
    return float(np.hypot.reduce(np.abs(values)) / np.sqrt(len(values)))


def _ratio(ours: float, theirs: float) -> float:
    return ours / theirs if theirs > 0 else np.nan


def _correlation(first: np.ndarray, second: np.ndarray) -> float:
    pair = np.array([first, second])
    sizes = np.abs(pair).max(axis=1)
    # A forecast that varies only by rounding is constant.
    if (np.ptp(pair, axis=1) <= 1e-13 * sizes).any():
        return np.nan
    return float(np.corrcoef(pair / sizes[:, None])[0, 1])
