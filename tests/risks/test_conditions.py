"""Conditions under a name that a growth target shares with its series."""

import numpy as np
import pandas as pd
import pytest

from macrolens.models.errors import InputError
from macrolens.models.nowcast.estimator import Quantity
from macrolens.models.nowcast.future import Future
from macrolens.models.risks.conditions import as_levels, of_frame

TARGETS = {"gdp": Quantity("gdp", annualise=True)}


def levels(values, stated="level", latest=1000, frequency="Q", first="2024Q1", targets=TARGETS):
    """The baseline is flat, and published to the end of 2023."""
    periods = pd.period_range("2022-01", "2024-12", freq=frequency)
    cells = pd.DataFrame({"series": "gdp", "period": periods.astype(str), "logged": True})
    cells = cells.assign(published=periods.year < 2024, mean=100 * np.log(latest))
    baseline = Future(cells, np.eye((periods.year == 2024).sum()))
    step = 1 if "Q" in first or frequency == "M" else 3
    index = pd.PeriodIndex([pd.Period(first) + step * at for at in range(len(values))])
    conditions = as_levels(
        of_frame(pd.DataFrame({"gdp": values}, index), stated), baseline, targets
    )
    return [condition.value for condition in conditions]


@pytest.mark.parametrize("growth", [[2, 2], [-3, 0], [-30, 25]])
@pytest.mark.parametrize(
    "options", [{}, {"frequency": "M"}, {"first": "2024-03"}, {"latest": 100}], ids=str
)
def test_rates_are_the_targets_growth(growth, options):
    expected = options.get("latest", 1000) * np.exp(np.cumsum(growth) / 400)
    np.testing.assert_allclose(levels(growth, **options), expected)


def test_a_small_change_is_in_growth_and_the_level_can_still_be_stated():
    np.testing.assert_allclose(levels([1, 1], "change"), 1000 * np.exp([1 / 400, 2 / 400]))
    np.testing.assert_allclose(levels([990, 1010]), [990, 1010])
    np.testing.assert_allclose(levels([-1, 1], "percent"), [990, 1010])
    np.testing.assert_allclose(levels([-50], "change"), [950])
    np.testing.assert_allclose(levels([1], "change", frequency="M", first="2024-02"), [1001])


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        ([2], {"latest": 2.5}, "2 could be its level or its growth"),
        ([1010, 2], {}, "1010 could be its level or its growth"),
        ([2], {"first": "2024Q2"}, "for each quarter from 2024Q1 on"),
        ([2], {"frequency": "M", "first": "2024-01"}, "for each quarter from 2024Q1 on"),
        ([2], {"targets": {"growth": Quantity("gdp")}}, "under the target's name, growth"),
        ([2], {"targets": {"gdp": Quantity("real_gdp")}}, "a target of another series"),
    ],
)
def test_values_that_could_be_either_are_refused(values, options, message):
    with pytest.raises(InputError, match=message):
        levels(values, **options)
