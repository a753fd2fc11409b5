"""What is known at an origin. Everything that could look ahead asks this module.

Periods are positions in a gapless index. An origin is a period, and a forecast is made once that
period's own releases are out. A series with a publication lag of L has its value for period p
published at origin p + L.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TypeVar

import numpy as np
import pandas as pd

from macrolens.models.data.codes import shift
from macrolens.models.settings import PER_YEAR

Origin = TypeVar("Origin", int, np.ndarray)
LATEST_YEARS = 3  # a series that ends earlier than this has stopped, and is not just late


def as_published(frame: pd.DataFrame, lags: Mapping[str, int] | int) -> pd.DataFrame:
    """Row t holds each series' newest value at origin t, which is that of period t − lag."""
    columns = {
        name: shift(frame[name].to_numpy(float), lags if isinstance(lags, int) else lags[name])
        for name in frame
    }
    return pd.DataFrame(columns, index=frame.index)


def last_known(origin: Origin, lag: int) -> Origin:
    """The last period whose value is published at `origin`."""
    return origin - lag


def delay(horizon: int, lag: int) -> int:
    """The number of origins until a forecast's outcome is published."""
    return horizon + lag


def overlap(horizon: int, lag: int) -> int:
    """The rows just before an origin whose outcomes are still unknown there."""
    return max(delay(horizon, lag) - 1, 0)


def last_complete(frame: pd.DataFrame, targets: Sequence[str], today: pd.Period | None) -> int:
    """The last row that holds at least half as many series as the fullest of the four before.

    Projections do not count. A series is taken for one if it runs on for more than a year after
    the targets, or both past them and past `today`. Nor does a thin row lower the bar for the next.
    """
    seen = frame.notna().to_numpy(copy=True)
    end = int(np.flatnonzero(frame[list(targets)].notna().any(axis=1)).max(initial=0))
    limit = end + PER_YEAR[frame.index.freqstr[0]]
    if today is not None:
        limit = min(limit, max(end, (today.asfreq(frame.index.freq) - frame.index[0]).n))
    projected = seen[limit + 1 :].any(axis=0)
    seen[end + 1 :, projected] = False
    counts = seen.sum(axis=1)
    fullest = pd.Series(counts).rolling(4, 1).max().to_numpy(copy=True)
    fullest[end:] = np.maximum.accumulate(fullest[end:])
    return int(np.flatnonzero((counts > 0) & (2 * counts >= fullest)).max(initial=0))


def last_of_targets(frame: pd.DataFrame, targets: Sequence[str], today: pd.Period | None) -> int:
    """The last row that holds a target's value, other than a projection past `today`."""
    seen = frame[list(targets)].notna().any(axis=1)
    if today is not None:
        seen &= frame.index <= today.asfreq(frame.index.freq)
    return int(np.flatnonzero(seen).max(initial=0))


def ragged_edge(frame: pd.DataFrame, origin: int) -> dict[str, int]:
    """The publication lags under which the row `origin` has each series' newest value."""
    seen = frame.notna().to_numpy()
    last = np.where(seen, np.arange(len(frame))[:, None], -1).max(axis=0)
    return dict(zip(frame, (origin - last).clip(0).tolist(), strict=True))


@dataclass(frozen=True)
class Refit:
    """One fit, and the origins that it serves."""

    origins: range
    first_outcome: int
    last_outcome: int

    def usable(self, outcomes: np.ndarray, step: int) -> np.ndarray:
        """Per row, whether this fit may learn the outcome that lies `step` periods after it."""
        periods = np.arange(len(outcomes)) + step
        inside = (periods >= self.first_outcome) & (periods <= self.last_outcome)
        return inside & np.isfinite(shift(outcomes, -step))


def refits(
    origins: range, starts: Iterable[int], lag: int, first: int, length: int | None
) -> list[Refit]:
    """A fit at each of `starts`, on the outcomes published by then, serving until the next."""
    edges = sorted({origins.start, *(each for each in starts if each in origins), origins.stop})
    fits = []
    for start, stop in pairwise(edges):
        last = last_known(start, lag)
        first_outcome = max(first, last - length + 1) if length else first
        fits.append(Refit(range(start, stop), first_outcome, last))
    return fits
