"""`macrolens fetch` and `macrolens doctor`."""

from itertools import chain
from typing import TYPE_CHECKING, Annotated

import typer

from macrolens.cli.app import HERE, WorkspaceOption, app

if TYPE_CHECKING:
    from macrolens.tasks.sources.fetch_result import SourceReport

_MOST_WARNINGS = 5


@app.command()
def fetch(
    sources: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[SOURCE]...",
            help="fred_qd, fred_md, esrb, bis, oecd, ecb, world_bank, sweden or fred; or a "
            "dataset, such as indicators. Default: all, and fred only if params.yaml lists series.",
        ),
    ] = None,
    vintage: Annotated[
        str | None, typer.Option(metavar="YYYY-MM", help="A vintage of FRED-QD or FRED-MD.")
    ] = None,
    archive: Annotated[
        bool, typer.Option("--archive", help="Every published vintage of FRED-QD or FRED-MD.")
    ] = False,
    series: Annotated[
        str, typer.Option(metavar="A,B", help="Series from the FRED API. Needs FRED_API_KEY.")
    ] = "",
    force: Annotated[
        bool, typer.Option("--force", help="Store a download that holds less than is stored.")
    ] = False,
    folder: WorkspaceOption = HERE,
) -> None:
    """Download data from the publishers, validate it and store it."""
    from macrolens.tasks.runtime.prefect_server import prefect_session
    from macrolens.tasks.sources.plan import api_key, plan
    from macrolens.tasks.sources.settings import load_settings
    from macrolens.tasks.workspace import Workspace

    workspace = Workspace.open(folder)
    ids = series.replace(",", " ").split()
    asked = [*(sources or []), *(["fred"] if ids else [])]
    settings = load_settings(workspace, ids)
    names = plan(settings, asked, vintage, archive)
    if len(names) == 1 and (api := settings.sources[names[0]].api):
        api_key(api)  # alone, a missing key is bad input; beside others, it fails only this source
    typer.echo(f"Fetching {', '.join(names)}.")
    reports = []
    with workspace.lock(), prefect_session(workspace):
        from macrolens.flows.fetch import fetch as fetch_flow
        from macrolens.tasks.pipeline.dvc import sync

        try:
            for name in names:  # one at a time, to show progress
                reports += fetch_flow(workspace, [name], vintage, archive, ids, force)
                _show(reports[-1])
        finally:
            _show_failures(reports)
            sync(workspace)
    if not all(report.ok for report in reports):
        raise typer.Exit(1)
    changed = any(report.stored for report in reports)
    typer.echo("Done. Next: macrolens run" if changed else "All is current.")


def _show(report: "SourceReport") -> None:
    state = "ok" if report.ok else "FAILED"
    counts = f"{report.stored} stored, {report.unchanged} unchanged"
    counts += f", {len(report.failures)} failed" if report.failures else ""
    typer.echo(f"{report.source} → {', '.join(report.datasets)}: {state} ({counts})")
    for note in report.notes:
        typer.echo(f"  {note}")
    for warning in report.warnings[:_MOST_WARNINGS]:
        typer.echo(f"  Warning: {warning}")
    if (more := len(report.warnings) - _MOST_WARNINGS) > 0:
        typer.echo(f"  {more} more warnings are in .macrolens/logs/macrolens.log.")


def _show_failures(reports: list["SourceReport"]) -> None:
    failed = [report for report in reports if not report.ok]
    if not failed:
        return
    lines = [f"\n{len(failed)} of {len(reports)} sources failed. No stored data was lost."]
    for report in failed:
        lines.append(f"\n{report.source}")
        lines += [f"  {failure.name}: {failure.reason}" for failure in report.failures]
        pages = " and ".join(dict.fromkeys(failure.page for failure in report.failures))
        lines.append(f"  Download it by hand from {pages}")
        lines.append(f"  and then: macrolens import FILE --dataset {report.datasets[0]}")
    typer.echo("\n".join(lines), err=True)


@app.command()
def doctor(
    sources: Annotated[
        bool, typer.Option("--sources", help="Also call each publisher once. Nothing is stored.")
    ] = False,
    folder: WorkspaceOption = HERE,
) -> None:
    """Check the install and the workspace, and say how to mend them."""
    from macrolens.tasks.operations.doctor import check_install, check_sources, check_workspace
    from macrolens.tasks.workspace import Workspace

    publishers = check_sources(Workspace.open(folder)) if sources else ()
    failed = []
    for check in chain(check_install(), check_workspace(folder), publishers):
        typer.echo(f"{check.status:<8} {check.name:<11} {check.detail}")
        if check.status == "failed":
            failed.append(check.name)
    if failed:
        typer.echo(f"Failed: {', '.join(dict.fromkeys(failed))}.", err=True)
        raise typer.Exit(1)
    typer.echo("Nothing failed.")
