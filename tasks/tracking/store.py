"""The MLflow store: a team's server, or SQLite in the workspace."""

import os
import re
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from importlib.metadata import version
from pathlib import Path, PurePath
from typing import TYPE_CHECKING

from pydantic import TypeAdapter

from macrolens.models.errors import MacrolensError
from macrolens.models.settings import Name, Settings, checked
from macrolens.tasks.files import rename, replacing, write_text
from macrolens.tasks.tracking import migration
from macrolens.tasks.workspace import Workspace, read_yaml

if TYPE_CHECKING:
    from mlflow import MlflowClient

# MLflow stores these places as absolute paths.
_LOCATIONS = {
    "experiments": ["artifact_location"],
    "runs": ["artifact_uri"],
    "model_versions": ["source", "storage_location"],
}
_SHARES = ("nfs", "cifs", "smb", "afp", "9p", "webdav", "fuse.sshfs")  # kinds of file system
_DAMAGE = re.compile("malformed|not a database|no such table|unsupported file format")


class Tracking(Settings):
    uri: str | None = None
    port: int = 5000
    name: Name | None = None  # workspaces of one name share their experiments on a server


def settings(workspace: Workspace) -> Tracking:
    path = workspace.mlflow / "tracking.yaml"
    values = read_yaml(path) if path.exists() else {}
    return checked(TypeAdapter(Tracking), values, "mlflow/tracking.yaml")


def remote_uri(workspace: Workspace) -> str | None:
    return os.environ.get("MLFLOW_TRACKING_URI") or settings(workspace).uri


def artifacts_uri(workspace: Workspace, experiment: str = "") -> str:
    return file_uri(workspace.mlflow / "artifacts" / experiment)


def file_uri(path: PurePath) -> str:
    """MLflow refuses file://server/share, and loses the server of file:////server/share."""
    uri = path.as_uri()
    return uri if uri.startswith("file:///") else uri.replace("file://", "file:///%5C", 1)


def local_uri(workspace: Workspace) -> str:
    """The workspace's own store: made if need be, and mended after a move or an upgrade."""
    database = workspace.mlflow / "mlflow.db"
    with _naming_damage(workspace):
        _prepare(workspace, database)
    return f"sqlite:///{database.as_posix()}"


def _prepare(workspace: Workspace, database: Path) -> None:
    if not database.exists():
        _create(database, artifacts_uri(workspace))
        migration.note_current(database)
    migration.bring_up_to_date(database)
    note = workspace.mlflow / "location.txt"
    before, now = note.read_bytes() if note.exists() else None, artifacts_uri(workspace)
    # A write-ahead log needs memory that all users of the file share, which a network lacks.
    journal = "delete" if is_on_a_share(database) else "wal"
    with closing(sqlite3.connect(database, timeout=60)) as connection, connection:
        if connection.execute("PRAGMA journal_mode").fetchone()[0] != journal:
            connection.execute(f"PRAGMA journal_mode={journal}")
        if before != now.encode():
            with _using_internals("follow the workspace to its new folder"):
                _relocate(connection, now)
    if before != now.encode():
        write_text(note, now)


@contextmanager
def _naming_damage(workspace: Workspace) -> Iterator[None]:
    """No new store is begun unasked, as its version 1 of a model would be another model."""
    try:
        yield
    except MacrolensError:
        raise
    except Exception as error:  # SQLite's, as SQLAlchemy or MLflow may have wrapped it
        if remote_uri(workspace) or not (damage := _DAMAGE.search(str(error))):
            raise
        raise MacrolensError(
            f"{workspace.mlflow / 'mlflow.db'} is damaged ({damage[0]}). Move it away to start an "
            "empty store, or restore a backup, and run again. Results and fits are unharmed."
        ) from error


def checkpoint(workspace: Workspace) -> None:
    """Empty the write-ahead log into the local store, so that a copy of that one file is whole."""
    if not remote_uri(workspace):
        with closing(sqlite3.connect(workspace.mlflow / "mlflow.db", timeout=5)) as connection:
            connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")


def is_on_a_share(path: PurePath) -> bool:
    import psutil

    if path.drive.startswith("\\\\"):
        return True
    mounts = [each for each in psutil.disk_partitions(True) if path.is_relative_to(each.mountpoint)]
    mount = max(mounts[::-1], key=lambda each: len(each.mountpoint), default=None)
    return bool(mount and (mount.fstype.startswith(_SHARES) or "remote" in mount.opts.split(",")))


def open_client(workspace: Workspace) -> "MlflowClient":
    from mlflow import MlflowClient

    uri = remote_uri(workspace) or local_uri(workspace)
    with _naming_damage(workspace):
        return MlflowClient(tracking_uri=uri, registry_uri=uri)


@contextmanager
def storing(workspace: Workspace) -> Iterator["MlflowClient"]:
    """A client for results that are stored. A failure in the block says what to do."""
    from mlflow.exceptions import MlflowException
    from sqlalchemy.exc import SQLAlchemyError

    try:
        with _naming_damage(workspace):
            yield open_client(workspace)
    except (MlflowException, SQLAlchemyError, sqlite3.Error) as error:
        suspect = f"{workspace.mlflow / 'mlflow.db'} and the room on its disk"
        if remote_uri(workspace):
            suspect = "MLFLOW_TRACKING_URI and mlflow/tracking.yaml"
        cause = str(error).partition("\n")[0][:300]
        raise MacrolensError(
            f"The results are stored, but MLflow refused them: {cause}. Check {suspect}, and run "
            "again: fits are kept."
        ) from error


def _create(database: Path, artifacts: str) -> None:
    """Built aside and renamed, since a store whose migrations were cut short never opens."""
    # SQLite would replay the log of a store that was moved away on the new one.
    for log in database.parent.glob(f"{database.name}-*"):
        rename(log, log.with_name(f"before.{log.name}"))
    with _using_internals("create the workspace's store"), replacing(database) as partial:
        from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore

        SqlAlchemyStore(f"sqlite:///{partial.as_posix()}", artifacts).engine.dispose()


@contextmanager
def _using_internals(purpose: str) -> Iterator[None]:
    """MLflow has no public way to close a store, or to change where its artifacts are."""
    try:
        yield
    except (ImportError, AttributeError, TypeError, sqlite3.OperationalError) as error:
        if isinstance(error, sqlite3.Error) and not str(error).startswith("no such"):
            raise  # a locked store or a full disk
        raise MacrolensError(
            f"With MLflow {version('mlflow')}, macrolens cannot {purpose} ({error}). "
            "Install the tested version, which is in constraints.txt."
        ) from error


def _relocate(connection: sqlite3.Connection, artifacts: str) -> None:
    marker = "/mlflow/artifacts/"
    for table, columns in _LOCATIONS.items():
        for column in columns:
            rows = connection.execute(f"SELECT rowid, {column} FROM {table}").fetchall()
            moved = [
                (f"{artifacts}/{place.rpartition(marker)[2]}", row)
                for row, place in rows
                if place and place.startswith("file:") and marker in place
            ]
            connection.executemany(f"UPDATE {table} SET {column} = ? WHERE rowid = ?", moved)


def move_artifacts(workspace: Workspace, uri: str, experiment: str, before: str) -> None:
    """In a team's database, lead an experiment from `mlruns` or an old folder to this workspace."""
    import sqlalchemy

    now = artifacts_uri(workspace, experiment)
    was_ours = before.startswith("file:") and before.endswith(f"/mlflow/artifacts/{experiment}")
    if before == now or not (was_ours or re.fullmatch(r"(file:|/|\w:).*[/\\]mlruns/\d+", before)):
        return
    # The earlier runs' files came along only if this is one workspace that has moved.
    tables = _LOCATIONS if was_ours and not settings(workspace).name else ["experiments"]
    engine = sqlalchemy.create_engine(uri, poolclass=sqlalchemy.NullPool)
    with engine.begin() as connection:
        for table in tables:
            for name in _LOCATIONS[table]:
                column = sqlalchemy.column(name, sqlalchemy.String)
                connection.execute(
                    sqlalchemy.table(table, column)
                    .update()
                    .where((column + "/").startswith(f"{before}/", autoescape=True))
                    .values({name: sqlalchemy.func.replace(column, before, now)})
                )
