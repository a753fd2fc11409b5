"""`scenario`: the outlook if some series take stated paths."""

import textwrap
from pathlib import Path
from typing import Annotated

import typer

from macrolens.cli.app import HERE, WorkspaceOption, app, option
from macrolens.models.errors import InputError


@app.command()
def scenario(
    names: Annotated[
        list[str],
        typer.Argument(
            metavar="[STUDY] SCENARIO",
            help="A spreadsheet of future values, or a scenario's name in params.yaml. "
            "The default study is the first scheduled one with results.",
        ),
    ],
    stated: Annotated[
        str, option("HOW", "What a spreadsheet holds: level, or change or percent from baseline.")
    ] = "level",
    sheet: Annotated[str | None, option("NAME", "A workbook's sheet.")] = None,
    day_first: Annotated[
        bool | None, typer.Option("--day-first/--month-first", help="How to read 01/02/2020.")
    ] = None,
    decimal: Annotated[str | None, option("MARK", "The decimal mark: . or ,")] = None,
    encoding: Annotated[str | None, option("NAME", "The text encoding, such as cp1252.")] = None,
    periods: Annotated[str | None, option("HOW", "Where the periods are, as for import.")] = None,
    workspace: WorkspaceOption = HERE,
) -> None:
    """Show the outlook if some series take stated paths, such as dearer oil."""
    from macrolens.tasks.files import write_text
    from macrolens.tasks.forecast.scenario import StoredOutlook
    from macrolens.tasks.pipeline import git
    from macrolens.tasks.report.forecast.scenarios import ScenarioView
    from macrolens.tasks.workspace import Workspace

    if len(names) > 2:
        raise InputError(
            "Give one scenario at a time, as in `macrolens scenario outlook oil.xlsx`."
        )
    opened, asked = Workspace.open(workspace), names[-1]
    outlook = StoredOutlook(opened, names[0] if len(names) > 1 else None)
    if asked in outlook.listed and not Path(asked).is_file():
        name, (label, tables), notes = asked, outlook.of_name(asked), []
    elif Path(asked).suffix or Path(asked).is_file():
        options = {"sheet": sheet, "day_first": day_first, "decimal": decimal}
        tables, read = outlook.of_file(
            Path(asked), stated, **options, encoding=encoding, periods=periods
        )
        name, label, notes = Path(asked).stem, Path(asked).name, list(read)
    else:
        listed = ", ".join(outlook.listed) or "none"
        raise InputError(
            f"'{asked}' is neither a file nor a scenario of '{outlook.name}' (it has: {listed}). "
            "Name a spreadsheet of future values, or add it under `scenarios` in params.yaml."
        )
    view = ScenarioView(outlook.results, label, tables)
    path = opened.pages("scenarios") / outlook.name / f"{name}.html"
    if not opened.is_read_only:
        git.update_rules(opened)  # so that git ignores the page
    write_text(path, view.page())
    said = [textwrap.fill(each, 100) for each in (*notes, *view.sentences())]
    heading = f"{outlook.results.meta['title'] or outlook.name}, as of {outlook.as_of}: {label}"
    typer.echo("\n\n".join([heading, view.text(), *said, f"Page: {path}"]))
