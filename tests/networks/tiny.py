"""Small data and small networks."""

import numpy as np
import pandas as pd

from macrolens.models.forecasters.hnn import HemisphereNetwork
from macrolens.models.forecasters.nn import NeuralNetwork
from macrolens.models.forecasters.sequence import DPCNN, LSTM

GROUPS = {"JOBS": "Labour market", "CPI": "Prices", "OILPRICEx": "Prices", "M2": "Money"}
QUICK = {"members": 3, "epochs": 3, "learning_rate": 0.01}
SEQUENCE = {"shared_layers": (5,), "task_layers": (4,), "dense_layers": (6,), "validation": 10}
NAMES = ["nn", "hnn", "lstm", "dpcnn"]


def data(rows=60, seed=0):
    """The outcome has a mean far from 0, and follows JOBS."""
    rng = np.random.default_rng(seed)
    columns = [f"{series}|L{lag}" for series in (*GROUPS, "(target)") for lag in range(3)]
    index = pd.period_range("1990Q1", periods=rows, freq="Q")
    X = pd.DataFrame(rng.normal(size=(rows, len(columns))), index=index, columns=columns)
    X["(time)|L0"] = np.linspace(-1.7, 1.7, rows)
    return X, 50 + 3 * X["JOBS|L0"] + 0.3 * rng.normal(size=rows)


def build(name, **settings):
    if name in ("lstm", "dpcnn"):
        return {"lstm": LSTM, "dpcnn": DPCNN}[name](**QUICK | SEQUENCE | settings)
    if name == "hnn":
        own = {"layers": (8,), "time_layers": (4,), "groups": GROUPS}
        return HemisphereNetwork(**QUICK | own | settings)
    return NeuralNetwork(**QUICK | {"layers": (16, 16)} | settings)


def fitted(name, X, y, **settings):
    model = build(name, **settings)
    if isinstance(model, LSTM):
        return model.fit(X, y.to_frame(), X[["CPI|L1"]]).step(0)
    return model.fit(X, y)
