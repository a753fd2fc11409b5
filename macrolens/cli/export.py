"""`export`: a study's tables and charts, for other tools."""

from pathlib import Path
from typing import Annotated

import typer

from macrolens.cli.app import HERE, WorkspaceOption, app


@app.command()
def export(
    study: Annotated[
        str | None,
        typer.Argument(metavar="[STUDY]", help="Default: the first scheduled one with results."),
    ] = None,
    formats: Annotated[
        list[str] | None,
        typer.Option(
            "--format",
            metavar="A,B",
            help="Of csv, xlsx, png, svg and forecast_evaluation. Default: all.",
        ),
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="DIR", help="Default: exports/STUDY.")
    ] = None,
    full: Annotated[bool, typer.Option("--full", help="Every row of the long tables.")] = False,
    workspace: WorkspaceOption = HERE,
) -> None:
    """Write a study's results as CSV, an Excel workbook, charts and evaluation tables."""
    from macrolens.tasks.explaining.on_demand import open_study
    from macrolens.tasks.export.exporting import export
    from macrolens.tasks.results.tables import naming_damage
    from macrolens.tasks.workspace import Workspace

    opened = Workspace.open(workspace)
    results = open_study(opened, study)
    names = ",".join(formats or []).lower().replace(",", " ").split()
    if output is None:
        opened.require_writable("Name another folder with --output.")
    with naming_damage([results.folder]):
        for line in export(opened, results, output, names, full):
            typer.echo(line)
