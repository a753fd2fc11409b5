"""Reading and writing a study's results: Parquet tables beside study.json."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from macrolens.models.errors import InputError, unknown
from macrolens.tasks.files import read_json, write_json

ROW_GROUP = 50_000  # rows; a filtered read skips whole groups, and tiny ones are slow


class Results:
    """A study's stored results. Opening them unpickles nothing."""

    def __init__(self, folder: Path) -> None:
        if not (folder / "study.json").is_file():
            raise InputError(
                f"There are no results in {folder}. Make them with `macrolens run {folder.name}`."
            )
        self.folder = folder

    @cached_property
    def meta(self) -> dict[str, Any]:
        return read_json(self.folder / "study.json")

    def names(self) -> list[str]:
        return sorted(path.stem for path in self.folder.glob("*.parquet"))

    def has(self, table: str) -> bool:
        return table in self.names()

    def table(self, name: str, /, **equals: Any) -> pd.DataFrame:
        """A table, or its rows whose columns equal the given values (or one of a list)."""
        if not self.has(name):
            raise unknown("table", name, self.names())
        filters = [
            (column, "in" if isinstance(value, list) else "==", value)
            for column, value in equals.items()
        ]
        return pq.read_table(self.folder / f"{name}.parquet", filters=filters or None).to_pandas()

    def rows(self, name: str, /, **equals: Any) -> pd.DataFrame:
        """The same, but empty where the study has no such table."""
        return self.table(name, **equals) if self.has(name) else pd.DataFrame()


class ResultsWriter:
    """Appends frames to tables, so that no table has to fit in memory."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._writers: dict[str, pq.ParquetWriter] = {}
        self._waiting: dict[str, list[pd.DataFrame]] = {}

    def add(self, name: str, frame: pd.DataFrame) -> None:
        if not len(frame):
            return
        waiting = self._waiting.setdefault(name, [])
        waiting.append(frame)
        if sum(map(len, waiting)) >= ROW_GROUP:
            self._write(name)

    def _write(self, name: str) -> None:
        frames = self._waiting.pop(name)
        if not any(dtype == "category" for dtype in frames[0].dtypes):
            frames = [pd.concat(frames, ignore_index=True)]  # which would spell categories out
        tables = [pa.Table.from_pandas(each, preserve_index=False) for each in frames]
        if name not in self._writers:
            schema = pa.schema(map(_widened, tables[0].schema))
            text = [field.name for field in schema if not pa.types.is_floating(field.type)]
            self._writers[name] = pq.ParquetWriter(
                self.folder / f"{name}.parquet",
                schema,
                compression="zstd",
                use_dictionary=[*text, "outcome"],
                store_schema=False,  # so that dictionary columns read back as plain text
            )
        writer = self._writers[name]
        tables = [each.select(writer.schema.names).cast(writer.schema) for each in tables]
        writer.write_table(pa.concat_tables(tables).unify_dictionaries().combine_chunks())

    def finish(self, meta: dict[str, Any]) -> Results:
        """Close the tables. They can then be read, though they are not yet in place."""
        self.close()
        write_json(self.folder / "study.json", meta)
        return Results(self.folder)

    def close(self) -> None:
        for name in list(self._waiting):
            self._write(name)
        while self._writers:
            self._writers.popitem()[1].close()


def _widened(field: pa.Field) -> pa.Field:
    """A type that later frames fit too, however many categories they have."""
    if pa.types.is_dictionary(field.type):
        return field.with_type(pa.dictionary(pa.int32(), pa.string()))
    return field.with_type(pa.string()) if pa.types.is_large_string(field.type) else field


@contextmanager
def writing(folder: Path, scratch: Path) -> Iterator[ResultsWriter]:
    """Write results in `scratch`, and move them to `folder` together when the block succeeds."""
    new, old = scratch / "new" / folder.name, scratch / "old" / folder.name
    for leftover in (new, old):
        shutil.rmtree(leftover, ignore_errors=True)
        leftover.parent.mkdir(parents=True, exist_ok=True)
    new.mkdir()
    writer = ResultsWriter(new)
    try:
        yield writer
        writer.close()
        folder.parent.mkdir(exist_ok=True)
        if folder.exists():
            folder.rename(old)
        new.rename(folder)
    finally:
        for leftover in (new, old):
            shutil.rmtree(leftover, ignore_errors=True)
