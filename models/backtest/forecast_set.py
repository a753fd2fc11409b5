"""All forecasts of one target at one horizon in one window, with their outturns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from macrolens.models.backtest.forecast_series import ForecastSeries
from macrolens.models.backtest.settings import ForecastStudy


class Key(NamedTuple):
    target: str
    model: str
    horizon: int
    window: str


@dataclass
class ForecastSet:
    """Arrays have a row per origin. Origins are positions, counted from the period `first`."""

    study: ForecastStudy
    target: str
    horizon: int
    window: str
    first: pd.Period
    origins: np.ndarray
    explained: list[int]  # the origins whose effects are stored date by date
    history: pd.PeriodIndex  # the periods that weights fall on
    rows: pd.PeriodIndex  # the periods that effects are measured against
    outcomes: np.ndarray  # origins × history, as each origin's vintage had them
    actual: np.ndarray  # on the reported scale
    feedback: np.ndarray  # the outcome on the fitted scale, if it was known `delay` origins later
    delay: int
    scale: np.ndarray  # reported = scale × fitted + added
    added: np.ndarray
    as_of: pd.PeriodIndex | None = None  # the month of each forecast, in an outlook
    weight_total: int = 1  # what the weights of a plain mean add up to
    seasons: int = 1  # the periods in a year, if the outcomes are seasonal
    series: dict[str, ForecastSeries] = field(default_factory=dict)  # by model

    @property
    def where(self) -> dict[str, Any]:
        return {"target": self.target, "horizon": self.horizon, "window": self.window}

    def key(self, model: str) -> Key:
        return Key(self.target, model, self.horizon, self.window)

    def row(self, origin: int) -> int:
        return int(np.searchsorted(self.origins, origin))

    def reported(self, fitted: np.ndarray) -> np.ndarray:
        return self.scale * fitted + self.added

    def labels(self, positions: np.ndarray | Sequence[int]) -> np.ndarray:
        return labels(self.first, positions)

    def positions(self, periods: pd.Series) -> np.ndarray:
        return positions(self.first, periods)

    def table(self, model: str | None, columns: Mapping[str, Any] | pd.DataFrame) -> pd.DataFrame:
        """The columns behind this set's keys, with positions written as periods."""
        values = {name: columns[name] for name in columns}
        for name in ("origin", "period", "previous_origin"):
            if name in values:
                text = self.labels(np.atleast_1d(values[name]))
                values[name] = text if np.ndim(values[name]) else text[0]
        keys = {"target": self.target, "model": model} | self.where
        values = {k: v for k, v in (keys | values).items() if v is not None}
        rows = next(len(each) for each in values.values() if pd.api.types.is_list_like(each))
        values |= {k: _repeated(v, rows) for k, v in values.items() if isinstance(v, str)}
        return pd.DataFrame(values)

    def add_outside(self, name: str, reported: pd.Series) -> None:
        """`reported` has someone else's forecasts by origin."""
        fitted = (reported.reindex(self.origins).to_numpy() - self.added) / self.scale
        if np.isfinite(fitted).any():
            self.series[name] = ForecastSeries.outside(self.origins, len(self.history), fitted)


def labels(first: pd.Period, positions: np.ndarray | Sequence[int]) -> np.ndarray:
    """Positions as text. They may lie past the data."""
    distinct, where = np.unique(np.asarray(positions, dtype=int), return_inverse=True)
    ordinals = (first.ordinal + distinct).tolist()
    return np.array([_label(each, first.freqstr) for each in ordinals], dtype=object)[where]


def positions(first: pd.Period, periods: pd.Series) -> np.ndarray:
    """The reverse of `labels`, with -1 for a period that is missing."""
    where, distinct = pd.factorize(periods)
    found = [_ordinal(each, first.freqstr) - first.ordinal for each in distinct.tolist()]
    return np.array([*found, -1])[where]


@lru_cache(maxsize=256)
def _repeated(text: str, rows: int) -> Any:
    """pandas takes longer to repeat a key than to make the rest of a table."""
    return pd.array([text], dtype="str").repeat(rows)


# A study writes and reads the same few hundred periods thousands of times.
@cache
def _label(ordinal: int, frequency: str) -> str:
    return str(pd.Period(ordinal=ordinal, freq=frequency))


@cache
def _ordinal(label: str, frequency: str) -> int:
    return pd.Period(label, freq=frequency).ordinal
