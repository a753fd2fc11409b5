"""The papers' studies: small on the sample, and their quick models on the papers' own data."""

import pytest

from macrolens.models.data.panels import Vintage
from macrolens.tasks.readers import read_file, read_panel
from macrolens.tasks.results.tables import Results
from macrolens.tasks.studies import scaffold
from macrolens.tasks.studies.params import load_params, load_study
from tests.engine.economy import assert_exact, run
from tests.support import cli

FEW = "[UNRATE,INDPRO,CPIAUCSL,OILPRICEx,FEDFUNDS,HOUST]"
SMALL = {
    "dual": [
        "targets.gdp_growth.horizons=[1]",
        "targets.gdp_growth.windows=[great_recession]",
        "targets.unemployment_change.horizons=[4]",
        "models.random_forest.n_estimators=10",
        "models.nn={members: 2, epochs: 2, layers: [16]}",
        "models.hnn={members: 2, epochs: 2, targets: [inflation]}",
    ],
    "phillips": [
        "horizons=[1,3]",
        "windows.expanding.train_from=2000-01",
        "windows.expanding.first_origin=2016-12",
        "windows.expanding.refit=36",
        *(
            f"models.{name}.n_estimators=10"
            for name in ("random_forest", "extra_trees", "extra_trees_gap")
        ),
        *(f"models.{name}={{members: 1, epochs: 2}}" for name in ("lstm", "dpcnn")),
        "models.dpcnn_gap.members=1",
        "models.dpcnn_gap.epochs=2",
    ],
}


def test_small_versions_of_both_papers(tmp_path, prefect_api):
    workspace = scaffold.create(tmp_path / "workspace")
    changes = ["data.dataset=sample", "data.vintage=null", f"features.series={FEW}"]
    changes += [f"{study}.{change}" for study in SMALL for change in SMALL[study]]
    cli(workspace, "run", *SMALL, *(word for each in changes for word in ("--set", each)))
    dual, phillips = (Results(workspace.results / name) for name in SMALL)
    for results in (dual, phillips):
        assert not results.has("failures"), results.table("failures")["reason"].unique()
        assert set(results.table("scores")["model"]) >= set(results.meta["settings"]["models"])
        assert_exact(results.table("forecasts"), results.table("weights"))
    assert "Look-ahead: the window 'great_recession'" in dual.meta["caveats"][0]
    assert "component:output gap" in set(dual.table("details", model="hnn")["name"])
    assert "auxiliary" in set(phillips.table("details", model="dpcnn")["name"])
    assert set(phillips.table("importance", model="dpcnn")["by"]) == {"series", "group"}
    assert set(phillips.table("comparisons")["span"]) == {"2017-01-2019-12", "2017-03-2019-12"}


@pytest.fixture
def scores(shared, tmp_path):
    params = load_params(scaffold.create(tmp_path / "workspace"))

    def of(name, file, models, changes=()):
        series = read_file(shared / file).series.dropna(subset="code")
        codes = dict(zip(series["series"], map(int, series["code"]), strict=True))
        study = load_study(params, name, ["explain={models: []}", *changes]).only(models)
        tables = run([Vintage("2030-01", read_panel(shared / file), codes)], **study.model_dump())
        return tables["scores"].set_index(["target", "model", "horizon", "span"])

    return of


@pytest.mark.real_data
def test_the_trailing_mean_of_the_phillips_study_matches_an_independent_script(scores):
    found = scores("phillips", "fred_md/2020-03.csv", ["trailing_mean"])["relative_rmse"]
    assert found["inflation"]["trailing_mean"].tolist() == pytest.approx(
        [0.722, 0.719, 0.736, 0.787], abs=0.005
    )


@pytest.mark.real_data
def test_the_kernel_of_the_dual_study_is_near_the_published_figures(scores):
    changes = ["horizons=[1]"]
    found = scores("dual", "fred_qd/2024-09.csv", ["kernel_ridge"], changes)["relative_rmse"]
    assert found["inflation", "kernel_ridge", 1, "2020Q1-2024Q1"] == pytest.approx(0.90, abs=0.06)
    assert found["gdp_growth", "kernel_ridge", 1, "2021Q1-2024Q2"] == pytest.approx(0.91, abs=0.06)


@pytest.mark.real_data
def test_in_sweden_the_change_target_wins(scores):
    changes = ["horizons=[1]", "windows.expanding.refit=4"]
    found = scores("sweden", "sweden/sweden.csv", ["gbt"], changes).xs("gbt", level="model")
    assert found["n"].tolist() == [64, 64]
    assert found["rmse"]["gdp_change"].item() < 0.8 * found["rmse"]["gdp_level"].item()
