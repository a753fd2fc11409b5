import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist
from sklearn import linear_model
from sklearn.model_selection import GridSearchCV, KFold, TimeSeriesSplit

from macrolens.models.forecasters.benchmarks import RandomWalk, TrailingMean
from macrolens.models.forecasters.elastic_net import ElasticNet, Lasso
from macrolens.models.forecasters.kernel_ridge import KernelRidge
from macrolens.models.forecasters.least_squares import Autoregression, LeastSquares
from macrolens.models.forecasters.ridge import Ridge
from tests.weights import slow
from tests.weights.data import assert_exact, regression


def test_rules_of_thumb_average_the_latest_outcomes():
    X, y = np.empty((4, 0)), np.array([1.0, 2, 4, 9])
    cases = [(RandomWalk(), 9), (RandomWalk(span=2), 6.5), (TrailingMean(periods=3), 5)]
    for model, expected in [*cases, (TrailingMean(periods=60), 4)]:
        assert model.local
        assert model.fit(X, y).predict(X[:1]) == [expected]


@pytest.mark.parametrize("seed", range(6))
def test_aic_chooses_the_order_with_the_best_penalised_likelihood(seed):
    X, _, X_new = (np.asarray(part) for part in regression(seed, columns=6))
    y = X @ 0.5 ** np.arange(6) + np.random.default_rng(seed).normal(size=len(X)) * 0.4
    fits = [linear_model.LinearRegression().fit(X[:, :p], y) for p in range(1, 7)]
    errors = [y - fit.predict(X[:, : fit.rank_]) for fit in fits]
    best = np.argmin([len(y) * np.log(e @ e) + 2 * p for p, e in enumerate(errors)])
    model = Autoregression(order="aic").fit(X, y)
    assert model.tuned() == {"order": best + 1}
    np.testing.assert_allclose(model.predict(X_new), fits[best].predict(X_new[:, : best + 1]))


@pytest.mark.parametrize("columns", [3, 20])
@pytest.mark.parametrize(
    "model",
    [LeastSquares(), Autoregression(order=2), Ridge(alpha=2), KernelRidge(alpha=1, sigma=1)],
)
def test_weights_equal_fits_to_unit_outcomes(model, columns):
    X, y, X_new = regression(rows=12, columns=columns)
    expected = slow.by_unit_outcomes(model, X, X_new)
    np.testing.assert_allclose(model.fit(X, y).weights(X_new).values, expected, atol=1e-10)
    if isinstance(model, LeastSquares):
        scale, alignment = model.alignment(X_new)
        np.testing.assert_allclose(1 / 12 + scale * alignment, expected, atol=1e-10)


@given(st.integers(30, 99), st.integers(2, 5), st.integers(0, 3))
def test_folds_keep_their_distance(rows, folds, gap):
    forward = Ridge(folds=folds, gap=gap).splits(rows)
    expected = TimeSeriesSplit(folds, gap=gap).split(range(rows))
    assert [[*map(list, fold)] for fold in forward] == [[*map(list, fold)] for fold in expected]

    contiguous = Ridge(cv="contiguous", folds=folds, gap=gap).splits(rows)
    for (train, test), (_, block) in zip(contiguous, KFold(folds).split(range(rows)), strict=True):
        assert list(test) == list(block)
        assert list(train) == [i for i in range(rows) if np.abs(block - i).min() > gap]


@pytest.mark.parametrize("columns", [12, 90])
@pytest.mark.parametrize(
    ("cv", "gap", "splitter"),
    [("forward", 2, TimeSeriesSplit(3, gap=2)), ("contiguous", 0, KFold(3))],
)
def test_ridge_chooses_the_penalty_of_a_grid_search(columns, cv, gap, splitter):
    X, y, _ = (np.asarray(part) for part in regression(2, columns=columns))
    X = X + np.linspace(0, 3, len(X))[:, None]  # a trend, so that each fold has its own centre
    y = y + X.mean(axis=1)  # a dense signal, so that the best penalty is inside the grid
    alphas = list(np.logspace(-1, 4, 15))
    search = GridSearchCV(
        linear_model.Ridge(), {"alpha": alphas}, cv=splitter, scoring="neg_mean_squared_error"
    ).fit(X, y)
    assert alphas[0] < search.best_params_["alpha"] < alphas[-1]
    assert Ridge(alpha=alphas, cv=cv, folds=3, gap=gap).fit(X, y).tuned() == search.best_params_


@pytest.mark.parametrize("seed", range(3))
def test_ridge_tunes_as_a_plain_loop_does_over_folds_both_wide_and_tall(seed):
    X, y, _ = (np.asarray(part) for part in regression(seed, rows=60, columns=25))
    X = X + np.linspace(0, 3, len(X))[:, None]
    y = y + X.mean(axis=1)
    folds = list(TimeSeriesSplit(4, gap=2).split(X))
    assert [len(train) < X.shape[1] for train, _ in folds] == [True, True, False, False]

    def loss(alpha):
        fits = ((linear_model.Ridge(alpha).fit(X[a], y[a]), b) for a, b in folds)
        return sum(np.mean((fit.predict(X[b]) - y[b]) ** 2) for fit, b in fits)

    alphas = list(np.logspace(0, 3, 30))
    best = min(alphas, key=loss)
    assert alphas[0] < best < alphas[-1]
    assert Ridge(alpha=alphas, folds=4, gap=2).fit(X, y).tuned() == {"alpha": best}


@pytest.mark.parametrize(("kernel", "power"), [("exponential", 1), ("gaussian", 2)])
def test_kernel_ridge_follows_the_formula(kernel, power):
    X, y, X_new = (np.asarray(part) for part in regression(shift=5))

    def raw(train, new, sigma, alpha):
        gram, cross = (np.exp(-sigma * cdist(rows, train) ** power) for rows in (train, new))
        return cross @ np.linalg.inv(gram + alpha * np.eye(len(train)))

    def loss(pair):
        return sum(
            np.mean((y[a].mean() + raw(X[a], X[b], *pair) @ (y[a] - y[a].mean()) - y[b]) ** 2)
            for a, b in TimeSeriesSplit(5).split(X)
        )

    sigmas, alphas = [0.01, 0.1, 1], [0.001, 0.01, 0.1, 1, 10]
    best = min(((sigma, alpha) for sigma in sigmas for alpha in alphas), key=loss)
    model = KernelRidge(kernel=kernel, sigma=sigmas, alpha=alphas).fit(X, y)
    assert (model.sigma_, model.alpha_) == best
    expected = raw(X, X_new, *best)
    np.testing.assert_allclose(model.predict(X_new), y.mean() + expected @ (y - y.mean()))
    np.testing.assert_allclose(model.weights(X_new).leverage, expected.sum(axis=1))


@given(
    st.integers(0, 999),
    st.sampled_from([1e-5, 1e-3, 0.05, 3]),
    st.sampled_from([0.1, 0.9, 1]),
    st.sampled_from([8, 60]),
)
def test_elastic_net_is_at_its_optimum_on_nearly_collinear_columns(seed, alpha, ratio, columns):
    X, y, X_new = (np.asarray(part) for part in regression(seed, 30, columns, scale=50))
    X = np.c_[X, X[:, :2].sum(axis=1), X[:, 0] + 1e-3 * X[:, 3]]
    model = ElasticNet(alpha=alpha, l1_ratio=ratio).fit(X, y)
    beta = model.model_.coef_ / y.std()
    slope = X.T @ (y - model.predict(X)) / y.std() / len(y) - alpha * (1 - ratio) * beta
    np.testing.assert_allclose(slope[beta != 0], alpha * ratio * np.sign(beta[beta != 0]), 1e-5)
    assert np.all(np.abs(slope) <= alpha * ratio * (1 + 1e-5))
    X_new = np.c_[X_new, X_new[:, :2].sum(axis=1), X_new[:, 0]]
    assert_exact(model.weights(X_new).values, y, model.predict(X_new), 1e-7)


def test_lasso_chooses_the_penalty_of_the_librarys_own_search():
    X, y, _ = regression(rows=90, columns=20)
    alphas = list(np.logspace(0, -2, 8))
    search = linear_model.LassoCV(alphas=alphas, cv=TimeSeriesSplit(5, gap=3))
    search.fit(X, y / y.std(ddof=0))
    assert alphas[-1] < search.alpha_ < alphas[0]
    assert Lasso(alpha=alphas, gap=3).fit(X, y).tuned() == {"alpha": search.alpha_}


def test_elastic_net_does_not_depend_on_the_outcomes_unit():
    X, y, X_new = regression()
    small, large = (ElasticNet().fit(X, y * unit).weights(X_new).values for unit in (1, 1e6))
    np.testing.assert_allclose(small, large, atol=1e-9)
