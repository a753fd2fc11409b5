"""Any estimator, on seasonal data: the seasons are taken out before it reads, and put back after.

Its forecasts are therefore of the series as published, and its weights fall on their own changes.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import compress
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from macrolens.models.data.codes import log
from macrolens.models.data.information import InformationSet
from macrolens.models.data.seasons import Pattern, are_seasonal
from macrolens.models.errors import InputError
from macrolens.models.nowcast import quarters
from macrolens.models.nowcast.estimator import Estimator, PathEffects, Quantity, QuarterlyPath
from macrolens.models.nowcast.future import Future
from macrolens.models.nowcast.memo import per_information

Seasonal = tuple[tuple[str, bool], ...]  # each series, and whether its seasons multiply


@per_information
def seasonal_series(information: InformationSet) -> list[str]:
    found: list[str] = []
    for frequency, size in quarters.PER_QUARTER.items():
        if (frame := information.levels.get(frequency)) is not None and frame.size:
            tested = are_seasonal(frame.to_numpy(float), frame.index[0].ordinal, 4 * size)
            found += compress(frame.columns, tested)
    return found


@lru_cache(maxsize=512)
def _pattern(changes: bytes, start: int, per_year: int) -> Pattern:
    return Pattern.fit(np.frombuffer(changes), start, per_year)


@per_information
def _adjusted(
    information: InformationSet, seasonal: Seasonal
) -> tuple[InformationSet, dict[str, Pattern]]:
    """Patterns are read off whole quarters, so that `ar` sees nothing of the one under way."""
    levels, patterns = dict(information.levels), {}
    for frequency, frame in information.levels.items():
        if not (own := [each for each in seasonal if each[0] in frame.columns]):
            continue
        values, periods = frame.to_numpy(float, copy=True), frame.index.asi8
        size = quarters.PER_QUARTER[frequency]
        for name, logged in own:
            column = values[:, frame.columns.get_loc(name)]
            changes = np.diff(100 * log(column) if logged else column, prepend=np.nan)
            seen = np.isfinite(changes)
            ends = np.flatnonzero(seen & (periods % size == size - 1))
            first, last = seen.argmax(), ends.max(initial=0)
            if last - first < 8 * size:
                continue
            known = changes[first : last + 1].tobytes()
            patterns[name] = _pattern(known, int(periods[first]), 4 * size)
            season = patterns[name].levels(periods)
            column[:] = column * np.exp(-season / 100) if logged else column - season
        levels[frequency] = pd.DataFrame(values, frame.index, frame.columns, copy=False)
    return replace(information, levels=levels), patterns


class _Seasons(NamedTuple):
    """A path's figures are `scale` × the adjusted ones + `added`."""

    pattern: Pattern
    history: pd.Series  # as published
    scale: np.ndarray  # per quarter
    added: np.ndarray
    shares: np.ndarray  # quarters × `periods`: the weights on the pattern that give `added`
    periods: np.ndarray

    def weights(self, on_adjusted: np.ndarray) -> np.ndarray:
        """Weights on the adjusted changes (… × quarters × history), moved to the published ones."""
        moved = self.scale[:, None] * on_adjusted
        shares = np.broadcast_to(self.shares, (*moved.shape[:-1], len(self.periods)))
        periods = np.concatenate([self.history.index.asi8, self.periods])
        on_pattern = np.concatenate([-moved, shares], axis=-1).reshape(-1, len(periods))
        more = self.pattern.weights(on_pattern, periods)
        moved[..., : self.pattern.length] += more.reshape(*moved.shape[:-1], -1)
        return moved


@dataclass(eq=False)
class SeasonallyAdjusted(Estimator):
    """Without `series`, each fit tests which are seasonal. Each forecast has its own patterns."""

    estimator: Estimator
    series: Sequence[str] | None = None

    def fit(
        self, information: InformationSet, targets: Mapping[str, Quantity], horizon: int
    ) -> Self:
        names = seasonal_series(information) if self.series is None else self.series
        seasonal = []
        for name in names:
            if information.frequencies.get(name) not in quarters.PER_QUARTER:
                continue
            own = {each.transform != "change" for each in targets.values() if each.series == name}
            if len(own) > 1:
                raise InputError(
                    f"{name} is seasonal, so one study cannot forecast both its change and its "
                    "growth. Remove one of these targets."
                )
            positive = not (quarters.levels_of(information, name).to_numpy() <= 0).any()
            seasonal.append((name, own.pop() if own else positive))
        self.seasonal_: Seasonal = tuple(seasonal)
        self.targets_, self.horizon_ = dict(targets), horizon
        self.estimator.fit(self.adjusted(information), targets, horizon)
        return self

    def adjusted(self, information: InformationSet) -> InformationSet:
        return _adjusted(information, self.seasonal_)[0] if self.seasonal_ else information

    def _patterns(self, information: InformationSet) -> dict[str, Pattern]:
        return _adjusted(information, self.seasonal_)[1] if self.seasonal_ else {}

    def _seasons(self, information: InformationSet, target: str) -> _Seasons | None:
        quantity = self.targets_[target]
        if (pattern := self._patterns(information).get(quantity.series)) is None:
            return None
        past = quarters.history(information, quantity)
        size = quarters.periods_per_quarter(information, quantity)
        first = (int(past.index.asi8[-1]) + 1) // size
        count = max(information.as_of.ordinal // 3 + self.horizon_ - first, 0)
        return _Seasons(pattern, past, *_of_quarters(pattern, quantity, first, count))

    def _scale(self, information: InformationSet, target: str) -> np.ndarray:
        seasons = self._seasons(information, target)
        return np.ones(1) if seasons is None else seasons.scale

    def forecast(self, information: InformationSet) -> dict[str, QuarterlyPath]:
        return self.forecast_many([information])[0]

    def forecast_many(
        self, informations: Sequence[InformationSet], weights: bool = True
    ) -> list[dict[str, QuarterlyPath]]:
        found = self.estimator.forecast_many(list(map(self.adjusted, informations)), weights)
        return [
            {name: self._published(at, name, path, weights) for name, path in paths.items()}
            for at, paths in zip(informations, found, strict=True)
        ]

    def forecast_in_turn(
        self, before: InformationSet, after: InformationSet, series: Sequence[str]
    ) -> list[dict[str, QuarterlyPath]]:
        """Each series is adjusted on its own, and a path takes the seasons of its target."""
        found = self.estimator.forecast_in_turn(self.adjusted(before), self.adjusted(after), series)
        turns = {name: turn for turn, name in enumerate(series, 1)}
        for turn, paths in enumerate(found):
            for target, path in paths.items():
                released = turn >= turns.get(self.targets_[target].series, len(found))
                information = after if released else before
                paths[target] = self._published(information, target, path, weights=False)
        return found

    def _published(
        self, information: InformationSet, target: str, path: QuarterlyPath, weights: bool
    ) -> QuarterlyPath:
        if not len(path.forecast) or (seasons := self._seasons(information, target)) is None:
            return path
        figures = seasons.scale * path.forecast.to_numpy() + seasons.added
        on_adjusted = path.weights if weights else None
        return replace(
            path,
            forecast=pd.Series(figures, path.forecast.index),
            history=seasons.history,
            weights=None if on_adjusted is None else seasons.weights(on_adjusted),
        )

    def effects(self, information: InformationSet, by: str) -> dict[str, PathEffects]:
        """The indicators' values are the adjusted ones."""
        found = self.estimator.effects(self.adjusted(information), by)
        return {
            name: replace(each, effect=each.effect * self._scale(information, name)[:, None, None])
            for name, each in found.items()
        }

    def weight_draws(self, information: InformationSet, bootstrap: int) -> dict[str, np.ndarray]:
        found = self.estimator.weight_draws(self.adjusted(information), bootstrap)
        for target, draws in found.items():
            if draws.size and (seasons := self._seasons(information, target)):
                found[target] = seasons.weights(draws)
        return found

    def zeroed(
        self, informations: Sequence[InformationSet], by: str
    ) -> list[dict[str, pd.DataFrame]]:
        found = self.estimator.zeroed(list(map(self.adjusted, informations)), by)
        return [
            {name: each * self._scale(at, name)[:, None] for name, each in moves.items()}
            for at, moves in zip(informations, found, strict=True)
        ]

    def by_period(self, information: InformationSet) -> dict[str, list[pd.DataFrame]]:
        own = getattr(self.estimator, "by_period", None)
        return own(self.adjusted(information)) if own else {}

    def with_seasons(self, future: Future, information: InformationSet) -> Future:
        """A future of the adjusted series, as one of the series as they are published."""
        means, multiplies = future.mean.copy(), dict(self.seasonal_)
        for name, pattern in self._patterns(information).items():
            if (future.cells["series"] == name).any():
                rows, levels = future.positions(name), future.levels(name).to_numpy()
                season = pattern.levels(rows.index.asi8)
                levels = levels * np.exp(season / 100) if multiplies[name] else levels + season
                logged = future.cells["logged"].iloc[rows.iloc[0]]
                means[rows] = 100 * np.log(levels) if logged else levels
        return Future(future.cells.assign(mean=means), future.covariance)

    def series_used(self) -> list[str]:
        return self.estimator.series_used()

    def describe(self) -> dict[str, Any]:
        used = self.series_used()
        adjusted = [name for name, _ in self.seasonal_ if name in used]
        return self.estimator.describe() | {"seasonally adjusted": adjusted}


@lru_cache(maxsize=512)
def _of_quarters(
    pattern: Pattern, quantity: Quantity, first: int, count: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The quarterly figures of the pattern alone, in the order of the fields of `_Seasons`."""
    size = pattern.values.shape[1] // 4
    periods = np.arange((first - 1) * size, (first + count) * size)
    added, shares = quarters.figures_of(pattern.changes(periods), size, count, size, quantity)
    scale = 1 + added / 100 if quantity.transform == "percent_change" else np.ones(count)
    return scale, added, shares, periods
