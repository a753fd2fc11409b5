"""Reading and writing a study's results: Parquet tables beside study.json."""

import shutil
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from macrolens.models.errors import InputError, MacrolensError, unknown
from macrolens.tasks.files import is_whole_parquet, read_json, rename, write_json
from macrolens.tasks.results import schemas
from macrolens.tasks.studies.kinds import Kind, kind_named

PRIVATE = "_"  # starts the name of a table that serves later stages, and is not published
ROW_GROUP = 50_000  # rows; a filtered read skips whole groups, and tiny ones are slow
_CODED = pa.dictionary(pa.int32(), pa.string())


def damaged(path: Path) -> MacrolensError:
    return MacrolensError(
        f"{path} is damaged. Run its study again, or restore it with `dvc checkout --force`."
    )


@contextmanager
def naming_damage(folders: Sequence[Path]) -> Iterator[None]:
    """Arrow's errors name no file, so after one the tables are searched for its cause."""
    try:
        yield
    except (pa.ArrowException, OSError, UnicodeError):
        for path in (path for folder in folders for path in folder.glob("[!.]*.parquet")):
            try:
                with pq.ParquetFile(path) as file:
                    file.scan_contents()
            except (pa.ArrowException, OSError, UnicodeError):
                raise damaged(path) from None
        raise


class StoredTables:
    """The Parquet tables in some folders. Rows of one name follow each other in that order."""

    def __init__(self, folders: Sequence[Path]) -> None:
        self.folders = folders

    def names(self) -> list[str]:
        return sorted({path.stem for folder in self.folders for path in folder.glob("*.parquet")})

    def files(self, table: str) -> list[Path]:
        paths = (folder / f"{table}.parquet" for folder in self.folders)
        return [path for path in paths if path.stem == table and path.is_file()]

    def has(self, table: str) -> bool:
        return bool(self.files(table))

    def table(self, name: str, /, **equals: Any) -> pd.DataFrame:
        """A table, or its rows whose columns equal the given values (or one of a list)."""
        if not self.has(name):
            raise unknown("table", name, self.names())
        filters = [
            (column, "in" if isinstance(value, list) else "==", value)
            for column, value in equals.items()
        ]
        with naming_damage(self.folders):
            parts = [pq.read_table(path, filters=filters or None) for path in self.files(name)]
            return pa.concat_tables(parts, promote_options="permissive").to_pandas()

    def rows(self, name: str, /, **equals: Any) -> pd.DataFrame:
        """The same, but empty where there is no such table."""
        return self.table(name, **equals) if self.has(name) else pd.DataFrame()


class Results(StoredTables):
    """A study's stored results. Opening them unpickles nothing.

    `stages` are folders in which to look for the tables that are not published.
    """

    def __init__(self, folder: Path, stages: Sequence[Path] = ()) -> None:
        if not (folder / "study.json").is_file():
            raise InputError(
                f"There are no results in {folder}. Make them with `macrolens run {folder.name}`."
            )
        super().__init__([folder])
        self.folder, self._stages = folder, StoredTables(stages)

    @cached_property
    def meta(self) -> dict[str, Any]:
        with suppress(ValueError):
            meta = read_json(self.folder / "study.json")
            if isinstance(meta, dict) and "kind" in meta:
                return meta
        raise damaged(self.folder / "study.json")

    def whole(self) -> "Results":
        """These results, unless a table was cut short."""
        for path in self.folder.glob("[!.]*.parquet"):
            if not is_whole_parquet(path):
                raise damaged(path)
        return self

    @property
    def kind(self) -> Kind:
        return kind_named(self.meta["kind"])

    def files(self, table: str) -> list[Path]:
        return self._stages.files(table) if table.startswith(PRIVATE) else super().files(table)


class ResultsWriter:
    """Appends frames to tables, so that no table has to fit in memory."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._writers: dict[str, pq.ParquetWriter] = {}
        self._waiting: dict[str, list[pd.DataFrame]] = {}
        self._rows = Counter[str]()  # that are waiting
        # Encoding and compressing need no Python, so they go on while the next rows are made.
        self._encoder = ThreadPoolExecutor(1)
        self._encoding: Future[None] | None = None

    def add(self, name: str, frame: pd.DataFrame) -> None:
        if not len(frame):
            return
        self._waiting.setdefault(name, []).append(frame)
        self._rows[name] += len(frame)
        if self._rows[name] >= ROW_GROUP:
            self._write(name)

    def _write(self, name: str) -> None:
        frames, self._rows[name] = self._waiting.pop(name), 0
        if not any(dtype == "category" for dtype in frames[0].dtypes):
            frames = [pd.concat(frames, ignore_index=True)]  # which would spell categories out
        tables = [pa.Table.from_pandas(each, preserve_index=False) for each in frames]
        if name not in self._writers:
            self._open(name, pa.schema(map(_widened, tables[0].schema)))
        writer = self._writers[name]
        tables = [each.select(writer.schema.names).cast(writer.schema) for each in tables]
        self._encode(writer, pa.concat_tables(tables).unify_dictionaries().combine_chunks())

    def _encode(self, writer: pq.ParquetWriter, table: pa.Table) -> None:
        self._wait()
        self._encoding = self._encoder.submit(writer.write_table, table)

    def _wait(self) -> None:
        encoding, self._encoding = self._encoding, None
        if encoding:
            encoding.result()

    def _open(self, name: str, schema: pa.Schema) -> pq.ParquetWriter:
        schemas.check(name, schema)
        text = [field.name for field in schema if not pa.types.is_floating(field.type)]
        self._writers[name] = pq.ParquetWriter(
            self.folder / f"{name}.parquet",
            schema,
            compression="zstd",
            use_dictionary=[*text, "outcome"],
            store_schema=False,  # so that dictionary columns read back as plain text
        )
        return self._writers[name]

    def gather(self, stored: StoredTables) -> None:
        """Publish the stages' tables, each as one file."""
        for name in stored.names():
            if name.startswith(PRIVATE):
                continue
            if len(paths := stored.files(name)) == 1:
                # Not a link: an edit to the results must leave the stage's table to restore it.
                shutil.copyfile(paths[0], self.folder / paths[0].name)
            else:
                self._join(name, paths)

    def _join(self, name: str, paths: Sequence[Path]) -> None:
        whole = pa.unify_schemas([*map(pq.read_schema, paths)], promote_options="permissive")
        # Text stays coded, or millions of rows would be spelt out only to be coded again.
        text = [field.name for field in whole if pa.types.is_string(field.type)]
        fields = (each.with_type(_CODED) if each.name in text else each for each in whole)
        writer = self._open(name, pa.schema(fields))
        for path in paths:
            coded = [each for each in pq.read_schema(path).names if each in text]
            with pq.ParquetFile(path, read_dictionary=coded) as file:
                for group in range(file.num_row_groups):
                    parts = [writer.schema.empty_table(), file.read_row_group(group)]
                    self._encode(writer, pa.concat_tables(parts, promote_options="permissive"))

    def finish(self, meta: dict[str, Any]) -> Results:
        """Close the tables. They can then be read, though they are not yet in place."""
        self.close()
        write_json(self.folder / "study.json", meta)
        return Results(self.folder)

    def close(self) -> None:
        for name in list(self._waiting):
            self._write(name)
        self._wait()
        while self._writers:
            self._writers.popitem()[1].close()

    def abandon(self) -> None:
        self._encoder.shutdown()


def _widened(field: pa.Field) -> pa.Field:
    """A type that later frames fit too, however many categories they have."""
    if pa.types.is_dictionary(field.type):
        return field.with_type(_CODED)
    return field.with_type(pa.string()) if pa.types.is_large_string(field.type) else field


@contextmanager
def writing(folder: Path, scratch: Path) -> Iterator[ResultsWriter]:
    """Write tables in `scratch`, and move them to `folder` together when the block succeeds."""
    new, old = scratch / "new", scratch / "old"
    if old.exists() and not folder.exists():  # a kill came between the two renames
        rename(old, folder)
    shutil.rmtree(scratch, ignore_errors=True)
    new.mkdir(parents=True)
    writer = ResultsWriter(new)
    try:
        yield writer
        writer.close()
    except BaseException:
        writer.abandon()
        shutil.rmtree(scratch, ignore_errors=True)
        raise
    folder.parent.mkdir(parents=True, exist_ok=True)
    try:
        if folder.exists():
            rename(folder, old)
        rename(new, folder)
    except OSError as error:
        with suppress(OSError):
            if old.exists():
                rename(old, folder)
        raise MacrolensError(f"{error} The new tables are kept in {new}.") from error
    shutil.rmtree(scratch, ignore_errors=True)
