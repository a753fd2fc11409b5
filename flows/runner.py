"""Running studies: skip what is current, and start a server and workers only for the rest."""

import errno
import os
import time
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, closing, contextmanager, suppress
from importlib import import_module

from macrolens.models.errors import MacrolensError
from macrolens.tasks.pipeline import dvc, dvc_stages, stamps
from macrolens.tasks.results.tables import Results
from macrolens.tasks.runtime import cluster
from macrolens.tasks.runtime.logs import logging_to
from macrolens.tasks.runtime.prefect_server import prefect_session
from macrolens.tasks.runtime.progress import Reporter
from macrolens.tasks.runtime.workers import Workers, cores
from macrolens.tasks.store import stamps as warehouse_stamps
from macrolens.tasks.studies.choice import Choice
from macrolens.tasks.tracking import store
from macrolens.tasks.workspace import Workspace


def run_studies(
    workspace: Workspace,
    choices: Sequence[Choice],
    reporter: Reporter,
    *,
    jobs: int | None = None,
    force: bool = False,
    under_dvc: bool = False,
) -> None:
    """`under_dvc` leaves DVC's files to the `dvc repro` that called."""
    with _naming_a_full_disk(workspace), workspace.lock():
        cluster.scheduler()  # so that a faulty address shows at once
        _clear_leftovers(workspace)
        if not under_dvc:
            dvc.recover(workspace)
        dvc.check_data(workspace)
        dvc_stages.note_code(workspace)
        due = [each for each in choices if force or stamps.outdated(workspace, each) == "results"]
        for choice in choices:
            if choice not in due:
                reporter.say(f"{choice.name}: up to date.")
        for choice in due:
            choice.study.check()
            if not under_dvc:
                dvc.mark_pending(workspace, choice)
        try:
            if due:
                _compute(workspace, due, reporter, jobs or cores(), force)
        except MacrolensError:
            # One study's failure must not leave those before it unpinned.
            done = [each for each in due[:-1] if not stamps.outdated(workspace, each)]
            with suppress(MacrolensError, OSError):
                if done and not under_dvc:
                    dvc.sync(workspace, done)
            raise
        # A briefing shows other studies' results, so it follows them even when it was not named.
        others = [] if under_dvc else dvc_stages.stored_choices(workspace).values()
        named = {each.name: each for each in [*others, *choices] if each}
        rewritten = [
            each for each in named.values() if each.study.briefing and _rewrite(workspace, each)
        ]
        if not warehouse_stamps.is_current(workspace):
            import_module("macrolens.tasks.store.warehouse").refresh(workspace)
        finished = list({each.name: each for each in [*choices, *rewritten]}.values())
        if under_dvc:
            dvc.pin_record(workspace)
        elif rewritten or not dvc.is_synced(workspace, finished):
            dvc.sync(workspace, finished)


@contextmanager
def _naming_a_full_disk(workspace: Workspace) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        raise MacrolensError(
            f"There is no room to write ({os.strerror(error.errno)}). Free some in "
            f"{workspace.root} and the temporary folder, and run again: finished fits are kept."
        ) from error


def _clear_leftovers(workspace: Workspace) -> None:
    """What a killed run was writing. A reader may be rebuilding the warehouse, without the lock."""
    for place in ("", "results/", "results/*/", "record/*/", "mlflow/"):
        for path in workspace.root.glob(f"{place}.*.partial*"):
            with suppress(FileNotFoundError):
                young = time.time() - path.stat().st_mtime < 3600
                if not (young and workspace.warehouse.name in path.name):
                    path.unlink()


def study_session(workspace: Workspace) -> AbstractContextManager[None]:
    """A Prefect session in which studies can run."""

    def meanwhile() -> None:
        import_module("macrolens.flows.study")
        if import_module("macrolens.tasks.store.cache").unchecked(workspace):
            import_module("great_expectations")
        if not dvc.is_scratch(workspace):  # before logs are redirected, as it sets up its own
            import_module("macrolens.tasks.tracking.mlflow_runs")
            # The store takes seconds to make. A fault shows again when results are logged.
            with logging_to(workspace.logs / "macrolens.log"), suppress(Exception):
                if not store.remote_uri(workspace):
                    store.open_client(workspace)

    return prefect_session(workspace, meanwhile)


def _compute(
    workspace: Workspace, due: Sequence[Choice], reporter: Reporter, jobs: int, force: bool
) -> None:
    reporter.say(f"Starting Prefect for {', '.join(choice.name for choice in due)}.")
    workers = Workers(jobs, workspace.logs / "workers.log")
    with study_session(workspace), closing(workers):
        from macrolens.flows.context import Run
        from macrolens.flows.ingest import ingest_stored
        from macrolens.flows.study import study

        if not warehouse_stamps.is_current(workspace):
            ingest_stored(workspace)
        for choice in due:
            reporter.say(f"{choice.name}:")
            study(Run(workspace, choice, workers, reporter, force))


def _rewrite(workspace: Workspace, choice: Choice) -> bool:
    if stamps.outdated(workspace, choice) != "report":
        return False
    from macrolens.tasks.report.publishing import write_page

    dvc.mark_pending(workspace, choice)
    write_page(workspace, choice, Results(workspace.results / choice.name))
    stamps.stamp(workspace, choice)
    return True
