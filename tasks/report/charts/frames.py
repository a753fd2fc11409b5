"""Selecting and grouping the rows of result tables."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from macrolens.tasks.report.charts.theme import model_name

SERIES = ["model", "horizon", "window"]  # within a target, one run of forecasts
FORECAST = [*SERIES, "origin"]  # and one forecast of that run
RUN = ["horizon", "window"]  # all the models' runs that are compared with each other


def where(frame: pd.DataFrame, **equals: Any) -> pd.DataFrame:
    """The rows with the given values. An absent table, which has no columns, stays empty."""
    if frame.empty or not equals:
        return frame
    masks = [(frame[name] == value).to_numpy() for name, value in equals.items()]
    return frame[np.logical_and.reduce(masks)]


def among(frame: pd.DataFrame, wanted: pd.DataFrame, by: Sequence[str] = FORECAST) -> pd.DataFrame:
    """The rows that match a row of `wanted` in the columns `by`."""
    return frame if frame.empty else frame.merge(wanted[list(by)].drop_duplicates())


def reported(table: pd.DataFrame, forecasts: pd.DataFrame) -> pd.DataFrame:
    """The given forecasts' rows of episodes or effects, brought to the reported scale."""
    if table.empty:
        return table
    rows = table.merge(forecasts[[*FORECAST, "scale"]], on=FORECAST)
    scale = rows.pop("scale")
    sizes = [name for name in rows if name.endswith(("effect", "absolute", "contribution"))]
    return rows.assign(**{name: rows[name] * scale for name in sizes})


def named(frame: pd.DataFrame) -> pd.DataFrame:
    """With a column `name`: each row's model in prose."""
    names = {model: model_name(model) for model in frame["model"].unique()}
    return frame.assign(name=frame["model"].map(names))


def records(frame: pd.DataFrame) -> list[dict[str, Any]]:
    """The rows as dicts, several times quicker than `to_dict`."""
    names = list(frame.columns)
    columns = [frame[name].tolist() for name in names]
    return [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]


def grouped(
    frame: pd.DataFrame, by: Sequence[str]
) -> Iterator[tuple[tuple[Any, ...], list[dict[str, Any]]]]:
    """Each key with its rows. Thousands of small groups are far quicker as dicts than frames."""
    groups: dict[tuple[Any, ...], list[dict[str, Any]]] = {}
    rows = records(frame)
    keys = zip(*(frame[name].tolist() for name in by), strict=True) if rows else ()
    for key, row in zip(keys, rows, strict=True):
        groups.setdefault(key, []).append(row)
    yield from groups.items()
