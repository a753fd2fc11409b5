"""The pre-crisis label, and when it becomes known."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from macrolens.models.data import timing
from macrolens.models.warning.spec import Protocol


@dataclass(frozen=True)
class Chronology:
    """The record of crises. Arrays are periods × countries."""

    starts: np.ndarray  # a crisis starts in this period
    in_crisis: np.ndarray
    covered: np.ndarray  # the record would have shown a crisis that started in this period
    lead: int  # the length of the pre-crisis window
    start_lag: int = 0  # periods until a start is announced
    end_lag: int = 0  # periods until an end is announced

    @property
    def delay(self) -> int:
        """Origins until a period's label is settled.

        It takes the whole window to rule out a start, and the announcement of an end to know
        that the period lay outside the crisis before. A 1 is known sooner than a 0, but learning
        the 1s early would fill the newest training rows with nothing else.
        """
        return max(timing.delay(self.lead, self.start_lag), self.end_lag)

    def expert_delay(self, protocol: Protocol) -> int:
        return 1 if protocol.look_ahead else self.delay

    def at_risk(self) -> np.ndarray:
        """1 inside a crisis or up to `lead` periods before one; NaN where the record cannot say."""
        positive = self.in_crisis | _ahead(self.starts, self.lead).any(axis=-1)
        settled = self.covered & _ahead(self.covered, self.lead).all(axis=-1)
        return np.where(positive & self.covered, 1.0, np.where(settled, 0.0, np.nan))

    def aftermath(self, year: int, years: int) -> np.ndarray:
        """1 where a crisis began 1 to `years` years ago, and has been announced.

        It takes a while to see that trouble is a crisis, so the latest `year` periods never count.
        """
        begun = pd.DataFrame(self.starts.cumsum(axis=0))
        newest = max(year, self.start_lag)
        since = (timing.as_published(begun, lag).fillna(0) for lag in (newest, year * years + 1))
        return np.greater(*since).to_numpy(float)

    def labels(self, protocol: Protocol) -> np.ndarray:
        """What experts learn and are scored on. NaN is left out of both."""
        dropped = self.in_crisis & (protocol.in_crisis == "drop")
        return np.where(dropped, np.nan, self.at_risk())


def _ahead(flags: np.ndarray, lead: int) -> np.ndarray:
    """Periods × countries × lead: the flags of the next `lead` periods, False past the end."""
    padded = np.pad(flags[1:], ((0, lead), (0, 0)))
    return np.lib.stride_tricks.sliding_window_view(padded, lead, axis=0)


def mark(
    episodes: pd.DataFrame, periods: pd.PeriodIndex, countries: Sequence[str]
) -> tuple[np.ndarray, np.ndarray]:
    """`starts` and `in_crisis`, from episodes with a country, a start and an end period."""
    starts = np.zeros((len(periods), len(countries)), bool)
    in_crisis = starts.copy()
    for country, start, end in episodes[["country", "start", "end"]].itertuples(index=False):
        if country in countries:
            column = countries.index(country)
            starts[:, column] |= periods == start
            in_crisis[:, column] |= (periods >= start) & (periods <= end)
    return starts, in_crisis
