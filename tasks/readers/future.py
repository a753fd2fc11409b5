"""Values dated after their file was made, which can only be projections."""

from dataclasses import replace

import numpy as np
import pandas as pd

from macrolens.models.data.frequency import period_index
from macrolens.tasks.readers.flags import PROJECTION_FAULT
from macrolens.tasks.readers.grid import some
from macrolens.tasks.readers.parsed import Parsed


def known_in(parsed: Parsed, vintage: str) -> Parsed:
    """A user's table, with each series that runs into the future cut to its finished periods.

    Where most series do so, the vintage is more likely wrong, and validation warns of that.
    """
    rows = parsed.observations
    if parsed.layout not in ("wide", "long") or rows.empty:
        return parsed
    now = pd.Period(vintage, "M").ordinal
    starts, ends = np.zeros((2, len(rows)), dtype=int)
    for frequency, places in rows.groupby("frequency").indices.items():
        codes, labels = pd.factorize(rows["period"].iloc[places])
        periods = period_index(labels, str(frequency))
        starts[places] = periods.asfreq("M", "start").asi8[codes]
        ends[places] = periods.asfreq("M", "end").asi8[codes]
    names = rows["series"][starts > now].unique()
    if not len(names) or 2 * len(names) > rows["series"].nunique():
        return parsed
    kept = rows[~(rows["series"].isin(names) & (ends >= now))].reset_index(drop=True)
    note = (
        f"The values of {some(names)} run past {vintage}, to {rows['period'][starts.argmax()]}. "
        f"Those of unfinished periods are projections, and left out: {len(rows) - len(kept)}."
    )
    return replace(
        parsed,
        observations=kept,
        series=parsed.series[parsed.series["series"].isin(kept["series"].unique())],
        notes=(*parsed.notes, note),
        corrections=tuple(dict.fromkeys((*parsed.corrections, PROJECTION_FAULT))),
    )
