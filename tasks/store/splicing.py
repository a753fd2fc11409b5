"""Changing a file's rows before they are stored: adding the history, and leaving out slips."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from macrolens.models.data.frequency import is_coarser, period_index
from macrolens.tasks.readers.parsed import SERIES, Parsed
from macrolens.tasks.store.catalogue import current_names
from macrolens.tasks.store.content import KEY, NAME, Content, typed
from macrolens.tasks.store.snapshots import Cell

_ONGOING = "9999-12"


def spliced(
    parsed: Parsed,
    update: Content,
    series: pd.DataFrame,
    observations: pd.DataFrame,
    episodes: pd.DataFrame,
) -> Parsed:
    """An update laid over the stored tables. It prevails in the periods that it has."""
    rows = pd.concat([observations, _at_stored_frequency(typed(update.observations), series)])
    rows = rows.reset_index(drop=True)
    is_stored = rows.index < len(observations)
    # A period that the update repeats stays repeated, for validation to refuse.
    rows = rows[~(is_stored & rows.duplicated([*KEY, "period"], keep="last"))]
    facts = pd.concat([series, update.series])[SERIES].groupby("series", sort=False).last()
    return replace(
        parsed,
        observations=rows,
        series=facts.reset_index(),
        episodes=_with_episodes(episodes, update.episodes),
    )


def _at_stored_frequency(rows: pd.DataFrame, series: pd.DataFrame) -> pd.DataFrame:
    """A few rows cannot show that a value in a table of months is a quarter's."""
    stored = series.drop_duplicates(NAME, keep=False).set_index(NAME)["frequency"].to_dict()
    pieces = [rows[:0]]
    for (country, name, frequency), values in rows.groupby(KEY, sort=False):
        usual = stored.get((country, name), frequency)
        if usual == "W" and frequency == "D":
            values = values.assign(frequency=usual)
        elif is_coarser(usual, frequency):
            periods = period_index(values["period"], frequency).asfreq(usual).astype("str")
            coarser = values.assign(frequency=usual, period=periods).drop_duplicates()
            values = coarser if coarser["period"].is_unique else values
        pieces.append(values)
    return pd.concat(pieces)


def _with_episodes(stored: pd.DataFrame, added: pd.DataFrame) -> pd.DataFrame:
    """An episode that overlaps a stored one of its country and kind dates it anew."""
    if added.empty:
        return stored
    pairs = stored.reset_index().merge(added, on=["country", "kind"], suffixes=("", "_added"))
    ends = pairs[["end", "end_added"]].fillna(_ONGOING).min(axis=1)
    overlaps = pairs[["start", "start_added"]].max(axis=1) <= ends
    kept = stored.drop(pairs.loc[overlaps, "index"])
    return pd.concat([kept, added], ignore_index=True).drop_duplicates(
        ["country", "start"], keep="last"
    )


def without(parsed: Parsed, cells: Sequence[Cell]) -> Parsed:
    """Of a file that holds many vintages, only the newest loses them."""
    if not cells:
        return parsed
    rows = parsed.observations
    names = rows["series"].replace(current_names(parsed.layout, set(rows["series"].unique())))
    listed = {
        (country, cell.series, cell.period) for cell in cells for country in (cell.country, "")
    }
    is_held = pd.MultiIndex.from_arrays([rows["country"], names, rows["period"]]).isin(listed)
    if "vintage" in rows:
        is_held &= rows["vintage"] == rows.groupby(NAME)["vintage"].transform("max")
    return replace(parsed, observations=rows[~is_held])
