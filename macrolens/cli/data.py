"""Commands for the stored data: import, status and sql."""

from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from macrolens.cli.app import HERE, ConfirmOption, WorkspaceOption, app
from macrolens.models.errors import InputError, MacrolensError

if TYPE_CHECKING:
    from duckdb import DuckDBPyRelation

    from macrolens.tasks.store.placement import Item
    from macrolens.tasks.workspace import Workspace


class Format(StrEnum):
    table = "table"
    csv = "csv"


@app.command("import")
def import_(
    paths: Annotated[list[Path], typer.Argument(metavar="PATH...", help="Files or folders.")],
    dataset: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Default: the publisher's dataset, or the file's name."),
    ] = None,
    vintage: Annotated[
        str | None,
        typer.Option(metavar="YYYY-MM", help="Default: the file's own, or else this month."),
    ] = None,
    transformed: Annotated[
        bool, typer.Option("--transformed", help="The values are already transformed.")
    ] = False,
    day_first: Annotated[
        bool | None, typer.Option("--day-first/--month-first", help="How to read 01/02/2020.")
    ] = None,
    decimal: Annotated[
        str | None, typer.Option(metavar="MARK", help="The decimal mark: . or ,")
    ] = None,
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="A workbook's sheet.")] = None,
    encoding: Annotated[
        str | None, typer.Option(metavar="NAME", help="The text encoding, such as cp1252.")
    ] = None,
    periods: Annotated[
        str | None,
        typer.Option(
            metavar="HOW",
            help="Where a note names two readings: down, across, first, years, months or days.",
        ),
    ] = None,
    confirm: ConfirmOption = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show how the files are read, and store nothing.")
    ] = False,
    folder: WorkspaceOption = HERE,
) -> None:
    """Validate and store data files. Their layout is recognised."""
    from macrolens.tasks.readers.read import expand
    from macrolens.tasks.store.placement import Item, check_names
    from macrolens.tasks.workspace import Workspace

    options = {"transformed": transformed, "day_first": day_first, "decimal": decimal}
    options |= {"sheet": sheet, "encoding": encoding, "periods": periods}
    confirmed = frozenset(confirm or ())
    items = [
        Item(path, dataset, vintage, options=options, confirm=confirmed) for path in expand(paths)
    ]
    if dry_run:
        return _dry_run(folder, items)
    workspace = Workspace.open(folder)
    check_names(workspace, dataset, vintage)
    import_items(workspace, items)


def import_items(workspace: "Workspace", items: "list[Item]") -> None:
    from macrolens.tasks.pipeline import dvc
    from macrolens.tasks.runtime.prefect_server import prefect_session
    from macrolens.tasks.store import display
    from macrolens.tasks.store.intake import FEW_FILES, ImportResult

    typer.echo(f"Importing {len(items)} file{'s' * (len(items) > 1)}")

    def show(outcome: ImportResult) -> None:
        if outcome.status != "refused":
            lines = display.describe(outcome, warnings=len(items) <= FEW_FILES)
            _echo([*lines, *display.chosen_codes(workspace, outcome)])

    with workspace.lock():
        try:
            with prefect_session(workspace):
                from macrolens.flows.ingest import ingest

                outcomes = ingest(workspace, items, show)
        finally:  # what was stored before a fault must be pinned too
            dvc.sync(workspace)
    if len(items) > FEW_FILES and any(outcome.warnings for outcome in outcomes):
        typer.echo("Validation gave warnings. See them with `macrolens status DATASET`.")
    if refused := [outcome.message for outcome in outcomes if outcome.status == "refused"]:
        count = "The file was" if len(items) == 1 else f"{len(refused)} of {len(items)} files were"
        raise InputError("\n".join([f"{count} refused. What was stored before is kept.", *refused]))


def _dry_run(folder: Path, items: "list[Item]") -> None:
    from macrolens.tasks.store.dry_run import dry_run
    from macrolens.tasks.store.placement import check_names
    from macrolens.tasks.studies.params import target_series
    from macrolens.tasks.workspace import Workspace

    try:
        workspace = Workspace.open(folder)
    except InputError as error:
        workspace = None
        typer.echo(f"The files are read, but not validated. {error}")
    if workspace:
        check_names(workspace, items[0].dataset, items[0].vintage)
        targets = target_series(workspace)
        items = [replace(item, targets=targets) for item in items]
    refused: list[str] = []
    for item in items:
        lines, refusal = dry_run(workspace, item)
        refused += filter(None, [refusal])
        if lines:
            _echo(lines)
    if refused:
        count = "The file" if len(items) == 1 else f"{len(refused)} of {len(items)} files"
        raise InputError("\n".join([f"{count} would be refused.", *refused]))
    typer.echo("This was a dry run, and nothing was stored.")


@app.command()
def withdraw(
    dataset: Annotated[str, typer.Argument(metavar="DATASET")],
    file: Annotated[
        str, typer.Argument(metavar="FILE", help="Its name, vintage or hash, as `status` shows it.")
    ],
    folder: WorkspaceOption = HERE,
) -> None:
    """Take an imported file out of use. It is kept, so that past forecasts can be audited."""
    from macrolens.tasks.pipeline import dvc
    from macrolens.tasks.store import display, lookup, snapshots, warehouse
    from macrolens.tasks.workspace import Workspace

    workspace = Workspace.open(folder)
    with workspace.lock():
        withdrawn = lookup.named(workspace, dataset, file)
        for snapshot in withdrawn:
            snapshots.withdraw(workspace, snapshot)
        dvc.sync(workspace)
        warehouse.refresh(workspace)
    _echo(display.withdrawal(workspace, withdrawn))


@app.command()
def status(
    dataset: Annotated[
        str | None, typer.Argument(metavar="[DATASET]", help="Show its files and what changed.")
    ] = None,
    between: Annotated[
        tuple[str, str] | None,
        typer.Option(metavar="OLD NEW", help="The vintages to compare. Default: the last two."),
    ] = None,
    folder: WorkspaceOption = HERE,
) -> None:
    """List the datasets with their vintages, spans and age, or what changed in one."""
    from macrolens.tasks.store import display, snapshots
    from macrolens.tasks.workspace import Workspace

    workspace = Workspace.open(folder)
    _warn_of_gaps(workspace)
    if dataset is None:
        if between:
            raise InputError("Name the dataset too: macrolens status DATASET --between OLD NEW.")
        lines, problems = display.overview(workspace)
        _echo(lines)
        for name in snapshots.list_datasets(workspace):
            last_two = snapshots.list_vintages(workspace, name)[-2:]
            if len(last_two) == 2 and not problems:
                _echo(["", *display.changes(workspace, name, *last_two)])
        if problems:
            raise MacrolensError("\n".join(problems))
    elif between:
        _echo(display.changes(workspace, dataset, *between))
    else:
        _echo(display.history(workspace, dataset))
        if len(last_two := snapshots.list_vintages(workspace, dataset)[-2:]) == 2:
            _echo(["", *display.changes(workspace, dataset, *last_two)])


@app.command()
def sql(
    query: Annotated[
        str | None, typer.Argument(metavar="[QUERY]", help="Without one, the tables are listed.")
    ] = None,
    style: Annotated[
        Format, typer.Option("--format", help="A table shows up to 100 rows; CSV shows all.")
    ] = Format.table,
    folder: WorkspaceOption = HERE,
) -> None:
    """Query the data and the results, read-only, in DuckDB's SQL."""
    from macrolens.tasks.store.query import names, problems, reading, select
    from macrolens.tasks.workspace import Workspace

    with reading(workspace := Workspace.open(folder)) as connection:
        _warn_of_gaps(workspace)
        for problem in problems(connection):
            typer.echo(f"Warning: left out of the warehouse: {problem}", err=True)
        if query is None:
            _echo(
                [
                    f"{name}: {', '.join(connection.table(name).columns)}"
                    for name in names(connection)
                ]
            )
        else:
            _print(select(connection, query), style)


def _warn_of_gaps(workspace: "Workspace") -> None:
    from macrolens.tasks.files import is_whole_parquet
    from macrolens.tasks.pipeline import pins
    from macrolens.tasks.store.stamps import result_files

    for path in result_files(workspace):
        if not is_whole_parquet(path):
            typer.echo(f"Warning: {path} is damaged, and left out. Run its study again.", err=True)
    try:
        pins.require_pulled(workspace)
    except MacrolensError as error:
        typer.echo(f"Warning: {error}", err=True)


def _print(answer: "DuckDBPyRelation", style: Format) -> None:
    from macrolens.tasks.csv_text import print_csv

    if style == Format.table:
        answer.show(max_rows=100, max_width=1000, max_col_width=200)
        return
    print_csv([answer.columns])
    for batch in answer.to_arrow_reader(10_000):
        print_csv(zip(*(column.to_pylist() for column in batch.columns), strict=True))


def _echo(lines: list[str]) -> None:
    typer.echo("\n".join(lines))
