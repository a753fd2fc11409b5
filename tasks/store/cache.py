"""Each snapshot's parsed and validated tables, kept as Parquet so that the work is done once."""

import shutil
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, fields
from functools import lru_cache
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from macrolens.models.errors import InputError, MacrolensError
from macrolens.tasks.files import is_whole_parquet, read_json, replacing, write_json
from macrolens.tasks.readers.future import known_in
from macrolens.tasks.readers.parsed import OBSERVATIONS, Parsed
from macrolens.tasks.readers.read import read_file
from macrolens.tasks.store.batches import in_batches
from macrolens.tasks.store.content import KEY, NAME, Content, arrange, at
from macrolens.tasks.store.snapshots import UPDATE, WHOLE, Snapshot, beneath, damage, list_snapshots
from macrolens.tasks.store.splicing import spliced, without
from macrolens.tasks.store.stamps import content_key, suite_file
from macrolens.tasks.workspace import Workspace

_TABLES = [field.name for field in fields(Content)]


@dataclass(frozen=True)
class Checked:
    """A snapshot that has its recorded hash and has passed validation."""

    snapshot: Snapshot
    folder: Path
    warnings: list[str]

    def file(self, table: str) -> Path:
        return self.folder / f"{table}.parquet"

    def table(self, name: str) -> pd.DataFrame:
        """Of a triangle, the vintage that the snapshot stands at."""
        return at(self.whole(name), self.snapshot.vintage)

    def whole(self, name: str) -> pd.DataFrame:
        """A table with all the vintages that its file holds."""
        if name != "observations":
            path = self.file(name)
            return _recent_table(path, path.stat().st_mtime_ns).copy()
        series, values = self.whole("series"), self.values()
        owners = series.index.repeat(series["n"].fillna(0).to_numpy(int))
        rows = series.filter(["vintage", *KEY]).take(owners).reset_index(drop=True)
        return rows.assign(period=values["period"].astype("str"), value=values["value"])

    def values(self) -> pd.DataFrame:
        """The period, as a category, and the value of each observation of each series in turn."""
        values = _read_table(self.file("observations"))
        # Parquet forgets that a column without rows held categories.
        return values if len(values) else values.astype({"period": "category"})


def _read_table(path: Path) -> pd.DataFrame:
    with pq.ParquetFile(path) as file:
        return file.read(use_threads=False).to_pandas(use_threads=False)


@lru_cache(maxsize=8)
def _recent_table(path: Path, written: int) -> pd.DataFrame:
    """An import asks for a file's small tables several times, and again with the next file."""
    return _read_table(path)


def checked(workspace: Workspace, snapshot: Snapshot) -> Checked:
    """A stored snapshot, ready to read. Raises if it was altered or fails validation."""
    if fault := damage(snapshot):
        raise MacrolensError(fault)
    if not is_cached(workspace, snapshot):
        (refusal,) = judge(workspace, [(snapshot, content_of(workspace, snapshot))])
        if refusal:
            raise InputError(refusal)
    return cached(workspace, snapshot)


def cached(workspace: Workspace, snapshot: Snapshot) -> Checked:
    folder = _folder(workspace, snapshot)
    return Checked(snapshot, folder, read_json(folder / "warnings.json"))


def check_ahead(workspace: Workspace, stored: Sequence[Snapshot]) -> None:
    """Parse and validate many snapshots together. `checked` reports the faults of each."""
    # An update needs the tables of those before it, so it waits for its turn.
    due = [each for each in stored if each.role != UPDATE and not is_cached(workspace, each)]
    if len(due) > 1:
        list(in_batches(workspace, _check_batch, due))


def _check_batch(workspace: Workspace, stored: Sequence[Snapshot]) -> list[str | None]:
    files = []
    for snapshot in stored:
        with suppress(MacrolensError):
            files.append((snapshot, content_of(workspace, snapshot)))
    return judge(workspace, files)


def read(snapshot: Snapshot) -> Parsed:
    if fault := damage(snapshot, unpack=True):
        raise MacrolensError(fault)
    # A file that was stored as a plain table stays one, so its series keep their names.
    parsed = read_file(snapshot.path, layouts=[snapshot.layout], **snapshot.options)
    return known_in(parsed, snapshot.written, snapshot.dated, snapshot.dataset)


def content_of(workspace: Workspace, snapshot: Snapshot) -> Content:
    """What a snapshot gives its dataset. An update gives its series with their whole history."""
    parsed = read(snapshot)
    if snapshot.role == UPDATE:
        stored = list_snapshots(workspace, snapshot.dataset)
        if parts := [checked(workspace, part) for part in beneath(stored, snapshot)]:
            own = arrange(parsed, snapshot.dataset)
            series, episodes = gather(parts), parts[-1].table("episodes")
            # A table keeps all its columns in their order, which a forest's draws depend on.
            if parts[0].snapshot.role != WHOLE:
                series = series.merge(own.series[NAME].drop_duplicates())
            parsed = spliced(parsed, own, series, observations_of(parts, series), episodes)
    return arrange(without(parsed, snapshot.held), snapshot.dataset)


def gather(parts: Sequence[Checked]) -> pd.DataFrame:
    """A row for each series, from the last of `parts` that has it for its country."""
    if len(parts) == 1:
        return parts[0].table("series").assign(part=0)
    tables = [part.table("series").assign(part=number) for number, part in enumerate(parts)]
    series = pd.concat(tables, ignore_index=True)
    return series[series["part"] == series.groupby(NAME)["part"].transform("max")]


def observations_of(parts: Sequence[Checked], series: pd.DataFrame | None = None) -> pd.DataFrame:
    """The values that `parts` give together: all of them, or those of some series."""
    wanted = gather(parts)[[*NAME, "part"]].drop_duplicates()
    if series is not None:
        wanted = wanted.merge(series[NAME].drop_duplicates())
    tables = [
        parts[number].table("observations").merge(names[NAME])
        for number, names in wanted.groupby("part")
    ]
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=OBSERVATIONS)


def judge(workspace: Workspace, files: Sequence[tuple[Snapshot, Content]]) -> list[str | None]:
    """Validate each file, and cache those that pass. Gives the reason why any other is refused."""
    refusals: list[str | None] = [None] * len(files)
    alike: dict[tuple[Path, bool], list[int]] = {}
    for number, (snapshot, _) in enumerate(files):
        kind = suite_file(workspace, snapshot), bool(snapshot.triangle)
        alike.setdefault(kind, []).append(number)
    for (suite, _), numbers in alike.items():
        found = _judge_alike(workspace, [files[number] for number in numbers], suite)
        for number, refusal in zip(numbers, found, strict=True):
            refusals[number] = refusal
    return refusals


def _judge_alike(
    workspace: Workspace, files: Sequence[tuple[Snapshot, Content]], suite: Path
) -> list[str | None]:
    from macrolens.tasks.store.validation import validate_many

    try:
        verdicts = validate_many([(content, each.vintage) for each, content in files], suite)
    except InputError as error:  # the suite is at fault
        return [str(error)] * len(files)
    refusals: list[str | None] = []
    for (snapshot, content), verdict in zip(files, verdicts, strict=True):
        if verdict.failures:
            heading = f"{snapshot.path} fails validation as {snapshot.dataset} {snapshot.vintage}:"
            advice = (
                f"Correct the data or, if they are right, the rule in expectations/{suite.name}."
            )
            refusals.append("\n  ".join([heading, *verdict.failures, advice]))
        else:
            _remember(workspace, snapshot, content, verdict.warnings)
            refusals.append(None)
    return refusals


def _remember(
    workspace: Workspace, snapshot: Snapshot, content: Content, warnings: Sequence[str]
) -> None:
    folder = _folder(workspace, snapshot)
    for outdated in folder.parent.glob("*"):
        if outdated != folder:
            shutil.rmtree(outdated, ignore_errors=True)
    tables = {name: getattr(content, name) for name in _TABLES}
    tables["observations"] = content.observations[["period", "value"]]  # the series tell the rest
    for name, rows in tables.items():
        with replacing(folder / f"{name}.parquet") as partial:
            table = pa.Table.from_pandas(rows, preserve_index=False, nthreads=1)
            pq.write_table(
                table,
                partial,
                compression="zstd",
                use_dictionary=["period"],
                write_statistics=False,
            )
    write_json(folder / "warnings.json", warnings)


def unchecked(workspace: Workspace) -> list[Snapshot]:
    """The stored snapshots that have yet to be parsed and validated here."""
    stored = list_snapshots(workspace, appendices=True)
    return [snapshot for snapshot in stored if not is_cached(workspace, snapshot)]


def is_cached(workspace: Workspace, snapshot: Snapshot) -> bool:
    return _is_whole(_folder(workspace, snapshot))


def _is_whole(folder: Path) -> bool:
    try:
        read_json(folder / "warnings.json")
    except (OSError, ValueError):
        return False
    return all(is_whole_parquet(folder / f"{name}.parquet") for name in _TABLES)


def _folder(workspace: Workspace, snapshot: Snapshot) -> Path:
    home = workspace.state / "parsed" / snapshot.dataset / snapshot.id
    return home / content_key(workspace, snapshot)
