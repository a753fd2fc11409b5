"""What a competent user would write."""

import copy

import numpy as np
import torch
from torch import nn


def dense_boosting_weights(leaves: np.ndarray, new_leaves: np.ndarray, rate: float) -> np.ndarray:
    """The forward recursion of Geertsema and Lu (2023), with its N × N matrices."""
    rows = leaves.shape[1]
    fitted, new = np.full((rows, rows), 1 / rows), np.full((new_leaves.shape[1], rows), 1 / rows)
    for leaf, new_leaf in zip(leaves, new_leaves, strict=True):
        sizes, residual = np.bincount(leaf)[leaf], np.eye(rows) - fitted
        new += rate * ((new_leaf[:, None] == leaf) / sizes) @ residual
        fitted += rate * ((leaf[:, None] == leaf) / sizes) @ residual
    return new


def replayed_ewa(forecasts: np.ndarray, outcomes: np.ndarray, rates: np.ndarray) -> np.ndarray:
    """Each round replays all earlier ones at every rate, and takes the rate with the least loss."""
    predictions = []
    for now, latest in enumerate(forecasts):
        regret, (squares, loss) = np.zeros((len(rates), len(latest))), np.zeros((2, len(rates)))
        weights = np.full(regret.shape, 1 / len(latest))
        for advice, outcome in zip(forecasts[:now], outcomes, strict=False):
            mixed = weights @ advice
            step = 2 * (mixed - outcome)[:, None] * (mixed[:, None] - advice)
            regret += step
            squares += (step**2).max(axis=1)
            loss += (mixed - outcome) ** 2
            lead = regret - regret.max(axis=1, keepdims=True)
            weights = np.exp((rates / np.sqrt(squares))[:, None] * lead)
            weights /= weights.sum(axis=1, keepdims=True)
        predictions.append(weights[(loss <= loss.min() * (1 + 1e-9)).argmax()] @ latest)
    return np.array(predictions)


def network_ensemble(
    X: np.ndarray, y: np.ndarray, new: np.ndarray, epochs: int, patience: int, members: int = 30
) -> np.ndarray:
    """The dual paper's ensemble as a plain loop with default Adam: its mean forecast."""
    torch.manual_seed(0)
    standardised = (y - y.mean()) / y.std()
    rows, z, asked = (torch.tensor(each, dtype=torch.float32) for each in (X, standardised, new))
    forecasts = []
    for _ in range(members):
        widths = (X.shape[1], 400, 400)
        hidden = [part for n in widths for part in (nn.Linear(n, 400), nn.ReLU(), nn.Dropout(0.2))]
        network = nn.Sequential(*hidden, nn.Linear(400, 1), nn.Flatten(0))
        optimiser, cut = torch.optim.Adam(network.parameters()), round(0.15 * len(X))
        order = torch.randperm(len(X))
        held, train, least, since = order[:cut], order[cut:], np.inf, 0
        for _ in range(epochs):
            network.train()
            for batch in train[torch.randperm(len(train))].split(32):
                optimiser.zero_grad()
                nn.functional.mse_loss(network(rows[batch]), z[batch]).backward()
                optimiser.step()
            network.eval()
            with torch.no_grad():
                loss = nn.functional.mse_loss(network(rows[held]), z[held]).item()
            since += 1
            if loss < least:
                least, since, kept = loss, 0, copy.deepcopy(network.state_dict())
            if since >= patience:
                break
        network.load_state_dict(kept)
        forecasts.append(network(asked).detach().numpy())
    return np.mean(forecasts, axis=0) * y.std() + y.mean()
