"""From what an analyst states to levels of the BVAR's series."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from macrolens.models.errors import InputError, unknown
from macrolens.models.limits import MOST_CONDITIONS
from macrolens.models.nowcast.estimator import Quantity
from macrolens.models.nowcast.future import Condition, Future
from macrolens.models.outlook import measures
from macrolens.models.risks.settings import Scenario, Stated

_LEVEL_RANGE = 3  # a stated level is taken to lie within this factor of its baseline
_GROWTH_RANGE = 20  # and a stated growth rate within so many points of its own


class StatedValue(NamedTuple):
    series: str  # or a growth target, whose values are then its growth on the quarter
    period: pd.Period
    value: float
    stated: Stated = "level"


def check_count(values: int) -> None:
    if values > MOST_CONDITIONS:
        raise InputError(
            f"The scenario states {values:,} values, and the limit is {MOST_CONDITIONS:,}. Keep "
            "only the series and the future periods that it is about."
        )


def of_scenario(scenario: Scenario, future: Future, as_of: pd.Period) -> list[StatedValue]:
    found = []
    for each in scenario.conditions:
        if isinstance(each.values, dict):
            values = {pd.Period(period): value for period, value in each.values.items()}
        else:
            first, count = as_of.asfreq("M" if each.months else "Q"), each.months or each.quarters
            if each.series in set(future.cells["series"]):
                first = max(first, _first_open(future, each.series).asfreq(first.freq, "start"))
            periods = pd.period_range(first + each.after, periods=count, freq=first.freq)
            values = dict.fromkeys(periods, each.values)
        found += [StatedValue(each.series, *pair, each.stated) for pair in values.items()]
        check_count(len(found))
    return found


def of_frame(frame: pd.DataFrame, stated: Stated) -> list[StatedValue]:
    if not isinstance(frame.index, pd.PeriodIndex) or frame.index.hasnans:
        raise InputError(
            "The conditions need a monthly or quarterly PeriodIndex, such as "
            "pd.period_range('2026-09', periods=12, freq='M'). Dates convert with .to_period('M')."
        )
    check_count(int(frame.count().sum()))
    found = []
    for name, column in frame.items():
        for period, value in column.dropna().items():
            try:
                found.append(StatedValue(str(name), period, float(value), stated))
            except (TypeError, ValueError):
                raise InputError(
                    f"{name} is {value!r} in {period}. State a number, or NaN to leave it free."
                ) from None
    return found


def as_levels(
    values: Sequence[StatedValue], baseline: Future, quantities: Mapping[str, Quantity]
) -> list[Condition]:
    known, found = dict.fromkeys(baseline.cells["series"]), []
    for name in dict.fromkeys(each.series for each in values):
        own = [each for each in values if each.series == name]
        if wrong := [it.period for it in own if it.period.freqstr not in ("M", "Q-DEC")]:
            raise InputError(
                f"A condition on {name} is for {wrong[0]}. State it for months or quarters."
            )
        if name in known and not _is_growth(own, baseline, quantities):
            levels = baseline.levels(name)
            found += [_level(each, levels) for each in own]
        elif name in quantities and quantities[name].series in known:
            found += _from_growth(own, baseline, quantities[name])
        else:
            raise InputError(
                f"{unknown('BVAR series', name, known)} For another series of the data, add it to "
                "the BVAR's `series` in params.yaml, and run the study again."
            )
    return found


def average(levels: pd.Series, period: pd.Period) -> float:
    """A series' level in a period, or over a quarter's months; NaN where it has none."""
    return float(levels[levels.index.asfreq(period.freq) == period].mean())


def _is_growth(
    values: Sequence[StatedValue], baseline: Future, quantities: Mapping[str, Quantity]
) -> bool:
    """Whether values under a series' name are the growth of a target that has the same name."""
    name, levels = values[0].series, baseline.levels(values[0].series)
    growing = {target: it for target, it in quantities.items() if it.transform != "change"}
    targets = [target for target, quantity in growing.items() if name in (target, quantity.series)]
    if not targets:
        return False
    rename = f"Give the target another name in params.yaml, such as {name}_growth, and run again."
    if name in growing and growing[name].series != name:
        raise InputError(f"'{name}' is both a series and a target of another series. {rename}")
    stated = np.array([one.value for one in values if one.stated == "level"])
    shares = stated / levels[_first_open(baseline, name) - 1]
    like_growth = np.abs(stated - baseline.figures(growing[targets[0]]).median()) < _GROWTH_RANGE
    if name not in growing:
        if (like_growth & (shares < _LEVEL_RANGE**-2)).any():
            raise InputError(
                f"A level of {stated.min():g} is a small fraction of the latest {name}. State it "
                f"in the data's own units, or state growth under the target's name, {targets[0]}."
            )
        return False
    if any(one.stated == "percent" for one in values):
        return False
    if not len(stated):
        quarterly = all(_period(one, levels).freqstr != "M" for one in values)
        return quarterly and max(abs(one.value) for one in values) < _GROWTH_RANGE
    like_level = (shares > 1 / _LEVEL_RANGE) & (shares < _LEVEL_RANGE)
    if like_level.all() and not like_growth.all():
        return False
    if like_level.all() or (like_level & ~like_growth).any():
        raise InputError(
            f"'{name}' is both a series and a target, and {stated[like_level][0]:g} could be its "
            f"level or its growth. State a `percent` of the level, or a `change` in growth. "
            f"{rename}"
        )
    return True


def _first_open(baseline: Future, series: str) -> pd.Period:
    rows = baseline.positions(series)
    return rows.index[baseline.open[rows]][0]


def _period(stated: StatedValue, levels: pd.Series) -> pd.Period:
    """A table of months has a quarterly series in one of them."""
    return stated.period if levels.index.freqstr == "M" else stated.period.asfreq("Q")


def _level(stated: StatedValue, levels: pd.Series) -> Condition:
    (series, _, value, kind), period = stated, _period(stated, levels)
    if kind != "level":
        base = average(levels, period)
        value = base + value if kind == "change" else base * (1 + value / 100)
    return Condition(series, period, value)


def _from_growth(own: list[StatedValue], baseline: Future, quantity: Quantity) -> list[Condition]:
    name, series = own[0].series, quantity.series
    if quantity.transform == "change":
        raise InputError(f"'{name}' is a target. State the level of its series, {series}.")
    first, levels = _first_open(baseline, series).asfreq("Q"), baseline.levels(series)
    own = sorted(own, key=lambda each: each.period.start_time)
    periods = [first + each for each in range(len(own))]
    in_turn = [_period(each, levels) for each in own] == periods
    if not in_turn or any(it.stated == "percent" for it in own):
        raise InputError(
            f"'{name}' is a target. State its growth, or the change in that, for each quarter "
            f"from {first} on. For other periods, state the level of its series, {series}, or a "
            "`percent` of that level."
        )
    figures = np.array([np.nan, *(each.value for each in own)])
    is_change = [each.stated == "change" for each in own]
    figures[1:] += np.where(is_change, baseline.figures(quantity).reindex(periods).fillna(0), 0)
    start = np.array([average(levels, first - 1), *[np.nan] * len(own)])
    path = measures.extended(start, figures, quantity)[1:]
    return [Condition(series, *pair) for pair in zip(periods, path, strict=True)]
