"""Early-warning indicators for a panel of countries, as they stood at each origin."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from macrolens.models.data.timing import as_published
from macrolens.models.settings import PER_YEAR
from macrolens.models.warning.filters import one_sided_hp
from macrolens.models.warning.formulas import evaluate
from macrolens.models.warning.spec import Indicator, periods_in

# A one-sided trend hugs its first observations, so a younger gap says nothing.
TREND_YEARS = 5
FEWEST_ABROAD = 3


@dataclass(frozen=True)
class Panel:
    """Row t of `values` holds only what was published by origin t."""

    values: np.ndarray  # periods × countries × features
    periods: pd.PeriodIndex
    countries: tuple[str, ...]
    features: tuple[str, ...]
    signs: np.ndarray  # per feature
    present: np.ndarray  # periods × countries: the country has data of its own

    def only(self, features: Sequence[str]) -> "Panel":
        columns = [self.features.index(name) for name in features]
        return replace(
            self,
            values=self.values[:, :, columns],
            features=tuple(features),
            signs=self.signs[columns],
        )

    def position(self, period: str) -> int:
        """The row of a period, which may lie outside the panel."""
        return pd.Period(period, self.periods.freq).ordinal - self.periods[0].ordinal


@dataclass(frozen=True)
class Publication:
    """When series come out, and how they are filtered."""

    frequency: str
    lag: int  # of a series that `lags` does not name
    lags: Mapping[str, int]
    carry: int  # periods for which a late indicator keeps its last value
    smoothing: float

    def lag_of(self, series: Sequence[str]) -> int:
        return max(self.lags.get(name, self.lag) for name in series)


def build_panel(
    levels: Mapping[str, pd.DataFrame],
    indicators: Mapping[str, Indicator],
    publication: Publication,
    countries: Sequence[str],
    others: Sequence[str] = (),
) -> Panel:
    """`levels` has a frame per series, periods × areas, all on one gapless index.

    The `others` get features too, but are no part of any cross-country mean.
    """
    periods = next(iter(levels.values())).index
    everyone = [*countries, *others]
    features: dict[str, pd.DataFrame] = {}
    signs: list[int] = []
    present = np.zeros((len(periods), len(everyone)), bool)
    for name, indicator in indicators.items():
        level = _level(name, indicator, levels, everyone, publication.frequency)
        for term in indicator.terms:
            values = _term(level, term, indicator.log, publication)
            values = as_published(values, publication.lag_of(indicator.series(name)))
            if publication.carry:
                values = values.ffill(limit=publication.carry)
            if indicator.abroad:
                values = _abroad(values, countries)
            elif not (indicator.areas or indicator.hindsight):
                present |= values.notna().to_numpy()
            features[f"{name}|{term}"] = values
            signs.append(indicator.sign)
    stacked = np.stack([frame.to_numpy(float) for frame in features.values()], axis=2)
    return Panel(stacked, periods, tuple(everyone), tuple(features), np.array(signs), present)


def _level(
    name: str,
    indicator: Indicator,
    levels: Mapping[str, pd.DataFrame],
    countries: list[str],
    frequency: str,
) -> pd.DataFrame:
    sources = dict(zip(countries, countries, strict=True))
    for area, members in indicator.areas.items():
        sources |= {each: area for each in countries if members == "all" or each in members}
    absent = pd.DataFrame(index=next(iter(levels.values())).index)

    def series(name: str) -> pd.DataFrame:
        frame = levels.get(name, absent).reindex(columns=list(sources.values()))
        return frame.set_axis(countries, axis=1)

    functions = {
        "growth": lambda frame: _log(frame).diff(PER_YEAR[frequency]),
        "compound": lambda frame: (1 + frame / 100).cumprod(),
    }
    level = evaluate(indicator.formula, series, functions) if indicator.formula else series(name)
    return level.where(np.isfinite(level))


def _log(frame: pd.DataFrame) -> pd.DataFrame:
    return 100 * np.log(frame.where(frame > 0))


def _term(level: pd.DataFrame, term: str, log: bool, publication: Publication) -> pd.DataFrame:
    if term == "level":
        return level
    scaled = _log(level) if log else level
    if term != "gap":
        return scaled.diff(periods_in(term, publication.frequency))
    mature = scaled.notna().cumsum() > TREND_YEARS * PER_YEAR[publication.frequency]
    # As arrays, since the study's smoothing is meant for the study's frequency.
    trend = scaled.apply(one_sided_hp, raw=True, smoothing=publication.smoothing)
    return (scaled - trend).where(mature)


def _abroad(values: pd.DataFrame, countries: Sequence[str]) -> pd.DataFrame:
    """Per country, the mean over the rest of `countries` (Bluwstein et al., 2020)."""
    inside = values[list(countries)].reindex(columns=values.columns)
    total = inside.fillna(0).rsub(values[list(countries)].sum(axis=1), axis=0)
    count = inside.notna().astype(int).rsub(inside.count(axis=1), axis=0)
    return total / count.where(count >= FEWEST_ABROAD)
