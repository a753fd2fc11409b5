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
    series, owners = content.series, content.owners
    numbers, months = _timing(content)
    dated = series["vintage"] if "vintage" in series else [vintage] * len(series)
    measures = {
        "code": series["code"].to_numpy(float, na_value=np.nan)[owners],
        "months_after_vintage": months - period_index(dated, "M").asi8[owners],
        "period_fits": ~np.isnan(numbers),
        **_steps(content, numbers),
    }
    ends = pd.Series(np.nan, series.index)
    ends.update(pd.Series(numbers).groupby(owners).max())
    peers = [series[name] for name in ("vintage", "frequency") if name in series]
    series = series.assign(behind=ends.groupby(peers).transform("max") - ends)
    return {
        "observations": pd.concat([content.observations, pd.DataFrame(measures)], axis=1),
        "series": series.astype({"code": float, "n": float}),
        "episodes": _episodes(content.episodes),
    }


def _of_frequency(content: Content, *frequencies: str) -> np.ndarray:
    return content.series["frequency"].isin(frequencies).to_numpy()[content.owners]


def _timing(content: Content) -> np.ndarray:
    """Each period's number in its frequency, and its first month; NaN where it does not fit."""
    codes, texts = pd.factorize(content.observations["period"], use_na_sentinel=False)
    timing = np.full((2, len(codes)), np.nan)
    for frequency in _FORMS.keys() & set(content.series["frequency"].unique()):
        fits = np.asarray(texts.str.fullmatch(_FORMS[frequency]), dtype=bool)
        index, distinct = period_index(texts[fits], frequency), np.full((2, len(texts)), np.nan)
        distinct[:, fits] = index.asi8, index.asfreq("M", "start").asi8
        own = _of_frequency(content, frequency)
        timing[:, own] = distinct[:, codes[own]]
    return timing


def _steps(content: Content, numbers: np.ndarray) -> dict[str, np.ndarray]:
    """How each value differs from the one before it in its series."""
    values = content.observations["value"].to_numpy()

    def earlier(column: np.ndarray, by: int = 1) -> np.ndarray:
        return np.where(
            _shifted(content.owners, by) == content.owners, _shifted(column, by), np.nan
        )

    regular = _of_frequency(content, *"MQY")  # days have weekends and holidays
    gap, before = np.where(regular, numbers - earlier(numbers) - 1, np.nan), earlier(values)
    with np.errstate(all="ignore"):
        change = np.where(gap == 0, np.abs(values - before), np.nan)
        # Rows are sorted by series, so one rolling window serves all once it lies inside a series.
        largest = pd.Series(change).rolling(_RECENT, min_periods=_RECENT // 2).max().to_numpy()
        recent = np.where(np.isnan(earlier(content.owners, _RECENT)), np.nan, _shifted(largest, 1))
        ratio = values / np.where(before != 0, before, np.nan)
        jump = change / np.where(recent > 0, recent, np.nan)
    return {"gap": gap, "skipped": _skipped(content, numbers), "ratio": ratio, "jump": jump}


def _skipped(content: Content, numbers: np.ndarray) -> np.ndarray:
    """At the first row of each period: how many periods just before it no series has."""
    skipped = np.full(len(numbers), np.nan)
    for frequency in "MQY":
        rows = np.flatnonzero(_of_frequency(content, frequency) & ~np.isnan(numbers))
        firsts = pd.Series(numbers[rows], rows).drop_duplicates().sort_values()
        skipped[firsts.index] = firsts.diff() - 1
    return skipped


def _shifted(column: np.ndarray, by: int) -> np.ndarray:
    return np.concatenate([np.full(by, np.nan), column])[: len(column)]


def _episodes(episodes: pd.DataFrame) -> pd.DataFrame:
    if episodes.empty:
        return episodes.assign(months=np.zeros(0), overlaps=np.zeros(0, dtype=bool))
    episodes = episodes.sort_values(["country", "kind", "start"], ignore_index=True)
    start, end = (
        pd.to_datetime(episodes[edge], format="%Y-%m", errors="coerce") for edge in ("start", "end")
    )
    months = 12 * (end.dt.year - start.dt.year) + end.dt.month - start.dt.month
    earlier_end = end.groupby([episodes["country"], episodes["kind"]]).shift()
    return episodes.assign(months=months.astype(float), overlaps=start <= earlier_end)
