"""A warning study on the whole platform: the store, Prefect, MLflow and the report."""

import json
import re

import pytest

from macrolens.tasks.pipeline import stamps
from macrolens.tasks.report.warning.page import figures
from macrolens.tasks.results.tables import Results
from macrolens.tasks.runtime.progress import Reporter
from macrolens.tasks.studies.choice import choose
from macrolens.tasks.tracking import store
from macrolens.tasks.warning import summary as warning_summary
from tests.support import make_workspace
from tests.warning import synthetic

LISTED = {
    country: [{"start": start, "end": end} for start, end in own]
    for country, own in synthetic.CRISES.items()
}
PANEL = synthetic.SETTINGS | {
    "events": {"listed": LISTED, "last": "2008Q4"},
    "experts": {name: synthetic.EXPERTS[name] for name in ("credit_gap", "forest", "bma")},
    "rules": ["ewa"],
    "outside": {"desk": {"file": "desk.csv", "label": "<Our desk>"}},
    "spotlight": ["1997Q1"],
    "published": {"auroc": {"FR": {"ewa": 0.123}}},
}


@pytest.fixture(scope="module")
def workspace(tmp_path_factory, prefect_api):
    from macrolens.flows.ingest import Item, ingest
    from macrolens.flows.runner import run_studies

    recession = synthetic.shipped("recession", rules=[])
    recession = recession.only(["signed_rates"]).model_dump(mode="json")
    workspace = make_workspace(tmp_path_factory.mktemp("warn") / "w", panel=PANEL, us=recession)
    (workspace.root / "desk.csv").write_text("country,period,probability\nFR,2010Q1,0.9\n")
    synthetic.observations().to_csv(workspace.root / "panel.csv", index=False)
    ingest(workspace, [Item(workspace.root / "panel.csv", dataset="indicators")])
    run_studies(workspace, choose(workspace, ["panel", "us"])[0], Reporter(), jobs=1)
    return workspace


@pytest.fixture(scope="module")
def results(workspace):
    return Results(workspace.results / "panel")


def test_stored_probabilities_are_the_engine_s(results, backtests):
    columns = ["protocol", "country", "period", "model", "probability", "label", "in_crisis"]
    assert list(results.table("probabilities")) == columns
    for protocol, run in backtests.items():
        stored = results.table("probabilities", protocol=protocol, model="bma", country="FR")
        assert list(stored["probability"]) == pytest.approx(
            run.probabilities["bma"][-len(stored) :, 0]
        )


def test_an_analyst_joins_the_combination(results):
    rows = results.table("expert_weights", protocol="real_time", model="desk")
    assert rows[["country", "period"]].to_numpy().tolist() == [["FR", "2010Q1"]]
    assert rows["contribution"][0] == pytest.approx(0.9 * rows["weight"][0])
    assert rows["weight"][0] > 0


def test_scores_reach_dvc_and_mlflow(workspace, results):
    [score] = warning_summary.headline_scores(results)
    metrics = json.loads(stamps.metrics_file(workspace, "panel").read_text())
    assert metrics["real_time"]["all"]["combined"]["auroc"] == round(score["auroc"], 4)
    client = store.open_client(workspace)
    experiment = client.get_experiment_by_name("panel").experiment_id
    [run] = client.search_runs([experiment], "tags.headline = 'true'")
    assert run.data.metrics["all.auroc"] == pytest.approx(score["auroc"])


def test_the_report_owns_up_to_the_look_ahead_and_shows_the_paper(results):
    page = (results.folder / "report.html").read_text("utf-8")
    assert "not attainable in real time" in page
    assert "&lt;Our desk&gt;" in page and "<Our desk>" not in page
    assert re.search(r">0\.12<", page)
    charts = figures(results)
    assert {"probability", "drivers", "analogues_forest", "roc_paper", "weight_1997Q1"} <= set(
        charts
    )
    assert all(len(chart.data) for chart in charts.values())
    assert "<svg" in charts["probability"].svg()


@pytest.mark.parametrize(
    ("gain", "lower", "upper", "words"),
    [
        (0.1, 0.02, 0.2, "It beats the gap (0.70)"),
        (0.1, -0.02, 0.2, "no more than chance"),
        (0.0, -0.1, 0.1, "does not beat the gap (0.80)."),
        (-0.1, -0.2, -0.02, "shortfall is more than chance"),
    ],
)
def test_the_verdict_follows_the_interval(results, gain, lower, upper, words):
    score = {"auroc": 0.8, "gain": gain, "gain_lower": lower, "gain_upper": upper}
    assert words in warning_summary.verdict(results, score)


def test_recessions_start_the_month_after_the_peak(workspace):
    results = Results(workspace.results / "us")
    rows = results.table("probabilities", model="combined").set_index("period")
    assert rows.loc[["2006-12", "2007-01", "2007-12"], "label"].tolist() == [0, 1, 1]
    assert rows.loc["2007-12":"2009-07", "in_crisis"].tolist() == [False, *[True] * 18, False]
    assert results.meta["delay"] == 24
