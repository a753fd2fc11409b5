"""`new`: from a table to a study, with no settings written by hand."""

import re
import shlex
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from macrolens.cli.app import HERE, ConfirmOption, WorkspaceOption, app, option
from macrolens.cli.data import import_items
from macrolens.models.errors import InputError

if TYPE_CHECKING:
    from macrolens.tasks.quickstart.files import DatasetFiles


@app.command()
def new(
    file: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Your series or their vintages.")
    ],
    target: Annotated[list[str], option("COLUMN", "A series to forecast. Repeat it for more.")],
    horizons: Annotated[str | None, option("1,2,4", "Default: chosen.")] = None,
    frequency: Annotated[
        str | None, option("M|Q|Y", "Q gives the full outlook. Default: the target's own.")
    ] = None,
    country: Annotated[str | None, option("NAME", "In a file of several.")] = None,
    transform: Annotated[
        str | None, option("NAME", "log_change, percent_change, change or level. Default: chosen.")
    ] = None,
    name: Annotated[str | None, option("NAME", "The study's. Default: the first target's.")] = None,
    dataset: Annotated[str | None, option("NAME", "Default: the file's name.")] = None,
    sheet: Annotated[str | None, option("NAME", "A workbook's sheet.")] = None,
    confirm: ConfirmOption = None,
    folder: WorkspaceOption = HERE,
) -> None:
    """Import your own series, and add a study that forecasts some of them."""
    from macrolens.tasks.files import replacing
    from macrolens.tasks.pipeline.dvc_stages import VERIFY
    from macrolens.tasks.quickstart.draft import name_of
    from macrolens.tasks.quickstart.drafting import draft
    from macrolens.tasks.quickstart.files import datasets_of
    from macrolens.tasks.quickstart.params import with_study
    from macrolens.tasks.quickstart.table import read_table
    from macrolens.tasks.readers.read import expand
    from macrolens.tasks.store.placement import check_names
    from macrolens.tasks.studies import scaffold
    from macrolens.tasks.workspace import Workspace

    # Everything is chosen and checked before anything is written.
    workspace = Workspace(folder.expanduser().resolve())
    exists = workspace.params_file.is_file() and Workspace.open(folder)
    datasets = datasets_of(expand(file), dataset, sheet)
    for files in datasets:
        check_names(workspace, files.dataset, None)
    table = read_table(datasets, target, frequency, country)
    study = draft(table, _horizons(horizons), transform, in_quarters=frequency is not None)
    name = name_of(table.targets[0]) if name is None else name
    if not re.fullmatch(r"[A-Za-z]\w*", name) or name == VERIFY:
        raise InputError(f"A study cannot be called '{name}'. Try --name {name_of(name)}_outlook.")
    fresh = scaffold.default_params().replace("scheduled: true", "scheduled: false")
    with_study(workspace.params_file.read_bytes() if exists else fresh.encode(), name, study.lines)

    if not exists:
        typer.echo(f"Made a workspace in {scaffold.create(workspace.root, fresh).root}.")
    with workspace.lock():
        targets = frozenset((files.dataset, name) for files in datasets for name in table.targets)
        items = [item for files in datasets for item in files.items]
        confirmed = frozenset(confirm or ())
        import_items(
            workspace, [replace(item, targets=targets, confirm=confirmed) for item in items]
        )
        edited = with_study(workspace.params_file.read_bytes(), name, study.lines)
        with replacing(workspace.params_file) as partial:
            partial.write_bytes(edited)
    where = "" if workspace.root == Path.cwd() else f" --workspace {shlex.quote(str(folder))}"
    lines = [
        f"\nThe study '{name}' is in {workspace.params_file}, where you can change these choices.",
        *(f"  {line}" for line in study.chosen),
        "  Names in the briefing come from `title` and each target's `label`. Put in your own.",
        "",
        *(_how_to_update(files, sheet) + where for files in datasets),
        f"Next: macrolens run {name}{where}",
    ]
    typer.echo("\n".join(lines))


def _how_to_update(files: "DatasetFiles", sheet: str | None) -> str:
    options = ["--dataset", files.dataset, *(["--sheet", sheet] if sheet else [])]
    if files.items[0].vintage:
        return f"For a new vintage: macrolens import FILE --vintage YYYY-MM {shlex.join(options)}"
    paths = [str(each.path) for each in files.items]
    which = "the file has" if len(paths) == 1 else "the files have"
    return f"When {which} newer data: macrolens import {shlex.join([*paths, *options])}"


def _horizons(text: str | None) -> list[int] | None:
    if text is None:
        return None
    parts = text.strip("[]").replace(",", " ").split()
    if not parts or not all(part.isdecimal() and int(part) > 0 for part in parts):
        raise InputError(f"--horizons is '{text}', but must list periods ahead, such as 1,2,4.")
    return [int(part) for part in parts]
