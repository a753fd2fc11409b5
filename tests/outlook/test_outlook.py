"""An outlook's tables, against each other and against sums by hand."""

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LinearRegression

from macrolens.models.data.holes import filled
from macrolens.models.data.information import InformationSet
from macrolens.models.outlook.jobs import EstimatorJob
from macrolens.models.outlook.releases import standing_for
from tests.engine.economy import Jobs, assert_exact
from tests.outlook.monthly import LAGS, plan_of, run, vintage, vintages

STORED = vintages()
NOW = STORED[-1]
QUICK = {
    "targets": {"inflation": {"series": "prices"}, "growth": {"series": "gdp"}},
    "horizons": [1, 2],
    "models": {"ar": None, "bridge": {"bvar": {"lags": 2}}, "ridge": {"alpha": 50}},
    "combination": {"rule": "ewa", "rules": []},
    "windows": {"expanding": {"first_origin": "2002Q2", "refit": 4}},
    "explain": {"models": []},
}


@pytest.fixture(scope="module")
def jobs():
    return Jobs()


@pytest.fixture(scope="module")
def tables(jobs):
    return run(STORED, jobs)


def path(tables, target, measure, model="combined", as_of="2004-08"):
    rows = tables["paths"].set_index(["target", "measure", "model", "as_of"]).sort_index()
    return rows.loc[[(target, measure, model, as_of)]].set_index("period")["forecast"]


def quarterly(series):
    grouped = series.groupby(series.index.asfreq("Q"))
    return grouped.mean()[grouped.count() == 3]


def test_every_forecast_has_exact_weights_on_its_own_vintage(tables):
    assert "failures" not in tables
    assert (tables["forecasts"]["unexplained"] == 0).all()
    assert_exact(tables["forecasts"], tables["weights"])
    rows = tables["weights"].query("target == 'inflation' and origin == '2003Q1'")
    changes = 100 * np.log(vintage("2003-05").series("prices")).diff()
    periods = pd.PeriodIndex(rows["train_period"], freq="M")
    np.testing.assert_allclose(rows["outcome"], changes[periods], atol=1e-9)


def test_the_backtest_stands_at_the_newest_month_of_the_quarter_and_agrees_with_the_paths(tables):
    forecasts = tables["forecasts"]
    assert set(forecasts["as_of"].str[-2:]) == {"02", "05", "08", "11"}
    assert forecasts.query("as_of == '2004-08' and horizon == 1")["period"].eq("2004Q3").all()
    keys = ["target", "model", "as_of", "period"]
    both = forecasts.merge(tables["paths"].query("measure == 'quarter'"), on=keys, validate="1:1")
    assert len(both) == len(forecasts)
    np.testing.assert_allclose(both["forecast_x"], both["forecast_y"])
    np.testing.assert_allclose(both["actual_x"], both["actual_y"])
    assert tables["paths"]["as_of"].nunique() == len(STORED)


def test_the_benchmark_is_an_autoregression_on_complete_quarters(tables):
    then, now = (400 * np.log(quarterly(it.series("prices"))).diff() for it in (STORED[24], NOW))
    lags = pd.concat({lag: then.shift(lag) for lag in range(4)}, axis=1)
    rows = lags.assign(y=now.shift(-2)).loc[: then.index[-3]].dropna()
    model = LinearRegression().fit(rows.drop(columns="y").to_numpy(), rows["y"])
    expected = model.predict([now.iloc[:-5:-1].to_numpy()])[0]
    assert path(tables, "inflation", "quarter", "ar")["2004Q4"] == pytest.approx(expected)


def test_the_measures_are_one_path(tables):
    levels = quarterly(NOW.series("prices"))
    for period, figure in path(tables, "inflation", "quarter").items():
        levels[pd.Period(period)] = levels.iloc[-1] * np.exp(figure / 400)
    expected = 100 * levels.pct_change(4)["2004Q3":]
    np.testing.assert_allclose(path(tables, "inflation", "year_on_year"), expected)
    years = levels.groupby(levels.index.year).mean()
    assert path(tables, "inflation", "year").to_dict() == {
        "2004": pytest.approx(100 * (years[2004] / years[2003] - 1))
    }
    rate = quarterly(NOW.series("jobless")).iloc[-1] + path(tables, "jobless", "quarter").cumsum()
    np.testing.assert_allclose(path(tables, "jobless", "level"), rate)


def test_forecasts_are_scored_on_first_releases(tables):
    actual = tables["paths"].query("target == 'growth' and measure == 'quarter'")
    first = vintage("2003-04").series("gdp")
    [found] = actual.query("period == '2003Q1'")["actual"].unique()
    assert found == pytest.approx(100 * ((first.iloc[-1] / first.iloc[-2]) ** 4 - 1))


def test_the_news_add_up_to_the_change_in_the_path(tables):
    news = tables["news"]
    assert set(news["as_of"]) == {"2004-06", "2004-07", "2004-08"}
    assert set(news["cause"]) == {"release", "revision", "reestimation", "combination"}
    for (target, period, now, then), rows in news.groupby(
        ["target", "period", "as_of", "previous_as_of"]
    ):
        before, after = (path(tables, target, "quarter", as_of=it)[period] for it in (then, now))
        assert rows["impact"].sum() == pytest.approx(after - before, abs=1e-9)
    # Within a quarter GDP has no release, and its combination weights are each month's own.
    assert "gdp" not in set(news.query("as_of == '2004-08'")["series"])
    assert "gdp" in set(news.query("as_of == '2004-07' and target == 'growth'")["series"])
    revisions = tables["revisions"]
    parts = revisions[["revised_data", "new_data", "reestimation", "combination"]].sum(axis=1)
    np.testing.assert_allclose(parts, revisions["forecast"] - revisions["previous"], atol=1e-9)
    assert set(revisions["previous_origin"]) == {"2004Q1"}


def test_a_lone_release_gets_all_the_news():
    early = vintage("2004-07", revise=False)
    lags = {name: lag + (name != "oil") for name, lag in LAGS.items()}
    later = vintage("2004-08", revise=False, lags=lags)
    study = {"models": {"ar": None, "bvar": {"lags": 2}}, "targets": {"p": {"series": "prices"}}}
    tables = run([early, later], **QUICK | study | {"combination": {"rule": "uniform"}})
    news = tables["news"].query("as_of == '2004-08'")
    assert set(news[news["impact"].abs() > 1e-9]["series"]) == {"oil"}


def test_effects_are_by_series_and_add_up_by_group(tables):
    rows = tables["effect_summary"].query("model == 'combined' and horizon == 2")
    effects = rows.query("target == 'growth'").set_index(["by", "name"])["mean_effect"]
    assert effects["series"][["oil", "rate"]].abs().min() > 0
    assert effects["group", "Markets"] == pytest.approx(effects["series"][["oil", "rate"]].sum())


def test_a_target_that_is_published_late_gets_a_backcast():
    tables = run([vintage("2004-08", lags=LAGS | {"gdp": 3})], **QUICK)
    latest = tables["forecasts"].query("as_of == '2004-08' and model == 'combined'")
    assert latest.query("target == 'growth'")["period"].tolist() == ["2004Q2", "2004Q3", "2004Q4"]
    assert latest.query("target == 'inflation'")["horizon"].tolist() == [1, 2]
    assert_exact(tables["forecasts"], tables["weights"])


def test_a_new_month_fits_only_the_last_jobs_again(jobs, tables):
    jobs.ran.clear()
    run([*STORED, vintage("2004-09")], jobs)
    again = [job.label for job in jobs.ran if isinstance(job, EstimatorJob)]
    assert len(again) == 5 and all(each.endswith("2004-01") for each in again)


def agree(first, second):
    same_rows = first.drop(columns="forecast").equals(second.drop(columns="forecast"))
    return same_rows and np.allclose(first["forecast"], second["forecast"], atol=1e-9)


def said_by(tables, as_of):
    rows = tables["paths"]
    return rows[rows["as_of"] <= as_of].drop(columns="actual").reset_index(drop=True)


@pytest.mark.parametrize("leak", [False, True])
def test_later_vintages_change_no_earlier_forecast(leak, monkeypatch):
    if leak:  # a month is given the vintage after its own
        monkeypatch.setattr(
            "tests.outlook.monthly.standing_for",
            lambda month, dates: standing_for(month + 1, dates),
        )
    cut = [each for each in STORED if str(each.as_of) <= "2003-11"]
    noise = [vintage(each.as_of, scramble=True) for each in STORED[len(cut) : len(cut) + 4]]
    removed, scrambled = (said_by(run(each, **QUICK), "2003-11") for each in (cut, cut + noise))
    assert agree(removed, scrambled) != leak


@pytest.mark.parametrize("leak", [False, True])
def test_later_releases_in_one_vintage_change_no_earlier_forecast(leak, monkeypatch):
    clean, noisy = vintage("2004-08"), vintage("2004-08")
    if leak:  # each series is taken to be out as soon as its period ends
        honest = InformationSet.cut_back
        monkeypatch.setattr(InformationSet, "cut_back", lambda it, month, _: honest(it, month, {}))
    for frame in noisy.levels.values():
        for name in frame:
            later = frame.index.asfreq("M", "end") + clean.lags[name] > pd.Period("2003-11")
            frame.loc[later, name] *= np.random.default_rng(0).uniform(0.8, 1.2, later.sum())
    first, second = (said_by(run([each], **QUICK), "2003-11") for each in (clean, noisy))
    assert agree(first, second) != leak


def test_a_month_takes_its_own_vintage_else_the_oldest_later_one_else_the_newest():
    first, second = (
        [pd.Period(each) for each in months]
        for months in (["2020-03", "2020-09"], ["2020-05", "2020-09", "2020-10"])
    )
    asked = {"2020-01": (0, 0), "2020-04": (1, 0), "2020-09": (0, 1), "2021-01": (1, 2)}
    assert {each: standing_for(pd.Period(each), [first, second]) for each in asked} == asked


def test_only_short_holes_are_filled_but_for_a_target():
    values = [np.nan, 1, np.nan, 4, np.nan, np.nan, 32, np.nan]
    frame = pd.DataFrame({"a": values}, pd.period_range("2020-01", periods=8, freq="M"))
    np.testing.assert_allclose(filled(frame, 1)["a"], [np.nan, 1, 2, 4, np.nan, np.nan, 32, np.nan])
    np.testing.assert_allclose(filled(frame, 1, ["a"])["a"][1:-1], [1, 2, 4, 8, 16, 32])
    assert filled(frame - 2, 1)["a"].iloc[2] == 0.5


@pytest.mark.parametrize("members", [None, ["bridge"], ["ar", "bridge"], {"growth": ["bridge"]}])
def test_the_benchmark_never_stands_in_for_the_members_that_were_left_out(members):
    combination = {"rule": "uniform", "rules": [], "members": members}
    study = plan_of(STORED[:5], combination=combination, horizons=[1], explain={"models": []}).study
    tables = run(STORED[:5], **study.only(["bvar"]).model_dump())
    combined = tables["combination"].groupby("target")["model"].agg(set)
    by_default = not isinstance(members, list)
    assert combined["inflation"] == ({"ar", "bvar"} if by_default else {"bvar"})
    assert set(tables["paths"].query("target == 'growth'")["model"]) == {"ar"}
    assert study.only(["ar"]).members == []
