"""The rules as the textbooks state them: one setting, one round and one expert at a time."""

import numpy as np
from scipy.optimize import brentq


def experts(rounds=40, count=4, seed=0, asleep=0.0, unknown=0.0):
    random = np.random.default_rng(seed)
    outcomes = random.normal(size=rounds)
    noise = random.normal(size=(rounds, count)) * np.linspace(0.4, 1.5, count)
    forecasts = outcomes[:, None] + noise + random.normal(0, 0.3, count)
    forecasts[random.random(forecasts.shape) < asleep] = np.nan
    outcomes[random.random(rounds) < unknown] = np.nan
    return forecasts, outcomes


def play(forecasts, outcomes, rule, delay=1, **settings):
    """The weights, worked out anew in each round from the rounds whose outcome is known."""
    weights, predictions = np.zeros(forecasts.shape), np.full(len(outcomes), np.nan)
    for t, row in enumerate(forecasts):
        awake = ~np.isnan(row)
        if not awake.any():
            continue
        known = [s for s in range(t - delay + 1) if np.isfinite(outcomes[s] + predictions[s])]
        f, y, p = forecasts[known], outcomes[known, None], predictions[known, None]
        if rule == "online_ridge":
            weights[t, awake] = ridge(f, y[:, 0], awake, **settings)
        else:
            masses = MASSES[rule](2 * (p - y) * (p - f), **settings)[awake]
            weights[t, awake] = masses / masses.sum() if masses.sum() else 1 / awake.sum()
        predictions[t] = weights[t, awake] @ row[awake]
    return weights, predictions


def calibrate(forecasts, outcomes, rule, delay, grid):
    """The weights of whichever settings in `grid` have the least loss so far."""
    runs = [play(forecasts, outcomes, rule, delay, **settings) for settings in grid]
    chosen = []
    for t in range(len(outcomes)):
        end = max(t - delay + 1, 0)
        losses = np.array([np.nansum((p[:end] - outcomes[:end]) ** 2) for _, p in runs])
        chosen.append(runs[np.argmax(losses <= losses.min() * (1 + 1e-9))][0][t])
    return np.array(chosen)


def rate(regrets, eta, multiple):
    if eta is not None:
        return eta
    scale = np.sqrt(sum(np.nanmax(r**2) for r in regrets))
    return multiple / scale if scale else 0.0


def ewa(regrets, eta=None, multiple=None):
    return np.exp(rate(regrets, eta, multiple) * np.nansum(regrets, axis=0))


def fixed_share(regrets, alpha, eta=None, multiple=None):
    v = np.ones(regrets.shape[1])
    for t, r in enumerate(regrets, 1):
        awake = ~np.isnan(r)
        step = v[awake] * np.exp(rate(regrets[:t], eta, multiple) * r[awake])
        v[awake] = alpha + (1 - alpha) * step / step.mean()
    return v


def ogd(regrets, eta=None, multiple=None):
    v = np.ones(regrets.shape[1])
    for t, r in enumerate(regrets, 1):
        awake = ~np.isnan(r)
        step = eta / np.sqrt(t) if eta else rate(regrets[:t], None, multiple)
        p = v[awake] if v[awake].sum() else np.ones(awake.sum())
        v[awake] = project(p / p.sum() + step * r[awake]) * awake.sum()
    return v


def project(point):
    top = point.max()
    shift = brentq(lambda s: np.maximum(point - s, 0).sum() - 1, top - 2, top, xtol=1e-15)
    return np.maximum(point - shift, 0)


def ml(regrets):
    r, w = np.nan_to_num(regrets), np.ones(regrets.shape[1])
    unit = 1.0
    for t in range(len(r)):
        unit = np.abs(r[: t + 1]).max() or 1.0
        w *= 1 + np.minimum(0.5, 1 / (1 + ((r[:t] / unit) ** 2).sum(axis=0))) * r[t] / unit
    return w * np.minimum(0.5, 1 / (1 + ((r / unit) ** 2).sum(axis=0)))


def mlpol(regrets):
    r = np.nan_to_num(regrets)
    return np.maximum(r.sum(axis=0), 0) / ((r**2).sum(axis=0) + ((r**2).max(initial=0) or 1))


def ridge(forecasts, outcomes, awake, penalty=None, multiple=None):
    if not len(outcomes):
        return 1 / awake.sum()
    if penalty is None:
        penalty = multiple * np.nanmean((forecasts - outcomes[:, None]) ** 2, axis=1).mean()
    means = np.nanmean(forecasts, axis=1, keepdims=True)
    f = np.where(np.isnan(forecasts), means, forecasts)[:, awake]
    return np.linalg.solve(
        penalty * np.eye(awake.sum()) + f.T @ f, penalty / awake.sum() + f.T @ outcomes
    )


def uniform(regrets):
    return np.ones(regrets.shape[1])


MASSES = {rule.__name__: rule for rule in (uniform, ewa, fixed_share, ogd, ml, mlpol)}
