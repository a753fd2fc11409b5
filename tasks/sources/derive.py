"""Series that no publisher offers as they are needed: splices, ratios and changes of unit."""

import pandas as pd

from macrolens.tasks.readers.parsed import OBSERVATIONS
from macrolens.tasks.sources.client import FetchError
from macrolens.tasks.sources.settings import Derived

_KEY = ["country", "frequency", "period"]


def splice(older: pd.Series, newer: pd.Series) -> pd.Series:
    """`older` as published, carried on at the growth rates of `newer` (both by sorted period).

    Going forward keeps each past value as it was, so the splice adds no look-ahead.
    """
    if older.empty:
        return newer
    last = older.index[-1]
    later = newer[newer.index > last]
    if later.empty:
        return older
    common = older.index.intersection(newer.index)
    if common.empty:
        raise FetchError(f"One series ends in {last} and shares no period with the next.")
    return pd.concat([older, later * older[common.max()] / newer[common.max()]])


def derive(name: str, rule: Derived, tables: list[pd.DataFrame]) -> pd.DataFrame:
    """The observations of the series `name`, made from others in the same long form."""
    found = {series: rows for table in tables for series, rows in table.groupby("series")}
    if lacking := [needed for needed in rule.inputs if needed not in found]:
        raise FetchError(f"It is made from {' and '.join(lacking)}, which did not arrive.")
    inputs = [found[needed].set_index(_KEY).value.sort_index() for needed in rule.inputs]
    values = _splice_each(inputs) if rule.splice else inputs[0]
    if rule.over:
        values = (values / inputs[1].where(inputs[1] != 0)).dropna()
    if values.empty:
        raise FetchError(f"{' and '.join(rule.inputs)} share no country and period.")
    made = (values * rule.times).rename("value").reset_index().assign(series=name)
    return made[OBSERVATIONS]


def describe(rule: Derived) -> str:
    made = " carried on at the growth rates of ".join(rule.splice) or str(rule.of)
    made += f" / {rule.over}" if rule.over else ""
    return made + (f" × {rule.times:g}" if rule.times != 1 else "")


def _splice_each(inputs: list[pd.Series]) -> pd.Series:
    spliced: dict[tuple[str, str], pd.Series] = {}
    for values in inputs:
        for key, group in values.groupby(level=_KEY[:2]):
            newer = group.droplevel(_KEY[:2])
            try:
                spliced[key] = splice(spliced.get(key, newer.iloc[:0]), newer)
            except FetchError as error:
                raise FetchError(f"{key[0]} cannot be spliced. {error}") from None
    return pd.concat(spliced, names=_KEY)
