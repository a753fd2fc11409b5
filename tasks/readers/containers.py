"""Opening a file by its content: an archive, a workbook, Stata, Parquet, JSON or delimited text."""

import datetime as dt
import gzip
import io
import json
import re
import struct
import zipfile
import zlib
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from pandas.io.stata import StataReader
from python_calamine import CalamineError, CalamineWorkbook

from macrolens.models.errors import InputError, unknown
from macrolens.tasks.readers import expansion, limits, text
from macrolens.tasks.readers.grid import Grid, Reading, fold, some
from macrolens.tasks.readers.naming import headings

SUFFIXES = {".csv", ".tsv", ".txt", ".xls", ".xlsx", ".xlsm", ".ods", ".parquet", ".json", ".dta"}
ARCHIVES = {".zip", ".gz"}
_OLE = b"\xd0\xcf\x11\xe0"
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, CalamineError, pa.ArrowException)


def open_file(path: Path, reading: Reading) -> tuple[Reading, list[Grid] | Any]:
    """The reading (named after an archive's member), and its sheets or its JSON document."""
    try:
        if path.is_dir():
            raise reading.error("it is a folder. Name one of its files.")
        limits.check(reading.name, path.stat().st_size, limits.FILE_BYTES, "bytes")
        data = path.read_bytes()
    except OSError as error:
        raise reading.error(f"cannot open {path} ({error.strerror}). Check the path.") from None
    try:
        reading, data = _unpack(data, reading)
        return reading, _content(data, reading)
    except (*_DAMAGE, OSError, RuntimeError) as error:  # zipfile raises the last for a password
        raise reading.error(
            f"the file is cut off, damaged or locked ({error}). Download or save it again."
        ) from None


def is_data_file(path: PurePosixPath | Path, suffixes: set[str]) -> bool:
    """Hidden files, Excel's lock files and notes on the data are not data."""
    hidden = any(part.startswith((".", "~$", "__MACOSX")) for part in path.parts)
    is_note = fold(path.stem) in headings("notes") or "metadata" in path.stem.lower().split("_")
    return path.suffix.lower() in suffixes and not hidden and not is_note


def _unpack(data: bytes, reading: Reading) -> tuple[Reading, bytes]:
    if data.startswith(b"\x1f\x8b"):
        stream = gzip.GzipFile(fileobj=io.BytesIO(data))
        limits.check_unpacked(reading.name, size := stream.seek(limits.UNPACKED_BYTES + 1))
        stream.rewind()
        data = stream.read(size)
    if not data.startswith(b"PK\x03\x04"):
        return reading, data
    archive = _open_zip(data, reading)
    if {"[Content_Types].xml", "content.xml"} & set(archive.namelist()):
        return reading, data
    members = [name for name in archive.namelist() if is_data_file(PurePosixPath(name), SUFFIXES)]
    if len(members) != 1:
        raise reading.error(
            f"the archive holds {len(members)} data files ({some(members or archive.namelist())}), "
            "and one is read at a time. Unpack it, and import the folder."
        )
    name = f"{reading.name}/{PurePosixPath(members[0]).name}"
    return replace(reading, name=name), archive.read(members[0])


def _open_zip(data: bytes, reading: Reading) -> zipfile.ZipFile:
    archive = zipfile.ZipFile(io.BytesIO(data))
    limits.check_unpacked(reading.name, sum(member.file_size for member in archive.infolist()))
    return archive


def _content(data: bytes, reading: Reading) -> list[Grid] | dict[str, Any]:
    if data.startswith((b"PK\x03\x04", _OLE)):
        return _workbook(data, reading)
    if data.startswith(b"PAR1"):
        return [_parquet(data, reading)]
    if re.match(rb"<stata_dta>|[\x6e-\x73][\x01\x02]\x01\x00", data):
        return [_stata(data, reading)]
    if b"{" not in data[:8]:  # JSON has no rows
        limits.check_shape(reading.name, data.count(b"\n"), 1)
    content = text.decode(data, reading)
    if re.match(r"(CHARSET|AXIS-VERSION)=", content):
        raise reading.error("it is a PC-Axis file. Download the table as CSV, Excel or JSON-stat.")
    if not re.match(r'\s*(\{\s*["}]|\[\s*[{\[\]])', content):
        return [text.split(content, reading)]
    # A value may have its status beside it.
    limits.check(reading.name, content.count(",") // 2, limits.CELLS, "or more cells")
    try:
        document = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise reading.error(
            f"the JSON is cut off or damaged ({error}). Download it again."
        ) from None
    return document if isinstance(document, dict) else {}


def _workbook(data: bytes, reading: Reading) -> list[Grid]:
    if not data.startswith(_OLE):
        expansion.check_workbook(_open_zip(data, reading), reading.name)
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    names = book.sheet_names
    if reading.sheet is not None:
        names = [name for name in names if name.casefold() == reading.sheet.casefold()]
        if not names:
            raise reading.error(str(unknown("sheet", reading.sheet, book.sheet_names)))
    grids, cells = [], 0
    for name in names:
        sheet = book.get_sheet_by_name(name)
        limits.check_shape(reading.name, sheet.height, sheet.width)
        cells += sheet.height * sheet.width
        limits.check(reading.name, cells, limits.CELLS, "cells")
        rows = [[_text(cell, reading) for cell in row] for row in sheet.to_python()]
        first = sheet.start[0] + 1 if sheet.start else 1
        grid = Grid.of(reading, rows, range(first, first + len(rows)))
        grids.append(replace(_split_lines(grid), sheet=name))
    return grids


def _split_lines(grid: Grid) -> Grid:
    """A spreadsheet that expects another delimiter puts each line of a CSV file in one cell."""
    if grid.cells.shape[1] != 1:
        return grid
    lines = [line.replace("\n", " ") for line in grid.cells[:, 0]]
    if 2 * sum(bool(re.search(r'\d"?[,;\t]"?-?\d', line)) for line in lines) <= len(lines):
        return grid
    split = text.split("\n".join(lines) + "\n", grid.reading)
    return replace(split, rows=grid.rows[split.rows - 1])


def _parquet(data: bytes, reading: Reading) -> Grid:
    expansion.check_parquet(pq.ParquetFile(io.BytesIO(data)), reading.name)
    frame = pd.read_parquet(io.BytesIO(data))
    names = [name or "" for name in frame.index.names]
    return _frame(frame.reset_index(names=names, allow_duplicates=True), reading)


def _stata(data: bytes, reading: Reading) -> Grid:
    try:
        expansion.check_stata(data, reading.name)
        with StataReader(io.BytesIO(data)) as file:
            labels = file.variable_labels()
            # One row more than the limits allow shows that the file is past them.
            frame = file.read(min(limits.ROWS, limits.CELLS // max(len(labels), 1)) + 1)
    except InputError:
        raise
    except (ValueError, struct.error, StopIteration, IndexError, KeyError) as error:
        raise reading.error(
            f"the Stata file is cut off or damaged ({error}). Save it again."
        ) from None
    limits.check_shape(reading.name, *frame.shape)
    # Stata's single precision would turn 503.2 into 503.20001220703125.
    single = frame.select_dtypes("float32").columns
    frame[single] = frame[single].astype(str).astype(float)
    return _frame(frame, reading)


def _frame(frame: pd.DataFrame, reading: Reading) -> Grid:
    values = frame.astype(object).where(frame.notna(), "").to_numpy()
    limits.check_unpacked(reading.name, sum(len(c) for c in values.flat if isinstance(c, str)))
    rows = [[_text(cell, reading) for cell in row] for row in [frame.columns, *values]]
    return Grid.of(reading, rows, range(len(rows)))


def _text(cell: object, reading: Reading) -> str:
    """A typed cell as the text that reads back to exactly the same value."""
    if isinstance(cell, float):
        return repr(float(cell)).removesuffix(".0").replace(".", reading.decimal or ".")
    if isinstance(cell, bool):
        return str(int(cell))
    if isinstance(cell, dt.datetime) and cell.utcoffset() == dt.timedelta(0):
        return cell.isoformat(timespec="seconds")  # the time may show another local day
    if isinstance(cell, dt.date):
        return cell.isoformat()[:10]
    if isinstance(cell, pd.Period) and cell.freqstr.startswith("W"):
        return str(cell.asfreq("D", how="end"))
    if isinstance(cell, pd.Period) and re.fullmatch("Q-(?!DEC).*", cell.freqstr):
        reading.correct("the quarters of a fiscal year were read as calendar quarters")
        reading.note("Each fiscal quarter is read as the calendar quarter in which it ends.")
        return str(cell.asfreq("M", how="end").asfreq("Q"))
    return str(cell).strip()
