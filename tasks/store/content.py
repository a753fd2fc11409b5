"""A parsed file as the three tables that are validated, cached and stored."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from macrolens.tasks.readers.parsed import EPISODES, OBSERVATIONS, SERIES, Parsed
from macrolens.tasks.store.catalogue import current_names

KEY = ["country", "series", "frequency"]
_TYPES = {"value": "float64", "code": "Int64", "n": "Int64"}
_TYPES |= {"banking": "boolean", "domestic": "boolean"}


@dataclass(frozen=True)
class Content:
    observations: pd.DataFrame  # as Parsed, in the file's order of series, each oldest first
    series: pd.DataFrame  # KEY, first_period, last_period, n, published_as, and Parsed's columns
    episodes: pd.DataFrame  # as Parsed

    @cached_property
    def owners(self) -> np.ndarray:
        """For each observation, the position of its series."""
        return np.repeat(np.arange(len(self.series)), self.series["n"].fillna(0).to_numpy(int))


def at(table: pd.DataFrame, vintage: str) -> pd.DataFrame:
    """One vintage of a triangle's table. Any other table is given back as it is."""
    if "vintage" not in table:
        return table
    return table[table["vintage"] == vintage].drop(columns="vintage").reset_index(drop=True)


def arrange(parsed: Parsed, dataset: str) -> Content:
    dated = ["vintage"] if "vintage" in parsed.observations else []
    observations = typed(parsed.observations[[*dated, *OBSERVATIONS]]).dropna(subset="value")
    if dated:
        observations = _carried_forward(observations)
    facts = typed(parsed.series.reindex(columns=SERIES)).drop_duplicates("series")
    if dataset == "sweden":  # so that a user's table and a download meet in one panel
        observations["country"] = observations["country"].replace("", "SE")
    order = pd.Index(
        pd.concat([facts["series"], observations["series"].drop_duplicates()]).unique()
    )
    observations, starts = _in_order(observations, order)
    counts = np.diff(starts, append=len(observations))
    periods = observations["period"].array
    spans = observations[[*dated, *KEY]].take(starts)
    spans = spans.assign(
        first_period=periods.take(starts), last_period=periods.take(starts + counts - 1), n=counts
    )
    series = spans.merge(facts, on="series", how="left" if len(spans) else "right")
    series["published_as"] = series["series"]
    if renamed := current_names(parsed.layout, set(order)):
        series["series"] = series["series"].replace(renamed)
        observations["series"] = series["series"].array[: len(counts)].repeat(counts)
    episodes = typed(parsed.episodes[EPISODES]).reset_index(drop=True)
    return Content(observations, typed(series), episodes)


def span(series: pd.DataFrame) -> tuple[str, str]:
    """The first and the last period of a table of series, whose frequencies may differ."""
    first = min(series["first_period"].unique(), key=lambda text: pd.Period(text).asfreq("D", "S"))
    return first, max(series["last_period"].unique(), key=lambda text: pd.Period(text).asfreq("D"))


def _in_order(observations: pd.DataFrame, order: pd.Index) -> tuple[pd.DataFrame, np.ndarray]:
    """Sorted by vintage, series, country, frequency and period; and where each series starts."""
    codes, names = pd.factorize(observations["series"])
    ranks = [
        order.get_indexer(names)[codes] if key == "series" else _ranks(observations[key])
        for key in ("vintage", "series", "country", "frequency", "period")
        if key in observations
    ]
    rows = np.lexsort(ranks[::-1])
    changes = np.diff(np.array(ranks[:-1])[:, rows], prepend=-2).any(axis=0)
    return observations.take(rows).reset_index(drop=True), np.flatnonzero(changes)


def _ranks(column: pd.Series) -> np.ndarray:
    return pd.factorize(column, sort=True)[0]


def _carried_forward(observations: pd.DataFrame) -> pd.DataFrame:
    """In a triangle, a series stands as last published until a vintage gives it again."""
    name = ["country", "series"]
    given = observations[[*name, "vintage"]].drop_duplicates()
    slots = given[name].drop_duplicates().merge(given[["vintage"]].drop_duplicates(), how="cross")
    slots = slots.merge(given.assign(given=given["vintage"]), how="left").sort_values("vintage")
    slots["given"] = slots.groupby(name)["given"].ffill()
    rows = observations.rename(columns={"vintage": "given"}).merge(slots, on=[*name, "given"])
    return rows[list(observations)]


def typed(table: pd.DataFrame) -> pd.DataFrame:
    wanted = {column: _TYPES.get(column, "str") for column in table}
    return table.astype({name: kind for name, kind in wanted.items() if table[name].dtype != kind})
