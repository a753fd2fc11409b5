"""A file as one frame of levels."""

import os
from datetime import UTC, datetime

import numpy as np
import pandas as pd

from macrolens.models.data.frequency import (
    FREQUENCY_NAMES,
    convert_spliced,
    is_coarser,
    period_index,
)
from macrolens.models.errors import InputError, unknown
from macrolens.tasks.readers.future import by_year_of_end, without_future
from macrolens.tasks.readers.grid import some
from macrolens.tasks.readers.naming import country_codes, is_country
from macrolens.tasks.readers.read import read_file


def read_panel(
    path: str | os.PathLike[str],
    *,
    frequency: str | None = None,
    country: str | None = None,
    transformed: bool = False,
    day_first: bool | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    names: dict[str, str] | None = None,
    periods: str | None = None,
) -> pd.DataFrame:
    """A publisher's file or your own table as levels: a PeriodIndex, and a column per series.

    Args:
        path: a CSV, Excel, Stata, Parquet, JSON or zip file, which is recognised by its content.
        frequency: M, Q or Y, to average to. By default, the highest in the file. A series of a
            lower frequency has each value in the last period that it covers.
        country: the one to read from a file of several, as an ISO code or an English name.
        transformed: accept values that are already changes or growth rates.
        day_first: whether 01/02/2024 is in February, where the dates do not tell.
        decimal: the decimal mark, "." or ",", where the numbers do not tell.
        sheet: the only sheet to read. By default, the tables of all sheets are read together.
        encoding: that of a text file which is neither Unicode nor cp1252.
        names: new names, by patterns on a series' id or dotted SDMX key.
        periods: how to read them where a note names two readings: "down" or "across", "first"
            for the first of several columns of dates, or "years", "months" or "days".

    `attrs["notes"]` lists what the reader decided or left out. Raises InputError, with the row
    and the cause, for a file that is broken or ambiguous.
    """
    parsed = read_file(
        path,
        transformed=transformed,
        day_first=day_first,
        decimal=decimal,
        sheet=sheet,
        encoding=encoding,
        names=names,
        periods=periods,
        country=country,
    )
    parsed = without_future(parsed, f"{datetime.now(UTC):%Y-%m}", dated=False, most=0.5)
    if not np.all(parsed.observations.get("fiscal", True)):  # beside calendar periods
        parsed = by_year_of_end(parsed)
    if parsed.observations.empty:
        kind = "describes series" if parsed.episodes.empty else "lists crises"
        raise InputError(f"{path} {kind}, and holds no values. Use `macrolens import` for it.")
    rows = _of_country(parsed.observations, country, str(path))
    own = set(rows["frequency"].unique())
    highest = next(each for each in FREQUENCY_NAMES if each in own)
    frequency = highest if frequency is None else _frequency(frequency)
    notes, panel = list(parsed.notes), pd.DataFrame()
    for stated in sorted(own, key=list(FREQUENCY_NAMES).index):
        part = rows[rows["frequency"] == stated]
        if is_coarser(stated, frequency) and stated != highest:  # its values are not this period's
            part = part[~part["series"].isin(panel.columns)]
        # Where a series comes at several frequencies, a lower one fills what the higher lack.
        frame = _at_frequency(part, stated, frequency, notes, must_convert=stated == highest)
        panel = frame if stated == highest else panel.combine_first(frame)
    panel = panel.sort_index()[rows["series"].unique()]
    if frequency not in "DW" and len(panel):
        panel = panel.reindex(pd.period_range(panel.index[0], panel.index[-1]))
    panel = panel.rename_axis(index="period", columns=None)
    panel.attrs["notes"] = notes
    return panel


def _frequency(asked: str) -> str:
    spellings = {name: code for code, name in FREQUENCY_NAMES.items()} | {"a": "Y", "yearly": "Y"}
    code = spellings.get(str(asked).lower(), str(asked).upper())
    if code not in FREQUENCY_NAMES:
        raise unknown("frequency", asked, FREQUENCY_NAMES)
    return code


def _of_country(rows: pd.DataFrame, country: str | None, name: str) -> pd.DataFrame:
    countries = sorted(rows["country"].unique())
    if country is None:
        if len(countries) > 1:
            raise InputError(
                f"{name} has {len(countries)} countries: {some(countries, 20)}. "
                f"Choose one, as in country='{countries[0]}'."
            )
        return rows
    if countries == [""]:
        # Under no heading, a country is the name of a series or a part of it: "Norway, Output".
        code = country_codes([country])[0]
        names: dict[str, str] = {}
        for series in rows["series"].unique() if is_country(country) else ():
            parts = np.array([series] if is_country(series) else series.split(", "))
            if (is_code := country_codes(parts) == code).any():
                names.setdefault(", ".join(parts[~is_code]) or series, series)
        if names:
            rows = rows[rows["series"].isin(names.values())]
            return rows.replace({"series": {old: new for new, old in names.items()}})
        raise InputError(f"{name} names no country, so leave out country='{country}'.")
    code = country if country in countries else country_codes([country])[0]
    if code not in countries:
        raise unknown("country", country, countries)
    return rows[rows["country"] == code]


def _at_frequency(
    rows: pd.DataFrame, own: str, wanted: str, notes: list[str], *, must_convert: bool
) -> pd.DataFrame:
    frame = rows.pivot(index="period", columns="series", values="value")
    frame.index = period_index(frame.index, own)
    if own == wanted:
        return frame
    if must_convert or is_coarser(wanted, own):
        converted = convert_spliced(frame, wanted)
        begun = frame.notna().groupby(frame.index.asfreq(converted.index.freq, "end")).any()
        lost = (begun & converted.reindex(begun.index).isna()).T.stack()
        if lost.any():
            places = some(f"{name} {period}" for name, period in lost.index[lost])
            notes.append(f"Left out, as the data cover only part of the period: {places}.")
        return converted
    return frame.set_axis(frame.index.asfreq("D" if wanted == "W" else wanted, how="end"))
