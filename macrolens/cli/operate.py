"""`schedule`, `record` and `audit`."""

import sys
from contextlib import ExitStack
from typing import TYPE_CHECKING, Annotated

import typer

from macrolens.cli.app import HERE, WorkspaceOption, app
from macrolens.models.errors import InputError, MacrolensError, unknown

if TYPE_CHECKING:
    from macrolens.tasks.operations.settings import Schedule
    from macrolens.tasks.workspace import Workspace

Studies = Annotated[
    list[str] | None, typer.Argument(metavar="[STUDY]...", help="By default, all that have run.")
]


@app.command()
def schedule(
    once: Annotated[
        bool, typer.Option("--once", help="Run the flow now and end, as for plain cron.")
    ] = False,
    workspace: WorkspaceOption = HERE,
) -> None:
    """Fetch data and run the scheduled studies each quarter, until Ctrl-C."""
    from macrolens.tasks.workspace import Workspace

    opened = Workspace.open(workspace)
    opened.require_writable()
    if once:
        _run_once(opened)
    else:
        _serve(opened, _checked(opened))


def _checked(workspace: "Workspace") -> "Schedule":
    """A fault in the settings should show today, not next quarter."""
    from macrolens.tasks.operations.schedule import sources
    from macrolens.tasks.operations.settings import load_schedule, webhook
    from macrolens.tasks.runtime import cluster

    settings = load_schedule(workspace)
    sources(workspace, settings)
    webhook(workspace)
    cluster.scheduler()
    return settings


def _run_once(workspace: "Workspace") -> None:
    from macrolens.flows.runner import study_session
    from macrolens.tasks.operations.schedule import taking_turn
    from macrolens.tasks.operations.webhook import announcing_errors

    with ExitStack() as stack:
        with announcing_errors(workspace):  # from then on, the flow announces for itself
            _checked(workspace)
            stack.enter_context(taking_turn(workspace, typer.echo))
            stack.enter_context(study_session(workspace))
        from macrolens.flows.quarterly import quarterly

        state = quarterly(str(workspace.root), return_state=True)
    if not state.is_completed():
        raise MacrolensError(state.message)


def _serve(workspace: "Workspace", settings: "Schedule") -> None:
    import socket

    from macrolens.tasks.operations.schedule import serving_alone
    from macrolens.tasks.operations.webhook import announcing_errors
    from macrolens.tasks.pipeline.code import digest
    from macrolens.tasks.runtime.links import private_link
    from macrolens.tasks.runtime.prefect_server import lasting_session

    # Two workspaces on a team's server must not share a deployment.
    name = settings.name or f"workspace_{digest(socket.gethostname(), workspace.root)[:8]}"

    def check_cron() -> None:
        from macrolens.flows.quarterly import cron

        cron(settings)

    with serving_alone(workspace), announcing_errors(workspace), ExitStack() as stack:
        server = stack.enter_context(lasting_session(workspace, settings.port, check_cron))
        from macrolens.flows.quarterly import deploy

        deployment = deploy(workspace, settings, name, server)
        typer.echo(f"Serving quarterly/{name} at `{settings.cron}` {settings.timezone}.")
        if server and sys.stdout.isatty():
            typer.echo(f"Prefect is at {server.page}")
        elif server:  # the output is a log, which others may read
            link = stack.enter_context(private_link(server.page, workspace.state))
            typer.echo(f"Prefect is at {server.address}. To be let in, open {link}")
        typer.echo("Ctrl-C stops it.")
        deployment.serve()


@app.command()
def record(
    studies: Studies = None,
    csv: Annotated[
        bool, typer.Option("--csv", help="Print the track record of every model as CSV.")
    ] = False,
    workspace: WorkspaceOption = HERE,
) -> None:
    """List the permanent record, and score its forecasts against later outturns."""
    from macrolens.tasks.csv_text import print_csv
    from macrolens.tasks.pipeline import pins
    from macrolens.tasks.record import entries as stored
    from macrolens.tasks.record import scores as record_scores
    from macrolens.tasks.runtime.progress import Reporter
    from macrolens.tasks.workspace import Workspace

    opened, reporter = Workspace.open(workspace), Reporter()
    known, faults = stored.studies(opened), []
    if not known:
        raise InputError("The record is empty. `macrolens run` adds to it.")
    for name in set(studies or ()) - set(known):
        raise unknown("recorded study", name, known)
    pins.require_pulled(opened)  # or a later vintage would pass for the first release
    for number, name in enumerate(studies or known):
        faults += stored.faults(opened, name)
        table = record_scores.track_record(opened, name)
        if csv:
            table.insert(0, "study", name)
            rows = table.astype(object).where(table.notna(), None).to_numpy()
            print_csv(rows if number else [table.columns, *rows])
            continue
        reporter.console.print(f"\n{name}" if number else name, style="bold")
        for entry in stored.entries(opened, name):
            reporter.say(entry.describe())
        for shown in filter(None, [record_scores.details(table), record_scores.summary(table)]):
            reporter.say()
            reporter.say(shown)
    if faults:
        raise MacrolensError("\n".join(["The record is not whole.", *faults]))


@app.command()
def audit(
    studies: Studies = None,
    entry: Annotated[
        str | None,
        typer.Option(help="A past entry, by name, number, vintage (2026-03) or origin (2026Q1)."),
    ] = None,
    tolerance: Annotated[
        float, typer.Option(min=0, max=1, help="Allowed where the machine or the code differs.")
    ] = 1e-6,
    workspace: WorkspaceOption = HERE,
) -> None:
    """Recompute recorded results in a scratch copy, and name any difference."""
    from macrolens.tasks.audit import auditing
    from macrolens.tasks.workspace import Workspace

    opened = Workspace.open(workspace)
    subjects = auditing.subjects(opened, studies or [], entry)
    differences = [] if entry else auditing.damaged_snapshots(opened)
    for subject in () if differences else subjects:
        differences += auditing.audit(opened, subject, tolerance, typer.echo)
    if differences:
        lines = ["The audit failed. Nothing was changed.", *dict.fromkeys(differences)]
        raise MacrolensError("\n  ".join(lines))
    typer.echo("The audit passed.")
