"""What holds for every network forecaster."""

import pickle
import subprocess
import sys
from inspect import signature

import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import TypeAdapter

from macrolens.models.errors import InputError
from macrolens.models.forecasters.registry import registered
from macrolens.models.networks import ensemble
from tests.networks.tiny import NAMES, data, fitted

X, y = data()
NEW, NEW_Y = data(rows=20, seed=1)
every_network = pytest.mark.parametrize("name", NAMES)


@every_network
@settings(max_examples=6)
@given(
    seed=st.integers(0, 1000),
    rows=st.integers(14, 50),
    scale=st.sampled_from([0.0, 1e-4, 1.0, 1e6]),
    activation=st.sampled_from(["relu", "leaky_relu", "elu", "gelu", "tanh", "sigmoid"]),
    dropout=st.sampled_from([0.0, 0.3]),
)
def test_weights_times_outcomes_are_the_forecast(name, seed, rows, scale, activation, dropout):
    X, y = data(rows, seed)
    y = scale * y
    model = fitted(name, X, y, activation=activation, dropout=dropout, random_state=seed)
    weights = model.weights(NEW).values
    np.testing.assert_allclose(weights @ y.to_numpy(), model.predict(NEW), rtol=1e-9, atol=1e-9)
    np.testing.assert_allclose(weights.sum(axis=1), 1, atol=1e-9)
    members = model.member_weights(NEW)
    assert members.shape == (3, len(NEW), rows)
    np.testing.assert_allclose(members.mean(axis=0), weights, atol=1e-12)


@every_network
def test_it_learns(name):
    # An LSTM this small, torch's own too, spends its first forty steps on a plateau.
    model = fitted(name, *data(rows=300), epochs=20, patience=20)
    assert np.sqrt(np.mean((model.predict(NEW) - NEW_Y) ** 2)) < 0.4 * NEW_Y.std()
    assert model.summary()["validation_rmse"] < 0.6 * NEW_Y.std()


@every_network
def test_a_forecast_does_not_depend_on_its_batch(name, monkeypatch):
    model = fitted(name, X, y)
    # As in an explanation, some rows differ in one column only.
    rows = np.vstack([np.tile(NEW.to_numpy()[0], (8, 1)), NEW])
    rows[:8, 0] = np.arange(8)
    together = model.predict(rows)
    alone = [model.predict(row[None])[0] for row in rows]
    monkeypatch.setattr(ensemble, "BATCH_ROWS", 5)
    monkeypatch.setattr(ensemble, "REMEMBERED_BYTES", 0)
    np.testing.assert_allclose(alone, together, rtol=0, atol=1e-10)
    np.testing.assert_allclose(model.predict(rows), together, rtol=0, atol=1e-10)
    assert model.predict(rows[:0]).shape == (0,)


def test_rows_changed_in_place_are_forecast_anew():
    model, rows = fitted("nn", X, y), NEW.to_numpy().copy()
    before = model.predict(rows)
    rows[3, 0] += 1
    assert np.flatnonzero(model.predict(rows) != before).tolist() == [3]


@every_network
def test_the_same_seed_gives_the_same_bits_whatever_the_state_of_torch(name):
    first = fitted(name, X, y, dropout=0.1).predict(NEW)
    threads, state = torch.get_num_threads(), torch.manual_seed(7).get_state()
    torch.set_num_threads(2)
    torch.set_default_dtype(torch.float64)
    try:
        with torch.no_grad():
            second = fitted(name, X, y, dropout=0.1).predict(NEW)
        assert torch.get_num_threads() == 2
    finally:
        torch.set_num_threads(threads)
        torch.set_default_dtype(torch.float32)
    assert np.array_equal(first, second)
    assert torch.equal(torch.get_rng_state(), state)
    assert np.float32(1e-30) * np.float32(1e-10) > 0, "denormal numbers are still being flushed"
    assert not np.array_equal(first, fitted(name, X, y, dropout=0.1, random_state=1).predict(NEW))


@every_network
def test_a_fitted_forecaster_pickles(name):
    model = fitted(name, X, y)
    size = len(pickle.dumps(model))
    forecast = model.predict(NEW)
    assert len(pickle.dumps(model)) == size
    assert np.array_equal(pickle.loads(pickle.dumps(model)).predict(NEW), forecast)


def test_the_network_gap_is_the_raw_network_minus_the_forecast():
    model, raw = fitted("nn", X, y), []
    for member in model.ensemble_.members:
        z = NEW.to_numpy()
        for layer in ("hidden.0", "hidden.1"):
            z = np.maximum(z @ member[f"{layer}.weight"] + member[f"{layer}.bias"], 0)
        raw.append((z @ member["output.0.weight"] + member["output.0.bias"])[:, 0])
    network = y.mean() + y.std(ddof=0) * np.mean(raw, axis=0)
    np.testing.assert_allclose(model.predict(NEW) + model.details(NEW)["network_gap"], network)


@every_network
@pytest.mark.parametrize(
    "setting",
    [
        {"members": 0},
        {"epochs": 0},
        {"patience": 0},
        {"batch_size": 1.5},
        {"dropout": 1.0},
        {"learning_rate": 0},
        {"learning_rate": 1e30},
        {"weight_decay": -1},
        {"l1": float("nan")},
        {"activation": "rleu"},
        {"device": "abacus"},
        {"device": "cuda:99"},
        {"random_state": -1},
    ],
    ids=str,
)
def test_a_bad_setting_is_named(name, setting):
    with pytest.raises(InputError, match=next(iter(setting))):
        fitted(name, X, y, **setting)


@every_network
def test_bad_data_is_refused(name):
    with pytest.raises(InputError, match="missing or infinite"):
        fitted(name, X.mask(X > 2), y)
    with pytest.raises(InputError, match="60 rows"):
        fitted(name, X, y[1:])
    with pytest.raises(InputError, match="longer window"):
        fitted(name, X[:2], y[:2])
    model = fitted(name, X, y)
    with pytest.raises(InputError, match="columns differ"):
        model.predict(NEW.iloc[:, ::-1])
    with pytest.raises(InputError, match="shape"):
        model.predict(NEW.to_numpy()[:, 1:])


@every_network
def test_every_default_fits_its_annotation(name):
    for setting in signature(registered(name).load()).parameters.values():
        assert setting.annotation is not setting.empty
        assert TypeAdapter(setting.annotation).validate_python(setting.default) == setting.default


def test_reading_the_settings_does_not_load_torch():
    code = (
        "import sys; from macrolens.models.forecasters import hnn, nn, sequence;"
        "sys.exit('torch' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
