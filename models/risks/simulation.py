"""Joint paths around a forecast: Student's t, as wide as the errors already seen."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy import linalg, stats

from macrolens.models.outlook import measures
from macrolens.models.outlook.published import Published
from macrolens.models.risks.past_errors import Spread, spread
from macrolens.models.risks.settings import Distribution

PATHS = 1024
PROBABILITIES = np.arange(1, 20) / 20
LONGEST_BACKCAST = 6  # quarters; a target that is later than this is left out of an outlook


@dataclass(frozen=True)
class Simulated:
    """One month's paths in one measure."""

    row: int  # the month
    measure: str
    quarters: np.ndarray
    forecast: np.ndarray
    ordered: np.ndarray  # quarters × paths, each quarter's in rising order

    @staticmethod
    def joined(parts: Sequence["Simulated"]) -> "Simulated":
        """Several months' quarters, one after another."""
        names = ("quarters", "forecast", "ordered")
        arrays = (np.concatenate([getattr(it, name) for it in parts]) for name in names)
        return Simulated(parts[-1].row, parts[-1].measure, *arrays)

    def centred(self) -> "Simulated":
        """Moved so that the median is the forecast, which a sum of skewed moves misses."""
        gap = self.forecast - self.ordered[:, PATHS // 2 - 1 : PATHS // 2 + 1].mean(axis=1)
        return replace(self, ordered=self.ordered + gap[:, None])

    def widening(self) -> "Simulated":
        """No quarter is narrower than the one before, as the draws' chance alone could make it."""
        lower, upper = np.hsplit(self.ordered - self.forecast[:, None], 2)
        gaps = np.hstack([np.minimum.accumulate(lower), np.maximum.accumulate(upper)])
        return replace(self, ordered=self.forecast[:, None] + gaps)

    def quantiles(self, probabilities: np.ndarray) -> np.ndarray:
        """Quarters × probabilities. The median is the forecast, even beside a floor."""
        at = (probabilities * PATHS - 0.5).clip(0, PATHS - 1)
        low, high = (
            self.ordered[:, np.floor(at).astype(int)],
            self.ordered[:, np.ceil(at).astype(int)],
        )
        centre = self.forecast[:, None]
        gap, side = low + at % 1 * (high - low) - centre, np.sign(probabilities - 0.5)
        return centre + side * np.maximum(side * gap, 0)

    def share_below(self, values: np.ndarray | float) -> np.ndarray:
        """Per quarter. Paths that equal the value count as half."""
        gaps = self.ordered - np.reshape(values, (-1, 1))
        return ((gaps < 0).sum(axis=1) + (gaps <= 0).sum(axis=1)) / (2 * PATHS)


def simulate(
    published: Published,
    forecasts: np.ndarray,
    settings: Distribution,
    seed: int,
    stretch: np.ndarray | None = None,
) -> Iterator[Simulated]:
    """Each month learns from the first releases out by then.

    `forecasts` is months × quarters, and so is `stretch`, which multiplies the moves downwards.
    """
    as_of = np.array([each.as_of.ordinal for each in published.informations])
    ends = published.periods.asfreq("M", "end").asi8
    leads = ends - as_of[:, None] + 3 * LONGEST_BACKCAST
    outturn, released = published.first_release
    rows, quarters = np.nonzero(np.isfinite(forecasts) & (leads >= 0))
    if not len(rows):
        return
    errors = np.full((len(ends), leads[rows, quarters].max() + 1), np.nan)
    errors[quarters, leads[rows, quarters]] = outturn[quarters] - forecasts[rows, quarters]
    errors, released = errors[quarters.min() :], released[quarters.min() :]

    @cache
    def learnt(last_release: int) -> Spread:
        return spread(np.where((released <= last_release)[:, None], errors, np.nan), settings)

    @cache
    def shocks(last_release: int, steps: int) -> np.ndarray:
        return _shocks(learnt(last_release).correlation, steps, settings.degrees_of_freedom, seed)

    for row in np.unique(rows):
        last_release = released[released <= row].max(initial=-1)
        ahead = quarters[rows == row]
        size = learnt(last_release).size[leads[row, ahead]]
        ahead, size = ahead[np.isfinite(size)], size[np.isfinite(size)]
        if not len(ahead):
            continue
        steps = ahead - ahead[0]
        moves = shocks(last_release, steps[-1] + 1)[:, steps]
        skewed, down = False, size
        if stretch is not None and np.isfinite(stretch[row, ahead]).any():
            skewed = True
            down = np.maximum.accumulate(size * np.nan_to_num(stretch[row, ahead], nan=1))
        moves = moves * np.where(moves < 0, down, size)
        for each in _measured(published, int(row), ahead, forecasts[row, ahead], moves):
            if each.measure in (measures.YEAR_ON_YEAR, measures.YEAR):
                each = (each.centred() if skewed else each).widening()
            yield each


def _measured(
    published: Published, row: int, ahead: np.ndarray, forecast: np.ndarray, moves: np.ndarray
) -> Iterator[Simulated]:
    quantity, start = published.quantity, max(ahead[0] // 4 * 4 - 4, 0)
    figures = np.full((PATHS + 1, ahead[-1] + 1 - start), np.nan, order="F")
    columns = ahead - start
    figures[0, columns], figures[1:, columns] = forecast, forecast + moves
    levels = measures.extended(published.levels[row, start : ahead[-1] + 1], figures, quantity)
    if quantity.floor is not None and quantity.transform == "change":
        # A series that has been below its floor can be so again, as its forecast can.
        floor = min(quantity.floor, published.informations[row].series(quantity.series).min())
        levels[1:, columns] = np.maximum(levels[1:, columns], floor)
        floored = measures.measured(levels, quantity, measures.QUARTER)
        figures = np.where(np.isfinite(floored), floored, figures)
    for measure in measures.measures_of(quantity):
        own = measure == measures.QUARTER
        values = (figures if own else measures.measured(levels, quantity, measure))[:, columns].T
        if (kept := np.isfinite(values[:, 0])).any():
            centre = forecast if own else values[kept, 0]
            yield Simulated(row, measure, ahead[kept], centre, np.sort(values[kept, 1:], axis=1))


def _shocks(correlation: np.ndarray, steps: int, degrees: float, seed: int) -> np.ndarray:
    """Paths × steps of a multivariate t whose mean absolute value is 1."""
    matrix = linalg.toeplitz(np.pad(correlation, (0, steps))[:steps])
    variances, axes = np.linalg.eigh(matrix)
    joint = _independent(steps, degrees, seed) @ (axes * np.sqrt(variances.clip(0.01))) @ axes.T
    # Each step takes the exact quantiles in the draws' order, so that chance makes none wider.
    shocks = np.empty_like(joint)
    np.put_along_axis(shocks, joint.argsort(axis=0), _exact(degrees)[:, None], axis=0)
    return shocks


@cache
def _independent(steps: int, degrees: float, seed: int) -> np.ndarray:
    """Evenly spread draws, each with its mirror image. A path's steps share their volatility."""
    uniform = stats.qmc.Sobol(steps + 1, seed=seed).random(PATHS // 2).clip(1e-9, 1 - 1e-9)
    half = stats.norm.ppf(uniform[:, 1:]) / np.sqrt(stats.chi2.ppf(uniform[:, :1], degrees))
    return np.vstack([half, -half])


@cache
def _exact(degrees: float) -> np.ndarray:
    quantiles = stats.t.ppf((np.arange(PATHS) + 0.5) / PATHS, degrees)
    return quantiles / np.abs(quantiles).mean()
