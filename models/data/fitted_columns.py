"""The columns that a user's model was fitted on, so that a table can be matched to them by name."""

from typing import Any

import pandas as pd

from macrolens.models.errors import InputError


def feature_names(model: Any) -> list[str] | None:
    """None where the model has no names, or picks its own columns by a formula."""
    names = getattr(getattr(model, "best_estimator_", model), "feature_names_in_", None)
    if names is None and type(model).__name__ == "Booster" and hasattr(model, "feature_name"):
        names = model.feature_name()
    # statsmodels' results hold their model, which holds its data.
    if hasattr(inner := getattr(model, "model", None), "exog_names") and not hasattr(
        inner, "formula"
    ):
        names = getattr(getattr(getattr(inner, "data", None), "orig_exog", None), "columns", None)
    # LightGBM makes these up when it is fitted on an array.
    if names is None or all(name == f"Column_{i}" for i, name in enumerate(names)):
        return None
    return list(names)


def in_fitted_order(names: pd.Index, fitted: list[str] | None, table: str) -> pd.Index:
    if names.has_duplicates:
        repeated = names[names.duplicated()][0]
        raise InputError(f"{table} has two columns named {repeated!r}. Rename one.")
    if fitted is None:
        return names
    # LightGBM writes a space in a name as an underscore.
    own = {str(name).replace(" ", "_"): name for name in names} | {str(n): n for n in names}
    if missing := [name for name in fitted if str(name) not in own]:
        raise InputError(f"{table} lacks {missing[:5]}, which the model was fitted on. Add them.")
    return pd.Index([own[str(name)] for name in fitted])
