"""Choosing studies, and the one clear message for each kind of mistake."""

import subprocess
import sys

import pytest

from macrolens.models.errors import InputError
from macrolens.tasks.forecast.judgement import read_judgement
from macrolens.tasks.results import provenance
from macrolens.tasks.studies import scaffold
from macrolens.tasks.studies.choice import choose
from macrolens.tasks.studies.params import load_params, load_study
from macrolens.tasks.workspace import Workspace
from tests.support import cli


@pytest.fixture(scope="module")
def workspace(tmp_path_factory):
    return scaffold.create(tmp_path_factory.mktemp("settings") / "workspace")


def test_every_built_in_study_is_valid(workspace):
    params = load_params(workspace)
    assert list(params.studies) == list(scaffold.STUDIES)
    for name in params.studies:
        load_study(params, name).check()


def test_by_default_scheduled_studies_run_and_the_rest_say_why_not(workspace):
    chosen, skipped = choose(workspace)
    assert [each.name for each in chosen] == ["recession", "outlook"]
    assert chosen[1].datasets == ["sample"]
    assert "macrolens fetch" in skipped["crisis"]
    assert skipped["dual"] == "not scheduled"


def test_models_and_changes_reach_the_study_that_has_them(workspace):
    changes = ["horizons=[3]", "studies.outlook.models.ridge.alpha=1e-3"]
    [chosen], skipped = choose(workspace, models=["ridge", "lasso"], changes=changes)
    assert list(chosen.study.models) == ["ar", "ridge", "lasso"]
    assert chosen.study.horizons == [3]
    assert chosen.study.settings_of("ridge") == {"alpha": 0.001}
    assert skipped["recession"] == "it has none of the models named"


def test_a_change_to_one_study_leaves_those_that_share_its_settings(workspace):
    params = load_params(workspace)
    assert load_study(params, "phillips", ["features.lags=2"]).features.lags == 2
    assert load_study(params, "phillips_light").features.lags == 1


@pytest.mark.parametrize(
    ("names", "models", "change", "message"),
    [
        (["outlok"], [], "", "Unknown study 'outlok'. Did you mean 'outlook'?"),
        (["outlook"], ["ridg"], "", "Unknown model 'ridg'. Did you mean 'ridge'?"),
        (["dual"], [], "", "needs the dataset fred_qd, vintage 2024-09"),
        (["outlook"], [], "horizon=[1]", "Did you mean 'horizons'?"),
        (["outlook"], [], "horizons", "must read KEY=VALUE"),
        (["outlook"], [], "horizons=[0]", "horizons.0: Input should be greater than 0, not 0"),
        (["outlook"], [], "horizons=[1,1000000000]", "horizons.1: It is 1000000000, and the limit"),
        (["outlook"], [], "targets.inflation.horizons=[41]", "limit is 40 quarters"),
        (["outlook"], [], "data.lag=241", "data.lag: It is 241, and the limit is 240"),
        (["outlook"], [], "models.ridge.features.lags=999", "lags: It is 999, and the limit"),
        (["outlook"], [], "models.lightgbm.n_estimators=10001", "limit is 10,000"),
        (["outlook"], [], "models.nn.layers=[8,99999]", "limit is 4,096"),
        (["outlook"], [], "windows.rolling.first_origin=0000Q1", "must read like 2024, 2024Q1"),
        (["outlook"], [], "horizons=[1", "not valid YAML"),
        (["outlook"], [], "horizons=1", "Write it in brackets, as [1]."),
        (
            ["outlook"],
            [],
            "features.lag=2",
            "features: Unknown setting 'lag'. Did you mean 'lags'?",
        ),
        (["outlook"], [], "models.lgbm={}", "Did you mean 'lightgbm'?"),
        (["outlook"], [], "models.ridge.alfa=1", "Did you mean 'alpha'?"),
        (["outlook"], [], "models.ar.order=aicc", "Did you mean 'aic'?"),
        (["outlook"], [], "models.lightgbm.n_estimators=many", "valid integer"),
        (["outlook"], [], "models.ridge.features.lag=1", "Did you mean 'lags'?"),
        (["outlook"], [], "models.sklearn={}", "estimator"),
        (["outlook"], [], "combination.rule=ewaa", "Did you mean 'ewa'?"),
        (["outlook"], [], "combination.settings.ewa.penalty=1", "penalty"),
        (["outlook"], [], "windows.rolling.kind=roling", "Did you mean 'rolling'?"),
        (["outlook"], [], "windows.rolling.first_origin=2005Q5", "must read like 2024, 2024Q1"),
        (["outlook"], [], "benchmark=arr", "Did you mean 'ar'?"),
        (["outlook"], [], "briefing=[recesion]", "Did you mean 'recession'?"),
        (["outlook"], [], "outside.mine.file=../elsewhere.csv", "not a file in the workspace"),
    ],
)
def test_a_mistake_gets_one_line_with_the_nearest_name(workspace, names, models, change, message):
    with pytest.raises(InputError) as refusal:
        for choice in choose(workspace, names, models, [change] if change else [])[0]:
            choice.study.check()
    assert message in str(refusal.value)
    assert "\n" not in str(refusal.value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("format: 2\n", "Upgrade macrolens"),
        ("format: 1\nstudys: {}\n", "Did you mean 'studies'?"),
        ("format: 1\nstudies: {}\nstudies: {}\n", "'studies' is set again on line 3"),
        ("format: 1\nstudies:\n\ta: 1\n", "not valid YAML"),
        ("format: 1\nstudies: {verify: {}}\n", "'verify' is taken"),
        ("", "must hold `name: value` settings"),
    ],
)
def test_a_broken_params_file_is_named(tmp_path, text, message):
    (tmp_path / "params.yaml").write_text(text)
    with pytest.raises(InputError) as refusal:
        load_params(Workspace.open(tmp_path))
    assert message in str(refusal.value)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_params_as_windows_saves_them(tmp_path, encoding):
    text = "format: 1\r\nstudies: {a: {title: Växjö, country: NO}}\r\n"
    (tmp_path / "params.yaml").write_bytes(text.encode(encoding))
    assert Workspace.open(tmp_path).params()["studies"]["a"] == {"title": "Växjö", "country": "NO"}


def test_the_command_exits_with_2_and_no_traceback(workspace):
    said = cli(workspace, "run", "outlok", code=2)
    assert said.count("\n") == 1
    assert "already has a params.yaml" in cli(workspace, "init", ".", code=2)
    assert "outlook: would run, on sample 2026-08." in cli(workspace, "run", "outlook", "--dry-run")
    assert not (workspace.results / "outlook").exists()


def test_the_front_door_loads_nothing_heavy():
    script = "import sys, macrolens, macrolens.cli; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"numpy", "pandas", "pydantic", "prefect", "mlflow", "rich"} & set(loaded)


def test_judgement_is_read_as_a_spreadsheet_saves_it(workspace, tmp_path):
    study, path = load_study(load_params(workspace), "outlook"), tmp_path / "judgement.csv"
    header = "Our view\nTarget;Horizon;Origin;Forecast\n"
    path.write_text(header + "Inflation;1;2026 Q2;2,5\n", "utf-16")
    assert read_judgement(path, study).values.tolist() == [["inflation", 1, "2026Q2", 2.5]]
    for rows, message in {
        "inflaton;1;2026Q2;2\n": "row 3: Unknown target 'inflaton'. Did you mean 'inflation'",
        "inflation;0;2026Q2;2\n": "row 3: the horizon must be a whole number",
        "inflation;1;2026Q2;2\n" * 2: "row 4: an earlier row has this",
    }.items():
        path.write_text(header + rows)
        with pytest.raises(InputError, match=message):
            read_judgement(path, study)


@pytest.mark.parametrize("asked", [".", "forecasts/results", "forcasts"])
def test_a_wrong_folder_leads_to_the_workspace_beside_it(tmp_path, asked):
    (tmp_path / "forecasts" / "results").mkdir(parents=True)
    (tmp_path / "forecasts" / "params.yaml").write_text("format: 1")
    with pytest.raises(InputError, match=r"There is one in \S+/forecasts: go there"):
        Workspace.open(tmp_path / asked)


@pytest.mark.parametrize(
    ("country", "name"), [("EA", "Euro area"), ("DE", "Germany"), ("EL", "Greece")]
)
def test_the_title_names_the_country_that_was_asked_for(workspace, country, name):
    changes = ["data.dataset=sample", f"data.country={country}"]
    [chosen], _ = choose(workspace, ["euro_area"], changes=changes)
    assert provenance.describe(chosen, {})["title"] == f"{name}: economic outlook"
