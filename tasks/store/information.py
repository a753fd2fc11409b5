"""Information sets from the warehouse: all that was published by the end of each month."""

from collections.abc import Collection, Iterable

import numpy as np
import pandas as pd

from macrolens.models.data.information import InformationSet
from macrolens.models.errors import InputError
from macrolens.tasks.store import snapshots
from macrolens.tasks.store.cache import check_ahead, checked
from macrolens.tasks.store.dataset import at_frequency, pick_country
from macrolens.tasks.store.descriptions import by_series
from macrolens.tasks.store.periods import ordinals, period_ids
from macrolens.tasks.store.serving import as_observations, published, serving
from macrolens.tasks.workspace import Workspace


def months(workspace: Workspace, dataset: str) -> list[str]:
    """The dataset's vintages, oldest first. There are none if the workspace lacks it."""
    return snapshots.list_vintages(workspace, dataset)


def read(
    workspace: Workspace,
    dataset: str,
    months: Iterable[str | pd.Period],
    *,
    country: str | None = None,
    series: Collection[str] | None = None,
) -> list[InformationSet]:
    """For each month, what as_of(dataset, month) gives. Raises for one before the first vintage.

    Days and weeks are averaged to whole months. `series` keeps only those named; one that a
    vintage lacks is absent from that month's set.
    """
    stored, asked = snapshots.require(workspace, dataset), [str(month) for month in months]
    needed = {each.id: each for month in asked for each in _in_force(stored, month)}
    if not needed:
        return []
    check_ahead(workspace, list(needed.values()))
    with serving(workspace, [checked(workspace, each) for each in needed.values()]) as connection:
        return [
            _information_set(*published(connection, dataset, month), month, country, series)
            for month in asked
        ]


def _in_force(stored: list[snapshots.Snapshot], month: str) -> list[snapshots.Snapshot]:
    if not snapshots.VINTAGE.fullmatch(month):
        raise InputError(f"'{month}' must be a year and a month, such as 2026-03.")
    if found := snapshots.in_force(stored, month):
        return found
    raise InputError(
        f"The dataset {stored[0].dataset} has no vintage as early as {month}: its first is "
        f"{snapshots.vintages_of(stored)[0]}. Import an earlier one, or choose a later month."
    )


def _information_set(
    series: pd.DataFrame,
    values: pd.DataFrame,
    month: str,
    country: str | None,
    names: Collection[str] | None,
) -> InformationSet:
    if series.empty:
        raise InputError(f"The dataset holds no series as of {month}. Choose one that does.")
    kept = np.ones(len(series), dtype=bool) if names is None else series["series"].isin(names)
    if country := pick_country(series["dataset"].iloc[0], series["country"], country):
        own = series["country"] == country
        # A country's own series takes the place of one of that name which has no country.
        kept &= own | ((series["country"] == "") & ~series["series"].isin(series["series"][own]))
    chosen = series[kept]
    values = values[np.asarray(kept)[values["position"]]]
    if chosen["frequency"].isin(["D", "W"]).any() or chosen["series"].duplicated().any():
        series, values = _one_frequency_each(series, values)
    frequencies = series["frequency"].to_numpy(str)
    levels = {
        frequency: _frame(series, own, frequency)
        for frequency in "MQY"
        if len(own := values[(frequencies == frequency)[values["position"]]])
    }
    codes = {name: int(code) for name, code in by_series(chosen, "code").items()}
    return InformationSet(pd.Period(month, "M"), levels, codes, by_series(chosen, "series_group"))


def _one_frequency_each(
    series: pd.DataFrame, values: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each series at the highest frequency that it has, and monthly at most."""
    rows = as_observations(series, values.reset_index(drop=True))
    months = at_frequency(rows, "M")
    others = rows[rows["frequency"].isin(["Q", "Y"]) & ~rows["series"].isin(months["series"])]
    rows = pd.concat([months, at_frequency(others, None)], ignore_index=True)
    names = pd.Index(series["series"][values["position"].unique()].unique())
    rows["position"], rows["period_id"] = names.get_indexer(rows["series"]), 0
    for frequency, own in rows.groupby("frequency"):
        rows.loc[own.index, "period_id"] = period_ids(own["period"], str(frequency))
    found = rows.groupby("position")["frequency"].first().reindex(range(len(names)))
    return pd.DataFrame({"series": names, "frequency": found}), rows


def _frame(series: pd.DataFrame, values: pd.DataFrame, frequency: str) -> pd.DataFrame:
    numbers = ordinals(values["period_id"].to_numpy())
    columns, positions = pd.factorize(values["position"].to_numpy(), sort=True)
    first = numbers.min()
    levels = np.full((numbers.max() - first + 1, len(positions)), np.nan)
    levels[numbers - first, columns] = values["value"].to_numpy()
    index = pd.period_range(pd.Period(ordinal=first, freq=frequency), periods=len(levels))
    return pd.DataFrame(levels, index.rename("period"), series["series"].take(positions).tolist())
