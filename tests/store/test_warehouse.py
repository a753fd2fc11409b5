import datetime
import re
import shutil
import subprocess
import sys
from contextlib import contextmanager

import duckdb
import pandas as pd
import pytest

from macrolens.models.errors import InputError
from macrolens.tasks.store.dataset import load
from macrolens.tasks.store.query import problems, reading, select
from macrolens.tasks.store.stamps import is_current
from macrolens.tasks.store.warehouse import refresh
from macrolens.tasks.workspace import Workspace
from tests.store.helper import contents, levels, long_table, store_qd, store_text

VINTAGES = "SELECT vintage, count(*) FROM observations GROUP BY 1 ORDER BY 1"
ANALYST = """
import duckdb, sys
connection = duckdb.connect(sys.argv[1], read_only=sys.argv[2] == "True")
for query in sys.stdin:
    print(connection.execute(query).fetchall(), flush=True)
"""
# Stops once the tables are filled, to be killed there.
REBUILD = """
import sys
from macrolens.tasks.store import dataset, views, warehouse
from macrolens.tasks.workspace import Workspace
workspace = Workspace.open(sys.argv[1])
dataset.load(workspace, "fred_qd")
views.add_views = lambda *_: input(f"{'great_expectations' in sys.modules}\\n")
warehouse.refresh(workspace)
"""


def from_file(workspace, query):
    with duckdb.connect(workspace.warehouse, read_only=True) as connection:
        return connection.sql(query).fetchall()


def ask(workspace, query):
    with reading(workspace) as connection:
        return select(connection, query).fetchall()


def add_result(workspace, study, table, **columns):
    (workspace.results / study).mkdir(parents=True, exist_ok=True)
    pd.DataFrame(columns).to_parquet(workspace.results / study / f"{table}.parquet")


@contextmanager
def killed_afterwards(*arguments):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", *arguments], **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def test_one_long_table_holds_each_vintage_once(workspace):
    store_qd(workspace, "2020-01.csv", levels())
    store_qd(workspace, "2020-01.csv", levels() + 1)
    store_qd(workspace, "2020-04.csv", levels("2020Q1"))
    refresh(workspace)
    assert from_file(workspace, VINTAGES) == [("2020-01", 120), ("2020-04", 123)]
    first = "SELECT value FROM observations WHERE series = 'UNRATE' AND period = '2010Q1'"
    assert from_file(workspace, f"{first} ORDER BY vintage") == [(7,), (6,)]
    assert from_file(workspace, "SELECT max(date) FROM latest") == [(datetime.date(2020, 1, 1),)]
    assert from_file(workspace, "SELECT count(*) FROM snapshots WHERE superseded") == [(1,)]


def test_latest_is_what_load_gives_and_names_stay_text(workspace):
    odd = "x'); DROP TABLE series; --"
    for vintage, values in [
        ("2020-01", {("SE", odd): 1, ("FI", odd): 2}),
        ("2020-02", {("SE", odd): 3}),
        ("2020-02", {("SE", odd): 4, ("SE", "y"): 5}),
    ]:
        store_text(workspace, "a.csv", long_table(values), dataset="indicators", vintage=vintage)
    loaded = load(workspace, "indicators").observations
    rows = ask(workspace, f"SELECT {', '.join(loaded)} FROM latest")
    assert sorted(rows) == sorted(loaded.itertuples(index=False, name=None))
    assert ask(workspace, VINTAGES) == [("2020-01", 16), ("2020-02", 16)]


def test_results_are_views_that_follow_a_move(workspace, tmp_path):
    add_result(workspace, "it's", "forecasts", window=["fixed"])
    add_result(workspace, "other", "forecasts", window=["rolling"], extra=[1])
    add_result(workspace, "other", "series", name=["x"])
    (workspace.results / "other" / "broken.parquet").write_text("not Parquet")
    shutil.copytree(workspace.results / "other", workspace.record / "other")
    (workspace.record / "other" / "series.parquet").rename(
        workspace.record / "other" / "track_record.parquet"
    )
    expected = [("it's", "fixed", None), ("other", "rolling", 1)]
    assert ask(workspace, "FROM forecasts ORDER BY study") == expected
    for view in ("results_series", "track_record"):
        assert from_file(workspace, f"FROM {view}") == [("other", "x")]
    moved = Workspace.open(shutil.move(workspace.root, tmp_path / "moved"))
    assert not is_current(moved)
    refresh(moved)
    assert from_file(moved, "FROM forecasts ORDER BY study") == expected


def test_a_current_warehouse_is_left_alone_and_a_broken_one_is_rebuilt(workspace):
    store_qd(workspace, "2020-01.csv", levels())
    refresh(workspace)
    built = workspace.warehouse.stat().st_mtime_ns
    refresh(workspace)
    assert is_current(workspace)
    assert workspace.warehouse.stat().st_mtime_ns == built
    workspace.warehouse.write_text("cut short")
    assert ask(workspace, VINTAGES) == [("2020-01", 120)]


def test_an_altered_snapshot_is_left_out_and_named(workspace):
    store_qd(workspace, "2020-01.csv", levels())
    snapshot = store_qd(workspace, "2020-04.csv", levels("2020Q1")).snapshot
    refresh(workspace)
    snapshot.path.write_text(snapshot.path.read_text().replace("15000", "15001"))
    with reading(workspace) as connection:
        assert [snapshot.label in problem for problem in problems(connection)] == [True]
    assert ask(workspace, VINTAGES) == [("2020-01", 120)]
    assert ask(workspace, "FROM latest") == []


@pytest.mark.parametrize("read_only", [True, False])
def test_an_open_connection_blocks_nothing(workspace, read_only):
    store_qd(workspace, "2020-01.csv", levels())
    refresh(workspace)
    both = [("2020-01", 120), ("2020-04", 123)]
    with killed_afterwards(ANALYST, workspace.warehouse, str(read_only)) as analyst:

        def run(query):
            print(query, file=analyst.stdin, flush=True)
            return analyst.stdout.readline().strip()

        assert run(VINTAGES) == str(both[:1])
        assert ask(workspace, VINTAGES) == both[:1]
        if not read_only:
            assert run("DELETE FROM store.numbers") == "[(120,)]"
        store_qd(workspace, "2020-04.csv", levels("2020Q1"))
        refresh(workspace)
        assert from_file(workspace, VINTAGES) == ask(workspace, VINTAGES) == both
        assert run("SELECT count(*) FROM snapshots") == "[(1,)]"
    assert from_file(workspace, VINTAGES) == both


def test_a_rebuild_needs_no_validation_and_a_kill_in_it_loses_nothing(workspace):
    store_qd(workspace, "2020-01.csv", levels())
    refresh(workspace)
    store_qd(workspace, "2020-04.csv", levels("2020Q1"))
    with killed_afterwards(REBUILD, workspace.root) as rebuild:
        imported_great_expectations = rebuild.stdout.readline().strip()
    assert imported_great_expectations == "False"
    assert from_file(workspace, VINTAGES) == [("2020-01", 120)]
    refresh(workspace)
    assert from_file(workspace, VINTAGES) == [("2020-01", 120), ("2020-04", 123)]


def test_sql_writes_nothing_and_opens_no_other_file(workspace, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    store_qd(workspace, "2020-01.csv", levels())
    add_result(workspace, "outlook", "scores", rmse=[1.0])
    refresh(workspace)
    before = contents(tmp_path)
    for query in [
        "DELETE FROM observations",
        "SELECT 1; DROP TABLE series",
        "COPY series TO 'out.csv'",
        "COPY (PIVOT series ON vintage) TO 'out.csv'",
        "EXPLAIN ANALYZE COPY series TO 'out.csv'",
        "ATTACH 'other.duckdb'",
        "SET enable_external_access = true",
        "FROM read_csv('2020-01.csv')",
        "",
    ]:
        with pytest.raises(InputError, match="only reads"):
            ask(workspace, query)
    assert contents(tmp_path) == before


def test_sql_pivots_and_names_the_tables_on_a_miss(workspace):
    store_qd(workspace, "2020-01.csv", levels())
    assert ask(workspace, "PIVOT (SELECT series FROM latest) ON series") == [(40, 40, 40)]
    with pytest.raises(InputError, match=r"The tables are: .*observations"):
        ask(workspace, "FROM observation")


def test_the_file_holds_nothing_that_duckdb_1_cannot_read(workspace):
    store_qd(workspace, "2020-01.csv", levels())
    refresh(workspace)
    assert int.from_bytes(workspace.warehouse.read_bytes()[12:20], "little") == 64  # that of 1.0
    stored = """SELECT sql FROM duckdb_views() WHERE NOT internal
        UNION SELECT macro_definition FROM duckdb_functions() WHERE NOT internal"""
    definitions = [sql for (sql,) in from_file(workspace, stored)]
    assert definitions and not [sql for sql in definitions if re.search(r'WITH |\bif"?\(', sql)]
