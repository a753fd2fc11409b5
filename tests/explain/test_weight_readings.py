from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from macrolens.models.errors import InputError
from macrolens.models.explain import diagnostics
from macrolens.models.explain.bands import bootstrap_weights, member_bands
from macrolens.models.explain.diagnostics import contributions
from macrolens.models.explain.episodes import OTHER, episode_shares
from macrolens.models.explain.sparse import sparse_reading

pytestmark = pytest.mark.filterwarnings("error")
seeds = st.integers(0, 9999)
EPISODES = [
    ("Oil", "1973-10", "1975-03"),
    ("Slump", "1974-12", "1976-06"),
    ("Oil", "1979-02", "1979-02"),
]


def windows(seed, periods=70):
    """Four origins' weights, each on its own window, and the outcomes."""
    random = np.random.default_rng(seed)
    W = random.normal(0.02, 0.05, (4, periods))
    for row in W:
        row[: random.integers(periods // 2)] = np.nan
        row[random.integers(periods // 2, periods) + 1 :] = np.nan
    return W, random.normal(3, 1, periods)


@given(seeds)
def test_diagnostics_equal_their_definitions(seed):
    W, y = windows(seed)
    for origin, row in enumerate(W):
        inside = ~np.isnan(row)
        w, outcomes = row[inside], y[inside]
        top = sorted(abs(w), reverse=True)[: max(len(w) // 20, 1)]
        assert_allclose(diagnostics.concentration(W)[origin], sum(top) / abs(w).sum())
        assert_allclose(diagnostics.short_position(W)[origin], w[w < 0].sum())
        moved = abs(np.nan_to_num(row) - np.nan_to_num(W[origin - 1])).sum() if origin else np.nan
        assert_allclose(diagnostics.turnover(W)[origin], moved)
        path = diagnostics.cumulative_path(row, y)
        mean = outcomes.mean()
        assert_allclose(path[inside], mean * w.sum() + np.cumsum(w * (outcomes - mean)))
        assert_allclose(path[inside][-1], w @ outcomes)
        assert np.isnan(path[~inside]).all()


def test_an_origin_without_weights_has_no_diagnostics():
    W = np.array([[0.5, 0.5], [np.nan, np.nan], [2, -1]])
    assert_allclose(diagnostics.concentration(W), [0.5, np.nan, 2 / 3])
    assert_allclose(diagnostics.short_position(W), [0, np.nan, -1])
    assert np.isnan(diagnostics.turnover(W)).all()


@given(seeds, st.floats(0.1, 0.99))
def test_member_bands_are_quantiles_of_each_member_s_weights_and_path(seed, level):
    random = np.random.default_rng(seed)
    members, y = random.dirichlet(np.ones(6), 15), random.normal(size=6)
    paths = [y.mean() + np.cumsum(w * (y - y.mean())) for w in members]
    tails = [50 - 50 * level, 50 + 50 * level]
    expected = [*np.percentile(members, tails, axis=0), *np.percentile(paths, tails, axis=0)]
    assert_allclose(member_bands(members, y, level), expected, atol=1e-12)


def test_the_bootstrap_sums_repeats_and_draws_every_period_alike():
    y, drawn = np.random.default_rng(0).normal(size=40), []

    def mean_weights(rows):
        drawn.append(rows)
        return np.full(len(rows), 1 / len(rows))

    bands = member_bands(bootstrap_weights(mean_weights, 40, draws=1000, block=8, seed=1), y, 0.9)
    counts = np.array([[list(rows).count(period) for period in range(40)] for rows in drawn])
    assert_allclose(bands, member_bands(counts / 40, y, 0.9), atol=1e-12)
    ends = np.quantile([y[rows].mean() for rows in drawn], [0.05, 0.95])
    assert_allclose([bands.path_lower[-1], bands.path_upper[-1]], ends)
    assert (counts.sum(axis=1) == 40).all()
    assert_allclose(counts.mean(axis=0), 1, atol=0.12)
    assert np.corrcoef(counts[:, 20], counts[:, 21])[0, 1] > 0.7  # neighbours come together


def test_the_bootstrap_is_seeded_and_takes_a_block_longer_than_the_sample():
    def drawn(seed):
        return bootstrap_weights(np.sqrt, 5, draws=9, block=8, seed=seed)

    assert_array_equal(drawn(1), drawn(1))
    assert not np.array_equal(drawn(1), drawn(2))


@given(seeds, st.floats(0.05, 1))
def test_no_fewer_periods_reach_the_share(seed, share):
    W, y = windows(seed, 9)
    w, inside = W[0], ~np.isnan(W[0])
    parts = (w * (y - y[inside].mean()))[inside]
    found = contributions(w, y)
    order, needed, distance, opposing = (each[0] for each in sparse_reading(found[None], share))
    assert_allclose(distance, parts.sum(), atol=1e-12)
    assert_allclose(opposing, parts[parts * parts.sum() < 0].sum(), atol=1e-12)
    goal, sign = share * abs(parts.sum()) - 1e-12, np.sign(parts.sum())
    sizes = range(len(parts) + 1)
    fewest = min(k for k in sizes if any(sign * sum(c) >= goal for c in combinations(parts, k)))
    assert needed == fewest
    assert sign * found[order[:needed]].sum() >= goal


def test_a_forecast_at_the_mean_names_no_period():
    W, y = np.array([[0.25] * 4, [0, 0, 0.5, 0.5]]), np.array([0.1, 0.2, 0.7, 1.3])
    reading = sparse_reading(contributions(W, y), share=1)
    assert reading.needed.tolist() == [0, 2]
    assert reading.order[1, :2].tolist() == [3, 2]


@given(seeds, st.sampled_from(["M", "Q", "Y"]))
def test_episode_shares_equal_a_count_of_months_and_add_up(seed, frequency):
    periods = pd.period_range("1972-06", "1980-12", freq=frequency)
    W, y = windows(seed, len(periods))

    def owner(period):
        months = [
            str(period.asfreq("M", "start") + k)
            for k in range({"M": 1, "Q": 3, "Y": 12}[frequency])
        ]
        counts = [sum(start <= month <= end for month in months) for _, start, end in EPISODES]
        return EPISODES[np.argmax(counts)][0] if any(counts) else OTHER

    owners = np.array([owner(period) for period in periods])
    shares = episode_shares(W, y, periods, EPISODES)
    assert list(shares.weight) == list(shares.contribution) == ["Oil", "Slump", OTHER]
    for origin, w in enumerate(W):
        mean = y[~np.isnan(w)].mean()
        for name in shares.weight:
            assert_allclose(shares.weight[name][origin], np.nansum(w[owners == name]))
            part = np.nansum((w * (y - mean))[owners == name])
            assert_allclose(shares.contribution[name][origin], part, atol=1e-12)
        total = mean * shares.weight.loc[origin].sum() + shares.contribution.loc[origin].sum()
        assert_allclose(total, np.nansum(w * y))


def test_without_episodes_everything_is_other():
    years = pd.period_range("2000", periods=2, freq="Y")
    assert episode_shares([[0.25, 0.75]], [0, 4], years, []).contribution.to_dict() == {
        OTHER: {0: 1}
    }


YEAR = pd.period_range("2000", periods=1, freq="Y")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: episode_shares([[1]], [1], YEAR, [("A", "2000Q1", "2001-01")]), "YYYY-MM"),
        (lambda: episode_shares([[1]], [1], YEAR, [("A", "2002-01", "2001-01")]), "before it"),
        (lambda: episode_shares([[1, 0]], [1], YEAR, []), "per period"),
        (lambda: member_bands([[1]], [1], level=80), "level is 80"),
        (lambda: member_bands([1, 0], [1, 2]), "members × periods"),
        (lambda: bootstrap_weights(np.sqrt, 1, draws=9, block=0, seed=0), r"block \(0\)"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
