"""`macrolens explain`, and the same from Python."""

import sys

import numpy as np
import pandas as pd
import pytest

import macrolens
from macrolens.models.errors import InputError, MacrolensError
from macrolens.models.warning.records import records
from macrolens.tasks.files import read_json, write_json
from macrolens.tasks.pipeline import stamps
from macrolens.tasks.results.tables import writing
from macrolens.tasks.studies.choice import choose
from tests import support
from tests.warning import synthetic

PAST = "2020Q1"
FROM_THE_START = """
import sys
from macrolens.cli import app
app(["explain"], standalone_mode=False)
print("loaded:", {"sklearn", "prefect", "mlflow", "torch"} & set(sys.modules))
"""


@pytest.fixture(scope="module")
def results(workspace):
    return macrolens.open_results(workspace=workspace.root)


def test_with_no_options_it_explains_the_headline_and_loads_no_model(workspace, results):
    said = " ".join(support.command(workspace, sys.executable, "-c", FROM_THE_START).split())
    latest = results.table("forecasts", model="combined", horizon=1).iloc[-1]
    assert f"CPI inflation in {latest['period']}: {latest['forecast']:.2f}" in said
    assert f"the forecast for {latest['period']} is" in said
    assert "loaded: set()" in said
    (page,) = (workspace.root / "explanations" / "tiny").glob("inflation_combined_h1_*.html")
    for part in ("By history", "By indicator", "By what changed", "ICE-T, by date", "<figure"):
        assert part in page.read_text("utf-8")
    assert stamps.outdated(workspace, choose(workspace)[0][0]) is None


def test_the_weights_give_the_forecast(results):
    weights = results.explain(model="ridge", horizon=2, origin=pd.Period(PAST)).weights
    stored = results.table("forecasts", model="ridge", horizon=2, origin=PAST)
    assert weights["weight"] @ weights["outcome"] == pytest.approx(stored["forecast"].item())


def test_a_run_on_one_vintage_compares_with_the_origin_before(results):
    rows, forecasts = results.table("revisions"), results.table("forecasts", horizon=2)
    assert results.meta["previous"]["basis"] == "same data"
    assert set(rows["model"]) == set(forecasts["model"])
    then = forecasts[forecasts["origin"] == results.meta["previous"]["origin"]]
    both = rows.merge(then, on=["model", "period"], suffixes=("", "_then"))
    assert both["previous"].tolist() == both["forecast_then"].tolist() != []
    asked = results.explain(since=results.meta["data"][0]["vintage"])
    assert asked.sentences[:-1] == results.explain().sentences


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"target": "inflaton"}, "Did you mean 'inflation'"),
        ({"model": "rige"}, "Did you mean 'ridge'"),
        ({"horizon": 3}, "Choose from: 1, 2"),
        ({"window": "expandin"}, "Did you mean 'expanding'"),
        ({"origin": "1990Q1"}, "Did you mean 2014Q4"),
        ({"by": "groups"}, "Did you mean 'group'"),
        ({"recent": 0}, "whole number from 1"),
        ({"error": True}, "is not known"),
        ({"since": "1999-01"}, "Unknown earlier sample vintage"),
    ],
)
def test_a_mistake_gets_its_fix(results, options, message):
    with pytest.raises(InputError, match=message):
        results.explain(**options)


def test_an_origin_may_be_written_with_a_hyphen(results):
    hyphened = results.explain(origin=PAST.lower().replace("q", "-q"))
    assert hyphened.sentences == results.explain(origin=PAST).sentences


def test_a_target_named_as_a_study_leads_to_its_study(workspace):
    with pytest.raises(InputError, match="a target of the study 'tiny'"):
        macrolens.open_results("inflation", workspace.root)


def test_a_query_of_the_bare_word_window_is_told_to_quote_it(workspace, command):
    with pytest.raises(InputError, match='"window" in double quotes'):
        command(workspace, "sql", "SELECT window FROM weights")


def test_a_horizon_that_the_previous_run_lacked_names_one_that_it_had(results):
    with pytest.raises(InputError, match=r"Try --horizon 1\."):
        results.explain(horizon=2, since=results.meta["data"][0]["vintage"])


def test_a_mistyped_study_or_filter_gets_its_fix(workspace, results):
    with pytest.raises(InputError, match="Did you mean 'tiny'"):
        macrolens.open_results("tinny", workspace.root)
    with pytest.raises(InputError, match="Did you mean 'model'"):
        results.table("forecasts", modle="ar")
    with pytest.raises(InputError, match="do not suit"):
        results.table("forecasts", horizon="1")


def test_a_refit_repeats_the_stored_effects_of_the_combination(results):
    stored, refitted = results.explain(), results.explain(refit=True)
    assert stored.effects.abs().to_numpy().max() > 0.01
    pd.testing.assert_frame_equal(refitted.effects, stored.effects, atol=1e-9)
    assert refitted.sentences == stored.sentences


def test_a_refit_gives_an_earlier_origin_its_effects_on_forecast_and_error(results):
    assert "--refit" in results.explain(model="ar", origin=PAST).sentences[-1]
    asked = {"model": "ar", "origin": PAST, "by": "feature", "bootstrap": 20}
    whole, error = results.explain(**asked), results.explain(**asked, recent=6, error=True)
    row = results.table("forecasts", model="ar", horizon=1, origin=PAST).iloc[0]
    altered = row["forecast"] - whole.effects.tail(6)[error.effects.columns]
    by_hand = abs(row["forecast"] - row["actual"]) - (altered - row["actual"]).abs()
    assert by_hand.shape == (6, 4)
    np.testing.assert_allclose(error.effects, by_hand)
    said = " ".join(error.sentences)
    assert "the last 6 quarters" in said and "absolute error" in said and "alignment" in said
    assert "the effect on error" in error.html and "Inside the model" in error.html


def test_a_refit_refuses_other_settings_and_another_forecast(finished, tmp_path):
    workspace = support.copy_workspace(finished, tmp_path / "workspace")
    path = workspace.results / "tiny" / "forecasts.parquet"
    stored = pd.read_parquet(path)
    stored.assign(forecast=stored["forecast"] + 0.01).to_parquet(path)
    results = macrolens.open_results("tiny", workspace.root)
    with pytest.raises(MacrolensError, match="would explain another model"):
        results.explain(model="ar", refit=True)
    support.set_studies(workspace, tiny=support.TINY | {"seed": 1})
    with pytest.raises(InputError, match="settings of 'tiny' have changed"):
        results.explain(model="ar", refit=True)


def test_a_refit_takes_no_new_default_for_a_change(finished, tmp_path):
    workspace = support.copy_workspace(finished, tmp_path / "workspace")
    path = workspace.results / "tiny" / "study.json"
    meta = read_json(path)
    settings = meta["settings"]
    del settings["seed"], settings["data"]["carry"], settings["windows"]["expanding"]["retune"]
    write_json(path, meta)
    results = macrolens.open_results("tiny", workspace.root)
    stored, refitted = results.explain(model="ar"), results.explain(model="ar", refit=True)
    assert not stored.effects.empty
    pd.testing.assert_frame_equal(refitted.effects, stored.effects, atol=1e-9)

    del settings["features"]["lags"]  # the study's own value, which the default is not
    write_json(path, meta)
    with pytest.raises(InputError, match="settings of 'tiny' have changed"):
        macrolens.open_results("tiny", workspace.root).explain(model="ar", refit=True)


def test_a_warning_study_gives_a_countrys_latest_probability(tmp_path, command):
    workspace = support.make_workspace(tmp_path / "workspace")
    study = synthetic.study(experts={"credit_gap": synthetic.EXPERTS["credit_gap"]}, rules=[])
    run = next(iter(synthetic.run(study, synthetic.observations(), synthetic.episodes()).values()))
    meta = {"name": "risk", "kind": "warning", "title": "Risk", "event": "crisis", "lead": 12}
    meta |= {"frequency": "Q", "protocols": [run.protocol], "countries": ["FR"], "experts": {}}
    meta |= {"benchmark": "credit_gap", "settings": study.model_dump(mode="json")}
    with writing(workspace.results / "risk", tmp_path / "scratch") as writer:
        for name, table in records(run):
            writer.add(name, table)
        cell = {"protocol": [run.protocol], "model": "combined", "threshold": 1.0}
        writer.add("thresholds", pd.DataFrame(cell))
        write_json(writer.folder / "study.json", meta)
    rows = macrolens.open_results("risk", workspace.root).table(
        "probabilities", country="FR", model="combined"
    )
    said = command(workspace, "explain", "risk", "--country", "france")
    assert f"of {rows['period'].iloc[-1]} is {rows['probability'].iloc[-1]:.0%}, below" in said
    assert "usual level" in said and "report.html" in said
    with pytest.raises(InputError, match="takes only --country"):
        command(workspace, "explain", "risk", "--horizon", 1)
