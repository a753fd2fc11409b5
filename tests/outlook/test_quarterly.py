"""A regression on complete quarters, around a collapse like that of 2020."""

import numpy as np
import pandas as pd
import pytest

from macrolens.models.backtest.fitting import Specification
from macrolens.models.data.features import Features
from macrolens.models.outlook.quarterly import QuarterlyRegression
from tests.nowcast.economy import LAGS, TARGETS, altered, economy

RIDGE = Specification(
    "macrolens.models.forecasters.ridge.Ridge",
    Features(lags=1, moving_averages=[4], own_lags=2),
    gap_to_mean=8,
)


@pytest.mark.parametrize("recovered", [0.97, 0.75])
@pytest.mark.parametrize("month", ["2020-09", "2020-12", "2021-03", "2021-09"])
def test_a_collapse_leaves_ordinary_forecasts_with_exact_weights(month, recovered):
    def collapsed(frame):
        falling = frame.columns.intersection(["gdp", "output"])
        frame.loc["2020-04":"2020-06", falling] *= 0.75
        frame.loc["2020-07":, falling] *= recovered
        return frame

    information = altered(economy(), collapsed).cut_back(pd.Period(month), LAGS)
    fitted = QuarterlyRegression(specifications={"growth": RIDGE})
    fitted.fit(information, {"growth": TARGETS["growth"]}, 4)
    path = fitted.forecast(information)["growth"]
    gaps = (path.forecast - 2.4).abs()  # the collapse itself is one of 70 points
    assert gaps.max() < 20 and gaps.iloc[1:].max() < 8
    np.testing.assert_allclose(path.weights @ path.history, path.forecast, atol=1e-8)
    drawn = fitted.weight_draws(information, 3)["growth"] @ path.history.to_numpy()
    assert np.abs(drawn - 2.4).max() < 30
