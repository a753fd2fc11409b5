"""A study's data: its vintages on one index, and what each offers a fit."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from macrolens.models.backtest.settings import ForecastStudy, Outcome
from macrolens.models.data import targets, timing
from macrolens.models.data.codes import apply_codes, choose_codes, shift
from macrolens.models.data.design_matrix import Inputs, carried
from macrolens.models.data.holes import has_stoppages
from macrolens.models.errors import InputError, unknown
from macrolens.models.settings import PER_YEAR, span_ends

Lags = Mapping[str, int]  # publication lags, by series
_EXAMPLES = {"M": "2024-03", "Q": "2024Q1", "Y": "2024"}


@dataclass(frozen=True)
class Vintage:
    name: str  # YYYY-MM
    levels: pd.DataFrame  # periods × series
    codes: dict[str, int] = field(default_factory=dict)  # the publisher's
    groups: dict[str, str] = field(default_factory=dict)


class Panels:
    """Positions count from the first period. Without replay there is one vintage."""

    def __init__(self, study: ForecastStudy, vintages: Sequence[Vintage]) -> None:
        self.study, self.vintages, data = study, list(vintages), study.data
        self._check_series()
        self.first = min(each.levels.index[0] for each in vintages)
        last = max(each.levels.index[-1] for each in vintages)
        count = (last - self.first).n + 1
        if data.end:
            count = min(count, self.position(data.end) + 1)
        if count < 1:
            raise InputError(f"data.end is {data.end}, but the data start in {self.first}.")
        # What is published late still arrives after the last period has ended.
        later = max([data.common_lag, *data.lags.values()])
        self.index = pd.period_range(self.first, periods=count + later)
        self._count = count
        for span in [
            *study.spans,
            *(s for each in study.targets.values() for s in each.spans or []),
        ]:
            self.position(span_ends(span)[0])  # a fault here should not wait for the fits
        self._published: dict[Hashable, pd.DataFrame] = {}
        self._inputs: dict[Hashable, Inputs] = {}
        self._targets = list(dict.fromkeys(each.series for each in study.targets.values()))
        self._today = pd.Period(self.vintages[-1].name, "M")
        self.last_origin, self.lags = self._timing()
        self.newest_lags = self.lags
        self.early: list[str] = []  # the series that came sooner than the backtest assumes
        self.replayed = self._replay_origins() if data.replay else {}
        if self.replayed:
            self.last_origin = max(self.replayed)
        elif self._is_live():
            self._use_newest_values()
        self._stopped: set[str] = set()
        self._check_signs()

    def _timing(self) -> tuple[int, Lags]:
        """The last origin, and the backtest's lags."""
        data = self.study.data
        lags = {name: data.common_lag for each in self.vintages for name in each.levels} | data.lags
        if data.lag != "auto" or data.replay:  # a replayed vintage has its own ragged edge
            return self._last_complete(timing.as_published(self.levels(-1), lags)), lags
        # `data.end` would cut the ragged edge off, so the lags are read before it does.
        whole = self.vintages[-1].levels
        whole = whole.reindex(pd.period_range(self.first, whole.index[-1]))
        newest = timing.last_of_targets(whole, self._targets, self._today)
        origin = max(self._last_complete(whole), newest)
        longest = timing.LATEST_YEARS * PER_YEAR[data.frequency]
        edge = {name: min(lag, longest) for name, lag in timing.ragged_edge(whole, origin).items()}
        return min(origin, self._count - 1), edge | data.lags

    def _last_complete(self, published: pd.DataFrame) -> int:
        """A series that no model may read cannot move it on."""
        offered = set(self._targets)
        for features in map(self.study.features_of, self.study.models):
            offered |= set(published if features.series is None else features.series).difference(
                features.exclude
            )
        frames = published, published[[name for name in published if name in offered]]
        return min(timing.last_complete(each, self._targets, self._today) for each in frames)

    def _is_live(self) -> bool:
        """Whether the last origin is today's, and has fits of its own."""
        starts = [window.live_from for window in self.study.windows.values()]
        refitted = all(start and self.position(start) <= self.last_origin for start in starts)
        return refitted and not self.study.data.end

    def _use_newest_values(self) -> None:
        """Stated lags say what past origins knew. Today's forecast knows all that is in hand."""
        levels = self.levels(-1)
        newest = timing.last_of_targets(levels, self._targets, self._today)
        usual, self.last_origin = self.last_origin, max(self.last_origin, newest)
        edge = timing.ragged_edge(levels, self.last_origin)
        self.newest_lags = {name: min(lag, edge[name]) for name, lag in self.lags.items()}
        moved = self.last_origin - usual
        self.early = [name for name in edge if edge[name] < self.lags[name] + moved]

    def without_growth(self) -> dict[str, pd.Series]:
        """By series, the values that leave a target with no growth rate."""
        outcomes = [it for each in self.study.targets.values() for it in (each, each.auxiliary)]
        found = {}
        for name in (it.series for it in outcomes if it and it.transform in targets.GROWTH_RATES):
            levels = pd.Series(self.series(-1, name), self.index).iloc[: self.last_origin + 1]
            if (levels <= 0).any():
                found[name] = levels[levels <= 0]
        return found

    def _check_signs(self) -> None:
        """A stoppage, or such values before the backtest, only cost rows, which a caveat says."""
        for name, values in self.without_growth().items():
            if has_stoppages(self.levels(-1)[name].dropna()):
                self._stopped.add(name)
            elif len(late := values[values.index >= self.first + self._first_origin()]):
                raise InputError(
                    f"{name} is {late.iloc[0]:g} in {late.index[0]}, and a series that is zero or "
                    "negative has no growth rate. Give its target `transform: change` or `level`."
                )

    def _check_series(self) -> None:
        study, present = self.study, self.vintages[-1].levels.columns
        named = [*study.data.codes, *study.data.lags]
        for target in study.targets.values():
            named += [target.series, *([target.auxiliary.series] if target.auxiliary else [])]
        for model in study.models:
            features = study.features_of(model)
            named += [*(features.series or []), *features.exclude]
        for name in named:
            if name not in present:
                raise unknown("series", name, present)

    def _replay_origins(self) -> dict[int, int]:
        """Origin → vintage: the first one issued in the period after the origin."""
        origins: dict[int, int] = {}
        for number, vintage in enumerate(self.vintages):
            issued = pd.Period(vintage.name, "M").asfreq(self.study.data.frequency)
            origin = (issued - self.first).n - 1
            if 0 <= origin < len(self.index):
                origins.setdefault(origin, number)
        return origins

    def position(self, period: str) -> int:
        frequency = self.study.data.frequency
        if len(period) != len(_EXAMPLES[frequency]):
            raise InputError(
                f"The period {period} does not fit the study's frequency, {frequency}. "
                f"Write it like {_EXAMPLES[frequency]}."
            )
        return (pd.Period(period, frequency) - self.first).n

    def labels(self, positions: np.ndarray | Sequence[int]) -> np.ndarray:
        """Periods as text. They may lie past the data."""
        distinct, where = np.unique(np.asarray(positions, dtype=int), return_inverse=True)
        return np.array([str(self.first + int(each)) for each in distinct], dtype=object)[where]

    def vintage_at(self, origin: int) -> int:
        return self.replayed.get(origin, len(self.vintages) - 1)

    def levels(self, vintage: int) -> pd.DataFrame:
        return self.vintages[vintage].levels.reindex(self.index[: self._count]).reindex(self.index)

    def series(self, vintage: int, name: str) -> np.ndarray:
        column = self.vintages[vintage].levels.reindex(columns=[name])[name]
        return column.reindex(self.index[: self._count]).reindex(self.index).to_numpy(float)

    def _levels_of(self, vintage: int, outcome: Outcome) -> np.ndarray:
        """To a growth rate, the zeros of a passing stoppage are holes."""
        levels = self.series(vintage, outcome.series)
        if outcome.series in self._stopped and outcome.transform in targets.GROWTH_RATES:
            return np.where(levels == 0, np.nan, levels)
        return levels

    def codes(self, vintage: int) -> dict[str, int]:
        """The study's codes, else the publisher's, else ones chosen before the first forecast."""
        levels = self.levels(vintage)
        data = self.study.data
        given = dict.fromkeys(levels, data.code) if data.code else {}
        given |= self.vintages[vintage].codes | data.codes
        lacking = levels[[name for name in levels if name not in given]]
        known = timing.as_published(lacking, self.lags).iloc[: max(self._first_origin(), 0) + 1]
        return choose_codes(known) | {name: given[name] for name in levels if name in given}

    def _first_origin(self) -> int:
        longest = max(max(self.study.horizons_of(target)) for target in self.study.targets)
        return min(self.origins(window, longest).start for window in self.study.windows)

    def origins(self, window: str, horizon: int) -> range:
        settings, stop = self.study.windows[window], self.last_origin + 1
        start = self.position(settings.first_origin or settings.first_period or "")
        if settings.first_period:
            start -= horizon
        if settings.last_period:
            stop = min(stop, self.position(settings.last_period) - horizon + 1)
        return range(max(start, 0), stop)

    def lags_at(self, origin: int | None) -> Lags:
        return self.newest_lags if origin == self.last_origin else self.lags

    def lag(self, target: str, origin: int | None = None) -> int:
        """The backtest's, unless an origin is given."""
        return self.lags_at(origin)[self.study.targets[target].series]

    def held_back(self) -> dict[str, str]:
        """Each series that is already out for a period that its lag hides, with that period."""
        edge = timing.ragged_edge(self.levels(-1), self.last_origin)
        return {
            name: str(self.first + self.last_origin - edge[name])
            for name in self.study.data.lags
            if edge[name] < self.newest_lags[name]
        }

    def inputs_at(self, origin: int, target: str, horizon: int) -> Inputs:
        return self.inputs(self.vintage_at(origin), target, horizon, self.lags_at(origin))

    def inputs(self, vintage: int, target: str, horizon: int, lags: Lags) -> Inputs:
        """Horizons that learn from the same outcomes get the same object."""
        settings, data = self.study.targets[target], self.study.data
        periods = targets.fitted_periods(settings, horizon, lags[settings.series])
        view = vintage, tuple(lags.values())
        if view not in self._published:
            transformed = apply_codes(self.levels(vintage), self.codes(vintage))
            published = carried(timing.as_published(transformed, lags), data.carry)
            self._published[view] = published.copy()  # in one block, which is quick to send

        def outcomes(of: Outcome) -> np.ndarray:
            return targets.outcomes(self._levels_of(vintage, of), of, periods, data.frequency)

        if (view, target, periods) not in self._inputs:
            auxiliary = settings.auxiliary
            self._inputs[view, target, periods] = Inputs(
                published=self._published[view],
                outcomes=outcomes(settings),
                auxiliary=outcomes(auxiliary) if auxiliary else None,
                lag=lags[settings.series],
                auxiliary_lag=lags[auxiliary.series] if auxiliary else 0,
                carry=data.carry,
                groups=self.vintages[vintage].groups,
                stand_ins=targets.stand_ins(
                    self._levels_of(vintage, settings), settings, periods, self.first, data.carry
                ),
            )
        return self._inputs[view, target, periods]

    def realised(self, target: str, horizon: int) -> tuple[np.ndarray, np.ndarray]:
        """Per period, on the fitted scale: the first release, and the same if it came on time.

        Only the second may feed back into later forecasts at a fixed delay.
        """
        settings, lag = self.study.targets[target], self.lag(target)
        first, punctual = np.full((2, len(self.index)), np.nan)
        due = {vintage: timing.last_known(origin, lag) for origin, vintage in self.replayed.items()}
        for vintage in range(len(self.vintages)):
            levels = self._levels_of(vintage, settings)
            values = targets.realised(levels, settings, horizon, lag, self.study.data.frequency)
            if settings.report == "level":  # a level is known even where its base was estimated
                scale, added = targets.rescaling(levels, settings, lag, self.first)
                rebuilt = (levels - shift(added, horizon)) / shift(scale, horizon)
                values = np.where(np.isnan(values), rebuilt, values)
            first = np.where(np.isnan(first), values, first)
            if vintage in due:
                punctual[due[vintage]] = first[due[vintage]]
        return first, punctual if self.replayed else first

    def rescaling(
        self, target: str, origins: np.ndarray, lag: int | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Per origin, the `scale` and `added` that lead from the fitted to the reported scale.

        `lag` is the fit's, where that was made under another one than the origin's own.
        """
        settings, both = self.study.targets[target], np.empty((2, len(origins)))
        views = [
            (self.vintage_at(origin), self.lag(target, origin) if lag is None else lag)
            for origin in origins
        ]
        for vintage, late in set(views):
            rows = np.array([view == (vintage, late) for view in views])
            levels = self._levels_of(vintage, settings)
            whole = targets.rescaling(levels, settings, late, self.first)
            both[:, rows] = np.array(whole)[:, origins[rows]]
        return both[0], both[1]
