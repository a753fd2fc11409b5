"""A made-up economy with monthly vintages, and an outlook run on it in this process."""

import numpy as np
import pandas as pd

from macrolens.models.backtest.settings import ForecastStudy
from macrolens.models.data.information import InformationSet
from macrolens.models.outlook import stages
from macrolens.models.outlook.measures import measures_of
from macrolens.models.outlook.plan import OutlookPlan, first_month
from macrolens.models.outlook.releases import MonthlyData, standing_for
from macrolens.tasks.files import write_json
from macrolens.tasks.results.tables import Results
from tests.engine.economy import EPISODES, Jobs, Stored, economy

LAGS = {"prices": 1, "output": 2, "jobless": 1, "oil": 0, "rate": 1, "gdp": 1}
STUDY = {
    "data": {"dataset": "economy", "nowcast": True},
    "targets": {
        "inflation": {"series": "prices", "annualise": True},
        "growth": {"series": "gdp", "transform": "percent_change", "annualise": True},
        "jobless": {"series": "jobless", "transform": "change", "floor": 0},
    },
    "horizons": [1, 2, 3],
    "windows": {"expanding": {"first_origin": "2001Q4", "refit": 8}},
    "models": {
        "ar": None,
        "rw": None,
        "bvar": {"every_month": True, "lags": 3},
        "bridge": {"bvar": {"lags": 3}},
        "ridge": {"alpha": 50},
    },
    "combination": {"rule": "ewa", "rules": [], "members": ["bvar", "bridge", "ridge", "ar"]},
    "explain": {"by": ["series", "group"]},
}


def vintage(as_of, revise=True, lags=LAGS, scramble=False):
    """Each vintage rebases output, and has its own noise in the last few values."""
    as_of = pd.Period(as_of, "M")
    monthly = economy(periods=240, frequency="M", start="1988")
    gdp = monthly["output"].groupby(monthly.index.asfreq("Q")).mean()
    gdp *= np.random.default_rng(1).normal(1, 0.002, len(gdp))
    whole = InformationSet(
        as_of,
        {"M": monthly, "Q": gdp.to_frame("gdp")},
        groups={"oil": "Markets", "rate": "Markets"},
    )
    levels, random = whole.cut_back(as_of, lags).levels, np.random.default_rng(as_of.ordinal)
    for frame in levels.values():
        if revise:
            frame.iloc[-4:] *= random.normal(1, 0.001, frame.iloc[-4:].shape)
        if scramble:
            frame *= random.uniform(0.8, 1.2, frame.shape)
    levels["M"]["output"] *= 1 + revise * as_of.year / 1000
    return InformationSet(as_of, levels, groups=whole.groups)


def vintages(last="2004-08", **options):
    return [vintage(each, **options) for each in pd.period_range("2002-01", last, freq="M")]


def plan_of(stored, **settings):
    study = ForecastStudy.model_validate(STUDY | settings)
    dates, targets = [each.as_of for each in stored], frozenset(["prices", "gdp", "jobless"])
    months = [
        MonthlyData(each, (stored[standing_for(each, [dates])[1]],), study.data.lags, 3, targets)
        for each in pd.period_range(first_month(study), dates[-1])
    ]
    return OutlookPlan(study, months)


def run(stored, jobs=None, **settings):
    plan, jobs, tables = plan_of(stored, **settings), jobs or Jobs(), Stored()
    tables.add(stages.train(plan, jobs))
    tables.add(stages.explain(plan, tables, jobs, EPISODES))
    tables.add(stages.aggregate(plan, tables, EPISODES, lambda forecasts: None))
    return tables.published()


def results(folder, stored, **settings):
    """The run's tables in a folder, with as much of study.json as a report reads."""
    for name, table in run(stored, **settings).items():
        table.to_parquet(folder / f"{name}.parquet", index=False)
    plan, now = plan_of(stored, **settings), stored[-1].as_of
    about = {
        name: {"label": name, "unit": "per cent", "frequency": published.frequency}
        | {"measures": list(measures_of(published.quantity)), "seasonal": plan.seasons[name] > 1}
        for name, published in plan.published.items()
    }
    data = {"dataset": "economy", "vintage": str(now), "fingerprint": "ab"}
    meta = {"name": "demo", "kind": "forecast", "frequency": "Q", "as_of": str(now)}
    meta |= {"targets": about, "data": [data | {"last_period": str(now - 1)}], "series": {}}
    meta |= {"code": {"version": "1", "fingerprint": "cd"}}
    meta |= {"members": list(plan.study.models), "benchmark": "ar", "window": "expanding"}
    write_json(folder / "study.json", meta | {"settings": plan.study.model_dump(mode="json")})
    return Results(folder)
