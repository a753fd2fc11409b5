"""The series at an information set's finest frequency, as arrays."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from macrolens.models.data.codes import choose_code, log
from macrolens.models.data.information import InformationSet
from macrolens.models.errors import InputError
from macrolens.models.nowcast.estimator import Quantity
from macrolens.models.nowcast.memo import per_information
from macrolens.models.nowcast.quarters import PER_QUARTER

STALE_QUARTERS = 3  # a series that is later than this counts as discontinued


@dataclass(frozen=True)
class Panel:
    """Periods are counted by their ordinals. The last column is empty, for a series it lacks."""

    frequency: str
    start: int
    now: int  # the period that holds `as_of`
    values: np.ndarray  # periods × series
    columns: dict[str, int]
    first: np.ndarray  # per series, the first period with a value
    last: np.ndarray
    unbroken: np.ndarray  # the period from which it has no gap

    @property
    def per_quarter(self) -> int:
        return PER_QUARTER[self.frequency]

    def positions(self, names: Iterable[str]) -> np.ndarray:
        return np.array([self.columns.get(name, -1) for name in names], dtype=int)

    def current(self, positions: np.ndarray) -> np.ndarray:
        """Whether each series is still published."""
        return self.now - self.last[positions] <= STALE_QUARTERS * self.per_quarter

    def levels(self, positions: np.ndarray, logged: np.ndarray, periods: np.ndarray) -> np.ndarray:
        """Periods × series, in 100 × logs where `logged`. `periods` may differ by series."""
        rows = (periods if periods.ndim == 2 else periods[:, None]) - self.start
        inside = (rows >= 0) & (rows < len(self.values))
        values = np.where(inside, self.values[np.where(inside, rows, 0), positions], np.nan)
        return np.where(logged, 100 * log(values), values)

    def period(self, ordinal: int) -> pd.Period:
        return pd.Period(ordinal=int(ordinal), freq=self.frequency)

    def opening(self, start: str | int | None, years: float | None) -> int:
        """The first period of a training window that opens at `start` and is at most so long."""
        try:
            given = pd.Period(str(start)).asfreq(self.frequency, "start") if start else None
        except ValueError:
            raise InputError(f"start is {start!r}. Set it to a year or a month.") from None
        limits = [self.start, given.ordinal if given else self.start]
        return max(*limits, self.now - round(4 * self.per_quarter * years) if years else self.start)


@per_information
def panel_of(information: InformationSet) -> Panel:
    frequency = information.finest
    if frequency not in PER_QUARTER:
        raise InputError("The data are annual. A nowcast needs monthly or quarterly series.")
    frame = information.levels[frequency]
    values = np.column_stack([frame.to_numpy(float), np.full(len(frame), np.nan)])
    seen, start = np.isfinite(values), int(frame.index.asi8[0])
    never = np.where(seen.any(axis=0), 0, 10**6)
    resumes = seen & ~np.vstack([np.zeros_like(seen[:1]), seen[:-1]])
    return Panel(
        frequency,
        start,
        information.as_of.asfreq(frequency).ordinal,
        values,
        {name: position for position, name in enumerate(frame.columns.tolist())},
        start + seen.argmax(axis=0) + never,
        start + len(frame) - 1 - seen[::-1].argmax(axis=0) - never,
        start + len(frame) - 1 - resumes[::-1].argmax(axis=0) + never,
    )


def codes_of(information: InformationSet, names: Sequence[str]) -> np.ndarray:
    """Each series' transformation code, chosen from its values if the data give none."""
    panel = panel_of(information)
    codes = [
        information.codes.get(name) or choose_code(panel.values[:, panel.columns[name]])
        for name in names
    ]
    return np.array(codes, dtype=int)


def in_logs(
    information: InformationSet, names: Sequence[str], targets: Iterable[Quantity] = ()
) -> np.ndarray:
    """Whether each series is read in logs. A target's own transformation comes first."""
    panel = panel_of(information)
    positive = ~(panel.values[:, panel.positions(names)] <= 0).any(axis=0)
    by_code = np.isin(codes_of(information, names), (4, 5, 6)) & positive
    own = {each.series: each.transform != "change" for each in reversed(list(targets))}
    return np.array([own.get(*pair) for pair in zip(names, by_code, strict=True)], dtype=bool)


def quarterly_changes(levels: np.ndarray, start: int, per_quarter: int) -> tuple[int, np.ndarray]:
    """The first quarter's ordinal, and the changes in the averages of whole quarters."""
    levels = levels[-start % per_quarter :]
    count = len(levels) // per_quarter
    means = levels[: count * per_quarter].reshape(count, per_quarter, *levels.shape[1:]).mean(1)
    return -(-start // per_quarter) + 1, np.diff(means, axis=0)


def for_target(setting: Any, name: str, default: Any = None) -> Any:
    """A setting that is given either once, or by target."""
    return setting.get(name, default) if isinstance(setting, Mapping) else setting
