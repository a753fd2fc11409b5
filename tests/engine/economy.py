"""A made-up economy, and the engine run on it in this process."""

from collections import defaultdict

import numpy as np
import pandas as pd

from macrolens.models.backtest import stages
from macrolens.models.backtest.plan import Plan
from macrolens.models.backtest.score_tables import Scores
from macrolens.models.backtest.settings import ForecastStudy
from macrolens.models.data.panels import Panels, Vintage

KEYS = ["target", "model", "horizon", "window", "origin"]
EPISODES = [("The nineties", "1990-01", "1999-12")]
BASE = {
    "data": {"dataset": "economy"},
    "targets": {"inflation": {"series": "prices"}},
    "horizons": [1, 3],
    "windows": {"expanding": {"first_origin": "2000Q1", "refit": 8}},
    "features": {"lags": 2, "moving_averages": [3], "own_lags": 3},
    "models": {"ar": None, "ridge": None},
}


def economy(seed=0, periods=110, frequency="Q", start="1980"):
    random = np.random.default_rng(seed)
    shocks = random.normal(size=(periods, 5))
    cycle = pd.Series(shocks[:, 0]).ewm(alpha=0.3).mean().to_numpy()
    columns = {
        "prices": 100 * np.exp(np.cumsum(0.8 + np.roll(cycle, 1) + 0.3 * shocks[:, 1]) / 100),
        "output": 900 * np.exp(np.cumsum(0.6 + 2 * cycle) / 100),
        "jobless": 6 - 2 * cycle + 0.1 * shocks[:, 2],
        "oil": 50 * np.exp(np.cumsum(shocks[:, 3]) / 20),
        "rate": 12 + np.cumsum(shocks[:, 4]) / 4,
    }
    return pd.DataFrame(columns, pd.period_range(start, periods=periods, freq=frequency))


def scrambled(levels, origin, lags=None, lag=0):
    """Everything published after `origin`, replaced by noise with another level and spread."""
    altered, random = levels.copy(), np.random.default_rng(99)
    for name in levels:
        later = levels.index > pd.Period(origin) - (lags or {}).get(name, lag)
        altered.loc[later, name] *= random.uniform(0.6, 1.4, later.sum())
    return altered


def plan_of(levels, **settings):
    vintages = levels if isinstance(levels, list) else [Vintage("2030-01", levels)]
    return Plan(Panels(ForecastStudy.model_validate(BASE | settings), vintages))


class Jobs:
    """Runs jobs in this process, each once. `ran` lists those that had to run."""

    def __init__(self):
        self.results, self.ran = {}, []

    def run(self, jobs):
        for job in jobs:
            if not self.has(job):
                self.results[job.identity] = job.run()
                self.ran.append(job)

    def has(self, job):
        return job.identity in self.results

    def read(self, job, section):
        return self.results[job.identity][section]

    def file(self, job, name):
        content = self.read(job, "files").get(name) if self.has(job) else None
        return content and (lambda: content)


class Stored:
    def __init__(self):
        self.parts, self.tables = defaultdict(list), {}

    def add(self, tables):
        for name, table in list(tables):
            if len(table):
                table = table.astype(dict.fromkeys(table.select_dtypes("category"), str))
                self.parts[name].append(table)
        self.tables = {
            name: pd.concat(each, ignore_index=True) for name, each in self.parts.items()
        }

    def rows(self, name, /, **equals):
        table = self.tables.get(name, pd.DataFrame())
        for column, value in equals.items() if len(table) else ():
            table = table[table[column].isin(value if isinstance(value, list) else [value])]
        return table

    def published(self):
        return {name: table for name, table in self.tables.items() if not name.startswith("_")}


def run(levels, outside=None, jobs=None, **settings):
    """The study's tables. `outside` has others' forecasts by name, indexed by position."""
    settings["outside"] = {name: {"file": "unread.csv"} for name in outside or {}}
    plan, jobs, stored = plan_of(levels, **settings), jobs or Jobs(), Stored()

    def add_outside(forecasts):
        for name, reported in (outside or {}).items():
            forecasts.add_outside(name, reported)

    stored.add(stages.train(plan, jobs))
    stored.add(stages.explain(plan, stored, jobs, EPISODES))
    scores = Scores()
    stored.add(stages.aggregate(plan, stored, EPISODES, add_outside, scores))
    stored.add(scores.tables())
    return stored.published()


def assert_exact(forecasts, weights):
    explained = (weights["weight"] * weights["outcome"]).groupby([weights[k] for k in KEYS]).sum()
    rows = forecasts.set_index(KEYS)
    assert explained.index.isin(rows.index).all()
    total = explained.reindex(rows.index, fill_value=0) + rows["unexplained"]
    assert ((total - rows["fitted"]).abs() <= 1e-6 * rows["fitted"].abs().clip(lower=1)).all()
    np.testing.assert_allclose(rows["scale"] * rows["fitted"] + rows["added"], rows["forecast"])


def changed_by(origin, first, second):
    """The tables that differ in anything said at origins up to `origin`. Outturns may differ."""
    names = [name for name, table in first.items() if "origin" in table]
    assert {"forecasts", "weights", "combination"} <= set(names)
    changed = []
    for name in names:
        early = [
            each[name][each[name]["origin"] <= origin].drop(columns="actual", errors="ignore")
            for each in (first, second)
        ]
        try:
            pd.testing.assert_frame_equal(*(e.reset_index(drop=True) for e in early), atol=1e-7)
        except AssertionError:
            changed.append(name)
    return changed
