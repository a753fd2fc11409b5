"""Tests of whether models differ in squared error.

`errors` is periods × models, oldest first, with NaN where a model has no error.
"""

import math
import warnings

import numpy as np
import pandas as pd

from macrolens.models.errors import InputError

REPLICATIONS = 1000
SAME = 1e-9  # losses that differ by less than this share of their size are the same


def fewest_rows(horizon: int) -> int:
    """Below this, overlapping errors hold too little independent evidence for a test."""
    return max(8, 3 * horizon)


def fewest_rows_for_set(horizon: int, models: int) -> int:
    """Below this, the set's size is far above that stated: `tests/evaluation/simulate.py`."""
    return horizon * max(12, math.ceil(256 / max(models, 2) ** 2))


def diebold_mariano(errors: pd.DataFrame, horizon: int) -> pd.DataFrame:
    """`model, against, statistic, p_value` for every ordered pair, on the rows that both have.

    A negative statistic favours `model`; the p-value is two-sided. The test is Diebold and
    Mariano's (1995), with Newey-West errors and the small-sample correction of Harvey, Leybourne
    and Newbold (1997). It equals statsmodels' test with these lags, but takes all pairs at once.
    """
    from scipy.special import stdtr

    losses = _losses(errors, horizon)
    first, second = np.nonzero(~np.eye(losses.shape[1], dtype=bool))
    differences = losses[:, first] - losses[:, second]
    n = (~np.isnan(differences)).sum(axis=0).astype(float)
    n[n < fewest_rows(horizon)] = np.nan
    size = np.nansum(np.abs(differences), axis=0)
    same = size <= SAME * np.nansum(losses[:, first] + losses[:, second], axis=0)
    differences /= np.where(same, 1, size)
    mean = np.nansum(differences, axis=0) / n
    # The Bartlett kernel discounts the h − 1 lags that overlap, so it needs twice as many. The
    # correction counts every lag in use: one for h − 1 alone rejects too often in short spans.
    lags = np.maximum(2 * (horizon - 1), np.floor(np.cbrt(n) + 1e-9))
    variance = _newey_west(np.nan_to_num(differences - mean), lags) / n**2
    correction = (n - lags) * (n - lags - 1) / n**2
    with np.errstate(divide="ignore", invalid="ignore"):
        statistic = np.where(same, 0 * n, mean * np.sqrt(correction / variance))
    return pd.DataFrame(
        {
            "model": errors.columns[first],
            "against": errors.columns[second],
            "statistic": statistic,
            "p_value": 2 * stdtr(n - 1, -np.abs(statistic)),
        }
    )


def _newey_west(centred: np.ndarray, lags: np.ndarray) -> np.ndarray:
    """The variance of each column's sum. A missing row is 0, so that lags keep their distance."""
    variance = (centred**2).sum(axis=0)
    for lag in range(1, int(np.nan_to_num(lags).max(initial=0)) + 1):
        kernel = np.maximum(1 - lag / (lags + 1), 0)
        variance += 2 * kernel * np.einsum("tp,tp->p", centred[lag:], centred[:-lag])
    return np.maximum(variance, 0)


def confidence_set(
    errors: pd.DataFrame, horizon: int, size: float = 0.1, seed: int = 0
) -> pd.DataFrame:
    """`model, p_value, included`: the model confidence set of Hansen, Lunde and Nason (2011).

    It uses the rows that all models have. A model with fewer than half the rows of the fullest is
    left out of the table, so that it does not shorten everyone's sample. With too few rows the set
    is withheld: every model is included, with a p-value of NaN.
    """
    if not 0 < size < 1:
        raise InputError(f"size is {size}, but must lie between 0 and 1, such as 0.1.")
    losses = _losses(errors, horizon)
    counts = (~np.isnan(losses)).sum(axis=0)
    tested = 2 * counts >= counts.max(initial=0)
    losses = losses[:, tested]
    losses = losses[~np.isnan(losses).any(axis=1)]
    p_values = np.full(losses.shape[1], np.nan)
    if losses.size:
        # arch fails on duplicate columns, so twins are tested once and share the result.
        distinct, twin = np.unique(_first_twins(losses), return_inverse=True)
        if len(losses) >= fewest_rows_for_set(horizon, len(distinct)):
            p_values = _set_p_values(losses[:, distinct], horizon, seed)[twin]
    return pd.DataFrame(
        {"model": errors.columns[tested], "p_value": p_values, "included": ~(p_values < size)}
    )


def _first_twins(losses: np.ndarray) -> np.ndarray:
    """For each model, the position of the first with the same losses."""
    gaps = np.abs(losses[:, :, None] - losses[:, None, :]).sum(axis=0)
    totals = losses.sum(axis=0)
    return (gaps <= SAME * (totals[:, None] + totals)).argmax(axis=1)


def _set_p_values(losses: np.ndarray, horizon: int, seed: int) -> np.ndarray:
    if losses.shape[1] == 1:
        return np.ones(1)
    from arch.bootstrap import MCS

    block = max(horizon, round(len(losses) ** (1 / 3)))
    # arch's default, the range statistic, drops equally good models far too often in short spans.
    test = MCS(losses, size=0.1, reps=REPLICATIONS, block_size=block, method="max", seed=seed)
    with warnings.catch_warnings():
        # Losses that differ by a constant have no variance. The worse model is rightly dropped.
        warnings.filterwarnings("ignore", "During computation of a step", RuntimeWarning)
        test.compute()
    return test.pvalues["Pvalue"].sort_index().to_numpy()


def _losses(errors: pd.DataFrame, horizon: int) -> np.ndarray:
    """Squared errors in units of a typical one, and bounded so that their squares are finite."""
    if horizon < 1:
        raise InputError(f"The horizon is {horizon}, but must be 1 or more.")
    sizes = np.abs(errors.astype(float).to_numpy())
    positive = sizes[sizes > 0]
    return np.minimum(sizes / (np.median(positive) if len(positive) else 1), 1e60) ** 2
