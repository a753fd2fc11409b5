"""The permanent record, its scores, the model registry, and the audit of them."""

import pickle
import shutil
from contextlib import nullcontext
from io import StringIO

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from macrolens.cli import app
from macrolens.models.errors import InputError, MacrolensError
from macrolens.tasks.audit import auditing
from macrolens.tasks.files import read_json, sha256, write_json
from macrolens.tasks.pipeline import dvc
from macrolens.tasks.record import entries
from macrolens.tasks.results.tables import Results
from macrolens.tasks.store.snapshots import list_snapshots
from macrolens.tasks.tracking.store import open_client
from macrolens.tasks.workspace import Workspace
from tests.operations import team, world
from tests.support import cli, command


def invoke(workspace, *arguments):
    return CliRunner().invoke(app, [*arguments, "-w", str(workspace.root)], catch_exceptions=False)


def test_an_entry_holds_the_forecasts_their_weights_and_their_origins(history):
    first, second = entries.entries(history, "growth")
    assert [first.vintage, first["origin"], first["previous"]] == ["2024-03", "2023Q4", None]
    assert [second.vintage, second["origin"], second["previous"]] == [
        "2024-09",
        "2024Q2",
        first.name,
    ]
    assert second["results"] == entries.hashes(history.results / "growth")
    assert list_snapshots(history)[0].sha256 in first["data"].values()
    assert first.meta["settings"]["horizons"] == [1]
    assert all(entry.is_pinned for entry in entries.entries(history))
    kept = Results(first.folder)
    weights = kept.table("weights")
    sums = (weights["weight"] * weights["outcome"]).groupby(weights["model"]).sum()
    forecasts = kept.table("forecasts", origin="2023Q4").set_index("model")["forecast"]
    assert "combined" in sums and np.allclose(sums[forecasts.index], forecasts)


def test_past_forecasts_are_scored_against_the_first_release_and_the_latest(history):
    def growth(vintage):
        return 400 * np.log(world.levels(vintage)["GDP"]).diff()["2024Q1"]

    table = pd.read_csv(StringIO(invoke(history, "record", "--csv").stdout))
    march, september = table.query("study == 'growth' and headline").itertuples()
    assert (march.period, march.first_vintage, march.latest_vintage) == (
        "2024Q1",
        "2024-06",
        "2024-09",
    )
    assert march.first_error == pytest.approx(march.forecast - growth("2024-06"))
    assert march.latest_error == pytest.approx(march.forecast - growth("2024-09"))
    assert march.first_release - march.latest == pytest.approx(1.2, abs=0.01)
    assert np.isnan([september.first_release, september.latest]).all()
    march, september = table.query("study == 'alarm'").itertuples()
    assert (march.origin, march.period, march.latest) == ("2024Q1", "2024Q3", 0)
    assert np.isnan(september.latest)
    stored = pd.read_parquet(history.record / "growth" / "track_record.parquet")
    assert np.allclose(stored["latest"], table.query("study == 'growth'")["latest"], equal_nan=True)
    shown = invoke(history, "record", "growth").stdout
    assert f"{growth('2024-06'):.2f}" in shown and "RMSE, first release" in shown


def test_only_new_results_add_an_entry_and_a_registered_version(moved):
    def versions():
        return {(v.name, int(v.version)): v for v in open_client(moved).search_model_versions()}

    before, registered = entries.hashes(moved.record), versions()
    assert set(registered) == {
        (f"growth.growth.h1.{m}", v) for m in ("ar", "ridge") for v in (1, 2)
    }
    newest = registered["growth.growth.h1.ridge", 2]
    assert newest.tags["entry"] == entries.entries(moved, "growth")[-1].name
    assert newest.source.startswith(moved.mlflow.as_uri())
    (moved.state / "finished" / "growth.json").unlink()
    world.run(moved, "growth")
    assert entries.hashes(moved.record) == before
    assert versions().keys() == registered.keys()

    world.run(moved, "growth", changes=["combination.rule=uniform"])
    *_, trial = entries.entries(moved, "growth")
    assert (trial.sequence, trial["changes"]) == (3, ["combination.rule=uniform"])
    del before["growth/track_record.parquet"]
    assert before.items() <= entries.hashes(moved.record).items()
    assert len(versions()) == 6
    assert "0003" not in invoke(moved, "record", "growth").stdout.partition("first release")[2]


def test_results_that_return_after_a_withdrawal_are_recorded_again_and_all_audit(moved):
    before = entries.entries(moved, "growth")[-1]
    world.publish(moved, "2024-12")
    world.run(moved, "growth")
    assert (
        "Studies now read data/economy/2024-09"
        in invoke(moved, "withdraw", "economy", "2024-12").stdout
    )
    world.run(moved, "growth")
    *_, abandoned, last = entries.entries(moved, "growth")
    assert (abandoned.vintage, last.sequence, last["results"]) == ("2024-12", 4, before["results"])
    assert "The audit passed." in invoke(moved, "audit", "growth", "--entry", "3").stdout


def test_a_fresh_clone_passes_the_audit_after_a_pull(moved, tmp_path):
    git = "git", "-c", "user.name=test", "-c", "user.email=test@example.org"
    command(moved, *git, "init", "--quiet")
    (moved.root / ".dvc" / "config.local").unlink()
    with (moved.root / ".dvc" / "config").open("a") as config:
        config.write(f"    remote = own\n['remote \"own\"']\n    url = {tmp_path / 'remote'}\n")
    command(moved, "dvc", "push")
    command(moved, *git, "add", ".")
    command(moved, *git, "commit", "--quiet", "-m", "September")
    assert ".parquet" not in command(moved, *git, "ls-files")
    command(moved, *git, "clone", "--quiet", ".", tmp_path / "clone")
    clone = Workspace.open(tmp_path / "clone")
    with pytest.raises(MacrolensError, match="dvc pull"):
        invoke(clone, "audit")
    command(clone, "dvc", "pull")
    before = world.evidence(clone)
    assert not any(auditing.alterations(clone, each) for each in auditing.subjects(clone, [], None))
    said = invoke(clone, "audit", "growth").stdout
    assert "identical, byte for byte" in said and "The audit passed" in said
    assert world.evidence(clone) == before
    assert not (clone.mlflow / "mlflow.db").exists()


def test_two_analysts_run_one_study_and_a_plain_pull_joins_their_records(moved):
    def altered(workspace, entry=None):
        chosen = auditing.subjects(workspace, [], entry)
        return [fault for subject in chosen for fault in auditing.alterations(workspace, subject)]

    second = team.clone(team.share(moved), "second", "data.dvc")  # without the record
    world.publish(second, "2025-03")
    world.run(second, "growth")
    assert "growth.h1.relative_rmse" in dvc.dvc(second, "metrics", "diff")
    team.push(second)
    world.publish(moved, "2024-12")
    world.run(moved, "growth")
    team.commit(moved)
    team.git(moved, "pull", "--quiet", "--rebase")
    dvc.dvc(moved, "pull")
    *_, before, theirs, ours = entries.entries(moved, "growth")
    assert [(entry.sequence, entry.follows[0]) for entry in (theirs, ours)] == [
        (3, before.name)
    ] * 2
    assert [subject.entry for subject in auditing.subjects(moved, [], "3")] == [theirs, ours]
    assert altered(moved) == []

    world.run(moved, "growth")
    assert {*entries.entries(moved, "growth")[-1].follows} == {theirs.name, ours.name}

    # The entries outlast their data, and DVC's copies of those.
    shutil.rmtree(moved.data / "economy")
    (moved.root / "data.dvc").unlink()
    shutil.rmtree(moved.record / "_data" / next((moved.record / "_data").glob("*.dvc")).stem)
    dvc.dvc(moved, "gc", "--workspace", "--force")
    dvc.dvc(moved, "checkout")
    assert not (moved.data / "economy").exists() and altered(moved) == []
    assert "The audit passed" in invoke(moved, "audit", "growth", "--entry", "1").stdout


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


def rewrite_entry(entry, **fields):
    """What a careful forger would do: an entry that is consistent in itself."""
    manifest = read_json(entry.folder / "entry.json") | fields
    manifest["files"] = {name: sha256(entry.folder / name) for name in manifest["files"]}
    write_json(entry.folder / "entry.json", manifest)
    entry.pin.unlink(missing_ok=True)
    name = entry.name[:-12] + sha256(entry.folder / "entry.json")[:12]
    entry.folder.rename(entry.folder.with_name(name))


def raise_a_forecast(path, by=0.25, column="forecast"):
    table = pd.read_parquet(path)
    table.loc[len(table) - 1, column] += by
    table.to_parquet(path, index=False)


def test_a_past_quarter_is_recomputed_from_its_own_data_and_settings(moved, tmp_path):
    """Its forged probability is the one difference, though all about it has changed since."""
    world.edit_params(moved, "lead: 2", "lead: 3")
    for path in [*moved.mlflow.rglob("*.pkl"), *(moved.state / "fits").iterdir()]:
        path.write_bytes(pickle.dumps(Trap(tmp_path / "unpickled")))
    march = entries.entries(moved, "alarm")[0]
    raise_a_forecast(march.folder / "probabilities.parquet", column="probability")
    forged = {"probabilities.parquet": sha256(march.folder / "probabilities.parquet")}
    rewrite_entry(march, results=march["results"] | forged)
    with pytest.raises(MacrolensError) as failure:
        invoke(moved, "audit", "alarm", "--entry", "2024Q1")
    _, difference = str(failure.value).splitlines()
    assert "Recomputed, probabilities.parquet differs" in difference and "SE 2024Q1" in difference
    assert not (tmp_path / "unpickled").exists()


def test_another_machine_or_release_gets_a_tolerance_and_this_one_none(moved, monkeypatch):
    """Another processor's last digits are imitated, in place of a recomputation."""
    recomputed = shutil.copytree(moved.results / "growth", moved.root.parent / "recomputed")
    monkeypatch.setattr(auditing, "recomputed", lambda *_: nullcontext(recomputed))
    raise_a_forecast(recomputed / "forecasts.parquet", 1e-9)
    with pytest.raises(MacrolensError, match=r"Recomputed, forecasts\.parquet differs"):
        invoke(moved, "audit", "growth")

    entry = entry_of(moved, 1)
    rewrite_entry(entry, machine=entry["machine"] | {"processor": "Z80"})
    assert "Values agree to 1e-06" in invoke(moved, "audit", "growth").stdout
    with pytest.raises(MacrolensError, match=r"forecast of growth \w+ 1 expanding 2024Q2"):
        invoke(moved, "audit", "growth", "--tolerance", "1e-12")

    libraries = entry["code"]["libraries"] | {"numpy": "1.0"}
    code = {"version": "0.0.1", "fingerprint": "0" * 64, "libraries": libraries}
    rewrite_entry(entry_of(moved, 1), code=code)
    said = invoke(moved, "audit", "growth", "--entry", "2024-09").stdout
    assert "The code differs" in said and "install macrolens==0.0.1 numpy==1.0" in said


def append(path, text="\n"):
    path.write_bytes(path.read_bytes() + text.encode())


def entry_of(workspace, number):
    return entries.entries(workspace, "growth")[number]


def remove_entry(workspace):
    entry = entry_of(workspace, 0)
    shutil.rmtree(entry.folder)
    entry.pin.unlink()


def remove_data(workspace):
    shutil.rmtree(list_snapshots(workspace)[0].path.parent)
    shutil.rmtree(workspace.record / "_data")


def edit_stage(workspace):
    path = workspace.root / "dvc.yaml"
    path.write_text(path.read_text().replace("stage growth", "stage growth --set seed=9"))


ALTERATIONS = {
    r"2024-03_\w+/economy.csv no longer": lambda w: append(list_snapshots(w)[0].path),
    r"2024-06_\w+/economy.csv no longer": lambda w: append(list_snapshots(w)[1].path),
    r"snapshot.json no longer": lambda w: append(
        list_snapshots(w)[2].path.parent / "snapshot.json"
    ),
    r"economy.csv, which record/\S+ read, is missing": remove_data,
    r"studies.growth.models.ar.order is 2, but was 1": lambda w: world.edit_params(
        w, "order: 1", "order: 2"
    ),
    r"episodes\[0\].start is '1966-01'": lambda w: world.edit_params(w, "1965-01", "1966-01"),
    r"studies.growth.seed is 9": edit_stage,
    r"In results/growth/forecasts.parquet, forecast of growth \w+ 1 expanding 2024Q2": lambda w: (
        raise_a_forecast(w.results / "growth" / "forecasts.parquet", 1e-9)
    ),
    r"growth/weights.parquet cannot be read": lambda w: append(
        w.results / "growth/weights.parquet"
    ),
    r"growth/scores.parquet is missing": lambda w: (w.results / "growth/scores.parquet").unlink(),
    r"results/growth/report.html no longer": lambda w: append(w.results / "growth/report.html"),
    r"results/growth/study.json no longer": lambda w: append(w.results / "growth/study.json"),
    r"growth.metrics.json no longer": lambda w: append(w.results / "growth.metrics.json"),
    r"0001_\S+/forecasts.parquet no longer": lambda w: raise_a_forecast(
        entry_of(w, 0).folder / "forecasts.parquet"
    ),
    r"0002_\S+/entry.json is not the one": lambda w: append(entry_of(w, 1).folder / "entry.json"),
    r"0001_\S+ was removed": remove_entry,
}


@pytest.mark.parametrize("named", ALTERATIONS, ids=range(len(ALTERATIONS)))
def test_the_audit_names_an_alteration_and_leaves_it(moved, named):
    ALTERATIONS[named](moved)
    before = world.evidence(moved)
    with pytest.raises(MacrolensError, match=named) as failure:
        invoke(moved, "audit", "growth")
    assert not isinstance(failure.value, InputError)
    assert world.evidence(moved) == before


def test_altered_data_fail_the_first_stage_of_dvc_repro(moved):
    snapshot, tables = list_snapshots(moved)[0], world.tables(moved)
    append(snapshot.path)
    said = command(moved, "dvc", "repro", code=255)
    assert f"{snapshot.label} no longer has its recorded hash" in said
    assert world.tables(moved) == tables
    assert snapshot.label in cli(moved, "audit", code=1)

    # The record is a second witness, where a file and its manifest agree.
    snapshot.path.write_bytes(snapshot.path.read_bytes()[:-1])
    rewrite_entry(entry_of(moved, 1), data={snapshot.label: "0" * 64})
    with pytest.raises(MacrolensError, match="no longer has the hash recorded in record/"):
        invoke(moved, "stage", "verify")


def test_bad_requests_and_newer_entries_are_refused(moved):
    with pytest.raises(InputError, match="Did you mean 'growth'"):
        invoke(moved, "audit", "grwth")
    with pytest.raises(InputError, match="no entry '1999Q1'"):
        invoke(moved, "audit", "--entry", "1999Q1")
    rewrite_entry(entry_of(moved, 1), data={"../outside": "0"})
    with pytest.raises(MacrolensError, match=r"entry\.json is not the one"):
        invoke(moved, "audit", "growth", "--entry", "2")
    rewrite_entry(entry_of(moved, 0), format=entries.FORMAT + 1)
    with pytest.raises(InputError, match="Upgrade macrolens"):
        invoke(moved, "record")
