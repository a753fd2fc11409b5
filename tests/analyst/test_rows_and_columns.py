"""The Python functions go by the labels of rows and columns, not by their order."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from sklearn.linear_model import Ridge

import macrolens
from macrolens import InputError

RNG = np.random.default_rng(0)
QUARTERS = pd.period_range("2010Q3", periods=16, freq="Q")
MONTHS = pd.period_range("2010-07", periods=16, freq="M")
X = pd.DataFrame(RNG.normal(size=(16, 2)), QUARTERS, ["oil", "noise"])
Y = 3 * X["oil"]
LABELS = {
    "periods": QUARTERS,
    "years": pd.Index(range(1990, 2006)),
    "years as text": pd.Index(range(1990, 2006)).astype(str),
    "fractions": pd.Index(2010.5 + np.arange(16) / 4),
    "2010Q3": QUARTERS.astype(str),
    "Q3 2010": QUARTERS.strftime("Q%q %Y"),
    "year and quarter": pd.MultiIndex.from_arrays([QUARTERS.year, QUARTERS.quarter]),
    "2010M7": pd.Index([f"{each.year}M{each.month}" for each in MONTHS]),
    "201007": MONTHS.strftime("%Y%m").astype(int),
    "Jul 2010": MONTHS.strftime("%b %Y"),
    "01/07/2010": MONTHS.strftime("01/%m/%Y"),
    "month ends": MONTHS.end_time.tz_localize("UTC"),
    "dates": pd.Index(QUARTERS.start_time.date),
    "weeks": pd.date_range("2020-01-03", periods=16, freq="W-FRI"),
}


@pytest.mark.parametrize("labels", LABELS.values(), ids=LABELS)
def test_order_and_spacing_are_read_from_any_labels(labels):
    experts, y = X.set_axis(labels), Y.set_axis(labels)
    np.testing.assert_array_equal(macrolens.one_sided_hp(y, 9), macrolens.one_sided_hp(Y, 9))
    for call in (
        lambda: macrolens.one_sided_hp(y.iloc[::-1], 9),
        lambda: macrolens.aggregate(experts.iloc[::-1], y, rule="ewa"),
        lambda: macrolens.aggregate(experts.to_numpy()[::-1], y.iloc[::-1], rule="ewa"),
    ):
        with pytest.raises(InputError, match="oldest first"):
            call()
    kept = np.arange(16) != 6
    with pytest.raises(InputError, match="skips periods"):
        macrolens.one_sided_hp(y[kept], 9)
    asleep = X.to_numpy() * np.where(kept, 1, np.nan)[:, None]
    expected = macrolens.aggregate(asleep, Y, rule="ewa", delay=3).weights[kept]
    found = macrolens.aggregate(experts[kept], y[kept], rule="ewa", delay=3).weights
    np.testing.assert_array_equal(found, expected)
    recent = macrolens.ice_t(lambda rows: rows["oil"], experts.iloc[::-1], X[:1], window=3)
    assert set(recent.index) == set(labels[-3:])


@pytest.mark.parametrize(
    "labels",
    [
        pd.RangeIndex(15, -1, -1),
        pd.bdate_range("2020-01-01", periods=16),
        pd.date_range("2020-01-01", periods=16, freq="45D"),
        pd.Index([*"ponmlkjihgfedcba"]),
    ],
)
def test_rows_without_a_calendar_are_taken_as_they_stand(labels):
    experts, y = X.set_axis(labels), Y.set_axis(labels)
    np.testing.assert_array_equal(macrolens.one_sided_hp(y, 9), macrolens.one_sided_hp(Y, 9))
    found, expected = (
        macrolens.aggregate(*each, rule="ewa", delay=2) for each in [(experts, y), (X, Y)]
    )
    np.testing.assert_array_equal(found.weights, expected.weights)


@pytest.mark.parametrize("model", [Ridge(1e-9).fit(X, Y), sm.OLS(Y, X).fit()])
def test_columns_are_matched_by_name(model):
    swapped, x = X[["noise", "oil"]], pd.DataFrame({"noise": [1.0], "oil": [2.0]})
    effects = macrolens.ice_t(model, swapped, x)
    np.testing.assert_allclose(effects["oil"], 3 * (2 - X["oil"]), atol=1e-6)
    np.testing.assert_allclose(effects["noise"], 0, atol=1e-6)
    curve = macrolens.partial_dependence(model, swapped, "oil", points=3)
    np.testing.assert_allclose(curve, 3 * curve.index, atol=1e-6)
    assert (macrolens.observation_weights(model, swapped, Y, x) @ Y).iloc[0] == pytest.approx(6)


ODD = [None, "x", -1, 2.5, True, [], {}, [[1, 2], [3]], object(), X[:0], X * np.nan, Ridge, Y[:3]]
ODD += [X.astype(str) + "z", X.set_axis(["a", "a"], axis=1), np.zeros((16, 3)), np.zeros((2,) * 4)]
MODEL = sm.OLS(Y, X).fit()


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("aggregate", {"forecasts": X, "outcomes": Y, "rule": "ewa", "delay": 1, "eta": 1.0}),
        ("one_sided_hp", {"series": Y, "smoothing": 9}),
        ("ice_t", {"model": MODEL, "X_train": X, "x": X[:1], "features": None, "window": 2}),
        ("partial_dependence", {"model": MODEL, "X": X, "feature": "oil", "points": 3}),
        *(
            ("observation_weights", {"model": model, "X_train": X, "y_train": Y, "X_new": X[:1]})
            for model in (MODEL, Ridge().fit(X, Y))
        ),
    ],
)
def test_no_odd_argument_gives_another_error_than_input_error(name, arguments):
    for key in arguments:
        refused = 0
        for value in ODD:
            try:
                getattr(macrolens, name)(**arguments | {key: value})
            except InputError:
                refused += 1
        assert refused > len(ODD) / 2, key


@pytest.mark.parametrize("points", [0, -1, 2.5, True])
def test_points_are_a_count(points):
    with pytest.raises(InputError, match="whole number"):
        macrolens.partial_dependence(MODEL, X, "oil", points=points)
