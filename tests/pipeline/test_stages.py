"""Which stages run again after a change, and what Prefect and DVC are told."""

import json
import os
import shlex
import shutil
import subprocess
import time
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mlflow import MlflowClient
from mlflow.artifacts import load_text
from mlflow.exceptions import MlflowException
from pyarrow.parquet import ParquetWriter

from macrolens.flows.fan_out import Dispatcher
from macrolens.models.errors import InputError, MacrolensError
from macrolens.models.settings import STAGES
from macrolens.tasks.pipeline import code, commands, dvc, stamps
from macrolens.tasks.record import entries
from macrolens.tasks.results.tables import Results, StoredTables, writing
from macrolens.tasks.runtime.prefect_server import following_the_environment, prefect_session
from macrolens.tasks.runtime.progress import Reporter
from macrolens.tasks.runtime.workers import Workers
from macrolens.tasks.studies.choice import choose
from macrolens.tasks.tracking.store import open_client
from macrolens.tasks.workspace import Workspace
from tests.operations import world
from tests.support import TINY, copy_workspace, make_workspace, set_studies


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    alarm = world.ALARM | {"dataset": "sample"}
    workspace = make_workspace(tmp_path_factory.mktemp("planned"), tiny=TINY, alarm=alarm)
    (workspace.root / "desk.csv").write_text("target,horizon,origin,forecast\n")
    return workspace


def inputs(workspace, study, *changes):
    [choice], _ = choose(workspace, [study], (), changes)
    return {stage: choice.inputs(stage) for stage in STAGES}


def changed(before, after):
    return tuple(stage for stage in STAGES if before[stage] != after[stage])


@pytest.mark.parametrize(
    ("study", "change", "first"),
    [
        ("tiny", "seed=1", "train"),
        ("tiny", "models.ridge.alpha=5", "train"),
        ("tiny", "explain.recent=4", "explain"),
        ("tiny", "episodes=[]", "explain"),
        ("tiny", "combination.rule=mlpol", "aggregate"),
        ("tiny", "benchmark=ridge", "aggregate"),
        ("tiny", "outside.desk.file=desk.csv", "aggregate"),
        ("tiny", "targets.inflation.spans=[2020Q1-2024Q1]", "aggregate"),
        ("tiny", "title=Another", "report"),
        ("tiny", "briefing=[alarm]", "report"),
        ("alarm", "protocols.real_time.base_rate=0.2", "train"),
        ("alarm", "protocols.real_time.rule=uniform", "aggregate"),
        ("alarm", "spotlight=[2020Q1]", "report"),
    ],
)
def test_a_setting_reruns_the_stage_that_reads_it_and_those_after(planned, study, change, first):
    found = changed(inputs(planned, study), inputs(planned, study, change))
    assert found == STAGES[STAGES.index(first) :]


@pytest.mark.parametrize(
    ("path", "first"),
    [
        ("models/forecasters/ridge.py", "train"),
        ("models/aggregation/rules.py", "aggregate"),
        ("tasks/report/page/shell.py", "report"),
    ],
)
def test_so_does_an_edit_of_the_code(planned, monkeypatch, path, first):
    before, sources = inputs(planned, "tiny"), code._sources()
    assert path in sources
    monkeypatch.setattr(code, "_sources", lambda: sources | {path: "edited"})
    assert changed(before, inputs(planned, "tiny")) == STAGES[STAGES.index(first) :]


def test_a_new_rule_needs_only_the_stored_tables(finished, tmp_path, capsys):
    workspace = copy_workspace(finished, tmp_path / "copy")
    shutil.rmtree(workspace.state / "fits")
    trained = stamps.stage_folder(workspace, "tiny", "train")
    before = trained.stat().st_ino
    set_studies(workspace, tiny=TINY | {"scheduled": False, "combination": {"rule": "uniform"}})
    status = json.loads(dvc.dvc(workspace, "status", "--json"))
    assert set(status) == {"plan-tiny", "aggregate-tiny", "tiny"}
    world.run(workspace, "tiny")
    said = capsys.readouterr().out
    assert "up to date: train, explain." in said and "of fits" not in said
    assert trained.stat().st_ino == before
    table = Results(workspace.results / "tiny").table("forecasts", horizon=1)
    wide = table.pivot(index="origin", columns="model", values="forecast")
    assert wide["combined"].tolist() == pytest.approx(wide[[*TINY["models"]]].mean(axis=1).tolist())
    assert json.loads(dvc.dvc(workspace, "status", "--json")) == {}


def test_results_are_not_current_under_a_suite_that_refuses_their_data(finished, tmp_path):
    workspace = copy_workspace(finished, tmp_path / "copy")
    path = workspace.expectations / "sample.json"
    suite = json.loads(path.read_bytes())
    too_few = {"type": "expect_table_row_count_to_be_between", "kwargs": {"max_value": 1}}
    path.write_text(json.dumps(suite | {"expectations": [*suite["expectations"], too_few]}))
    assert "train-tiny" in json.loads(dvc.dvc(workspace, "status", "--json"))
    with pytest.raises(InputError, match="sample"):
        world.run(workspace, "tiny")
    assert task_run("parse and validate", "Failed")


def test_a_setting_that_dvc_watches_can_be_removed(planned, tmp_path):
    workspace = copy_workspace(planned, tmp_path / "copy")
    dvc.describe(workspace, choose(workspace, ["tiny"])[0])
    set_studies(workspace, tiny={key: TINY[key] for key in TINY if key != "combination"})
    [choice], _ = choose(workspace)
    with pytest.raises(MacrolensError, match="run `dvc repro` again"):
        dvc.plan(workspace, choice)
    assert "tiny.combination" not in (workspace.root / "dvc.yaml").read_text()
    dvc.plan(workspace, choice)


def test_each_target_s_own_first_window_is_registered(tmp_path, prefect_api):
    """As in `dual`, where unemployment is not forecast in the study's first window."""
    study = world.GROWTH | {
        "scheduled": False,
        "targets": {"growth": {"series": "GDP"}, "rate": {"series": "RATE", "windows": ["late"]}},
        "windows": {"early": {"first_origin": "2021Q4"}, "late": {"first_origin": "2022Q4"}},
        "models": {"ar": {"order": 1}},
    }
    workspace = world.settle(tmp_path / "workspace", two=study)
    world.run(workspace, "two")
    client = open_client(workspace)
    versions = client.search_model_versions()
    windows = {each.name: client.get_run(each.run_id).data.tags["window"] for each in versions}
    assert windows == {"two.growth.h1.ar": "early", "two.rate.h1.ar": "late"}


def task_run(name, state):
    """Once the server has recorded it."""
    from prefect.client.orchestration import get_client
    from prefect.client.schemas.filters import TaskRunFilter

    wanted = TaskRunFilter(name={"like_": name}, state={"name": {"any_": [state]}})
    with following_the_environment():
        for _ in range(100):
            with get_client(sync_client=True) as client:
                if runs := client.read_task_runs(task_run_filter=wanted):
                    return runs[0]
            time.sleep(0.3)
    raise AssertionError(f"No task '{name}' is {state}.")


def errand(label, work):
    @dataclass(frozen=True)
    class Errand:  # a local class travels to the worker whole
        label: str
        identity: str
        cost = 1
        modules = ()

        def run(self):
            return {"value": 1, "failures": work()}

    return Errand(label, label)


def test_prefect_retries_a_dead_worker_and_shows_a_failed_fit(tmp_path, prefect_api):
    def die_once():
        if not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os._exit(1)
        return []

    workspace, workers = Workspace(tmp_path), Workers(1, tmp_path / "log")
    jobs = [errand("errand fails", lambda: ["singular"]), errand("errand dies", die_once)]
    fan_out = Dispatcher(workspace, workers, Reporter(quiet=True))
    with prefect_session(workspace), closing(workers):
        keys = fan_out(jobs)
    assert [fan_out.cache.read(key, "value") for key in keys] == [1, 1]
    failed = task_run("errand fails", "Failed")
    assert failed.run_count == 1 and "singular" in failed.state.message
    assert task_run("errand dies", "Completed").run_count == 2


@given(st.lists(st.text(st.sampled_from("a=~2F \"'$`\\%!^&|<>(){}[],;*#é\n\t"), min_size=1)))
def test_a_stage_s_command_means_the_same_to_both_shells(changes):
    text = commands.command("train-x", changes, ["ar", "nn"])
    assert commands.options(text) == (changes, ["ar", "nn"])
    # What cmd.exe acts on: % and ! anywhere, and the others outside double quotes.
    assert not set("%!\n") & set(text) and not set("^&|<>()'") & set("".join(text.split('"')[::2]))
    assert "\\" not in text  # with which Windows programs would read a quote as a letter
    shell = subprocess.run(f"printf '%s\\0' {text}", shell=True, capture_output=True, check=True)
    assert shell.stdout.decode().split("\0")[:-1] == shlex.split(text)


def store(folder, **tables):
    with writing(folder, folder.with_name("scratch")) as writer:
        for name, columns in tables.items():
            writer.add(name, pd.DataFrame(columns))


def test_the_last_stage_joins_tables_in_order_and_keeps_private_ones_back(tmp_path):
    store(tmp_path / "a", both={"x": [1.0]}, _own={"x": [0]})
    store(tmp_path / "b", both={"y": ["new"], "x": [2.0]}, one={"x": [3]})
    stored = StoredTables([tmp_path / "a", tmp_path / "b"])
    with writing(tmp_path / "results", tmp_path / "scratch") as writer:
        writer.gather(stored)
    published = StoredTables([tmp_path / "results"])
    assert published.names() == ["both", "one"]
    assert published.table("both").fillna("").to_dict("list") == {"x": [1, 2], "y": ["", "new"]}
    assert published.table("both").equals(stored.table("both"))


def test_a_table_that_breaks_the_contract_is_not_stored(tmp_path):
    row = {"protocol": ["p"], "country": "SE", "period": "2020", "indicator": "credit"}
    with pytest.raises(MacrolensError, match="drivers lacks its column effect"):
        store(tmp_path / "a", drivers=row)
    with pytest.raises(MacrolensError, match="period of drivers holds int64, not string"):
        store(tmp_path / "a", drivers=row | {"period": 2020, "effect": 0.1})
    assert not (tmp_path / "a").exists()


@pytest.mark.parametrize("held", ["results", "new"])
def test_a_rename_that_fails_loses_neither_the_old_tables_nor_the_new(tmp_path, monkeypatch, held):
    store(tmp_path / "results", table={"x": [1]})
    replace = Path.replace

    def refuse(path, target):
        if path.name == held:
            raise PermissionError(13, "Access is denied")
        return replace(path, target)

    monkeypatch.setattr("macrolens.tasks.files.RENAME_WAITS", ())
    monkeypatch.setattr(Path, "replace", refuse)
    with pytest.raises(MacrolensError, match=r"Close any program.*The new tables are kept"):
        store(tmp_path / "results", table={"x": [2]})
    both = StoredTables([tmp_path / "results", tmp_path / "scratch" / "new"])
    assert both.table("table")["x"].tolist() == [1, 2]


def test_results_are_stored_and_recorded_though_mlflow_refuses_them(
    finished, tmp_path, monkeypatch
):
    def refuse(*arguments, **options):
        raise MlflowException("Over quota")

    workspace = copy_workspace(finished, tmp_path / "copy")
    set_studies(workspace, tiny=TINY | {"title": "Renamed"})
    with monkeypatch.context() as patch, pytest.raises(MacrolensError, match="Over quota"):
        patch.setattr(MlflowClient, "log_batch", refuse)
        world.run(workspace, "tiny")
    assert "Renamed" in (workspace.results / "tiny" / "report.html").read_text("utf-8")
    assert entries.entries(workspace)[-1].meta["title"] == "Renamed"

    world.run(workspace, "tiny")
    client = open_client(workspace)
    runs = client.search_runs([client.get_experiment_by_name("tiny").experiment_id])
    assert {each.info.status for each in runs} == {"FINISHED"}
    newest, _ = (each for each in runs if each.data.tags["level"] == "study")
    assert "Renamed" in load_text(f"{newest.info.artifact_uri}/report.html")


@pytest.mark.parametrize("count", [1, 2])
def test_deferred_work_goes_to_a_worker_only_if_a_core_is_free(tmp_path, count):
    with closing(Workers(count, tmp_path / "log")) as workers:
        assert (workers.defer(os.getpid, "an id")() == os.getpid()) == (count == 1)
        with pytest.raises(ValueError, match="many"):
            workers.defer(partial(int, "many"), "a fault")()


def test_a_table_that_cannot_be_encoded_leaves_the_old_ones(tmp_path, monkeypatch):
    def full(*arguments):
        raise OSError("No space left")

    folder = tmp_path / "tables"
    with writing(folder, tmp_path / "scratch") as writer:
        writer.add("numbers", pd.DataFrame({"value": [1.0]}))
    monkeypatch.setattr(ParquetWriter, "write_table", full)
    with pytest.raises(OSError, match="No space"), writing(folder, tmp_path / "scratch") as writer:
        writer.add("numbers", pd.DataFrame({"value": [2.0]}))
    assert StoredTables([folder]).table("numbers")["value"].tolist() == [1.0]
