"""The query by which studies read the warehouse: what was published by the end of a month."""

from collections.abc import Sequence

import duckdb
import numpy as np
import pandas as pd

from macrolens.tasks.readers.parsed import EPISODES
from macrolens.tasks.store import stamps, tables
from macrolens.tasks.store.cache import Checked, checked
from macrolens.tasks.store.content import KEY, typed
from macrolens.tasks.store.periods import period_table
from macrolens.tasks.store.snapshots import list_appendices, list_snapshots
from macrolens.tasks.workspace import Workspace


def serving(workspace: Workspace, parts: Sequence[Checked]) -> tables.Connection:
    """A connection to a database that holds these snapshots of one dataset.

    That is the warehouse, unless it is out of date or an analyst has it open for writing. Then the
    same tables are filled in memory, with these snapshots alone.
    """
    dataset = parts[0].snapshot.dataset
    parts = [*parts, *(checked(workspace, each) for each in list_appendices(workspace, dataset))]
    if connection := _warehouse(workspace, parts):
        return connection
    connection = tables.connect(":memory:")
    tables.load(connection, workspace, parts)
    tables.rank_vintages(connection, list_snapshots(workspace, dataset))
    return connection


def published(
    connection: tables.Connection, dataset: str, month: str
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The rows of as_of(dataset, month), as its series in their files' order, and their values.

    The values have the columns `position` (a row of the series), `period_id` and `value`.
    """
    where = [dataset, month]
    series = connection.sql("FROM store.series_as_of(?, ?) ORDER BY rank, series_id", params=where)
    listed = series.to_arrow_table().to_pandas()
    query = "SELECT series_id, period_id, value FROM store.numbers_as_of(?, ?)"
    found = connection.execute(query, where).fetchnumpy()
    position = pd.Index(listed["series_id"]).get_indexer(found["series_id"])
    order = np.argsort((position << 32) + found["period_id"], kind="stable")
    values = {"position": position, "period_id": found["period_id"], "value": found["value"]}
    return listed, pd.DataFrame({name: column[order] for name, column in values.items()})


def as_observations(series: pd.DataFrame, values: pd.DataFrame) -> pd.DataFrame:
    """What `published` gives, as one long table."""
    codes, ids = pd.factorize(values["period_id"].to_numpy())
    rows = series[KEY].take(values["position"]).reset_index(drop=True)
    return rows.assign(period=period_table(ids)["period"].array.take(codes), value=values["value"])


def episodes_of(connection: tables.Connection, dataset: str, snapshot: str) -> pd.DataFrame:
    query = """SELECT * EXCLUDE (dataset, snapshot) FROM store.episodes
        WHERE dataset = ? AND snapshot = ? ORDER BY rowid"""
    found = connection.sql(query, params=[dataset, snapshot]).to_arrow_table().to_pandas()
    return typed(found.set_axis(EPISODES, axis=1))


def _warehouse(workspace: Workspace, parts: Sequence[Checked]) -> tables.Connection | None:
    if not stamps.is_intact(workspace) or stamps.write_ahead_log(workspace).exists():
        return None
    try:
        connection = tables.connect(workspace.warehouse, read_only=True)
    except (duckdb.IOException, duckdb.ConnectionException):
        return None
    dataset = parts[0].snapshot.dataset
    stored = list_snapshots(workspace, dataset)
    keys = stamps.snapshot_keys(workspace, [part.snapshot for part in parts])
    loaded = tables.loaded_keys(connection, dataset)
    listed = connection.execute("FROM store.vintages WHERE dataset = ? ORDER BY rank", [dataset])
    if listed.fetchall() == list(tables.ranked(stored).itertuples(index=False, name=None)) and all(
        loaded.get(each.id) == keys[each.id] for each in stored if each.id in keys
    ):
        return connection
    connection.close()
    return None
