"""Loading snapshots into a DuckDB database with the tables of schema.sql."""

from collections.abc import Sequence
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from macrolens.models.errors import MacrolensError
from macrolens.tasks.store.cache import Checked, check_ahead, checked
from macrolens.tasks.store.descriptions import described
from macrolens.tasks.store.periods import period_ids, period_table
from macrolens.tasks.store.snapshots import (
    APPENDIX,
    WHOLE,
    Snapshot,
    damage,
    list_datasets,
    list_snapshots,
)
from macrolens.tasks.store.stamps import snapshot_keys
from macrolens.tasks.workspace import Workspace

Connection = duckdb.DuckDBPyConnection
_BATCH = 16  # snapshots to an insert: each insert has a fixed cost, and a batch is held in memory


def connect(database: Path | str, *, read_only: bool = False) -> Connection:
    settings = {"autoinstall_known_extensions": False, "python_enable_replacements": False}
    older_clients = {"storage_compatibility_version": "v1.0.0"}
    connection = duckdb.connect(database, read_only=read_only, config={**settings, **older_clients})
    connection.execute("SET enable_progress_bar = false")
    if not read_only and not connection.execute("FROM duckdb_tables()").fetchall():
        schema = Path(__file__).with_name("schema.sql").read_text(encoding="utf-8")
        connection.execute(f"BEGIN;\n{schema}\nCOMMIT")
    return connection


def update(connection: Connection, workspace: Workspace) -> None:
    """Load the sound snapshots that are new, and drop those that are gone.

    One that is altered or fails validation is only listed, with its problem.
    """
    connection.execute("BEGIN; DELETE FROM snapshots; DELETE FROM store.vintages")
    _unload(connection, _outdated(connection, workspace))
    for dataset in list_datasets(workspace):
        stored = list_snapshots(workspace, dataset, appendices=True)
        sound, problems = [], {}
        check_ahead(workspace, stored)
        for each in stored:
            try:
                sound.append(checked(workspace, each))
            except MacrolensError as error:
                problems[each.id] = str(error)
        if stored:
            load(connection, workspace, sound)
            vintages = rank_vintages(connection, stored)
            _list(connection, stored, sound, problems, vintages)
    connection.execute("COMMIT")


def is_mostly_outdated(connection: Connection, workspace: Workspace) -> bool:
    (total,) = connection.sql("SELECT coalesce(sum(n), 0) FROM store.loaded").fetchall()[0]
    return bool(2 * _outdated(connection, workspace)["n"].sum() > total)


def loaded_keys(connection: Connection, dataset: str) -> dict[str, str]:
    query = "SELECT snapshot, key FROM store.loaded WHERE dataset = ?"
    return dict(connection.execute(query, [dataset]).fetchall())


def load(connection: Connection, workspace: Workspace, parts: Sequence[Checked]) -> None:
    """Add those of one dataset's snapshots, appendices among them, that the database lacks."""
    if not parts:
        return
    keys = snapshot_keys(workspace, [part.snapshot for part in parts])
    present = loaded_keys(connection, parts[0].snapshot.dataset)
    data = {part.snapshot.id: part for part in parts if part.snapshot.role != APPENDIX}
    new = [part for name, part in data.items() if name not in present]
    appendices = [part.table("series") for part in parts if part.snapshot.role == APPENDIX]
    for start in range(0, len(new), _BATCH):
        _insert(connection, new[start : start + _BATCH], appendices, keys)


def ranked(stored: Sequence[Snapshot]) -> pd.DataFrame:
    """The rows of store.vintages for one dataset: each vintage's snapshots, less the superseded."""
    data = (each for each in stored if each.role != APPENDIX)
    dated = filter(None, (each.at(vintage) for each in data for vintage in each.vintages))
    order = sorted(dated, key=lambda each: each.rank)
    last_whole = {each.vintage: rank for rank, each in enumerate(order) if each.role == WHOLE}
    rows = [
        (each.dataset, each.vintage, each.id, each.role == WHOLE, rank)
        for rank, each in enumerate(order)
        if rank >= last_whole.get(each.vintage, 0)
    ]
    return pd.DataFrame(rows, columns=["dataset", "vintage", "snapshot", "whole", "rank"])


def rank_vintages(connection: Connection, stored: Sequence[Snapshot]) -> pd.DataFrame:
    _append(connection, "store.vintages", vintages := ranked(stored))
    return vintages


def _outdated(connection: Connection, workspace: Workspace) -> pd.DataFrame:
    """The loaded snapshots that have been removed or altered, or would now be read differently."""
    keys = {}
    for dataset in list_datasets(workspace):
        stored = list_snapshots(workspace, dataset, appendices=True)
        keys[dataset] = snapshot_keys(workspace, [each for each in stored if not damage(each)])
    loaded = connection.sql("FROM store.loaded").df()
    rows = loaded[["dataset", "snapshot", "key"]].itertuples(index=False)
    return loaded.loc[[keys.get(dataset, {}).get(name) != key for dataset, name, key in rows]]


def _unload(connection: Connection, outdated: pd.DataFrame) -> None:
    if outdated.empty:
        return
    connection.register("outdated", pa.Table.from_pandas(outdated))
    listed = "(dataset, snapshot) IN (SELECT (dataset, snapshot) FROM outdated)"
    series = f"SELECT series_id FROM store.series WHERE {listed}"
    connection.execute(f"DELETE FROM store.numbers WHERE series_id IN ({series})")
    for table in ("series", "episodes", "loaded"):
        connection.execute(f"DELETE FROM store.{table} WHERE {listed}")
    connection.unregister("outdated")


def _insert(
    connection: Connection,
    parts: Sequence[Checked],
    appendices: Sequence[pd.DataFrame],
    keys: dict[str, str],
) -> None:
    listed, episodes, values, loaded = [], [], [], []
    for part in parts:
        snapshot, series = part.snapshot, described(part, appendices)
        where = {"dataset": snapshot.dataset, "snapshot": snapshot.id}
        if "vintage" not in series:
            series["vintage"] = snapshot.vintage
        listed.append(series)
        if pq.read_metadata(part.file("episodes")).num_rows:
            episodes.append(part.table("episodes").assign(**where))
        values.append(_numbered(series, part.values()))
        loaded.append(where | {"key": keys[snapshot.id], "n": len(values[-1])})
    files = pd.DataFrame(loaded)
    series = pd.concat(listed, ignore_index=True)
    for column in ("dataset", "snapshot"):
        series[column] = files[column].array.repeat(list(map(len, listed)))
    (last,) = connection.sql("SELECT coalesce(max(series_id), 0) FROM store.series").fetchall()[0]
    series["series_id"] = last + 1 + np.arange(len(series))
    _append(connection, "store.series", series.rename(columns={"group": "series_group"}))
    _insert_numbers(connection, series, pd.concat(values, ignore_index=True))
    if episodes:
        months = {"start": "start_month", "end": "end_month"}
        _append(connection, "store.episodes", pd.concat(episodes).rename(columns=months))
    _append(connection, "store.loaded", files)


def _numbered(series: pd.DataFrame, values: pd.DataFrame) -> pd.DataFrame:
    """`values`, the observations of each of `series` in turn, with an id for each period."""
    counts, ids = series["n"].to_numpy(int), np.empty(len(values), dtype=np.int32)
    codes, texts = values["period"].array.codes, values["period"].array.categories
    for frequency in series["frequency"].unique():
        own = np.repeat((series["frequency"] == frequency).to_numpy(), counts)
        used = np.bincount(codes[own], minlength=len(texts)) > 0
        by_code = np.zeros(len(texts), dtype=np.int32)
        by_code[used] = period_ids(texts[used], frequency)
        ids[own] = by_code.take(codes[own])
    return pd.DataFrame({"period_id": ids, "value": values["value"]})


def _insert_numbers(connection: Connection, series: pd.DataFrame, values: pd.DataFrame) -> None:
    owners = np.repeat(series["series_id"].to_numpy(), series["n"].to_numpy(int))
    _append(connection, "store.numbers", values.assign(series_id=owners))
    ids = values["period_id"].unique()
    known = connection.sql("SELECT period_id FROM store.periods").fetchnumpy()["period_id"]
    _append(connection, "store.periods", period_table(np.setdiff1d(ids, known)))


def _list(
    connection: Connection,
    stored: Sequence[Snapshot],
    sound: Sequence[Checked],
    problems: dict[str, str],
    vintages: pd.DataFrame,
) -> None:
    warnings, used = {part.snapshot.id: part.warnings for part in sound}, set(vintages["snapshot"])
    rows = [
        {key: getattr(each, key) for key in ("dataset", "vintage", "role", "layout", "source")}
        | {"snapshot": each.id, "file": each.label, "sha256": each.sha256}
        | {"superseded": each.role != APPENDIX and each.id not in used}
        | {"warnings": warnings.get(each.id, []), "problem": problems.get(each.id)}
        for each in stored
    ]
    _append(connection, "snapshots", pd.DataFrame(rows))


def _append(connection: Connection, table: str, rows: pd.DataFrame) -> None:
    if len(rows):
        connection.register("incoming", pa.Table.from_pandas(rows, preserve_index=False))
        connection.execute(f"INSERT INTO {table} BY NAME FROM incoming")
        connection.unregister("incoming")
