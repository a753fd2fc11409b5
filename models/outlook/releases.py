"""The data of one month: which vintage stands for it, and the information set that results."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from macrolens.models.data.holes import filled, without_zeros
from macrolens.models.data.information import InformationSet


@dataclass(frozen=True, eq=False)
class MonthlyData:
    """It is sent to a worker in place of the information set, since many months share a vintage."""

    as_of: pd.Period
    vintages: tuple[InformationSet, ...]  # the main dataset's, then one for each further series
    lags: Mapping[str, int] = field(default_factory=dict)  # months; else as each vintage shows
    longest_hole: int = 3  # periods, for a series that is no target
    targets: frozenset[str] = frozenset()
    series: frozenset[str] | None = None  # all by default
    growing: frozenset[str] = frozenset()  # the targets of which only the growth is forecast

    def only(self, series: Collection[str]) -> "MonthlyData":
        return replace(self, series=frozenset(series))

    @cached_property
    def published(self) -> InformationSet:
        """Each series as far as it was out, with its holes."""
        parts = [self._cut(vintage) for vintage in self.vintages]
        levels: dict[str, pd.DataFrame] = {}
        for frequency, frame in (pair for part in parts for pair in part.levels.items()):
            if frame.size:
                levels[frequency] = (
                    _joined(levels[frequency], frame) if frequency in levels else frame
                )
        names = [name for frame in levels.values() for name in frame.columns.tolist()]
        codes = {k: v for part in parts for k, v in part.codes.items()}
        groups = {k: v for part in parts for k, v in part.groups.items()}
        return InformationSet(
            self.as_of,
            levels,
            {name: codes[name] for name in names if name in codes},
            {name: groups[name] for name in names if name in groups},
            revised=any(part.revised for part in parts),
        )

    @cached_property
    def information(self) -> InformationSet:
        """The same with holes filled, from the values on both sides that were out by then."""
        published = self.published
        levels = {
            frequency: filled(without_zeros(frame, self.growing), self.longest_hole, self.targets)
            for frequency, frame in published.levels.items()
        }
        own = (published.series(name) for name in self.targets if name in published.frequencies)
        estimated = {it.name: tuple(it.index.asi8[it.isna().to_numpy()].tolist()) for it in own}
        return replace(published, levels=levels, estimated=estimated)

    def _cut(self, vintage: InformationSet) -> InformationSet:
        lags = vintage.lags | (dict(self.lags) if self.as_of < vintage.as_of else {})
        if self.series is not None:
            levels = {
                frequency: frame.loc[:, frame.columns.isin(self.series)]
                for frequency, frame in vintage.levels.items()
            }
            vintage = replace(vintage, levels=levels)
        return vintage.cut_back(self.as_of, {name: max(lag, 0) for name, lag in lags.items()})

    def __getstate__(self) -> dict[str, Any]:
        return {k: v for k, v in vars(self).items() if k not in ("published", "information")}


def standing_for(as_of: pd.Period, datasets: Sequence[Sequence[pd.Period]]) -> tuple[int, int]:
    """The dataset and the vintage that stand for a month, given each dataset's sorted vintages.

    That is the month's own, else the oldest later one, else the newest of all. So a newer vintage
    never takes the place of one that an earlier forecast used.
    """
    later = [(at, int(np.searchsorted(each, as_of))) for at, each in enumerate(datasets)]
    later = [(at, place) for at, place in later if place < len(datasets[at])]
    if later:
        return min(later, key=lambda pair: datasets[pair[0]][pair[1]])
    newest = max(range(len(datasets)), key=lambda at: datasets[at][-1])
    return newest, len(datasets[newest]) - 1


def _joined(first: pd.DataFrame, second: pd.DataFrame) -> pd.DataFrame:
    periods = pd.period_range(
        min(first.index[0], second.index[0]), max(first.index[-1], second.index[-1])
    )
    return pd.concat([first.reindex(periods), second.reindex(periods)], axis=1)
