"""The models of a drafted outlook, the series that they pick today, and a first scenario."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from macrolens.models.data.information import InformationSet
from macrolens.models.errors import InputError
from macrolens.models.nowcast.bridge import Bridge
from macrolens.models.nowcast.bvar import BVAR
from macrolens.models.nowcast.estimator import Quantity
from macrolens.models.nowcast.panel import STALE_QUARTERS, in_logs
from macrolens.models.nowcast.seasonal import SeasonallyAdjusted
from macrolens.tasks.quickstart.behaviour import is_named
from macrolens.tasks.quickstart.draft import Draft, inline, label_of
from macrolens.tasks.readers.grid import some
from macrolens.tasks.report.page import words

FOREST_INDICATORS, FOREST_ROWS = 5, 60
FEW_MONTHLY = 10  # with fewer monthly series than this, quarterly indicators get their own model
FULL_ORDER = 20  # quarters in the first fit, beyond the horizon, for an AR(4)
FOREST = {"n_estimators": 60, "min_samples_leaf": 3, "max_features": 0.1, "subsample": 0.6}
_OIL = r"oil[a-z]*|brent|wti|crude"


def add_models(
    study: Draft,
    today: InformationSet,
    targets: Mapping[str, Quantity],
    horizon: int,
    rows: int,
    first: pd.Period,
) -> None:
    """`rows` counts the quarters before the backtest, whose first origin is `first`."""
    own, finest = {each.series for each in targets.values()}, today.levels[today.finest]
    in_bvar = [name for name, each in targets.items() if each.series in finest]
    growing = [name for name, each in targets.items() if each.transform != "change"]
    quarterly = [k for k, it in today.frequencies.items() if it != today.finest and k not in own]
    oil = [name for name in finest if is_named(name, _OIL) and name not in own][:1]
    example = oil or (_leading(today, targets, first) if horizon > 1 else [])
    bvar = {"include": example} if example else {}  # so that no later fit drops it
    per_quarter = 3 if today.finest == "M" else 1
    wide, long = finest.shape[1] > FOREST_INDICATORS, rows * per_quarter >= FOREST_ROWS
    short = rows - horizon < FULL_ORDER

    # Each model with its settings, and the targets in whose combination it is.
    models: dict[str, tuple[dict[str, Any], list[str]]] = {
        "ar": ({"features": {"own_lags": 1}} if short else {"order": 4}, []),
        "bvar": (bvar, in_bvar),
        "bridge": ({"bvar": bvar} if bvar else {}, [k for k in targets if k not in in_bvar]),
        "trend_gap": ({}, list(targets)),
        "ridge": ({"alpha": 1000}, in_bvar),
        "random_forest": (FOREST | {"replace": False, "block": 6}, growing * (wide and long)),
    }
    if quarterly and finest.shape[1] < FEW_MONTHLY and not short:
        features = {"lags": 1, "moving_averages": [4], "own_lags": 2, "clip": 5}
        on_quarters = {"model": "ridge", "gap_to_mean": 8, "features": features}
        models["quarterly_ridge"] = on_quarters, list(targets)
    models = {name: each for name, each in models.items() if each[1] or name == "ar"}
    study.set("models", comment="each fit picks its own series, from its training window")
    for name, (settings, members) in models.items():
        only = name in ("ridge", "random_forest") and len(members) < len(targets)
        study.set(f"  {name}", (settings | ({"targets": members} if only else {})) or None)
    study.set("benchmark", "ar")
    study.set("combination")
    study.set("  rule", "uniform", "the plain mean of a target's members gives the headline")
    study.set("  rules", [])
    study.set("  members")
    for target, quantity in targets.items():
        members = [name for name, (_, each) in models.items() if target in each]
        study.set(f"    {inline(target)}", members)
        study.chosen.append(f"Models of {quantity.series}: the mean of {words.listed(members)}.")
    if growing and not (wide and long):
        few = "the history is too short" if wide else "there are too few series"
        study.chosen.append(f"No random forest is fitted, as {few}.")
    if short:
        study.chosen.append("The benchmark, ar, has one lag and not four, as the history is short.")
    if quarterly and "quarterly_ridge" not in models:
        study.chosen.append(
            f"The models read monthly indicators, and not the quarterly {some(quarterly, 3)}."
        )
    picked = _picks(study, today, targets, horizon, bvar)
    if horizon > 1 and (indicators := [name for name in picked if name not in own]):
        _scenario(study, today, indicators[0], indicators[0] in oil, quarters=min(horizon - 1, 4))


def _leading(today: InformationSet, targets: Mapping[str, Quantity], first: pd.Period) -> list[str]:
    """The current indicator that the backtest's first fit would pick first, with no hindsight."""
    then = today.cut_back((first + 1).asfreq("M", "start"), today.lags)
    try:
        picked = SeasonallyAdjusted(BVAR()).fit(then, targets, 1).describe()["series"]
    except InputError:  # it had too few data
        return []
    own = {quantity.series for quantity in targets.values()}
    return [k for k in picked if k not in own and today.lags[k] <= 3 * STALE_QUARTERS][:1]


def _picks(
    study: Draft,
    today: InformationSet,
    targets: Mapping[str, Quantity],
    horizon: int,
    bvar: dict[str, Any],
) -> list[str]:
    """Gives the BVAR's series, in the fit that the study makes as of this quarter's first month."""
    opening = today.cut_back(today.as_of - today.as_of.ordinal % 3, today.lags)
    chosen = SeasonallyAdjusted(Bridge(bvar=bvar)).fit(opening, targets, horizon).describe()
    study.chosen.append(
        f"Each fit picks series from its own training window. Today the Bayesian VAR has "
        f"{words.listed(chosen['bvar']['series'])}."
    )
    for name, indicators in chosen["indicators"].items():
        if indicators and today.frequencies[targets[name].series] != today.finest:
            study.chosen.append(
                f"The bridge to {targets[name].series} has {words.listed(indicators)}."
            )
    return chosen["bvar"]["series"]


def _scenario(
    study: Draft, today: InformationSet, series: str, is_oil: bool, quarters: int
) -> None:
    """Oil up by half, or else an indicator up by as much as it typically moves in a year."""
    year, levels = (12 if today.finest == "M" else 4), today.series(series)
    logged = in_logs(today, [series])[0] or (is_oil and levels.min() > 0)
    moves = (100 * np.log(levels) if logged else levels).diff(year).abs()
    size = 50 if is_oil and logged else float(f"{moves.mean():.1g}")
    lasting = "a year" if quarters == 4 else words.count(quarters, "quarter")
    label = f"{label_of(series)} higher by {size:g}{'%' * bool(logged)} for {lasting}"
    condition = {"series": series, "percent" if logged else "change": size}
    condition |= {"months": 3 * quarters} if year == 12 else {"quarters": quarters}
    study.set("scenarios", comment="`macrolens scenario` also takes them from a spreadsheet")
    study.set("  example", {"label": label, "conditions": [condition]})
    study.chosen.append(f"Scenario, as an example: {label}.")
