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


def arrange(parsed: Parsed, dataset: str) -> Content:
    observations = _typed(parsed.observations[OBSERVATIONS]).dropna(subset="value")
    facts = _typed(parsed.series.reindex(columns=SERIES)).drop_duplicates("series")
    if dataset == "sweden":  # so that a user's table and a download meet in one panel
        observations["country"] = observations["country"].replace("", "SE")
    order = pd.Index(pd.concat([facts["series"], observations["series"]]).unique())
    observations = (
        observations.assign(position=order.get_indexer(observations["series"]))
        .sort_values(["position", "country", "frequency", "period"], ignore_index=True)
        .drop(columns="position")
    )
    spans = observations.groupby(KEY, sort=False, as_index=False)["period"].agg(
        first_period="first", last_period="last", n="size"
    )
    series = spans.merge(facts, on="series", how="left" if len(spans) else "right")
    series["published_as"] = series["series"]
    if renamed := current_names(parsed.layout, set(order)):
        for table in (observations, series):
            table["series"] = table["series"].replace(renamed)
    episodes = _typed(parsed.episodes[EPISODES]).reset_index(drop=True)
    return Content(observations, _typed(series), episodes)


def span(series: pd.DataFrame) -> tuple[str, str]:
    """The first and the last period of a table of series, whose frequencies may differ."""
    first = min(series["first_period"].unique(), key=lambda text: pd.Period(text).asfreq("D", "S"))
    return first, max(series["last_period"].unique(), key=lambda text: pd.Period(text).asfreq("D"))


def _typed(table: pd.DataFrame) -> pd.DataFrame:
    return table.astype({column: _TYPES.get(column, "str") for column in table})
