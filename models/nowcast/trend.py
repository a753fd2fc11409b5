"""A target's trend and its gaps to it, which are linear in its one-period changes."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from macrolens.models.data.information import InformationSet
from macrolens.models.nowcast import quarters, robust
from macrolens.models.nowcast.estimator import Quantity
from macrolens.models.nowcast.memo import per_information

_CUT = 2.5  # deviations, past which a change counts for less in the trend
_CLEAR_DRIFT = 0.5  # the mean change over its deviation


@dataclass(frozen=True)
class Trend:
    """An exponential mean of the changes from period `start`, or zero for a rate."""

    start: int
    decay: float | None
    centre: float
    scale: float

    @classmethod
    def fit(cls, past: pd.Series, quantity: Quantity, start: int, half_life: float) -> Self:
        """`half_life` is in the target's periods."""
        start = max(start, int(past.index.asi8[0]))
        changes = past.to_numpy()[past.index.asi8 >= start]
        centre, scale = (float(each[0]) for each in robust.centre_and_scale(changes[:, None]))
        drifts = quantity.transform != "change" or abs(changes.mean()) > _CLEAR_DRIFT * scale
        return cls(start, 0.5 ** (1 / half_life) if drifts else None, centre, scale)

    def read(self, past: pd.Series) -> "Gaps":
        offset, values = self.start - int(past.index.asi8[0]), past.to_numpy()
        # The mean stands in for early periods that this vintage lacks, as in `on_history`.
        changes = np.concatenate(
            [np.full(max(-offset, 0), values.mean()), values[max(offset, 0) :]]
        )
        if self.decay is None:
            return Gaps(changes, np.zeros(len(changes)), np.ones(len(changes)), 0.0)
        counts = robust.share_kept(changes - self.centre, _CUT * self.scale)
        return Gaps(changes, counts, lfilter([1], [1, -self.decay], counts), self.decay)


@dataclass(frozen=True)
class Gaps:
    """One vintage of the changes. An anchor is the position of the last one that a row knows."""

    changes: np.ndarray
    counts: np.ndarray  # what each change counts for in the trend, before it fades
    totals: np.ndarray  # their faded sums
    decay: float

    @cached_property
    def trend(self) -> np.ndarray:
        return lfilter([1], [1, -self.decay], self.counts * self.changes) / self.totals

    def ahead(self, anchors: np.ndarray, first: int, last: int) -> np.ndarray:
        """The mean change from `first` to `last` steps past each anchor, less its trend."""
        sums = np.concatenate([[0], self.changes.cumsum()])
        ends, starts = sums.take([anchors + last + 1, anchors + first], mode="clip")
        return (ends - starts) / (last - first + 1) - self.trend.take(anchors, mode="clip")

    def weights(
        self, on_gaps: np.ndarray, anchors: np.ndarray, first: int, last: int
    ) -> np.ndarray:
        """The weights on the changes that give `on_gaps @ ahead(anchors, first, last)`."""
        on_anchors = np.bincount(anchors, on_gaps, len(self.changes))[: len(self.changes)]
        window = (np.arange(last + 1) >= first) / (last - first + 1)
        return np.convolve(on_anchors, window)[: len(on_anchors)] - self.trend_weights(on_anchors)

    def trend_weights(self, on_trend: np.ndarray) -> np.ndarray:
        """The weights on the changes that give `on_trend @ trend`."""
        return self.counts * lfilter([1], [1, -self.decay], (on_trend / self.totals)[::-1])[::-1]


@per_information
def gaps_of(information: InformationSet, quantity: Quantity, trend: Trend) -> Gaps:
    return trend.read(quarters.history(information, quantity))
