"""A user's file, read ahead of its import so that a mistake costs nothing."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from macrolens.models.data.frequency import FREQUENCY_NAMES, is_coarser
from macrolens.models.errors import InputError, unknown
from macrolens.models.settings import PER_YEAR
from macrolens.tasks.readers import read_file, read_panel
from macrolens.tasks.readers.grid import some
from macrolens.tasks.readers.naming import country_codes
from macrolens.tasks.store.placement import BUILT_IN, Item, place
from macrolens.tasks.workspace import Workspace


@dataclass(frozen=True)
class Table:
    """A user's file, as the study will read it."""

    panel: pd.DataFrame
    series: str  # the target
    frequency: str
    country: str | None
    dataset: str


def read_table(
    workspace: Workspace,
    item: Item,
    column: str,
    frequency: str | None = None,
    country: str | None = None,
) -> Table:
    path = Path(item.path)
    parsed = read_file(path, **item.options)
    rows = parsed.observations
    if rows.empty:
        raise InputError(f"{path} holds no series to forecast.")
    countries = sorted(set(rows["country"]) - {""})
    if country is None and len(countries) > 1:
        raise InputError(f"{path} has several countries: {some(countries, 20)}. Add --country.")
    if country is not None and countries:
        code = country if country in countries else country_codes([country])[0]
        if code not in countries:
            raise unknown("country", country, countries)
        country, rows = code, rows[rows["country"] == code]
    else:
        country = None
    names = {name.casefold(): name for name in rows["series"].unique()}
    series = column if column in names.values() else names.get(column.strip().casefold())
    if series is None:
        raise unknown("column", column, names.values())
    own = rows.groupby("series")["frequency"].first()
    frequency = _frequency(frequency, own[series], series)
    panel = read_panel(path, frequency=frequency, country=country, **item.options)
    panel = panel[[name for name in panel if not is_coarser(own[name], frequency)]]
    dataset = place(workspace, item, parsed).dataset
    # A file that merely has a built-in dataset's name must not join it.
    if dataset in BUILT_IN and not (item.dataset or parsed.dataset):
        dataset += "_table"
    return Table(panel.dropna(axis=1, how="all"), series, frequency, country, dataset)


def _frequency(asked: str | None, own: str, series: str) -> str:
    if asked is None:
        return own if own in PER_YEAR else "M"
    spellings = {FREQUENCY_NAMES[code].upper(): code for code in PER_YEAR}
    code = spellings.get(asked.upper(), asked.upper())
    if code not in PER_YEAR:
        raise unknown("frequency", asked, PER_YEAR)
    if is_coarser(own, code):
        raise InputError(
            f"'{series}' is {FREQUENCY_NAMES[own]}, so it has no {FREQUENCY_NAMES[code]} values "
            "to forecast. Leave out --frequency."
        )
    return code
