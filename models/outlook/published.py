"""What had been published of one target at each month of a backtest."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from macrolens.models.data.information import InformationSet
from macrolens.models.nowcast import quarters
from macrolens.models.nowcast.estimator import Quantity
from macrolens.models.outlook import measures


class Published:
    """Arrays have a row per month. Quarters are positions in `periods`.

    `as_published` has the zeros for which `informations` have estimates.
    """

    def __init__(
        self,
        quantity: Quantity,
        informations: Sequence[InformationSet],
        periods: pd.PeriodIndex,
        as_published: Sequence[InformationSet] = (),
    ) -> None:
        self.quantity, self.informations, self.periods = quantity, informations, periods
        self.as_published = as_published
        self.frequency = informations[-1].frequencies[quantity.series]
        self.size = quarters.PER_QUARTER[self.frequency]
        first = periods[0].asfreq(self.frequency, "start")
        self.history = pd.period_range(first, periods=len(periods) * self.size)

    def _levels_in(self, informations: Sequence[InformationSet]) -> np.ndarray:
        """Months × the periods of `history`."""
        levels = np.full((len(self.informations), len(self.history)), np.nan)
        for row, information in zip(levels, informations, strict=False):
            if information.frequencies.get(self.quantity.series) == self.frequency:
                series = information.series(self.quantity.series)
                row[series.index.asi8 - self.history[0].ordinal] = series
        return levels

    def _by_quarter(self, values: np.ndarray) -> np.ndarray:
        return values.reshape(len(values), -1, self.size)

    @cached_property
    def _own_levels(self) -> np.ndarray:
        return self._levels_in(self.informations)

    @cached_property
    def _averages(self) -> np.ndarray:
        """Each whole quarter's, with its zeros."""
        levels = np.where(self._levels_in(self.as_published) == 0, 0, self._own_levels)
        return self._by_quarter(levels).mean(axis=2)

    @cached_property
    def levels(self) -> np.ndarray:
        """Months × quarters: the average of each quarter that was out in full.

        The last is as the models read it, since their forecasts carry it on.
        """
        is_last = np.arange(len(self.periods)) == self.last[:, None]
        return np.where(is_last, self._by_quarter(self._own_levels).mean(axis=2), self._averages)

    @cached_property
    def changes(self) -> np.ndarray:
        """Months × `history`: the one-period changes, which weights fall on."""
        levels = self._own_levels
        logged = levels if self.quantity.transform == "change" else 100 * np.log(levels)
        return np.diff(logged, axis=1, prepend=np.nan)

    @cached_property
    def last(self) -> np.ndarray:
        """Per month, the last quarter that was out in full, or -1."""
        whole = self._by_quarter(np.isfinite(self._own_levels)).all(axis=2)
        return np.where(whole, np.arange(len(self.periods)), -1).max(axis=1)

    def figures(self, measure: str = measures.QUARTER) -> np.ndarray:
        return measures.measured(self._observed, self.quantity, measure)

    @cached_property
    def _observed(self) -> np.ndarray:
        """The averages, less the quarters that were wholly filled in, which are no outturns."""
        filled = np.zeros(self._own_levels.shape, dtype=bool)
        for row, information in zip(filled, self.informations, strict=True):
            if information.frequencies.get(self.quantity.series) == self.frequency:
                periods = np.array(information.estimated.get(self.quantity.series, ()), dtype=int)
                row[periods - self.history[0].ordinal] = True
        return np.where(self._by_quarter(filled).all(axis=2), np.nan, self._averages)

    def newest(self, target: str) -> pd.DataFrame:
        """The table `published`: every figure that was out by the last month, as it then stood."""
        parts = [
            pd.DataFrame(
                {
                    "target": target,
                    "measure": measure,
                    "period": (
                        self.periods.year if measure == measures.YEAR else self.periods
                    ).astype(str),
                    "value": measures.measured(self.levels[-1], self.quantity, measure),
                }
            )
            for measure in measures.measures_of(self.quantity)
        ]
        return pd.concat(parts, ignore_index=True).dropna()

    @cached_property
    def first_release(self) -> tuple[np.ndarray, np.ndarray]:
        """Per quarter, the first figure of the measure `quarter`, and the month that had it."""
        return measures.first_release(self.figures())
