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
                rows = future.positions(each.series)
                first = max(first, rows.index[future.open[rows]][0].asfreq(first.freq, "start"))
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
        if name in known:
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


def _level(stated: StatedValue, levels: pd.Series) -> Condition:
    series, period, value, kind = stated
    if levels.index.freqstr != "M":  # a table of months has a quarterly series in one of them
        period = period.asfreq("Q")
    if kind != "level":
        base = average(levels, period)
        value = base + value if kind == "change" else base * (1 + value / 100)
    return Condition(series, period, value)


def _from_growth(own: list[StatedValue], baseline: Future, quantity: Quantity) -> list[Condition]:
    name, series = own[0].series, quantity.series
    if quantity.transform == "change":
        raise InputError(f"'{name}' is a target. State the level of its series, {series}.")
    rows, levels = baseline.positions(series), baseline.levels(series)
    first = rows.index[baseline.open[rows]][0].asfreq("Q")
    own = sorted(own, key=lambda each: each.period.start_time)
    periods = [first + each for each in range(len(own))]
    if [each.period for each in own] != periods or any(it.stated == "percent" for it in own):
        raise InputError(
            f"'{name}' is a target. State its growth, or the change in that, for each quarter "
            f"from {first} on. For other periods, state the level of its series, {series}."
        )
    figures = np.array([np.nan, *(each.value for each in own)])
    is_change = [each.stated == "change" for each in own]
    figures[1:] += np.where(is_change, baseline.figures(quantity).reindex(periods).fillna(0), 0)
    start = np.array([average(levels, first - 1), *[np.nan] * len(own)])
    path = measures.extended(start, figures, quantity)[1:]
    return [Condition(series, *pair) for pair in zip(periods, path, strict=True)]
