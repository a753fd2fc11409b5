"""Serving a deployment through any outage of Prefect, whose own loop ends at the third failure."""

import asyncio
import logging
import sys
import time
from collections.abc import Callable
from contextlib import redirect_stdout, suppress
from datetime import UTC, datetime
from uuid import UUID
from zoneinfo import ZoneInfo

import httpx
from prefect.client.orchestration import SyncPrefectClient, get_client
from prefect.exceptions import ObjectNotFound
from prefect.runner import Runner
from prefect.settings import temporary_settings
from prefect.states import Cancelled, Crashed, State

from macrolens.tasks.operations.settings import Schedule
from macrolens.tasks.operations.webhook import announce
from macrolens.tasks.runtime.prefect_runner import Attempt
from macrolens.tasks.runtime.servers import Server
from macrolens.tasks.workspace import Workspace

_CANCEL_PATIENCE = 120  # seconds
_FEW_RETRIES = {"client.max_retries": 2}  # six seconds, where Prefect's five take a minute


class Deployment:
    def __init__(
        self,
        workspace: Workspace,
        schedule: Schedule,
        runner: Runner,
        register: Callable[[], UUID],
        server: Server | None,
    ) -> None:
        """`server` is Prefect's if it is local."""
        self._runner, self._register, self._schedule = runner, register, schedule
        self._workspace, self._server = workspace, server
        self._id = register()
        self._answered, self._down = datetime.now(UTC), False
        self._attempt: tuple[UUID, Attempt] | None = None  # with the id of its flow run
        self._unstarted: UUID | None = None
        self._disturbed = False  # whether Prefect was down during the attempt
        self._owed = False  # whether an outage has cost a run

    def serve(self) -> None:
        """Until Ctrl-C, which cancels the run under way and pauses the deployment."""
        # In an outage the runner prints its tracebacks, besides logging them.
        with get_client(sync_client=True) as client, redirect_stdout(None):
            try:
                while True:
                    self.poll(client)
                    time.sleep(self._runner.query_seconds)
            except KeyboardInterrupt:
                self._stop(client)

    def poll(self, client: SyncPrefectClient) -> None:
        now = datetime.now(UTC)
        try:
            if self._server and self._server.process.poll() is not None:
                self._lose("its process ended")
                self._server.restart()
            with temporary_settings(_FEW_RETRIES):
                run = self._next_run(client, now)
        except Exception as error:  # a proxy in its place can answer with anything
            self._lose(_reason(error))
            return
        if self._down:
            since = (
                f"{self._answered.astimezone(ZoneInfo(self._schedule.timezone)):%Y-%m-%d %H:%M %Z}"
            )
            news = f"Prefect answers again, for the first time since {since}."
            announce(self._workspace, {}, [], resumed=_said(news))
        self._answered, self._down = now, False
        if run:
            self._attempt, self._disturbed = (run, Attempt(self._runner)), False
            self._attempt[1].start()

    def _lose(self, reason: str) -> None:
        if not self._down:
            news = f"Prefect does not answer ({reason}). Any run that is due waits until it does."
            announce(self._workspace, {}, [_said(news)])
        self._down = self._disturbed = True

    def _next_run(self, client: SyncPrefectClient, now: datetime) -> UUID | None:
        try:
            paused = client.read_deployment(self._id).paused
        except ObjectNotFound:  # the server came back with a new database
            self._id, paused = self._register(), False
        if self._down:
            self._owed |= self._fell_due(now)
        if self._attempt:
            if self._attempt[1].is_alive():
                return None
            self._settle(client, *self._attempt)
            self._attempt = None
        due = client.get_scheduled_flow_runs_for_deployments([self._id], now)
        if self._owed and not due and not paused:
            due = [client.create_flow_run_from_deployment(self._id)]
        self._owed = False
        return min(due, key=lambda run: run.expected_start_time).id if due else None

    def _settle(self, client: SyncPrefectClient, run: UUID, attempt: Attempt) -> None:
        """A run that an outage has cut short is owed. It finds its finished fits cached."""
        if not self._disturbed:
            if attempt.error and run != self._unstarted:
                self._unstarted = run
                news = f"A run did not start ({_reason(attempt.error)}), and will be tried again."
                announce(self._workspace, {}, [_said(news)])
            return
        state = _close(client, run, Crashed(message="Prefect was down."))
        self._owed |= not (state.is_completed() or state.is_cancelled())

    def _stop(self, client: SyncPrefectClient) -> None:
        if self._attempt:
            self._attempt[1].cancel(0 if self._down else _CANCEL_PATIENCE)
        try:
            with temporary_settings(_FEW_RETRIES):
                client.pause_deployment(self._id)
                if self._attempt:  # the runner can end before it has recorded the cancellation
                    _close(client, self._attempt[0], Cancelled(message="The schedule was stopped."))
        except (httpx.HTTPError, ObjectNotFound) as error:
            _said(f"The deployment could not be paused ({_reason(error)}).")

    def _fell_due(self, now: datetime) -> bool:
        """Since Prefect last answered. It plans runs ahead, but may have lost them."""
        from prefect.server.schemas.schedules import CronSchedule

        cron = CronSchedule(cron=self._schedule.cron, timezone=self._schedule.timezone)
        ticks = asyncio.run(cron.get_dates(n=1, start=self._answered))
        return any(tick <= now for tick in ticks)


def _close(client: SyncPrefectClient, run: UUID, ending: State) -> State:
    """The last state of a run whose process is gone. If it is still under way, it gets `ending`."""
    with suppress(ObjectNotFound):
        state = client.read_flow_run(run).state
        if not (state.is_pending() or state.is_running()):
            return state
        client.set_flow_run_state(run, ending, force=True)
    return ending


def _said(news: str) -> str:
    logging.getLogger(__name__).warning(news)
    print(news, file=sys.stderr, flush=True)
    return news


def _reason(error: Exception) -> str:
    """Without the error's words, which may quote an address with its password."""
    if isinstance(error, httpx.HTTPStatusError):
        return f"HTTP {error.response.status_code}"
    return type(error).__name__
