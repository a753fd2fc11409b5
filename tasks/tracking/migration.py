"""Keeping the workspace's MLflow database at the schema that the installed MLflow wants."""

import sqlite3
import uuid
from contextlib import closing, suppress
from importlib.metadata import version
from pathlib import Path

from macrolens.models.errors import MacrolensError
from macrolens.tasks.files import replacing, write_text


def bring_up_to_date(database: Path) -> None:
    """A copy is migrated, since a migration that is cut short leaves a store that never opens."""
    note = _note(database)
    if note.exists() and note.read_bytes() == _state(database).encode():
        return
    before = _revision(database)
    trial = database.with_name(f".{database.name}.{uuid.uuid4().hex[:8]}.partial")
    try:
        _copy(database, trial)
        _migrate(trial, database)
        if _revision(trial) != before:
            with replacing(database.with_name(f"mlflow.{before}.backup.db")) as backup:
                _copy(database, backup)
            _copy(trial, database)
    finally:
        for path in trial.parent.glob(f"{trial.name}*"):
            with suppress(PermissionError):  # on Windows MLflow may hold it; the next run clears it
                path.unlink()
    note_current(database)


def note_current(database: Path) -> None:
    write_text(_note(database), _state(database))


def _migrate(trial: Path, database: Path) -> None:
    from mlflow.db import upgrade  # the command `mlflow db upgrade`

    with closing(sqlite3.connect(trial)) as connection:
        connection.execute("PRAGMA journal_mode=delete")
    try:
        upgrade.callback(f"sqlite:///{trial.as_posix()}")
    except Exception as error:
        raise MacrolensError(
            f"MLflow {version('mlflow')} cannot migrate {database}, which is unchanged: "
            f"{str(error).partition(chr(10))[0]}. If a newer MLflow wrote it, install that one. "
            "Or move the file away, to start an empty store."
        ) from error


def _copy(source: Path, target: Path) -> None:
    """In one transaction, and with whatever is still in the write-ahead log."""
    with _connected(source) as reading, _connected(target) as writing:
        reading.backup(writing)


def _connected(database: Path) -> closing[sqlite3.Connection]:
    return closing(sqlite3.connect(database, timeout=60))


def _revision(database: Path) -> str:
    with _connected(database) as connection:
        return connection.execute("SELECT max(version_num) FROM alembic_version").fetchone()[0]


def _state(database: Path) -> str:
    return f"mlflow {version('mlflow')}, schema {_revision(database)}\n"


def _note(database: Path) -> Path:
    return database.with_name("schema.txt")
