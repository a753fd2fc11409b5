"""What the estimators' indicator effects share."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from macrolens.models.data.columns import OWN, moved_together, series_of
from macrolens.models.data.information import InformationSet
from macrolens.models.nowcast.estimator import PathEffects, Quantity
from macrolens.models.nowcast.quarters import figures_after


def columns_by(
    columns: Sequence[str], quantity: Quantity, information: InformationSet, by: str
) -> dict[str, list[int]]:
    """The columns that move together, where the target's own series counts as its own past."""
    own = quantity.series
    renamed = [OWN + name[len(own) :] if series_of(name) == own else name for name in columns]
    return moved_together(renamed, information.groups, by)


def path_effects(
    information: InformationSet,
    quantity: Quantity,
    changes: np.ndarray,
    altered: np.ndarray,
    values: np.ndarray,
    origins: pd.PeriodIndex,
    names: list[str],
) -> PathEffects:
    """`altered` is rows × names × steps, and `values` has today's as one more row."""
    effect = figures_after(information, quantity, changes)
    effect = effect - figures_after(information, quantity, altered)
    return PathEffects(
        np.moveaxis(effect, -1, 0),
        pd.DataFrame(values[:-1], origins, names),
        pd.Series(values[-1], names),
    )
