"""Weights of trees and forests: a row's share of the new point's leaf, averaged over the trees.

T counts the trees, N the training rows and M the new rows. Nodes are numbered through the whole
forest, so that all trees are handled at once.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse


def leaves_of(trees: Sequence[Any], X: np.ndarray) -> np.ndarray:
    """T × rows: where each row lands in each scikit-learn tree, by the tree's own numbering."""
    rows = np.ascontiguousarray(X, dtype=np.float32)
    return np.array([tree.tree_.apply(rows) for tree in trees])


def first_nodes(trees: Sequence[Any]) -> np.ndarray:
    """T + 1: the forest-wide number of each root, then the count of all nodes."""
    return np.cumsum([0, *(tree.tree_.node_count for tree in trees)])


def forest_leaves(trees: Sequence[Any], X: np.ndarray) -> np.ndarray:
    """T × rows: where each row lands, by the forest-wide numbering."""
    return leaves_of(trees, X) + first_nodes(trees)[:-1, None]


def split_columns(trees: Sequence[Any]) -> np.ndarray:
    """Positions of the features that some tree splits on."""
    features = np.unique(np.concatenate([tree.tree_.feature for tree in trees]))
    return features[features >= 0]


def leaf_shares(leaves: np.ndarray, counts: np.ndarray, nodes: int) -> sparse.csr_array:
    """Nodes × N: each row's share of each leaf, from its T × N leaves and in-bag counts."""
    drawn = np.flatnonzero(counts)
    leaf, count = leaves.ravel()[drawn], counts.ravel()[drawn]
    share = count / np.bincount(leaf, count, nodes)[leaf]
    rows = leaves.shape[1]
    return sparse.csr_array((share, (leaf, drawn % rows)), shape=(nodes, rows))


def forest_weights(shares: sparse.csr_array, new_leaves: np.ndarray) -> np.ndarray:
    """M × N, from the T × M leaves of the new rows."""
    trees, rows = new_leaves.shape
    visits = sparse.csr_array(
        (np.full(trees * rows, 1 / trees), new_leaves.T.ravel(), np.arange(rows + 1) * trees),
        shape=(rows, shares.shape[0]),
    )
    return (visits @ shares).toarray()


def tree_weights(shares: sparse.csr_array, new_leaves: np.ndarray) -> np.ndarray:
    """T × M × N: the weights of each tree."""
    return shares[new_leaves.ravel()].toarray().reshape(*new_leaves.shape, -1)
