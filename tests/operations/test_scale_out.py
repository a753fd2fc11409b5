"""A real Dask scheduler, its workers and an MLflow server, all on loopback."""

import re
import signal
import socket
from contextlib import ExitStack

import dask
import pytest
from distributed import Client
from mlflow import MlflowClient

from macrolens.models.errors import InputError, MacrolensError
from macrolens.tasks.pipeline import code
from macrolens.tasks.record import entries
from macrolens.tasks.runtime import cluster
from macrolens.tasks.runtime.servers import HOST, free_port, wait_until_up, watched
from tests.operations import world
from tests.operations.processes import A_JOB_ARRIVES, Process, copy_code, wait_until
from tests.support import command

MODELS = {"ar": {"order": 1}, "ridge": None, "random_forest": {"n_estimators": 5}}
STUDY = world.GROWTH | {"models": MODELS, "horizons": [1, 2]}
LOOPBACK = "--host", HOST, "--no-dashboard", "--dashboard-address", f"{HOST}:0"


def start_mlflow(stack, folder):
    port, log = free_port(), folder / "log"
    arguments = ["server", "--backend-store-uri", f"sqlite:///{folder}/mlflow.db"]
    arguments += ["--artifacts-destination", str(folder / "artifacts")]
    arguments += ["--host", HOST, "--port", str(port), "--workers", "1"]
    folder.mkdir()
    output = stack.enter_context(log.open("wb"))
    wait_until_up(stack.enter_context(watched("mlflow", arguments, {}, output)), port, log)
    return f"http://{HOST}:{port}"


@pytest.mark.timeout(1800)
def test_a_cluster_that_loses_a_worker_gives_the_local_results(tmp_path, prefect_api, monkeypatch):
    workspace = world.settle(tmp_path / "workspace", growth=STUDY)
    world.run(workspace)
    local, port = world.tables(workspace), free_port()
    address = f"tcp://{HOST}:{port}"
    for fit in workspace.state.glob("fits/*"):
        fit.unlink()

    with ExitStack() as stack:

        def start(*arguments, **options):
            (elsewhere := tmp_path / "elsewhere").mkdir(exist_ok=True)
            return stack.enter_context(Process(elsewhere, tmp_path, "dask", *arguments, **options))

        def worker(*mishaps, **options):
            no_shared_disk = ["open", re.escape(str(workspace.root)), 1, "deny"]
            arguments = address, *LOOPBACK, "--nthreads", "1", "--no-nanny"
            options |= {"mishaps": [no_shared_disk, *mishaps], "PREFECT_API_URL": None}
            return start("worker", *arguments, "--local-directory", ".", **options)

        scheduler = start("scheduler", "--port", port, *LOOPBACK)
        doomed, survivor = worker([*A_JOB_ARRIVES, 1, "die"]), worker()
        tracking = start_mlflow(stack, tmp_path / "mlflow")
        scheduler.wait_for(lambda: "Scheduler at" in scheduler.output, "the scheduler")
        client = stack.enter_context(Client(address, set_as_default=False, timeout=120))
        wait_until(lambda: len(client.nthreads()) == 2, "two workers")

        world.edit_params(workspace, "title: Growth", "title: On the cluster")
        team = MlflowClient(tracking, tracking)
        variables = {cluster.VARIABLE: address, "MLFLOW_TRACKING_URI": tracking}
        # A new title alone would train nothing.
        assert "batches of fits on the Dask cluster" in command(
            workspace, "dvc", "repro", "--force", **variables
        )
        assert doomed.popen.wait(60) == -signal.SIGKILL
        assert not doomed.struck(0) and not survivor.struck(0)
        assert world.tables(workspace) == local
        entry = entries.entries(workspace)[-1]
        assert entry.sequence == 2 and entry.is_pinned and entry["machine"]["cluster"]

        runs = team.search_runs([team.get_experiment_by_name("growth").experiment_id])
        assert {run.info.status for run in runs} == {"FINISHED"}
        versions = team.search_model_versions(f"tags.entry = '{entry.name}'")
        assert len(versions) == 6
        assert len(list((tmp_path / "mlflow" / "artifacts").rglob("model.pkl"))) == 6
        assert len(list(workspace.mlflow.rglob("model.pkl"))) == 6

        with pytest.raises(MacrolensError, match="cannot reach the Prefect server"):
            cluster.check_workers(client, f"http://{HOST}:{free_port()}/api")
        other = copy_code(tmp_path / "code")
        (other / "models" / "added.py").write_text("")
        worker(path=other.parent)
        wait_until(lambda: len(client.nthreads()) == 2, "a worker with other code")
        monkeypatch.setenv(cluster.VARIABLE, address)
        with pytest.raises(MacrolensError, match=r"worker tcp://\S+ runs other code: macrolens"):
            world.run(workspace, force=True)


def test_a_scheduler_that_does_not_answer_is_named(prefect_api):
    from macrolens.flows.cluster import on_cluster
    from macrolens.flows.fits import Batch

    with socket.socket() as deaf, dask.config.set({"distributed.comm.timeouts.connect": "1s"}):
        deaf.bind((HOST, 0))
        address = f"tcp://{HOST}:{deaf.getsockname()[1]}"
        with pytest.raises(MacrolensError, match=f"{address} does not answer"):
            on_cluster(address, Batch({}, None, print))


def test_a_worker_that_joins_late_checks_its_code_before_it_opens_a_job():
    expected = code.describe() | {"libraries": code.libraries() | {"numpy": "1.0"}}
    with pytest.raises(MacrolensError, match=r"runs other code: numpy \S+, not 1\.0"):
        cluster.fit(b"not even a pickle", expected)


@pytest.mark.parametrize("address", ["head", "http://head:8787", "tcp://head:port"])
def test_a_faulty_address_is_refused(address, monkeypatch):
    monkeypatch.setenv(cluster.VARIABLE, address)
    with pytest.raises(InputError, match="tcp://HOST:8786"):
        cluster.scheduler()
