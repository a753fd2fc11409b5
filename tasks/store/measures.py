"""The tables that a suite's expectations look at: the data, with measures of their regularity.

Checks on a few long columns cost the same for any number of series, unlike checks on each series.
"""

import numpy as np
import pandas as pd

from macrolens.models.data.frequency import period_index
from macrolens.tasks.store.content import Content

_RECENT = 20  # periods that a change is compared with
_DAY = r"\d{4}-(0[1-9]|1[0-2])-(0[1-9]|[12]\d|3[01])"
_FORMS = {"D": _DAY, "W": _DAY, "M": r"\d{4}-(0[1-9]|1[0-2])", "Q": r"\d{4}Q[1-4]", "Y": r"\d{4}"}


def measure(content: Content, vintage: str) -> dict[str, pd.DataFrame]:
    key = content.key
    rows = content.observations.merge(content.series[[*key, "code"]], on=key, how="left")
    rows = rows.join(_timing(rows, vintage))
    rows["code"] = rows["code"].astype(float)
    rows = rows.join(_steps(rows, key))
    ends = rows.groupby(key, as_index=False)["number"].max()
    peers = [name for name in key if name in ("vintage", "frequency")]
    ends["behind"] = ends.groupby(peers)["number"].transform("max") - ends["number"]
    series = content.series.merge(ends.drop(columns="number"), on=key, how="left")
    return {
        "observations": rows.drop(columns="number"),
        "series": series.astype({"code": float, "n": float}),
        "episodes": _episodes(content.episodes),
    }


def _timing(rows: pd.DataFrame, vintage: str) -> pd.DataFrame:
    """Each period's number in its frequency, and how many months after the vintage it begins."""
    timing = pd.DataFrame(np.nan, index=rows.index, columns=["number", "months_after_vintage"])
    for frequency, form in _FORMS.items():
        periods = rows.loc[rows["frequency"] == frequency, "period"]
        periods = periods[periods.str.fullmatch(form)]
        index = period_index(periods, frequency)
        dated = rows["vintage"][periods.index] if "vintage" in rows else [vintage]
        months = index.asfreq("M", "start").asi8 - period_index(dated, "M").asi8
        timing.loc[periods.index] = np.column_stack([index.asi8, months]).astype(float)
    return timing.assign(period_fits=timing["number"].notna())


def _steps(rows: pd.DataFrame, key: list[str]) -> pd.DataFrame:
    """How each value differs from the one before it in its series."""
    series = rows.groupby(key, sort=False).ngroup()
    before = rows.groupby(series)[["number", "value"]].shift()
    regular = rows["frequency"].isin(["M", "Q", "Y"])  # days have weekends and holidays
    gap = (rows["number"] - before["number"] - 1).where(regular)
    filled = rows[["frequency", "number"]].drop_duplicates().sort_values(["frequency", "number"])
    skipped = (filled.groupby("frequency")["number"].diff() - 1).reindex(rows.index).where(regular)
    ratio = rows["value"] / before["value"].where(before["value"] != 0)
    change = (rows["value"] - before["value"]).abs().where(gap == 0)
    # Rows are sorted by series, so one rolling window serves all once it lies inside a series.
    inside = series == series.shift(_RECENT)
    recent = change.rolling(_RECENT, min_periods=_RECENT // 2).max().shift().where(inside)
    jump = change / recent.where(recent > 0)
    return pd.DataFrame({"gap": gap, "skipped": skipped, "ratio": ratio, "jump": jump})


def _episodes(episodes: pd.DataFrame) -> pd.DataFrame:
    episodes = episodes.sort_values(["country", "kind", "start"], ignore_index=True)
    start, end = (
        pd.to_datetime(episodes[edge], format="%Y-%m", errors="coerce") for edge in ("start", "end")
    )
    months = 12 * (end.dt.year - start.dt.year) + end.dt.month - start.dt.month
    earlier_end = end.groupby([episodes["country"], episodes["kind"]]).shift()
    return episodes.assign(months=months.astype(float), overlaps=start <= earlier_end)
