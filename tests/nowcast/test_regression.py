import numpy as np
import pandas as pd
import pytest
from sklearn.neighbors import KNeighborsRegressor

from macrolens.models.data.columns import OWN, series_of
from macrolens.models.errors import InputError
from macrolens.models.forecasters.base import Forecaster, MultiStepForecaster
from macrolens.models.forecasters.kernel_ridge import KernelRidge
from macrolens.models.forecasters.light_gbm import LightGBM
from macrolens.models.forecasters.ridge import Ridge
from macrolens.models.nowcast import quarters
from macrolens.models.nowcast.regression import MonthlyRegression
from macrolens.models.nowcast.trend import gaps_of
from tests.nowcast.economy import ESTIMATORS, TARGETS, as_of


class WithoutWeights(Forecaster):
    def fit(self, X, y):
        self.model_ = KNeighborsRegressor().fit(X.to_numpy(), y)
        return self

    def predict(self, X):
        return self.model_.predict(np.asarray(X))

    def weights(self, X):
        return None


def by_predict(fit, information, row):
    predictions = [block.forecaster.predict(row[None])[0] for block in fit.blocks]
    trend = gaps_of(information, fit.quantity, fit.own.trend).trend[-1]
    changes = trend + fit.serving(information) @ predictions
    return quarters.figures_after(information, fit.quantity, changes)


@pytest.mark.parametrize(
    ("forecaster", "settings"),
    [
        (Ridge, {}),
        (KernelRidge, {"folds": 2}),
        (LightGBM, {"n_estimators": 5}),
        (WithoutWeights, {}),
    ],
)
def test_with_nothing_revised_the_forecast_is_the_models_own(forecaster, settings):
    estimator = MonthlyRegression(forecaster, settings, years=10).fit(as_of("2016-01"), TARGETS, 2)
    information = as_of("2017-03")
    for target, path in estimator.forecast(information).items():
        fit = estimator.fits_[target]
        expected = by_predict(fit, information, fit.row(information))
        np.testing.assert_allclose(path.forecast, expected, atol=1e-8)
        assert (path.weights is None) == (forecaster is WithoutWeights)


def test_a_training_row_is_the_row_that_its_month_would_have_given():
    fits = ESTIMATORS["ridge"]().fit(as_of("2016-01"), TARGETS, 4).fits_
    for target, month in (
        ("inflation", "2010-05"),
        ("unemployment", "2012-12"),
        ("growth", "2011-01"),
    ):
        np.testing.assert_allclose(fits[target].X.loc[month], fits[target].row(as_of(month)))


def test_the_outcome_is_the_mean_change_ahead_less_the_trend():
    information = as_of("2016-01")
    fits = ESTIMATORS["ridge"]().fit(information, TARGETS, 4).fits_
    rate = fits["unemployment"].blocks[1]
    assert (rate.first, rate.last) == (2, 4)
    levels = information.series("jobless")  # as of May, it is known to March
    assert rate.y["2010-05"] == pytest.approx((levels["2010-07"] - levels["2010-04"]) / 3)

    growth = quarters.history(information, TARGETS["growth"])
    known = growth[:"2009Q4"]
    counts = np.minimum(1, 2.5 * fits["growth"].own.trend.scale / abs(known - growth.median()))
    trend = np.average(known, weights=counts * 0.5 ** (np.arange(len(known))[::-1] / 20))
    nowcast = fits["growth"].blocks[1].y["2010-04":"2010-06"]
    np.testing.assert_allclose(nowcast, growth["2010Q2"] - trend, atol=2e-3)


@pytest.mark.parametrize("name", ["faar", "forest"])
def test_effects_and_zeroed_equal_forecasts_from_altered_rows(name):
    estimator = ESTIMATORS[name]().fit(as_of("2016-01"), TARGETS, 4)
    information = as_of("2017-02")
    effects, zeroed = (
        estimator.effects(information, "series"),
        estimator.zeroed([information], "series"),
    )
    for target, fit in estimator.fits_.items():
        row = fit.row(information)
        forecast = by_predict(fit, information, row)
        for shown, moved in {"survey": {"survey"}, OWN: {OWN, fit.quantity.series}}.items():
            columns = [series_of(column) in moved for column in fit.columns]
            past = by_predict(fit, information, np.where(columns, fit.X.loc["2010-05"], row))
            value = effects[target].value
            at = value.index.get_loc(pd.Period("2010Q1")), value.columns.get_loc(shown)
            np.testing.assert_allclose(effects[target].effect[:, *at], forecast - past, atol=1e-9)
            centred = by_predict(fit, information, np.where(columns, 0, row))
            np.testing.assert_allclose(zeroed[0][target][shown], centred - forecast, atol=1e-9)


def test_trees_average_to_the_forests_weights_and_refits_scatter_around_a_ridges():
    information = as_of("2016-02")
    forest, ridge = (ESTIMATORS[k]().fit(information, TARGETS, 2) for k in ("forest", "ridge"))
    for target, path in forest.forecast(information).items():
        draws = forest.weight_draws(information, 0)[target]
        np.testing.assert_allclose(draws.mean(axis=0), path.weights, atol=1e-12)
    assert not ridge.weight_draws(information, 0)
    path = ridge.forecast(information)["inflation"]
    forecasts = ridge.weight_draws(information, 10)["inflation"] @ path.history.to_numpy()
    assert (forecasts.min(axis=0) < path.forecast).all()
    assert (forecasts.max(axis=0) > path.forecast).all()


def test_a_model_of_several_steps_is_refused():
    with pytest.raises(InputError, match="several steps"):
        MonthlyRegression(MultiStepForecaster).fit(as_of("2016-01"), TARGETS, 2)
