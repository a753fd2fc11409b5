"""A study's data: its vintages on one index, and what each offers a fit."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from macrolens.models.backtest.settings import ForecastStudy, Outcome
from macrolens.models.data import targets, timing
from macrolens.models.data.codes import apply_codes, choose_codes, shift
from macrolens.models.data.design_matrix import Inputs, carried
from macrolens.models.errors import InputError, unknown
from macrolens.models.settings import span_ends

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
        later = max([data.lag, *data.lags.values()])
        self.index = pd.period_range(self.first, periods=count + later)
        self._count = count
        for span in [
            *study.spans,
            *(s for each in study.targets.values() for s in each.spans or []),
        ]:
            self.position(span_ends(span)[0])  # a fault here should not wait for the fits
        self._published: dict[int, pd.DataFrame] = {}
        self._inputs: dict[tuple[int, str, int], Inputs] = {}
        self.last_origin = self._last_origin()
        self.replayed = self._replay_origins() if data.replay else {}
        if self.replayed:
            self.last_origin = max(self.replayed)
        self._check_signs()

    def _last_origin(self) -> int:
        """A series that no model may read cannot move it on."""
        published, study = self._as_published(self.levels(-1)), self.study
        own = list(dict.fromkeys(each.series for each in study.targets.values()))
        offered = set(own)
        for features in map(study.features_of, study.models):
            offered |= set(published if features.series is None else features.series).difference(
                features.exclude
            )
        today = pd.Period(self.vintages[-1].name, "M")
        frames = published, published[[name for name in published if name in offered]]
        return min(timing.last_complete(each, own, today) for each in frames)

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
        """Before the backtest such values only cost training rows, which a caveat says."""
        for name, values in self.without_growth().items():
            if len(late := values[values.index >= self.first + self._first_origin()]):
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

    def _as_published(self, frame: pd.DataFrame) -> pd.DataFrame:
        return timing.as_published(frame, {name: self.study.data.lag_of(name) for name in frame})

    def codes(self, vintage: int) -> dict[str, int]:
        """The study's codes, else the publisher's, else ones chosen before the first forecast."""
        levels = self.levels(vintage)
        data = self.study.data
        given = dict.fromkeys(levels, data.code) if data.code else {}
        given |= self.vintages[vintage].codes | data.codes
        lacking = levels[[name for name in levels if name not in given]]
        known = self._as_published(lacking).iloc[: max(self._first_origin(), 0) + 1]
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

    def lag(self, target: str) -> int:
        return self.study.data.lag_of(self.study.targets[target].series)

    def held_back(self) -> dict[str, str]:
        """Each series that is already out for a period that its lag hides, with that period."""
        levels = self.levels(-1).iloc[: self.last_origin + 1]
        ends = {name: levels[name].last_valid_index() for name in self.study.data.lags}
        return {
            name: str(end)
            for name, end in ends.items()
            if end
            and (end - self.first).n
            > timing.last_known(self.last_origin, self.study.data.lags[name])
        }

    def inputs(self, vintage: int, target: str, horizon: int) -> Inputs:
        """Horizons that learn from the same outcomes get the same object."""
        settings, data = self.study.targets[target], self.study.data
        periods = targets.fitted_periods(settings, horizon, self.lag(target))
        if vintage not in self._published:
            transformed = apply_codes(self.levels(vintage), self.codes(vintage))
            published = carried(self._as_published(transformed), data.carry)
            self._published[vintage] = published.copy()  # in one block, which is quick to send

        def outcomes(of: Outcome) -> np.ndarray:
            return targets.outcomes(self.series(vintage, of.series), of, periods, data.frequency)

        if (vintage, target, periods) not in self._inputs:
            auxiliary = settings.auxiliary
            self._inputs[vintage, target, periods] = Inputs(
                published=self._published[vintage],
                outcomes=outcomes(settings),
                auxiliary=outcomes(auxiliary) if auxiliary else None,
                lag=self.lag(target),
                auxiliary_lag=data.lag_of(auxiliary.series) if auxiliary else 0,
                carry=data.carry,
                groups=self.vintages[vintage].groups,
                stand_ins=targets.stand_ins(
                    self.series(vintage, settings.series), settings, periods, self.first, data.carry
                ),
            )
        return self._inputs[vintage, target, periods]

    def realised(self, target: str, horizon: int) -> tuple[np.ndarray, np.ndarray]:
        """Per period, on the fitted scale: the first release, and the same if it came on time.

        Only the second may feed back into later forecasts at a fixed delay.
        """
        settings, lag = self.study.targets[target], self.lag(target)
        first, punctual = np.full((2, len(self.index)), np.nan)
        due = {vintage: timing.last_known(origin, lag) for origin, vintage in self.replayed.items()}
        for vintage in range(len(self.vintages)):
            levels = self.series(vintage, settings.series)
            values = targets.realised(levels, settings, horizon, lag, self.study.data.frequency)
            if settings.report == "level":  # a level is known even where its base was estimated
                scale, added = targets.rescaling(levels, settings, lag, self.first)
                rebuilt = (levels - shift(added, horizon)) / shift(scale, horizon)
                values = np.where(np.isnan(values), rebuilt, values)
            first = np.where(np.isnan(first), values, first)
            if vintage in due:
                punctual[due[vintage]] = first[due[vintage]]
        return first, punctual if self.replayed else first

    def rescaling(self, target: str, origins: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Per origin, the `scale` and `added` that lead from the fitted to the reported scale."""
        settings, both = self.study.targets[target], np.empty((2, len(origins)))
        vintages = np.array([self.vintage_at(each) for each in origins])
        for vintage in np.unique(vintages):
            whole = targets.rescaling(
                self.series(vintage, settings.series), settings, self.lag(target), self.first
            )
            both[:, vintages == vintage] = np.array(whole)[:, origins[vintages == vintage]]
        return both[0], both[1]
