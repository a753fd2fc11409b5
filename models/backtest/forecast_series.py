"""A track: one model's forecasts of one target at one horizon, over all origins."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from macrolens.models.backtest.plan import Cell

Effects = dict[str, pd.DataFrame]  # `effect` and `value`, rows × names, and the `current` values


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
    effects: dict[tuple[int, str], Effects] = field(default_factory=dict)  # by origin and unit
    draws: dict[int, np.ndarray] = field(default_factory=dict)
    by_period: dict[int, pd.DataFrame] = field(default_factory=dict)
    zeroed: dict[str, pd.DataFrame] = field(default_factory=dict)
    about: dict[str, Any] = field(default_factory=dict)  # the last fit's `tuned` and `summary`

    @classmethod
    def empty(cls, origins: np.ndarray, periods: int) -> "ForecastSeries":
        fitted, unexplained, leverage, trained_to = np.full((4, len(origins)), np.nan)
        weights = np.full((len(origins), periods), np.nan)
        return cls(origins, fitted, unexplained, leverage, trained_to, weights)

    @classmethod
    def outside(cls, origins: np.ndarray, periods: int, fitted: np.ndarray) -> "ForecastSeries":
        """Someone else's forecasts, which nothing here explains."""
        track = cls.empty(origins, periods)
        track.fitted, track.unexplained = fitted, fitted
        return track


def add(total: np.ndarray, part: np.ndarray) -> np.ndarray:
    """The sum, where NaN on one side alone counts as 0."""
    return np.where(np.isnan(total), part, total + np.nan_to_num(part))


def add_effects(parts: Sequence[Effects], shares: Sequence[float]) -> Effects:
    """The weighted sum, over the training rows that all parts have."""
    rows = parts[0]["effect"].index
    for part in parts[1:]:
        rows = rows.intersection(part["effect"].index)

    def merged(name: str, index: Any) -> pd.DataFrame:
        table = pd.concat([part[name].loc[index] for part in parts], axis=1)
        return table.loc[:, ~table.columns.duplicated()]

    value = merged("value", rows)
    effect = sum(
        share * part["effect"].reindex(index=rows, columns=value.columns, fill_value=0.0)
        for part, share in zip(parts, shares, strict=True)
    )
    return {"effect": effect, "value": value, "current": merged("current", [0])}


def assemble(cell: Cell, pieces: Iterable[dict[str, Any]], periods: int) -> ForecastSeries:
    """Sum a cell's steps. An origin at which any step failed has no forecast."""
    track = ForecastSeries.empty(cell.origins, periods)
    parts: dict[str, dict[Any, list[Any]]] = defaultdict(lambda: defaultdict(list))
    for piece in pieces:
        origins = np.array(piece["origins"])
        used = np.isin(origins, cell.origins)
        if piece["step"] not in cell.steps or not used.any():
            continue
        if "failure" in piece:
            track.failures |= dict.fromkeys(origins[used].tolist(), piece["failure"])
            continue
        rows = np.searchsorted(cell.origins, origins[used])
        for name in ("fitted", "unexplained", "leverage", "weights"):
            total = getattr(track, name)
            total[rows] = add(total[rows], cell.times * piece[name][used])
        track.trained_to[rows] = np.fmax(
            track.trained_to[rows], np.array(piece["trained_to"])[used]
        )
        track.about = {name: piece.get(name, {}) for name in ("tuned", "summary")}
        for name, values in piece.get("details", {}).items():
            parts["details"][name].append(pd.Series(values, origins))
        for kind in ("effects", "draws", "by_period", "zeroed"):
            for name, value in piece.get(kind, {}).items():
                parts[kind][name].append(value)
    failed = np.isin(cell.origins, list(track.failures))
    for values in (track.fitted, track.unexplained, track.leverage, track.weights):
        values[failed] = np.nan
    _add_readings(track, parts, len(cell.steps), cell.origins[~failed])
    return track


def _add_readings(
    track: ForecastSeries, parts: dict[str, dict[Any, list[Any]]], steps: int, origins: np.ndarray
) -> None:
    def summed(tables: list[Any]) -> Any:
        total = pd.concat(tables).groupby(level=0).sum()
        return total[total.index.isin(origins)]

    for name, series in parts["details"].items():
        if steps == 1 or name not in ("lower", "upper"):  # bounds do not add up
            track.details[name] = summed(series)
    track.zeroed = {by: summed(tables) for by, tables in parts["zeroed"].items()}
    for name, effects in parts["effects"].items():
        origin, by = name.split()
        if len(effects) == steps and int(origin) in origins:
            track.effects[int(origin), by] = add_effects(effects, [1.0] * steps)
    for origin, draws in parts["draws"].items():
        if len(draws) == steps and int(origin) in origins and all(d is not None for d in draws):
            fewest = min(map(len, draws))  # early stopping can leave steps with unequal counts
            total = np.full_like(draws[0][:fewest], np.nan)
            for each in draws:
                total = add(total, each[:fewest])
            track.draws[int(origin)] = total
    if steps == 1:
        tables = parts["by_period"].items()
        track.by_period = {
            int(origin): each[0] for origin, each in tables if int(origin) in origins
        }
