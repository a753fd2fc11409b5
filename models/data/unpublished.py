"""What stands in for a target's missing values, in a study at one frequency.

Estimates serve as own lags, and as the base of a level. None is an outcome to learn or to score.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from macrolens.models.data.codes import shift


@dataclass(frozen=True)
class StandIns:
    """Outcomes by period. A hole is estimated again once a value after it is out."""

    missing: np.ndarray  # whether the period's level is
    provisional: np.ndarray  # in a hole, from the values before it
    settled: np.ndarray  # everywhere, with each hole estimated from both sides

    def until(self, last: int, count: int) -> Self:
        """The first `count` periods, as they are known when `last` is the newest."""
        rows = np.arange(count)
        missing = self.missing[:count] & (rows <= last)
        newest = rows[~missing & (rows <= last)].max(initial=-1)
        return type(self)(
            missing,
            np.where(missing, self.provisional[:count], np.nan),
            np.where(rows <= newest, self.settled[:count], np.nan),
        )

    def lags(self, count: int) -> list[np.ndarray]:
        """For each lag, per period: the outcome so far before it, as estimated then."""
        rows = np.arange(len(self.missing))
        since = rows - np.maximum.accumulate(np.where(self.missing, -1, rows))
        return [
            np.where(lag < since, shift(self.provisional, lag), shift(self.settled, lag))
            for lag in range(count)
        ]
