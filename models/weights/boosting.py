"""Weights of boosted trees under squared loss, by a backward pass over the trees.

They equal those of Geertsema and Lu (2023), whose forward recursion carries an N × N matrix.
T counts the trees, N the training rows and M the new rows.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from sklearn.ensemble import GradientBoostingRegressor

from macrolens.models.weights.linear import with_intercept

_FEW_NODES = 48  # up to here, a dense product sums over leaves faster than a sparse one


@dataclass(frozen=True)
class Boosting:
    """All that decides a boosted model's leaf values, besides the outcomes."""

    leaves: np.ndarray  # T × N: where each training row lands
    counts: np.ndarray  # T × N, or N for all trees: sample weights, and 0 when out of the bag
    rate: float
    start: np.ndarray | None  # N: the sample weights of the initial mean; None to start at 0
    l2: float = 0.0

    def initial(self, y: np.ndarray) -> float:
        return 0.0 if self.start is None else float(np.average(y, weights=self.start))

    def leaf_values(self, y: np.ndarray) -> Iterator[np.ndarray]:
        """What each tree adds to the forecast in each of its leaves, in double precision."""
        residual = y - self.initial(y)
        for leaf, count, step in zip(self.leaves, self._counts(), self._steps(), strict=True):
            values = np.bincount(leaf, count * residual, len(step)) * step
            residual = residual - values[leaf]
            yield values

    def weights(self, new_leaves: np.ndarray) -> np.ndarray:
        """M × N, from the T × M leaves of the new rows."""
        steps = self._steps(int(new_leaves.max(initial=0)) + 1)
        nodes, rows = steps.shape[1], self.leaves.shape[1]
        weights = np.zeros((rows, new_leaves.shape[1]))
        each_new, plain = np.arange(new_leaves.shape[1]), bool(np.all(self.counts == 1))
        identity = np.eye(nodes) if nodes <= _FEW_NODES else None
        stages = zip(self.leaves, new_leaves, self._counts(), steps, strict=True)
        for leaf, new_leaf, count, step in reversed(list(stages)):
            member = _membership(leaf, nodes) if identity is None else identity.take(leaf, axis=0)
            excess = member.T @ weights
            excess[new_leaf, each_new] -= 1
            change = (excess * step[:, None]).take(leaf, axis=0)
            weights -= change if plain else change * count[:, None]
        return weights.T if self.start is None else with_intercept(weights.T, self.start)

    def _counts(self) -> np.ndarray:
        return np.broadcast_to(self.counts, self.leaves.shape)

    def _steps(self, nodes: int = 0) -> np.ndarray:
        """T × nodes: ν/(n + λ₂), and 0 for a node without rows."""
        trees, nodes = len(self.leaves), max(nodes, int(self.leaves.max()) + 1)
        cell = self.leaves + nodes * np.arange(trees)[:, None]
        size = np.bincount(cell.ravel(), self._counts().ravel(), trees * nodes).reshape(trees, -1)
        return np.divide(self.rate, size + self.l2, out=np.zeros(size.shape), where=size > 0)


def _membership(leaf: np.ndarray, nodes: int) -> sparse.csr_array:
    rows = len(leaf)
    return sparse.csr_array((np.ones(rows), leaf, np.arange(rows + 1)), shape=(rows, nodes))


def drawn_rows(model: GradientBoostingRegressor, rows: int) -> np.ndarray:
    """Which of its training rows each tree of a fitted, seeded model saw (T × N).

    The model does not keep that. But the draws depend on the seed and the number of rows alone,
    so a second model repeats them on the row numbers, and its leaves name the rows drawn.
    """
    if model.subsample == 1:
        return np.ones((model.n_estimators_, rows), dtype=bool)
    numbers = np.arange(rows, dtype=float)
    replay = GradientBoostingRegressor(
        n_estimators=model.n_estimators_,
        subsample=model.subsample,
        random_state=model.random_state,
        init="zero",
        learning_rate=0,
        max_depth=None,
    ).fit(numbers[:, None], numbers)
    drawn = np.zeros((model.n_estimators_, rows), dtype=bool)
    for bag, member in zip(drawn, replay.estimators_[:, 0], strict=True):
        bag[np.rint(member.tree_.value[member.tree_.children_left < 0]).astype(int)] = True
    return drawn
