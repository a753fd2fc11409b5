"""One vintage of a dataset, as studies read it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from macrolens.models.data.frequency import (
    FREQUENCY_NAMES,
    convert_spliced,
    is_coarser,
    period_index,
)
from macrolens.models.errors import InputError, unknown
from macrolens.tasks.readers.grid import some
from macrolens.tasks.readers.naming import country_codes
from macrolens.tasks.readers.parsed import OBSERVATIONS
from macrolens.tasks.store.cache import checked
from macrolens.tasks.store.content import KEY, NAME
from macrolens.tasks.store.descriptions import by_series
from macrolens.tasks.store.serving import as_observations, episodes_of, published, serving
from macrolens.tasks.store.snapshots import UPDATE, Cell, select
from macrolens.tasks.workspace import Workspace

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
    edition: str  # the vintage of the newest file that is no mere update
    held: list[Cell]  # likely slips, which are left out

    @property
    def caveats(self) -> list[str]:
        if not self.held:
            return []
        return [
            f"In {self.name}, these values look like slips, and count as not yet published: "
            f"{some(map(str, self.held), 12)}. Correct them, or import the file with --confirm."
        ]

    @property
    def countries(self) -> list[str]:
        return sorted(set(self.observations["country"].unique()) - {""})

    def panel(self, country: str | None = None) -> pd.DataFrame:
        """Periods, without gaps, × series in file order. Series of no country are always in it.

        Where frequencies are mixed, the index has the highest, and a less frequent value stands at
        the end of its period.
        """
        rows = self.observations
        if country := pick_country(self.name, rows["country"], country):
            rows = rows[rows["country"].isin([country, ""])]
        if rows.empty:
            raise InputError(f"The dataset {self.name} has no series at this frequency.")
        finest = min(rows["frequency"].unique(), key=_FINEST_FIRST.__getitem__)
        columns, names = pd.factorize(rows["series"])
        return _widen(rows, columns, "D" if finest == "W" else finest).set_axis(names, axis=1)


def pick_country(dataset: str, countries: pd.Series, country: str | None) -> str | None:
    """The dataset's code for `country`; None where it has no countries or only one to give."""
    named = sorted(set(countries.unique()) - {""})
    if country is None and len(named) > 1:
        raise InputError(
            f"The dataset {dataset} has several countries. Name one: {', '.join(named)}."
        )
    if country is None or not named:
        return None
    if (code := country if country in named else country_codes([country])[0]) not in named:
        raise InputError(
            f"{unknown(f'{dataset} country', country, named)} Import that country's data, or "
            f"choose another, as in `--set data.country={named[0]}`."
        )
    return str(code)


def load(
    workspace: Workspace, dataset: str, vintage: str | None = None, frequency: str | None = None
) -> Dataset:
    """A vintage (default: the newest), converted to the frequency M, Q or Y where one is given.

    A series that is less frequent than that is left out.
    """
    if frequency not in (None, "M", "Q", "Y"):
        raise unknown("frequency", frequency, "MQY")
    in_force = select(workspace, dataset, vintage)
    vintage = in_force[-1].vintage
    parts = [checked(workspace, each) for each in in_force]
    with serving(workspace, parts) as connection:
        series, values = published(connection, dataset, vintage)
        episodes = episodes_of(connection, dataset, in_force[-1].id)
    used = [part for part in parts if part.snapshot.id in set(series["snapshot"])] or parts[-1:]
    observations = as_observations(series, values)
    renamed = series[series["published_as"] != series["series"]]
    return Dataset(
        name=dataset,
        vintage=vintage,
        observations=at_frequency(observations, frequency),
        episodes=episodes,
        codes={name: int(code) for name, code in by_series(series, "code").items()},
        groups=by_series(series, "series_group"),
        descriptions=by_series(series, "description"),
        warnings=[warning for part in used for warning in part.warnings],
        sources=list(dict.fromkeys(part.snapshot.source for part in used)),
        renamed=dict(zip(renamed["published_as"], renamed["series"], strict=True)),
        edition=max((part.vintage for part in in_force if part.role != UPDATE), default=vintage),
        held=[cell for part in in_force for cell in part.held if _lacks(observations, cell)],
    )


def _lacks(observations: pd.DataFrame, cell: Cell) -> bool:
    return not (observations[[*NAME, "period"]] == list(cell[:3])).all(axis=1).any()


def at_frequency(observations: pd.DataFrame, frequency: str | None) -> pd.DataFrame:
    """Each series once: at `frequency`, or else at the highest that it has.

    Where a series comes at several frequencies, a lower one fills the periods that the higher lack.
    """
    if frequency is not None:
        return _convert(observations, frequency)
    own = observations[KEY].drop_duplicates()
    rank = own["frequency"].map(_FINEST_FIRST)
    finest = own[rank == rank.groupby([own[key] for key in NAME]).transform("min")]
    return observations if len(finest) == len(own) else observations.merge(finest, on=KEY)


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
    rows = observations.assign(position=observations.groupby(NAME, sort=False).ngroup())
    pieces = []
    for own in FREQUENCY_NAMES:
        group = rows[rows["frequency"] == own]
        if own == frequency:
            pieces.append(group)
        elif is_coarser(frequency, own) and len(group):
            names = group.drop_duplicates("position")
            columns = pd.factorize(group["position"])[0]
            wide = convert_spliced(_widen(group, columns, "D" if own == "W" else own), frequency)
            values = wide.to_numpy().T
            which, when = np.nonzero(~np.isnan(values))
            periods = wide.index.astype("str")[when]
            piece = names.iloc[which].assign(period=periods, value=values[which, when])
            pieces.append(piece.assign(frequency=frequency))
    converted = pd.concat(pieces)
    if sum(piece["position"].nunique() for piece in pieces) > converted["position"].nunique():
        converted = converted.drop_duplicates(["position", "period"]).sort_values("period")
    return converted.sort_values("position", kind="stable", ignore_index=True)[OBSERVATIONS]
