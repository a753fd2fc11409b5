"""A parsed file as the three tables that are validated, cached and stored."""

from dataclasses import dataclass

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

    @property
    def key(self) -> list[str]:
        """The columns that tell one row of `series` from another."""
        return _key(self.series)

    def newest(self) -> "Content":
        """The last vintage of a triangle, or else all."""
        if "vintage" not in self.series:
            return self
        last = self.series["vintage"].max()
        return Content(at(self.observations, last), at(self.series, last), self.episodes)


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
    order = pd.Index(pd.concat([facts["series"], observations["series"]]).unique())
    observations = (
        observations.assign(position=order.get_indexer(observations["series"]))
        .sort_values([*dated, "position", "country", "frequency", "period"], ignore_index=True)
        .drop(columns="position")
    )
    spans = observations.groupby(_key(observations), sort=False, as_index=False)["period"].agg(
        first_period="first", last_period="last", n="size"
    )
    series = spans.merge(facts, on="series", how="left" if len(spans) else "right")
    series["published_as"] = series["series"]
    if renamed := current_names(parsed.layout, set(order)):
        for table in (observations, series):
            table["series"] = table["series"].replace(renamed)
    episodes = typed(parsed.episodes[EPISODES]).reset_index(drop=True)
    return Content(observations, typed(series), episodes)


def span(series: pd.DataFrame) -> tuple[str, str]:
    """The first and the last period of a table of series, whose frequencies may differ."""
    first = min(series["first_period"].unique(), key=lambda text: pd.Period(text).asfreq("D", "S"))
    return first, max(series["last_period"].unique(), key=lambda text: pd.Period(text).asfreq("D"))


def _key(table: pd.DataFrame) -> list[str]:
    return ["vintage", *KEY] if "vintage" in table else KEY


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
    return table.astype({column: _TYPES.get(column, "str") for column in table})
