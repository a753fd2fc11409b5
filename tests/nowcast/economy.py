"""A small made-up economy, in which one cycle drives output, jobs, prices and GDP."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from macrolens.models.data.information import InformationSet
from macrolens.models.forecasters.forests import RandomForest
from macrolens.models.forecasters.least_squares import LeastSquares
from macrolens.models.forecasters.ridge import Ridge
from macrolens.models.nowcast.bridge import Bridge
from macrolens.models.nowcast.bvar import BVAR
from macrolens.models.nowcast.estimator import Quantity
from macrolens.models.nowcast.regression import MonthlyRegression
from macrolens.models.nowcast.trend_gap import TrendGap

TARGETS = {
    "inflation": Quantity("prices", "log_change", annualise=True),
    "growth": Quantity("gdp", "percent_change", annualise=True),
    "unemployment": Quantity("jobless", "change", floor=0.0),
}
CODES = {"prices": 6, "jobless": 2, "output": 5, "oil": 5, "survey": 1, "noise": 5, "gdp": 5}
LAGS = {"prices": 1, "jobless": 2, "output": 3, "oil": 1, "survey": 0, "noise": 1, "gdp": 2}
ESTIMATORS = {
    "bvar": lambda: BVAR(lags=3),
    "bridge": lambda: Bridge(bvar={"lags": 3}),
    "trend_gap": TrendGap,
    "ridge": lambda: MonthlyRegression(Ridge, {"alpha": 30}),
    "faar": lambda: MonthlyRegression(LeastSquares, factors=2),
    "forest": lambda: MonthlyRegression(RandomForest, {"n_estimators": 8, "min_samples_leaf": 15}),
}


@cache
def economy(seed=0, months=300):
    """Everything, from January 2000."""
    rng = np.random.default_rng(seed)
    shocks = rng.standard_normal((8, months))
    cycle, oil = lfilter([0.6], [1, -0.8], shocks[0]), 6 * shocks[1]
    growth = {
        "prices": 0.2 + 0.02 * np.roll(oil, 1) + 0.05 * shocks[2],
        "output": 0.2 + 0.5 * cycle + 0.2 * shocks[3],
        "oil": oil,
        "noise": shocks[4],
        "gdp": 0.2 + 0.25 * cycle + 0.03 * shocks[5],
    }
    frame = 100 * np.exp(pd.DataFrame(growth).cumsum() / 100)
    frame["jobless"] = 12 + (-0.05 * cycle + 0.03 * shocks[6]).cumsum()
    frame["survey"] = cycle + 0.3 * shocks[7]
    frame.index = pd.period_range("2000-01", periods=months, freq="M")
    gdp = frame.pop("gdp").groupby(frame.index.asfreq("Q")).mean()
    return InformationSet(frame.index[-1] + 1, {"M": frame, "Q": gdp.to_frame()}, CODES)


def as_of(month, seed=0, lags=LAGS):
    return economy(seed).cut_back(pd.Period(month, "M"), lags)


def altered(information, change):
    levels = {key: change(frame.copy()) for key, frame in information.levels.items()}
    return replace(information, levels=levels)


def revised(information, seed=1):
    rng = np.random.default_rng(seed)
    return altered(information, lambda frame: frame * rng.normal(1, 0.001, frame.shape))


def quarterly(information):
    monthly = information.levels["M"]
    grouped = monthly.groupby(monthly.index.asfreq("Q"))
    means = grouped.mean().where(grouped.count() == 3).dropna(how="all")
    return replace(information, levels={"Q": means.join(information.levels["Q"])})
