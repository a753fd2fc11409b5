"""An invented economy whose figures are revised, two small studies of it, and their workspace."""

import shutil

import numpy as np
import pandas as pd

from macrolens.flows.runner import run_studies
from macrolens.tasks.record import entries
from macrolens.tasks.runtime.progress import Reporter
from macrolens.tasks.store.intake import take_in
from macrolens.tasks.store.placement import Item
from macrolens.tasks.studies.choice import choose
from tests.support import make_workspace

GROWTH = {
    "title": "Growth",
    "scheduled": True,
    "data": {"dataset": "economy"},
    "targets": {"growth": {"series": "GDP", "annualise": True}},
    "horizons": [1],
    "windows": {"expanding": {"first_origin": "2019Q4", "refit": 8}},
    "features": {"lags": 1, "moving_averages": [], "own_lags": 1},
    "models": {"ar": {"order": 1}, "ridge": None},
    "combination": {"rules": []},
    "explain": {"models": []},
}
ALARM = {
    "kind": "warning",
    "dataset": "economy",
    "countries": ["SE"],
    "lead": 2,
    "events": {
        "name": "recession",
        "first": "2000Q1",
        "last": "2023Q4",
        "listed": {"SE": [{"start": str(y), "end": str(y)} for y in (2004, 2008, 2013, 2020)]},
    },
    "indicators": {"RATE": {"label": "Rate", "theme": "money", "terms": ["level", "1y"]}},
    "experts": {
        "level": {"label": "Level", "estimator": "logit", "features": ["RATE|level"]},
        "both": {"label": "Both", "estimator": "logit", "penalty": 0.1},
    },
    "benchmark": "level",
    "refit": 24,
    "protocols": {"real_time": {"train_from": "2001Q1", "start": "2012Q1", "base_rate": 0.1}},
}


def levels(vintage):
    """To the quarter before the vintage's. The newest GDP figure is 0.3% too high."""
    quarters = pd.period_range("2000Q1", "2030Q4", freq="Q")
    shocks = np.random.RandomState(0).normal(size=(2, len(quarters)))
    columns = {"GDP": 100 * np.exp(np.cumsum(0.005 + 0.004 * shocks[0])), "RATE": 3 + shocks[1]}
    frame = pd.DataFrame(columns, quarters)[: pd.Period(vintage).asfreq("Q") - 1].copy()
    frame.iloc[-1, 0] *= 1.003
    return frame.round(4)


def publish(workspace, vintage):
    path = workspace.root.parent / "economy.csv"
    levels(vintage).to_csv(path, index_label="period")
    outcome = take_in(workspace, Item(path, "economy", vintage))
    assert outcome.status == "stored", outcome.message


def settle(folder, **studies):
    """A workspace with the first vintage, and without the sample."""
    workspace = make_workspace(folder, **studies)
    shutil.rmtree(workspace.data / "sample")
    publish(workspace, "2024-03")
    return workspace


def run(workspace, *names, changes=(), force=False):
    """As `macrolens run`, in this process, which has paid for the imports already."""
    choices, _ = choose(workspace, names, (), changes)
    run_studies(workspace, choices, Reporter(), jobs=1, force=force)


def edit_params(workspace, old, new):
    text = workspace.params_file.read_text()
    assert old in text
    workspace.params_file.write_text(text.replace(old, new))


def live_three_quarters(folder):
    """Runs in March and September. June's vintage is stored, but never run."""
    workspace = settle(folder, growth=GROWTH | {"briefing": ["alarm"]}, alarm=ALARM)
    run(workspace, "growth", "alarm")
    publish(workspace, "2024-06")
    publish(workspace, "2024-09")
    edit_params(workspace, "last: 2023Q4", "last: 2024Q3")
    run(workspace, "growth", "alarm")
    return workspace


def tables(workspace, study="growth"):
    found = entries.hashes(workspace.results / study)
    return {name: value for name, value in found.items() if name.endswith(".parquet")}


def evidence(workspace):
    """The hash of every file that an audit must leave alone."""
    found = entries.hashes(workspace.root)
    return {name: value for name, value in found.items() if not name.startswith((".", "mlflow"))}
