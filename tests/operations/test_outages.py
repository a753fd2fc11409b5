"""A deployment on the real Prefect, through outages. The runs themselves are stood in for."""

import asyncio
import socket
import threading
from datetime import UTC, datetime, timedelta
from functools import partial
from uuid import uuid4

import httpx
import pytest
from prefect import flow, states
from prefect.client.orchestration import SyncPrefectClient, get_client
from prefect.runner import Runner
from pytest_httpserver import HTTPServer

from macrolens.tasks.operations import deployment as module
from macrolens.tasks.operations.settings import Schedule
from macrolens.tasks.runtime.prefect_server import following_the_environment
from macrolens.tasks.workspace import Workspace
from tests.sources.publishers import serve


@flow
def nothing():
    pass


class Scene:
    """Its Prefect has no scheduler, as if that had lost all the runs that it had planned."""

    def __init__(self, folder, client, webhook):
        self.client, self.webhook = client, webhook
        self.runs = []
        self.endings, self.may_end = [], threading.Event()
        self.may_end.set()
        runner = Runner()
        runner.start = self._run
        register = partial(runner.add_flow, nothing, name=uuid4().hex)
        minute = (datetime.now(UTC).minute + 30) % 60
        hour = Schedule(cron=f"{minute} * * * *", timezone="Europe/Stockholm")
        self.deployment = module.Deployment(Workspace(folder), hour, runner, register, None)

    async def _run(self, run_once):
        (run,) = self.client.get_scheduled_flow_runs_for_deployments([self.deployment._id])
        self.runs.append(run.id)
        ending = self.endings.pop() if self.endings else states.Completed()
        self.client.set_flow_run_state(run.id, ending, force=True)
        await asyncio.to_thread(self.may_end.wait)

    def answer(self, polls=3):
        for _ in range(polls):
            self.deployment.poll(self.client)
            if self.may_end.is_set() and self.deployment._attempt:
                self.deployment._attempt[1].join()

    def outage(self, minutes):
        """First nothing listens, and then a proxy answers with an error and with a page."""
        self.deployment._answered -= timedelta(minutes=minutes)
        with socket.socket() as deaf, HTTPServer(host="127.0.0.1") as proxy:
            deaf.bind(("127.0.0.1", 0))
            serve(proxy, "/denied", "no", 403)
            serve(proxy, "/page", "<html>Maintenance</html>")
            nowhere = httpx.URL(host="127.0.0.1", port=deaf.getsockname()[1], scheme="http")
            for address in [nowhere, *map(proxy.url_for, ["/denied", "/denied", "/page"])]:
                self.deployment.poll(SyncPrefectClient(str(address)))

    def told(self):
        return [request.json["status"] for request, _ in self.webhook.log]


@pytest.fixture
def scene(prefect_api, tmp_path, monkeypatch):
    with (
        HTTPServer(host="127.0.0.1") as webhook,
        following_the_environment(),
        get_client(sync_client=True) as client,
    ):
        serve(webhook, "/hook", "ok")
        monkeypatch.setenv("MACROLENS_WEBHOOK", webhook.url_for("/hook"))
        yield Scene(tmp_path, client, webhook)


def test_an_outage_is_told_once_and_so_is_its_end(scene, capsys, caplog):
    scene.outage(0)
    scene.answer()
    assert scene.told() == ["failure", "resumed"] and not scene.runs
    for said in (capsys.readouterr().err, caplog.text):
        assert "Prefect does not answer (ConnectError)" in said and "answers again" in said


@pytest.mark.parametrize("planned", [True, False])
def test_a_run_that_fell_due_meanwhile_is_made_once(scene, planned):
    scene.outage(200)
    if planned:
        scene.client.create_flow_run_from_deployment(scene.deployment._id)
    scene.answer()
    assert len(scene.runs) == 1


def test_a_server_that_comes_back_empty_gets_the_deployment_and_its_run(scene):
    scene.outage(200)
    scene.client.delete_deployment(scene.deployment._id)
    scene.answer()
    assert len(scene.runs) == 1


def test_a_paused_deployment_is_owed_nothing(scene):
    scene.client.pause_deployment(scene.deployment._id)
    scene.outage(200)
    scene.answer()
    assert not scene.runs


@pytest.mark.parametrize(
    ("ending", "outage", "recorded"),
    [
        (states.Running, True, ["Crashed", "Completed"]),
        (states.Failed, True, ["Failed", "Completed"]),
        (states.Completed, True, ["Completed"]),
        (states.Failed, False, ["Failed"]),
    ],
)
def test_only_a_run_that_an_outage_cut_short_is_made_again(scene, ending, outage, recorded):
    scene.endings.append(ending())
    scene.may_end.clear()
    scene.client.create_flow_run_from_deployment(scene.deployment._id)
    scene.answer()
    if outage:
        scene.outage(0)
    scene.may_end.set()
    scene.answer(polls=4)
    assert [scene.client.read_flow_run(run).state.name for run in scene.runs] == recorded
