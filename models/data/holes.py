"""Estimates of the values that a series lacks. Each uses only the values that it is given."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from macrolens.models.data.seasons import Pattern, are_seasonal
from macrolens.models.settings import PER_YEAR

_RECENT = 12  # changes, whose median carries a growing series on


def holes(values: np.ndarray) -> np.ndarray:
    """Periods × series: where a value is missing between two that are not."""
    seen = np.isfinite(values)
    before, after = np.logical_or.accumulate(seen), np.logical_or.accumulate(seen[::-1])[::-1]
    return before & after & ~seen


def runs(flags: np.ndarray) -> list[range]:
    """The stretches of periods in which `flags` holds."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return [range(start, stop) for start, stop in edges.reshape(-1, 2)]


def estimated(levels: np.ndarray, start: int, per_year: int, grows: bool = False) -> np.ndarray:
    """`levels`, which begin at the period `start`, with an estimate for all after the first value.

    A hole is crossed at a steady rate of growth, or else of change, around any seasonal pattern.
    After the last value the level stays, or if it `grows` keeps its usual pace, around the same.
    """
    seen, rows = np.flatnonzero(np.isfinite(levels)), np.arange(len(levels))
    logged = bool((levels[seen] > 0).all())
    values, season = np.log(levels) if logged else levels, np.zeros(len(levels))
    if are_seasonal(levels[:, None], start, per_year)[0]:
        changes = np.diff(values[seen[0] : seen[-1] + 1])
        season = Pattern.fit(changes, start + seen[0] + 1, per_year).levels(start + rows)
    adjusted = (values - season)[seen]
    found = np.interp(rows, seen, adjusted, left=np.nan) + season
    if grows and len(seen) > 1:
        found += np.median((np.diff(adjusted) / np.diff(seen))[-_RECENT:]) * (rows - seen[-1]).clip(
            0
        )
    return np.where(np.isfinite(levels), levels, np.exp(found) if logged else found)


def has_stoppages(levels: pd.Series) -> bool:
    """Whether a positive series has zeros that were passing, as when a border was shut.

    Zeros that come back with a season are part of its pattern. Those in the last whole quarter or
    since may not have passed.
    """
    zeros, per_year = levels == 0, PER_YEAR[levels.index.freqstr[0]]
    quarter = max(per_year // 4, 1)
    recent = quarter + (levels.index[-1].ordinal + 1) % quarter
    by_season = zeros.groupby(levels.index.asi8 % per_year).mean()
    return levels.min() == 0 and by_season.max() <= 0.25 and not zeros.iloc[-recent:].any()


def without_zeros(frame: pd.DataFrame, names: Collection[str]) -> pd.DataFrame:
    """The frame with an estimate for each zero of these series, which has no logarithm."""
    for name in frame.columns.intersection(list(names)):
        levels = frame[name].to_numpy(float)
        if (zeros := levels == 0).any() and (levels > 0).any():
            start, per_year = frame.index[0].ordinal, PER_YEAR[frame.index.freqstr[0]]
            usual = estimated(np.where(zeros, np.nan, levels), start, per_year)
            frame = frame.copy()
            frame[name] = np.where(zeros, usual, levels)
    return frame


def filled(frame: pd.DataFrame, longest: int, always: Collection[str] = ()) -> pd.DataFrame:
    """The frame with its holes of up to `longest` periods filled, and all those of `always`."""
    values = frame.to_numpy(float)
    missing = holes(values)
    if not missing.any():
        return frame
    values, start, per_year = (
        values.copy(),
        frame.index[0].ordinal,
        PER_YEAR[frame.index.freqstr[0]],
    )
    for column in np.flatnonzero(missing.any(axis=0)):
        limit = np.inf if frame.columns[column] in always else longest
        if rows := [row for run in runs(missing[:, column]) if len(run) <= limit for row in run]:
            values[rows, column] = estimated(values[:, column], start, per_year)[rows]
    return pd.DataFrame(values, frame.index, frame.columns, copy=False)
