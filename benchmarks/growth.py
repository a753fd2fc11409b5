"""What ten times the series, the periods and the fits cost."""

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
from macrolens.models.data.panels import Panels, Vintage
from macrolens.tasks.readers import read_file
from macrolens.tasks.studies import scaffold

SHAPES = {"as FRED-QD": (260, 245), "series": (260, 2450), "periods": (2600, 245)}
MODELS = dict.fromkeys(("ar", "ridge", "kernel_ridge", "random_forest", "lightgbm"))
MODELS["nn"] = {"members": 2, "epochs": 10}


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


def _fits() -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder:
        root = scaffold.create(folder).root
        for refit in (None, 10, 1):  # the first run only sets the workspace up
            window = f"{{first_origin: 1995Q4, refit: {refit or 200}}}"
            changes = "--set", f"windows={{expanding: {window}}}", "--set", "horizons=[1]"
            used = watch("macrolens", "run", "outlook", "--models", "ridge", *changes, cwd=root)
            if refit:
                fits = 3 * 2 * len(range(0, 123, refit))
                yield f"{fits} fits: {used.seconds:.0f} s; parent's peak {used.parent_mb:.0f} MB"
