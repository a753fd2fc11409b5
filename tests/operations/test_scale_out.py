"""A real Dask scheduler, its workers and an MLflow server, all on loopback."""

import json
import re
import signal
import socket
from contextlib import ExitStack

import dask
import pytest
from distributed import Client
from distributed.security import Security
from mlflow import MlflowClient
from prefect.client.orchestration import get_client
from prefect.client.schemas.filters import FlowFilter

from macrolens.models.errors import InputError, MacrolensError
from macrolens.tasks.pipeline import code
from macrolens.tasks.record import entries
from macrolens.tasks.runtime import cluster
from macrolens.tasks.runtime.prefect_server import following_the_environment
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


@pytest.fixture
def certificates(tmp_path, monkeypatch):
    """In Dask's configuration, here and in child processes. One self-signed pair serves all."""
    made = Security.temporary()
    (certificate := tmp_path / "cluster.pem").write_text(made.tls_ca_file)
    (key := tmp_path / "cluster.key").write_text(made.tls_client_key)
    pair = {"cert": str(certificate), "key": str(key)}
    tls = {"ca-file": str(certificate), "client": pair, "scheduler": pair, "worker": pair}
    (file := tmp_path / "dask.yaml").write_text(json.dumps({"distributed": {"comm": {"tls": tls}}}))
    monkeypatch.setenv("DASK_CONFIG", str(file))
    with dask.config.set({"distributed.comm.tls": dask.config.get("distributed.comm.tls") | tls}):
        yield


@pytest.mark.timeout(1800)
def test_a_cluster_that_loses_a_worker_gives_the_local_results(
    tmp_path, prefect_api, certificates, monkeypatch
):
    workspace = world.settle(tmp_path / "workspace", growth=STUDY)
    world.run(workspace)
    local, port = world.tables(workspace), free_port()
    address = f"tls://{HOST}:{port}"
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
            options["PREFECT_CLIENT_CUSTOM_HEADERS"] = None  # the token must come with the task
            return start("worker", *arguments, "--local-directory", ".", **options)

        scheduler = start("scheduler", "--protocol", "tls", "--port", port, *LOOPBACK)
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
        with following_the_environment(), get_client(sync_client=True) as prefect:
            sent = FlowFilter(name={"any_": ["fit on the cluster"]})
            wait_until(lambda: prefect.read_task_runs(flow_filter=sent), "the workers' history")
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
        with pytest.raises(MacrolensError, match=r"worker tls://\S+ runs other code: macrolens"):
            world.run(workspace, force=True)


def test_a_scheduler_that_does_not_answer_is_named(prefect_api):
    from macrolens.flows.cluster import on_cluster
    from macrolens.flows.fits import Batch

    with socket.socket() as deaf, dask.config.set({"distributed.comm.timeouts.connect": "1s"}):
        deaf.bind((HOST, 0))
        address = f"tcp://{HOST}:{deaf.getsockname()[1]}"
        with (
            following_the_environment(),
            pytest.raises(MacrolensError, match=f"{address} does not answer"),
        ):
            on_cluster(address, Batch({}, None, print))


def test_a_worker_that_joins_late_checks_its_code_before_it_opens_a_job():
    expected = code.describe() | {"libraries": code.libraries() | {"numpy": "1.0"}}
    with pytest.raises(MacrolensError, match=r"runs other code: numpy \S+, not 1\.0"):
        cluster.fit(b"not even a pickle", expected)


@pytest.mark.parametrize(
    "address", ["head", "http://head:8787", "tcp://head:port", "tcp://head:1@127.0.0.1:8786"]
)
def test_a_faulty_address_is_refused(address, monkeypatch):
    monkeypatch.setenv(cluster.VARIABLE, address)
    with pytest.raises(InputError, match="tcp://HOST:8786"):
        cluster.scheduler()


@pytest.mark.parametrize(
    "host",
    ["head", "192.0.2.1", "0.0.0.0", "[2001:db8::1]", "127.0.0.1.example", "localhost.example"],
)
@pytest.mark.parametrize("scheme", ["", "tcp://"])
def test_beyond_loopback_a_plain_address_is_refused(scheme, host, monkeypatch):
    monkeypatch.setenv(cluster.VARIABLE, f"{scheme}{host}:8786")
    with pytest.raises(InputError, match=re.escape(f"write tls://{host}:8786")):
        cluster.scheduler()
    with pytest.raises(MacrolensError, match="is not encrypted"):
        cluster.require_tls(["tcp://127.0.0.1:4000", f"tcp://{host}:4000"])
    cluster.require_tls([f"tls://{host}:4000"])


@pytest.mark.parametrize("address", ["tcp://127.0.0.1:8786", "localhost:8786", "tcp://[::1]:8786"])
def test_loopback_needs_no_tls(address, monkeypatch):
    monkeypatch.setenv(cluster.VARIABLE, address)
    assert cluster.scheduler() == address


def test_tls_without_usable_certificates_is_refused(certificates, tmp_path, monkeypatch):
    monkeypatch.setenv(cluster.VARIABLE, "tls://127.0.0.1:8786")
    assert cluster.scheduler()
    (tmp_path / "cluster.key").write_text("damaged")
    with pytest.raises(InputError, match="files cannot be used"):
        cluster.scheduler()
    unset = dask.config.set({"distributed.comm.tls.ca-file": None})
    with unset, pytest.raises(InputError, match="has no certificate"):
        cluster.scheduler()
