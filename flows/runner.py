"""Running studies: skip what is current, and start a server and workers only for the rest."""

import errno
import os
import time
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext, suppress
from importlib import import_module
from typing import Any

from macrolens.flows.fan_out import Dispatcher
from macrolens.models.errors import MacrolensError
from macrolens.models.settings import STAGES, Stage
from macrolens.tasks.files import is_whole_parquet
from macrolens.tasks.pipeline import dvc, dvc_stages, pins, stamps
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

Work = list[tuple[Choice, tuple[Stage, ...]]]  # studies, each with the stages to run


def run_studies(
    workspace: Workspace,
    choices: Sequence[Choice],
    reporter: Reporter,
    *,
    jobs: int | None = None,
    force: bool = False,
) -> None:
    with _working_in(workspace):
        dvc.prepare(workspace)
        for folder in pins.moved_out(workspace):
            reporter.say(
                f"{folder} was moved out of data/, and is not read. `dvc pull` brings it back, "
                "and `macrolens withdraw` then withdraws it for good."
            )
        due = _due(workspace, choices, reporter, force, "report")
        for choice, _ in due:
            dvc.mark_pending(workspace, choice)
        try:
            _compute(workspace, due, reporter, jobs, force)
        except MacrolensError:
            # One study's failure must not leave those before it unpinned.
            done = [each for each, _ in due[:-1] if not stamps.outdated(workspace, each)]
            with suppress(MacrolensError, OSError):
                if done:
                    dvc.sync(workspace, done)
            raise
        # A briefing shows other studies' results, so it follows them even when it was not named.
        others = dvc_stages.stored_choices(workspace).values()
        named = {each.name: each for each in [*others, *choices] if each}
        rewritten = [each for each in named.values() if _rewrite(workspace, each)]
        _mend_track_records(workspace)
        _refresh_warehouse(workspace)
        finished = list({each.name: each for each in [*choices, *rewritten]}.values())
        if rewritten or not dvc.is_synced(workspace, finished):
            dvc.sync(workspace, finished)


def run_stage(workspace: Workspace, choice: Choice, stage: Stage, reporter: Reporter) -> None:
    """For `dvc repro`, which writes DVC's files itself. Any earlier stage that is due runs too."""
    with _working_in(workspace):
        _compute(workspace, _due(workspace, [choice], reporter, False, stage), reporter)
        if stage == "report":
            _rewrite(workspace, choice)
            _refresh_warehouse(workspace)
            dvc.pin_record(workspace)


@contextmanager
def _working_in(workspace: Workspace) -> Iterator[None]:
    with _naming_a_full_disk(workspace), workspace.lock():
        cluster.scheduler()  # so that a faulty address shows at once
        _clear_leftovers(workspace)
        dvc.check_data(workspace)
        dvc_stages.note_code(workspace)
        yield


def _due(
    workspace: Workspace, choices: Sequence[Choice], reporter: Reporter, force: bool, last: Stage
) -> Work:
    work: Work = []
    for choice in choices:
        if stages := STAGES if force else stamps.due(workspace, choice, last):
            choice.study.check()
            work.append((choice, stages))
        else:
            reporter.say(f"{choice.name}: up to date.")
    return work


def _mend_track_records(workspace: Workspace) -> None:
    for path in workspace.record.glob("[!.]*/track_record.parquet"):
        if not is_whole_parquet(path):
            import_module("macrolens.tasks.record.scores").update(workspace, path.parent.name)


def _refresh_warehouse(workspace: Workspace) -> None:
    if not warehouse_stamps.is_current(workspace):
        import_module("macrolens.tasks.store.warehouse").refresh(workspace)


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
    for place in ("", "results/", "results/*/", "results/_stages/*/plan/", "record/*/", "mlflow/"):
        for path in workspace.root.glob(f"{place}.*.partial*"):
            with suppress(FileNotFoundError):
                young = time.time() - path.stat().st_mtime < 3600
                if not (young and workspace.warehouse.name in path.name):
                    path.unlink()


def study_session(workspace: Workspace, tracking: bool = True) -> AbstractContextManager[None]:
    """A Prefect session in which studies can run."""

    def meanwhile() -> None:
        import_module("macrolens.flows.report")
        if import_module("macrolens.tasks.store.cache").unchecked(workspace):
            import_module("great_expectations")
        # Before logs are redirected, as MLflow sets up its own.
        if tracking and not dvc.is_scratch(workspace):
            import_module("macrolens.tasks.tracking.study_log")
            # The store takes seconds to make. A fault shows again when results are logged.
            with logging_to(workspace.logs / "macrolens.log"), suppress(Exception):
                if not store.remote_uri(workspace):
                    store.open_client(workspace)

    return prefect_session(workspace, meanwhile)


def _compute(
    workspace: Workspace,
    due: Work,
    reporter: Reporter,
    jobs: int | None = None,
    force: bool = False,
) -> None:
    if not due:
        return
    reporter.say(f"Starting Prefect for {', '.join(choice.name for choice, _ in due)}.")
    workers = Workers(jobs or cores(), workspace.logs / "workers.log")
    tracking = any("report" in stages for _, stages in due)
    with study_session(workspace, tracking), closing(workers):
        from macrolens.flows.context import Run
        from macrolens.flows.ingest import ingest_stored
        from macrolens.flows.report import report
        from macrolens.flows.stages import aggregate, explain, train

        flows = {each.name: each for each in (train, explain, aggregate, report)}
        if not warehouse_stamps.is_current(workspace):
            ingest_stored(workspace)
        for choice, stages in due:
            reporter.say(f"{choice.name}:")
            if current := STAGES[: STAGES.index(stages[0])]:
                reporter.say(f"  Stages that are up to date: {', '.join(current)}.")
            fan_out = Dispatcher(workspace, workers, reporter, force)
            with _progress(workspace, choice, tracking) as progress:
                for stage in stages:
                    if progress:
                        fan_out.watch = progress.fitted
                        progress.at(stage)
                    flows[stage](Run(workspace, choice, fan_out))


def _progress(workspace: Workspace, choice: Choice, tracking: bool) -> AbstractContextManager[Any]:
    if not tracking or dvc.is_scratch(workspace):
        return nullcontext()
    return import_module("macrolens.tasks.tracking.progress").showing(workspace, choice.name)


def _rewrite(workspace: Workspace, choice: Choice) -> bool:
    stale = choice.study.briefing and stamps.shows_old_briefing(workspace, choice)
    if not stale or stamps.due(workspace, choice):
        return False
    from macrolens.tasks.report.publishing import write_page

    dvc.mark_pending(workspace, choice)
    write_page(workspace, choice, Results(workspace.results / choice.name))
    stamps.stamp(workspace, choice)
    return True
