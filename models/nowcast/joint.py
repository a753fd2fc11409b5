"""The distribution of all of a fitted BVAR's series, and of the targets bridged to them."""

import numpy as np
import pandas as pd
from scipy import linalg, stats

from macrolens.models.data.information import InformationSet
from macrolens.models.nowcast import quarters, var
from macrolens.models.nowcast.bridge import Bridge
from macrolens.models.nowcast.bvar import BVAR, PUBLISHED_QUARTERS, Projection
from macrolens.models.nowcast.future import Future
from macrolens.models.nowcast.panel import panel_of
from macrolens.models.nowcast.seasonal import SeasonallyAdjusted

_PATHS_AT_ONCE = 25  # so that their coefficients stay in the processor's cache


def joint_future(fitted: BVAR | Bridge | SeasonallyAdjusted, information: InformationSet) -> Future:
    """Given all that is published, with the parameters at their posterior mean.

    A `Bridge` adds its quarterly targets to its own BVAR's series.
    """
    if isinstance(fitted, SeasonallyAdjusted):
        assert isinstance(fitted.estimator, BVAR | Bridge)
        adjusted = joint_future(fitted.estimator, fitted.adjusted(information))
        return fitted.with_seasons(adjusted, information)
    bvar = fitted.bvar_ if isinstance(fitted, Bridge) else fitted
    projection, panel = bvar.project(information), panel_of(information)
    loadings = _loadings(bvar, projection, len(projection.pulls)).cumsum(axis=0)
    loadings = np.concatenate([np.zeros((projection.edge, *loadings.shape[1:])), loadings])
    cells, shared, own = [], [], []
    for column, name in enumerate(bvar.names_):
        levels, published = projection.levels[:, column], projection.published[:, column]
        rows = np.flatnonzero(np.isfinite(levels))
        if len(rows) and not published[-1] and np.isfinite(levels[-1]):
            first = panel.period(projection.start + rows[0])
            cells.append(_cells(name, first, bvar.logged_[column], levels[rows], published[rows]))
            shared.append(loadings[~published & np.isfinite(levels), column])
            own.append(np.zeros((len(shared[-1]), 0)))
    if isinstance(fitted, Bridge):
        taken = set(bvar.names_)
        for name, (changes, _) in fitted.changes(information).items():
            equation, steps = fitted.equations_[name], len(changes)
            series, logged = equation.quantity.series, equation.quantity.transform != "change"
            if series in taken:
                continue
            taken.add(series)
            past = quarters.levels_of(information, series).iloc[-PUBLISHED_QUARTERS:]
            known = 100 * np.log(past.to_numpy()) if logged else past.to_numpy()
            levels = np.concatenate([known, known[-1] + changes.cumsum()])
            published = np.arange(len(levels)) < len(known)
            cells.append(_cells(series, past.index[0], logged, levels, published))
            bridged = equation.responses(loadings, projection.start, panel.per_quarter, steps)
            shared.append(bridged.cumsum(axis=0))
            own.append(equation.deviation * np.tri(steps))
    root = np.hstack([np.vstack(shared), linalg.block_diag(*own)])
    return Future(pd.concat(cells, ignore_index=True), root @ root.T)


def posterior_paths(
    bvar: BVAR, information: InformationSet, count: int, rng: np.random.Generator
) -> dict[str, pd.DataFrame]:
    """Per series, periods × paths in the data's units. Each path draws its own parameters.

    The ragged edge is drawn first, with the parameters at their posterior mean.
    """
    projection, posterior = bvar.project(information), bvar.posterior_
    edge, end, n = projection.edge, projection.edge + projection.ragged, len(bvar.names_)
    loadings = _loadings(bvar, projection, projection.ragged).cumsum(axis=0)
    degrees = max(posterior.rows + n + 1, n + 2)
    wishart = stats.invwishart(degrees, posterior.covariance * (degrees - n - 1))
    paths = np.tile(projection.levels, (count, 1, 1))
    shocks = rng.standard_normal((count, loadings.shape[2]))
    paths[:, edge:end] += np.tensordot(shocks, loadings, (1, 2))
    spread = linalg.solve_triangular(posterior.root, np.eye(len(posterior.root)), lower=True).T
    for levels in np.split(paths, range(_PATHS_AT_ONCE, count, _PATHS_AT_ONCE)):
        size = len(levels)
        roots = np.linalg.cholesky(np.reshape(wishart.rvs(size, rng), (size, n, n))).mT
        noise = spread @ rng.standard_normal((size, *posterior.coefficients.shape)) @ roots
        recent = levels[:, end - bvar.lags_ - 1 : end]
        states = np.array([bvar.regressors(np.diff(each, axis=0), each[1:]) for each in recent])
        errors = rng.standard_normal((levels.shape[1] - end, size, 1, n)) @ roots
        changes = var.simulate(posterior.coefficients + noise, states, errors, ~bvar.logged_)[0]
        levels[:, end:] = levels[:, [end - 1]] + changes[:, :, 0].cumsum(axis=0).swapaxes(0, 1)
    paths[..., bvar.logged_] = np.exp(paths[..., bvar.logged_] / 100)
    first = panel_of(information).period(projection.start)
    periods = pd.period_range(first, periods=paths.shape[1], freq=first.freq)
    return {name: pd.DataFrame(paths[..., at].T, periods) for at, name in enumerate(bvar.names_)}


def _loadings(bvar: BVAR, projection: Projection, steps: int) -> np.ndarray:
    """Steps × series × independent shocks: what the published values leave open in each change."""
    posterior, n = bvar.posterior_, len(bvar.names_)
    response = var.responses(posterior.coefficients, steps, ~bvar.logged_)
    root = np.linalg.cholesky(posterior.covariance)
    loadings = (response.reshape(steps * n, steps, n) @ root).reshape(response.shape)
    seen = projection.published[projection.edge :][:steps].ravel()
    if seen.any():
        fixed = np.linalg.qr(loadings[seen].T)[0]
        loadings -= (loadings @ fixed) @ fixed.T
        loadings[seen] = 0
    return loadings.reshape(steps, n, steps * n)


def _cells(
    series: str, first: pd.Period, logged: bool, levels: np.ndarray, published: np.ndarray
) -> pd.DataFrame:
    periods = pd.period_range(first, periods=len(levels), freq=first.freq).astype(str)
    columns = {"period": periods, "logged": logged, "published": published, "mean": levels}
    return pd.DataFrame({"series": series} | columns)
