"""Weights of a user's linear, kernel or neighbour model, checked against its fitted state."""

from typing import Any

import numpy as np
from sklearn import linear_model
from sklearn.base import clone
from sklearn.metrics.pairwise import pairwise_kernels

from macrolens.models.weights.case import Case, agree, dense, mismatch, output, refusal
from macrolens.models.weights.linear import LinearMap, elastic_net_map, kernel_weights, linear_map


def ridge(model: Any, case: Case) -> np.ndarray:
    """Least squares and ridge. Under `positive`, they are the same fit on the nonzero columns."""
    case.require_complete()
    fit = linear_map(
        case.train,
        _ridge_penalty(model),
        columns=np.flatnonzero(model.coef_) if getattr(model, "positive", False) else None,
        sample_weight=case.sample_weight,
        intercept=model.fit_intercept,
        rank=getattr(model, "rank_", None),
    )
    if not _reproduces(fit, model, case):
        raise mismatch(
            model,
            "coefficients",
            "If you did, its solver stopped short or worked in float32: refit it on dense float64 "
            "data, with a direct solver or a lower tol.",
        )
    return fit.weights(case.new)


def _ridge_penalty(model: Any) -> float:
    if isinstance(model, linear_model.BayesianRidge):
        return model.lambda_ / model.alpha_
    return float(np.squeeze(getattr(model, "alpha_", getattr(model, "alpha", 0.0))))


def elastic_net(model: Any, case: Case) -> np.ndarray:
    """Ridge on the active columns, with the penalty on each that makes the fit stationary.

    At the optimum that penalty is λ₂ + λ₁/|βⱼ|. Reading it from the residuals instead keeps the
    weights exact for a solver that stopped at its tolerance. But such penalties exist for wrong
    data too, so the data are confirmed first.
    """
    case.require_complete()
    coefficients = np.ravel(model.coef_)
    alpha = float(getattr(model, "alpha_", getattr(model, "alpha", 0.0)))
    l1_ratio = float(getattr(model, "l1_ratio_", getattr(model, "l1_ratio", 1.0)))
    options = {"sample_weight": case.sample_weight, "intercept": model.fit_intercept}
    fit = elastic_net_map(case.train, coefficients, alpha, l1_ratio, **options)
    if not _reproduces(fit, model, case):
        _confirm_by_refitting(model, case, alpha, l1_ratio)
    centred, active = case.train[:, fit.columns] - fit.centre, coefficients[fit.columns]
    residual = case.y - fit.base @ case.y - centred @ active
    penalty = (case.sizes * residual) @ centred / active
    if np.all(penalty > 0):
        fit = linear_map(case.train, penalty, columns=fit.columns, **options)
    if not _reproduces(fit, model, case):
        raise refusal(model, "its solver stopped far from the optimum. Refit it with a lower tol.")
    return fit.weights(case.new)


def _confirm_by_refitting(model: Any, case: Case, alpha: float, l1_ratio: float) -> None:
    if not hasattr(model, "selection"):
        raise mismatch(model, "coefficients")
    if model.n_iter_ >= model.max_iter:
        raise refusal(model, "its solver did not converge. Refit it with a higher max_iter.")
    names = ("fit_intercept", "max_iter", "tol", "positive", "selection", "random_state")
    twin = linear_model.ElasticNet(
        alpha,
        l1_ratio=l1_ratio,
        precompute=model.precompute is True,
        **{name: getattr(model, name) for name in names},
    ).fit(case.X_train, case.y, sample_weight=case.sample_weight)
    if not _same_line(twin.coef_, twin.intercept_, model, case):
        raise mismatch(
            model,
            "coefficients",
            "If you did, its solver took a path that cannot be repeated: refit it with tol=1e-12.",
        )


def _reproduces(fit: LinearMap, model: Any, case: Case) -> bool:
    coefficients = np.zeros(case.train.shape[1])
    coefficients[fit.columns] = fit.matrix @ case.y
    intercept = fit.base @ case.y - fit.centre @ coefficients[fit.columns]
    return _same_line(coefficients, intercept, model, case)


def _same_line(coefficients: np.ndarray, intercept: float, model: Any, case: Case) -> bool:
    """Compare each coefficient, and the forecast at the centre, on the outcome's scale."""
    centre = case.train.mean(axis=0)
    spread = np.abs(case.train - centre * model.fit_intercept).max(axis=0)
    ours, theirs = (
        np.append(slopes * spread, level + centre @ slopes)
        for slopes, level in [(coefficients, intercept), (np.ravel(model.coef_), model.intercept_)]
    )
    scale = max(case.y.std(), np.abs(theirs[:-1]).max())
    return agree(ours, theirs, 1e-6 * scale + 1e-12 * np.abs(case.y).max())


def kernel_ridge(model: Any, case: Case) -> np.ndarray:
    if not np.array_equal(dense(model.X_fit_), case.train):
        raise mismatch(model, "stored rows")
    settings = {"gamma": model.gamma, "degree": model.degree, "coef0": model.coef0}
    if callable(model.kernel):
        settings = model.kernel_params or {}
    gram, cross = (
        pairwise_kernels(rows, case.train, metric=model.kernel, filter_params=True, **settings)
        for rows in (case.train, case.new)
    )
    alpha, dual = float(np.squeeze(model.alpha)), np.ravel(model.dual_coef_)
    tolerance = 1e-6 * np.abs(case.y).max() * case.sizes.max()
    if not agree(case.sizes * (case.y - gram @ dual), alpha * dual, tolerance):
        raise mismatch(model, "dual coefficients", "If you did, refit it on float64 data.")
    try:
        return kernel_weights(gram, cross, alpha, case.sample_weight)
    except np.linalg.LinAlgError:
        raise refusal(model, "its kernel matrix is singular. Raise alpha.") from None


def neighbours(model: Any, case: Case) -> np.ndarray:
    twin = clone(model).fit(case.X_train, case.y)
    for rows in case.X_train, case.X_new:
        distances, nearest = model.kneighbors(rows)
        twin_distances, twin_nearest = twin.kneighbors(rows)
        same = np.array_equal(nearest, twin_nearest) and np.allclose(distances, twin_distances)
        if not (same and np.array_equal(output(model, rows), output(twin, rows))):
            raise mismatch(model, "neighbours")
    closeness = _closeness(model.weights, distances)
    weights = np.zeros((len(nearest), len(case.y)))
    np.put_along_axis(weights, nearest, closeness / closeness.sum(axis=1, keepdims=True), axis=1)
    return weights


def _closeness(rule: Any, distances: np.ndarray) -> np.ndarray:
    if callable(rule):
        return rule(distances)
    if rule != "distance":
        return np.ones(distances.shape)
    # Rows that coincide with the new one share all the weight.
    coincide = distances == 0
    inverse = 1 / np.where(coincide, 1, distances)
    return np.where(coincide.any(axis=1, keepdims=True), coincide, inverse)


def mean(model: Any, case: Case) -> np.ndarray:
    if model.strategy != "mean":
        raise refusal(model, f"strategy='{model.strategy}' is not an average. Use 'mean'.")
    return np.tile(case.sizes / case.sizes.sum(), (np.shape(case.X_new)[0], 1))
