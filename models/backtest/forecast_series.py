"""One model's forecasts of one target at one horizon, over all origins."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from macrolens.models.backtest.results import FitResult


class Effects(NamedTuple):
    """One forecast's feature effects. Frames are training rows × names."""

    effect: pd.DataFrame
    value: pd.DataFrame  # what each indicator stood at then
    current: pd.Series  # and what it stands at for this forecast


@dataclass
class ForecastSeries:
    """Arrays have a row per origin, on the fitted scale. A forecast that is missing is NaN."""

    origins: np.ndarray
    fitted: np.ndarray
    unexplained: np.ndarray
    leverage: np.ndarray
    trained_to: np.ndarray
    weights: np.ndarray  # origins × periods, NaN outside the training window
    failures: dict[int, str] = field(default_factory=dict)
    details: dict[str, pd.Series] = field(default_factory=dict)
    # The rest explains the forecasts, by origin and by what moves: a series, group or feature.
    effects: dict[tuple[int, str], Effects] = field(default_factory=dict)
    draws: dict[int, np.ndarray] = field(default_factory=dict)  # draws × periods, of the weights
    by_period: dict[int, pd.DataFrame] = field(default_factory=dict)
    zeroed: dict[str, pd.DataFrame] = field(default_factory=dict)

    @classmethod
    def empty(cls, origins: np.ndarray, periods: int) -> "ForecastSeries":
        fitted, unexplained, leverage, trained_to = np.full((4, len(origins)), np.nan)
        weights = np.full((len(origins), periods), np.nan)
        return cls(origins, fitted, unexplained, leverage, trained_to, weights)

    @classmethod
    def outside(cls, origins: np.ndarray, periods: int, fitted: np.ndarray) -> "ForecastSeries":
        """Someone else's forecasts, which nothing here explains."""
        series = cls.empty(origins, periods)
        series.fitted, series.unexplained = fitted, fitted
        return series


def add(total: np.ndarray, part: np.ndarray) -> np.ndarray:
    """The sum, where NaN on one side alone counts as 0."""
    return np.where(np.isnan(total), part, np.where(np.isnan(part), total, total + part))


def widened(weights: np.ndarray, periods: int) -> np.ndarray:
    """A job sees the periods up to its own last origin, and puts no weight on later ones."""
    return np.pad(weights, ((0, 0), (0, periods - weights.shape[1])), constant_values=np.nan)


def add_effects(parts: Sequence[Effects], shares: Sequence[float]) -> Effects:
    """The weighted sum, over the training rows that all parts have."""
    rows = parts[0].effect.index
    for part in parts[1:]:
        rows = rows.intersection(part.effect.index)
    value = pd.concat([part.value.loc[rows] for part in parts], axis=1)
    value = value.loc[:, ~value.columns.duplicated()]
    current = pd.concat([part.current for part in parts])
    effect = sum(
        share * part.effect.reindex(index=rows, columns=value.columns, fill_value=0.0)
        for part, share in zip(parts, shares, strict=True)
    )
    return Effects(effect, value, current[~current.index.duplicated()])


def summed(tables: Sequence[pd.DataFrame | pd.Series], origins: np.ndarray) -> pd.DataFrame:
    """The sum over steps of tables by origin."""
    total = pd.concat(tables).groupby(level=0).sum()
    return total[total.index.isin(origins)]


def assemble(
    results: Iterable[FitResult],
    origins: np.ndarray,
    steps: Sequence[int],
    times: int,
    periods: int,
) -> ForecastSeries:
    """`times` the sum of the steps. An origin at which any step failed has no forecast."""
    series = ForecastSeries.empty(origins, periods)
    details = defaultdict(list)
    for result in results:
        served, forecast = np.array(result.origins), result.forecast
        used = np.isin(served, origins)
        if result.step not in steps or not used.any():
            continue
        if forecast is None:
            series.failures |= dict.fromkeys(served[used].tolist(), result.failure)
            continue
        rows = np.searchsorted(origins, served[used])
        for total, part in (
            (series.fitted, forecast.fitted),
            (series.unexplained, forecast.unexplained),
            (series.leverage, forecast.leverage),
            (series.weights, widened(forecast.weights, periods)),
        ):
            total[rows] = add(total[rows], times * part[used])
        trained_to = np.array(result.trained_to)[used]
        series.trained_to[rows] = np.fmax(series.trained_to[rows], trained_to)
        for name, values in forecast.details.items():
            details[name].append(pd.Series(values, served))
    failed = np.isin(origins, list(series.failures))
    for values in (series.fitted, series.unexplained, series.leverage, series.weights):
        values[failed] = np.nan
    for name, parts in details.items():
        if len(steps) == 1 or name not in ("lower", "upper"):  # bounds do not add up
            series.details[name] = summed(parts, origins[~failed])
    return series
