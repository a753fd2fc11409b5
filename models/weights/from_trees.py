"""Weights of a user's tree or forest, checked against the size and value of every leaf."""

from collections.abc import Iterator, Sequence
from copy import copy
from typing import Any

import numpy as np
from sklearn.utils.class_weight import compute_sample_weight

from macrolens.models.weights import trees
from macrolens.models.weights.case import Case, agree, dense, mismatch, output, refusal


def tree(model: Any, case: Case) -> np.ndarray:
    return _checked_weights(model, [model], iter([_row_sizes(model, case)[None]]), case)


def forest(model: Any, case: Case) -> np.ndarray:
    return _checked_weights(model, model.estimators_, _in_bag_counts(model, case), case)


def forest_output(model: Any, X: Any) -> np.ndarray:
    """The mean of the library's trees. `predict` spends most of its time on handing them out."""
    if len(getattr(model, "estimators_", ())) < 2 or model.n_outputs_ > 1:
        return output(model, X)
    first = copy(model)
    first.estimators_, first.n_estimators, first.n_jobs = model.estimators_[:1], 1, 1
    names = getattr(model, "feature_names_in_", None)
    if names is not None and np.array_equal(getattr(X, "columns", ()), names):
        del first.feature_names_in_
        X = dense(X)  # a wide frame takes far longer to check than its values do
    output(first, X)  # the library's own checks
    rows = np.ascontiguousarray(dense(X), dtype=np.float32)
    forecasts = np.mean([each.tree_.predict(rows) for each in model.estimators_], axis=0)
    return forecasts.reshape(len(rows), -1)


def _row_sizes(model: Any, case: Case) -> np.ndarray:
    class_weight = getattr(model, "class_weight", None)
    if class_weight is None:
        return case.sizes
    if isinstance(class_weight, str) and hasattr(model, "estimators_"):
        # A forest balances the classes' sample weights, and a single tree their counts.
        classes = np.unique(case.y, return_inverse=True)[1]
        totals = np.bincount(classes, case.sizes)
        return case.sizes * totals.mean() / totals[classes]
    return case.sizes * compute_sample_weight(class_weight, case.y)


def _in_bag_counts(model: Any, case: Case) -> Iterator[np.ndarray]:
    """Trees × N counts to try against the leaves, cheapest first."""
    rows = len(case.y)
    if not model.bootstrap:
        yield np.tile(_row_sizes(model, case), (len(model.estimators_), 1))
        return
    class_weight = getattr(model, "class_weight", None)
    if case.sample_weight is None and class_weight is None:
        yield np.array([np.bincount(bag, minlength=rows) for bag in _plain_bags(model, rows)])
    # A bootstrap spends the sample weights on the odds of being drawn.
    bags = model.estimators_samples_
    if max(bag.max() for bag in bags) >= rows:
        return
    counts = np.array([np.bincount(bag, minlength=rows) for bag in bags], dtype=float)
    if class_weight == "balanced_subsample":
        counts *= [compute_sample_weight("balanced", case.y, indices=bag) for bag in bags]
    yield counts


def _plain_bags(model: Any, rows: int) -> Iterator[np.ndarray]:
    """What `estimators_samples_` gives without weights, but without a new generator a tree."""
    generator = np.random.RandomState(0)
    for member in model.estimators_:
        generator.seed(member.random_state)
        yield generator.randint(0, rows, round(member.tree_.weighted_n_node_samples[0]))


def _checked_weights(
    model: Any, grown: Sequence[Any], candidates: Iterator[np.ndarray], case: Case
) -> np.ndarray:
    if model.criterion == "absolute_error":
        raise refusal(model, "criterion='absolute_error' makes leaves medians. Use squared error.")
    if model.monotonic_cst is not None and np.any(model.monotonic_cst):
        raise refusal(model, "monotonic constraints clip its leaf values. Drop monotonic_cst.")
    is_leaf = np.concatenate([each.tree_.children_left for each in grown]) < 0
    sizes = np.concatenate([each.tree_.weighted_n_node_samples for each in grown])[is_leaf]
    values = np.concatenate([each.tree_.value for each in grown])[is_leaf, 0]
    leaves, targets = trees.forest_leaves(grown, case.train), case.targets(model)
    for counts in candidates:
        found = np.bincount(leaves.ravel(), counts.ravel(), len(is_leaf))[is_leaf]
        if not agree(found, sizes, 1e-9 * sizes.max()):
            continue
        shares = trees.leaf_shares(leaves, counts, len(is_leaf))
        if agree((shares @ targets)[is_leaf], values, 1e-9 * np.abs(targets).max()):
            return trees.forest_weights(shares, trees.forest_leaves(grown, case.new))
    raise mismatch(model, "leaves")
