"""The fast paths against torch's own layers and optimiser, and the read-out against its formula."""

from dataclasses import replace

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from macrolens.models.networks import training
from macrolens.models.networks.dense import Dense
from macrolens.models.networks.readout import RELATIVE_PENALTIES, fit_readout
from macrolens.models.networks.recurrent import LSTMLayer
from macrolens.models.networks.settings import Training
from macrolens.models.networks.splits import last_rows, subsamples

RNG = np.random.default_rng(0)
X = RNG.normal(size=(40, 5))
Y = X[:, :1] + RNG.normal(size=(40, 1))
NETWORK = Dense(5, [7], "tanh")
SCHEDULE = Training(learning_rate=0.05, batch_size=16, epochs=40, patience=3, dropout=0.0)
SPLITS = subsamples(40, 4, 0.25, 1, seed=0)


def train(schedule):
    return training.train(NETWORK, X, Y, np.ones_like(Y), SPLITS, schedule)


def plain_loop(schedule, rng, rows, held_out):
    start = {name: torch.tensor(v, requires_grad=True) for name, v in NETWORK.initial(rng).items()}
    w0, b0, w1, b1 = start.values()
    optimiser = torch.optim.Adam(start.values(), lr=schedule.learning_rate)
    x, y = torch.tensor(X).float(), torch.tensor(Y).float()

    def loss(rows):
        return torch.nn.functional.mse_loss(torch.tanh(x[rows] @ w0 + b0) @ w1 + b1, y[rows])

    history = []
    while len(history) < schedule.epochs:
        for batch in torch.tensor(rng.permutation(rows)).split(schedule.batch_size):
            optimiser.zero_grad()
            weights = torch.cat([w0.flatten(), w1.flatten()])
            penalty = schedule.weight_decay / 2 * weights**2 + schedule.l1 * weights.abs()
            (loss(batch) + penalty.sum()).backward()
            optimiser.step()
        history.append((loss(held_out).item(), w0.detach().clone()))
        best = np.argmin([value for value, _ in history])
        if len(history) - 1 - best == schedule.patience:
            break
    return history[best][1], best + 1, len(history)


@pytest.mark.parametrize("penalty", [{}, {"weight_decay": 0.1}, {"l1": 0.02}], ids=str)
def test_members_trained_together_match_a_plain_loop(penalty):
    schedule = replace(SCHEDULE, **penalty)
    trained = train(schedule)
    assert len({member.epochs for member in trained}) > 1, "some should stop before others"
    for member, *own in zip(trained, np.random.default_rng(0).spawn(4), *SPLITS, strict=True):
        weight, best_epoch, epochs = plain_loop(schedule, *own)
        assert (member.best_epoch, member.epochs) == (best_epoch, epochs)
        np.testing.assert_allclose(member.parameters["hidden.0.weight"], weight, atol=1e-4)


def test_dropout_is_the_same_together_as_apart(monkeypatch):
    schedule = replace(SCHEDULE, dropout=0.3)
    together, without = train(schedule), train(SCHEDULE)
    monkeypatch.setattr(training, "COHORT_PARAMETERS", 1)
    for runs in zip(together, train(schedule), without, strict=True):
        one, apart, plain = (run.parameters["hidden.0.weight"] for run in runs)
        np.testing.assert_allclose(one, apart, atol=1e-4)
        assert np.abs(one - plain).max() > 0.01


def test_without_held_out_rows_every_epoch_is_run():
    splits = subsamples(40, 2, 0, 1, seed=0)
    trained = training.train(NETWORK, X, Y, np.ones_like(Y), splits, replace(SCHEDULE, epochs=6))
    assert [(member.best_epoch, member.epochs) for member in trained] == [(6, 6)] * 2


@pytest.mark.parametrize("periods", [1, 4])
@pytest.mark.parametrize("inner", [False, True])
def test_the_lstm_layer_and_its_gradients_match_torch(periods, inner):
    x = torch.tensor(RNG.normal(size=(periods, 2, 3, 5)), requires_grad=inner)
    weight = torch.tensor(RNG.normal(size=(2, 8, 6)), requires_grad=True)
    expected = []
    for member in range(2):
        reordered = weight[member].unflatten(0, (4, 2))[[1, 2, 0, 3]].flatten(0, 1)
        parameters = {
            "weight_ih_l0": reordered[:, :3].contiguous(),
            "bias_ih_l0": reordered[:, 3].contiguous(),
            "weight_hh_l0": reordered[:, 4:].contiguous(),
            "bias_hh_l0": torch.zeros(8).double(),
        }
        layer = torch.nn.LSTM(3, 2).double()
        expected.append(torch.func.functional_call(layer, parameters, x[:, member].mT)[0].mT)
    outputs = LSTMLayer.apply(x, weight), torch.stack(expected, dim=1)
    torch.testing.assert_close(*outputs)
    direction = torch.tensor(RNG.normal(size=outputs[0].shape))
    inputs = [weight, x] if inner else [weight]
    torch.testing.assert_close(*(torch.autograd.grad(each, inputs, direction) for each in outputs))


@pytest.mark.parametrize("units", [4, 60])
def test_the_readout_recovers_a_network_that_is_a_ridge_regression(units):
    hidden, y, counts = RNG.random((30, units)), RNG.normal(5, 1, 30), RNG.integers(0, 3, 30)
    design = np.column_stack([hidden, np.ones(30)])
    gram = design.T * counts @ design
    penalty = RELATIVE_PENALTIES[52] * np.linalg.eigvalsh(gram)[-1]
    raw = design @ np.linalg.solve(gram + penalty * np.eye(units + 1), design.T * counts)
    expected = raw + np.outer(1 - raw.sum(axis=1), counts / counts.sum())
    readout = fit_readout(hidden, np.where(counts, y, np.nan), expected @ y, counts.astype(float))
    weights = readout.weights(hidden)
    np.testing.assert_allclose(weights.values, expected, atol=1e-9)
    np.testing.assert_allclose(weights.leverage, raw.sum(axis=1))
    np.testing.assert_allclose(readout.predict(hidden), expected @ y)


@given(rows=st.integers(20, 200), block=st.integers(1, 9), seed=st.integers(0, 99))
def test_subsamples_split_the_rows_in_blocks_and_hold_each_out(rows, block, seed):
    splits = subsamples(rows, 10, 0.15, block, seed)
    assert (np.sort(np.hstack(splits)) == np.arange(rows)).all()
    assert splits.held_out.shape == (10, round(0.15 * rows))
    assert len(np.unique(splits.held_out)) == rows
    runs = 1 + (np.diff(splits.held_out) > 1).sum(axis=1)
    assert runs.max() <= splits.held_out.shape[1] / block + 4


def test_a_gap_precedes_the_validation_rows():
    splits = last_rows(10, members=1, validation=3, gap=2)
    assert [rows[0].tolist() for rows in splits] == [[0, 1, 2, 3, 4], [7, 8, 9]]
