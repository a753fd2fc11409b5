"""Nowcasts of US GDP on 240 real vintages: the BVAR and bridge, against a dynamic factor model."""

import tempfile
import time
import warnings
from argparse import Namespace
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tsa.statespace.dynamic_factor_mq import DynamicFactorMQ
from threadpoolctl import threadpool_limits

from benchmarks.common import versus, watch
from macrolens.models.data.codes import apply_codes
from macrolens.models.data.information import InformationSet
from macrolens.models.nowcast.bridge import Bridge
from macrolens.tasks.forecast.outlook_data import OutlookData
from macrolens.tasks.studies import scaffold
from macrolens.tasks.studies.choice import choose

MONTHS = pd.period_range("2000-01", "2019-12", freq="M")
REFIT = 48  # months, for the factor model; the bridge is refitted every month, as in the outlook
TARGET, GDP = "gdp_growth", "GDPC1"


def measure(options: Namespace) -> Iterator[str]:
    if not (options.fred_md and options.gdp):
        yield "skipped: give --fred-md and --gdp"
        return
    with tempfile.TemporaryDirectory() as folder:
        workspace = scaffold.create(folder)
        files = options.fred_md.resolve(), options.gdp.resolve()
        watch("macrolens", "import", *files, cwd=workspace.root)
        [choice], _ = choose(workspace, ["nowcast"])
        yield from compare(OutlookData(workspace, choice))


def compare(data: OutlookData) -> Iterator[str]:
    plan = data.plan
    settings = plan.jobs_of["bridge", "expanding"][0].specification.settings
    informations = [plan.month(each).information for each in MONTHS]
    quarters = MONTHS.asfreq("Q")
    actual = plan.published[TARGET].first_release[0][plan.periods.get_indexer(quarters)]

    def ours() -> list[float]:
        targets = {TARGET: plan.quantities[TARGET]}
        paths = (Bridge(**settings).fit(each, targets, 1).forecast(each) for each in informations)
        return [each[TARGET].forecast.iloc[-1] for each in paths]

    seconds, errors = [], []
    with threadpool_limits(1):
        for work in ours, lambda: _factor_model(informations, settings["bvar"]["series"]):
            start = time.process_time()
            errors.append(np.array(work()) - actual)
            seconds.append(time.process_time() - start)
    yield versus("240 nowcasts", *seconds, 3)
    for month in range(3):
        own, other = (np.sqrt(np.nanmean(each[month::3] ** 2)) for each in errors)
        yield f"RMSE on first releases, as of month {month + 1}: {own:.2f} against {other:.2f}"


def _factor_model(informations: Sequence[InformationSet], offered: list[str]) -> list[float]:
    """Two factors of the BVAR's own series. Between fits, each vintage is only filtered."""
    names = [name for name in offered if all(name in it.frequencies for it in informations)]
    forecasts: list[float] = []
    fitted: Any = None
    for count, each in enumerate(informations):
        quarter = each.as_of.asfreq("Q")
        # Prices enter as inflation, and not as its change.
        codes = {name: min(each.codes[name], 5) for name in names}
        months = pd.period_range("1985-01", quarter.asfreq("M", "end"))
        monthly = apply_codes(each.levels["M"][names], codes).reindex(months)
        growth = (100 * ((1 + each.series(GDP).pct_change()) ** 4 - 1))["1985":].to_frame()
        with warnings.catch_warnings(action="ignore"):
            if count % REFIT:
                fitted = fitted.apply(monthly, endog_quarterly=growth)
            else:
                model = DynamicFactorMQ(
                    monthly, endog_quarterly=growth, factors=1, factor_multiplicities=2
                )
                fitted = model.fit(disp=False)
            smoothed = fitted.predict(information_set="smoothed")
        forecasts.append(smoothed[GDP].iloc[-1])
    return forecasts
