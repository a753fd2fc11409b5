"""Telling a slip in a series' newest values from a real shock.

A typo comes alone, and a shock moves many series. Changes are measured in a series' own *large
change*, the 99th percentile of its past absolute changes.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from macrolens.models.settings import PER_YEAR

SUSPECT = 3  # large changes, beyond which a change is worth judging
_COMPANY = 3  # the most other series that can move beside a lone jump
_NEWEST = 3  # values that are judged in any series; in a target, all of the last year are
_FEWEST, _MOST = 8, 240  # past changes that say what is large


@dataclass(frozen=True)
class Jump:
    """The values, from the position `first` to `last`, that have left their series' path."""

    first: int
    last: int
    size: float  # in large changes
    gross: bool  # a zero, a wrong sign or a misplaced decimal mark, which no shock explains


class History:
    """A series' recent values, oldest first, without the periods that have none."""

    def __init__(self, series: pd.Series) -> None:
        self.frequency = series.index.freqstr[0]
        judged = max(PER_YEAR.get(self.frequency, 0), _NEWEST)
        recent = series.dropna().iloc[-(_MOST + judged) :]
        self.periods: pd.PeriodIndex = recent.index
        self.values = recent.to_numpy(float)
        self._past = max(len(recent) - judged, _FEWEST + 1)  # how many values are not judged
        self._in_logs = bool((self.values[: self._past] > 0).all())

    @cached_property
    def _changes(self) -> np.ndarray:
        return self._less_season(np.diff(self.values, prepend=self.values[0]))

    @cached_property
    def _log_changes(self) -> np.ndarray:
        before, after = self.values[:-1], self.values[1:]
        with np.errstate(all="ignore"):
            changes = np.log(after / before)
        # Zero has no log. It counts as a fall to a tenth, and leaving it as the reverse.
        crossing = np.log(10) * ((after > 0).astype(int) - (before > 0))
        changes = np.where((before > 0) & (after > 0), changes, crossing)
        return self._less_season(np.append(0, changes))

    def _less_season(self, changes: np.ndarray) -> np.ndarray:
        """Less the median change at that time of the three years before, where that matters."""
        year = PER_YEAR.get(self.frequency, 1)
        if year == 1 or self._past < 3 * year + _FEWEST:
            return changes
        places = self.periods.asi8 - self.periods.asi8[0] + 3 * year
        by_period = np.full(places[-1] + 1, np.nan)
        by_period[places[1:]] = changes[1:]
        usual = np.median([by_period[places - year * back] for back in (1, 2, 3)], axis=0)
        adjusted = np.where(np.isnan(usual), 0, changes - usual)
        return adjusted if 2 * self._large(adjusted) < self._large(changes) else changes

    def _large(self, changes: np.ndarray) -> float:
        """Infinite for a series that has hardly ever changed."""
        past = np.abs(changes[: self._past])
        if len(past := past[past > 0]) < _FEWEST // 2:
            return np.inf
        # In a short series, 2020 alone would set the percentile. A series may also grow restless.
        large = np.quantile(past[past <= 5 * np.quantile(past, 0.9)], 0.99)
        return float(max(large, 2 * np.quantile(past[-24:], 0.75)))

    @cached_property
    def sizes(self) -> np.ndarray:
        """Each change in large changes; 0 where there is too little history to say."""
        if len(self.values) <= self._past:
            return np.zeros(len(self.values))
        sizes = np.abs(self._changes) / self._large(self._changes)
        if self._in_logs:
            relative = np.abs(self._log_changes) / self._large(self._log_changes)
            # A rate near zero trebles on a small move, and a growing series' moves grow with it.
            smaller, larger = np.minimum(sizes, relative), np.maximum(sizes, relative)
            placeholder = np.where(self.values == 0, 2 * sizes, 0)  # a first zero needs less
            sizes = np.maximum(np.where((relative > 2) & (sizes > 1), larger, smaller), placeholder)
        if self.frequency in PER_YEAR:  # a change over a hole has had longer to build up
            sizes[1:] /= np.diff(self.periods.asi8)
        return sizes

    def jumps(self, is_target: bool) -> Iterator[Jump]:
        """The suspect changes that bear on a forecast, oldest first."""
        count = len(self.values)
        for first in (self._past + np.flatnonzero(self.sizes[self._past :] > SUSPECT)).tolist():
            # A shock is followed by its rebound.
            size = self.sizes[first] / max(self.sizes[first - _NEWEST : first].max() / 2, 1)
            changes = self._log_changes if self._in_logs else self._changes
            away = np.cumsum(changes[first:]) / changes[first] > 0.5
            last = first + int(np.append(away, False).argmin()) - 1
            gross, lasts = self._is_gross(first), last == count - 1
            is_newest = first >= count - _NEWEST and last >= count - 2
            matters = is_newest or (is_target and lasts) or (gross and (is_target or lasts))
            if size > SUSPECT and matters:
                yield Jump(first, last, float(size), gross)

    def _is_gross(self, position: int) -> bool:
        before, value = self.values[position - 1 : position + 1]
        if not self._in_logs or before <= 0:
            return False
        if value == 0:
            return True
        tens = np.log10(abs(value) / before)
        near = abs(tens - round(tens)) * np.log(10) < min(self._large(self._log_changes), 0.2)
        return bool(near and (round(tens) != 0 or value < 0))

    def shows(self, jump: Jump, vintage: "History") -> bool:
        """Whether this series has much the same jump as another vintage of it."""
        periods = vintage.periods[jump.first - 1 : jump.first + 1]
        if self.frequency != vintage.frequency or not periods.isin(self.periods).all():
            return False
        before, after = self.values[self.periods.isin(periods)]
        was, now = vintage.values[jump.first - 1 : jump.first + 1]
        new_base = was / before if vintage._in_logs and min(was, before) > 0 else 1
        moves = new_base * (after - before), now - was
        return bool(abs(moves[0] - moves[1]) <= max(map(abs, moves)) / 3)

    def move_in(self, period: pd.Period) -> float | None:
        """In large changes, leaving out what is a slip itself; None if this series cannot tell."""
        if {self.frequency, period.freqstr[0]} == {"M", "Q"}:
            places = np.flatnonzero(self.periods.asfreq("Q") == period.asfreq("Q"))
        else:
            places = np.flatnonzero(self.periods == period)
        if not len(places) or not self.sizes.any():
            return None
        return max(
            0.0 if at and self._is_gross(at) else float(self.sizes[at]) for at in places.tolist()
        )


def is_shock(period: pd.Period, size: float, others: Sequence[History]) -> bool:
    """Whether enough other series moved beside a jump. Among few, fewer are enough."""
    moves = np.array([move for other in others if (move := other.move_in(period)) is not None])
    least = np.clip(size / 10, 1.5, 3)  # a restless month does not explain a huge jump
    return bool((moves > least).sum() > min(_COMPANY, len(moves) // 3))
