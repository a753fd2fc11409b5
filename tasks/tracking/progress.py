"""A study's progress while it runs, as an MLflow run that is withdrawn when the results are in."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from macrolens.tasks.tracking import landing, store
from macrolens.tasks.tracking.experiments import among_own, experiment_of, own_runs
from macrolens.tasks.tracking.study_log import NOTE
from macrolens.tasks.workspace import Workspace

STEP = 5  # per cent of the fits, between two updates


class Progress:
    def __init__(self, workspace: Workspace, study: str) -> None:
        self.study, self.stage, self.shown, self.lock = study, "", 0, threading.Lock()
        self.workspace = workspace
        self.client: Any = None
        self.run_id: str | None = ""  # None once MLflow has failed
        self._try(self._open)

    def _open(self) -> None:
        self.client = client = store.open_client(self.workspace)
        experiment = experiment_of(client, self.workspace, self.study).experiment_id
        for earlier in client.search_runs(
            [experiment], among_own(self.workspace, landing.IN_PROGRESS)
        ):
            client.delete_run(earlier.info.run_id)
        tags = own_runs(self.workspace) | {"level": "progress", "study": self.study}
        self.run_id = client.create_run(experiment, tags=tags, run_name=self.study).info.run_id

    def at(self, stage: str) -> None:
        self.stage, self.shown = stage, 0
        self._name(stage)

    def fitted(self, share: float) -> None:
        with self.lock:
            if (percent := int(100 * share + 1e-6)) >= self.shown + STEP:
                self.shown = percent
                self._name(f"{self.stage}, {percent}% of its fits")

    def _name(self, doing: str) -> None:
        self._try(lambda: self.client.update_run(self.run_id, name=f"{self.study} · {doing}"))

    def end(self, error: BaseException | None = None) -> None:
        if error is None:
            self._try(lambda: self.client.set_terminated(self.run_id))
            self._try(lambda: self.client.delete_run(self.run_id))
        else:
            status = "FAILED" if isinstance(error, Exception) else "KILLED"
            self._try(lambda: self.client.set_tag(self.run_id, NOTE, str(error)[:1000]))
            self._try(lambda: self.client.set_terminated(self.run_id, status))
        self._try(lambda: store.checkpoint(self.workspace))

    def _try(self, call: Callable[[], object]) -> None:
        """A fault in MLflow must not stop the fits. It is reported when the results are logged."""
        if self.run_id is not None:
            try:
                call()
            except Exception:
                logging.getLogger(__name__).exception("Progress is not shown in MLflow.")
                self.run_id = None


@contextmanager
def showing(workspace: Workspace, study: str) -> Iterator[Progress]:
    progress = Progress(workspace, study)
    try:
        yield progress
    except BaseException as error:
        progress.end(error)
        raise
    progress.end()
