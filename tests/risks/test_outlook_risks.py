"""Risks and scenarios of a small outlook on the sample, whose stages run once in this process."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import macrolens
from macrolens.cli import app
from macrolens.models.backtest.settings import ForecastStudy
from macrolens.models.errors import InputError
from macrolens.models.risks.scenarios import stored_future
from macrolens.models.work import at_once
from macrolens.tasks.files import write_json
from macrolens.tasks.forecast.chances import chance_tables
from macrolens.tasks.forecast.stages import stages_of
from macrolens.tasks.pipeline.fit_cache import JobCache, pack
from macrolens.tasks.pipeline.stamps import metrics_file
from macrolens.tasks.record import recording
from macrolens.tasks.report.forecast import chances, distribution_scores, scenarios
from macrolens.tasks.report.forecast.study import Target
from macrolens.tasks.report.page import shell, words
from macrolens.tasks.report.page.blocks import Section
from macrolens.tasks.results import provenance
from macrolens.tasks.results.tables import Results, ResultsWriter, StoredTables
from macrolens.tasks.studies.choice import choose
from tests.support import make_workspace, set_studies

BVAR = {"series": ["OILPRICEx", "INDPRO", "UNRATE", "FEDFUNDS", "CPIAUCSL"], "lags": 3}
OIL = {"label": "Dear oil", "conditions": [{"series": "OILPRICEx", "percent": 50, "months": 6}]}
STUDY = {
    "data": {"dataset": "sample", "nowcast": True, "as_of": "2019-08", "lags": {"GDPC1": 1}},
    "targets": {
        "inflation": {"series": "CPIAUCSL", "annualise": True},
        "growth": {"series": "GDPC1", "annualise": True},
        "rate": {"series": "FEDFUNDS", "transform": "change", "floor": 0},
    },
    "horizons": [1, 2, 3, 4],
    "windows": {"expanding": {"first_origin": "2014Q4", "refit": 40}},
    "features": {"series": BVAR["series"]},
    "models": {
        "ar": None,
        "bvar": BVAR,
        "bridge": {"bvar": BVAR},
        "random_forest": {"n_estimators": 8, "min_samples_leaf": 10, "targets": ["growth"]},
    },
    "combination": {"rule": "uniform", "rules": []},
    "explain": {"models": []},
    "distribution": {"growth_at_risk": {"target": "growth", "series": "CP3Mx", "less": "TB3MS"}},
    "scenarios": {
        "oil": OIL,
        "old": {"conditions": [{"series": "FEDFUNDS", "level": {"2018Q1": 1}}]},
    },
}
KEYS = ["target", "measure", "period"]


@pytest.fixture(scope="module")
def workspace(tmp_path_factory):
    workspace = make_workspace(tmp_path_factory.mktemp("risks"), small=STUDY)
    [choice], cache = choose(workspace, ["small"])[0], JobCache(workspace.state / "fits")

    def fan_out(jobs):
        for job in jobs:
            cache.write(cache.key(job), pack(job.run()))

    def store(folder, tables):
        folder.mkdir(parents=True)
        writer = ResultsWriter(folder)
        for name, table in tables:
            writer.add(name, table)
        writer.close()
        return writer

    stages = stages_of(workspace, choice)
    folders = [workspace.state / name for name in ("train", "explain", "aggregate")]
    store(folders[0], stages.train(fan_out, cache))
    store(folders[1], stages.explain(StoredTables(folders[:1]), fan_out, cache))
    store(folders[2], stages.aggregate(StoredTables(folders[:2]), fan_out, cache, at_once))
    writer, stored = store(workspace.results / "small", []), StoredTables(folders)
    writer.gather(stored)
    writer.finish(provenance.describe(choice, stages.describe(stored)))
    return workspace


@pytest.fixture(scope="module")
def results(workspace):
    return Results(workspace.results / "small")


@pytest.fixture
def scenario(workspace):
    def of(columns, first="2019Q4", **options):
        frame = pd.DataFrame(columns)
        frame.index = pd.period_range(pd.Period(first), periods=len(frame))
        found = macrolens.scenario("small", frame, workspace.root, **options)
        return found.set_index(KEYS).sort_index()

    return of


@pytest.fixture
def command(workspace):
    def call(*arguments):
        words = ["scenario", *map(str, arguments), "--workspace", str(workspace.root)]
        return " ".join(CliRunner().invoke(app, words, catch_exceptions=False).output.split())

    return call


def test_every_measure_has_19_ordered_quantiles_around_the_combined_path(results):
    keys, quantiles = [*KEYS, "as_of"], results.table("quantiles")
    wide = quantiles.pivot(index=keys, columns="probability", values="value")
    np.testing.assert_allclose(wide.columns, np.arange(1, 20) / 20)
    assert (np.diff(wide) >= 0).all()
    paths = results.table("paths", model="combined").set_index(keys)["forecast"]
    np.testing.assert_allclose(wide[0.5], paths[wide.index])
    assert paths.xs("2019-08", level="as_of", drop_level=False).index.isin(wide.index).all()


def test_intervals_and_chances_agree_with_the_quantiles(results):
    quantiles = results.table("quantiles", as_of="2019-08")
    wide = quantiles.pivot(index=KEYS, columns="probability", values="value")
    intervals = results.table("intervals", origin="2019Q2", level=0.8).assign(measure="quarter")
    bounds = intervals.set_index(KEYS)[["lower", "upper"]]
    assert len(bounds) == 12
    np.testing.assert_allclose(bounds, wide.loc[bounds.index, [0.1, 0.9]])
    events = results.table("chances", as_of="2019-08")
    assert set(events["target"]) == set(STUDY["targets"])
    for row in events.itertuples():
        below = (wide.loc[row.target, row.measure, row.period] < row.threshold).sum() / 20
        own = row.probability if row.side == "below" else 1 - row.probability
        assert below - 0.002 <= own <= below + 0.052


def test_the_scores_are_those_of_the_stored_quantiles(results):
    keys, own = ["as_of", "period"], {"target": "growth", "measure": "quarter", "horizon": 2}
    paths = results.table("paths", model="combined", **own)[[*keys, "actual"]]
    rows = results.table("quantiles", **own).merge(paths).dropna()
    gap = rows["actual"] - rows["value"]
    pinball = np.maximum(rows["probability"] * gap, (rows["probability"] - 1) * gap).mean()
    [scored] = results.table("distribution_scores", **own).itertuples()
    assert (scored.n, scored.quantile_score) == (len(rows) / 19, pytest.approx(pinball))
    [skew] = results.table("skew_scores", horizon=2).itertuples()
    assert skew.skewed_score == pytest.approx(pinball) != skew.symmetric_score
    lowest = results.table("quantiles", probability=0.05, **own)["value"]
    np.testing.assert_allclose(results.table("growth_at_risk", horizon=2)["skewed"], lowest)


def test_a_surveys_chances_are_scored_beside_ours_on_the_same_forecasts(results):
    event = {"target": "growth", "below": 2, "survey": {"dataset": "poll", "series": ["A", "B"]}}
    study = ForecastStudy.model_validate(STUDY | {"distribution": {"chances": [event]}})
    answers = pd.DataFrame({"B": [10, 30]}, pd.period_range("2018Q1", "2018Q2", freq="Q"))
    data = SimpleNamespace(study=study, others={"poll": SimpleNamespace(panel=lambda _: answers)})
    ours = results.table("chances", target="growth").assign(threshold=2.0, probability=0.5)
    ours["happened"] = (ours["period"] == "2018Q3") * 1.0
    tables = dict(chance_tables(data, ours))
    surveyed = tables["chances"].dropna(subset="survey").groupby("period")["survey"].agg(list)
    assert surveyed.to_dict() == {"2018Q2": [0.1] * 3, "2018Q3": [0.3] * 3}
    [scored] = tables["chance_scores"].query("horizon == 2 and month == 1").itertuples()
    assert (scored.n, scored.brier, scored.constant_brier) == (2, 0.25, 0.25)
    assert scored.survey_brier == pytest.approx((0.1**2 + 0.7**2) / 2)


def test_a_study_may_drop_the_target_of_a_chance_but_not_misspell_it():
    def study(target):
        listed = [{"target": target, "above": 3}]
        return ForecastStudy.model_validate(STUDY | {"distribution": {"chances": listed}})

    assert study("core_inflation").distribution.chances_of("inflation", "log_change") == []
    with pytest.raises(ValueError, match="Did you mean 'inflation'"):
        study("inflaton")


def test_the_report_states_the_chances_the_risks_and_their_scores(results):
    targets = [Target(results, name) for name in STUDY["targets"]]
    blocks = [*chances.blocks(targets), *scenarios.blocks(targets)]
    page = shell.render(
        results.meta, [Section("", [*blocks, *distribution_scores.blocks(results)])]
    )
    [row] = results.table("growth_at_risk", as_of="2019-08", horizon=2).itertuples()
    lowest = f"one chance in twenty of being below {words.number(row.skewed)} in 2019Q4"
    first = results.table("tail_episodes", tail="lower").nlargest(1, "share").iloc[0]
    downside = f"downside is made of {first['episode']} ({words.percent(first['share'])})"
    for part in lowest, downside, "Dear oil", "Growth at risk, scored", "Brier score":
        assert part in page


def test_the_episodes_make_up_each_tail_of_the_forests_distribution(results):
    episodes = results.table("tail_episodes", target="growth")
    np.testing.assert_allclose(episodes.groupby("tail")["share"].sum(), [1, 1])
    quantiles = results.table("forest_quantiles").set_index("probability")["value"]
    assert quantiles.is_monotonic_increasing
    assert (episodes.query("tail == 'lower'")["value"] <= quantiles[0.1] + 1e-9).all()
    assert (episodes.query("tail == 'upper'")["value"] >= quantiles[0.9] - 1e-9).all()


def test_the_effect_equals_brute_force_conditioning_added_to_the_combined_path(results, scenario):
    future = stored_future(results)
    cells = future.cells[future.open].set_index(["series", "period"])["mean"]
    oil = [cells.index.get_loc(("OILPRICEx", month)) for month in ("2019-10", "2019-11")]
    stated = np.array([80.0, 90.0])
    gaps = 100 * np.log(stated) - cells.iloc[oil]
    shift = future.covariance[:, oil] @ np.linalg.solve(future.covariance[np.ix_(oil, oil)], gaps)
    shift = pd.Series(shift, cells.index)
    found = scenario({"OILPRICEx": stated}, "2019-10")
    combined = results.table("paths", model="combined", as_of="2019-08").set_index(KEYS)["forecast"]
    np.testing.assert_allclose(found["baseline"], combined[found.index])
    effect = found["forecast"] - found["baseline"]
    expected = 4 * np.diff(shift["GDPC1"], prepend=0)
    np.testing.assert_allclose(effect["growth", "quarter"], expected, atol=1e-8)
    expected = shift["FEDFUNDS"]["2020-04":"2020-06"].mean()
    assert effect["rate", "level", "2020Q2"] == pytest.approx(expected)
    expected = 100 * np.expm1(shift["CPIAUCSL"]["2020-04":"2020-06"].mean() / 100)
    assert effect["inflation", "year_on_year", "2020Q2"] == pytest.approx(expected, rel=0.03)
    assert expected > 0.3


def test_a_targets_stated_path_holds_exactly_and_its_own_baseline_changes_nothing(scenario):
    found = scenario({"FEDFUNDS": [4, 6], "OILPRICEx": [70, np.nan]}, details=True)
    stated = found.loc["rate", "level"].loc[["2019Q4", "2020Q1"]]
    np.testing.assert_allclose(stated[["lower", "forecast", "upper"]], [[4] * 3, [6] * 3])
    effects = found["effect_FEDFUNDS"] + found["effect_OILPRICEx"]
    np.testing.assert_allclose(effects, found["forecast"] - found["baseline"], atol=1e-9)
    widths = found["upper"] - found["lower"], found["baseline_upper"] - found["baseline_lower"]
    assert (widths[0] < widths[1]).all()
    same = scenario({"FEDFUNDS": stated["baseline"].to_numpy()}, details=True)
    np.testing.assert_allclose(same["forecast"], same["baseline"], atol=1e-7)
    assert same["probability"].iloc[0] > 0.999 > 0.01 > found["probability"].iloc[0]


def test_changes_and_growth_rates_are_measured_from_the_combined_path(scenario):
    rate = scenario({"FEDFUNDS": [0.5]}, stated="change").loc["rate", "level", "2019Q4"]
    assert rate["forecast"] - rate["baseline"] == pytest.approx(0.5)
    growth = scenario({"growth": [-1, -2]}, "2019Q3").loc["growth", "quarter"]
    np.testing.assert_allclose(growth["forecast"][:2], [-1, -2])


def test_a_scenario_keeps_a_rate_above_its_floor(scenario):
    found = scenario({"UNRATE": [9, 14, 18]}, details=True).loc["rate", "level"]
    assert found["forecast"].min() == pytest.approx(0, abs=1e-9) and found["lower"].min() == 0


@pytest.mark.parametrize(
    ("columns", "first", "message"),
    [
        ({"OILPRICE": [80]}, "2019Q4", "Did you mean 'OILPRICEx'"),
        ({"OILPRICEx": [80]}, "2019Q1", "already published for 2019Q1. Start its conditions in"),
        ({"OILPRICEx": [80]}, "2030Q1", "the outlook ends in 2020-06"),
        ({"OILPRICEx": [80]}, "2020", "State it for months or quarters"),
        ({"OILPRICEx": [80] * 5001}, "2019-10", "5,001 values, and the limit is 5,000"),
        ({"FEDFUNDS": [1e12]}, "2019Q4", "overflow"),
        ({"OILPRICEx": ["high"]}, "2019Q4", "State a number"),
        ({"OILPRICEx": [np.nan]}, "2019Q4", "at least one future value"),
        ({"growth": [1], "GDPC1": [1000]}, "2019Q3", "GDPC1 cannot be 1000 in 2019Q3"),
        ({"growth": [1]}, "2020Q1", "for each quarter from 2019Q3 on"),
        ({"rate": [1]}, "2019Q4", "State the level of its series, FEDFUNDS"),
    ],
)
def test_bad_conditions_get_a_message(scenario, columns, first, message):
    with pytest.raises(InputError, match=message):
        scenario(columns, first)


def test_the_settings_scenarios_are_stored_and_recorded(workspace, results):
    stored = results.table("scenarios")
    assert set(stored["scenario"]) == {"oil"}
    assert any("old is left out. FEDFUNDS is already" in it for it in results.meta["caveats"])
    again = macrolens.scenario("small", "oil", workspace.root)
    pd.testing.assert_frame_equal(again, stored[[*KEYS, "baseline", "forecast"]])
    stated = results.table("scenario_conditions")
    assert stated["period"].iloc[[0, -1]].tolist() == ["2019-08", "2020-01"]
    np.testing.assert_allclose(stated["value"], 1.5 * stated["baseline"])
    [choice] = choose(workspace, ["small"])[0]
    write_json(metrics_file(workspace, "small"), {})
    entry = recording.add(workspace, choice, results)[0]
    pd.testing.assert_frame_equal(pd.read_parquet(entry.folder / "scenarios.parquet"), stored)


@pytest.mark.parametrize(
    "text",
    [
        "period,OILPRICEx,FEDFUNDS\n2019Q4,80.5,2.5\n2020Q1,90,\n",
        "period,OILPRICEx,FEDFUNDS\n2019Q4,80.5,2.5 f\n2020Q1F,90,\n",
        "series;2019 Q4;2020 Q1\nOILPRICEx;80,5;90\nFEDFUNDS;2,5;\n",
        "series,period,value\nOILPRICEx,2019Q4,80.5\nOILPRICEx,2020Q1,90\nFEDFUNDS,2019Q4,2.5\n",
    ],
)
def test_the_command_reads_any_layout_and_writes_a_page(workspace, command, scenario, text):
    (path := workspace.root / "view.csv").write_text(text)
    said = command(path)
    expected = scenario({"OILPRICEx": [80.5, 90], "FEDFUNDS": [2.5, np.nan]})["forecast"]
    figures = " ".join(f"{each:.2f}" for each in expected["inflation", "year_on_year"])
    for part in f"scenario {figures}", "effect of FEDFUNDS", "a chance of", "not the causal effect":
        assert part in said
    page = (workspace.root / "scenarios" / "small" / "view.html").read_text("utf-8")
    assert "not the causal effect" in page


def test_the_command_reads_a_scenario_that_is_newer_than_the_run(workspace, command):
    newer = {"conditions": [{"series": "FEDFUNDS", "level": 4, "quarters": 1, "after": 1}]}
    set_studies(workspace, small=STUDY | {"scenarios": STUDY["scenarios"] | {"tight": newer}})
    assert "is 4.00 in 2019Q4" in command("small", "tight")
    with pytest.raises(InputError, match="it has: oil, old, tight"):
        command("loose")
    set_studies(workspace, small=STUDY)
