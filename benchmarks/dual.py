"""The whole `dual` study against a serial script that only fits the same models."""

import tempfile
import time
from argparse import Namespace
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from lightgbm import LGBMRegressor
from sklearn.kernel_ridge import KernelRidge
from sklearn.linear_model import LinearRegression, Ridge
from sklearn.metrics import euclidean_distances
from sklearn.model_selection import GridSearchCV
from sklearn.tree import DecisionTreeRegressor

from benchmarks.baselines import network_ensemble
from benchmarks.common import versus, watch
from macrolens.models.backtest.fitting import Design
from macrolens.models.backtest.jobs import FitJob
from macrolens.models.forecasters.registry import MODELS
from macrolens.tasks.forecast.panel_data import PanelData
from macrolens.tasks.pipeline.fit_cache import JobCache
from macrolens.tasks.studies import scaffold
from macrolens.tasks.studies.choice import choose


def measure(options: Namespace) -> Iterator[str]:
    if not options.fred_qd:
        yield "skipped: pass --fred-qd with the vintage 2024-09"
        return
    with tempfile.TemporaryDirectory() as folder:
        workspace = scaffold.create(folder)
        watch("macrolens", "import", options.fred_qd.resolve(), cwd=workspace.root)
        used = watch("macrolens", "run", "dual", "--jobs", 2, cwd=workspace.root)
        [choice], _ = choose(workspace, ["dual"])
        jobs, cache = PanelData(workspace, choice).plan.jobs, JobCache(workspace.state / "fits")
        fits = sum(cache.read(cache.key(job), "seconds") for job in jobs) / 2
        yield f"the study: {used.seconds:.0f} s, {used.total_mb:.0f} MB"
        yield f"overhead over the fits' {fits:.0f} s a core: {used.seconds / fits - 1:.0%}; aim 12%"
        serial, ratios = Counter[str](), defaultdict(list)
        for job in jobs:
            if (model := job.label.split()[1]) in SCRIPT:
                X, y, new, actual = _arrays(job)
                start = time.perf_counter()
                theirs = SCRIPT[model](X, y, new)
                serial[model] += time.perf_counter() - start
                ours = cache.read(cache.key(job), "fits")[0].forecast.fitted
                ratios[model].append(
                    np.sqrt(np.nanmean((ours - actual) ** 2) / np.nanmean((theirs - actual) ** 2))
                )
        yield "the script: " + ", ".join(f"{name} {each:.0f} s" for name, each in serial.items())
        # Forests and networks draw other random numbers there, so they can only come close.
        gap = max(np.median(np.abs(np.log(each))) for each in ratios.values())
        assert gap < 0.05, ratios
        yield versus(
            f"against the script (RMSEs within {gap:.1%})",
            used.seconds,
            serial.total(),
            2,
        )


def _arrays(job: FitJob) -> list[np.ndarray]:
    """The job's prepared features and outcomes, which the script is spared from building."""
    [[refit]], [step] = job.blocks, job.steps
    plain = replace(job.specification, forecaster=MODELS["ar"].qualified, settings={"order": 1})
    [fit] = Design(plain, job.inputs).fit(refit, job.steps, {})
    outcomes = np.append(job.inputs.outcomes, np.full(step, np.nan))
    new = fit.new_rows(refit.origins).to_numpy()
    return [
        fit.X_train.to_numpy(),
        outcomes[fit.rows + step],
        new,
        outcomes[np.add(refit.origins, step)],
    ]


def _searched(model: object, alphas: np.ndarray) -> GridSearchCV:
    return GridSearchCV(model, {"alpha": alphas}, cv=10, scoring="neg_mean_squared_error")


def _kernel_ridge(X: np.ndarray, y: np.ndarray, new: np.ndarray) -> np.ndarray:
    distances, model = euclidean_distances(X), KernelRidge(kernel="precomputed")
    searches = {
        sigma: _searched(model, np.logspace(-4, 2, 50)).fit(
            np.exp(-sigma * distances), y - y.mean()
        )
        for sigma in np.array([4, 2, 1, 0.5, 0.25]) / np.median(distances)
    }
    sigma = max(searches, key=lambda each: searches[each].best_score_)
    return searches[sigma].predict(np.exp(-sigma * euclidean_distances(new, X))) + y.mean()


def _block_forest(X: np.ndarray, y: np.ndarray, new: np.ndarray) -> np.ndarray:
    """The paper's trees each take 80% of the blocks of 8 rows, which no library forest offers."""
    random, blocks, forecasts = np.random.default_rng(0), np.arange(len(y)) // 8, []
    for seed in range(500):
        rows = np.isin(blocks, random.permutation(blocks[-1] + 1)[: round(0.8 * (blocks[-1] + 1))])
        tree = DecisionTreeRegressor(max_features=1 / 3, min_samples_split=5, random_state=seed)
        forecasts.append(tree.fit(X[rows], y[rows]).predict(new))
    return np.mean(forecasts, axis=0)


def _plain(model: Any) -> Callable[..., np.ndarray]:
    return lambda X, y, new: model.fit(X, y).predict(new)


# The script leaves out `hnn`, which makes it a little quicker.
SCRIPT = {
    "ar": _plain(LinearRegression()),
    "faar": _plain(LinearRegression()),
    "ridge": _plain(_searched(Ridge(), 1720 * np.logspace(-3, 4, 50))),
    "kernel_ridge": _kernel_ridge,
    "random_forest": _block_forest,
    "lightgbm": _plain(
        LGBMRegressor(learning_rate=0.01, num_leaves=14, min_child_samples=2, verbose=-1)
    ),
    "nn": lambda X, y, new: network_ensemble(X, y, new, epochs=100, patience=10),
}
