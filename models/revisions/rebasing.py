"""A newer vintage, in the terms that models fitted on an older one can read."""

import numpy as np
import pandas as pd

from macrolens.models.data.panels import Panels, Vintage


def rebasing(old: pd.Series, new: pd.Series) -> float:
    """The factor by which a publisher has rescaled a series' whole history, or else 1."""
    ratios = (new / old.where(old != 0)).dropna().to_numpy()
    if not len(ratios):
        return 1.0
    low, middle, high = np.quantile(ratios, [0.25, 0.5, 0.75])
    return float(middle) if low > 0 and high - low < abs(middle - 1) else 1.0


class Restated:
    """Both views have the old vintage's first period, series, codes and base years.

    `revised` has new values for just the observations that the old vintage had, and keeps a series
    that has since been dropped. `extended` has all that is known now.
    """

    def __init__(self, old: Panels, new: Panels) -> None:
        before, after = old.vintages[-1].levels, new.vintages[-1].levels
        dropped = before.columns.difference(after.dropna(axis=1, how="all").columns)
        periods = pd.period_range(old.first, max(before.index[-1], after.index[-1]))
        before, after = before.reindex(periods), after.reindex(periods, columns=before.columns)
        self.factors = pd.Series({name: rebasing(before[name], after[name]) for name in before})
        after = after / self.factors
        revised = after.where(before.notna())
        revised[dropped] = before[dropped]
        codes, groups = old.codes(0), old.vintages[-1].groups
        self.revised, self.extended = (
            Panels(old.study, [Vintage(new.vintages[-1].name, levels, codes, groups)])
            for levels in (revised, after)
        )

    def units(self, target: str) -> float:
        """Today's units of the target's fitted scale, in one of the old vintage's."""
        settings = self.revised.study.targets[target]
        return self.factors[settings.series] if settings.transform in ("level", "change") else 1.0
