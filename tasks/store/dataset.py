"""One vintage of a dataset, as studies read it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from macrolens.models.data.frequency import FREQUENCY_NAMES, convert, is_coarser, period_index
from macrolens.models.errors import InputError, unknown
from macrolens.tasks.readers.parsed import OBSERVATIONS
from macrolens.tasks.store.cache import Checked, checked
from macrolens.tasks.store.catalogue import known_descriptions, known_groups
from macrolens.tasks.store.content import KEY
from macrolens.tasks.store.snapshots import list_appendices, select
from macrolens.tasks.workspace import Workspace

_NAME = ["country", "series"]
_FINEST_FIRST = {frequency: rank for rank, frequency in enumerate(FREQUENCY_NAMES)}


@dataclass(frozen=True)
class Dataset:
    name: str
    vintage: str
    observations: pd.DataFrame  # country, series, frequency, period, value
    episodes: pd.DataFrame  # country, event, kind, start, end, banking, domestic
    codes: dict[str, int]  # the publisher's only
    groups: dict[str, str]
    descriptions: dict[str, str]
    warnings: list[str]
    sources: list[str]
    renamed: dict[str, str]  # the name in this vintage's file → the name here, which is today's

    @property
    def countries(self) -> list[str]:
        return sorted(set(self.observations["country"].unique()) - {""})

    def panel(self, country: str | None = None) -> pd.DataFrame:
        """Periods, without gaps, × series in file order. Series of no country are always in it.

        Where frequencies are mixed, the index has the highest, and a less frequent value stands at
        the end of its period.
        """
        rows, countries = self.observations, self.countries
        if country is None and len(countries) > 1:
            raise InputError(
                f"The dataset {self.name} has several countries. Name one: {', '.join(countries)}."
            )
        if country is not None and countries:
            if country not in countries:
                raise unknown(f"{self.name} country", country, countries)
            rows = rows[rows["country"].isin([country, ""])]
        if rows.empty:
            raise InputError(f"The dataset {self.name} has no series at this frequency.")
        finest = min(rows["frequency"].unique(), key=_FINEST_FIRST.__getitem__)
        columns, names = pd.factorize(rows["series"])
        return _widen(rows, columns, "D" if finest == "W" else finest).set_axis(names, axis=1)


def load(
    workspace: Workspace, dataset: str, vintage: str | None = None, frequency: str | None = None
) -> Dataset:
    """A vintage (default: the newest), converted to the frequency M, Q or Y where one is given.

    A series that is less frequent than that is left out.

    This reads the Parquet files that the warehouse is built from, so no open connection blocks it.
    """
    if frequency not in (None, "M", "Q", "Y"):
        raise unknown("frequency", frequency, "MQY")
    parts = [checked(workspace, each) for each in select(workspace, dataset, vintage)]
    appendices = [checked(workspace, each) for each in list_appendices(workspace, dataset)]
    series = gather(parts, appendices)
    series = series.loc[_finest(series)]
    used = [part for part in parts if part.snapshot.id in set(series["snapshot"])] or parts[-1:]
    observations = pd.concat([_rows(part, series) for part in used], ignore_index=True)
    converted = observations if frequency is None else _convert(observations, frequency)
    renamed = series[series["published_as"] != series["series"]]
    return Dataset(
        name=dataset,
        vintage=parts[-1].snapshot.vintage,
        observations=converted,
        episodes=parts[-1].table("episodes"),
        codes={name: int(code) for name, code in _by_series(series, "code").items()},
        groups=_by_series(series, "group"),
        descriptions=_by_series(series, "description"),
        warnings=[warning for part in used for warning in part.warnings],
        sources=list(dict.fromkeys(part.snapshot.source for part in used)),
        renamed=dict(zip(renamed["published_as"], renamed["series"], strict=True)),
    )


def gather(parts: Sequence[Checked], appendices: Sequence[Checked] = ()) -> pd.DataFrame:
    """A row for each series, from the last of `parts` that has it for its country."""
    tables = [_described(part, appendices).assign(rank=rank) for rank, part in enumerate(parts)]
    series = pd.concat(tables, ignore_index=True)
    prevails = series["rank"] == series.groupby(_NAME)["rank"].transform("max")
    return series[prevails].drop(columns="rank")


def _described(part: Checked, appendices: Sequence[Checked]) -> pd.DataFrame:
    """A snapshot's series. The file's own words come first, then an appendix's, then ours."""
    snapshot, series = part.snapshot, part.table("series")
    known = {
        "group": known_groups(snapshot.layout),
        "description": known_descriptions(snapshot.dataset, snapshot.layout),
    }
    listed = [appendix.table("series") for appendix in appendices]
    for column, ours in known.items():
        words: dict[str, str] = {}
        for source in (ours, *(_by_series(table, column) for table in listed)):
            # An appendix and its data can differ in letter case.
            words |= {name.upper(): text for name, text in source.items()}
        found = series["series"].str.upper().map(words)
        series[column] = series[column].fillna(found.astype("str"))
    return series.assign(snapshot=snapshot.id)


def _by_series(series: pd.DataFrame, column: str) -> dict:
    known = series.dropna(subset=column)
    return dict(zip(known["series"], known[column], strict=True))


def _finest(series: pd.DataFrame) -> pd.Series:
    rank = series["frequency"].map(_FINEST_FIRST)
    return rank == rank.groupby([series[key] for key in _NAME]).transform("min")


def _rows(part: Checked, series: pd.DataFrame) -> pd.DataFrame:
    wanted = series.loc[series["snapshot"] == part.snapshot.id, KEY]
    return part.table("observations").merge(wanted, on=KEY)


def _widen(rows: pd.DataFrame, columns: np.ndarray, frequency: str) -> pd.DataFrame:
    """Periods, without gaps, × the column number of each row."""
    numbers = np.empty(len(rows), dtype=np.int64)
    for own, positions in rows.groupby("frequency").indices.items():
        periods = period_index(rows["period"].iloc[positions], str(own))
        numbers[positions] = periods.asfreq(frequency, "end").asi8
    first = numbers.min()
    values = np.full((numbers.max() - first + 1, columns.max() + 1), np.nan)
    values[numbers - first, columns] = rows["value"]
    index = pd.period_range(pd.Period(ordinal=first, freq=frequency), periods=len(values))
    return pd.DataFrame(values, index=index.rename("period"))


def _convert(observations: pd.DataFrame, frequency: str) -> pd.DataFrame:
    rows = observations.assign(position=observations.groupby(_NAME, sort=False).ngroup())
    pieces = [rows[rows["frequency"] == frequency]]
    for own, group in rows.groupby("frequency"):
        if is_coarser(frequency, str(own)):
            names = group.drop_duplicates("position")
            columns = pd.factorize(group["position"])[0]
            wide = convert(_widen(group, columns, "D" if own == "W" else str(own)), frequency)
            values = wide.to_numpy().T
            which, when = np.nonzero(~np.isnan(values))
            periods = wide.index.astype("str")[when]
            piece = names.iloc[which].assign(period=periods, value=values[which, when])
            pieces.append(piece.assign(frequency=frequency))
    converted = pd.concat(pieces).sort_values("position", kind="stable", ignore_index=True)
    return converted[OBSERVATIONS]
