"""A small file that repeats a long text, or a cell, is refused by the size that it would take."""

import io

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from macrolens import InputError
from macrolens.tasks.readers import limits
from tests.readers.files import workbook, zipped

NOTE = "x" * 5000
TABLE = pd.DataFrame({"year": range(1600, 2000), "price": 1.5, "note": NOTE})


def written(write, **options):
    write(buffer := io.BytesIO(), **options)
    return buffer.getvalue()


def parquet(notes, **options):
    table = pa.table({"year": TABLE["year"], "price": TABLE["price"], "note": notes})
    return written(lambda buffer: pq.write_table(table, buffer, **options))


def ods(rows, columns, text):
    cell = f'table:number-columns-repeated="{columns}"><text:p>{text}</text:p></table:table-cell>'
    row = f'table:number-rows-repeated="{rows}"><table:table-cell {cell}</table:table-row>'
    return zipped({"content.xml": f"<table:table><table:table-row {row}</table:table>"})


FILES = {
    "parquet": lambda: parquet([NOTE] * 400),
    "parquet of prefixes": lambda: parquet(
        [NOTE] * 400, use_dictionary=False, column_encoding={"note": "DELTA_BYTE_ARRAY"}
    ),
    "parquet of lists": lambda: parquet([[NOTE]] * 400),
    "parquet of categories": lambda: written(TABLE.astype({"note": "category"}).to_parquet),
    "stata": lambda: written(TABLE.to_stata, version=118),
    "workbook": lambda: workbook(Data=[list(TABLE), *TABLE.to_numpy().tolist()]),
    "ods": lambda: ods(200, 2, NOTE),
}


@pytest.mark.parametrize("kind", FILES)
def test_repeated_text_counts_each_time(read, monkeypatch, kind):
    content = FILES[kind]()
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 1_000_000)
    assert len(content) < 100_000
    with pytest.raises(InputError, match="bytes unpacked, and the limit is 1,000,000"):
        read(content)


def test_repeated_cells_count_each_time(read, monkeypatch):
    monkeypatch.setattr(limits, "CELLS", 5000)
    for content in (
        ods(100, 100, "1"),
        parquet([[0] * 20] * 400),
        '{"a":[' + "0," * 20_000 + "0]}",
    ):
        with pytest.raises(InputError, match="cells, and the limit is 5,000"):
            read(content)
