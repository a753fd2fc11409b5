"""A parsed file as the three tables that are validated, cached and stored."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from macrolens.tasks.readers.parsed import EPISODES, OBSERVATIONS, SERIES, Parsed
from macrolens.tasks.store.catalogue import current_names

NAME = ["country", "series"]
KEY = [*NAME, "frequency"]
_TYPES = {"value": "float64", "code": "Int64", "n": "Int64"}
_TYPES |= {"banking": "boolean", "domestic": "boolean"}


@dataclass(frozen=True)
class Content:
    # As Parsed, in the file's order of series, each oldest first. Its texts are categories, since
    # a few hundred of them fill a hundred thousand rows.
    observations: pd.DataFrame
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
    observations = typed(parsed.observations[[*dated, *OBSERVATIONS]])
    if observations["value"].hasnans:
        observations = observations.dropna(subset="value")
    if dated:
        observations = _carried_forward(observations)
    facts = typed(parsed.series.reindex(columns=SERIES)).drop_duplicates("series")
    if dataset == "sweden":  # so that a user's table and a download meet in one panel
        observations["country"] = observations["country"].replace("", "SE")
    texts = {key: _categories(observations[key]) for key in (*dated, *KEY, "period")}
    order = pd.Index(facts["series"]).append(texts["series"].categories).unique()
    rows, starts = _in_order(texts, order)
    texts = {key: column[rows] for key, column in texts.items()}
    counts = np.diff(starts, append=len(rows))
    edges = {key: texts[key][starts] for key in (*dated, *KEY)}
    edges["first_period"] = texts["period"][starts]
    edges["last_period"] = texts["period"][starts + counts - 1]
    spans = pd.DataFrame({key: spelled(edge) for key, edge in edges.items()} | {"n": counts})
    series = spans.merge(facts, on="series", how="left" if len(spans) else "right")
    series["published_as"] = series["series"]
    if renamed := current_names(parsed.layout, set(order.tolist())):
        series["series"] = [renamed.get(name, name) for name in series["series"].tolist()]
        texts["series"] = _categories(series["series"][: len(counts)]).repeat(counts)
    observations = pd.DataFrame(texts | {"value": observations["value"].to_numpy()[rows]})
    episodes = typed(parsed.episodes[EPISODES]).reset_index(drop=True)
    return Content(observations, typed(series), episodes)


def span(series: pd.DataFrame) -> tuple[str, str]:
    """The first and the last period of a table of series, whose frequencies may differ."""
    first = min(series["first_period"].unique(), key=lambda text: pd.Period(text).asfreq("D", "S"))
    return first, max(series["last_period"].unique(), key=lambda text: pd.Period(text).asfreq("D"))


def spelled(column: Any) -> Any:
    """An array of categories as plain text. Any other array is given back as it is."""
    if not isinstance(column, pd.Categorical):
        return column
    return column.categories.array.take(column.codes.astype(np.intp), allow_fill=True)


def _categories(column: pd.Series) -> pd.Categorical:
    """The categories come in order of first appearance."""
    codes, texts = pd.factorize(column)
    return pd.Categorical.from_codes(codes, texts, validate=False)


def _in_order(texts: dict[str, pd.Categorical], order: pd.Index) -> tuple[np.ndarray, np.ndarray]:
    """The rows by vintage, series, country, frequency and period; and where each series starts."""
    ranks = [
        _ranks(texts[key], order if key == "series" else texts[key].categories.sort_values())
        for key in ("vintage", "series", "country", "frequency", "period")
        if key in texts
    ]
    rows = np.lexsort(ranks[::-1])
    changes = [np.diff(each[rows], prepend=-2) != 0 for each in ranks[:-1]]
    return rows, np.flatnonzero(np.any(changes, axis=0))


def _ranks(column: pd.Categorical, order: pd.Index) -> np.ndarray:
    """Each text's place in `order`, or -1 where there is none. Short integers sort much faster."""
    places = np.append(order.get_indexer(column.categories), -1)
    return places.astype(np.min_scalar_type(-len(order) - 1)).take(column.codes)


def _carried_forward(observations: pd.DataFrame) -> pd.DataFrame:
    """In a triangle, a series stands as last published until a vintage gives it again."""
    given = observations[[*NAME, "vintage"]].drop_duplicates()
    slots = given[NAME].drop_duplicates().merge(given[["vintage"]].drop_duplicates(), how="cross")
    slots = slots.merge(given.assign(given=given["vintage"]), how="left").sort_values("vintage")
    slots["given"] = slots.groupby(NAME)["given"].ffill()
    rows = observations.rename(columns={"vintage": "given"}).merge(slots, on=[*NAME, "given"])
    return rows[list(observations)]


def typed(table: pd.DataFrame) -> pd.DataFrame:
    table = table.copy(deep=False)
    for name, kind in table.dtypes.items():
        if kind != (wanted := _TYPES.get(str(name), "str")):
            table[name] = table[name].astype(wanted)
    return table
