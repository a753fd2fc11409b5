"""Where a tree model splits each column: values between the same two splits forecast alike."""

from collections import defaultdict
from typing import Any, TypeAlias

import numpy as np

# The only columns that can move the forecast, each with its sorted thresholds if they are known.
Splits: TypeAlias = dict[int, np.ndarray | None]

COLUMN_SCALERS = ("StandardScaler", "MinMaxScaler", "MaxAbsScaler", "RobustScaler")
TREE_ENSEMBLES = ("RandomForest", "ExtraTrees", "GradientBoosting", "Bagging", "AdaBoost")


def splits_of(model: Any) -> Splits | None:
    """None where any column may matter, which is the answer for every model not known here."""
    # By the class's own home: a user's subclass may predict from anything.
    library, name = type(model).__module__.partition(".")[0], type(model).__name__
    if hasattr(model, "used_columns"):
        used = from_columns(model.used_columns())
        # Our tree forecasters hand their features unchanged to the library's trees in `model_`.
        trees = splits_of(getattr(model, "model_", None)) if library == "macrolens" else None
        return used if trees is None else trees
    if library == "lightgbm":
        return _lightgbm(getattr(model, "booster_", model))
    if library != "sklearn":
        return None
    if hasattr(model, "best_estimator_"):
        return splits_of(model.best_estimator_)
    if name == "Pipeline":
        scaled = all(type(step).__name__ in COLUMN_SCALERS for _, step in model.steps[:-1])
        return from_columns(splits_of(model.steps[-1][1])) if scaled else None
    if hasattr(model, "tree_"):
        return _trees([model], None)
    # Boosting may start from another model's forecast.
    if name.startswith(TREE_ENSEMBLES) and getattr(model, "init", None) in (None, "zero"):
        members = model.estimators_
        members = list(members.ravel()) if isinstance(members, np.ndarray) else members
        return _trees(members, getattr(model, "estimators_features_", None))
    return None


def from_columns(used: Any) -> Splits | None:
    """The splits of a model of which only the columns are known."""
    return None if used is None else dict.fromkeys(map(int, used))


def cells(values: np.ndarray, thresholds: np.ndarray | None) -> np.ndarray:
    """Numbers that are equal for values that every split sends the same way."""
    if thresholds is None:
        return values
    # scikit-learn compares in single precision, and LightGBM may treat zero as missing.
    with np.errstate(over="ignore"):
        single = values.astype(np.float32)
    cell = np.searchsorted(thresholds, values) + np.searchsorted(thresholds, single)
    return np.where(np.isnan(values), -1.0, np.where(np.abs(values) < 1e-34, values, cell + 1.0))


def _trees(members: list[Any], subsets: list[np.ndarray] | None) -> Splits | None:
    if not all(type(m).__module__.startswith("sklearn.tree") for m in members):
        return None
    found = defaultdict(list)
    for position, member in enumerate(members):
        inner = member.tree_.feature >= 0
        columns = member.tree_.feature[inner]
        columns = columns if subsets is None else subsets[position][columns]
        for column, threshold in zip(columns.tolist(), member.tree_.threshold[inner], strict=True):
            found[column].append(threshold)
    return {column: np.unique(thresholds) for column, thresholds in found.items()}


def _lightgbm(booster: Any) -> Splits | None:
    found, unordered = defaultdict(list), set()
    nodes = [tree["tree_structure"] for tree in booster.dump_model()["tree_info"]]
    while nodes:
        node = nodes.pop()
        unordered.update(node.get("leaf_features", ()))  # a linear leaf uses the value itself
        if "split_feature" in node:
            nodes += [node["left_child"], node["right_child"]]
            if node["decision_type"] == "<=":
                found[node["split_feature"]].append(node["threshold"])
            else:
                unordered.add(node["split_feature"])
    ordered: Splits = {column: np.unique(thresholds) for column, thresholds in found.items()}
    return ordered | dict.fromkeys(unordered)
