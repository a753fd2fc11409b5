"""Weights of a user's boosted trees, checked against the value of every leaf."""

import re
from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np
import sklearn
from sklearn.model_selection import train_test_split

from macrolens.models.weights.boosting import Boosting, drawn_rows
from macrolens.models.weights.case import SINGLE_PRECISION, Case, agree, mismatch, refusal
from macrolens.models.weights.trees import leaves_of

_OTHER_LOSS = "its loss is '{}', and only squared loss is linear in the outcomes. Refit with that."
_UNKNOWN_BAGS = "its in-bag rows are unknown, because {}."

# LightGBM settings, by their main names, under which a leaf is not a shrunken mean of residuals.
_NOT_A_MEAN = {
    "lambda_l1": "an L1 leaf penalty (reg_alpha)",
    "max_delta_step": "a cap on leaf values",
    "path_smooth": "path smoothing",
    "linear_tree": "a regression in each leaf",
    "monotone_constraints": "a monotonic constraint",
    "use_quantized_grad": "gradient quantisation",
}


def gradient_boosting(model: Any, case: Case) -> np.ndarray:
    if model.loss != "squared_error":
        raise refusal(model, _OTHER_LOSS.format(model.loss))
    if model.init is not None and model.init != "zero":
        raise refusal(model, "it starts from another estimator. Refit it with init=None.")
    grown, sizes, counts = model.estimators_[:, 0], case.sizes, case.sizes
    if model.subsample < 1 or model.n_iter_no_change is not None:
        seen, bags = _replay_draws(model, len(case.y))
        sizes, counts = sizes * seen, sizes * bags
    start = sizes if model.init is None else None
    boosting = Boosting(leaves_of(grown, case.train), counts, model.learning_rate, start)
    values = [
        np.where(each.tree_.children_left < 0, each.tree_.value.ravel() * model.learning_rate, 0)
        for each in grown
    ]
    if not _reproduces(boosting, values, case.y, 1e-9):
        raise mismatch(model, "leaves")
    return boosting.weights(leaves_of(grown, case.new))


def _replay_draws(model: Any, rows: int) -> tuple[np.ndarray, np.ndarray]:
    """The rows not held out for early stopping (N), and the rows that each tree saw (T × N)."""
    if not isinstance(model.random_state, Integral):
        cause = "it drew them without a seed. Refit it with a whole number as random_state"
        raise refusal(model, _UNKNOWN_BAGS.format(cause))
    kept = np.arange(rows)
    if model.n_iter_no_change is not None:
        held_out = model.validation_fraction
        kept, _ = train_test_split(kept, random_state=model.random_state, test_size=held_out)
    bags = np.zeros((model.n_estimators_, rows))
    bags[:, kept] = drawn_rows(model, len(kept))
    return np.isin(np.arange(rows), kept), bags


def histogram_boosting(model: Any, case: Case) -> np.ndarray:
    if model.loss != "squared_error":
        raise refusal(model, _OTHER_LOSS.format(model.loss))
    if model.is_categorical_ is not None:
        raise refusal(model, "it splits on categories. Encode them as numbers first.")
    tables = _node_tables(model)
    leaves, new_leaves = (
        np.array([_descend(t, X) for t in tables]) for X in (case.train, case.new)
    )
    boosting = Boosting(
        leaves, case.sizes, model.learning_rate, case.sizes, model.l2_regularization
    )
    values = [np.where(table["is_leaf"], table["value"], 0) for table in tables]
    if _reproduces(boosting, values, case.y, SINGLE_PRECISION):
        return boosting.weights(new_leaves)
    if model.do_early_stopping_ and model.validation_fraction is not None:
        cause = "early stopping held some out at random. Refit it with early_stopping=False"
        raise refusal(model, _UNKNOWN_BAGS.format(cause))
    if model.monotonic_cst is not None:
        raise refusal(model, "monotonic constraints clip its leaf values. Drop monotonic_cst.")
    raise mismatch(model, "leaves")


def _node_tables(model: Any) -> list[np.ndarray]:
    """The estimator has no public view of its trees. What is read here is checked leaf by leaf."""
    fields = ["is_leaf", "value", "feature_idx", "num_threshold", "missing_go_to_left"]
    try:
        return [stage[0].nodes[[*fields, "left", "right"]] for stage in model._predictors]
    except (AttributeError, LookupError, TypeError, ValueError):
        cause = f"scikit-learn {sklearn.__version__} keeps its trees in a form that is not known"
        raise refusal(model, f"{cause}. Use version 1.9, or GradientBoostingRegressor.") from None


def _descend(nodes: np.ndarray, X: np.ndarray) -> np.ndarray:
    position = np.zeros(len(X), dtype=int)
    while len(moving := np.flatnonzero(nodes["is_leaf"][position] == 0)):
        at = nodes[position[moving]]
        value = X[moving, at["feature_idx"]]
        left = np.where(np.isnan(value), at["missing_go_to_left"], value <= at["num_threshold"])
        position[moving] = np.where(left, at["left"], at["right"])
    return position


def light_gbm(model: Any, case: Case) -> np.ndarray:
    """For an `LGBMRegressor` or a `Booster`. Its text form has each setting under its main name."""
    booster = getattr(model, "booster_", model)
    text = booster.model_to_string()
    settings = dict(re.findall(r"^\[(\w+): (.*)\]$", text, re.MULTILINE))
    _check_light_gbm(model, settings)
    leaves, new_leaves = (
        booster.predict(X, pred_leaf=True, num_threads=1).reshape(np.shape(X)[0], -1).T.copy()
        for X in (case.X_train, case.X_new)
    )
    rate = _unrounded(settings["learning_rate"], booster.params)
    l2 = _unrounded(settings["lambda_l2"], booster.params)
    start = case.sizes if settings["boost_from_average"] == "1" else None
    boosting = Boosting(leaves, case.sizes, rate, start, l2)
    lines = re.findall(r"^leaf_value=(.*)$", text, re.MULTILINE)
    values = [np.array(line.split(), dtype=float) for line in lines]
    values[0] -= boosting.initial(case.y)
    if _reproduces(boosting, values, case.y, SINGLE_PRECISION):
        return boosting.weights(new_leaves)
    otherwise = "An init_score, an init_model or a changing learning rate has this effect too."
    if "cat_threshold=" in text:
        otherwise = "If you did, splits on categories penalised some leaves: refit with cat_l2=0."
    raise mismatch(model, "leaves", otherwise)


def _check_light_gbm(model: Any, settings: dict[str, str]) -> None:
    loss = "square-root" if settings["reg_sqrt"] == "1" else settings["objective"]
    if loss != "regression":
        raise refusal(model, _OTHER_LOSS.format(loss))
    if settings["boosting"] != "gbdt":
        raise refusal(model, f"boosting_type is '{settings['boosting']}'. Refit it with 'gbdt'.")
    if settings["data_sample_strategy"] == "goss":
        raise refusal(model, _UNKNOWN_BAGS.format("GOSS samples them. Refit it without GOSS"))
    if float(settings["bagging_fraction"]) < 1 and int(settings["bagging_freq"]) > 0:
        cause = "LightGBM does not keep its row samples. Refit it with subsample=1"
        raise refusal(model, _UNKNOWN_BAGS.format(cause))
    for name, what in _NOT_A_MEAN.items():
        if any(float(value) for value in settings[name].split(",") if value):
            raise refusal(model, f"{what} is not linear in the outcomes. Refit it without {name}.")


def _unrounded(printed: str, given: dict[str, Any]) -> float:
    """The text form keeps 6 digits. The full value is among the settings given, under any alias."""
    exact = (v for v in given.values() if isinstance(v, int | float) and f"{v:g}" == printed)
    return float(next(exact, printed))


def _reproduces(
    boosting: Boosting, values: Sequence[np.ndarray], y: np.ndarray, precision: float
) -> bool:
    """Whether the outcomes give every leaf its value, and no leaf is left without rows."""
    replayed = zip(boosting.leaf_values(y), values, strict=True)
    ours = np.concatenate([found[: len(stored)] for found, stored in replayed])
    return agree(ours, np.concatenate(values), precision * np.abs(y).max())
