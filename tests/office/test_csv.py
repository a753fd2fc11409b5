"""No CSV file that macrolens writes holds a cell that a spreadsheet would run."""

import csv
import io
import re

import pandas as pd
import pyarrow as pa
import pytest
from typer.testing import CliRunner

from macrolens.cli import app
from macrolens.tasks.csv_text import frame_csv
from macrolens.tasks.export.tables import write_csv
from tests.conftest import TESTS

TEXTS = ["=1+1", "+A1", "-A1", "@SUM(A1)", "\t=1", "\r=1", "one\r=1", "plain"]
ROWS = [["'=name", "value"], *([f"'{text}", "-1.5"] for text in TEXTS[:6])]
ROWS += [["one\r=1", "-1.5"], ["plain", "-1.5"], ["", "-1.5"]]


def read(text):
    return list(csv.reader(io.StringIO(text, newline="")))


@pytest.mark.parametrize("kind", ["str", "object", "category"])
def test_frames_and_exports(kind, tmp_path):
    frame = pd.DataFrame({"=name": pd.Series([*TEXTS, None], dtype=kind), "value": -1.5})
    assert read(frame_csv(frame)) == ROWS
    assert read(frame_csv(frame[:0])) == ROWS[:1]
    table = pa.Table.from_pandas(frame)
    write_csv(tmp_path / "table.csv", table.schema, table.to_batches(4))
    assert read((tmp_path / "table.csv").read_bytes().decode()) == ROWS


def test_a_query_s_answer(tmp_path):
    (tmp_path / "params.yaml").write_text("format: 1\n")
    listed = ", ".join(f"'{text}'" for text in TEXTS)
    query = f'SELECT unnest([{listed}, NULL]) AS "=name", -1.5 AS value'
    done = CliRunner().invoke(app, ["sql", query, "--format", "csv", "-w", str(tmp_path)])
    assert read(done.stdout_bytes.decode()) == ROWS


def test_nothing_else_writes_csv():
    writers = {
        path.name
        for folder in ("macrolens", "flows", "tasks")
        for path in (TESTS.parent / folder).rglob("*.py")
        if re.search(r"\.to_csv\(|csv\.(Dict)?[wW]riter|CSVWriter", path.read_text("utf-8"))
    }
    # A download is stored as it was published, and holds only dates and numbers.
    assert writers == {"csv_text.py", "tables.py", "downloads.py"}
