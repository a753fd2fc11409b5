"""One study, from stored data to results, report and MLflow runs."""

import sqlite3
from importlib import import_module

from prefect import flow

from macrolens.flows.context import Computed, Run
from macrolens.models.errors import MacrolensError
from macrolens.tasks.files import write_json
from macrolens.tasks.pipeline import dvc, stamps
from macrolens.tasks.record import recording
from macrolens.tasks.record import scores as record_scores
from macrolens.tasks.report.publishing import write_page
from macrolens.tasks.results import provenance, summary
from macrolens.tasks.results.tables import Results, writing


@flow(name="study", flow_run_name="{run}", validate_parameters=False)
def study(run: Run) -> None:
    workspace, choice = run.workspace, run.choice
    folder = workspace.results / choice.name
    with writing(folder, workspace.state / "results") as writer:
        kind = import_module(f"macrolens.flows.{choice.study.kind}")
        computed: Computed = kind.compute(run, writer)
        draft = writer.finish(provenance.describe(choice, computed.meta))

        @flow(name="report", flow_run_name=f"report {run}")
        def report() -> None:
            write_page(workspace, choice, draft)

        run.reporter.say("  Writing the report and logging to MLflow.")
        report()
    results = Results(folder)
    write_json(stamps.metrics_file(workspace, choice.name), summary.metrics(results))
    if not dvc.is_scratch(workspace):
        _keep(run, results, computed)
    # Last, so that a run that is cut short before this does it all again, from the cached fits.
    stamps.stamp(workspace, choice)
    run.cache.prune()


def _keep(run: Run, results: Results, computed: Computed) -> None:
    from sqlalchemy.exc import SQLAlchemyError

    from macrolens.tasks.tracking.mlflow_runs import log_study
    from macrolens.tasks.tracking.registry import register

    entry, new = recording.add(run.workspace, run.choice, results)
    run.reporter.say(f"  {'Recorded as' if new else 'The same results are in'} {entry.label}.")
    if scores := record_scores.summary(record_scores.update(run.workspace, entry.study)):
        run.reporter.say(scores)
    try:
        log_study(run.workspace, results, computed.entries)
        register(run.workspace, entry)
    except (sqlite3.Error, SQLAlchemyError) as error:
        raise MacrolensError(
            f"The results are stored, but MLflow's database failed: {str(error).splitlines()[0]}. "
            "Is the disk full? Run again: fits are kept."
        ) from error
