"""What the caches and the warehouse were built from. No pandas, and DuckDB is never opened."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

import macrolens.expectations
import macrolens.tasks
from macrolens.tasks.files import read_json, sha256, write_json
from macrolens.tasks.store.snapshots import (
    APPENDIX,
    UPDATE,
    Snapshot,
    beneath,
    current_hash,
    digest,
    list_datasets,
    list_snapshots,
)
from macrolens.tasks.workspace import Workspace

_JUDGES = (
    "cache.py",
    "catalogue.py",
    "content.py",
    "measures.py",
    "screening.py",
    "splicing.py",
    "validation.py",
    "*.csv",
)
_BUILDERS = ("descriptions.py", "periods.py", "tables.py", "views.py", "*.sql")
_EPISODES = ("esrb", "episodes")


def suite_file(workspace: Workspace, snapshot: Snapshot) -> Path:
    """The dataset's suite, else the general one; the workspace's copy, else the packaged one."""
    if snapshot.role == APPENDIX:
        names = ["_appendix"]
    elif snapshot.options.get("transformed"):  # a dataset's own suite describes levels
        names = ["_table"]
    else:
        names = [snapshot.dataset, "crises" if snapshot.layout in _EPISODES else "_table"]
    return named_suite(workspace, *names)


def named_suite(workspace: Workspace, *names: str) -> Path:
    folders = (workspace.expectations, Path(macrolens.expectations.__file__).parent)
    paths = (folder / f"{name}.json" for name in names for folder in folders)
    return next(path for path in paths if path.is_file())


def content_key(workspace: Workspace, snapshot: Snapshot) -> str:
    """Changes with anything that could change how a snapshot is parsed or judged."""
    suite, base = current_hash(suite_file(workspace, snapshot)), []
    if snapshot.role == UPDATE:
        base = [each.id for each in beneath(list_snapshots(workspace, snapshot.dataset), snapshot)]
    return digest(snapshot.id, snapshot.name, suite, base, _code(*_JUDGES))[:16]


def result_files(workspace: Workspace) -> list[Path]:
    """The tables that become views. Each lies in a folder named after its study."""
    track_records = workspace.record.glob("[!.]*/track_record.parquet")
    return sorted([*workspace.results.glob("[!.]*/[!.]*.parquet"), *track_records])


def snapshot_keys(workspace: Workspace, stored: Sequence[Snapshot]) -> dict[str, str]:
    """By id, for snapshots of one dataset: a hash of all that its rows in the warehouse rest on."""
    own = {each.id: [each.layout, each.role, content_key(workspace, each)] for each in stored}
    appendices = [own[each.id] for each in stored if each.role == APPENDIX]
    return {name: digest(key, appendices) for name, key in own.items()}


def sources_key(workspace: Workspace) -> str:
    """Changes with anything that the warehouse holds, and with a move: views name full paths."""
    data = []
    for dataset in list_datasets(workspace):
        stored = list_snapshots(workspace, dataset, appendices=True)
        states = [file_state(each.path) for each in stored]
        data.append([repr(stored), states, snapshot_keys(workspace, stored)])
    results = [(str(path), file_state(path)) for path in result_files(workspace)]
    return digest(str(workspace.root), data, results)


def is_current(workspace: Workspace) -> bool:
    """Whether warehouse.duckdb is as it was built, from today's data/ and results/."""
    if write_ahead_log(workspace).exists():  # someone has written to it
        return False
    return is_intact(workspace) and _stamp(workspace).get("sources") == sources_key(workspace)


def is_intact(workspace: Workspace) -> bool:
    """Whether warehouse.duckdb is as this code built it, though data or results may be newer."""
    stamp, file = _stamp(workspace), file_state(workspace.warehouse)
    return file is not None and (stamp.get("file"), stamp.get("code")) == (file, _code(*_BUILDERS))


def mark_current(workspace: Workspace, sources: str, file: list[int] | None) -> None:
    stamp = {"sources": sources, "file": file, "code": _code(*_BUILDERS)}
    write_json(workspace.state / "warehouse.json", stamp)


def _stamp(workspace: Workspace) -> dict[str, Any]:
    try:
        return dict(read_json(workspace.state / "warehouse.json"))
    except (OSError, ValueError, TypeError):
        return {}


def write_ahead_log(workspace: Workspace) -> Path:
    return workspace.warehouse.with_name(f"{workspace.warehouse.name}.wal")


def file_state(path: Path) -> list[int] | None:
    try:
        state = path.stat()
    except FileNotFoundError:
        return None
    return [state.st_size, state.st_mtime_ns]


@cache
def _code(*store_files: str) -> str:
    """A hash of the readers' code and of the named files of the store."""
    tasks = Path(macrolens.tasks.__file__).parent
    patterns = ["readers/**/*.py", "readers/*/*.json", *(f"store/{name}" for name in store_files)]
    return digest([sha256(path) for pattern in patterns for path in sorted(tasks.glob(pattern))])
