"""Running a user's SQL on the warehouse, with no way to write to it or to any file."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path

import duckdb
import pyarrow.dataset

from macrolens.models.errors import InputError
from macrolens.tasks.store import stamps, tables, views, warehouse
from macrolens.tasks.store.snapshots import scratch
from macrolens.tasks.workspace import Workspace

_RULE = "macrolens sql only reads the warehouse: give it one SELECT, DESCRIBE, SHOW or SUMMARIZE."


@contextmanager
def reading(workspace: Workspace) -> Iterator[tables.Connection]:
    """A connection that cannot touch files. DuckDB's errors inside the block become InputErrors."""
    warehouse.refresh(workspace)
    with scratch(workspace) as folder, _open(workspace, folder) as connection:
        numbers = count()

        def scan(path: Path) -> str:
            name = f"_result_{next(numbers)}"
            connection.register(name, pyarrow.dataset.dataset(path))
            return name

        # DuckDB may write wherever it may read, so Arrow reads the results for it.
        views.add_views(connection, workspace, scan, "TEMP VIEW")
        connection.execute("SET temp_directory = ?", [str(folder / "spill")])
        connection.execute("SET enable_external_access = false; SET lock_configuration = true")
        try:
            yield connection
        except duckdb.PermissionException:
            raise InputError(f"{_RULE} It opens no other file.") from None
        except duckdb.CatalogException as error:
            raise InputError(f"{error}\nThe tables are: {', '.join(names(connection))}.") from None
        except duckdb.Error as error:
            raise InputError(str(error)) from None


def select(connection: tables.Connection, query: str) -> duckdb.DuckDBPyRelation:
    try:
        kinds = [statement.type for statement in connection.extract_statements(query)]
    except duckdb.ParserException as error:
        if not re.search(r'(?<!")\bwindow\b', query, re.IGNORECASE):
            raise
        raise InputError(f'{error}\nWrite the column "window" in double quotes.') from None
    # A PIVOT counts as several statements, since it first lists its columns.
    reads = kinds in ([duckdb.StatementType.SELECT], [duckdb.StatementType.MULTI])
    if not reads or (answer := connection.sql(query)) is None:
        raise InputError(f"{_RULE} To save an answer, add --format csv and redirect it.")
    return answer


def names(connection: tables.Connection) -> list[str]:
    rows = connection.execute(
        "SELECT DISTINCT table_name FROM information_schema.tables WHERE table_schema = 'main'"
    ).fetchall()
    return sorted(name for (name,) in rows if not name.startswith("_result_"))


def problems(connection: tables.Connection) -> list[str]:
    """Why snapshots were left out of the warehouse."""
    rows = connection.execute("SELECT problem FROM snapshots WHERE problem IS NOT NULL").fetchall()
    return [problem for (problem,) in rows]


def _open(workspace: Workspace, folder: Path) -> tables.Connection:
    if stamps.is_current(workspace):
        try:
            return tables.connect(workspace.warehouse, read_only=True)
        except (duckdb.IOException, duckdb.ConnectionException):
            pass  # an analyst has it open for writing; a copy serves instead
    warehouse.open_copy(workspace, copy := folder / workspace.warehouse.name).close()
    return tables.connect(copy, read_only=True)
