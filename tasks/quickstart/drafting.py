"""A study that suits a user's table, drafted from the table itself."""

import json
import re
import unicodedata
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import f_oneway

from macrolens.models.data import timing
from macrolens.models.data.codes import choose_code
from macrolens.models.data.frequency import FREQUENCY_NAMES
from macrolens.models.errors import InputError, unknown
from macrolens.models.settings import PER_YEAR
from macrolens.tasks.quickstart.table import Table
from macrolens.tasks.readers.grid import some
from macrolens.tasks.report.page import words

TRANSFORMS = ("log_change", "percent_change", "change", "level")
HORIZONS = {"M": [1, 2, 3, 6, 12], "Q": [1, 2, 3, 4], "Y": [1, 2]}
BACKTEST_YEARS = {"M": 8, "Q": 12, "Y": 20}
FEWEST_ROWS = 16  # to train on, in the first fit
SHORT, LONG = 40, 100  # such rows: below the first, fewer lags; from the second, boosting too
REFITS = 4  # in the backtest
# In no country's data would these be out of place. They are shown where the data cover them.
EPISODES = [
    ("Oil shocks", "1973-10", "1981-12"),
    ("Global financial crisis", "2008-07", "2009-12"),
    ("Pandemic", "2020-01", "2021-06"),
    ("Energy price shock", "2021-07", "2023-06"),
]


@dataclass
class Draft:
    """A study as YAML, and what was chosen, in sentences."""

    lines: list[str] = field(default_factory=list)
    chosen: list[str] = field(default_factory=list)

    def set(self, key: str, value: Any = ..., comment: str = "") -> None:
        """Without a value, `key` opens a group. Its leading spaces are its depth."""
        text = f"{key}:" if value is ... or value is None else f"{key}: {_inline(value)}"
        self.lines.append(f"{text}  # {comment}" if comment else text)


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_inline(k)}: {_inline(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(_inline, value))}]"
    # Text is quoted unless every YAML reader takes it for text.
    plain = r"(?!(?i:true|false|null|yes|no|on|off)$)([A-Za-z]\w*|\d{4}(Q\d|-\d\d)(-\d{4}[Q-]\d+)?)"
    if isinstance(value, str) and re.fullmatch(plain, value):
        return value
    return json.dumps(value, ensure_ascii=False)


def name_of(column: str) -> str:
    """A name for a study or a target: letters, digits and underscores."""
    letters = unicodedata.normalize("NFKD", column).encode("ascii", "ignore").decode()
    name = re.sub(r"[^a-z0-9]+", "_", letters.lower()).strip("_")[:40]
    return name if name[:1].isalpha() else f"series_{name}".strip("_")


def label_of(column: str) -> str:
    text = column.replace("_", " ")
    return words.capital(re.sub(r"\b(gdp|gni|cpif?|hicp|pce|ppi)\b", lambda m: m[0].upper(), text))


def is_seasonal(values: pd.Series, per_year: int) -> bool:
    """Whether the changes differ by season, clearly and by enough to matter."""
    changes = (np.log(values) if values.min() > 0 else values).diff().dropna()
    seasons = changes.groupby(changes.index.asi8 % per_year)
    if per_year == 1 or len(changes) < 3 * per_year or changes.std() < 1e-12:
        return False
    share = seasons.transform("mean").var() / changes.var()
    return share > 0.99 or (share > 0.2 and f_oneway(*(v for _, v in seasons)).pvalue < 0.001)


def draft(table: Table, horizons: list[int] | None = None, transform: str | None = None) -> Draft:
    if transform not in (None, *TRANSFORMS):
        raise unknown("transform", transform, TRANSFORMS)
    values = table.panel.get(table.series, pd.Series()).dropna()
    if values.nunique() < 2:
        raise InputError(f"'{table.series}' never changes, so there is nothing to forecast.")
    per_year, study = PER_YEAR[table.frequency], Draft()
    seasonal = is_seasonal(table.panel[table.series], per_year)
    study.set("title", f"{label_of(table.series)} outlook")
    study.set("scheduled", True, "`macrolens run` includes it")
    last, lag = _data(study, table, values.index[-1])
    _target(study, table, values, transform, seasonal)
    own_lags = per_year if seasonal else {"M": 6, "Q": 4, "Y": 2}[table.frequency]
    if len(values) < SHORT and not seasonal:
        own_lags = 2
    first, rows = _backtest(study, table, values, horizons, own_lags, last, lag)
    _models(study, table, rows, own_lags, seasonal)
    _history(study, values.index[0], first, last)
    return study


def _data(study: Draft, table: Table, target_ends: pd.Period) -> tuple[pd.Period, int]:
    """Gives the last origin, and the target's publication lag."""
    panel, year = table.panel, PER_YEAR[table.frequency]
    last = max(panel.index[timing.last_complete(panel, [table.series], None)], target_ends)
    study.set("data")
    study.set("  dataset", table.dataset, "its newest vintage")
    study.set("  frequency", table.frequency)
    if table.country:
        study.set("  country", table.country)
    if (last - target_ends).n > year:
        last = target_ends
        study.set("  end", str(last), "where the target ends; remove it when that has caught up")
    ends = {name: (last - panel[name].last_valid_index()).n for name in panel}
    if lags := {name: lag for name, lag in ends.items() if 0 < lag <= year}:
        study.set("  lags", lags, "periods by which these are published late")
    others = words.count(panel.shape[1] - 1, "other column")
    study.chosen.append(
        f"Data: {FREQUENCY_NAMES[table.frequency]}, {panel.index[0]} to {last}, with {others} as "
        "indicators."
    )
    if lags:
        study.chosen.append(f"Taken to be published late, as they end early: {some(lags, 8)}.")
    return last, lags.get(table.series, 0)


def _target(
    study: Draft, table: Table, values: pd.Series, transform: str | None, seasonal: bool
) -> None:
    positive, code = values.min() > 0, choose_code(values.to_numpy())
    if transform in ("log_change", "percent_change") and not positive:
        raise InputError(
            f"'{table.series}' is {values.min():g} in {values.idxmin()}, so it has no growth rate. "
            "Use --transform change or level."
        )
    settings: dict[str, Any]
    if transform is None and code == 5 and not seasonal:
        transform, why = "log_change", ", since it grows"
    else:
        why = ", as asked"
    if transform is None and code != 1:
        step = "percent_change" if code == 5 else "change"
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
    label = label_of(table.series)
    label += "" if "report" in settings else kind.get(settings["transform"], "")
    study.set("targets")
    study.set(f"  {_inline(name_of(table.series))}", comment=said)
    for key, value in ({"label": label, "series": table.series} | settings).items():
        study.set(f"    {key}", value)
    study.chosen.append(f"Target: {table.series}, as {said}.")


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
            f"'{table.series}' has {words.count(len(values), noun)} of data, and a backtest at "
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


def _models(study: Draft, table: Table, rows: int, own_lags: int, seasonal: bool) -> None:
    year, short, indicators = PER_YEAR[table.frequency], rows < SHORT, table.panel.shape[1] - 1
    study.set("features")
    study.set("  exclude", [table.series], "the target enters by its own lags")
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


def _history(study: Draft, start: pd.Period, first: pd.Period, last: pd.Period) -> None:
    if first.year <= 2017 and last.year >= 2023:
        ends = first, *(pd.Period(each, "M") for each in ("2019-12", "2022-01", "2099-12"))
        a, b, c, d = (each.asfreq(first.freq) for each in ends)
        study.set("spans", [f"{a}-{b}", f"{c}-{d}"], "also scored: either side of the pandemic")
    months = str(start.asfreq("M", "start")), str(last.asfreq("M", "end"))
    covered = [each for each in EPISODES if months[0] <= each[2] and each[1] <= months[1]]
    study.set("episodes", ... if covered else [], "weights are summed over these; add your own")
    study.lines += [
        f"  - {_inline(dict(zip(('name', 'start', 'end'), each, strict=True)))}" for each in covered
    ]
    study.set("recessions", [], "shaded in charts, as in [{start: 2008-01, end: 2009-06}]")
