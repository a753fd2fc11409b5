"""The measures in which a path is quoted. All come from quarterly average levels, so they agree.

Levels are arrays whose last axis is quarters, starting with the first quarter of a year.
"""

import numpy as np

from macrolens.models.data.codes import log
from macrolens.models.nowcast.estimator import Quantity

QUARTER, YEAR_ON_YEAR, YEAR, LEVEL = "quarter", "year_on_year", "year", "level"


def measures_of(quantity: Quantity) -> tuple[str, ...]:
    return (QUARTER, LEVEL) if quantity.transform == "change" else (QUARTER, YEAR_ON_YEAR, YEAR)


def measured(levels: np.ndarray, quantity: Quantity, measure: str) -> np.ndarray:
    """An array of the same shape. A calendar year's figure stands at its fourth quarter."""
    if measure == LEVEL:
        return levels
    if measure == YEAR_ON_YEAR:
        return 100 * (_ratio(levels, 4) - 1)
    if measure == YEAR:
        totals = sum((_earlier(levels, each) for each in (1, 2, 3)), levels)
        fourth = np.arange(levels.shape[-1]) % 4 == 3
        return np.where(fourth, 100 * (_ratio(totals, 4) - 1), np.nan)
    factor = 4 if quantity.annualise else 1
    if quantity.transform == "change":
        return factor * (levels - _earlier(levels, 1))
    if quantity.transform == "log_change":
        return 100 * factor * log(_ratio(levels, 1))
    return 100 * (_ratio(levels, 1) ** factor - 1)


def extended(levels: np.ndarray, forecasts: np.ndarray, quantity: Quantity) -> np.ndarray:
    """The published levels, carried on by forecasts of the measure `quarter` where they end."""
    levels = np.broadcast_to(levels, forecasts.shape).copy()
    factor, axes = 4 if quantity.annualise else 1, tuple(range(forecasts.ndim - 1))
    for quarter in np.flatnonzero(np.isfinite(forecasts).any(axis=axes)):
        before, figure = levels[..., quarter - 1], forecasts[..., quarter]
        if quantity.transform == "change":
            after = before + figure / factor
        elif quantity.transform == "log_change":
            after = before * np.exp(figure / (100 * factor))
        else:
            after = before * np.maximum(1 + figure / 100, 1e-12) ** (1 / factor)
        own = levels[..., quarter]
        levels[..., quarter] = np.where(np.isnan(own), after, own)
    return levels


def first_release(figures: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of months × quarters: each quarter's first figure, and the row of the month that had it."""
    known = np.isfinite(figures)
    row = known.argmax(axis=0)
    return figures[row, np.arange(len(row))], np.where(known.any(axis=0), row, len(figures))


def _ratio(values: np.ndarray, quarters: int) -> np.ndarray:
    """Missing from a base of zero."""
    base = _earlier(values, quarters)
    base[base == 0] = np.nan
    return values / base


def _earlier(values: np.ndarray, quarters: int) -> np.ndarray:
    moved = np.full(values.shape, np.nan)
    moved[..., quarters:] = values[..., :-quarters]
    return moved
