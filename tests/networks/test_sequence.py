import pickle

import numpy as np
import pandas as pd
import pytest
import torch

from macrolens.models.errors import InputError
from macrolens.models.forecasters.sequence import sequence_layout
from macrolens.models.networks.recurrent import Recurrent
from tests.networks.tiny import build, data

X, y = data(rows=120)
NEW, _ = data(rows=20, seed=1)
Y = pd.DataFrame({1: y, 2: 2 * X["JOBS|L1"]})
Y.iloc[[5, -1], 1] = np.nan
SECOND = pd.DataFrame({1: 7 - X["CPI|L0"], 2: X["CPI|L0"]}).mask(Y.isna())


@pytest.fixture(scope="module")
def model():
    return build("dpcnn", epochs=40, shared_layers=(8,)).fit(X, Y, SECOND)


def test_columns_become_a_sequence_with_the_oldest_period_first():
    layout = sequence_layout(["A|L0", "B|L2", "A|MA4", "A|L2", "A|L1", "C"])
    network = Recurrent(layout, [2], [], [], "relu", tasks=1, steps=1)
    sequence = network.sequences(torch.arange(1.0, 7).reshape(1, 1, 6))
    assert sequence.squeeze().tolist() == [[4, 2, 0, 0], [5, 0, 0, 0], [1, 0, 3, 6]]


def test_each_step_forecasts_its_own_column_of_each_target(model):
    first, second = model.step(0), model.step(1)
    for forecast, truth in [
        (first.predict(NEW), 50 + 3 * NEW["JOBS|L0"]),
        (second.predict(NEW), 2 * NEW["JOBS|L1"]),
        (first.details(NEW)["auxiliary"], 7 - NEW["CPI|L0"]),
        (second.details(NEW)["auxiliary"], NEW["CPI|L0"]),
    ]:
        assert np.sqrt(np.mean((forecast - truth) ** 2)) < 0.6 * truth.std()


def test_unknown_outcomes_get_no_weight(model):
    weights = model.step(1).weights(NEW).values
    assert np.flatnonzero((weights == 0).all(axis=0)).tolist() == [5, 119]
    np.testing.assert_allclose(weights @ Y[2].fillna(1e9).to_numpy(), model.step(1).predict(NEW))


def test_rows_without_outcomes_and_rows_in_the_gap_do_not_train_the_network():
    outcomes, scrambled = Y.copy(), X.copy()
    outcomes.iloc[20] = np.nan
    scrambled.iloc[[20, 107, 108, 109]] = 3.0

    def parameters(rows, gap):
        member = build("lstm", gap=gap).fit(rows, outcomes).ensemble_.members[0]
        return member["shared.0.weight"]

    assert np.array_equal(parameters(X, gap=3), parameters(scrambled, gap=3))
    assert not np.array_equal(parameters(X, gap=2), parameters(scrambled, gap=2))


def test_steps_share_one_pass_through_the_network(model, monkeypatch):
    calls, hidden = [], Recurrent.hidden
    monkeypatch.setattr(Recurrent, "hidden", lambda *args: calls.append(1) or hidden(*args))
    for position in range(2):
        step = model.step(position)
        step.predict(NEW + 1), step.weights(NEW + 1), step.details(NEW + 1)
    assert len(calls) == model.members


def test_only_dpcnn_learns_from_the_second_target():
    def forecasts(name):
        return [build(name).fit(X, Y, each).step(0).predict(NEW) for each in (SECOND, -SECOND)]

    assert np.array_equal(*forecasts("lstm"))
    assert not np.allclose(*forecasts("dpcnn"))


def test_the_optional_layers_and_validation_can_be_left_out():
    model = build("lstm", task_layers=(), dense_layers=(), validation=0).fit(X, Y)
    assert set(model.step(0).details(NEW)) == {"network_gap"}
    assert model.step(0).summary()["best_epoch"] == model.epochs


@pytest.mark.parametrize(
    ("second", "message"),
    [
        (None, "has none"),
        (SECOND[[1]], "2 steps and auxiliary has 1"),
        (SECOND * [1, np.nan], "no known outcome"),
        (SECOND[:-10].reindex(X.index), "known in the validation rows"),
        (SECOND.fillna(np.inf), "infinite"),
    ],
)
def test_a_bad_second_target_is_refused(second, message):
    with pytest.raises(InputError, match=message):
        build("dpcnn").fit(X, Y, second)


def test_an_unscaled_outcome_is_not_pulled_back_to_its_long_run_mean():
    # No feature tells the high early years from the low validation years.
    outcome = pd.DataFrame({1: np.where(np.arange(len(X)) < 100, 0.8, 0.1)}, X.index)
    settings = {"epochs": 30, "patience": 3, "learning_rate": 0.003}
    scaled, unscaled = (
        build("lstm", standardise_outcome=each, **settings).fit(X, outcome).step(0)
        for each in (True, False)
    )
    assert scaled.predict(NEW).mean() > 0.6
    assert unscaled.predict(NEW).mean() == pytest.approx(0.1, abs=0.05)
    assert abs(unscaled.details(NEW)["network_gap"].mean()) < 0.02
    weights = unscaled.weights(NEW)
    np.testing.assert_allclose(weights.values @ outcome[1].to_numpy(), unscaled.predict(NEW))
    np.testing.assert_allclose(weights.values.sum(axis=1), weights.leverage)


def test_a_model_stored_without_the_scaling_setting_still_predicts(model):
    stored = pickle.loads(pickle.dumps(model))
    del stored.standardise_outcome, stored.ensemble_.architecture.zero_bias
    assert stored.get_params()["standardise_outcome"] is True
    assert np.array_equal(stored.step(0).predict(NEW), model.step(0).predict(NEW))


def test_a_step_beyond_the_last_is_refused(model):
    with pytest.raises(InputError, match="0 to 1"):
        model.step(2)
