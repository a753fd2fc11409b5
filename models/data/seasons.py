"""Whether a series is seasonal, and its seasonal pattern, which is linear in its own changes.

Periods are given by their ordinals, so a period's season is its ordinal modulo `per_year`.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import fdtrc

from macrolens.models.data.codes import log

HALF_LIFE = 4.0  # years, of a year's say in another's pattern
_TESTED_YEARS = 15
_FEWEST_YEARS = 3
_CUT = 2.5  # deviations, past which a change counts for less


def are_seasonal(levels: np.ndarray, start: int, per_year: int) -> np.ndarray:
    """Per column, whether the changes differ by season, clearly and by enough to matter.

    Their ranks are tested too, since one outlier can hide a pattern in the changes themselves.
    """
    if per_year == 1 or len(levels) <= _FEWEST_YEARS * per_year:
        return np.zeros(levels.shape[1], dtype=bool)
    scaled = np.where((levels <= 0).any(axis=0), levels, log(levels))
    changes = np.diff(scaled, axis=0)
    seen = np.isfinite(changes)
    seen &= seen[::-1].cumsum(axis=0)[::-1] <= _TESTED_YEARS * per_year
    changes, count = np.where(seen, changes, np.nan), seen.sum(axis=0)
    spread = np.fmax.reduce(changes) - np.fmin.reduce(changes)
    varies = spread > 1e-9 * np.fmax.reduce(np.abs(scaled))
    seasons = (start + 1 + np.arange(len(changes))) % per_year == np.arange(per_year)[:, None]
    sizes, found = np.maximum(seasons @ seen.astype(float), 1), np.zeros(len(count), dtype=bool)
    for values in changes, changes.argsort(axis=0, kind="stable").argsort(axis=0):
        mean = np.where(seen, values, 0).sum(axis=0) / np.maximum(count, 1)
        centred = np.where(seen, values - mean, 0)
        total = np.maximum((centred**2).sum(axis=0), 1e-300)
        share = ((seasons @ centred) ** 2 / sizes).sum(axis=0) / total
        free = np.maximum(count - per_year, 1)
        ratio = share / np.maximum(1 - share, 1e-12) * free / (per_year - 1)
        found |= (share > 0.2) & (fdtrc(per_year - 1, free, ratio) < 0.001)
    return found & varies & (count >= _FEWEST_YEARS * per_year)


@dataclass(frozen=True, eq=False)
class Pattern:
    """The seasonal part of each period's change, which sums to zero over a calendar year.

    It is a mean of that season's gaps to a centred yearly average. Nearer years count for more, so
    the pattern can drift, and outliers count for less. Past the data it stays as it last was.
    """

    start: int  # the period of the first change
    length: int  # the number of changes
    counts: np.ndarray  # years × seasons: what each change counts for
    values: np.ndarray  # likewise

    @classmethod
    def fit(cls, changes: np.ndarray, start: int, per_year: int) -> Self:
        """`changes` covers more than a year, and may have holes."""
        seen = np.isfinite(changes)
        whole = np.where(seen, changes, changes[seen].mean())
        window, nearest = _window(per_year), _nearest(len(changes), per_year)
        gaps = whole - np.convolve(whole, window, "valid")[nearest]
        # A yearly average with a hole in it is itself a little seasonal.
        trust = np.where(np.convolve(~seen, window, "valid")[nearest] > 0, 0.1, 1.0) * seen
        ends = start % per_year, -(start + len(changes)) % per_year
        gaps, trust = (np.pad(each, ends).reshape(-1, per_year) for each in (gaps, trust))
        counts = trust
        for _ in range(2):
            misses = np.abs(gaps - _smoothed(gaps, counts))
            limit = max(_CUT * 1.48 * np.median(misses[trust > 0]), 1e-12)
            counts = trust * (limit / np.maximum(misses, limit)) ** 2
        return cls(start, len(changes), counts, _smoothed(gaps, counts))

    def changes(self, periods: np.ndarray) -> np.ndarray:
        return self.values[self._cells(periods)]

    def levels(self, periods: np.ndarray) -> np.ndarray:
        """The seasonal part of the level, which averages zero over the latest year."""
        totals = self.values.cumsum(axis=1)
        return totals[self._cells(periods)] - totals[-1].mean()

    def weights(self, on_pattern: np.ndarray, periods: np.ndarray) -> np.ndarray:
        """Rows of weights on the fitted changes that give `on_pattern @ changes(periods)`."""
        rows, per_year = len(on_pattern), self.values.shape[1]
        cells = np.zeros((*self.values.shape, rows))
        np.add.at(cells, self._cells(periods), on_pattern.T)
        cells -= cells.mean(axis=1, keepdims=True)
        kernel = _kernel(len(cells))
        cells /= _totals(kernel, self.counts)[..., None]
        cells = np.tensordot(kernel, cells, 1) * self.counts[..., None]
        on_gaps = cells.reshape(-1, rows)[self.start % per_year :][: self.length]
        on_averages = np.zeros((self.length - per_year, rows))
        np.add.at(on_averages, _nearest(self.length, per_year), on_gaps)
        for offset, share in enumerate(_window(per_year)):
            on_gaps[offset : offset + len(on_averages)] -= share * on_averages
        return on_gaps.T

    def _cells(self, periods: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        years, per_year = self.values.shape
        return (periods // per_year - self.start // per_year).clip(0, years - 1), periods % per_year


def _window(per_year: int) -> np.ndarray:
    return np.convolve(np.ones(per_year), [0.5, 0.5]) / per_year


def _nearest(length: int, per_year: int) -> np.ndarray:
    """Per change, the whole window that is most nearly centred on it."""
    return (np.arange(length) - per_year // 2).clip(0, length - per_year - 1)


def _kernel(years: int) -> np.ndarray:
    return 0.5 ** (np.abs(np.arange(years) - np.arange(years)[:, None]) / HALF_LIFE)


def _totals(kernel: np.ndarray, counts: np.ndarray) -> np.ndarray:
    return np.maximum(kernel @ counts, 1e-300)


def _smoothed(gaps: np.ndarray, counts: np.ndarray) -> np.ndarray:
    kernel = _kernel(len(gaps))
    means = kernel @ (counts * gaps) / _totals(kernel, counts)
    return means - means.mean(axis=1, keepdims=True)
