import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from macrolens.models.errors import InputError
from macrolens.models.evaluation.intervals import conformal
from tests.evaluation.simulate import LEVELS, coverage

cases = given(seed=st.integers(0, 999), delay=st.integers(1, 6))


def history(seed):
    random = np.random.default_rng(seed)
    values = random.standard_t(2, size=(2, 70)) * np.linspace(1, 4, 70)
    return np.where(random.random(values.shape) < 0.08, np.nan, values)


@cases
def test_equals_the_slow_version(seed, delay):
    forecast, actual = history(seed)
    errors, widths = np.abs(forecast - actual), np.full(70, np.nan)
    for t in range(70):
        known = [s for s in range(t - delay + 1) if not np.isnan(errors[s])]
        misses = [errors[s] > widths[s] for s in known if not np.isnan(widths[s])]
        alpha = 0.2 + 0.05 / delay**0.5 * sum(0.2 - miss for miss in misses)
        if len(known) >= 10:
            enough = (1 - alpha) * (len(known) + 1) - 1e-9
            fitting = errors[known][(errors[known] <= errors[known, None]).sum(axis=1) >= enough]
            widths[t] = min(fitting, default=errors[known].max())
    lower, upper = conformal(forecast, actual, delay=delay, levels=[0.8])
    assert_allclose([lower[:, 0], upper[:, 0]], [forecast - widths, forecast + widths])


@cases
def test_intervals_are_finite_and_nested_in_any_order_of_levels(seed, delay):
    forecast, actual = history(seed)
    lower, upper = conformal(forecast, actual, delay=delay, levels=(0.99, 0.5, 0.52))
    issued = (np.arange(70) >= 35) & ~np.isnan(forecast)
    nest = np.column_stack([lower[:, [0, 2, 1]], forecast, upper[:, [1, 2, 0]]])[issued]
    assert np.isfinite(nest).all()
    assert (np.diff(nest) >= 0).all()


@cases
def test_later_errors_change_nothing(seed, delay):
    forecast, actual = history(seed)
    before = np.array(conformal(forecast, actual, delay=delay))
    forecast[41:], actual[41 - delay :] = -1e6, 1e6
    after = np.array(conformal(forecast, actual, delay=delay))
    assert_array_equal(after[:, :41], before[:, :41])


@pytest.mark.parametrize(("horizon", "jump", "gap"), [(1, 1, 0.02), (4, 1, 0.03), (1, 3, 0.06)])
def test_coverage_is_near_the_level(horizon, jump, gap):
    assert_allclose(coverage(120, horizon, jump, 30), LEVELS, atol=gap)


@pytest.mark.parametrize(
    ("changes", "message"),
    [({"delay": 0}, "own error"), ({"levels": [90]}, "between"), ({"actual": [1]}, "per round")],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(InputError, match=message):
        conformal(**{"forecast": [1, 2], "actual": [1, 2], "delay": 1} | changes)
