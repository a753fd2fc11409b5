"""An information set: all that was published by the end of a month."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from hashlib import sha256

import numpy as np
import pandas as pd

from macrolens.models.errors import unknown


@dataclass(frozen=True, eq=False)
class InformationSet:
    """Each series stands at its own frequency, and ends where its publisher had got to."""

    as_of: pd.Period  # a month
    levels: Mapping[str, pd.DataFrame]  # by frequency, M, Q or Y: periods without gaps × series
    codes: Mapping[str, int] = field(default_factory=dict)  # FRED's transformation codes
    groups: Mapping[str, str] = field(default_factory=dict)
    revised: bool = False  # whether it was cut back from a later vintage
    # By target series, the ordinals of the periods whose values were filled in.
    estimated: Mapping[str, tuple[int, ...]] = field(default_factory=dict)

    @property
    def origin(self) -> pd.Period:
        """The last quarter that has ended. Horizon 1 is the quarter under way."""
        return self.as_of.asfreq("Q") - 1

    @property
    def finest(self) -> str:
        """The highest frequency that has series."""
        return next(each for each in "MQY" if each in self.levels and self.levels[each].shape[1])

    @cached_property
    def frequencies(self) -> dict[str, str]:
        return {
            name: frequency
            for frequency, frame in self.levels.items()
            for name in frame.columns.tolist()
        }

    def series(self, name: str) -> pd.Series:
        """A series' levels, from its first published value to its last."""
        if name not in self.frequencies:
            raise unknown("series", name, self.frequencies)
        column = self.levels[self.frequencies[name]][name]
        seen = np.flatnonzero(np.isfinite(column.to_numpy()))
        return column.iloc[seen[0] : seen[-1] + 1] if len(seen) else column.iloc[:0]

    @cached_property
    def lags(self) -> dict[str, int]:
        """The ragged edge: per series, the months from the end of its last period to `as_of`."""
        lags: dict[str, int] = {}
        for frame in self.levels.values():
            seen = np.isfinite(frame.to_numpy())
            last = len(frame) - 1 - seen[::-1].argmax(axis=0)
            waits = self.as_of.ordinal - _last_months(frame)[last]
            lags |= {
                name: int(wait)
                for name, wait, any_value in zip(frame, waits, seen.any(axis=0), strict=True)
                if any_value
            }
        return lags

    def cut_back(self, as_of: pd.Period, lags: Mapping[str, int]) -> "InformationSet":
        """What would have been out by an earlier month, if each series takes `lags` months."""
        levels = {}
        for frequency, frame in self.levels.items():
            waits = np.array([lags.get(name, 0) for name in frame.columns.tolist()], dtype=int)
            out = _last_months(frame)[:, None] + waits <= as_of.ordinal
            count = out.any(axis=1).sum()
            values = np.where(out[:count], frame.to_numpy(float)[:count], np.nan)
            levels[frequency] = pd.DataFrame(values, frame.index[:count], frame.columns, copy=False)
        return replace(self, as_of=as_of, levels=levels, revised=self.revised or as_of < self.as_of)

    def with_series(self, other: "InformationSet", names: Collection[str]) -> "InformationSet":
        """With these series as `other` has them, whose frames have the same periods and series."""
        levels = {}
        for frequency, frame in self.levels.items():
            values = np.where(frame.columns.isin(names), other.levels[frequency], frame)
            levels[frequency] = pd.DataFrame(values, frame.index, frame.columns, copy=False)
        return replace(self, levels=levels)

    @cached_property
    def digest(self) -> str:
        """A hash of all that a model can read here."""
        total = sha256(repr((self.as_of, dict(self.codes), dict(self.groups))).encode())
        for frequency, frame in sorted(self.levels.items()):
            total.update(
                repr((frequency, frame.columns.tolist(), frame.index[:1].tolist())).encode()
            )
            # NaN has many bit patterns, and fmin turns each into infinity.
            total.update(np.fmin(frame.to_numpy(float), np.inf).tobytes())
        return total.hexdigest()


def _last_months(frame: pd.DataFrame) -> np.ndarray:
    return frame.index.asfreq("M", "end").asi8
