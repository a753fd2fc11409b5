"""The BVAR against the Bank of England's `bvar` package, in CPU time on one thread."""

from argparse import Namespace
from collections.abc import Iterator
from typing import Any

import bvar as boe
import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from benchmarks.common import SAMPLE, race, versus
from macrolens.models.data.information import InformationSet
from macrolens.models.nowcast.bvar import BVAR
from macrolens.models.nowcast.estimator import Quantity
from macrolens.models.nowcast.future import Condition
from macrolens.models.nowcast.joint import joint_future, posterior_paths
from macrolens.tasks.readers import read_panel

OIL, PRICES = "OILPRICEx", "CPIAUCSL"
SERIES = f"""{PRICES} {OIL} PAYEMS MANEMP USCONS AWHMAN CLAIMSx INDPRO IPMANSICS CUMFNS RETAILx
DPCERA3M086SBEA W875RX1 HOUST PERMIT UNRATE CPIULFSL CES0600000008 GS10""".split()
LAGS, DRAWS, MONTHS, TIGHTNESS = 13, 2000, 24, 0.15
# The package has no ragged edge, no weights on rows, and no cut on outliers.
PLAIN: dict[str, Any] = {"half_life": None, "cut": None, "years": None}


def measure(options: Namespace) -> Iterator[str]:
    levels = read_panel(SAMPLE, frequency="M").loc["1985":"2019", SERIES]
    information = InformationSet(pd.Period("2020-01"), {"M": levels}, dict.fromkeys(SERIES, 5))
    logs, random = 100 * np.log(levels), np.random.default_rng(0)

    def fit_ours() -> BVAR:
        model = BVAR(series=SERIES, lags=LAGS - 1, tightness=TIGHTNESS, **PLAIN)  # lags of changes
        return model.fit(information, {"inflation": Quantity(PRICES)}, MONTHS // 3)

    def fit_theirs() -> Any:
        prior = boe.NaturalConjugate(sur=False)
        # A very tight sum of coefficients leaves only the changes, as in our model.
        prior.set_priors(c1=TIGHTNESS, mu=0.005, lambda_constant=1e12)
        model = boe.BVAR(LAGS, prior, stationary=False, optimisation_method="none", random_state=0)
        model.sample(logs, N_draws=DRAWS, progressbar=False)
        return model

    def ours() -> np.ndarray:
        paths = posterior_paths(fit_ours(), information, DRAWS, random)
        return 100 * np.log([paths[name].iloc[-1] for name in SERIES]).T

    def theirs() -> np.ndarray:
        return fit_theirs().recursive_forecast(MONTHS, DRAWS).forecast_unconditional[:, -1]

    oil = np.full((MONTHS, len(SERIES)), np.nan)
    oil[:12, SERIES.index(OIL)] = logs[OIL].iloc[-1] + 100 * np.log(1.5)
    months = pd.period_range("2020-01", periods=12, freq="M")
    conditions = [Condition(OIL, month, 1.5 * levels[OIL].iloc[-1]) for month in months]

    def ours_given_oil() -> np.ndarray:
        future = joint_future(fit_ours(), information).given(conditions).scenario
        return future.draws(DRAWS, random)[:, [future.positions(it).iloc[-1] for it in SERIES]]

    def theirs_given_oil() -> np.ndarray:
        return fit_theirs().forecast(MONTHS, oil, N_draws=DRAWS).forecast_conditional[:, -1]

    with threadpool_limits(1):
        fit_theirs().recursive_forecast(2, 2)  # so that it is not charged for compiling
        yield _compared("fit and draw", *race(ours, theirs), 3)
        yield _compared("given an oil path", *race(ours_given_oil, theirs_given_oil, rounds=1), 20)


def _compared(
    label: str, seconds: float, theirs: float, own: np.ndarray, other: np.ndarray, target: int
) -> str:
    """The draws are of each series' last month. The priors' scales are estimated differently."""
    gap = np.abs(own.mean(axis=0) - other.mean(axis=0)) / other.std(axis=0)
    spread = np.median(own.std(axis=0) / other.std(axis=0))
    assert gap.max() < 0.5, gap
    agreement = f"means within {gap.max():.2f} deviations, spread {spread:.2f} of theirs"
    return versus(f"{label} ({agreement})", seconds, theirs, target)
