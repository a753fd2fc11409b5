"""A small invented world, in which credit booms end in crises."""

from importlib.resources import files

import numpy as np
import pandas as pd
import yaml

from macrolens.models.warning import engine
from macrolens.models.warning.experts import Advice
from macrolens.tasks.warning.inputs import prepare
from macrolens.tasks.warning.settings import WarningStudy

PERIODS = pd.period_range("1970Q1", "2009Q4", freq="Q")
CRISES = {
    "FR": [("1979-04", "1980-09"), ("1994-02", "1996-01"), ("2005-07", "2006-06")],
    "DE": [("1982-01", "1983-06"), ("1998-04", "1999-12")],
    "IT": [("1976-10", "1977-12"), ("1989-05", "1999-03")],
    "ES": [("1997-10", "1999-03")],
    "JP": [],
}
LOGIT = {"label": "Logit", "estimator": "logit"}
OWN = {"sample": "country"}
EXPERTS = {
    "credit_gap": {"label": "Gap", "estimator": "signal", "features": ["credit|gap"], "width": 4},
    "signed": LOGIT | {"signed": True, "penalty": 0.1, "aftermath": 5},
    "forest": {"label": "Forest", "estimator": "forest", "trees": 5},
    "probit": LOGIT
    | {"estimator": "probit", "dynamic": True, "select": {"by": "auroc", "count": 2}},
    "fixed": LOGIT | {"effects": "fixed", "select": {"by": "pca", "count": 2}},
    "random": LOGIT | {"effects": "random", "features": ["credit|1y", "conditions"]},
    "bma": LOGIT | OWN | {"estimator": "bma", "select": {"by": "auroc", "count": 2}},
    "tree": LOGIT | OWN | {"estimator": "tree", "depth": 2},
    "net": LOGIT | OWN | {"penalty": 0.1, "l1_ratio": 0.5},
}
SETTINGS = {
    "kind": "warning",
    "title": "Invented crises",
    "dataset": "indicators",
    "countries": ["FR", "DE", "IT", "ES"],
    "other_countries": True,
    "lead": 8,
    "events": {"dataset": "crises", "first": "1970Q1", "last": "2008Q4"},
    "lags": {"credit": 2, "rate": 0},
    "indicators": {
        "credit": {"label": "Credit", "theme": "debt", "sign": 1, "terms": ["1y", "2y", "gap"]},
        "real_rate": {"label": "Real rate", "theme": "money", "formula": "rate - growth(cpi)"},
        "conditions": {"label": "Index", "theme": "money", "terms": ["level"], "hindsight": True},
        "abroad": {"label": "Abroad", "theme": "debt", "formula": "credit", "abroad": True},
    },
    "experts": EXPERTS,
    "benchmark": "credit_gap",
    "refit": 16,
    "rules": ["ewa", "online_ridge"],
    "protocols": {
        "real_time": {"train_from": "1970Q1", "start": "1985Q1", "base_rate": 0.1},
        "paper": {"train_from": "1972Q1", "start": "1989Q1", "look_ahead": True}
        | {"in_crisis": "positive", "pooled": False, "batch": True},
    },
}


def study(**changes):
    return WarningStudy.model_validate(SETTINGS | changes)


def shipped(name, **changes):
    text = (files("macrolens.tasks.studies") / f"{name}.yaml").read_text("utf-8")
    return WarningStudy.model_validate(yaml.safe_load(text) | changes)


def episodes():
    rows = [(country, "systemic", *each) for country, own in CRISES.items() for each in own]
    return pd.DataFrame(rows, columns=["country", "kind", "start", "end"])


def observations(seed=0):
    random, frames = np.random.default_rng(seed), []
    for country, own in CRISES.items():
        boom = np.zeros(len(PERIODS))
        for start, _ in own:
            at = PERIODS.get_loc(pd.Period(start, "Q"))
            boom[at - 12 : at], boom[at : at + 12] = 1.5, -1.5
        noise = random.normal(size=(4, len(PERIODS)))
        series = {
            "credit": 100 + (boom + noise[0]).cumsum(),
            "rate": 5 + noise[1],
            "cpi": np.exp((0.01 + noise[2] / 200).cumsum()),
            "conditions": boom + noise[3],
        }
        wide = pd.DataFrame(series, index=PERIODS.astype(str).rename("period"))
        frames.append(wide.reset_index().melt("period", var_name="series").assign(country=country))
    return pd.concat(frames, ignore_index=True)


def run(settings, data, crises):
    """Each protocol's backtest, without Prefect."""
    inputs = prepare(settings, data, crises)
    advice = {name: {} for name in settings.protocols}
    for (name, expert), job in engine.jobs_of(settings, inputs.panel, inputs.chronology).items():
        advice[name][expert] = Advice(**job.run()["advice"])
    return {
        name: engine.backtest(settings, name, inputs.panel, inputs.chronology, own)
        for name, own in advice.items()
    }


def tables(pairs):
    """Whole tables by name, from the engine's stream of (name, rows)."""
    parts = {}
    for name, rows in pairs:
        parts.setdefault(name, []).append(rows)
    return {name: pd.concat(rows, ignore_index=True) for name, rows in parts.items()}
