import copy

import numpy as np
import pytest
import torch
from torch import nn

from macrolens import InputError, observation_weights
from tests.networks.tiny import data

X, y = data()
NEW, _ = data(rows=5, seed=1)
WIDTH = X.shape[1]


def converged(counts):
    """A network whose last layer is at its least-squares optimum."""
    torch.manual_seed(0)
    body = nn.Sequential(nn.Linear(WIDTH, 6), nn.BatchNorm1d(6), nn.Tanh(), nn.Dropout()).eval()
    last, root = nn.Linear(6, 1), np.sqrt(counts)
    with torch.no_grad():
        design = np.column_stack([body(torch.tensor(X.to_numpy()).float()), np.ones(len(X))])
        best = torch.tensor(np.linalg.lstsq(design * root[:, None], y * root)[0])
        last.weight[0], last.bias[0] = best[:-1], best[-1]
    return nn.Sequential(body, last)


def forecast(model):
    return model.eval()(torch.tensor(NEW.to_numpy()).float()).detach().numpy().ravel()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("counts", [None, np.arange(60) % 3])
def test_the_weights_of_a_converged_network_give_its_forecast(counts):
    model = converged(np.ones(60) if counts is None else counts)
    weights = observation_weights(model, X, y, NEW.iloc[:, ::-1], sample_weight=counts)
    assert weights.index.equals(NEW.index)
    assert weights.columns.equals(X.index)
    np.testing.assert_allclose(weights @ y, forecast(model), atol=1e-4)
    assert weights.attrs["network_gap"] < 1e-4
    assert (weights == 0).all().sum() == (0 if counts is None else 20)


def test_a_large_gap_is_stated_and_warned_of():
    model = converged(np.ones(60))
    with pytest.warns(UserWarning, match="differs from the network"):
        weights = observation_weights(model, X, y + 10, NEW)
    gap = np.abs(weights @ (y + 10) - forecast(model)).max()
    assert weights.attrs["network_gap"] == pytest.approx(gap)


def test_tensors_give_the_same_weights():
    model = converged(np.ones(60))
    tensors = [torch.tensor(each.to_numpy(), requires_grad=True) for each in (X, y.to_frame(), NEW)]
    assert np.array_equal(
        observation_weights(model, *tensors), observation_weights(model, X, y, NEW)
    )


def test_the_model_is_left_as_it_was():
    model = converged(np.ones(60)).train()
    model[0][3].eval()
    modes, state = [each.training for each in model.modules()], copy.deepcopy(model.state_dict())
    observation_weights(model, X, y, NEW)
    with pytest.raises(InputError, match="cannot be run"):
        observation_weights(model, X.iloc[:, 1:], y, NEW.iloc[:, 1:])
    assert [each.training for each in model.modules()] == modes
    torch.testing.assert_close(model.state_dict(), state, rtol=0, atol=0)
    assert not model[1]._forward_pre_hooks


@pytest.mark.parametrize(
    ("layers", "message"),
    [
        ([nn.Linear(WIDTH, 1), nn.Sigmoid()], "not that of a last"),
        ([nn.Linear(WIDTH, 1), nn.Hardtanh(-1e-3, 1e-3, inplace=True)], "not that of a last"),
        ([nn.Linear(WIDTH, 4), nn.AdaptiveAvgPool1d(1)], "not that of a last"),
        ([nn.AdaptiveAvgPool1d(1)], "not that of a last"),
        ([nn.Linear(WIDTH, 2)], "one number per row"),
    ],
)
def test_another_kind_of_output_is_refused(layers, message):
    with pytest.raises(InputError, match=message):
        observation_weights(nn.Sequential(*layers), X, y, NEW)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"y_train": y[1:]}, "y_train has 59"),
        ({"X_new": NEW.iloc[:, 1:]}, "different columns"),
        ({"X_new": NEW[:0]}, "at least one row"),
        ({"X_new": NEW * np.nan}, "X_new has missing"),
        ({"sample_weight": -np.ones(60)}, "sample_weight"),
    ],
)
def test_bad_data_is_refused(change, message):
    good = {"X_train": X, "y_train": y, "X_new": NEW}
    with pytest.raises(InputError, match=message):
        observation_weights(nn.Linear(WIDTH, 1), **good | change)
