"""What changed between two vintages of a dataset."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from macrolens.tasks.readers.grid import some
from macrolens.tasks.store.cache import Checked, gather
from macrolens.tasks.store.content import KEY
from macrolens.tasks.store.dataset import Dataset

_some = partial(some, most=8)


def setbacks(
    stored: Sequence[Checked], series: pd.DataFrame, episodes: pd.DataFrame, whole: bool
) -> list[str]:
    """Warnings of what a new file lacks that the stored data have."""
    before, now = _spans(gather(stored)), _spans(series)
    both = [(_label(key), span, now[key]) for key, span in before.items() if key in now]
    countries = set(stored[-1].table("episodes")["country"]) - set(episodes["country"])
    found = {
        "Countries that have episodes in the stored data and none here": sorted(countries),
        "Series that the stored data have and this file lacks": [
            _label(key) for key in before if whole and key not in now
        ],
        "Series that end earlier than in the stored data": [
            f"{name} {last} (was {was})" for name, (_, was), (_, last) in both if last < was
        ],
        "Series that start later than in the stored data": [
            f"{name} {first} (was {was})" for name, (was, _), (first, _) in both if first > was
        ],
    }
    return [f"{title}: {_some(names)}." for title, names in found.items() if names]


def _spans(series: pd.DataFrame) -> dict[tuple[str, ...], tuple[str, str]]:
    columns = (series[name].tolist() for name in (*KEY, "first_period", "last_period"))
    return {tuple(key): (first, last) for *key, first, last in zip(*columns, strict=True)}


def _label(key: tuple[str, ...]) -> str:
    return " ".join(key[:2]).strip()


def compare(old: Dataset, new: Dataset) -> dict[str, str]:
    """Each kind of change that there is, with the series that it touches."""
    before, after = (
        each.observations.assign(name=_names(each.observations)).set_index(["name", "period"])[
            "value"
        ]
        for each in (old, new)
    )
    had, has = before.index.unique("name"), after.index.unique("name")
    shared = pd.concat({"old": before, "new": after}, axis=1, join="inner")
    fresh, lost = after.index.difference(before.index), before.index.difference(after.index)
    recoded = [name for name, code in new.codes.items() if old.codes.get(name, code) != code]
    events = [set(_events(each.episodes)) for each in (old, new)]
    changes = {
        "New values": _count(fresh[fresh.isin(had, level="name")]),
        **_revisions(shared),
        "Values removed": _count(lost[lost.isin(has, level="name")]),
        "Series added": _some(has.difference(had, sort=False)),
        "Series dropped": _some(had.difference(has, sort=False)),
        "Series renamed": _some(_renamed(old, new, set(had) & set(has))),
        "Codes changed": _some(f"{name} {old.codes[name]} → {new.codes[name]}" for name in recoded),
        "Episodes added or redated": _some(sorted(events[1] - events[0])),
        "Episodes removed or redated": _some(sorted(events[0] - events[1])),
    }
    return {kind: text for kind, text in changes.items() if text}


def _revisions(shared: pd.DataFrame) -> dict[str, str]:
    revised = ~np.isclose(shared["old"], shared["new"], rtol=1e-9, atol=0)
    if not revised.any():
        return {}
    ratio = (shared["new"] / shared["old"].where(shared["old"] != 0)).groupby("name")
    factor = ratio.median()
    # A new base year or unit moves nearly the whole history by nearly one factor.
    spread = (ratio.quantile(0.75) - ratio.quantile(0.25)) / factor.abs()
    rebased = factor[((factor - 1).abs() > 0.01) & (spread < 0.25 * (1 - 1 / factor).abs())]
    moves = (shared["new"] - shared["old"]).abs().groupby("name").max()
    size = (moves / shared["old"].groupby("name").std()).drop(rebased.index)
    largest = size[size > 0].sort_values(ascending=False, kind="stable").index
    return {
        "Revised values": _count(shared.index[revised]),
        "Most revised": _some(largest[:5]),
        "Rebased": _some(f"{name} ×{value:.4g}" for name, value in rebased.items()),
    }


def _renamed(old: Dataset, new: Dataset, shared: set[str]) -> list[str]:
    was, now = ({today: then for then, today in each.renamed.items()} for each in (old, new))
    pairs = [(was.get(name, name), now.get(name, name)) for name in sorted(shared)]
    return [f"{before} → {after}" for before, after in pairs if before != after]


def _events(episodes: pd.DataFrame) -> list[str]:
    rows = episodes[["country", "kind", "start", "end"]].fillna("now").itertuples(index=False)
    return [f"{country} {start} to {end} ({kind})" for country, kind, start, end in rows]


def _count(index: pd.Index) -> str:
    if index.empty:
        return ""
    periods = index.unique("period")
    first, last = periods.min(), periods.max()
    when = first if first == last else f"{first} to {last}"
    return f"{len(index):,} in {len(index.unique('name'))} series, {when}"


def _names(rows: pd.DataFrame) -> list[str]:
    return list((rows["country"] + " " + rows["series"]).str.strip())
