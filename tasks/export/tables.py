"""Result tables as CSV and as an Excel workbook. Text stays text: no cell holds a formula."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.csv
import pyarrow.dataset as ds
import xlsxwriter

from macrolens.tasks.csv_text import as_text
from macrolens.tasks.files import replacing
from macrolens.tasks.forecast import projections
from macrolens.tasks.report.forecast.weights import projection_weights
from macrolens.tasks.report.page import words
from macrolens.tasks.results.tables import Results

SHEET_ROWS = 1_048_575  # Excel's limit, less the heading
HANDY_ROWS = 20_000  # a workbook of longer sheets is slow to write and to open
HEADLINE = ("forecasts", "probabilities")  # never narrowed
_FIRST = (*HEADLINE, "paths", "quantiles", "news", "scenarios", "intervals", "revisions")
_NEXT = ("scores", "warning_scores", "outturns", "weights")
_FOR_PROGRAMS = ("future_covariance",)  # what scenarios are worked out from


@dataclass(frozen=True, eq=False)
class Extract:
    """A stored table, or some of its rows."""

    name: str
    stored: ds.Dataset
    keep: ds.Expression | None = None
    narrowed: tuple[str, ...] = ()

    @property
    def schema(self) -> pa.Schema:
        return self.stored.schema

    @cached_property
    def total(self) -> int:
        return self.stored.count_rows()

    @cached_property
    def rows(self) -> int:
        return self.stored.count_rows(filter=self.keep)

    @property
    def holds(self) -> str:
        return f"only {words.listed(self.narrowed)}" if self.narrowed else "all rows"

    def batches(self) -> Iterator[pa.RecordBatch]:
        return self.stored.to_batches(filter=self.keep, use_threads=False)


def extracts(results: Results, most: int | None) -> list[Extract]:
    """Every table, the main ones first. One with over `most` rows keeps those likeliest wanted."""
    names = dict.fromkeys(filter(results.has, (*_FIRST, *_NEXT, *results.names())))
    narrowings, found = results.kind.summary.narrowings(results), []
    if results.has("paths"):
        derived = {"projections": projections.table, "projection_weights": projection_weights}
        for name, make in derived.items():
            shown = pa.Table.from_pandas(make(results), preserve_index=False)
            found.append(Extract(name, ds.dataset(shown)))
    for name in names:
        table = Extract(name, ds.dataset(results.folder / f"{name}.parquet"))
        for column, values, said in narrowings if most and name not in HEADLINE else ():
            if most and table.rows > most and column in table.schema.names:
                keep = ds.field(column).isin(values)
                keep = keep if table.keep is None else table.keep & keep
                fewer = replace(table, keep=keep, narrowed=(*table.narrowed, said))
                table = fewer if 0 < fewer.rows < table.rows else table
        found.append(table)
    return found


def write_csv(path: Path, schema: pa.Schema, batches: Iterable[pa.RecordBatch]) -> None:
    guarded = pa.schema(field.with_name(as_text(field.name)) for field in schema)
    with replacing(path) as partial, pyarrow.csv.CSVWriter(str(partial), guarded) as writer:
        for batch in batches:
            writer.write_batch(pa.record_batch([*map(_as_text, batch.columns)], schema=guarded))


def _as_text(column: pa.Array) -> pa.Array:
    """A table of millions of rows has few distinct texts, so each is looked at once."""
    if pa.types.is_primitive(column.type) or pa.types.is_null(column.type):
        return column
    codes = column.dictionary_encode()
    texts = pa.array(map(as_text, codes.dictionary.to_pylist()), codes.dictionary.type)
    return pa.DictionaryArray.from_arrays(codes.indices, texts).cast(column.type)


def write_workbook(results: Results, path: Path, full: bool) -> None:
    """A sheet that says what the rest hold, then a sheet for each table, or more if it is long."""
    tables = extracts(results, None if full else HANDY_ROWS)
    tables = [table for table in tables if full or table.name not in _FOR_PROGRAMS]
    with (
        replacing(path) as partial,
        xlsxwriter.Workbook(partial, {"constant_memory": True}) as book,
    ):
        bold = book.add_format({"bold": True})
        about = book.add_worksheet("about")
        about.set_column(0, 0, 22, bold)
        about.set_column(1, 1, 110, book.add_format({"text_wrap": True, "valign": "top"}))
        _fill(about, _about(results, tables), 0)
        for table in tables:
            names = table.schema.names
            rows = (row for batch in table.batches() for row in _rows(batch))
            for part, start in enumerate(range(0, table.rows, SHEET_ROWS), 1):
                sheet = book.add_worksheet(table.name + (f" {part}" if part > 1 else ""))
                for column, name in enumerate(names):
                    sheet.set_column(column, column, max(len(name) + 4, 14))
                    sheet.write_string(0, column, name, bold)
                _fill(sheet, islice(rows, SHEET_ROWS), 1)
                sheet.freeze_panes(1, 0)
                sheet.autofilter(0, 0, min(table.rows - start, SHEET_ROWS), len(names) - 1)


def _rows(batch: pa.RecordBatch) -> Iterator[tuple[Any, ...]]:
    return zip(*(column.to_pylist() for column in batch.columns), strict=True)


def _fill(sheet: Any, rows: Iterable[tuple[Any, ...]], first: int) -> None:
    for number, row in enumerate(rows, first):
        for column, value in enumerate(row):
            if isinstance(value, str):
                # XlsxWriter copies text that opens with <r> into the file as markup.
                sheet.write_string(number, column, f"'{value}" if value[:3] == "<r>" else value)
            elif isinstance(value, bool):
                sheet.write_boolean(number, column, value)
            elif value is not None and math.isfinite(value):
                sheet.write_number(number, column, value)


def _about(results: Results, tables: list[Extract]) -> Iterator[tuple[str, ...]]:
    meta = results.meta
    yield "Study", f"{meta['title']} ({meta['name']})"
    if projections.is_outlook(meta):
        yield "As of", words.month(meta["as_of"])
    for data in meta["data"]:
        yield "Data", f"{data['dataset']}, vintage {data['vintage']}, to {data['last_period']}"
    for name, target in meta.get("targets", {}).items():
        yield "Target", f"{name}: {', '.join(filter(None, (target['label'], target['unit'])))}"
    for caveat in meta["caveats"]:
        yield "Read with care", caveat
    yield "Made with", f"macrolens {meta['code']['version']}"
    yield ()
    for table in tables:
        text = words.count(table.rows, "row")
        if table.narrowed:
            text += f" of {table.total:,}: {table.holds}. Export with --full for all."
        yield table.name, text
