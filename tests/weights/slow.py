"""Slow, obvious versions of the weights."""

import numpy as np
from sklearn.base import clone


def by_unit_outcomes(model, X, X_new, **fit):
    """For a model that is linear in y: fit it to each unit vector."""
    fits = (clone(model).fit(X, unit, **fit) for unit in np.eye(len(X)))
    return np.column_stack([each.predict(X_new) for each in fits])


def by_counting(trees, counts, X, X_new):
    """Trees × new rows × training rows."""
    weights = np.zeros((len(trees), len(X_new), len(X)))
    for t, (tree, count) in enumerate(zip(trees, counts, strict=True)):
        leaves = tree.apply(np.asarray(X))
        for j, leaf in enumerate(tree.apply(np.asarray(X_new))):
            together = count * (leaves == leaf)
            weights[t, j] = together / together.sum()
    return weights


def by_forward_recursion(leaves, new_leaves, counts, rate, start, l2=0.0):
    """Carry the N × N matrix that maps outcomes to fitted values through the trees."""
    rows = leaves.shape[1]
    first = np.zeros(rows) if start is None else start / start.sum()
    fitted, weights = np.tile(first, (rows, 1)), np.tile(first, (new_leaves.shape[1], 1))
    for leaf, new_leaf, count in zip(leaves, new_leaves, counts, strict=True):
        residual = np.eye(rows) - fitted
        for target, landing in (fitted, leaf), (weights, new_leaf):
            together = (landing[:, None] == leaf) * count
            size = together.sum(axis=1, keepdims=True) + l2
            target += rate * together / np.where(size > 0, size, 1) @ residual
    return weights
