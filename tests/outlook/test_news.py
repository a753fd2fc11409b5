"""The releases' impacts, against forecasts from each information set on the way."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest

from macrolens.models.data.information import InformationSet
from macrolens.models.nowcast import blocks
from macrolens.models.nowcast.estimator import Quantity
from macrolens.models.nowcast.seasonal import SeasonallyAdjusted
from macrolens.models.outlook.news import Releases, member_news
from tests.nowcast.economy import ESTIMATORS, TARGETS, altered, as_of, revised
from tests.nowcast.test_seasonal import with_seasons


@pytest.mark.parametrize("name", ["bridge", "trend_gap", "ridge", "forest"])
def test_each_turn_has_the_forecast_of_its_own_information(name, monkeypatch):
    monkeypatch.setattr(blocks, "_ROWS_AT_ONCE", 3)
    old, new = (altered(as_of(month), with_seasons) for month in ("2019-01", "2019-03"))
    fitted = SeasonallyAdjusted(ESTIMATORS[name]()).fit(old, TARGETS, 2)
    releases = Releases(old, revised(new))
    order = releases.changed[::-1]
    in_turn = fitted.forecast_in_turn(releases.before, releases.after, order)
    assert len(in_turn) == 8
    for turn, paths in enumerate(in_turn):
        expected = fitted.forecast(releases.before.with_series(releases.after, order[:turn]))
        assert paths.keys() == expected.keys()
        for target in expected:
            pd.testing.assert_series_equal(
                paths[target].forecast, expected[target].forecast, rtol=0, atol=1e-10
            )


def test_the_memory_of_the_news_is_in_proportion_to_the_series():
    def peak(count):
        months = pd.period_range("2005-01", "2019-12", freq="M")
        growth = np.random.default_rng(0).normal(0.001, 0.005, (len(months), count))
        levels = pd.DataFrame(np.exp(growth.cumsum(axis=0)), months).add_prefix("x")
        old, new = (InformationSet(months[end], {"M": levels[:end]}) for end in (-2, -1))
        fitted = ESTIMATORS["ridge"]().fit(old, {"growth": Quantity("x0")}, 1)
        tracemalloc.start()
        member_news(fitted, Releases(old, new), by_series=True)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    assert peak(100) < 12 * peak(10)
