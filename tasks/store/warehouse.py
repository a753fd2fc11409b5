"""warehouse.duckdb, which is built from data/ and results/ and never edited.

DuckDB allows one writer or many readers. A copy is brought up to date aside and renamed into place,
so an analyst's open connection blocks nothing, and a kill leaves the old file whole.
"""

import glob
import shutil
from contextlib import suppress
from pathlib import Path

import duckdb

from macrolens.models.errors import MacrolensError
from macrolens.tasks.files import replacing
from macrolens.tasks.store import stamps, tables, views
from macrolens.tasks.store.snapshots import scratch
from macrolens.tasks.workspace import Workspace


def refresh(workspace: Workspace) -> None:
    """Bring the warehouse in line with data/ and results/. Does nothing when it is current."""
    if stamps.is_current(workspace):
        return
    sources = stamps.sources_key(workspace)  # taken first, so that a change meanwhile is not missed
    with scratch(workspace) as folder:
        built = folder / workspace.warehouse.name
        try:
            with open_copy(workspace, built) as connection:
                views.add_views(connection, workspace, _scan)
                connection.execute("CHECKPOINT")
        except (duckdb.IOException, duckdb.TransactionException, duckdb.FatalException) as error:
            raise MacrolensError(
                f"Cannot write the warehouse: {error}. Is the disk full? The data are unharmed."
            ) from None
        try:
            with replacing(workspace.warehouse) as partial:
                shutil.move(built, partial)
                state = stamps.file_state(partial)
                # DuckDB would try to replay an analyst's log of the old file on the new one.
                stamps.write_ahead_log(workspace).unlink(missing_ok=True)
        except PermissionError:  # Windows cannot replace an open file; the next command tries again
            return
    stamps.mark_current(workspace, sources, state)


def open_copy(workspace: Workspace, path: Path) -> tables.Connection:
    """A database at `path` with today's data. What the warehouse holds is not loaded again."""
    if stamps.is_intact(workspace):
        with suppress(PermissionError):  # Windows cannot read a file that is open for writing
            shutil.copyfile(workspace.warehouse, partial := path.with_suffix(".copy"))
            if stamps.is_intact(workspace):  # and so was not written to meanwhile
                partial.rename(path)
    connection = tables.connect(path)
    try:
        if tables.is_mostly_outdated(connection, workspace):  # deleting rows shrinks no file
            connection.close()
            path.unlink()
            connection = tables.connect(path)
        views.drop_views(connection)
        tables.update(connection, workspace)
    except BaseException:
        connection.close()
        raise
    return connection


def _scan(path: Path) -> str:
    return f"read_parquet({views.literal(glob.escape(str(path)))}, hive_partitioning = false)"
