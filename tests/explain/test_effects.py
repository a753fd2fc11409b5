import lightgbm
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import ensemble
from sklearn.compose import make_column_transformer
from sklearn.decomposition import PCA
from sklearn.linear_model import LogisticRegression, Ridge, RidgeClassifier
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler
from sklearn.tree import DecisionTreeRegressor

from macrolens import InputError, ice_t
from macrolens.models.explain import batches
from macrolens.models.explain.effects import (
    effects,
    partial_dependence,
    zeroed_predictions,
)
from macrolens.models.explain.splits import splits_of
from macrolens.models.forecasters.registry import registered

pytestmark = pytest.mark.filterwarnings("error")
RANDOM = np.random.default_rng(0)
QUARTERS = pd.period_range("2000Q1", periods=41, freq="Q")
NAMES = ["oil price", "rate", "credit", "wages", "noise"]
ALL = pd.DataFrame(RANDOM.normal(size=(41, 5)).round(1), QUARTERS, NAMES)
X, POINT = ALL[:40], ALL.iloc[40]
Y = 2 * X["oil price"] + X.rate * X.credit + RANDOM.normal(0, 0.1, 40)
GROUPS = {name: [name] for name in NAMES} | {"money": ["rate", "credit"], "all": NAMES}
RIDGE = Ridge().fit(X, Y)


def slow(predict, history, point, groups=GROUPS):
    """One call per group, on whole frames."""
    table = {}
    for name, columns in groups.items():
        altered = point.iloc[[0] * len(history)].set_axis(history.index)
        altered[columns] = history[columns]
        table[name] = predict(point)[0] - predict(altered)
    return pd.DataFrame(table, history.index)


def boosted(**settings):
    return lightgbm.LGBMRegressor(
        n_estimators=6, num_leaves=4, min_child_samples=3, verbose=-1, n_jobs=1, **settings
    )


def small_tree():
    return DecisionTreeRegressor(max_depth=2, random_state=0)


SMALL = {"n_estimators": 4, "random_state": 0}
MODELS = {
    "ridge": Ridge(),
    "tree": small_tree(),
    "forest": ensemble.RandomForestRegressor(**SMALL),
    "extra trees": ensemble.ExtraTreesRegressor(**SMALL),
    "bagged subsets": ensemble.BaggingRegressor(small_tree(), max_features=2, **SMALL),
    "bagged ridge": ensemble.BaggingRegressor(Ridge(), **SMALL),
    "adaboost": ensemble.AdaBoostRegressor(**SMALL),
    "boosting": ensemble.GradientBoostingRegressor(**SMALL),
    "boosting from ridge": ensemble.GradientBoostingRegressor(init=Ridge(), max_depth=1, **SMALL),
    "histogram boosting": ensemble.HistGradientBoostingRegressor(max_iter=3, min_samples_leaf=3),
    "lightgbm": boosted(),
    "linear leaves": boosted(linear_tree=True),
    "zero as missing": boosted(zero_as_missing=True),
    "scaled tree": make_pipeline(StandardScaler(), small_tree()),
    "rotated tree": make_pipeline(PCA(), small_tree()),
    "search": GridSearchCV(small_tree(), {"max_depth": [1, 3]}, cv=2),
}


@pytest.mark.parametrize("name", MODELS)
def test_equals_the_slow_version_with_or_without_names(name):
    model = MODELS[name].fit(X, Y)
    expected = slow(model.predict, X, ALL[40:])
    assert expected.abs().max().max() > 0.01
    atol = 1e-6 if name == "boosting from ridge" else 1e-12  # that ridge runs in single precision
    pd.testing.assert_frame_equal(ice_t(model, X, POINT, GROUPS), expected, atol=atol)
    assert_allclose(ice_t(model, X.to_numpy(), POINT.to_numpy()), expected[NAMES], atol=atol)
    model.fit(X.to_numpy(), Y)
    assert_allclose(ice_t(model, X, POINT, GROUPS), expected, atol=atol)


@pytest.mark.parametrize(
    "name",
    [
        "tree",
        "bagging",
        "random_forest",
        "extra_trees",
        "honest_forest",
        "gbt",
        "lightgbm",
        "lasso",
    ],
)
def test_our_forecasters_skip_only_what_cannot_matter(name):
    model = registered(name).load()()
    model.set_params(**{"n_estimators": 8} if "n_estimators" in model.get_params() else {})
    model.fit(X, Y)
    assert splits_of(model) is not None
    assert_allclose(ice_t(model, X, POINT, GROUPS), slow(model.predict, X, ALL[40:]), atol=1e-12)


@pytest.mark.parametrize("model", [DecisionTreeRegressor(random_state=0), boosted()])
def test_missing_values_and_values_beside_a_threshold(model):
    gaps = X.mask(np.random.default_rng(1).random(X.shape) < 0.15)
    model.fit(gaps, Y)
    cuts = splits_of(model)[0]
    cuts = cuts[np.abs(cuts) < 1e9]
    near = np.concatenate([cuts, np.nextafter(cuts, 9), cuts + 1e-8, cuts - 1e-8, cuts + 1e-6])
    history = pd.concat([gaps, pd.DataFrame({"oil price": near})], ignore_index=True)
    assert_allclose(ice_t(model, history, POINT, GROUPS), slow(model.predict, history, ALL[40:]))


def test_a_tree_model_is_asked_once_per_side_of_a_split():
    stump = DecisionTreeRegressor(max_depth=1).fit(X.to_numpy(), Y)
    history, asked = X.to_numpy() + 0.01, []

    def predict(rows):
        asked.append(len(rows))
        return stump.predict(rows)

    singles = [[column] for column in range(5)]
    effects(predict, history, history[0], singles, splits_of(stump))
    effects(predict, history, history[0], singles, np.array([0]))
    assert asked == [1, 1, 1, X["oil price"].nunique() - 1]


def test_a_subclass_of_a_tree_may_use_any_column():
    class Adjusted(DecisionTreeRegressor):
        def predict(self, X):
            return super().predict(X) + X["noise"].to_numpy()

    table = ice_t(Adjusted(max_depth=1).fit(X, Y), X, POINT, "noise")
    assert_allclose(table.noise, POINT.noise - X.noise, atol=1e-12)


@given(seed=st.integers(0, 999), steps=st.sampled_from([(), (3,)]), cells=st.integers(1, 300))
def test_any_batch_size_gives_the_same_effects_and_zeroed_forecasts(seed, steps, cells):
    random = np.random.default_rng(seed)
    rows = random.integers(-1, 2, (9, *steps, 5)).astype(float)
    rows.flags.writeable = False
    slopes = random.normal(size=rows.shape[1:]) * [1, 1, 0, 1, 0]
    groups = [random.choice(5, random.integers(4), replace=False) for _ in range(5)]

    def predict(batch):
        assert batch.size <= max(cells, rows.size)
        forecasts = np.tanh((batch * slopes).reshape(len(batch), -1).sum(axis=1))
        batch[:] = np.nan  # as a model may, with copy=False
        return forecasts

    masks = [np.isin(range(5), group) for group in groups]
    altered = np.transpose([predict(np.where(mask, rows, rows[4])) for mask in masks])
    zeroed = np.transpose([predict(np.where(mask, 0, rows)) for mask in masks])
    forecast = predict(rows[4:5].copy())
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(batches, "BATCH_CELLS", cells)
        for used in None, np.array([0, 1, 3]):
            assert_allclose(effects(predict, rows, rows[4], groups, used), forecast - altered)
            assert_allclose(zeroed_predictions(predict, rows, groups, used), zeroed)


def test_a_linear_model_s_readings_are_its_slope_times_the_gap():
    gaps = (POINT - X) * RIDGE.coef_
    assert_allclose(ice_t(RIDGE, X, POINT), gaps, atol=1e-12)
    assert ice_t(RIDGE, X, POINT, window=12).index.equals(QUARTERS[28:40])
    assert_allclose(ice_t(RIDGE, X, POINT, window=12), gaps[-12:], atol=1e-12)
    assert_allclose(ice_t(RIDGE, X, POINT, window=99), gaps, atol=1e-12)


def test_the_effect_on_error():
    forecast = RIDGE.predict(ALL[40:])[0]
    altered = forecast - ice_t(RIDGE, X, POINT)
    expected = abs(forecast - 0.5) - (altered - 0.5).abs()
    assert_allclose(ice_t(RIDGE, X, POINT, outcome=0.5), expected, atol=1e-12)


def test_partial_dependence_is_the_mean_forecast():
    model = MODELS["forest"].fit(X, Y)
    curve = partial_dependence(model, X, "rate", points=5)
    assert (len(curve), curve.index[0], curve.index[-1]) == (5, X.rate.min(), X.rate.max())
    assert_allclose(curve, [model.predict(X.assign(rate=value)).mean() for value in curve.index])


def test_columns_are_matched_by_name():
    expected = ice_t(RIDGE, X, POINT)
    for point in POINT[::-1], POINT.to_dict(), ALL[40:][NAMES[::-1]], list(POINT):
        pd.testing.assert_frame_equal(ice_t(RIDGE, X, point), expected)
    assert_array_equal(ice_t(RIDGE, X.to_numpy(), POINT[::-1]), expected)
    for point in POINT, list(POINT[::-1]):
        pd.testing.assert_frame_equal(ice_t(RIDGE, X[NAMES[::-1]], point), expected[NAMES[::-1]])


@pytest.mark.parametrize("model", [LogisticRegression(), ensemble.RandomForestClassifier(**SMALL)])
def test_a_classifier_is_explained_by_its_probability(model):
    model.fit(X, np.where(Y > 0, "up", "down"))
    expected = slow(lambda rows: model.predict_proba(rows)[:, 1], X, ALL[40:])
    assert_allclose(ice_t(model, X, POINT, GROUPS), expected, atol=1e-12)


def test_text_categories_and_counts_reach_the_model_in_their_own_types():
    season = np.array(["winter", "spring", "summer", "autumn"])[QUARTERS.quarter - 1]
    text = ALL.assign(season=season, count=np.arange(41) % 7, war=ALL.rate > 0)
    y = Y + 9 * (season[:40] == "summer") + text["count"][:40]
    encoder = make_column_transformer((OneHotEncoder(), ["season"]), remainder="passthrough")
    categories = text.astype({"season": "category"})
    trees = boosted(min_data_per_group=2, cat_smooth=0)
    for model, table in (make_pipeline(encoder, Ridge()), text), (trees, categories):
        model.fit(table[:40], y)
        expected = slow(model.predict, table[:40], table[40:], {c: [c] for c in table})
        assert expected.season.abs().max() > 1
        for point in table[40:], table.iloc[40], list(table.iloc[40]):
            assert_allclose(ice_t(model, table[:40], point), expected, atol=1e-12)
        assert partial_dependence(model, table[:40], "season").idxmax() == "summer"


@pytest.mark.parametrize("model", [Ridge(), small_tree(), boosted()])
def test_a_frame_with_counts_suits_a_model_fitted_on_an_array(model):
    table = ALL.assign(**{"oil price": (10 * ALL["oil price"]).astype(int), "war": ALL.rate > 0})
    array = table.to_numpy(dtype=float)
    model.fit(array[:40], Y)
    array[40, 0] = 2.5  # a what-if need not be whole
    expected = ice_t(model, array[:40], array[40])
    assert_allclose(ice_t(model, table[:40], table[40:].assign(**{"oil price": 2.5})), expected)


def test_a_lightgbm_booster_and_a_plain_function():
    model = boosted().fit(X, Y)
    assert_array_equal(ice_t(model.booster_, X, POINT), ice_t(model, X, POINT))
    assert_allclose(ice_t(lambda rows: rows.rate, X, POINT).rate, POINT.rate - X.rate)


def test_a_torch_sequence_module_is_read_without_dropout_and_left_as_it_was():
    import torch

    torch.manual_seed(0)
    layers = torch.nn.Flatten(), torch.nn.Dropout(0.5), torch.nn.Linear(6, 1)
    network = torch.nn.Sequential(*layers)
    layers[0].eval()
    rows = np.random.default_rng(0).normal(size=(10, 3, 2))
    slopes = layers[2].weight.detach().numpy().reshape(3, 2)
    expected = ((rows[9] - rows[:9]) * slopes).sum(axis=1)
    for data in rows, torch.tensor(rows, requires_grad=True):
        assert_allclose(ice_t(network, data[:9], data[9]), expected, atol=1e-6)
    assert [part.training for part in network.modules()] == [True, False, True, True]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"features": ["credt"]}, "Did you mean 'credit'"),
        ({"features": [["rate", "credit"]]}, "pass a mapping"),
        ({"window": 0}, "window is 0"),
        ({"outcome": np.nan}, "finite number"),
        ({"x": None}, "one row"),
        ({"x": X}, "40 rows"),
        ({"x": POINT[1:]}, "lacks.*oil price"),
        ({"x": [1, 2]}, "shape"),
        ({"X_train": X[:0]}, "at least one period"),
        ({"X_train": X[NAMES[:3]]}, "3 columns"),
        ({"X_train": X.rename(columns={"rate": "r"})}, "lacks.*rate"),
        ({"X_train": X.rename(columns={"rate": "wages"})}, "two columns named"),
        ({"model": "ridge"}, "cannot forecast"),
        ({"model": Ridge()}, "not fitted"),
        ({"model": Ridge().fit(X, X)}, "picks one"),
        ({"model": RidgeClassifier().fit(X, Y > 0)}, "no probabilities"),
        ({"model": LogisticRegression().fit(X, np.arange(40) % 3)}, "3 classes"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(InputError, match=message):
        ice_t(**{"model": RIDGE, "X_train": X, "x": POINT} | changes)
