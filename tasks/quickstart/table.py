"""A user's series, read ahead of their import so that a mistake costs nothing."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from macrolens.models.data.frequency import FREQUENCY_NAMES, is_coarser, period_index
from macrolens.models.errors import InputError, unknown
from macrolens.models.settings import PER_YEAR
from macrolens.tasks.quickstart.files import DatasetFiles
from macrolens.tasks.readers.grid import some
from macrolens.tasks.readers.naming import country_codes
from macrolens.tasks.readers.parsed import OBSERVATIONS
from macrolens.tasks.store.dataset import at_frequency


@dataclass(frozen=True)
class Table:
    """All the files' series, as the study will read them."""

    rows: pd.DataFrame  # observations, each with its `dataset`
    frequencies: dict[str, str]  # each series' own; days and weeks count as months
    targets: list[str]
    frequency: str  # the study's
    country: str | None
    datasets: list[DatasetFiles]

    def panel(self, frequency: str, names: Sequence[str] | None = None) -> pd.DataFrame:
        """Periods, without gaps, × the series that are at least so frequent."""
        rows = self.rows if names is None else self.rows[self.rows["series"].isin(names)]
        rows = at_frequency(rows[OBSERVATIONS], frequency)
        panel = rows.pivot(index="period", columns="series", values="value")
        panel = panel.set_axis(period_index(panel.index, frequency))[rows["series"].unique()]
        return panel.reindex(pd.period_range(panel.index.min(), panel.index.max()))

    def series_of(self, files: DatasetFiles) -> list[str]:
        return list(self.rows["series"][self.rows["dataset"] == files.dataset].unique())


def read_table(
    datasets: list[DatasetFiles],
    columns: Sequence[str],
    frequency: str | None = None,
    country: str | None = None,
) -> Table:
    rows = pd.concat([it.rows().assign(dataset=it.dataset) for it in datasets], ignore_index=True)
    rows, country = _of_country(rows, country)
    names = {name.casefold(): name for name in rows["series"].unique()}
    targets = []
    for column in columns:
        series = column if column in names.values() else names.get(column.strip().casefold())
        if series is None:
            raise unknown("column", column, names.values())
        targets += [series] * (series not in targets)
    _check_each_is_in_one_file(rows)
    finest = {name: min(own, key=list(FREQUENCY_NAMES).index) for name, own in _own(rows).items()}
    own = {name: each if each in PER_YEAR else "M" for name, each in finest.items()}
    frequency = _frequency(frequency, {name: own[name] for name in targets})
    table = Table(rows, own, targets, frequency, country, datasets)
    for name in targets:
        whole = at_frequency(rows.loc[rows["series"] == name, OBSERVATIONS], frequency)["value"]
        if whole.empty:
            raise InputError(f"'{name}' covers no whole period. Add earlier data.")
        if whole.nunique() < 2:
            raise InputError(f"'{name}' never changes, so there is nothing to forecast.")
    return table


def ends_too_early(target: str, end: pd.Period) -> InputError:
    return InputError(
        f"'{target}' ends in {end}, long before the other series. Bring it up to date, or leave it "
        "out of the targets."
    )


def _own(rows: pd.DataFrame) -> pd.Series:
    return rows.groupby("series", sort=False)["frequency"].unique()


def _of_country(rows: pd.DataFrame, country: str | None) -> tuple[pd.DataFrame, str | None]:
    countries = sorted(set(rows["country"]) - {""})
    if country is None and len(countries) > 1:
        raise InputError(f"The data have several countries: {some(countries, 20)}. Add --country.")
    if country is None or not countries:
        return rows.assign(country=""), None
    code = country if country in countries else country_codes([country])[0]
    if code not in countries:
        raise unknown("country", country, countries)
    own = rows["country"] == code
    common = (rows["country"] == "") & ~rows["series"].isin(rows["series"][own])
    return rows[own | common].assign(country=""), code


def _check_each_is_in_one_file(rows: pd.DataFrame) -> None:
    """Otherwise one file's values would silently take the place of another's."""
    files = rows.groupby("series", sort=False)["file"].unique()
    if len(twice := files[files.map(len) > 1]):
        first, second = twice.iloc[0][:2]
        raise InputError(
            f"{first} and {second} both hold {some(twice.index)}. If the files are vintages, give "
            "them one name with the month of each, as in data_2026-03.csv. Otherwise keep each "
            "series in one file."
        )


def _frequency(asked: str | None, own: dict[str, str]) -> str:
    """One target is forecast at its own frequency, and several in quarters if they have them."""
    coarsest = min(own, key=lambda name: PER_YEAR[own[name]])
    if asked is None:
        return "Q" if len(own) > 1 and own[coarsest] == "M" else own[coarsest]
    spellings = {FREQUENCY_NAMES[code].upper(): code for code in PER_YEAR}
    code = spellings.get(asked.upper(), asked.upper())
    if code not in PER_YEAR:
        raise unknown("frequency", asked, PER_YEAR)
    if is_coarser(own[coarsest], code):
        raise InputError(
            f"'{coarsest}' is {FREQUENCY_NAMES[own[coarsest]]}, so it has no "
            f"{FREQUENCY_NAMES[code]} values to forecast. Leave out --frequency."
        )
    return code
