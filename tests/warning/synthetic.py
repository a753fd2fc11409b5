"""A small invented world, in which credit booms end in crises."""

from importlib.resources import files

import numpy as np
import pandas as pd
import yaml

from macrolens.models.warning import engine
from macrolens.models.warning.experts import Advice
from macrolens.tasks.warning.events import OtherRecord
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

# The same world with a long history, a record for the other countries, and calibration.
OLD = {"sample": "history", "features": ["credit|2y", "credit|gap", "abroad|1y"]}
MEMBERS = ["signed", "old_logit"]
CALIBRATED = SETTINGS["protocols"]["real_time"] | {"calibrate": True, "members": MEMBERS}
EXTENDED = {
    "events": SETTINGS["events"]
    | {"others": {"dataset": "banking_crises", "first": "1970", "last": "2008"}},
    "history": {"dataset": "jst", "series": "crisis", "duration": 2}
    | {"formulas": {"credit": "loans", "abroad": "loans"}},
    "experts": {name: EXPERTS[name] for name in ("credit_gap", "signed")}
    | {
        "old_logit": LOGIT | OLD | {"signed": True, "aftermath": 5},
        "old_forest": EXPERTS["forest"] | OLD | {"leaf": 3},
    },
    "rules": ["ewa"],
    "protocols": {
        "real_time": CALIBRATED,
        "left_out": CALIBRATED | {"leave_out": True, "experts": MEMBERS},
    },
    "samples": {"all": {"label": "All"}, "others": {"label": "Others", "others": True}},
}
YEARS = np.arange(1900, 2010)
OLD_CRISES = {
    "FR": [1907, 1930, 1979, 1994],
    "DE": [1925, 1960, 1998],
    "AU": [1931, 1989, 1997],
    "CA": [1923, 2003],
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


def other_record(*spans):
    rows = [("JP", "systemic", *each) for each in spans or [("1991", "1992"), ("2002", "2003")]]
    return OtherRecord(pd.DataFrame(rows, columns=["country", "kind", "start", "end"]), ["JP"])


def annual():
    random, frames = np.random.default_rng(2), []
    for country, starts in OLD_CRISES.items():
        boom = sum(6.0 * np.isin(YEARS + ahead, starts) for ahead in (1, 2, 3))
        bust = sum(6.0 * np.isin(YEARS - behind, starts) for behind in (0, 1, 2))
        series = {
            "loans": 60 + (boom - bust + 2 * random.normal(size=len(YEARS))).cumsum(),
            "crisis": np.isin(YEARS, starts).astype(float),
        }
        wide = pd.DataFrame(series, index=pd.Index(YEARS.astype(str), name="period"))
        frames.append(wide.reset_index().melt("period", var_name="series").assign(country=country))
    return pd.concat(frames, ignore_index=True)


def run_extended(**changes):
    given = {"data": observations(), "crises": episodes()}
    given |= {"others": other_record(), "annual": annual()}
    return run(study(**EXTENDED), **given | changes)


def run(settings, data, crises, **more):
    """Each protocol's backtest, without Prefect."""
    inputs = prepare(settings, data, crises, **more)
    panel, chronology, history = inputs.panel, inputs.chronology, inputs.history
    advice = {name: {} for name in settings.protocols}
    for (name, expert), job in engine.jobs_of(settings, panel, chronology, history).items():
        advice[name][expert] = Advice(**job.run()["advice"])
    return {
        name: engine.backtest(settings, name, panel, chronology, own, history)
        for name, own in advice.items()
    }


def tables(pairs):
    """Whole tables by name, from the engine's stream of (name, rows)."""
    parts = {}
    for name, rows in pairs:
        parts.setdefault(name, []).append(rows)
    return {name: pd.concat(rows, ignore_index=True) for name, rows in parts.items()}
