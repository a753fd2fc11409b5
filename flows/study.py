"""One study, from stored data to results, report and MLflow runs."""

from importlib import import_module

from prefect import flow

from macrolens.flows.context import Computed, Run
from macrolens.tasks import provenance, stamps, summary
from macrolens.tasks.files import write_json
from macrolens.tasks.publishing import write_page
from macrolens.tasks.results import Results, writing
from macrolens.tasks.tracking.logbook import log_study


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
    log_study(workspace, results, computed.entries)
    stamps.stamp(workspace, choice)
    run.cache.prune()
