"""What ten times the series, the periods, the vintages and the fits cost."""

import tempfile
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from benchmarks.common import timed, watch
from macrolens.models.backtest.plan import Plan
from macrolens.models.backtest.settings import ForecastStudy
from macrolens.models.data.information import InformationSet
from macrolens.models.data.panels import Panels, Vintage
from macrolens.models.outlook.plan import OutlookPlan
from macrolens.models.outlook.releases import MonthlyData
from macrolens.tasks.readers import read_file
from macrolens.tasks.studies import scaffold

SHAPES = {"as FRED-QD": (260, 245), "series": (260, 2450), "periods": (2600, 245)}
MODELS = dict.fromkeys(("ar", "ridge", "kernel_ridge", "random_forest", "lightgbm"))
MODELS["nn"] = {"members": 2, "epochs": 10}
WHOLE = {"years": None}  # no limit on the training window, so that more periods are really used
OUTLOOK_MODELS = {
    "bvar": WHOLE | {"every_month": True},
    "bridge": {"every_month": True, "bvar": WHOLE},
    "trend_gap": WHOLE | {"every_month": True},
    "ridge": {"alpha": 1000, "monthly": WHOLE},
    "random_forest": {"n_estimators": 20, "max_features": 0.1, "monthly": WHOLE},
}
OUTLOOK_SHAPES = [(300, 120, 6), (300, 1200, 6), (3000, 120, 6), (300, 120, 60)]


def measure(options: Namespace) -> Iterator[str]:
    with threadpool_limits(1), tempfile.TemporaryDirectory() as folder:
        panels = {name: _panel(*shape) for name, shape in SHAPES.items()}
        for name, panel in panels.items():
            panel.to_csv(Path(folder) / f"{name}.csv")
        yield _compare(
            "reading",
            {n: timed(lambda n=n: read_file(Path(folder) / f"{n}.csv"))[0] for n in panels},
        )
        for model in MODELS:
            _fit(panels["as FRED-QD"], model)
            yield _compare(model, {name: _fit(panel, model) for name, panel in panels.items()})
        for model in OUTLOOK_MODELS:
            base, *larger = (_outlook(model, *shape) for shape in OUTLOOK_SHAPES)
            more = zip(("series", "months", "vintages"), larger, strict=True)
            ratios = "; ".join(f"10× {name} {each / base:.1f}×" for name, each in more)
            yield f"outlook, {model}: {base:.2f} s; {ratios}"
    yield from _fits()


def _compare(label: str, seconds: dict[str, float]) -> str:
    base, series, periods = seconds.values()
    return (
        f"{label}: {base:.2f} s; 10× series {series / base:.1f}×; 10× periods {periods / base:.1f}×"
    )


def _panel(periods: int, series: int) -> pd.DataFrame:
    random = np.random.default_rng(0)
    steps = random.normal(size=(periods, 5)) @ random.normal(size=(5, series))
    steps += random.normal(size=steps.shape)
    index = pd.period_range(end="2025-12", periods=periods, freq="M", name="date")
    return pd.DataFrame((100 * np.exp(steps.cumsum(axis=0) / 200)).round(4), index).add_prefix("S")


def _fit(panel: pd.DataFrame, model: str) -> float:
    """From levels to a year of forecasts with their weights."""
    study = ForecastStudy.model_validate(
        {
            "data": {"dataset": "any", "frequency": "M"},
            "targets": {"first": {"series": "S0"}},
            "horizons": [1],
            "windows": {"once": {"kind": "fixed", "first_origin": "2025-01"}},
            "models": {model: MODELS[model]},
            "benchmark": model,
            "explain": {"models": []},
        }
    )

    def work() -> None:
        for job in Plan(Panels(study, [Vintage("2026-01", panel)])).jobs:
            assert not job.run()["failures"]

    return timed(work)[0]


def _outlook(model: str, months: int, series: int, vintages: int) -> float:
    """From levels to each month's forecasts with their weights, eight quarters ahead."""
    panel = _panel(months, series)
    quarterly = panel["S0"].groupby(panel.index.asfreq("Q")).mean().to_frame("GDP")
    as_of = pd.period_range(end=panel.index[-1], periods=vintages)
    study = ForecastStudy.model_validate(
        {
            "data": {"dataset": "any", "nowcast": True},
            "targets": {"monthly": {"series": "S1"}, "quarterly": {"series": "GDP"}},
            "horizons": [8],
            "windows": {"all": {"first_origin": str(as_of[0].asfreq("Q") - 1), "refit": 16}},
            "models": {model: OUTLOOK_MODELS[model]},
            "benchmark": model,
        }
    )
    whole = InformationSet(as_of[-1] + 1, {"M": panel, "Q": quarterly})

    def work() -> None:
        for job in OutlookPlan(study, [MonthlyData(each, (whole,)) for each in as_of]).jobs:
            assert not job.run()["failures"]

    return timed(work)[0]


def _fits() -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder:
        root = scaffold.create(folder).root
        for refit in (None, 10, 1):  # the first run only sets the workspace up
            window = f"{{first_origin: 1995Q4, refit: {refit or 200}}}"
            changes = "--set", f"windows={{expanding: {window}}}", "--set", "horizons=[1]"
            changes += "--set", "data={dataset: sample}"
            used = watch("macrolens", "run", "realtime", "--models", "ridge", *changes, cwd=root)
            if refit:
                fits = 2 * 2 * len(range(0, 123, refit))
                yield f"{fits} fits: {used.seconds:.0f} s; parent's peak {used.parent_mb:.0f} MB"
