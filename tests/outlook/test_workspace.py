"""Which of a workspace's data an outlook reads, and a run of it through the whole platform."""

import mlflow
import numpy as np
import pandas as pd
import pytest

import macrolens
from macrolens.models.errors import InputError
from macrolens.tasks.forecast.outlook_data import OutlookData
from macrolens.tasks.readers import read_panel
from macrolens.tasks.store.intake import take_in
from macrolens.tasks.store.placement import Item
from macrolens.tasks.studies import scaffold
from macrolens.tasks.studies.choice import choose
from macrolens.tasks.tracking.store import open_client
from tests.engine.economy import assert_exact
from tests.operations import world
from tests.store.helper import levels, store_qd, store_table

SHORT = ["windows={expanding: {first_origin: 2018Q4, refit: 16}}"]


@pytest.fixture
def workspace(tmp_path):
    return scaffold.create(tmp_path / "workspace")


def read(workspace, as_of=None):
    [choice], _ = choose(workspace, ["outlook"], ["bvar", "bridge"], SHORT, as_of)
    return OutlookData(workspace, choice)


def test_a_past_month_of_the_sample_sees_only_what_was_out(workspace):
    data = read(workspace, "2020-04")
    then = data.plan.months[-1].information
    last = {name: str(then.series(name).index[-1]) for name in ("CPIAUCSL", "GDPC1")}
    assert (str(then.as_of), last) == ("2020-04", {"CPIAUCSL": "2020-03", "GDPC1": "2020Q1"})
    assert any("including 2020-04 itself" in each for each in data.describe()["caveats"])
    with pytest.raises(InputError, match="no outlook as of 2026-09 yet"):
        read(workspace, "2026-09")


def test_a_backtest_of_centuries_is_refused(workspace):
    [choice], _ = choose(workspace, ["outlook"], changes=["windows.rolling.first_origin=1005Q4"])
    with pytest.raises(InputError, match="limit is 100 years"):
        OutlookData(workspace, choice)


def test_a_fit_that_serves_another_month_is_stored_in_the_same_bytes(workspace):
    def files(as_of):
        changes = [*SHORT, "horizons=[1]", "windows.expanding.first_origin=2025Q4"]
        [choice], _ = choose(workspace, ["outlook"], ["ridge"], changes, as_of)
        return OutlookData(workspace, choice).plan.jobs_of["ridge", "expanding"][-1].run()["files"]

    april, may = files("2026-04"), files("2026-05")
    assert april["2026-01.pkl"] == may["2026-01.pkl"]
    assert may.keys() - april.keys() == {"2026-05-information.pkl"}


@pytest.mark.parametrize(
    ("imports", "last"),
    [
        ([("2025-07", "2025-08"), ("2025-06", None)], "2025-06"),  # a wrong last row is removed
        ([("2025-07", None), ("2025-06", "2025-11")], "2025-07"),  # an older vintage comes late
        ([("2025-06", None), ("2025-07", "2025-09")], "2025-07"),
    ],
)
def test_an_outlook_is_made_from_the_import_that_is_in_force(workspace, imports, last):
    table = read_panel(workspace.data / "sample" / "2026-08.csv")[["CPIAUCSL", "UNRATE"]]
    for end, vintage in imports:
        assert store_table(workspace, table[:end], vintage=vintage).status == "stored"
    [choice], _ = choose(workspace, ["outlook"], ["ridge"], [*SHORT, "data.dataset=own"])
    newest = OutlookData(workspace, choice).plan.months[-1].information
    assert str(newest.series("CPIAUCSL").index[-1]) == last


def test_a_slip_that_is_left_out_does_not_move_the_outlook_s_month(workspace):
    table = read_panel(workspace.data / "sample" / "2026-08.csv")[["GDPC1", "INDPRO", "PAYEMS"]]
    table.loc["2026-07", "INDPRO"] *= 10
    store_table(workspace, table)
    [choice], _ = choose(workspace, ["outlook"], ["ridge"], [*SHORT, "data.dataset=own"])
    data = OutlookData(workspace, choice)
    newest = data.plan.months[-1].information
    assert (str(newest.as_of), newest.lags["INDPRO"], newest.lags["PAYEMS"]) == ("2026-08", 2, 1)
    assert any("INDPRO 2026-07" in caveat for caveat in data.describe()["caveats"])


def test_with_only_fred_qd_it_runs_on_quarters(workspace):
    store_qd(workspace, "2020-01.csv", levels(FEDFUNDS=1), dataset="fred_qd")
    data = read(workspace)
    assert data.used == {"fred_qd": "2020-01"}
    assert "The target core_inflation is left out: the data lack CPILFESL." in data.notes
    [job] = data.plan.jobs_of["bvar", "expanding"][-1:]
    path = job.run()["paths"][pd.Period("2020-01"), "gdp_growth"]
    assert path.first == pd.Period("2020Q1").ordinal
    np.testing.assert_allclose(path.forecast, 400 * np.log(1.005), atol=0.6)


@pytest.mark.real_data
def test_fred_md_takes_gdp_from_the_vintage_of_its_own_month(workspace, shared):
    for name in ("fred_md/2020-03.csv", "fred_qd_vintages/FRED-QD_2020m01.csv"):
        take_in(workspace, Item(shared / name))
    data = read(workspace)
    assert data.used == {"fred_md": "2020-03", "fred_qd": "2020-01"}
    published = read_panel(shared / "fred_qd_vintages/FRED-QD_2020m01.csv")["GDPC1"]
    gdp = data.plan.months[-1].information.series("GDPC1")
    assert gdp.index[-1] == pd.Period("2019Q4") and gdp.iloc[-1] == published["2019Q4"]


def test_a_run_explains_a_past_month_and_logs_a_model_that_loads(workspace, prefect_api):
    changes = [
        "targets={inflation: {series: CPIAUCSL, annualise: true}}",
        "windows={expanding: {first_origin: 2024Q2, refit: 16}}",
        "horizons=[1, 3]",
        "models={ar: null, bvar: {series: [OILPRICEx, UNRATE], lags: 2}}",
        "combination={rule: uniform, rules: []}",
        "data.as_of=2026-05",
    ]
    world.run(workspace, "outlook", changes=changes)
    results = macrolens.open_results("outlook", workspace.root)
    forecasts = results.table("forecasts")
    assert_exact(forecasts, results.table("weights"))
    newest = forecasts.query("model == 'bvar' and as_of == '2026-05' and horizon == 1")
    assert newest["period"].tolist() == ["2026Q2"]
    assert "March 2026" in str(results.explain("inflation", since="2026-03"))

    client = open_client(workspace)
    experiment = [client.get_experiment_by_name("outlook").experiment_id]
    runs = {each.info.run_name: each for each in client.search_runs(experiment)}
    assert {each.data.tags.get("horizon") for each in runs.values()} == {None, "1"}
    run = runs["inflation · bvar · h1 · expanding"]
    model = mlflow.pyfunc.load_model(f"{run.info.artifact_uri}/model")
    asked = pd.DataFrame({"target": ["inflation"], "horizon": [1]})
    assert model.predict(asked) == pytest.approx(newest["forecast"].to_numpy())
    note = runs["inflation · combined · h1 · expanding"].data.tags["mlflow.note.content"]
    assert all(f"/artifacts/{each}" in note for each in ("report.html", "news.csv", "weights.svg"))
