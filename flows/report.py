"""The last stage: the published tables and the report, then the record and MLflow."""

import sqlite3

from macrolens.flows.context import Run
from macrolens.flows.stages import study_flow, study_task
from macrolens.models.errors import MacrolensError
from macrolens.tasks.files import write_json
from macrolens.tasks.pipeline import dvc, stamps
from macrolens.tasks.record import recording
from macrolens.tasks.record import scores as record_scores
from macrolens.tasks.record.entries import Entry
from macrolens.tasks.report.publishing import write_page
from macrolens.tasks.results import provenance, summary
from macrolens.tasks.results.tables import Results, writing
from macrolens.tasks.studies.stages import Stages


@study_flow
def report(run: Run) -> None:
    run.reporter.say("  Writing the report and logging to MLflow.")
    stages = run.stages()
    results = _publish(run, stages)
    if not dvc.is_scratch(run.workspace):
        _track(run, stages, results, _record(run, results))
    # Last, so that a run that is cut short before this does the stage again.
    stamps.stamp(run.workspace, run.choice)
    run.cache.prune()


@study_task("publish the tables and the report")
def _publish(run: Run, stages: Stages) -> Results:
    workspace, choice, stored = run.workspace, run.choice, run.stored_before("report")
    folder = workspace.results / choice.name
    with writing(folder, workspace.state / "writing" / choice.name) as writer:
        writer.gather(stored)
        draft = writer.finish(provenance.describe(choice, stages.describe(stored)))
        write_page(workspace, choice, draft)
    results = Results(folder, stored.folders)
    write_json(stamps.metrics_file(workspace, choice.name), summary.metrics(results))
    return results


@study_task("add to the record")
def _record(run: Run, results: Results) -> Entry:
    entry, new = recording.add(run.workspace, run.choice, results)
    run.reporter.say(f"  {'Recorded as' if new else 'The same results are in'} {entry.label}.")
    if scores := record_scores.summary(record_scores.update(run.workspace, entry.study)):
        run.reporter.say(scores)
    return entry


@study_task("log to MLflow")
def _track(run: Run, stages: Stages, results: Results, entry: Entry) -> None:
    from sqlalchemy.exc import SQLAlchemyError

    from macrolens.tasks.tracking.registry import register
    from macrolens.tasks.tracking.study_log import log_study

    try:
        log_study(run.workspace, results, lambda: stages.mlflow_runs(results, run.cache))
        register(run.workspace, entry)
    except (sqlite3.Error, SQLAlchemyError) as error:
        raise MacrolensError(
            f"The results are stored, but MLflow's database failed: {str(error).splitlines()[0]}. "
            "Is the disk full? Run again: fits are kept."
        ) from error
