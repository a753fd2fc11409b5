"""Forecasts as tables, and the way back, by which a stage takes up from those before it."""

from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from macrolens.models.backtest.forecast_series import Effects, ForecastSeries
from macrolens.models.backtest.forecast_set import ForecastSet, Key, labels, positions
from macrolens.models.work import StoredTables, Tables


def forecast_tables(forecasts: ForecastSet, model: str) -> Tables:
    series, horizon = forecasts.series[model], forecasts.horizon
    trained_to = labels(forecasts.history[0], np.nan_to_num(series.trained_to))
    columns = {
        "origin": series.origins,
        "period": series.origins + horizon,
        "forecast": forecasts.reported(series.fitted),
        "actual": forecasts.actual,
        "fitted": series.fitted,
        "scale": forecasts.scale,
        "added": forecasts.added,
        "unexplained": series.unexplained,
        "trained_to": pd.Series(trained_to, dtype="str").where(np.isfinite(series.trained_to)),
    }
    if forecasts.as_of is not None:
        columns["as_of"] = forecasts.as_of.astype(str)
    made = np.isfinite(series.fitted)
    yield "forecasts", forecasts.table(model, columns)[made]
    columns = {"origin": series.origins, "leverage": series.leverage}
    yield "_leverage", forecasts.table(model, columns)[made]
    if series.failures:
        origins, reasons = zip(*sorted(series.failures.items()), strict=True)
        yield "failures", forecasts.table(model, {"origin": origins, "reason": reasons})
    for name, values in series.details.items():
        origin = values.index.to_numpy()
        columns = {"origin": origin, "period": origin + horizon, "name": name}
        yield "details", forecasts.table(model, columns | {"value": values.to_numpy()})
    if (inside := ~np.isnan(series.weights)).any():
        yield "weights", _weights(forecasts, model, inside)


def _weights(forecasts: ForecastSet, model: str, inside: np.ndarray) -> pd.DataFrame:
    """Categories keep the largest table small until it is written."""
    rows, periods = np.nonzero(inside)
    constant = np.zeros(len(rows), dtype=np.int8)
    columns = {
        "target": pd.Categorical.from_codes(constant, [forecasts.target]),
        "model": pd.Categorical.from_codes(constant, [model]),
        "horizon": forecasts.horizon,
        "window": pd.Categorical.from_codes(constant, [forecasts.window]),
        "origin": pd.Categorical.from_codes(rows, forecasts.labels(forecasts.origins)),
        "train_period": pd.Categorical.from_codes(periods, forecasts.history.astype(str)),
        "weight": forecasts.series[model].weights[inside],
        "outcome": forecasts.outcomes[inside],
    }
    return pd.DataFrame(columns)


def whole_effects(forecasts: ForecastSet, model: str) -> Tables:
    """Every name's effects, a row each, since a combination's strongest may be no member's."""
    series = forecasts.series[model]
    for (origin, by), each in series.effects.items():
        columns = {
            "origin": origin,
            "by": by,
            "name": each.effect.columns.to_numpy(),
            "rows": [each.effect.index.to_numpy()] * len(each.current),
            "effect": list(each.effect.to_numpy().T),
            "value": list(each.value.to_numpy().T),
            "current": each.current.to_numpy(),
        }
        yield "_effects", forecasts.table(model, columns)
    yield "_banded", forecasts.table(model, {"origin": np.array(list(series.by_period), int)})


class StoredForecasts:
    """Reads series back. The small tables are read once."""

    def __init__(self, stored: StoredTables) -> None:
        self.stored = stored
        self._keyed = cache(self._by_key)

    def _by_key(self, name: str) -> dict[Any, pd.DataFrame]:
        table = self.stored.rows(name)
        return dict(iter(table.groupby(list(Key._fields)))) if len(table) else {}

    def add_series(self, forecasts: ForecastSet, models: list[str], weighted: list[str]) -> None:
        """`weighted` names the models whose weights on history are wanted too."""
        for model in models:
            series = ForecastSeries.empty(forecasts.origins, len(forecasts.history))
            forecasts.series[model] = series
            if (table := self._keyed("forecasts").get(forecasts.key(model))) is None:
                continue
            rows = np.searchsorted(forecasts.origins, forecasts.positions(table["origin"]))
            trained_to = positions(forecasts.history[0], table["trained_to"])
            series.fitted[rows], series.unexplained[rows] = table["fitted"], table["unexplained"]
            series.trained_to[rows] = np.where(trained_to < 0, np.nan, trained_to)
            if (leverage := self._keyed("_leverage").get(forecasts.key(model))) is not None:
                series.leverage[rows] = leverage["leverage"]
        table = self.stored.rows("weights", model=weighted, **forecasts.where) if weighted else ()
        if isinstance(table, pd.DataFrame) and len(table):
            rows = np.searchsorted(forecasts.origins, forecasts.positions(table["origin"]))
            periods = positions(forecasts.history[0], table["train_period"])
            (owners, names), weights = pd.factorize(table["model"]), table["weight"].to_numpy()
            for number, model in enumerate(names):
                own = owners == number
                forecasts.series[model].weights[rows[own], periods[own]] = weights[own]

    def add_effects(self, forecasts: ForecastSet, models: list[str]) -> None:
        for model in models:
            if (banded := self._keyed("_banded").get(forecasts.key(model))) is not None:
                origins = forecasts.positions(banded["origin"]).tolist()
                forecasts.series[model].by_period = dict.fromkeys(origins, pd.DataFrame())
        if not models or not len(table := self.stored.rows("_effects", **forecasts.where)):
            return
        table = table[table["model"].isin(models)]
        table = table.assign(origin=forecasts.positions(table["origin"]))
        for (model, origin, by), rows in table.groupby(["model", "origin", "by"]):
            names, index = rows["name"].tolist(), rows["rows"].iloc[0]
            forecasts.series[model].effects[origin, by] = Effects(
                pd.DataFrame(np.column_stack(rows["effect"].tolist()), index, names),
                pd.DataFrame(np.column_stack(rows["value"].tolist()), index, names),
                pd.Series(rows["current"].to_numpy(), names),
            )
