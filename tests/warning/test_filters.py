import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import macrolens
from macrolens import InputError, one_sided_hp


def last_of_two_sided(values, smoothing):
    seen = np.isfinite(values)
    second = np.diff(np.eye(len(values)), 2, axis=0)
    return np.linalg.solve(
        np.diag(seen * 1.0) + smoothing * second.T @ second, np.nan_to_num(values)
    )[-1]


@given(st.integers(0, 999), st.sampled_from([1, 1600, 400_000]), st.sampled_from([0, 0.3]))
def test_each_point_is_the_end_of_the_trend_of_the_data_so_far(seed, smoothing, missing):
    random = np.random.default_rng(seed)
    values = np.where(random.random(30) < missing, np.nan, 100 + random.normal(size=30).cumsum())
    trend, seen = one_sided_hp(values, smoothing), np.flatnonzero(np.isfinite(values))
    assert np.array_equal(np.isnan(trend), np.isnan(values))
    assert trend[seen[0]] == values[seen[0]]
    expected = [last_of_two_sided(values[seen[0] : end + 1], smoothing) for end in seen[1:]]
    np.testing.assert_allclose(trend[seen[1:]], expected, atol=1e-5)


def test_labels_are_kept():
    frame = pd.DataFrame(
        {"a": [1, 2, 3, 4], "b": [None, 1, 1, 1]}, pd.period_range("2000Q1", periods=4, freq="Q")
    )
    pd.testing.assert_frame_equal(one_sided_hp(frame, 1600), frame.astype(float))
    pd.testing.assert_series_equal(one_sided_hp(frame["b"], 1600), frame["b"])
    assert len(one_sided_hp([], 1600)) == 0


@pytest.mark.parametrize(
    ("series", "smoothing", "message"),
    [
        ([1, 2, 3], 0, "positive number"),
        ([1, 2, 3], "1600", "positive number"),
        ([1, np.inf, 3], 1600, "infinite"),
        (["a", "b"], 1600, "column of numbers"),
        (np.ones((3, 2)), 1600, "column of numbers"),
        (pd.Series(1.0, pd.PeriodIndex(["2001", "2000"], freq="Y")), 1600, "oldest first"),
        (pd.Series(1.0, pd.PeriodIndex(["2000", "2002"], freq="Y")), 1600, "skips periods"),
    ],
)
def test_bad_input_is_refused(series, smoothing, message):
    with pytest.raises(InputError, match=message):
        one_sided_hp(series, smoothing)


@pytest.mark.real_data
def test_the_bis_trend_is_reproduced(shared):
    table = pd.read_csv(shared / "crisis" / "WS_CREDIT_GAP_csv_col.csv")
    wide = table.set_index(["CG_DTYPE", "BORROWERS_CTY"]).filter(regex=r"^\d{4}-Q").T
    errors = (macrolens.one_sided_hp(wide["A"], 400_000) - wide["B"]).abs().max()
    assert errors.count() > 40
    assert errors.max() < 1e-3
