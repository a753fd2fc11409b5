"""From a study's settings to the estimator that each of its models stands for."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from macrolens.models.backtest.plan import specification_of
from macrolens.models.backtest.settings import ForecastStudy, Window
from macrolens.models.nowcast.estimator import Quantity
from macrolens.models.outlook.jobs import EstimatorSpecification

MONTHLY = "macrolens.models.nowcast.regression.MonthlyRegression"
QUARTERLY = "macrolens.models.outlook.quarterly.QuarterlyRegression"


def quantity_of(study: ForecastStudy, target: str) -> Quantity:
    own = study.targets[target]
    assert own.transform != "level"  # the settings refuse it
    return Quantity(own.series, own.transform, own.annualise, own.floor)


def reads_only_its_target(study: ForecastStudy, model: str) -> bool:
    features = study.features_of(model)
    reads = features.lags or features.moving_averages or features.factors
    return not study.registered(model).joint and not reads


def reads_complete_quarters(study: ForecastStudy, model: str, targets: Iterable[str]) -> bool:
    registered = study.registered(model)
    specifications = (specification_of(study, target, model, 1) for target in targets)
    return not registered.joint and (
        reads_only_its_target(study, model)
        or not registered.monthly
        or any(one.recursive or one.gap_to_mean for one in specifications)
    )


def specify(
    study: ForecastStudy, model: str, window: Window, targets: Mapping[str, Quantity], horizon: int
) -> EstimatorSpecification:
    named = study.data.seasonal
    seasonal = None if named is True else tuple(named or ())
    return replace(_estimator(study, model, window, targets, horizon), seasonal=seasonal)


def _estimator(
    study: ForecastStudy, model: str, window: Window, targets: Mapping[str, Quantity], horizon: int
) -> EstimatorSpecification:
    registered, own = study.registered(model), study.models[model]
    settings, span = study.settings_of(model), _span(window)
    if registered.joint:
        if registered.path.endswith("Bridge"):  # its BVAR sets the window
            settings["bvar"] = _within(settings.get("bvar", {}), span)
        else:
            settings = _within(settings, span)
        return EstimatorSpecification(registered.qualified, settings, targets, horizon)
    each = {name: specification_of(study, name, model, 1) for name in targets}
    first = next(iter(each.values()))
    modules = tuple(first.modules)
    if reads_complete_quarters(study, model, targets):
        settings = {"specifications": each, "carry": study.data.carry} | span
        return EstimatorSpecification(QUARTERLY, settings, targets, horizon, modules=modules)
    features = first.features
    adapter: dict[str, Any] = {
        "series": features.series,
        "exclude": features.exclude,
        "factors": features.factors,
    }
    adapter |= {"random_state": study.seed} | own.monthly.model_dump() | {"settings": settings}
    return EstimatorSpecification(
        MONTHLY, _within(adapter, span), targets, horizon, registered.qualified, modules
    )


def _span(window: Window) -> dict[str, Any]:
    start = {"start": window.train_from} if window.train_from else {}
    return start | ({"years": window.length / 4} if window.length else {})


def _within(settings: dict[str, Any], span: dict[str, Any]) -> dict[str, Any]:
    """A model may learn from less than its window holds, but not from more."""
    merged = span | settings
    if "years" in span:
        merged["years"] = min(span["years"], settings.get("years") or span["years"])
    if "start" in span:
        starts = [span["start"], settings.get("start") or span["start"]]
        merged["start"] = max(starts, key=lambda each: pd.Period(str(each)).start_time)
    return merged
