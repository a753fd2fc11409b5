"""The explanations that need the fitted model itself, and so are made beside the fit."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from hashlib import sha256
from typing import Any

import numpy as np
import pandas as pd

from macrolens.models.backtest.fitting import Fit
from macrolens.models.data.columns import OWN, lag_name, series_of
from macrolens.models.explain.bands import bootstrap_weights
from macrolens.models.explain.batches import Predict
from macrolens.models.explain.effects import effects, zeroed_predictions
from macrolens.models.explain.splits import splits_of

BLOCK = 8  # periods in a bootstrap block


@dataclass(frozen=True)
class Request:
    effects: tuple[int, ...] = ()  # origins
    by: tuple[str, ...] = ()
    bands: tuple[int, ...] = ()  # origins
    bootstrap: int = 0  # draws, for a model that is no ensemble
    importance: bool = False


def read(fits: Sequence[Fit], origins: Sequence[int], request: Request) -> list[dict[str, Any]]:
    """The readings of each step of one refit."""
    banded = [each for each in request.bands if each in origins]
    moved = [(each, by) for each in request.effects if each in origins for by in request.by]
    units = ("series", "group") if request.importance else ()
    return [
        {
            "effects": {f"{origin} {by}": _effects(fit, origin, by) for origin, by in moved},
            "draws": {str(each): _draws(fit, each, request.bootstrap) for each in banded},
            "by_period": {str(each): _by_period(fit, each) for each in banded},
            "zeroed": {by: _zeroed(fit, predict, origins, by) for by in units},
        }
        for fit, predict in zip(fits, _sharing(fits), strict=True)
    ]


def _sharing(fits: Sequence[Fit]) -> list[Predict]:
    """Each step's `predict`. A network's steps share work if given the same rows in turn."""
    if len({id(fit.model) for fit in fits}) == 1:
        return [fit.model.predict for fit in fits]
    answers: dict[bytes, list[np.ndarray]] = {}

    def predict(position: int, X: np.ndarray) -> np.ndarray:
        if (key := sha256(np.ascontiguousarray(X).data).digest()) not in answers:
            answers[key] = [fit.model.predict(X) for fit in fits]
        return answers[key][position]

    return [partial(predict, position) for position in range(len(fits))]


def moved_together(fit: Fit, by: str) -> dict[str, list[int]]:
    """The prepared columns of each feature, series or group."""
    groups, columns = fit.design.inputs.groups, defaultdict(list)
    for position, column in enumerate(fit.X_train.columns):
        series = series_of(column)
        group = groups.get(series) or ("Own past" if series == OWN else "Other")
        columns[{"feature": column, "series": series, "group": group}[by]].append(position)
    return columns


def _effects(fit: Fit, origin: int, by: str) -> dict[str, pd.DataFrame]:
    """ICE-T, with the values behind it: training rows × names, and one row for the origin."""
    columns, x = moved_together(fit, by), fit.new_rows([origin])
    rows, X = fit.rows[fit.known], fit.X_train[fit.known]
    table = effects(
        fit.model.predict, X.to_numpy(), x.to_numpy()[0], [*columns.values()], splits_of(fit.model)
    )
    shown = [name if by == "feature" else lag_name(name, 0) for name in columns]
    # In the series' own units, but for factors, which exist only once prepared.
    raw = pd.concat([fit.design.X.iloc[rows], fit.raw_rows([origin])])
    prepared = pd.concat([X, x])
    known = pd.concat([raw, prepared.drop(columns=raw.columns, errors="ignore")], axis=1)
    values = known.reindex(columns=shown).to_numpy()
    return {
        "effect": pd.DataFrame(table, rows, list(columns)),
        "value": pd.DataFrame(values[:-1], rows, list(columns)),
        "current": pd.DataFrame(values[-1:], columns=list(columns)),
    }


def _draws(fit: Fit, origin: int, bootstrap: int) -> np.ndarray | None:
    """Draws × periods: the weights of each member, or of refits on block resamples."""
    x = fit.new_rows([origin])
    if (members := fit.model.member_weights(x)) is not None:
        return fit.on_periods(members[:, 0], [origin])
    if not bootstrap or fit.model.weights(x) is None:
        return None
    design = fit.design
    y = pd.Series(design.inputs.outcomes[fit.rows + fit.lead] - design.trend[fit.rows])

    def refit(rows: np.ndarray) -> np.ndarray:
        model = design.forecaster(fit.lead, fit.model.tuned())
        X = fit.X_train.iloc[rows].reset_index(drop=True)
        return model.fit(X, y.iloc[rows].reset_index(drop=True)).weights(x).values[0]

    draws = bootstrap_weights(refit, len(y), draws=bootstrap, block=BLOCK, seed=design.recipe.seed)
    return fit.on_periods(draws, [origin])


def _by_period(fit: Fit, origin: int) -> pd.DataFrame:
    """What a model can say of each training period besides its weight."""
    table = pd.DataFrame(index=fit.rows + fit.lead)
    if alignment := getattr(fit.model, "alignment", None):
        table["scale"], table["alignment"] = (each[0] for each in alignment(fit.new_rows([origin])))
    if components := getattr(fit.model, "in_sample_components", None):
        for name, values in components().items():
            table[f"component:{name.removeprefix('component:')}"] = values.to_numpy()
    return table


def _zeroed(fit: Fit, predict: Predict, origins: Sequence[int], by: str) -> pd.DataFrame:
    """Origins × names: how the forecast moves when those standardised columns are set to 0."""
    columns, X = moved_together(fit, by), fit.new_rows(origins).to_numpy()
    zeroed = zeroed_predictions(predict, X, [*columns.values()], fit.model.used_columns())
    return pd.DataFrame(zeroed - predict(X)[:, None], list(origins), list(columns))
