import numpy as np
import pandas as pd
import pytest

from macrolens.models.data.information import InformationSet
from macrolens.models.errors import InputError
from macrolens.models.nowcast import quarters
from macrolens.models.nowcast.estimator import Quantity


def information_of(levels, as_of):
    frequency = levels.index.freqstr[0]
    return InformationSet(pd.Period(as_of, "M"), {frequency: levels.to_frame("y")})


def by_hand(levels, quantity):
    grouped = levels.groupby(levels.index.asfreq("Q"))
    means = grouped.mean()[grouped.size() == grouped.size().max()]
    factor = 4 if quantity.annualise else 1
    return {
        "change": factor * means.diff(),
        "log_change": 100 * factor * np.log(means).diff(),
        "percent_change": 100 * ((means / means.shift()) ** factor - 1),
    }[quantity.transform].dropna()


@pytest.mark.parametrize("transform", ["change", "log_change", "percent_change"])
@pytest.mark.parametrize("annualise", [False, True])
@pytest.mark.parametrize("start", ["2001-01", "2001-02", "2001-03", "2001Q1"])
def test_quarters_equal_the_change_in_averages(transform, annualise, start):
    rng = np.random.default_rng(0)
    index = pd.period_range(pd.Period(start), periods=60)
    levels = pd.Series(np.exp(rng.normal(0, 0.15, 60).cumsum()), index)
    quantity = Quantity("y", transform, annualise)
    expected = by_hand(levels, quantity)
    information = information_of(levels[:31], index[30].asfreq("M") + 3)
    past = quarters.history(information, quantity)

    figures, matrix = quarters.published_quarters(information, quantity)
    pd.testing.assert_series_equal(figures, by_hand(levels[:31], quantity), rtol=1e-10)
    np.testing.assert_allclose(matrix @ past, figures)

    steps = quarters.steps_ahead(information, quantity, 4)
    whole = quarters.history(information_of(levels, "2030-01"), quantity).to_numpy()
    changes = whole[30 : 30 + steps]
    weights = np.outer(changes, past) / (past @ past)
    path = quarters.quarterly_path(information, quantity, changes, weights, past.index[-1])
    assert path.forecast.index[0] == figures.index[-1] + 1
    assert path.forecast.index[-1] == information.origin + 4
    np.testing.assert_allclose(path.forecast, expected[path.forecast.index], rtol=1e-10)
    np.testing.assert_allclose(path.weights @ past, path.forecast)


def test_a_rate_stops_at_its_floor_and_keeps_exact_weights():
    levels = pd.Series([3.0, 2.5, 1.5, 1.0], pd.period_range("2001Q1", periods=4, freq="Q"))
    information, quantity = information_of(levels, "2002-02"), Quantity("y", "change", floor=0.0)
    past = quarters.history(information, quantity)
    changes = np.array([-0.6, -0.6, -0.6, 0.25])
    weights = np.outer(changes, past) / (past @ past)
    path = quarters.quarterly_path(information, quantity, changes, weights, past.index[-1])
    np.testing.assert_allclose(path.forecast, [-0.6, -0.4, 0, 0.25], atol=1e-12)
    np.testing.assert_allclose(path.weights @ past, path.forecast, atol=1e-12)


def test_a_growth_rate_of_a_negative_series_is_refused():
    levels = pd.Series([3.0, -2.5, 1.5], pd.period_range("2001Q1", periods=3, freq="Q"))
    with pytest.raises(InputError, match="negative in 2001Q2"):
        quarters.history(information_of(levels, "2002-02"), Quantity("y"))


def test_weights_on_periods_that_a_vintage_lacks_go_to_the_rest():
    past = pd.Series(1.0, pd.period_range("2001Q2", periods=4, freq="Q"))
    moved = quarters.on_history(np.array([[0.4, 0.5, 0.1]]), past.index[0].ordinal - 1, past)
    np.testing.assert_allclose(moved, [[0.7, 0.3, 0, 0]])
