"""Weights on history in the compact form that a page carries. `weights.js` reads it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from macrolens.tasks.report.charts.frames import FORECAST
from macrolens.tasks.report.forecast.batch import Batch, OverQuarters
from macrolens.tasks.report.forecast.weights import key_of

STEPS = 2047  # a page keeps each weight to one part in this many of its forecast's largest


@dataclass(frozen=True, eq=False)
class Packed:
    """Many forecasts' weights, as whole multiples of each forecast's `step`.

    A row of `index` places a forecast: its `length` weights start at `at` in `steps`, and its
    periods and outcomes at row `history` of `histories`. Figures that sum quarters come with
    their contributions, in `parts`, as multiples of `part_step`.
    """

    index: pd.DataFrame
    histories: pd.DataFrame
    steps: np.ndarray
    parts: np.ndarray
    bands: pd.DataFrame
    further_rows: pd.DataFrame
    averaged: int


def pack(batches: list[Batch], bands: pd.DataFrame) -> Packed:
    index, steps, parts = [], [], [np.empty(0, np.int16)]
    at = history = 0
    further = [
        {name: forecast[name] for name in FORECAST} | row
        for batch in batches
        for position, forecast in enumerate(batch.forecasts)
        for row in batch.further_rows(position)
    ]
    for batch in batches:
        length = len(batch.periods)
        step, multiples = _rounded(batch.weights)
        steps.append(multiples)
        part_step = np.zeros(len(step))
        if isinstance(batch, OverQuarters):
            part_step, multiples = _rounded(batch.contributions)
            parts.append(multiples)
        totals = batch.weights @ batch.adjusted
        lines = zip(batch.forecasts, step, part_step, totals, batch.starts, batch.ends, strict=True)
        for forecast, *figures in lines:
            index.append((*key_of(forecast), at, history, length, forecast["scale"], *figures))
            at += length
        history += length
    histories = {
        "period": [period for batch in batches for period in batch.periods],
        "outcome": np.concatenate([batch.adjusted for batch in batches]),
    }
    columns = [
        *FORECAST,
        "at",
        "history",
        "length",
        "scale",
        "step",
        "part_step",
        "total",
        "start",
        "end",
    ]
    return Packed(
        pd.DataFrame(index, columns=columns),
        pd.DataFrame(histories),
        np.concatenate(steps),
        np.concatenate(parts),
        bands,
        pd.DataFrame(further),
        batches[0].averaged,
    )


def _rounded(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each row's step, and the values as multiples of it."""
    step = np.maximum(np.abs(values).max(axis=1), 1e-30) / STEPS
    # Rounding the running total keeps errors from piling up along the path.
    totals = np.rint(np.cumsum(values / step[:, None], axis=1))
    return step, np.diff(totals, axis=1, prepend=0).astype(np.int16).ravel()
