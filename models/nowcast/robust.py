"""Rules that tame outliers such as 2020 without naming them. Rows are periods."""

import numpy as np

_NORMAL_RANGE = 3.29  # from the 5% quantile to the 95%, in standard deviations


def centre_and_scale(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Per column, the median and a standard deviation that ignores the tails and any NaN.

    The quartiles would not do: a policy rate stands still in most months.
    """
    ordered = np.sort(values, axis=0)
    last = np.maximum(np.isfinite(values).sum(axis=0) - 1, 0)
    ranks = np.multiply.outer([0, 0.05, 0.5, 0.95, 1], last).round().astype(int)
    least, low, centre, high, most = np.take_along_axis(ordered, ranks, axis=0)
    tiny = 1e-9 * np.maximum(np.abs(least), np.abs(most))
    spread = np.where(high - low > tiny, high - low, most - least)
    return np.nan_to_num(centre), np.where(spread > tiny, spread / _NORMAL_RANGE, 1.0)


def standardised(values: np.ndarray) -> np.ndarray:
    centre, scale = centre_and_scale(values)
    return (values - centre) / scale


def share_kept(deviations: np.ndarray, limit: float | np.ndarray) -> np.ndarray:
    """What cutting each deviation at ±`limit` leaves of it, as a share."""
    return limit / np.maximum(np.abs(deviations), limit)


def row_weights(residuals: np.ndarray, limit: float) -> np.ndarray:
    """1 for an ordinary row. Past `limit` deviations on average, the inverse of its variance."""
    size = np.sqrt(np.mean(standardised(residuals) ** 2, axis=1))
    return share_kept(size, limit) ** 2


def fading(rows: int, half_life: float | None) -> np.ndarray:
    """Weights that halve every `half_life` rows back from the last."""
    return 0.5 ** (np.arange(rows)[::-1] / (half_life or np.inf))
