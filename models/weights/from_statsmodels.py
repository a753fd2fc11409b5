"""Weights of statsmodels' least squares: OLS, WLS and GLS, fitted on tables or by a formula."""

import copy
from typing import Any

import numpy as np
import pandas as pd

from macrolens.models.errors import InputError
from macrolens.models.weights.case import agree, dense, mismatch, refusal


def least_squares(
    results: Any, X_train: Any, y: np.ndarray, X_new: Any, sample_weight: np.ndarray | None
) -> np.ndarray:
    """New rows × training rows. A row that the fit dropped for a missing value has weight 0."""
    from statsmodels.regression.linear_model import GLS, WLS

    if not hasattr(results, "params") or not hasattr(results, "model"):
        raise refusal(results, "it is not fitted. Pass what its fit method returns.")
    if not isinstance(model := results.model, WLS | GLS):
        raise refusal(model, "of statsmodels' models, only OLS, WLS and GLS have them.")
    train, new = _design(results, X_train, "X_train"), _design(results, X_new, "X_new")
    if hasattr(model, "formula"):
        together = _design(results, pd.concat([X_train, X_new]), "X_new")
        if not np.allclose(together, np.vstack([train, new]), 1e-9, 1e-12, equal_nan=True):
            raise refusal(
                model,
                "its formula reads other rows, as shift() and mean() do. Make such terms columns "
                "of their own, and refit.",
            )
    if not np.isfinite(new).all():
        raise InputError("X_new has missing or infinite values, so the model gives no forecast.")
    used = np.isfinite(train).all(axis=1) & np.isfinite(y)
    if not _same(train[used], model.exog):
        raise mismatch(model, "regressors")
    if not _same(y[used], model.endog):
        raise mismatch(model, "outcomes", "If a formula transforms them, pass them transformed.")
    if sample_weight is not None:
        own = np.broadcast_to(getattr(model, "weights", 1.0), len(model.endog))
        if not _same(sample_weight[used] * own.sum(), own * sample_weight[used].sum()):
            raise mismatch(model, "weights", "They can be left out, as the fit holds them.")
    inverse = np.linalg.pinv(model.wexog, rcond=1e-15)  # as statsmodels does
    weights = np.zeros((len(new), len(y)))
    weights[:, used] = new @ inverse @ model.whiten(np.eye(len(model.endog)))
    fitted = model.exog @ np.asarray(results.params)
    tolerance = 1e-6 * np.maximum(1, np.abs(fitted))
    forecast = new @ np.asarray(results.params)
    if not agree(model.exog @ (inverse @ model.wendog), fitted, tolerance) or not agree(
        weights[:, used] @ y[used], forecast, 1e-6 * np.maximum(1, np.abs(forecast))
    ):
        raise refusal(
            model,
            "its coefficients are not those of plain least squares. Use its fit method without a "
            "penalty, and leave out regressors that nearly repeat others.",
        )
    return weights


def _design(results: Any, X: Any, name: str) -> np.ndarray:
    """The regressors as the model sees them."""
    model = results.model
    if hasattr(model, "formula"):
        if not isinstance(X, pd.DataFrame):
            raise InputError(f"{name} must be a frame with the variables of the model's formula.")
        # With the identity as its coefficients, the model predicts its own regressors.
        twin = copy.copy(results._results)
        twin.params = np.eye(model.exog.shape[1])
        try:
            return dense(twin.predict(X.reset_index(drop=True)))
        except Exception as error:  # patsy's errors have no narrower base
            cause = str(error).strip().splitlines()
            raise InputError(
                f"The formula cannot be applied to {name}: {' '.join(cause)}"
            ) from error
    return _with_constant(model, X.to_frame() if isinstance(X, pd.Series) else X, name)


def _with_constant(model: Any, X: Any, name: str) -> np.ndarray:
    """The columns in the fit's order. The constant is added if it was left out."""
    names, constant = list(model.exog_names), model.data.const_idx if model.k_constant else None
    if isinstance(X, pd.DataFrame) and isinstance(model.data.orig_exog, pd.DataFrame):
        wanted = [each for place, each in enumerate(names) if place != constant or each in X]
        if missing := [each for each in wanted if each not in X]:
            raise InputError(
                f"{name} lacks {missing[:5]}, which the model was fitted on. Add them."
            )
        X = X[wanted]
    table = dense(X)
    if table.ndim == 2 and constant is not None and table.shape[1] == len(names) - 1:
        table = np.insert(table, constant, model.exog[0, constant], axis=1)
    if table.ndim != 2 or table.shape[1] != len(names):
        raise InputError(f"{name} has shape {table.shape}. Pass rows of {len(names)} columns.")
    return table


def _same(ours: np.ndarray, theirs: np.ndarray) -> bool:
    return agree(ours, theirs, 1e-9 * np.abs(theirs).max(axis=0))
