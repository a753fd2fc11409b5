"""An outlook of a user's series: as much of the built-in design as their data can bear."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

import pandas as pd

from macrolens.models.data.information import InformationSet
from macrolens.models.errors import InputError
from macrolens.models.nowcast.estimator import Quantity
from macrolens.models.nowcast.seasonal import seasonal_series
from macrolens.models.outlook.releases import MonthlyData
from macrolens.models.risks.past_errors import FEWEST_ERRORS
from macrolens.tasks.forecast.outlook_data import LATEST_MONTHS, month_after
from macrolens.tasks.quickstart import outlook_models
from macrolens.tasks.quickstart.behaviour import (
    behaviour_of,
    cannot_be_negative,
    check_transform,
    is_price,
    is_rate,
    past_stoppages,
)
from macrolens.tasks.quickstart.draft import Draft, add_history, inline, label_of, names_of
from macrolens.tasks.quickstart.files import DatasetFiles
from macrolens.tasks.quickstart.table import Table, ends_too_early
from macrolens.tasks.readers.grid import some
from macrolens.tasks.report.page import words

# In quarters.
HORIZON, SHORT_HORIZON = 8, 4
FEWEST_ROWS = 10  # for the benchmark to train on, in the first fit
FEWEST_TESTED, MOST_TESTED = 3, 48
FEWEST_VINTAGES = 12  # for a backtest that uses nothing else
REFITS = 3  # in the backtest


def add_study(
    study: Draft, table: Table, horizons: list[int] | None, transform: str | None
) -> None:
    # The dataset with the most monthly series sets the month. The others supplement it.
    main = max(table.datasets, key=lambda each: _richness(table, each))
    published = _published(table, main)
    month = MonthlyData(published.as_of, (published,), targets=frozenset(table.targets))
    today = month.information
    for name in table.targets:
        if published.lags[name] > LATEST_MONTHS or name not in today.lags:
            raise ends_too_early(name, published.series(name).index[-1])
    real_time = _real_time(table, today)
    _data(study, table, main, today, replay=bool(main.vintages and real_time))
    targets = _targets(study, table, today, transform)
    first, longest, rows = _backtest(study, table, today, horizons, real_time)
    growing = frozenset(it.series for it in targets.values() if it.transform != "change")
    today = replace(month, growing=growing).information
    outlook_models.add_models(study, today, targets, longest, rows, first)
    start = min(today.series(name).index[0].asfreq("Q") for name in table.targets)
    add_history(study, start, first, today.origin)


def _richness(table: Table, files: DatasetFiles) -> tuple[int, int]:
    own = [table.frequencies[name] for name in table.series_of(files)]
    return own.count("M"), own.count("Q")


def _published(table: Table, main: DatasetFiles) -> InformationSet:
    """Every series, as of the month that the study will take for today."""
    names = {each: [k for k, own in table.frequencies.items() if own == each] for each in "MQ"}
    levels = {each: table.panel(each, own) for each, own in names.items() if own}
    end = max(frame.index[-1].asfreq("M", "end") for frame in levels.values())
    codes = {name: code for each in table.datasets for name, code in each.codes.items()}
    whole = InformationSet(end, levels, codes)
    if main.vintages:
        return replace(whole, as_of=pd.Period(main.vintages[-1], "M"))
    others = set(table.frequencies) - set(table.series_of(main))
    targets = [name for name in table.targets if name not in others]
    return replace(whole, as_of=month_after(whole, targets, others))


def _real_time(table: Table, today: InformationSet) -> list[pd.Period]:
    """The origins that have their own vintages, at today's point of the quarter, if enough do."""
    months = None
    for files in (each for each in table.datasets if each.vintages):
        own = pd.PeriodIndex(files.vintages, freq="M")
        own = pd.period_range(own[0], today.as_of) if files.is_triangle else own
        months = own if months is None else months.intersection(own)
    found = [] if months is None else [it for it in months if (today.as_of - it).n % 3 == 0]
    return [each.asfreq("Q") - 1 for each in found] if len(found) >= FEWEST_VINTAGES else []


def _data(
    study: Draft, table: Table, main: DatasetFiles, today: InformationSet, replay: bool
) -> None:
    study.set("data")
    study.set("  dataset", main.dataset)
    if others := [each for each in table.datasets if each is not main]:
        study.set("  supplements", [each.dataset for each in others])
        offered = (name for each in others for name in table.series_of(each))
        if further := [name for name in offered if name in today.lags.keys() - table.targets]:
            study.set("  further_series", further, "indicators from the supplements")
    if table.country:
        study.set("  country", table.country)
    study.set("  nowcast", True, "an outlook; publication lags are read off each vintage's end")
    study.set("  seasonal", True, "for any series that turns out to have seasons")
    if replay:
        study.set("  replay", True, "forecast only at the months that have their own vintage")

    counts = {"monthly": today.levels.get("M"), "quarterly": today.levels.get("Q")}
    counted = [f"{it.shape[1]} {name}" for name, it in counts.items() if it is not None]
    study.chosen.append(
        f"Data: {words.listed(counted)} series, as of {words.month(str(today.as_of))}"
        + (", the newest vintage." if main.vintages else ", judging by where the series end.")
    )
    if annual := [name for name, own in table.frequencies.items() if own == "Y"]:
        study.chosen.append(f"Not used, as they are annual: {some(annual, 8)}.")
    by_lag = defaultdict(list)
    for name in sorted(today.lags, key=lambda name: name not in table.targets):
        by_lag[today.lags[name]].append(name)
    lags = (f"{words.count(lag, 'month')} for {some(by_lag[lag], 3)}" for lag in sorted(by_lag))
    study.chosen.append(
        f"Publication lags, from the end of each series to that month: {'; '.join(lags)}."
    )
    if seasonal := seasonal_series(today):
        study.chosen.append(
            f"Seasonal: {some(seasonal, 8)}. The models read them adjusted, and forecasts have "
            "the seasons put back."
        )


def _targets(
    study: Draft, table: Table, today: InformationSet, transform: str | None
) -> dict[str, Quantity]:
    study.set("targets")
    targets, chances, seasonal = {}, [], seasonal_series(today)
    for series, name in names_of(table.targets).items():
        values, label = past_stoppages(today.series(series)), label_of(series)
        check_transform(transform, values)
        behaviour = behaviour_of(values)
        step: Any = transform or ("log_change" if behaviour.has_growth else "change")
        settings: dict[str, Any]
        if step == "change":
            said = "its level, from its change on the quarter"
            floor = 0 if cannot_be_negative(values) else None
            targets[name] = Quantity(series, step, floor=floor)
            settings = {"label": f"Change in {label}", "level_label": label}
            settings |= {"unit": "percentage points"} if is_rate(values) else {}
            settings |= {} if floor is None else {"floor": floor}
            chances.append({"target": name, "above": 0})
        else:
            annualise = series not in seasonal  # a season's swing does not go on for a year
            said = f"its growth in per cent on the quarter{', annualised' * annualise}"
            targets[name] = Quantity(series, step, annualise)
            kind = "inflation" if is_price(series) else "growth"
            settings = {"label": f"{label} {kind}", "annualise": annualise}
            on_the_year = {"target": name, "measure": "year_on_year"}
            if is_price(series):
                chances += [on_the_year | {"above": 3}, on_the_year | {"below": 1}]
            else:
                chances.append(({"target": name} if annualise else on_the_year) | {"below": 0})
        said += ", as asked" if transform else f", since it {behaviour.value}"
        study.set(f"  {inline(name)}", comment=said)
        for key, value in ({"series": series, "transform": step} | settings).items():
            study.set(f"    {key}", value)
        study.chosen.append(f"Target: {series}, as {said}.")
    study.set("distribution")
    study.set("  chances", comment="the events whose probabilities are given")
    study.lines += [f"    - {inline(each)}" for each in chances]
    return targets


def _backtest(
    study: Draft,
    table: Table,
    today: InformationSet,
    asked: list[int] | None,
    real_time: list[pd.Period],
) -> tuple[pd.Period, int, int]:
    """Gives the first origin, the longest horizon, and the quarters that its fit can count on."""
    ends = {name: today.series(name).index[[0, -1]] for name in table.targets}
    size = {name: 3 if table.frequencies[name] == "M" else 1 for name in ends}
    counts = {
        k: (it[1].ordinal + 1) // size[k] + it[0].ordinal // -size[k] for k, it in ends.items()
    }
    shortest = min(counts, key=counts.__getitem__)
    count = counts[shortest]
    # The quarters that a late target is behind the origin. Earlier in a quarter it is one more.
    late = max(today.origin.ordinal + 1 - (it[1].ordinal + 1) // size[k] for k, it in ends.items())
    late = max(late, 0)

    def training(horizon: int) -> int:  # with a change, a lag and the outcome's lead
        return FEWEST_ROWS + 2 + horizon + late

    def needed(horizon: int) -> int:
        return training(horizon) + horizon + late + FEWEST_TESTED

    share = round(0.4 * count)
    most = min(len(real_time) - 1 if real_time else MOST_TESTED, MOST_TESTED)
    longest = HORIZON if min(share, most) >= HORIZON + late + FEWEST_ERRORS else SHORT_HORIZON
    wanted = sorted(set(asked or range(1, longest + 1)))
    horizons = [each for each in wanted if needed(each) <= count]
    if not horizons or (asked and horizons != wanted):
        raise InputError(
            f"'{shortest}' has {words.count(count, 'quarter')} of data, and a backtest at horizon "
            f"{wanted[len(horizons)]} needs {needed(wanted[len(horizons)])}. Add earlier data"
            f"{', or choose shorter --horizons' * bool(horizons)}."
        )
    longest = horizons[-1]
    tested = min(max(share, longest + late + FEWEST_ERRORS), MOST_TESTED, count - training(longest))
    if real_time:  # every vintage is worth testing on, if the data before it can train a model
        tested = min(
            (today.origin - real_time[0]).n, MOST_TESTED, count - max(training(longest), share)
        )
    first = today.origin - tested
    window = {"first_origin": str(first), "refit": max(-(-tested // REFITS), 4)}
    study.set("horizons", horizons, "quarters ahead; 1 is the quarter under way")
    study.set("windows", comment="the backtest refits seldom, to be quick; then each quarter")
    study.set("  expanding", window | {"live_from": str(today.origin)})
    shorter = "; the data are too short for more" * (not asked and longest < HORIZON)
    study.chosen += [
        f"Horizons: {words.listed(map(str, horizons))} quarters, where 1 is "
        f"{today.origin + 1}{shorter}.",
        f"Backtest: from {first + 1}, {_vintages(table, bool(real_time))}",
    ]
    scored = len([it for it in real_time if it > first]) if real_time else tested
    if (banded := scored - late - FEWEST_ERRORS + 1) < longest:
        which = f"Horizons past {banded} get" if banded >= 1 else "The forecasts get"
        study.chosen.append(f"{which} no bands yet, as those need {FEWEST_ERRORS} past errors.")
    return first, longest, count - tested


def _vintages(table: Table, real_time: bool) -> str:
    dated = [name for each in table.datasets if each.vintages for name in table.series_of(each)]
    if real_time and len(dated) == len(table.frequencies):
        return "in real time: each forecast reads the vintage of its own month."
    cut = "cut back by those lags to what was published at each month"
    if real_time:
        return f"in real time for {some(dated)}. The rest are today's figures, {cut}."
    if dated:
        return (
            f"on later vintages {cut}, where a month has none of its own. A backtest wholly in "
            f"real time needs vintages for {FEWEST_VINTAGES} quarters, at the same month of each."
        )
    return f"on today's figures, {cut}."
