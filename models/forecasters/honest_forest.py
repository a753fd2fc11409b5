"""A forest whose splits and leaf means use different rows (Athey, Tibshirani and Wager, 2019)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import Field
from scipy import sparse, special

from macrolens.models.forecasters import growing
from macrolens.models.forecasters.base import Rows
from macrolens.models.forecasters.forests import TreeAverage
from macrolens.models.limits import (
    MOST_DRAWS,
)
from macrolens.models.weights import trees

_BAG = 4  # trees that share a half-sample


@dataclass(eq=False, repr=False, kw_only=True)
class HonestForest(TreeAverage):
    """Each tree takes half of the blocks: one quarter places the splits, one fills the leaves.

    `details` gives a confidence interval of `level` for the conditional mean. It is not a range
    for the outcome. `n_estimators` is rounded up to a multiple of 4.
    """

    n_estimators: Annotated[int, Field(ge=2 * _BAG, le=MOST_DRAWS)] = 400
    level: Annotated[float, Field(gt=0, lt=1)] = 0.9

    def _grow(self, X: np.ndarray, y: np.ndarray, rng: np.random.Generator) -> sparse.csr_array:
        blocks = growing.blocks_of(len(y), self.block, least=4)
        self.splitting_, self.filling_ = _draw_halves(blocks, -(-self.n_estimators // _BAG), rng)
        grown = growing.grow(self.model_, X, y, self.splitting_.astype(float)).estimators_
        shares = _honest_shares(_parents(grown), self._leaves(X), self.filling_)
        self.values_ = shares @ y
        per_tree = np.split(self.values_, trees.first_nodes(grown)[1:-1])
        for tree, values in zip(grown, per_tree, strict=True):
            tree.tree_.value[:, 0, 0] = values
        return shares

    def details(self, X: Rows) -> dict[str, np.ndarray]:
        forecasts = self.values_[self._leaves(X)]
        variance = _little_bags_variance(forecasts.reshape(-1, _BAG, len(X)))
        centre, reach = forecasts.mean(axis=0), special.ndtri(0.5 + self.level / 2) * variance**0.5
        return {"lower": centre - reach, "upper": centre + reach}


def _draw_halves(
    blocks: np.ndarray, bags: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Trees × rows, twice: the rows that place the splits, and those that fill the leaves."""
    count = int(blocks[-1]) + 1
    halves = rng.permuted(np.tile(np.arange(count), (bags, 1)), axis=1)[:, : count // 2]
    shuffled = rng.permuted(np.repeat(halves, _BAG, axis=0), axis=1)
    role = np.zeros((len(shuffled), count), dtype=int)
    np.put_along_axis(role, shuffled, 1 + np.arange(count // 2) % 2, axis=1)
    return role[:, blocks] == 1, role[:, blocks] == 2


def _parents(grown: Sequence[Any]) -> np.ndarray:
    """The parent of each node by the forest-wide numbering, and −1 for a root."""
    first = trees.first_nodes(grown)
    parents = np.full(first[-1], -1)
    for tree, root in zip(grown, first, strict=False):
        splits = np.flatnonzero(tree.tree_.children_left >= 0)
        for children in tree.tree_.children_left, tree.tree_.children_right:
            parents[root + children[splits]] = root + splits
    return parents


def _honest_shares(
    parents: np.ndarray, leaves: np.ndarray, filling: np.ndarray
) -> sparse.csr_array:
    """Nodes × rows. A node that no filling row reaches takes its nearest filled ancestor's."""
    node, row = leaves[filling], np.nonzero(filling)[1]
    visits = []
    while len(node):
        visits.append((node, row))
        climbing = parents[node] >= 0
        node, row = parents[node[climbing]], row[climbing]
    node, row = np.hstack(visits)
    size = np.bincount(node, minlength=len(parents))
    shares = sparse.csr_array((1 / size[node], (node, row)), shape=(len(parents), leaves.shape[1]))
    source = np.arange(len(parents))
    while (empty := size[source] == 0).any():
        source[empty] = parents[source[empty]]
    return shares[source]


def _little_bags_variance(forecasts: np.ndarray) -> np.ndarray:
    """The forest's sampling variance, from forecasts of shape bags × trees × rows.

    It is the variance between half-samples, less the part that comes from having few trees in
    each. That difference can be negative, so take its posterior mean under a flat prior on [0, ∞).
    """
    between = forecasts.mean(axis=1).var(axis=0, ddof=1)
    noise = forecasts.var(axis=1, ddof=1).mean(axis=0) / _BAG
    error = np.maximum(between, noise) * np.sqrt(2 / len(forecasts))
    z = np.divide(between - noise, error, out=np.zeros_like(error), where=error > 0)
    return error * (z + np.sqrt(2 / np.pi) / special.erfcx(-z / np.sqrt(2)))
