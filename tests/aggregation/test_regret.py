import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from macrolens.models.aggregation import aggregate, hindsight
from tests.aggregation import slow

pytestmark = pytest.mark.filterwarnings("error")
T, K = 500, 4


@pytest.fixture(scope="module", params=["one is right", "a mix is right", "the leader alternates"])
def game(request):
    """Forecasts and outcomes in [0, 1], so that |r| ≤ 2, on which equal weights do badly."""
    forecasts = np.random.default_rng(0).random((T, K)) * 0.05 + [0, 0.9, 0.92, 0.95]
    outcomes = {
        "one is right": np.zeros(T),
        "a mix is right": np.full(T, 0.15),
        "the leader alternates": (np.arange(T) % 6 == 0).astype(float),
    }
    return forecasts, outcomes[request.param]


def regret(game, **options):
    return T * aggregate(*game, **options).hindsight.regret_mix


# Each bound is on the summed regret against the best convex mix.
ETA = np.sqrt(2 * np.log(K) / T)
BOUNDS = {
    # Cesa-Bianchi and Lugosi (2006), for gradient losses with a range of 2.
    "ewa": ({"eta": ETA}, np.log(K) / ETA + ETA * T / 2),
    "fixed_share": ({"eta": ETA, "alpha": 1 / T}, (np.log(K) + 1.001) / ETA + ETA * T / 2),
    # Zinkevich (2003): a squared diameter of 2, and centred gradients with ‖g‖² ≤ K.
    "ogd": ({"eta": 1}, np.sqrt(T) + K * (np.sqrt(T) - 0.5)),
    # Azoury and Warmuth (2001), with λ = 1 and losses of at most 1.
    "online_ridge": ({"penalty": 1}, 1 + K * np.log(1 + T)),
}


@pytest.mark.parametrize("rule", BOUNDS)
def test_regret_is_within_the_bound_that_equal_weights_break(game, rule):
    options, bound = BOUNDS[rule]
    assert regret(game, rule=rule, **options) <= bound < regret(game, rule="uniform")


@pytest.mark.parametrize("rule", ["ewa", "fixed_share", "ogd", "online_ridge", "mlpol", "ml"])
def test_tuning_online_does_as_well_as_the_bound_for_the_best_fixed_rate(game, rule):
    assert regret(game, rule=rule) <= BOUNDS["ewa"][1]


def test_mlpol_is_within_its_second_order_bound(game):
    forecasts, outcomes = game
    p = aggregate(forecasts, outcomes, rule="mlpol").predictions[:, None]
    r = 2 * (p - outcomes[:, None]) * (p - forecasts)
    r /= np.abs(r).max()
    assert (r.sum(axis=0) <= np.sqrt(K * (1 + np.log(1 + T)) * (1 + (r**2).sum(axis=0)))).all()


def test_fixed_share_follows_a_change_of_leader():
    forecasts = np.tile([0.0, 1.0], (300, 1))
    outcomes = (np.arange(300) // 100 % 2).astype(float)
    result = aggregate(forecasts, outcomes, rule="fixed_share").hindsight
    assert result.loss < 0.1 * result.best_mix_loss


@given(seed=st.integers(0, 999), rounds=st.integers(1, 30), count=st.integers(1, 9))
def test_no_move_towards_any_expert_improves_the_best_mix(seed, rounds, count):
    forecasts, outcomes = slow.experts(rounds, count, seed)
    forecasts[:, -1] = forecasts[:, 0]
    found = hindsight(forecasts, outcomes, forecasts.mean(axis=1))
    errors = forecasts - outcomes[:, None]
    mixed = errors @ found.best_mix
    assert found.best_mix.min() >= 0
    assert found.best_mix.sum() == pytest.approx(1)
    assert (errors.T @ mixed >= mixed @ mixed - 1e-9).all()
    assert found.best_mix_loss == pytest.approx(np.mean(mixed**2))
    assert found.best_expert_loss == pytest.approx(np.mean(errors**2, axis=0).min())
    assert found.regret_mix == pytest.approx(found.loss - found.best_mix_loss)


def test_a_wild_expert_does_not_disturb_the_best_mix():
    forecasts, outcomes = slow.experts()
    forecasts = np.column_stack([forecasts, np.full(len(outcomes), 1e200)])
    found = hindsight(forecasts, outcomes, forecasts[:, 0])
    assert (
        found.best_mix_loss <= hindsight(forecasts[:, :4], outcomes, outcomes).best_mix_loss + 1e-12
    )
    assert np.isfinite([found.loss, found.regret_mix]).all()


def test_a_sleeper_is_credited_with_the_prediction():
    nan = np.nan
    forecasts = pd.DataFrame({"never": nan, "brief": [0, nan, nan, 9], "steady": [1, 1, 1, 9]})
    found = hindsight(forecasts, [0, 0, 0, nan], [2, 2, 2, 9])
    assert (found.best_expert, found.best_expert_loss, found.loss) == ("steady", 1, 4)
    assert found.regret_expert == 3
    assert found.best_mix["never"] == 0


def test_a_perfect_expert_is_the_best_mix():
    assert_allclose(hindsight([[1, 5], [2, 0]], [5, 0], [3, 1]).best_mix, [0, 1])


def test_without_outcomes_there_is_no_best():
    found = aggregate([[1, 2]], [np.nan], rule="ewa").hindsight
    assert found.best_expert is None
    assert np.isnan([found.loss, found.regret_mix, *found.best_mix]).all()
