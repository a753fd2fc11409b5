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
    last = np.full(len(series), np.nan)
    starts = np.flatnonzero(np.diff(owners, prepend=-1))
    last[owners[starts]] = np.fmax.reduceat(numbers, starts)
    ends = pd.Series(last, series.index)
    peers = [series[name] for name in ("vintage", "frequency") if name in series]
    series = series.assign(behind=ends.groupby(peers).transform("max") - ends)
    return {
        "observations": pd.DataFrame(dict(content.observations.items()) | measures, copy=False),
        "series": series.assign(code=series["code"].astype(float), n=series["n"].astype(float)),
        "episodes": _episodes(content.episodes),
    }


def _of_frequency(content: Content, *frequencies: str) -> np.ndarray:
    own = [each in frequencies for each in content.series["frequency"].tolist()]
    return np.array(own, dtype=bool)[content.owners]


def _timing(content: Content) -> np.ndarray:
    """Each period's number in its frequency, and its first month; NaN where it does not fit."""
    periods = content.observations["period"].array
    codes, texts = periods.codes.astype(np.intp), periods.categories
    timing = np.full((2, len(codes)), np.nan)
    for frequency in _FORMS.keys() & set(content.series["frequency"].tolist()):
        fits = np.asarray(texts.str.fullmatch(_FORMS[frequency]), dtype=bool)
        index, distinct = period_index(texts[fits], frequency), np.full((2, len(texts)), np.nan)
        distinct[:, fits] = index.asi8, index.asfreq("M", "start").asi8
        own = _of_frequency(content, frequency) & (codes >= 0)
        np.copyto(timing, distinct.take(codes, axis=1), where=own)
    return timing


def _steps(content: Content, numbers: np.ndarray) -> dict[str, np.ndarray]:
    """How each value differs from the one before it in its series."""
    values = content.observations["value"].to_numpy()

    follows, inside = (_shifted(content.owners, by) == content.owners for by in (1, _RECENT))

    def earlier(column: np.ndarray) -> np.ndarray:
        return np.where(follows, _shifted(column, 1), np.nan)

    regular = _of_frequency(content, *"MQY")  # days have weekends and holidays
    gap, before = np.where(regular, numbers - earlier(numbers) - 1, np.nan), earlier(values)
    with np.errstate(all="ignore"):
        change = np.where(gap == 0, np.abs(values - before), np.nan)
        # Rows are sorted by series, so one rolling window serves all once it lies inside a series.
        largest = _recent_largest(change)
        recent = np.where(inside, _shifted(largest, 1), np.nan)
        ratio = values / np.where(before != 0, before, np.nan)
        jump = change / np.where(recent > 0, recent, np.nan)
    return {"gap": gap, "skipped": _skipped(content, numbers), "ratio": ratio, "jump": jump}


def _recent_largest(changes: np.ndarray) -> np.ndarray:
    """The largest in each window of _RECENT rows, if half of them are finite.

    pandas' rolling maximum gives the same, in several times as long.
    """
    finite = np.isfinite(changes)
    largest, width = np.where(finite, changes, -np.inf), 1
    while step := min(width, _RECENT - width):  # two windows that touch make a wider one
        largest[step:] = np.maximum(largest[step:], largest[:-step])
        width += step
    counts = np.cumsum(finite)
    counts[_RECENT:] -= counts[:-_RECENT].copy()
    return np.where(counts >= _RECENT // 2, largest, np.nan)


def _skipped(content: Content, numbers: np.ndarray) -> np.ndarray:
    """At the first row of each period: how many periods just before it no series has."""
    skipped = np.full(len(numbers), np.nan)
    for frequency in set("MQY") & set(content.series["frequency"].tolist()):
        rows = np.flatnonzero(_of_frequency(content, frequency) & ~np.isnan(numbers))
        periods = numbers[rows].astype(int)
        places = periods - periods.min(initial=0)
        firsts = np.full(places.max(initial=0) + 1, len(numbers))
        np.minimum.at(firsts, places, rows)
        present = np.flatnonzero(firsts < len(numbers))
        skipped[firsts[present[1:]]] = np.diff(present) - 1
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
