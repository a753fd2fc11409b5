"""One run is cut short again and again, at later and later stages, until it gets through."""

import resource
import signal
import sqlite3
from contextlib import closing

import pandas as pd
import pytest

from macrolens.tasks.pipeline import dvc
from macrolens.tasks.pipeline.fit_cache import JobCache, pack
from macrolens.tasks.record import entries
from macrolens.tasks.tracking.store import open_client
from tests.operations import world
from tests.operations.processes import A_JOB_ARRIVES, Process, copy_code

KILLED = -signal.SIGKILL
STUDY = world.GROWTH | {
    "scheduled": False,
    "models": {"ar": {"order": 1}, "ols": None, "ridge": None},
}


class Attempts:
    def __init__(self, folder):
        self.folder, self.package = folder, copy_code(folder / "code")
        self.workspace = world.settle(folder / "workspace", growth=STUDY)

    def start(self, *mishaps, **options):
        command = "macrolens", "run", "growth", "--jobs", "1"
        options |= {"mishaps": mishaps, "path": self.package.parent}
        return Process(self.workspace.root, self.folder, *command, **options)

    def run(self, code, *mishaps, **options):
        with self.start(*mishaps, **options) as process:
            said = process.ends(code)
        assert all(map(process.struck, range(len(mishaps))))
        for table in self.workspace.results.rglob("*.parquet"):
            pd.read_parquet(table)
        return said

    def fits(self):
        return {path.name: path.stat().st_ino for path in self.workspace.state.glob("fits/*.zip")}


def cut_short_while_fitting(attempts):
    """With the run's own Prefect server, which must go with it."""
    workspace, own_server = attempts.workspace, {"PREFECT_API_URL": None}
    worker_dies, second_fit = [*A_JOB_ARRIVES, 1, "die"], ["os.rename", r"fits/\w+\.zip", 2, "die"]
    assert "3 batches" in attempts.run(KILLED, worker_dies, second_fit, **own_server)
    assert len(attempts.fits()) == 1

    with attempts.start([*A_JOB_ARRIVES, 1, "hang"], **own_server) as first:
        first.wait_for(first.struck, "a fit to start")
        assert "Another macrolens command is working" in attempts.run(1)
        commands = " ".join(" ".join(each.cmdline()) for each in first.family())
        assert "uvicorn" in commands and "loky" in commands
        first.interrupt()
        assert "2 batches of fits on 1 worker (1 more are cached)" in first.ends(130)
    with closing(sqlite3.connect(workspace.state / "prefect" / "prefect.db")) as database:
        states = {state for (state,) in database.execute("SELECT state_type FROM flow_run")}
    assert "CRASHED" in states and "RUNNING" not in states


def cut_short_while_storing(attempts):
    workspace, first_fit = attempts.workspace, attempts.fits()

    def no_room_for_the_report():
        resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000))

    assert "no room to write (File too large)" in attempts.run(1, before=no_room_for_the_report)
    assert not (workspace.results / "growth").exists()
    fits = attempts.fits()
    assert len(fits) == 3 and first_fit.items() <= fits.items()

    said = attempts.run(KILLED, ["os.rename", "growth/0001_", 1, "die"])
    assert "up to date: train, explain, aggregate" in said
    assert not entries.entries(workspace)
    attempts.run(KILLED, ["open", r"artifacts/.*forecasts\.csv w", 2, "die"])
    assert "RUNNING" in {run.info.status for run in mlflow_runs(workspace)}
    attempts.run(KILLED, ["open", r"dvc\.lock w", 1, "tear"])
    assert "growth: up to date" in attempts.run(0)
    assert attempts.fits() == fits


def mlflow_runs(workspace):
    client = open_client(workspace)
    return client.search_runs([client.get_experiment_by_name("growth").experiment_id])


@pytest.mark.timeout(1800)
def test_a_run_resumes_after_every_mishap_and_ends_as_an_undisturbed_one(tmp_path, prefect_api):
    attempts = Attempts(tmp_path)
    workspace = attempts.workspace
    cut_short_while_fitting(attempts)
    cut_short_while_storing(attempts)

    runs = mlflow_runs(workspace)
    assert {run.info.status for run in runs} == {"FINISHED"}
    assert len(runs) == len({run.info.run_name for run in runs}) > 4
    assert len(open_client(workspace).search_model_versions()) == 3
    (entry,) = entries.entries(workspace)
    assert entry.is_pinned and entry["results"] == entries.hashes(workspace.results / "growth")
    assert not [*workspace.root.rglob("*.partial*"), *workspace.root.rglob(".incoming")]
    assert "up to date" in dvc.dvc(workspace, "status")

    with (attempts.package / "models" / "forecasters" / "ridge.py").open("a") as source:
        source.write("# edited\n")
    stop = ["os.rename", r"fits/\w+\.zip", 1, "die"]
    assert "1 batch of fits on 1 worker (2 more are cached)" in attempts.run(KILLED, stop)

    resumed = world.tables(workspace)
    world.run(workspace, "growth", force=True)
    assert world.tables(workspace) == resumed


@pytest.mark.parametrize("name", ["zip", "h1.pkl"])
def test_a_damaged_fit_is_not_taken_for_a_finished_one(tmp_path, name):
    cache = JobCache(tmp_path)
    cache.write("key", pack({"pieces": b"\1" * 1000, "files": {"h1.pkl": b"\1" * 1000}}))
    assert cache.has("key") and not cache.has("other")
    path = cache.file("key", name)
    whole = path.read_bytes()
    for damaged in (whole[:-30], whole.replace(b"\1" * 100, b"\0" * 100, 1), b""):
        path.write_bytes(damaged)
        assert not cache.has("key")
    path.unlink()
    assert not cache.has("key")
