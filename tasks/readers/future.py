"""Values of periods that had not ended when their file was made. They can only be projections."""

from dataclasses import replace

import numpy as np
import pandas as pd

from macrolens.models.data.frequency import period_index
from macrolens.models.errors import InputError
from macrolens.tasks.readers.grid import some
from macrolens.tasks.readers.parsed import OBSERVATIONS, Parsed

_FORECASTS = ("spf", "gdpnow", "nyfed_nowcast")  # the datasets that are published ahead
_STRICT = ("fred_md", "fred_qd", "gdp_vintages", "ea_md_qd")  # their suites refuse a future value
_FISCAL_MONTHS = 6  # a year such as 2023-24 is taken to have ended by June of the second


def known_in(parsed: Parsed, vintage: str, dated: bool = True, dataset: str = "") -> Parsed:
    """A file as it is stored in `dataset`."""
    if dataset == parsed.layout and dataset in _STRICT:
        return parsed
    return by_year_of_end(without_future(parsed, vintage, dated))


def without_future(parsed: Parsed, vintage: str, dated: bool, most: float = 1) -> Parsed:
    """What can have been published by the end of `vintage` or, unless `dated`, within that month.

    A triangle shows what each vintage held, so there a period need only have begun. If more than
    the share `most` of the series run ahead, the table is one of assumptions, and stays whole.
    """
    rows = parsed.observations
    if parsed.dataset in _FORECASTS or rows.empty:
        return parsed
    starts, ends = np.zeros((2, len(rows)), dtype=int)
    for frequency, places in rows.groupby("frequency").indices.items():
        periods = period_index(rows["period"].iloc[places], str(frequency))
        starts[places] = periods.asfreq("M", "start").asi8
        ends[places] = periods.asfreq("M", "end").asi8
    if "fiscal" in rows:
        ends += _FISCAL_MONTHS * rows["fiscal"].to_numpy()
    if "vintage" in rows:
        now = period_index(rows["vintage"], "M").asi8
        unfinished = starts > now
    else:
        now = pd.Period(vintage, "M").ordinal
        # A survey or a flash estimate comes out within its month. A quarter's figure does not.
        unfinished = ends + ((ends > starts) & (not dated)) > now
    if not unfinished.any():
        return parsed
    keys = [rows[key] for key in ("vintage", "country", "series") if key in rows]
    projected = pd.Series(unfinished, rows.index).groupby(keys).transform("any") & (ends >= now)
    names, last = rows["series"][projected].unique(), rows["period"].iloc[ends.argmax()]
    problem = f"The values of {some(names)} run past {vintage}, to {last}."
    if len(names) > most * rows["series"].nunique():
        return replace(parsed, notes=(*parsed.notes, f"{problem} They are kept."))
    if projected.all():
        raise InputError(
            f"{problem} No period had ended by then. Correct the dates or --vintage, or give "
            "assumptions about the future to `macrolens scenario`."
        )
    kept = rows[~projected].reset_index(drop=True)
    note = f"{problem} Unfinished periods are projections, and left out: {projected.sum()}."
    return replace(
        parsed,
        observations=kept,
        series=parsed.series[parsed.series["series"].isin(kept["series"].unique())],
        notes=(*parsed.notes, note),
        corrections=(*parsed.corrections, "values of unfinished periods were read as published"),
    )


def check_vintage(parsed: Parsed, vintage: str | None, today: str) -> None:
    """A vintage that is still to come would let projections pass as published."""
    if vintage and vintage > today:
        newest = replace(parsed, observations=parsed.observations[OBSERVATIONS])
        if without_future(newest, today, dated=True) is not newest:
            raise InputError(
                f"The vintage {vintage} lies in the future, and so do some of the file's values. "
                "Give the month of publication with --vintage, or remove the projections."
            )


def by_year_of_end(parsed: Parsed) -> Parsed:
    """Each fiscal year such as 2023-24 as 2024, since a study knows a year's value at its end."""
    rows = parsed.observations
    if "fiscal" not in rows:
        return parsed
    later = (rows["period"][rows["fiscal"]].astype(int) + 1).astype("str")
    return replace(
        parsed,
        observations=rows.assign(period=rows["period"].mask(rows["fiscal"], later)),
        notes=(*parsed.notes, "A fiscal year such as 2023-24 is dated 2024, in which it ends."),
        corrections=(*parsed.corrections, "fiscal years were known before they had ended"),
    )
