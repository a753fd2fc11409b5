"""The explanations that need the fitted model itself, and so are made beside the fit."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from macrolens.models.columns import OWN, lag_name, series_of
from macrolens.models.engine.fitting import Fit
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


def read(fit: Fit, origins: Sequence[int], request: Request) -> dict[str, Any]:
    banded = [each for each in request.bands if each in origins]
    return {
        "effects": {
            f"{origin} {by}": _effects(fit, origin, by)
            for origin in request.effects
            if origin in origins
            for by in request.by
        },
        "draws": {str(each): _draws(fit, each, request.bootstrap) for each in banded},
        "by_period": {str(each): _by_period(fit, each) for each in banded},
        "zeroed": {
            by: _zeroed(fit, origins, by) for by in ("series", "group") if request.importance
        },
    }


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
    from macrolens.models.explain.bands import bootstrap_weights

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


def _zeroed(fit: Fit, origins: Sequence[int], by: str) -> pd.DataFrame:
    """Origins × names: how the forecast moves when those standardised columns are set to 0."""
    columns, X = moved_together(fit, by), fit.new_rows(origins).to_numpy()
    zeroed = zeroed_predictions(fit.model.predict, X, [*columns.values()], fit.model.used_columns())
    return pd.DataFrame(zeroed - fit.model.predict(X)[:, None], list(origins), list(columns))
