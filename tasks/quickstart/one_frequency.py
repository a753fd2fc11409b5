"""A study in which every series is averaged to the targets' frequency."""

from typing import Any

import pandas as pd

from macrolens.models.data import timing
from macrolens.models.data.frequency import FREQUENCY_NAMES
from macrolens.models.errors import InputError
from macrolens.models.settings import PER_YEAR
from macrolens.tasks.quickstart.behaviour import (
    Behaviour,
    behaviour_of,
    check_transform,
    is_seasonal,
    past_stoppages,
)
from macrolens.tasks.quickstart.draft import Draft, add_history, inline, label_of, names_of
from macrolens.tasks.quickstart.table import Table, ends_too_early
from macrolens.tasks.readers.grid import some
from macrolens.tasks.report.page import words

HORIZONS = {"M": [1, 2, 3, 6, 12], "Q": [1, 2, 3, 4], "Y": [1, 2]}
BACKTEST_YEARS = {"M": 8, "Q": 12, "Y": 20}
FEWEST_ROWS = 16  # to train on, in the first fit
SHORT, LONG = 40, 100  # such rows: below the first, fewer lags; from the second, boosting too
REFITS = 4  # in the backtest


def add_study(
    study: Draft, table: Table, horizons: list[int] | None, transform: str | None
) -> None:
    if len(table.datasets) > 1:
        raise InputError(
            "Only an outlook can read vintages beside other files, and it forecasts changes over "
            "a quarter. Give --frequency Q and no --transform level, or leave out some files."
        )
    panel = table.panel(table.frequency)
    last, lag = _data(study, table, panel)
    levels = {series: past_stoppages(panel[series]) for series in table.targets}
    study.set("targets")
    for series, name in names_of(table.targets).items():
        _target(study, table, name, levels[series], transform)
    seasonal = any(map(is_seasonal, levels.values()))
    values = panel[panel[table.targets].count().idxmin()].dropna()  # the shortest
    own_lags = PER_YEAR[table.frequency] if seasonal else {"M": 6, "Q": 4, "Y": 2}[table.frequency]
    if len(values) < SHORT and not seasonal:
        own_lags = 2
    first, rows = _backtest(study, table, values, horizons, own_lags, last, lag)
    _models(study, table, panel.shape[1] - 1, rows, own_lags, seasonal)
    add_history(study, values.index[0], first, last)


def _data(study: Draft, table: Table, panel: pd.DataFrame) -> tuple[pd.Period, int]:
    """Gives the last origin, and the targets' longest publication lag."""
    ends = timing.last_complete, timing.last_of_targets
    origin = max(end(panel, table.targets, None) for end in ends)
    last, longest = panel.index[origin], timing.LATEST_YEARS * PER_YEAR[table.frequency]
    lags = timing.ragged_edge(panel, origin)
    latest = max(table.targets, key=lags.__getitem__)
    if lags[latest] > longest:
        raise ends_too_early(latest, last - lags[latest])
    study.set("data")
    study.set("  dataset", table.datasets[0].dataset, "its newest vintage")
    study.set("  frequency", table.frequency)
    if table.country:
        study.set("  country", table.country)
    study.set("  lag", "auto", "publication lags are read off the table's end, at each run")
    others = words.count(panel.shape[1] - len(table.targets), "other column")
    study.chosen.append(
        f"Data: {FREQUENCY_NAMES[table.frequency]}, {panel.index[0]} to {last}, with {others} as "
        "indicators."
    )
    if late := [name for name, lag in lags.items() if 0 < lag <= longest]:
        study.chosen.append(
            f"Taken to be published late, for as long as they end early: {some(late, 8)}."
        )
    return last, lags[latest]


def _target(
    study: Draft, table: Table, name: str, values: pd.Series, transform: str | None
) -> None:
    check_transform(transform, values)
    behaviour, seasonal, series = behaviour_of(values), is_seasonal(values), str(values.name)
    settings: dict[str, Any]
    if transform is None and behaviour.has_growth and not seasonal:
        transform, why = "log_change", f", since it {behaviour.value}"
    else:
        why = ", as asked"
    if transform is None and behaviour != Behaviour.REVERTS:
        step = "percent_change" if behaviour.has_growth else "change"
        settings = {"transform": step, "over": "cumulated", "report": "level"}
        said = f"its level, rebuilt from a forecast of its {step.replace('_', ' ')}"
        said += ", since it is seasonal" if seasonal else ", since it drifts"
    elif transform in (None, "level"):
        settings = {"transform": "level"}
        said = "its level" + (why if transform else ", since it keeps returning to its mean")
    else:
        annualise = transform != "change" and not seasonal and table.frequency != "Y"
        settings = {"transform": transform, "annualise": annualise}
        said = "its change" if transform == "change" else "its growth in per cent"
        said += f" on the {words.PERIODS[table.frequency]} before{', annualised' * annualise}{why}"
    kind = {"change": " (change)", "log_change": " growth", "percent_change": " growth"}
    label = label_of(series)
    label += "" if "report" in settings else kind.get(settings["transform"], "")
    study.set(f"  {inline(name)}", comment=said)
    for key, value in ({"label": label, "series": series} | settings).items():
        study.set(f"    {key}", value)
    study.chosen.append(f"Target: {series}, as {said}.")


def _backtest(
    study: Draft,
    table: Table,
    values: pd.Series,
    asked: list[int] | None,
    own_lags: int,
    last: pd.Period,
    lag: int,
) -> tuple[pd.Period, int]:
    """Gives the first origin, and the rows that its fit can count on."""
    year, noun = PER_YEAR[table.frequency], words.PERIODS[table.frequency]

    def lost(horizon: int) -> int:  # to the lags, the change itself and the outcome's lead
        return own_lags + 2 * (horizon + lag)

    def needed(horizon: int) -> int:
        return lost(horizon) + FEWEST_ROWS + horizon + lag + 2

    wanted = sorted(set(asked or HORIZONS[table.frequency]))
    horizons = [each for each in wanted if needed(each) <= len(values)]
    if not horizons or (asked and horizons != wanted):
        longest = wanted[len(horizons)]
        raise InputError(
            f"'{values.name}' has {words.count(len(values), noun)} of data, and a backtest at "
            f"horizon {longest} needs {needed(longest)}. Add earlier data"
            f"{', or choose shorter --horizons' * bool(horizons)}."
        )
    spare = len(values) - lost(horizons[-1]) - FEWEST_ROWS
    tested = min(spare, max(round(0.4 * len(values)), horizons[-1] + lag + 2))
    tested = min(tested, max(BACKTEST_YEARS[table.frequency] * year, 2 * horizons[-1]))
    first = values.index[-1 - tested] + lag
    window = {"first_origin": str(first), "refit": -(-tested // REFITS), "live_from": str(last - 1)}
    study.set("horizons", horizons, f"{noun}s ahead")
    study.set("windows", comment="the backtest refits seldom, to be quick; then at each origin")
    study.set("  expanding", window)
    study.chosen += [
        f"Horizons: {words.listed(map(str, horizons))} {noun}s after {last}"
        f"{'; the data are too short for more' * (horizons != wanted)}.",
        f"Backtest: from {first}, each forecast using only what was known then.",
    ]
    return first, len(values) - tested - lost(horizons[-1])


def _models(
    study: Draft, table: Table, indicators: int, rows: int, own_lags: int, seasonal: bool
) -> None:
    year, short = PER_YEAR[table.frequency], rows < SHORT
    study.set("features")
    if len(table.targets) == 1:
        study.set("  exclude", table.targets, "the target enters by its own lags")
    study.set("  lags", 1 if short else 2, "of each indicator")
    study.set("  moving_averages", [max(year, 3)])
    study.set("  own_lags", own_lags, "a whole year, to learn the seasons" if seasonal else "")
    study.set("  clip", 5, "standard deviations")
    # Rules of thumb know no seasons, and the larger models need rows.
    models = {
        "rw": not seasonal,
        "trailing_mean": not seasonal,
        "ar": True,
        "faar": indicators >= 10 and not short,
        "ridge": True,
        "random_forest": True,
        "lightgbm": rows >= LONG,
    }
    names = [name for name, suits in models.items() if suits]
    study.set("models")
    for name in names:
        study.set(f"  {name}")
    study.set("benchmark", "ar")
    study.set("combination", {"rule": "ewa", "rules": ["uniform"]}, "`rule` gives the headline")
    study.chosen.append(f"Models: {words.listed(names)}, combined by their past accuracy.")
