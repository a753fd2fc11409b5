import lightgbm
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.ensemble import GradientBoostingRegressor
from sklearn.model_selection import TimeSeriesSplit
from sklearn.tree import DecisionTreeRegressor

from macrolens.models.forecasters.forests import ExtraTrees, RandomForest
from macrolens.models.forecasters.gbt import GradientBoosting
from macrolens.models.forecasters.honest_forest import HonestForest
from macrolens.models.forecasters.light_gbm import LightGBM
from macrolens.models.forecasters.tree import PrunedTree, pruned_forecasts
from tests.weights import slow
from tests.weights.data import regression


def arrays(*arguments, **options):
    return (np.asarray(part) for part in regression(*arguments, **options))


@given(st.integers(0, 999), st.integers(1, 6))
def test_pruning_equals_the_librarys(seed, leaf):
    X, y, X_new = arrays(seed, new=20)
    alphas, options = np.logspace(-3, 0.5, 6), {"min_samples_leaf": leaf, "random_state": 0}
    refits = [DecisionTreeRegressor(ccp_alpha=a, **options).fit(X, y) for a in alphas]
    found = pruned_forecasts(DecisionTreeRegressor(**options).fit(X, y), X_new, alphas)
    np.testing.assert_allclose(found.T, [each.predict(X_new) for each in refits])


def test_one_standard_error_rule():
    X, y, _ = arrays(rows=150)

    def grown(alpha, rows=slice(None)):
        tree = DecisionTreeRegressor(min_samples_leaf=5, random_state=0, ccp_alpha=alpha)
        return tree.fit(X[rows], y[rows])

    steps = grown(0).cost_complexity_pruning_path(X, y).ccp_alphas
    alphas, folds = np.sqrt(steps[:-1] * steps[1:]), list(TimeSeriesSplit(3, gap=1).split(X))
    losses = np.array(
        [np.hstack([grown(a, i).predict(X[j]) - y[j] for i, j in folds]) ** 2 for a in alphas]
    )
    mean = losses.mean(axis=1)
    limit = mean.min() + losses[mean.argmin()].std() / np.sqrt(losses.shape[1])
    simple, best = (PrunedTree(folds=3, gap=1, rule=r).fit(X, y) for r in ("one_se", "best"))
    assert simple.tuned() == {"ccp_alpha": alphas[mean <= limit].max()}
    assert best.tuned() == {"ccp_alpha": alphas[mean == mean.min()].max()}
    assert 1 < simple.summary()["leaves"] < best.summary()["leaves"]


@given(
    st.sampled_from([RandomForest, ExtraTrees]),
    st.integers(0, 99),
    st.integers(1, 9),
    st.booleans(),
)
def test_forest_weights_and_out_of_bag_error(kind, seed, block, replace):
    X, y, X_new = arrays(seed)
    model = kind(n_estimators=4, subsample=0.7, block=block, replace=replace, random_state=seed)
    trees, counts = model.fit(X, y).model_.estimators_, model.counts_
    np.testing.assert_allclose(
        model.member_weights(X_new), slow.by_counting(trees, counts, X, X_new)
    )

    per_block = counts[:, ::block]
    np.testing.assert_array_equal(counts, np.repeat(per_block, block, axis=1)[:, : len(y)])
    assert np.all(per_block.sum(axis=1) == round(0.7 * per_block.shape[1]))
    assert replace or counts.max() == 1

    errors = np.array([tree.predict(X) - y for tree in trees])
    unseen = [e[c == 0].mean() for e, c in zip(errors.T, counts.T, strict=True) if not c.all()]
    assert model.summary()["oob_rmse"] == pytest.approx(np.sqrt(np.mean(np.square(unseen))))


def test_trees_and_seeds_differ():
    X, y, X_new = arrays()
    first, second = (ExtraTrees(n_estimators=3, random_state=s).fit(X, y) for s in (0, 1))
    assert len({tree.tree_.threshold[0] for tree in first.model_.estimators_}) == 3
    assert np.all(first.predict(X_new) != second.predict(X_new))
    assert first.summary() == {}


def test_tuning_finds_that_one_strong_feature_needs_wide_splits():
    X, _, _ = arrays(rows=80, columns=30)
    model = RandomForest(n_estimators=8, max_features=[1, "sqrt", 1.0], folds=2)
    assert model.fit(X, np.sign(X[:, 0])).tuned() == {"max_features": 1.0}


@pytest.mark.parametrize("block", [1, 5])
def test_honest_leaves_hold_only_rows_that_placed_no_split(block):
    X, y, X_new = arrays(new=12)
    model = HonestForest(n_estimators=8, block=block, min_samples_split=2).fit(X, y)
    assert not (model.splitting_ & model.filling_).any()
    members = model.member_weights(X_new)
    for t, tree in enumerate(model.model_.estimators_):
        assert tree.tree_.n_node_samples[0] == model.splitting_[t].sum()
        visits = tree.decision_path(X).toarray() * model.filling_[t][:, None]
        for j, path in enumerate(tree.decision_path(X_new).toarray()):
            rows = visits[:, np.flatnonzero(path * visits.any(axis=0))[-1]]
            np.testing.assert_allclose(members[t, j], rows / rows.sum())


def test_honest_interval_covers_the_true_mean_at_about_its_level():
    rng, covered, reach, forecasts = np.random.default_rng(0), [], [], []
    points = rng.uniform(-1, 1, (30, 2))
    for seed in range(25):
        X, y = rng.uniform(-1, 1, (100, 2)), rng.normal(size=100)
        model = HonestForest(n_estimators=120, random_state=seed).fit(X, y)
        bounds = model.details(points)
        covered.append((bounds["lower"] < 0) & (bounds["upper"] > 0))
        reach.append((bounds["upper"] - bounds["lower"]) / 2)
        forecasts.append(model.predict(points))
    assert 0.85 < np.mean(covered) < 0.99
    assert 0.9 < np.mean(reach) / (1.645 * np.std(forecasts)) < 1.5


def test_default_boosting_is_the_librarys():
    X, y, X_new = arrays()
    expected = GradientBoostingRegressor(random_state=3).fit(X, y).predict(X_new)
    np.testing.assert_array_equal(
        GradientBoosting(random_state=3).fit(X, y).predict(X_new), expected
    )


def test_early_stopping_scores_the_last_rows_after_a_gap():
    X, y, _ = arrays(rows=100)
    options = {"n_estimators": 40, "learning_rate": 0.4, "random_state": 0}
    stages = GradientBoostingRegressor(**options).fit(X[:76], y[:76]).staged_predict(X[80:])
    best = 1 + np.argmin([np.mean((stage - y[80:]) ** 2) for stage in stages])
    model = GradientBoosting(**options, early_stopping=True, gap=4).fit(X, y)
    assert 1 < best < 40
    assert model.summary() == {"trees": best}
    assert model.model_.estimators_[0, 0].tree_.n_node_samples[0] == 100


def test_lightgbm_stops_at_its_best_round_on_the_last_rows():
    X, y, _ = arrays(rows=100)
    options = {"learning_rate": 0.5, "n_estimators": 40}
    booster = LightGBM(**options).fit(X[:76], y[:76]).model_
    losses = [
        np.mean((booster.predict(X[80:], num_iteration=n) - y[80:]) ** 2) for n in range(1, 41)
    ]
    model = LightGBM(**options, early_stopping=True, gap=4).fit(X, y)
    assert 1 < model.tuned()["n_estimators"] == 1 + np.argmin(losses) < 40


@pytest.mark.parametrize("l2", [0.0, 5.0])
def test_double_precision_leaves_change_only_lightgbms_rounding(l2):
    X, y, X_new = arrays(rows=120, shift=3)
    options = {"n_estimators": 30, "learning_rate": 0.1, "num_leaves": 5, "max_bin": 255}
    options |= {"min_child_samples": 8, "colsample_bytree": 1.0, "reg_lambda": l2}
    plain = lightgbm.LGBMRegressor(**options, verbosity=-1, n_jobs=1).fit(X, y)
    found = LightGBM(**options).fit(X, y).predict(X_new)
    np.testing.assert_allclose(found, plain.booster_.predict(X_new), atol=1e-6)
