"""Reading the stored weights on history, on the scale that readers see."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.parquet as pq

from macrolens.models.outlook.measures import QUARTER
from macrolens.models.settings import COMBINED
from macrolens.tasks.forecast import projections
from macrolens.tasks.report.charts.frames import FORECAST, among, grouped, records, where
from macrolens.tasks.report.forecast.batch import (
    BANDS,
    Batch,
    OverQuarters,
    further_rows,
    quarter_of,
)
from macrolens.tasks.report.forecast.measured import Measured, in_measure
from macrolens.tasks.report.forecast.study import Target
from macrolens.tasks.results.tables import Results

TEXT_KEYS = ["target", "model", "window", "origin"]
ROW = ["train_period", "weight", "outcome"]


def read_batches(target: Target, forecasts: pd.DataFrame) -> list[Batch]:
    """The weights of the given forecasts. Those that have none are left out.

    An outlook's outcomes become rates in the forecast's unit, so a plain mean's weights sum to 1.
    """
    if isinstance(target, Measured):
        return _over_quarters(target, forecasts)
    forecasts, total = _with_unweighted(target, forecasts), target.weight_total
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
        Batch(
            rows,
            periods,
            outcomes * total,
            np.array(weights) / total,
            target.seasons,
            target.on_months,
        )
        for periods, outcomes, rows, weights in found.values()
    ]


def weight_rows(target: Target, forecasts: pd.DataFrame) -> dict[tuple[Any, ...], pd.DataFrame]:
    """By forecast, the rows whose weights times outcomes add up to it."""
    frames = {
        key_of(forecast): batch.frame(index=index)
        for batch in read_batches(target, forecasts)
        for index, forecast in enumerate(batch.forecasts)
    }
    for forecast in records(forecasts):
        if key_of(forecast) not in frames:
            frames[key_of(forecast)] = pd.DataFrame(further_rows(forecast))
    named = {"period": "train_period"}
    return {key: rows.rename(columns=named).reindex(columns=ROW) for key, rows in frames.items()}


def projection_weights(results: Results) -> pd.DataFrame:
    """Those rows for each figure in an outlook's table of projections."""
    cell, figures = ["target", "measure", "period"], projections.table(results)
    published = where(figures, status=projections.PUBLISHED)
    parts = [
        published.assign(train_period=projections.PUBLISHED, weight=1.0, outcome=published["value"])
    ]
    for (name, measure), _ in grouped(figures.drop(published.index), ["target", "measure"]):
        target = in_measure(Target(results, name), measure, COMBINED)
        forecasts = where(target.newest if measure == QUARTER else target.forecasts, model=COMBINED)
        rows = weight_rows(target, forecasts)
        parts += [
            rows[key_of(forecast)].assign(target=name, measure=measure, period=forecast["period"])
            for forecast in records(forecasts)
        ]
    return figures[cell].merge(pd.concat(parts)[[*cell, *ROW]])


def _with_unweighted(target: Target, forecasts: pd.DataFrame) -> pd.DataFrame:
    """With `Batch`'s `unweighted`, and less any combination of members without weights alone."""
    shares, weighted = target.table("combination"), target.table("diagnostics")
    if shares.empty or weighted.empty or forecasts.empty:
        return forecasts
    shares = shares.merge(forecasts[FORECAST].rename(columns={"model": "rule"}))
    shares = shares.merge(weighted[FORECAST], how="left", indicator=True)
    inside = shares["weight"].where(shares["_merge"] == "both", 0.0)
    shares = shares.assign(model=shares["rule"], inside=inside, outside=shares["weight"] - inside)
    sums = shares.groupby(FORECAST)[["inside", "outside"]].sum()
    rows = forecasts.join((sums["outside"] / sums["inside"]).rename("unweighted"), on=FORECAST)
    return rows.fillna({"unweighted": 0.0}).loc[lambda rows: np.isfinite(rows["unweighted"])]


def _over_quarters(target: Measured, forecasts: pd.DataFrame) -> list[Batch]:
    """A figure's weights are the sum of its quarters', by what each counts for."""
    terms = among(target.terms, forecasts)
    quarters = terms.assign(horizon=terms["quarter_horizon"]).drop_duplicates(FORECAST)
    batches = read_batches(target.quarterly, quarters)
    periods = np.unique([period for batch in batches for period in batch.periods])
    outcomes, stored = np.zeros(len(periods)), {}
    for batch in batches:
        at = periods.searchsorted(batch.periods)
        outcomes[at] = batch.outcomes
        for row, forecast in enumerate(batch.forecasts):
            stored[key_of(forecast)] = at, batch, row
    by_figure, figures = dict(grouped(terms, FORECAST)), list[Batch]()
    for forecast in records(forecasts):
        weights, parts = np.zeros((2, 1, len(periods)))
        used, stand_in = np.zeros(len(periods), bool), 0.0
        for term in by_figure[key_of(forecast)]:
            if quarter := stored.get(key_of(term | {"horizon": term["quarter_horizon"]})):
                at, batch, row = quarter
                used[at] = True
                weights[0, at] += term["count"] * batch.weights[row]
                parts[0, at] += term["count"] * batch.contributions[row]
                stand_in += term["count"] * batch.stand_ins[row]
            else:
                stand_in += term["count"] * target.usual_change(term["quarter"])
        if used.any():
            # The counts are in the weights, so that the outcomes stay as they were published.
            whole = {"scale": 1.0, "unexplained": forecast["scale"] * forecast["unexplained"]}
            figures.append(
                OverQuarters(
                    [forecast | whole],
                    periods[used].tolist(),
                    outcomes[used],
                    weights[:, used],
                    target.seasons,
                    target.on_months,
                    parts=parts[:, used],
                    stand_in=stand_in,
                )
            )
    return figures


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
    rows[["lower", "upper"]] /= target.weight_total
    if target.on_months:
        # The path is a running total, but the months' limits on a weight do not add up to a bar's.
        rows = rows.assign(quarter=rows["period"].map(quarter_of), lower=np.nan, upper=np.nan)
        rows = rows.drop_duplicates([*FORECAST, "quarter"], keep="last")
    return rows[[*FORECAST, "period", *BANDS]]
