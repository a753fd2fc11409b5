import numpy as np
import pytest

from macrolens.models.evaluation.scores import FIGURES, score

pytestmark = pytest.mark.filterwarnings("error")
NAN = np.nan


@pytest.mark.parametrize("unit", [1, 1e-200, 1e200])
def test_figures_use_the_rows_that_all_three_have(unit):
    rows = [[2, 1, 7, NAN, 9, 9], [1, 2, 3, 0, NAN, 0], [3, 5, 0, 0, 0, NAN]]
    expected = {
        "n": 3,
        "rmse": 6**0.5 * unit,
        "mae": 2 * unit,
        "bias": 4 / 3 * unit,
        "correlation": np.corrcoef([2, 1, 7], [1, 2, 3])[0, 1],
        "relative_rmse": (18 / 22) ** 0.5,
        "relative_mae": 6 / 8,
    }
    assert score(*np.array(rows) * unit) == pytest.approx(expected, abs=0, rel=1e-12)


def test_undefined_figures_are_nan():
    def undefined(*rows):
        return {name for name, value in score(*rows).items() if np.isnan(value)}

    assert undefined([1], [NAN], [1]) == undefined([], [], []) == set(FIGURES)
    assert undefined([0.3, 0.1 + 0.2], [1, 2], [0, 0]) == {"correlation"}
    assert undefined([1], [2], [0]) == {"correlation"}
    assert undefined([0, 3], [1, 2], [1, 2]) == {"relative_rmse", "relative_mae"}
