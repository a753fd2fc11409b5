"""The engine's forecasts against the same sums done by hand."""

import numpy as np
import pandas as pd
import pytest
from sklearn.decomposition import PCA
from sklearn.linear_model import LinearRegression

from macrolens.models.data.codes import apply_code, choose_code
from macrolens.models.errors import InputError, MacrolensError
from tests.engine.economy import KEYS, assert_exact, economy, plan_of, run

LEVELS = economy()
INFLATION = 100 * np.log(LEVELS["prices"]).diff()
ORIGIN = pd.Period("2002Q1")  # a refit falls on it


def forecast(tables, model, horizon, origin=ORIGIN, column="forecast"):
    rows = tables["forecasts"].set_index(["model", "horizon", "origin"])
    return rows.loc[(model, horizon, str(origin)), column]


def lags(series, count, first=0):
    return pd.concat({lag: series.shift(lag) for lag in range(first, first + count)}, axis=1)


def regress(X, y, last_row):
    rows = X.assign(y=y).loc[:last_row].dropna()
    return LinearRegression().fit(rows.drop(columns="y").to_numpy(), rows["y"])


@pytest.mark.parametrize("lag", [0, 1])
def test_a_direct_forecast_learns_only_published_outcomes(lag):
    tables = run(LEVELS, data={"dataset": "economy", "lag": lag})
    X = lags(INFLATION, 3, first=lag)
    model = regress(X, INFLATION.shift(-3), ORIGIN - 3 - lag)
    assert forecast(tables, "ar", 3) == pytest.approx(model.predict(X.loc[[ORIGIN]].values)[0])
    assert forecast(tables, "ar", 3, column="trained_to") == str(ORIGIN - lag)
    assert forecast(tables, "ar", 3, column="actual") == pytest.approx(INFLATION[ORIGIN + 3])
    last = tables["forecasts"].query("horizon == 3").iloc[-1]
    assert last["period"] == str(LEVELS.index[-1] + lag + 3)
    assert np.isnan(last["actual"])


@pytest.mark.parametrize("lag", [0, 2])
def test_a_recursive_forecast_iterates_the_one_step_model(lag):
    models = {"ar": {"strategy": "recursive"}}
    tables = run(LEVELS, data={"dataset": "economy", "lag": lag}, models=models)
    X = lags(INFLATION, 3)
    model, row = regress(X, INFLATION.shift(-1), ORIGIN - lag - 1), list(X.loc[ORIGIN - lag])
    for _ in range(3 + lag):
        row = [model.predict([row])[0], *row[:-1]]
    assert forecast(tables, "ar", 3) == pytest.approx(row[0])


def test_factors_are_the_training_rows_principal_components():
    data = {"dataset": "economy", "code": 2}
    models = {"ar": None, "faar": {"features": {"factors": 2, "factor_lags": 1}}}
    tables = run(LEVELS, data=data, models=models)
    changes, own = LEVELS.diff(), lags(INFLATION, 3)
    train = changes.loc[own.dropna().index[0] : ORIGIN - 1]
    standard = ((changes - train.mean()) / train.std()).dropna()
    factors = PCA(2).fit(standard.loc[train.index]).transform(standard)
    X = own.join(pd.DataFrame(factors, standard.index, ["f1", "f2"]))
    model = regress(X, INFLATION.shift(-1), ORIGIN - 1)
    assert forecast(tables, "faar", 1) == pytest.approx(model.predict(X.loc[[ORIGIN]].values)[0])


def test_a_gap_model_adds_the_trailing_mean_back():
    tables = run(LEVELS, models={"ar": {"gap_to_mean": 10}})
    mean = INFLATION.rolling(10, min_periods=1).mean()
    X = lags(INFLATION, 3).sub(mean, axis=0)
    model = regress(X, INFLATION.shift(-3) - mean, ORIGIN - 3)
    expected = model.predict(X.loc[[ORIGIN]].values)[0] + mean[ORIGIN]
    assert forecast(tables, "ar", 3) == pytest.approx(expected)
    assert_exact(tables["forecasts"], tables["weights"])


def test_a_summed_forecast_adds_the_months_and_the_random_walk_repeats_the_last_total():
    levels = economy(frequency="M", start="1995")
    study = {
        "data": {"dataset": "economy", "frequency": "M", "lag": 1},
        "horizons": [1, 2, 3],
        "windows": {"expanding": {"first_origin": "2000-01", "refit": 24}},
        "models": {"ar": None, "rw": None, "trailing_mean": {"periods": 6}},
    }
    single = run(levels, **study)
    summed = run(levels, **study, targets={"inflation": {"series": "prices", "over": "summed"}})
    origin, prices = pd.Period("2001-05"), 100 * np.log(levels["prices"])
    months = [forecast(single, "ar", horizon, origin) for horizon in (1, 2, 3)]
    assert forecast(summed, "ar", 3, origin) == pytest.approx(sum(months))
    assert forecast(summed, "ar", 3, origin, "actual") == pytest.approx(prices.diff(3)[origin + 3])
    assert forecast(summed, "rw", 3, origin) == pytest.approx(prices.diff(3)[origin - 1])
    mean = prices.diff(6)[origin - 1] / 6
    assert forecast(summed, "trailing_mean", 3, origin) == pytest.approx(3 * mean)
    assert_exact(summed["forecasts"], summed["weights"])


@pytest.mark.parametrize("transform", ["change", "percent_change"])
def test_a_level_is_rebuilt_from_the_last_one_published(transform):
    target = {"series": "output", "transform": transform, "over": "cumulated", "report": "level"}
    tables = run(LEVELS, data={"dataset": "economy", "lag": 1}, targets={"gdp": target})
    base, fitted = LEVELS["output"][ORIGIN - 1], forecast(tables, "ridge", 3, column="fitted")
    expected = base + fitted if transform == "change" else base * (1 + fitted / 100)
    assert forecast(tables, "ridge", 3) == pytest.approx(expected)
    assert forecast(tables, "ar", 3, column="actual") == pytest.approx(LEVELS["output"][ORIGIN + 3])
    assert_exact(tables["forecasts"], tables["weights"])


def test_a_rolling_window_holds_its_length():
    window = {"kind": "rolling", "length": 30, "first_origin": "2000Q1", "refit": 8}
    weights = run(LEVELS, windows={"rolling": window})["weights"].query("model == 'ridge'")
    assert set(weights.groupby(KEYS).size()) == {30}


def test_holes_and_a_ragged_edge_cost_no_forecast():
    levels = LEVELS.copy()
    levels.loc["2003Q1", "prices"] = np.nan
    levels.iloc[-1, [0, 3]] = np.nan
    levels.loc[levels.index[-1] + 1, "rate"] = 9.0  # too little of this quarter is out
    tables = run(levels)
    assert tables["forecasts"][KEYS].equals(run(LEVELS)["forecasts"][KEYS])
    assert not tables["weights"]["train_period"].isin(["2003Q1", "2003Q2"]).any()
    assert_exact(tables["forecasts"], tables["weights"])


def test_a_failed_window_is_recorded_and_its_model_sleeps():
    models = {"ar": None, "late": {"model": "ar", "features": {"own_lags": 75}, "order": 1}}
    tables = run(LEVELS, models=models, horizons=[1])
    failures = tables["failures"]
    assert set(failures["model"]) == {"late"}
    assert failures["origin"].tolist() == [str(pd.Period("2000Q1") + n) for n in range(8)]
    assert "Only 5 outcomes" in failures["reason"][0]
    assert forecast(tables, "combined", 1, "2000Q3") == forecast(tables, "ar", 1, "2000Q3")
    assert np.isfinite(forecast(tables, "late", 1))
    assert_exact(tables["forecasts"], tables["weights"])


def test_a_study_in_which_every_fit_fails_is_an_error():
    with pytest.raises(MacrolensError, match=r"Every fit failed.*order is 9"):
        run(LEVELS, models={"ar": {"order": 9}})


def test_what_has_no_weights_is_shown_as_unexplained():
    models = {"ar": None, "mine": {"model": "sklearn", "estimator": "sklearn.svm.SVR"}}
    tables = run(
        LEVELS,
        outside={"judgement": pd.Series({88: 3.0})},
        models=models,
        combination={"rule": "uniform"},
    )
    assert set(tables["weights"]["model"]) == {"ar", "uniform", "ewa", "combined"}
    unexplained = forecast(tables, "combined", 1, column="unexplained")
    assert unexplained == pytest.approx((forecast(tables, "mine", 1) + 3.0) / 3)
    assert_exact(tables["forecasts"], tables["weights"])


def test_scores_are_those_of_the_stored_forecasts():
    tables = run(LEVELS, spans=["2003Q1-2099Q4"])
    rows = tables["forecasts"].query("horizon == 3 and period >= '2003Q1'").dropna()
    rmse = ((rows["forecast"] - rows["actual"]) ** 2).groupby(rows["model"]).mean() ** 0.5
    scores = tables["scores"].query("horizon == 3 and span == '2003Q1-2007Q2'").set_index("model")
    pd.testing.assert_series_equal(scores["rmse"].sort_index(), rmse, check_names=False)
    assert scores["relative_rmse"]["ridge"] == pytest.approx(rmse["ridge"] / rmse["ar"])


def test_effects_and_importance_of_a_linear_model():
    study = {
        "data": {"dataset": "economy", "code": 1},
        "horizons": [1],
        "windows": {"once": {"kind": "fixed", "first_origin": str(ORIGIN)}},
        "features": {"series": ["jobless"], "lags": 1, "moving_averages": [], "own_lags": 1},
        "models": {"ols": None, "rw": None},
        "benchmark": "rw",
        "combination": {"rule": "uniform"},
        "explain": {"importance": ["ols"], "bootstrap": 20},
    }
    tables, jobless = run(LEVELS, **study), LEVELS["jobless"]
    X = pd.concat([INFLATION, jobless], axis=1)
    slope = regress(X, INFLATION.shift(-1), ORIGIN - 1).coef_[1]
    trained = jobless.loc["1980Q2" : ORIGIN - 1]
    effects = tables["effects"].query("name == 'jobless'").groupby("model")["effect"]
    expected = slope * (jobless.iloc[-1] - trained)
    np.testing.assert_allclose(effects.get_group("ols"), expected)
    np.testing.assert_allclose(effects.get_group("combined"), expected / 2)

    rows = tables["forecasts"].query("model == 'ols'").dropna()
    errors = (rows["forecast"] - rows["actual"]).to_numpy()
    zeroed = errors - slope * (jobless[ORIGIN:].to_numpy()[:-1] - trained.mean())
    rise = np.sqrt(np.mean(zeroed**2)) - np.sqrt(np.mean(errors**2))
    assert tables["importance"].set_index("name")["importance"]["jobless"] == pytest.approx(rise)
    bands = tables["bands"].query("model == 'ols'").iloc[-1]
    assert bands["path_lower"] < forecast(tables, "ols", 1, LEVELS.index[-1]) < bands["path_upper"]


def test_only_a_cut_off_past_an_origin_is_labelled_as_look_ahead():
    window = {"kind": "fixed", "train_to": "1999Q4", "first_period": "2000Q1"}
    assert plan_of(LEVELS, windows={"paper": window}).looks_ahead() == ["paper"]
    assert plan_of(LEVELS, windows={"paper": window}, horizons=[1]).looks_ahead() == []
    assert plan_of(LEVELS).looks_ahead() == []


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"targets": {"x": {"series": "price"}}}, "Did you mean 'prices'"),
        ({"windows": {"w": {"first_origin": "2031Q1"}}}, "origins from 1980Q1 to 2007Q2"),
        ({"windows": {"w": {"first_origin": "2001-01"}}}, "Write it like 2024Q1"),
        ({"spans": ["2001-01-2002-01"]}, "Write it like 2024Q1"),
    ],
)
def test_settings_that_do_not_fit_the_data_are_refused_before_any_fit(settings, message):
    with pytest.raises(InputError, match=message):
        plan_of(LEVELS, **settings)


def test_transformation_codes():
    values, log = np.array([2.0, 4.0, 16.0, 32.0]), np.log(2)
    last = {code: apply_code(values, code)[-1] for code in range(1, 8)}
    assert last == pytest.approx({1: 32, 2: 16, 3: 4, 4: 5 * log, 5: log, 6: -log, 7: -2})
    chosen = {name: choose_code(LEVELS[name].to_numpy()) for name in LEVELS}
    assert chosen == {"prices": 5, "output": 5, "jobless": 1, "oil": 5, "rate": 2}


def test_an_excluded_series_is_as_if_it_were_not_there():
    features = {"lags": 2, "moving_averages": [3], "factors": 1}
    without = run(economy().drop(columns="oil"), features=features)["forecasts"]
    excluded = run(economy(), features=features | {"exclude": ["oil"]})["forecasts"]
    np.testing.assert_allclose(excluded["forecast"], without["forecast"])
    assert not np.allclose(
        run(economy(), features=features)["forecasts"]["forecast"], without["forecast"]
    )
