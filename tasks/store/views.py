"""The warehouse's views of the studies' results."""

from collections.abc import Callable
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from macrolens.tasks.store.stamps import result_files
from macrolens.tasks.store.tables import Connection
from macrolens.tasks.workspace import Workspace

_OWN = ("snapshots", "series", "observations", "latest", "crisis_episodes")


def drop_views(connection: Connection) -> None:
    listed = "SELECT view_name FROM duckdb_views() WHERE NOT internal AND schema_name = 'main'"
    for (name,) in connection.execute(listed).fetchall():
        if name not in _OWN:
            connection.execute(f"DROP VIEW {identifier(name)}")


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
