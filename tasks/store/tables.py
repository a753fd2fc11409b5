"""Filling a DuckDB database with the stored data, and with views of the results."""

from collections.abc import Callable, Sequence
from pathlib import Path

import duckdb
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from macrolens.models.errors import MacrolensError
from macrolens.tasks.store.cache import Checked, checked
from macrolens.tasks.store.dataset import gather
from macrolens.tasks.store.snapshots import (
    APPENDIX,
    Snapshot,
    in_force,
    list_datasets,
    list_snapshots,
)
from macrolens.tasks.store.stamps import result_files
from macrolens.tasks.workspace import Workspace

Connection = duckdb.DuckDBPyConnection
_OWN = ("snapshots", "series", "observations", "latest", "crisis_episodes")
_SCHEMA = """
CREATE TABLE snapshots (
    dataset TEXT, vintage TEXT, snapshot TEXT, role TEXT, layout TEXT, source TEXT, file TEXT,
    sha256 TEXT, superseded BOOLEAN, warnings TEXT[], problem TEXT);
CREATE TABLE series (
    dataset TEXT, vintage TEXT, country TEXT, series TEXT, frequency TEXT, first_period TEXT,
    last_period TEXT, n INTEGER, code INTEGER, series_group TEXT, description TEXT, source TEXT,
    published_as TEXT, snapshot TEXT, is_latest BOOLEAN);
CREATE TABLE observations (
    dataset TEXT, vintage TEXT, country TEXT, series TEXT, frequency TEXT, period TEXT, date DATE,
    value DOUBLE);
CREATE TABLE crisis_episodes (
    dataset TEXT, vintage TEXT, country TEXT, event TEXT, kind TEXT, start_month TEXT,
    end_month TEXT, banking BOOLEAN, domestic BOOLEAN);
CREATE VIEW latest AS
    SELECT * FROM observations SEMI JOIN (SELECT * FROM series WHERE is_latest)
    USING (dataset, vintage, country, series, frequency);
"""
_INSERT_OBSERVATIONS = """
INSERT INTO observations
SELECT $dataset, $vintage, country, series, frequency, period,
    CASE frequency
        WHEN 'Y' THEN make_date(period::INT, 1, 1)
        WHEN 'Q' THEN make_date(period[:4]::INT, 3 * period[6]::INT - 2, 1)
        WHEN 'M' THEN (period || '-01')::DATE
        ELSE period::DATE
    END, value
FROM incoming SEMI JOIN (SELECT * FROM series WHERE dataset = $dataset AND snapshot = $snapshot)
USING (country, series, frequency)
"""


def connect(database: Path | str, *, read_only: bool = False) -> Connection:
    settings = {"autoinstall_known_extensions": False, "python_enable_replacements": False}
    connection = duckdb.connect(database, read_only=read_only, config={**settings})
    connection.execute("SET enable_progress_bar = false")
    return connection


def fill(connection: Connection, workspace: Workspace) -> None:
    """Load every sound snapshot. Any other is only listed, with its problem."""
    connection.execute(f"BEGIN; {_SCHEMA}")
    for dataset in list_datasets(workspace):
        stored = list_snapshots(workspace, dataset, appendices=True)
        data = [snapshot for snapshot in stored if snapshot.role != APPENDIX]
        sound = _list(connection, workspace, stored, data)
        appendices = [part for part in sound.values() if part.snapshot.role == APPENDIX]
        latest = in_force(data, data[-1].vintage) if data else []
        newest = _prevailing([sound[each.id] for each in latest if each.id in sound])
        for vintage in sorted({snapshot.vintage for snapshot in data}):
            own = [each for each in in_force(data, vintage) if each.vintage == vintage]
            if parts := [sound[each.id] for each in own if each.id in sound]:
                _insert(connection, parts, gather(parts, appendices), newest)
    connection.execute("COMMIT")


def _prevailing(parts: Sequence[Checked]) -> set[tuple[str, ...]]:
    return set(_names(gather(parts))) if parts else set()


def _names(series: pd.DataFrame) -> list[tuple[str, ...]]:
    return list(series[["snapshot", "country", "series"]].itertuples(index=False, name=None))


def _list(
    connection: Connection, workspace: Workspace, stored: list[Snapshot], data: list[Snapshot]
) -> dict[str, Checked]:
    sound = {}
    for each in stored:
        problem, warnings = None, []
        try:
            sound[each.id] = checked(workspace, each)
            warnings = sound[each.id].warnings
        except MacrolensError as error:
            problem = str(error)
        superseded = each.role != APPENDIX and each not in in_force(data, each.vintage)
        row = [each.dataset, each.vintage, each.id, each.role, each.layout, each.source, each.label]
        row += [each.sha256]
        connection.execute(
            f"INSERT INTO snapshots VALUES ({', '.join('?' * 11)})",
            [*row, superseded, warnings, problem],
        )
    return sound


def _insert(
    connection: Connection, parts: list[Checked], series: pd.DataFrame, newest: set[tuple[str, ...]]
) -> None:
    where = {"dataset": parts[0].snapshot.dataset, "vintage": parts[0].snapshot.vintage}
    series = series.assign(**where, is_latest=[name in newest for name in _names(series)])
    rows = pa.Table.from_pandas(
        series.rename(columns={"group": "series_group"}), preserve_index=False
    )
    connection.register("incoming", rows)
    connection.execute("INSERT INTO series BY NAME SELECT * FROM incoming")
    for part in parts:
        connection.register("incoming", pq.read_table(part.file("observations")))
        connection.execute(_INSERT_OBSERVATIONS, where | {"snapshot": part.snapshot.id})
    connection.register("incoming", pq.read_table(parts[-1].file("episodes")))
    connection.execute(
        "INSERT INTO crisis_episodes SELECT $dataset, $vintage, * FROM incoming", where
    )
    connection.unregister("incoming")


def add_views(
    connection: Connection, workspace: Workspace, scan: Callable[[Path], str], kind: str = "VIEW"
) -> None:
    """A view of each result table across studies. `scan` gives the SQL that reads one file."""
    selects: dict[str, list[str]] = {}
    for path in result_files(workspace):
        try:
            columns = [name for name in pq.read_schema(path).names if name != "study"]
        except (OSError, pa.ArrowInvalid):  # a broken result must not lock users out of their data
            continue
        name = path.stem.lower()
        selects.setdefault(f"results_{name}" if name in _OWN else name, []).append(
            f"SELECT {literal(path.parent.name)} AS study, "
            f"{', '.join(map(identifier, columns))} FROM {scan(path)}"
        )
    for name, each in selects.items():
        connection.execute(
            f"CREATE {kind} {identifier(name)} AS {' UNION ALL BY NAME '.join(each)}"
        )


# A view cannot take parameters, so names are quoted.
def literal(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def identifier(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'
