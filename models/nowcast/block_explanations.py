"""Indicator effects and draws of weights, carried from a target's blocks to its quarters."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import cast

import numpy as np
import pandas as pd

from macrolens.models.data.information import InformationSet
from macrolens.models.explain.bands import bootstrap_weights
from macrolens.models.explain.effects import effects, zeroed_predictions
from macrolens.models.explain.splits import splits_of
from macrolens.models.forecasters.base import Forecaster, Weights
from macrolens.models.nowcast import quarters
from macrolens.models.nowcast.blocks import Block, TargetFit
from macrolens.models.nowcast.effects import columns_by, path_effects
from macrolens.models.nowcast.estimator import PathEffects
from macrolens.models.nowcast.panel import panel_of

_RESAMPLED_QUARTERS = 8  # in a row


def block_effects(fit: TargetFit, information: InformationSet, by: str) -> PathEffects:
    """Against the training rows that stand at the same month of their quarter."""
    panel = panel_of(information)
    ages = panel.now - fit.X.index.asi8
    same = (ages > 0) & (ages % panel.per_quarter == 0)
    X, x = fit.X.to_numpy()[same], fit.row(information)
    columns = columns_by(fit.columns, fit.quantity, information, by)
    by_block = np.zeros((len(X), len(columns), len(fit.blocks)))
    for at, block in enumerate(fit.blocks):
        model = block.forecaster
        by_block[..., at] = effects(model.predict, X, x, [*columns.values()], splits_of(model))
    changes = fit.changes([information])[0]
    altered = changes - by_block @ fit.serving(information).T
    raw = np.vstack([fit.raw[same], fit.raw_row(information)])
    if by != "feature":
        raw = fit.on_the_quarter(raw)
    values = raw[:, [each[0] for each in columns.values()]]
    origins = fit.X.index[same].asfreq("Q") - 1
    return path_effects(information, fit.quantity, changes, altered, values, origins, [*columns])


def zeroed_moves(
    fit: TargetFit, informations: Sequence[InformationSet], by: str
) -> list[pd.DataFrame]:
    """Quarters × names: how each forecast moves when those features are at their centre."""
    columns = columns_by(fit.columns, fit.quantity, informations[-1], by)
    X = np.array([fit.row(information) for information in informations])
    by_block = np.zeros((len(X), len(columns), len(fit.blocks)))
    for at, block in enumerate(fit.blocks):
        model = block.forecaster
        zeroed = zeroed_predictions(model.predict, X, [*columns.values()], model.used_columns())
        by_block[..., at] = zeroed - model.predict(X)[:, None]
    tables = []
    for information, changes, moves in zip(
        informations, fit.changes(informations), by_block, strict=True
    ):
        path = quarters.quarterly_path(information, fit.quantity, changes, None, fit.trained_to)
        altered = changes + moves @ fit.serving(information).T
        moved = quarters.figures_after(information, fit.quantity, altered) - path.forecast.values
        tables.append(pd.DataFrame(moved.T, path.forecast.index, list(columns)))
    return tables


def drawn_weights(
    fit: TargetFit,
    information: InformationSet,
    bootstrap: int,
    unfitted: Callable[[Block], Forecaster],
    seed: int,
) -> np.ndarray | None:
    """Draws × quarters × history, from an ensemble's members or else from refits."""
    x, by_block = fit.row(information)[None], []

    def refit(block: Block, rows: np.ndarray) -> np.ndarray:
        X, y = (each.iloc[rows].reset_index(drop=True) for each in (block.X, block.y))
        return cast(Weights, unfitted(block).fit(X, y).weights(x)).values[0]

    for block in fit.blocks:
        if (members := block.forecaster.member_weights(x)) is not None:
            drawn = members[:, 0]
        elif bootstrap and block.forecaster.weights(x) is not None:
            length = _RESAMPLED_QUARTERS * panel_of(information).per_quarter
            drawn = bootstrap_weights(
                partial(refit, block), len(block.y), draws=bootstrap, block=length, seed=seed
            )
        else:
            return None
        by_block.append(drawn)
    if not by_block:
        return None
    changes = fit.changes([information])[0]
    paths = (fit.path(information, changes, draw) for draw in zip(*by_block, strict=True))
    return np.array([path.weights for path in paths])
