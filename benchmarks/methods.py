"""Each method against its baseline, in CPU time on one thread. Both must give the same answer."""

from argparse import Namespace
from collections.abc import Iterator
from functools import partial

import numpy as np
import torch
from lightgbm import LGBMRegressor
from numpy.testing import assert_allclose
from sklearn import kernel_ridge, linear_model
from sklearn.compose import TransformedTargetRegressor
from sklearn.ensemble import RandomForestRegressor
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.preprocessing import StandardScaler
from threadpoolctl import threadpool_limits

import macrolens
from benchmarks import baselines
from benchmarks.common import problem, race, versus
from macrolens.models.aggregation.rules import RATES
from macrolens.models.forecasters.gbt import GradientBoosting
from macrolens.models.forecasters.kernel_ridge import KernelRidge
from macrolens.models.forecasters.nn import NeuralNetwork
from macrolens.models.forecasters.ridge import Ridge

QD, MD = ("Q", 235, 1720), ("M", 700, 135)
EPOCHS = 15


def measure(options: Namespace) -> Iterator[str]:
    torch.set_num_threads(1)
    with threadpool_limits(1):
        for work in (networks, forest_weights, boosting_weights, tuning, ice_t, ewa):
            yield from work()


def forest_weights() -> Iterator[str]:
    from macroforecast.interpretation.dual import observation_weights as peer

    X, y, new = problem(*QD)
    forest = RandomForestRegressor(500, max_features="sqrt", min_samples_split=5, random_state=0)
    forest.fit(X, y)
    ours, theirs, weights, table = race(
        lambda: macrolens.observation_weights(forest, X, y, new),
        lambda: peer(forest, X, new, method="random_forest"),
        rounds=9,
    )
    assert_allclose(weights, table.attrs["weight_matrix"], atol=1e-12)
    yield versus("forest weights, with their checks", ours, theirs, 8)


def boosting_weights() -> Iterator[str]:
    X, y, new = problem(*MD)
    model = GradientBoosting(n_estimators=300, max_features="sqrt").fit(X, y)

    def dense() -> np.ndarray:
        leaves, asked = (model.model_.apply(each.to_numpy()).astype(int).T for each in (X, new))
        return baselines.dense_boosting_weights(leaves, asked, model.learning_rate)

    ours, theirs, found, expected = race(lambda: model.weights(new), dense)
    assert_allclose(found.values, expected, atol=1e-10)
    yield versus("boosting weights", ours, theirs, 100)


def tuning() -> Iterator[str]:
    X, y, new = problem(*QD)
    folds, sigma = {"cv": "contiguous", "folds": 10}, 0.5 / X.shape[1]
    wide, narrow = list(np.logspace(0, 6, 50)), list(np.logspace(-4, 2, 50))
    centred = TransformedTargetRegressor(
        kernel_ridge.KernelRidge(kernel="rbf", gamma=sigma),
        transformer=StandardScaler(with_std=False),
    )
    for label, own, peer, grid in (
        ("ridge", Ridge(alpha=wide, **folds), linear_model.Ridge(), {"alpha": wide}),
        (
            "kernel ridge",
            KernelRidge(kernel="gaussian", alpha=narrow, sigma=sigma, **folds),
            centred,
            {"regressor__alpha": narrow},
        ),
    ):
        search = GridSearchCV(peer, grid, cv=KFold(10), scoring="neg_mean_squared_error")
        ours, theirs, *_ = race(
            partial(own.fit, X, y), partial(search.fit, X.to_numpy(), y.to_numpy())
        )
        assert_allclose(own.predict(new), search.predict(new.to_numpy()), atol=1e-8)
        yield versus(f"{label} tuning", ours, theirs, 20)


def ice_t() -> Iterator[str]:
    X, y, new = problem(*QD)
    settings = {"learning_rate": 0.01, "num_leaves": 14, "min_child_samples": 2}
    model = LGBMRegressor(**settings, verbose=-1, n_jobs=1).fit(X, y)
    rows, x = X.to_numpy(), new.to_numpy()[0]

    def one_by_one() -> np.ndarray:
        altered, columns = np.tile(x, (len(rows), 1)), []
        for column in range(len(x)):
            altered[:, column] = rows[:, column]
            columns.append(model.booster_.predict(altered, num_threads=1))
            altered[:, column] = x[column]
        return model.booster_.predict(altered[:1], num_threads=1) - np.transpose(columns)

    ours, theirs, found, expected = race(lambda: macrolens.ice_t(model, X, new.iloc[0]), one_by_one)
    assert_allclose(found, expected, atol=1e-12)
    yield versus("ICE-T of LightGBM", ours, theirs, 10)


def networks() -> Iterator[str]:
    """Different random numbers give different members, so the forecasts can only be close."""
    X, y, new = problem(*QD)
    arrays = [each.to_numpy() for each in (X, y, new)]
    baselines.network_ensemble(*arrays, 1, 1, members=1)  # torch's first use of Adam is slow
    ours, theirs, model, expected = race(
        lambda: NeuralNetwork(epochs=EPOCHS, patience=EPOCHS).fit(X, y),
        lambda: baselines.network_ensemble(*arrays, EPOCHS, EPOCHS),
    )
    agreement = np.corrcoef(model.predict(new) + model.details(new)["network_gap"], expected)[0, 1]
    assert agreement > 0.9, agreement
    yield versus(f"nn ensemble, {EPOCHS} epochs (correlation {agreement:.3f})", ours, theirs, 2.5)


def ewa() -> Iterator[str]:
    X, y, _ = problem(*MD)
    outcomes = y.to_numpy()[:160]
    forecasts = outcomes.mean() + outcomes.std() * X.to_numpy()[:160, :22]
    ours, theirs, found, expected = race(
        lambda: macrolens.aggregate(forecasts, outcomes, rule="ewa"),
        lambda: baselines.replayed_ewa(forecasts, outcomes, RATES),
        rounds=15,
    )
    assert_allclose(found.predictions, expected, atol=1e-8)
    yield versus(f"calibrated EWA, {len(RATES)} rates", ours, theirs, 50)
