"""`init`, `run` and `ui`, and the `stage` that DVC calls."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from macrolens.cli.app import HERE, WorkspaceOption, app

if TYPE_CHECKING:
    from macrolens.tasks.runtime.progress import Reporter
    from macrolens.tasks.studies.choice import Choice
    from macrolens.tasks.workspace import Workspace

Models = Annotated[str, typer.Option(metavar="A,B", help="Only these models and the benchmark.")]
Changes = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a setting, such as horizons=[1,4]."),
]


@app.command()
def init(
    folder: Annotated[Path | None, typer.Argument(metavar="DIR", help="A new folder.")] = None,
    update: Annotated[
        bool, typer.Option("--update", help="Bring new built-in studies into an existing one.")
    ] = False,
    workspace: WorkspaceOption = HERE,
) -> None:
    """Lay out a workspace, with the sample."""
    from macrolens.tasks.pipeline import dvc
    from macrolens.tasks.studies import scaffold, updating
    from macrolens.tasks.workspace import Workspace

    if update:
        changes = updating.update(Workspace.open(workspace / (folder or HERE)))
        typer.echo("\n".join(changes) or "params.yaml has all that is new in the built-in studies.")
        return
    created = scaffold.create(workspace / (folder or HERE))
    dvc.sync(created)
    typer.echo(f"Made a workspace in {created.root}. Go there, and start with `macrolens run`.")


@app.command()
def run(
    studies: Annotated[
        list[str] | None,
        typer.Argument(metavar="[STUDY]...", help="By default, each scheduled one that has data."),
    ] = None,
    models: Models = "",
    changes: Changes = None,
    as_of: Annotated[
        str | None, typer.Option(metavar="YYYY-MM", help="The outlook of a past month.")
    ] = None,
    jobs: Annotated[int | None, typer.Option(min=1, help="Workers; by default, all cores.")] = None,
    force: Annotated[bool, typer.Option("--force", help="Refit what is cached too.")] = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only say what would run.")] = False,
    workspace: WorkspaceOption = HERE,
) -> None:
    """Run studies, and print their answers."""
    from macrolens.flows.runner import run_studies
    from macrolens.models.errors import InputError
    from macrolens.tasks.runtime.progress import Reporter
    from macrolens.tasks.studies.choice import choose
    from macrolens.tasks.workspace import Workspace

    opened, reporter = Workspace.open(workspace), Reporter()
    choices, skipped = choose(opened, studies or [], _split(models), changes or [], as_of)
    for reason in dict.fromkeys(skipped.values()):
        names = ", ".join(name for name in skipped if skipped[name] == reason)
        reporter.say(f"Skipping {names}: {reason.rstrip('.')}.")
    if not choices:
        raise InputError("No study can run. Name one, or set `scheduled: true` in params.yaml.")
    if dry_run:
        _preview(opened, choices, reporter, force)
        return
    run_studies(opened, choices, reporter, jobs=jobs, force=force)
    for choice in choices:
        show(opened, choice.name, reporter)


def _split(models: str) -> list[str]:
    return [name.strip() for name in models.split(",") if name.strip()]


def _preview(
    workspace: "Workspace", choices: "list[Choice]", reporter: "Reporter", force: bool
) -> None:
    from macrolens.tasks.pipeline import stamps

    for choice in choices:
        choice.study.check()
        data = ", ".join(f"{k} {v}" for k, v, _ in {s.dataset: s for s in choice.sources}.values())
        due = force or stamps.outdated(workspace, choice)
        reporter.say(f"{choice.name}: {'would run' if due else 'up to date'}, on {data}.")


def show(workspace: "Workspace", study: str, reporter: "Reporter") -> None:
    from datetime import date

    from macrolens.tasks.results import summary
    from macrolens.tasks.results.tables import Results

    results = Results(workspace.results / study)
    reporter.say()
    reporter.console.print(results.meta["title"], style="bold")
    lines = [*summary.data_lines(workspace, results, date.today()), *summary.answer(results)]
    for line in [*lines, *summary.failures(results), f"Report: {results.folder / 'report.html'}"]:
        reporter.say(line)


@app.command(hidden=True)
def stage(
    name: str,
    models: Models = "",
    changes: Changes = None,
    escaped: Annotated[bool, typer.Option("--escaped")] = False,
    workspace: WorkspaceOption = HERE,
) -> None:
    """One stage of dvc.yaml."""
    from macrolens.flows.runner import run_stage
    from macrolens.tasks.pipeline import commands, dvc, dvc_stages
    from macrolens.tasks.runtime.progress import Reporter
    from macrolens.tasks.studies.choice import choose
    from macrolens.tasks.workspace import Workspace

    opened = Workspace.open(workspace)
    if name == dvc_stages.VERIFY:
        dvc.verify_stage(opened)
        return
    step, study = dvc_stages.parse_name(name)
    changes = [commands.unescape(each) if escaped else each for each in changes or []]
    for choice in choose(opened, [study], _split(models), changes)[0]:
        if step is None:
            dvc.plan(opened, choice)
        else:
            run_stage(opened, choice, step, Reporter())


@app.command()
def ui(
    port: Annotated[int | None, typer.Option(min=1, max=65535, help="On 127.0.0.1.")] = None,
    workspace: WorkspaceOption = HERE,
) -> None:
    """Browse the runs in MLflow, until Ctrl-C."""
    from macrolens.tasks.tracking.ui import serve
    from macrolens.tasks.workspace import Workspace

    serve(Workspace.open(workspace), port, typer.echo)
