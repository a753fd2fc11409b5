"""Stored observation weights as matrices, and in the compact form that a page carries."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.parquet as pq

from macrolens.models.explain.diagnostics import contributions
from macrolens.tasks.report.charts.frames import FORECAST, among, grouped, records
from macrolens.tasks.report.forecast.measured import Measured
from macrolens.tasks.report.forecast.study import Target

AVERAGED = 4  # periods in the moving average of the weights
STEPS = 2047  # a page keeps each weight to one part in this many of its forecast's largest
TEXT_KEYS = ["target", "model", "window", "origin"]
BANDS = ["lower", "upper", "path_lower", "path_upper"]


@dataclass(frozen=True, eq=False)
class Batch:
    """Forecasts that learned from the same outcomes: `weights` is forecasts × periods."""

    forecasts: list[dict[str, Any]]
    periods: list[str]
    outcomes: np.ndarray
    weights: np.ndarray

    def _column(self, name: str) -> np.ndarray:
        return np.array([forecast[name] for forecast in self.forecasts])

    @cached_property
    def contributions(self) -> np.ndarray:
        """w(y − ȳ), on the reported scale."""
        return self._column("scale")[:, None] * contributions(self.weights, self.outcomes)

    @cached_property
    def starts(self) -> np.ndarray:
        """What each forecast would be if its weight were spread evenly, on the reported scale."""
        even = self.outcomes.mean() * self.weights.sum(axis=1)
        return self._column("scale") * even + self._column("added")

    @property
    def ends(self) -> np.ndarray:
        """Where each path ends: at the forecast, less any part that is unexplained."""
        return self.starts + self.contributions.sum(axis=1)

    @cached_property
    def averages(self) -> np.ndarray:
        """The mean weight over each period and the three before it, where there are three."""
        totals = np.cumsum(np.pad(self.weights, ((0, 0), (1, 0))), axis=1)
        averages = np.full(self.weights.shape, np.nan)
        averages[:, AVERAGED - 1 :] = (totals[:, AVERAGED:] - totals[:, :-AVERAGED]) / AVERAGED
        return averages

    def frame(self, bands: pd.DataFrame) -> pd.DataFrame:
        """The first forecast's weights and path, a row for each period. `weights.js` mirrors it."""
        rows = pd.DataFrame(
            {
                "period": self.periods,
                "weight": self.weights[0],
                "outcome": self.outcomes,
                "average": self.averages[0],
                "path": self.starts[0] + self.contributions[0].cumsum(),
            }
        )
        return rows.merge(bands[["period", *BANDS]], how="left") if len(bands) else rows


@dataclass(frozen=True, eq=False)
class SummedBatch(Batch):
    """An outlook's weights, as shares of each quarter. `stored` has them on months or quarters.

    A month's contribution comes from its own outcome, so a quarter's is their sum, and is not the
    quarter's weight times its outcome.
    """

    stored: Batch
    firsts: np.ndarray  # where each quarter starts among the stored periods

    @classmethod
    def of(cls, stored: Batch, total: int) -> "SummedBatch":
        quarters = [quarter_of(period) for period in stored.periods]
        _, firsts, counts = np.unique(quarters, return_index=True, return_counts=True)
        return cls(
            stored.forecasts,
            [quarters[at] for at in firsts],
            total * np.add.reduceat(stored.outcomes, firsts) / counts,
            np.add.reduceat(stored.weights, firsts, axis=1) / total,
            stored,
            firsts,
        )

    @cached_property
    def contributions(self) -> np.ndarray:
        return np.add.reduceat(self.stored.contributions, self.firsts, axis=1)

    @cached_property
    def starts(self) -> np.ndarray:
        return self.stored.starts


@dataclass(frozen=True, eq=False)
class _OverQuarters(Batch):
    """Horizons may differ in their history, so each keeps its contributions from its own mean."""

    parts: np.ndarray

    @cached_property
    def contributions(self) -> np.ndarray:
        return self.parts

    @cached_property
    def starts(self) -> np.ndarray:
        ends = self._column("scale") * (self.weights @ self.outcomes) + self._column("added")
        return ends - self.parts.sum(axis=1)


@cache
def quarter_of(period: str) -> str:
    return period if "Q" in period else f"{period[:4]}Q{(int(period[5:]) + 2) // 3}"


def read_batches(target: Target, forecasts: pd.DataFrame) -> list[Batch]:
    """The weights of the given forecasts. Those that have none are left out."""
    batches = as_stored(target, forecasts)
    if target.in_outlook:
        return [SummedBatch.of(batch, target.weight_total) for batch in batches]
    return batches


def as_stored(target: Target, forecasts: pd.DataFrame) -> list[Batch]:
    """The same, on the months or quarters that the models learnt from."""
    if isinstance(target, Measured):
        return _over_quarters(target, forecasts)
    found: dict[tuple[str, bytes], tuple[list[str], np.ndarray, list[Any], list[np.ndarray]]] = {}
    for wanted, stored in _stored(target, forecasts):
        weights, outcomes = stored["weight"].to_numpy(float), stored["outcome"].to_numpy(float)
        changes = [np.diff(stored[name].cat.codes, prepend=-1) != 0 for name in TEXT_KEYS]
        changes.append(np.diff(stored["horizon"], prepend=np.nan) != 0)
        starts = np.flatnonzero(np.logical_or.reduce(changes))
        ends = [*starts[1:], len(stored)]
        for first, start, end in zip(records(stored.iloc[starts]), starts, ends, strict=True):
            if first["target"] != target.name or not (forecast := wanted.get(key_of(first))):
                continue
            history = (first["train_period"], outcomes[start:end].tobytes())
            if history not in found:
                periods = stored["train_period"].iloc[start:end].tolist()
                found[history] = (periods, outcomes[start:end].copy(), [], [])
            found[history][2].append(forecast)
            found[history][3].append(weights[start:end].copy())
    return [
        Batch(rows, periods, outcomes, np.array(weights))
        for periods, outcomes, rows, weights in found.values()
    ]


def _over_quarters(target: Measured, forecasts: pd.DataFrame) -> list[Batch]:
    """A figure's weights are the mean of its quarters', by their shares."""
    terms = among(target.terms, forecasts)
    quarters = terms.assign(horizon=terms["quarter_horizon"]).drop_duplicates(FORECAST)
    batches = as_stored(target.quarterly, quarters)
    periods = np.unique([period for batch in batches for period in batch.periods])
    outcomes, stored = np.zeros(len(periods)), {}
    for batch in batches:
        at = periods.searchsorted(batch.periods)
        outcomes[at] = batch.outcomes
        for row, forecast in enumerate(batch.forecasts):
            stored[key_of(forecast)] = at, batch.weights[row], batch.contributions[row]
    by_figure, found = dict(grouped(terms, FORECAST)), list[Batch]()
    for forecast in records(forecasts):
        weights, parts = np.zeros((2, 1, len(periods)))
        used = np.zeros(len(periods), bool)
        for term in by_figure[key_of(forecast)]:
            if own := stored.get(key_of(term | {"horizon": term["quarter_horizon"]})):
                used[own[0]] = True
                weights[0, own[0]] += term["share"] * own[1]
                parts[0, own[0]] += term["count"] * own[2]
        if used.any():
            history = periods[used].tolist(), outcomes[used]
            found.append(_OverQuarters([forecast], *history, weights[:, used], parts[:, used]))
    return found


def _stored(
    target: Target, forecasts: pd.DataFrame
) -> Iterator[tuple[dict[tuple[Any, ...], dict[str, Any]], pd.DataFrame]]:
    """For each horizon and window: its forecasts by key, and rows that include all their weights.

    There are millions of rows. Taking whole row groups, with text as categories, is several
    times quicker than a filter.
    """
    if not target.results.has("weights"):
        return
    path = target.results.folder / "weights.parquet"
    with pq.ParquetFile(path, read_dictionary=[*TEXT_KEYS, "train_period"]) as file:
        for (horizon, window), rows in grouped(forecasts, ["horizon", "window"]):
            values = {"target": [target.name], "horizon": [horizon], "window": [window]}
            values["model"] = list({row["model"] for row in rows})
            if groups := _row_groups(file.metadata, values):
                stored = file.read_row_groups(groups, use_threads=False)
                yield {key_of(row): row for row in rows}, stored.to_pandas(use_threads=False)


def _row_groups(metadata: pq.FileMetaData, values: Mapping[str, list[Any]]) -> list[int]:
    """The row groups whose ranges allow one of the given values in each column."""
    groups = list(range(metadata.num_row_groups))
    for name, wanted in values.items():
        column = metadata.schema.names.index(name)
        ranges = [metadata.row_group(group).column(column).statistics for group in groups]
        groups = [
            group
            for group, known in zip(groups, ranges, strict=True)
            if not (known and known.has_min_max)
            or any(known.min <= value <= known.max for value in wanted)
        ]
    return groups


def key_of(row: Mapping[str, Any]) -> tuple[Any, ...]:
    return row["model"], row["horizon"], row["window"], row["origin"]


def reported_bands(target: Target, bands: pd.DataFrame, forecasts: pd.DataFrame) -> pd.DataFrame:
    """The bands of the given forecasts, with the path's on the reported scale."""
    if bands.empty:
        return pd.DataFrame(columns=[*FORECAST, "period", *BANDS])
    rows = bands.rename(columns={"train_period": "period"})
    rows = rows.merge(forecasts[[*FORECAST, "scale", "added"]], on=FORECAST)
    for name in ("path_lower", "path_upper"):
        rows[name] = rows["scale"] * rows[name] + rows["added"]
    if target.in_outlook:
        quarters = rows["period"].map(quarter_of)
        # The path is a running total, but the months' limits on a weight do not add up.
        factor = np.where(quarters == rows["period"], 1 / target.weight_total, np.nan)
        rows = rows.assign(
            period=quarters, lower=factor * rows["lower"], upper=factor * rows["upper"]
        )
        rows = rows.drop_duplicates([*FORECAST, "period"], keep="last")
    return rows[[*FORECAST, "period", *BANDS]]


@dataclass(frozen=True, eq=False)
class Packed:
    """Many forecasts' weights, as whole multiples of each forecast's `step`.

    A row of `index` places a forecast: its `length` weights start at `at` in `steps`, and its
    periods and outcomes at row `history` of `histories`. Weights that were summed into quarters
    come with their contributions, in `parts`, as multiples of `part_step`.
    """

    index: pd.DataFrame
    histories: pd.DataFrame
    steps: np.ndarray
    parts: np.ndarray
    bands: pd.DataFrame


def pack(batches: list[Batch], bands: pd.DataFrame) -> Packed:
    index, steps, parts = [], [], [np.empty(0, np.int16)]
    at = history = 0
    for batch in batches:
        length = len(batch.periods)
        step, multiples = _rounded(batch.weights)
        steps.append(multiples)
        part_step = np.zeros(len(step))
        if isinstance(batch, SummedBatch):
            part_step, multiples = _rounded(batch.contributions)
            parts.append(multiples)
        lines = zip(batch.forecasts, step, part_step, batch.starts, batch.ends, strict=True)
        for forecast, *figures in lines:
            index.append((*key_of(forecast), at, history, length, forecast["scale"], *figures))
            at += length
        history += length
    histories = {
        "period": [period for batch in batches for period in batch.periods],
        "outcome": np.concatenate([batch.outcomes for batch in batches]),
    }
    columns = [*FORECAST, "at", "history", "length", "scale", "step", "part_step", "start", "end"]
    return Packed(
        pd.DataFrame(index, columns=columns),
        pd.DataFrame(histories),
        np.concatenate(steps),
        np.concatenate(parts),
        bands,
    )


def _rounded(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each row's step, and the values as multiples of it."""
    step = np.maximum(np.abs(values).max(axis=1), 1e-30) / STEPS
    # Rounding the running total keeps errors from piling up along the path.
    totals = np.rint(np.cumsum(values / step[:, None], axis=1))
    return step, np.diff(totals, axis=1, prepend=0).astype(np.int16).ravel()
