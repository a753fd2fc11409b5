"""Resampling in blocks, and forests of scikit-learn trees grown on given rows."""

from typing import TypeAlias

import numpy as np
from sklearn import config_context
from sklearn.ensemble import ExtraTreesRegressor, RandomForestRegressor
from sklearn.tree import DecisionTreeRegressor, ExtraTreeRegressor

from macrolens.models.errors import InputError

Forest: TypeAlias = RandomForestRegressor | ExtraTreesRegressor


def blocks_of(rows: int, block: int, least: int) -> np.ndarray:
    """The block of consecutive rows that each row is in. The last block may be short."""
    labels = np.arange(rows) // block
    if labels[-1] + 1 < least:
        raise InputError(
            f"{rows} training rows make fewer than {least} blocks of {block}. "
            "Lower block or widen the window."
        )
    return labels


def draw_counts(
    blocks: np.ndarray, trees: int, share: float, replace: bool, rng: np.random.Generator
) -> np.ndarray:
    """Trees × rows: how often each row is drawn when a `share` of the blocks is."""
    count = int(blocks[-1]) + 1
    drawn = max(1, round(share * count))
    if replace:
        times = rng.multinomial(drawn, np.full(count, 1 / count), size=trees)
    else:
        times = rng.permuted(np.tile(np.arange(count) < drawn, (trees, 1)), axis=1)
    return times[:, blocks].astype(float)


def grow(forest: Forest, X: np.ndarray, y: np.ndarray, counts: np.ndarray) -> Forest:
    """Fill a forest with a tree for each row of `counts`. Its own `fit` cannot draw blocks."""
    kind = ExtraTreeRegressor if isinstance(forest, ExtraTreesRegressor) else DecisionTreeRegressor
    names = ("max_features", "max_depth", "min_samples_split", "min_samples_leaf")
    settings = {name: getattr(forest, name) for name in names}
    # Seeding a generator takes longer than growing a small tree, so the trees share one.
    seeds = np.random.RandomState(forest.random_state)
    columns = np.asfortranarray(X, dtype=np.float32)
    with config_context(skip_parameter_validation=True, assume_finite=True):
        forest.estimators_ = [
            kind(random_state=seeds, **settings).fit(columns, y, count, check_input=False)
            for count in np.ascontiguousarray(counts)
        ]
    forest.n_estimators, forest.n_features_in_, forest.n_outputs_ = len(counts), X.shape[1], 1
    return forest
