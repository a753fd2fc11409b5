"""`observation_weights` for statsmodels' least squares."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf

from macrolens import InputError, observation_weights

RNG = np.random.default_rng(0)
DATA = pd.DataFrame(
    {"oil": RNG.normal(size=34), "rate": RNG.uniform(1, 5, 34), "regime": [*"abc" * 11, "a"]},
    pd.period_range("2010Q1", periods=34, freq="Q"),
).assign(y=RNG.normal(size=34), size=RNG.uniform(0.5, 2, 34))
TRAIN, NEW = DATA[:30], DATA[30:]
X, X_NEW = (sm.add_constant(each[["oil", "rate"]]) for each in (TRAIN, NEW))
FITS = {
    "ols": (lambda d: sm.OLS(d.y, X).fit(cov_type="HC1"), X, X_NEW),
    "qr": (lambda d: sm.OLS(d.y, X).fit(method="qr"), X, X_NEW),
    "arrays": (lambda d: sm.OLS(d.y.to_numpy(), X.to_numpy()).fit(), X.to_numpy(), X_NEW),
    "wls": (lambda d: sm.WLS(d.y, X, d["size"]).fit(), X, X_NEW),
    "gls": (lambda d: sm.GLS(d.y, X, np.eye(30) + 0.3).fit(), X, X_NEW),
    "formula": (lambda d: smf.ols("y ~ oil * C(regime) + np.log(rate)", d).fit(), TRAIN, NEW),
    "weighted formula": (
        lambda d: smf.wls("y ~ center(oil)", d, weights=d["size"]).fit(),
        TRAIN,
        NEW,
    ),
}


@pytest.mark.parametrize(("fit", "train", "new"), FITS.values(), ids=FITS)
def test_a_weight_is_how_far_the_forecast_moves_with_that_outcome(fit, train, new):
    weights = observation_weights(fit(TRAIN), train, TRAIN.y, new)
    assert weights.index.equals(NEW.index)
    np.testing.assert_allclose(weights @ TRAIN.y, fit(TRAIN).predict(new), atol=1e-10)
    for period in TRAIN.index[::11]:
        unit = TRAIN.assign(y=1.0 * (period == TRAIN.index))
        np.testing.assert_allclose(weights[period], fit(unit).predict(new), atol=1e-10)


def test_columns_are_matched_by_name_and_the_constant_may_be_left_out():
    results = sm.OLS(TRAIN.y, X).fit()
    expected = observation_weights(results, X, TRAIN.y, X_NEW)
    found = observation_weights(results, X[["rate", "oil"]], TRAIN.y, X_NEW.iloc[:, ::-1])
    pd.testing.assert_frame_equal(found, expected)


def test_a_row_that_the_fit_dropped_has_no_weight():
    holed = TRAIN.assign(oil=TRAIN.oil.shift())
    results = smf.ols("y ~ oil", holed).fit()
    weights = observation_weights(results, holed, holed.y, NEW)
    assert (weights.iloc[:, 0] == 0).all()
    np.testing.assert_allclose(weights @ holed.y, results.predict(NEW))


@pytest.mark.parametrize(
    ("model", "changes", "message"),
    [
        (sm.OLS(TRAIN.y, X), {}, "not fitted"),
        (sm.QuantReg(TRAIN.y, X).fit(), {}, "only OLS, WLS and GLS"),
        (sm.OLS(TRAIN.y, X).fit_regularized(alpha=0.1), {}, "not those of plain least squares"),
        (sm.OLS(TRAIN.y, X).fit(), {"y_train": -TRAIN.y}, "outcomes"),
        (sm.OLS(TRAIN.y, X).fit(), {"X_train": X[::-1]}, "regressors"),
        (sm.OLS(TRAIN.y, X).fit(), {"sample_weight": TRAIN["size"]}, "its weights"),
        (sm.OLS(TRAIN.y, X).fit(), {"X_new": X_NEW[["oil"]]}, r"lacks \['rate'\]"),
        (smf.ols("y ~ oil", TRAIN).fit(), {"X_new": NEW[["rate"]]}, "formula cannot be applied"),
    ],
)
def test_refusals(model, changes, message):
    with pytest.raises(InputError, match=message):
        observation_weights(model, **{"X_train": X, "y_train": TRAIN.y, "X_new": X_NEW} | changes)
