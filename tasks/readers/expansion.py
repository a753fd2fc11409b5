"""How large a workbook, Parquet or Stata file would become, found out before it fills the memory.

They store a repeated cell only once, so the sizes that they state say little.
"""

import io
import re
import zipfile

import pyarrow.parquet as pq
from pandas.io.stata import StataReader

from macrolens.tasks.readers import limits

_ODS_ROW = re.compile(rb"<table:table-row\b([^>]*?)(?:/>|>(.*?)</table:table-row>)", re.S)
_ODS_CELL = re.compile(rb"<table:[\w-]*cell\b([^>]*?)(?:/>|>(.*?)</table:[\w-]*cell>)", re.S)


def check_workbook(archive: zipfile.ZipFile, name: str) -> None:
    """One stray cell far from the table is enough, or one long text in many cells."""
    members, size = archive.namelist(), 0
    shared = archive.read("xl/sharedStrings.xml") if "xl/sharedStrings.xml" in members else b""
    lengths = dict(enumerate(map(len, shared.split(b"</si>"))))
    for member in members:
        if member == "content.xml":
            sheets = archive.read(member).split(b"</table:table>")
            size += sum(_ods_bytes(sheet, name) for sheet in sheets)
        elif re.fullmatch(r"xl/worksheets/[^/]+\.xml", member):
            sheet = archive.read(member)
            limits.check(name, sheet.count(b"</v>"), limits.CELLS, "cells")
            stated = re.findall(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', sheet[:4000])
            rows, columns = _extent(stated)
            if not stated or rows * columns > limits.CELLS:
                # The stated extent also counts cells that are only formatted.
                filled = re.findall(rb'<c r="([A-Z]+)(\d+)"[^>]*(?<!/)>', sheet)
                limits.check_shape(name, *_extent(filled))
            uses = re.finditer(rb't="s"[^>]*>\s*<v>(\d{1,9})<', sheet)
            size += sum(lengths.get(int(use[1]), 0) for use in uses)
    limits.check_unpacked(name, size)


def _extent(addresses: list[tuple[bytes, bytes]]) -> tuple[int, int]:
    letters = max((column for column, _ in addresses), key=lambda c: (len(c), c), default=b"")
    columns = sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
    return max((int(row) for _, row in addresses), default=0), columns


def _ods_bytes(sheet: bytes, name: str) -> int:
    size = row = width = 0
    for line in _ODS_ROW.finditer(sheet):
        row, column = row + (rows := _repeats(line[1])), 0
        for attributes, text in _ODS_CELL.findall(line[2] or b""):
            column += (columns := _repeats(attributes))
            if text or b"value" in attributes:
                size, width = size + rows * columns * len(text), max(width, column)
                limits.check_shape(name, row, width)
    return size


def _repeats(attributes: bytes) -> int:
    return int(stated[1]) if (stated := re.search(rb'-repeated="(\d{1,18})"', attributes)) else 1


def check_parquet(file: pq.ParquetFile, name: str) -> None:
    meta = file.metadata
    limits.check_shape(name, meta.num_rows, meta.num_columns)
    groups = map(meta.row_group, range(meta.num_row_groups))
    chunks = [group.column(column) for group in groups for column in range(meta.num_columns)]
    limits.check(name, sum(chunk.num_values for chunk in chunks), limits.CELLS, "cells")
    limits.check_unpacked(name, sum(chunk.total_uncompressed_size for chunk in chunks))
    # No row is longer than all the text that is stored, so a batch of this many stays small.
    text = sum(chunk.total_uncompressed_size for chunk in chunks if "BYTE" in chunk.physical_type)
    size, rows = 0, max(16, limits.UNPACKED_BYTES // 8 // (text + 1000))
    for batch in file.iter_batches(rows) if text else ():
        limits.check_unpacked(name, size := size + batch.get_total_buffer_size())


def check_stata(data: bytes, name: str) -> None:
    if texts := data[data.find(b"<strls>") : data.rfind(b"</strls>")].split(b"GSO")[1:]:
        size, rows = 0, max(16, limits.UNPACKED_BYTES // 8 // max(1000, *map(len, texts)))
        with StataReader(io.BytesIO(data), convert_categoricals=False, chunksize=rows) as file:
            for batch in file:
                limits.check_unpacked(name, size := size + batch.memory_usage(deep=True).sum())
