"""How an audit compares tables."""

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from macrolens.tasks.audit import tables as audit_tables
from macrolens.tasks.audit.tables import difference, file_difference


@pytest.mark.parametrize(
    ("recorded", "other", "differs"),
    [
        (0.0, 9e-7, False),
        (0.0, 2e-6, True),
        (1e6, 1e6 + 0.5, False),
        (1e6, 1e6 + 2, True),
        (np.nan, np.nan, False),
        (np.nan, 0.0, True),
        (1.0, np.nan, True),
        (np.inf, np.inf, False),
        (np.inf, 1.0, True),
        ("2024Q1", "2024Q2", True),
        (True, False, True),
    ],
)
def test_the_tolerance_is_relative_above_one_and_absolute_below(recorded, other, differs):
    assert bool(difference(pa.table({"x": [recorded]}), pa.table({"x": [other]}), 1e-6)) == differs


def test_only_the_recorded_columns_count_but_every_row_does():
    table = pa.table({"x": [1.0, 2.0]})
    assert difference(table, table.append_column("new", [[0, 0]]), 0) is None
    assert difference(table, table.rename_columns(["y"]), 0) == "it lacks the column x"
    assert difference(table, table[:1], 0) == "it has 1 rows, not 2"


@pytest.mark.parametrize("row", [0, 9, 10, 24])
def test_files_are_compared_whatever_their_row_groups(tmp_path, monkeypatch, row):
    monkeypatch.setattr(audit_tables, "_BATCH", 10)
    values = np.arange(25.0)
    pq.write_table(pa.table({"x": values}), tmp_path / "a", row_group_size=7)
    pq.write_table(pa.table({"x": values + (values == row)}), tmp_path / "b", row_group_size=4)
    assert f"x of row {row + 1} is" in file_difference(tmp_path / "a", tmp_path / "b", 0)
    assert file_difference(tmp_path / "a", tmp_path / "a", 0) is None
