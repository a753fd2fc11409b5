"""Naming the difference between two versions of a table, or of some settings."""

import glob
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

_KEYS = {"target", "protocol", "country", "model", "horizon", "window", "origin", "period"}
_KEYS |= {"train_period", "span", "name", "level", "rule", "indicator", "sample"}
_BATCH = 200_000


def difference(recorded: pa.Table, other: pa.Table, tolerance: float) -> str | None:
    """The first value that is off by more than tolerance × max(1, |recorded|).

    A later release may add columns or order the rows otherwise, so neither counts.
    """
    found = _row_by_row(recorded, other, tolerance)
    if found and _may_be_reordered(recorded.schema, other.schema, len(recorded), len(other)):
        keys = [(name, "ascending") for name in _keys(recorded.schema)]
        return _row_by_row(recorded.sort_by(keys), other.sort_by(keys), tolerance)
    return found


def _keys(schema: pa.Schema) -> list[str]:
    """The columns that name a row. Rows that agree in them keep their order."""
    return [each.name for each in schema if each.name in _KEYS or pa.types.is_string(each.type)]


def _may_be_reordered(recorded: pa.Schema, other: pa.Schema, rows: int, other_rows: int) -> bool:
    return rows == other_rows and bool(_keys(recorded)) and {*recorded.names} <= {*other.names}


def _row_by_row(
    recorded: pa.Table, other: pa.Table, tolerance: float, first_row: int = 0
) -> str | None:
    if absent := [name for name in recorded.column_names if name not in other.column_names]:
        return f"it lacks the column {absent[0]}"
    if len(recorded) != len(other):
        return f"it has {len(other)} rows, not {len(recorded)}"
    for name in recorded.column_names:
        off = _off(recorded[name], other[name], tolerance)
        if off.any():
            row = int(off.argmax())
            keys = [recorded[key][row] for key in recorded.column_names if key in _KEYS - {name}]
            place = " ".join(map(str, keys)) or f"row {first_row + row + 1}"
            then, now = recorded[name][row].as_py(), other[name][row].as_py()
            return f"{name} of {place} is {now!r}, not {then!r}"
    return None


def _off(recorded: pa.ChunkedArray, other: pa.ChunkedArray, tolerance: float) -> np.ndarray:
    then, now = recorded.to_pandas(), other.to_pandas()
    same = (then == now) | (then.isna() & now.isna())
    if pa.types.is_floating(recorded.type) and pa.types.is_floating(other.type):
        same |= np.isfinite(then) & ((now - then).abs() <= tolerance * then.abs().clip(lower=1))
    return ~same.to_numpy(bool)


def file_difference(recorded: Path, other: Path, tolerance: float) -> str | None:
    """The same for whole files, a part at a time, since weights can outgrow memory."""
    found, schema = _part_by_part(recorded, other, tolerance), pq.read_schema(recorded)
    rows = (pq.read_metadata(each).num_rows for each in (recorded, other))
    if not (found and _may_be_reordered(schema, pq.read_schema(other), *rows)):
        return found
    with tempfile.TemporaryDirectory(prefix="macrolens-audit-") as folder:
        then = _sorted(recorded, _keys(schema), Path(folder) / "recorded.parquet")
        now = _sorted(other, _keys(schema), Path(folder) / "other.parquet")
        return _part_by_part(then, now, tolerance)


def _sorted(source: Path, keys: list[str], target: Path) -> Path:
    import duckdb

    settings = {"temp_directory": str(target.parent), "autoinstall_known_extensions": "false"}
    with duckdb.connect(config={**settings}) as connection:
        table = connection.read_parquet(glob.escape(str(source)), file_row_number=True)
        order = ", ".join('"{}"'.format(key.replace('"', '""')) for key in keys)
        table.order(f"{order}, file_row_number").select("* EXCLUDE file_row_number").to_parquet(
            str(target)
        )
    return target


def _part_by_part(recorded: Path, other: Path, tolerance: float) -> str | None:
    with pq.ParquetFile(recorded) as then, pq.ParquetFile(other) as now:
        if then.metadata.num_rows != now.metadata.num_rows:
            return f"it has {now.metadata.num_rows} rows, not {then.metadata.num_rows}"
        for number, (old, new) in enumerate(zip(_parts(then), _parts(now), strict=True)):
            if found := _row_by_row(old, new, tolerance, number * _BATCH):
                return found
    return None


def _parts(file: pq.ParquetFile) -> Iterator[pa.Table]:
    """Of equal length, however the file's rows are grouped."""
    waiting = file.schema_arrow.empty_table()
    for batch in file.iter_batches(_BATCH):
        waiting = pa.concat_tables([waiting, pa.Table.from_batches([batch])])
        if len(waiting) >= _BATCH:
            yield waiting[:_BATCH]
            waiting = waiting[_BATCH:]
    yield waiting


def changed_settings(recorded: Any, now: Any, place: str) -> Iterator[str]:
    if isinstance(recorded, dict) and isinstance(now, dict):
        for name in recorded | now:
            if name in recorded and name in now:
                yield from changed_settings(recorded[name], now[name], f"{place}.{name}")
            else:
                yield f"The setting {place}.{name} was {'added' if name in now else 'removed'}."
        if recorded.keys() == now.keys() and list(recorded) != list(now):
            yield f"The settings under {place} are in another order."
    elif isinstance(recorded, list) and isinstance(now, list) and len(recorded) == len(now):
        for number, pair in enumerate(zip(recorded, now, strict=True)):
            yield from changed_settings(*pair, f"{place}[{number}]")
    elif recorded != now:
        yield f"The setting {place} is {_brief(now)}, but was {_brief(recorded)}."


def _brief(value: Any) -> str:
    return repr(value) if len(repr(value)) <= 80 else f"{repr(value)[:79]}…"
