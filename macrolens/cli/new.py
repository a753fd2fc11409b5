"""`new`: from a table to a study, with no settings written by hand."""

import re
import shlex
from pathlib import Path
from typing import Annotated

import typer

from macrolens.cli.app import HERE, WorkspaceOption, app, option
from macrolens.cli.data import import_
from macrolens.models.errors import InputError


@app.command()
def new(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Your series: Excel, CSV or other.")],
    target: Annotated[str, option("COLUMN", "The series to forecast.")],
    horizons: Annotated[str | None, option("1,2,4", "Default: up to a year ahead.")] = None,
    frequency: Annotated[str | None, option("M|Q|Y", "Default: the target's own.")] = None,
    country: Annotated[str | None, option("NAME", "In a file of several.")] = None,
    transform: Annotated[
        str | None, option("NAME", "log_change, percent_change, change or level. Default: chosen.")
    ] = None,
    name: Annotated[str | None, option("NAME", "The study's. Default: the target's.")] = None,
    dataset: Annotated[str | None, option("NAME", "Default: the file's name.")] = None,
    sheet: Annotated[str | None, option("NAME", "A workbook's sheet.")] = None,
    folder: WorkspaceOption = HERE,
) -> None:
    """Import a table, and add a study that forecasts one of its columns."""
    from macrolens.tasks.files import replacing
    from macrolens.tasks.pipeline.dvc_stages import VERIFY
    from macrolens.tasks.quickstart import drafting
    from macrolens.tasks.quickstart.params import with_study
    from macrolens.tasks.quickstart.table import read_table
    from macrolens.tasks.store.placement import Item
    from macrolens.tasks.studies import scaffold
    from macrolens.tasks.workspace import Workspace

    # Everything is chosen and checked before anything is written.
    workspace = Workspace(folder.expanduser().resolve())
    exists = workspace.params_file.is_file() and Workspace.open(folder)
    item = Item(file, dataset, options={"sheet": sheet})
    table = read_table(workspace, item, target, frequency, country)
    study = drafting.draft(table, _horizons(horizons), transform)
    name = drafting.name_of(table.series) if name is None else name
    if not re.fullmatch(r"[A-Za-z]\w*", name) or name == VERIFY:
        raise InputError(
            f"A study cannot be called '{name}'. Try --name {drafting.name_of(name)}_outlook."
        )
    fresh = scaffold.default_params().replace("scheduled: true", "scheduled: false")
    with_study(workspace.params_file.read_bytes() if exists else fresh.encode(), name, study.lines)

    if not exists:
        typer.echo(f"Made a workspace in {scaffold.create(workspace.root, fresh).root}.")
    with workspace.lock():
        import_([file], table.dataset, sheet=sheet, folder=workspace.root)
        edited = with_study(workspace.params_file.read_bytes(), name, study.lines)
        with replacing(workspace.params_file) as partial:
            partial.write_bytes(edited)
    where = "" if workspace.root == Path.cwd() else f" --workspace {shlex.quote(str(folder))}"
    again = shlex.join(
        [str(file), "--dataset", table.dataset, *(["--sheet", sheet] if sheet else [])]
    )
    lines = [
        f"\nThe study '{name}' is in {workspace.params_file}, where you can change these choices.",
        *(f"  {line}" for line in study.chosen),
        f"\nWhen the file has newer data: macrolens import {again}{where}",
        f"Next: macrolens run {name}{where}",
    ]
    typer.echo("\n".join(lines))


def _horizons(text: str | None) -> list[int] | None:
    if text is None:
        return None
    parts = text.strip("[]").replace(",", " ").split()
    if not parts or not all(part.isdecimal() and int(part) > 0 for part in parts):
        raise InputError(f"--horizons is '{text}', but must list periods ahead, such as 1,2,4.")
    return [int(part) for part in parts]
