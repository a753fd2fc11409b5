"""The last stage: the published tables and the report, then the record and MLflow."""

from collections.abc import Callable
from typing import Any

from macrolens.flows.context import Run
from macrolens.flows.stages import study_flow, study_task
from macrolens.tasks.files import write_json
from macrolens.tasks.pipeline import dvc, stamps
from macrolens.tasks.record import recording
from macrolens.tasks.record import scores as record_scores
from macrolens.tasks.record.entries import Entry
from macrolens.tasks.report.publishing import start_page
from macrolens.tasks.results import provenance, summary
from macrolens.tasks.results.tables import Results, ResultsWriter, writing
from macrolens.tasks.studies.stages import Stages


@study_flow
def report(run: Run) -> None:
    run.reporter.say("  Writing the report and logging to MLflow.")
    workspace, choice, stages = run.workspace, run.choice, run.stages()
    folder, lasting = workspace.results / choice.name, not dvc.is_scratch(workspace)
    with writing(folder, workspace.state / "writing" / choice.name) as writer:
        draft = _gather(run, stages, writer)
        store_page = start_page(workspace, choice, draft, run.defer)
        # While a worker draws the page. A fault in MLflow waits until the results are recorded.
        logged = _log_models(run, stages, draft, return_state=True) if lasting else None
        _write_report(store_page)
    results = Results(folder)
    write_json(stamps.metrics_file(workspace, choice.name), summary.metrics(results))
    if logged is not None:
        entry = _record(run, results)
        _register(run, results, entry, logged.result())
    # Last, so that a run that is cut short before this does the stage again.
    stamps.stamp(workspace, choice)
    run.cache.prune()


@study_task("gather the tables")
def _gather(run: Run, stages: Stages, writer: ResultsWriter) -> Results:
    stored = run.stored_before("report")
    writer.gather(stored)
    writer.finish(provenance.describe(run.choice, stages.describe(stored)))
    return Results(writer.folder, stored.folders)


@study_task("write the report")
def _write_report(store_page: Callable[[], None]) -> None:
    store_page()


@study_task("add to the record")
def _record(run: Run, results: Results) -> Entry:
    entry, new = recording.add(run.workspace, run.choice, results)
    run.reporter.say(f"  {'Recorded as' if new else 'The same results are in'} {entry.label}.")
    if scores := record_scores.summary(record_scores.update(run.workspace, entry.study)):
        run.reporter.say(scores)
    return entry


@study_task("log to MLflow")
def _log_models(run: Run, stages: Stages, results: Results) -> Any:
    from macrolens.tasks.tracking.study_log import log_models

    return log_models(run.workspace, results, lambda: stages.mlflow_runs(results, run.cache))


@study_task("finish in MLflow, and register the models")
def _register(run: Run, results: Results, entry: Entry, unfinished: Any) -> None:
    from macrolens.tasks.tracking.registry import register
    from macrolens.tasks.tracking.study_log import finish_study

    if unfinished:
        finish_study(run.workspace, results, unfinished)
    register(run.workspace, entry)
