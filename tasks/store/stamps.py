"""What the caches and the warehouse were built from. No pandas, and DuckDB is never opened."""

from functools import cache
from pathlib import Path

import macrolens.expectations
import macrolens.tasks
from macrolens.tasks.files import read_json, sha256, write_json
from macrolens.tasks.store.snapshots import APPENDIX, Snapshot, digest, list_snapshots
from macrolens.tasks.workspace import Workspace

_JUDGES = ("cache.py", "catalogue.py", "content.py", "measures.py", "validation.py", "*.csv")
_EPISODES = ("esrb", "episodes")


def suite_file(workspace: Workspace, snapshot: Snapshot) -> Path:
    """The dataset's suite, else the general one; the workspace's copy, else the packaged one."""
    if snapshot.role == APPENDIX:
        names = ["_appendix"]
    elif snapshot.options.get("transformed"):  # a dataset's own suite describes levels
        names = ["_table"]
    else:
        names = [snapshot.dataset, "crises" if snapshot.layout in _EPISODES else "_table"]
    folders = (workspace.expectations, Path(macrolens.expectations.__file__).parent)
    paths = (folder / f"{name}.json" for name in names for folder in folders)
    return next(path for path in paths if path.is_file())


def content_key(workspace: Workspace, snapshot: Snapshot) -> str:
    """Changes with anything that could change how a snapshot is parsed or judged."""
    suite = sha256(suite_file(workspace, snapshot))
    return digest(snapshot.id, snapshot.path.name, suite, _code(*_JUDGES))[:16]


def result_files(workspace: Workspace) -> list[Path]:
    """The tables that become views. Each lies in a folder named after its study."""
    track_records = workspace.record.glob("[!.]*/track_record.parquet")
    return sorted([*workspace.results.glob("[!.]*/[!.]*.parquet"), *track_records])


def sources_key(workspace: Workspace) -> str:
    """Changes with anything that the warehouse holds, and with a move: views name full paths."""
    data = [
        (repr(each), content_key(workspace, each), file_state(each.path))
        for each in list_snapshots(workspace, appendices=True)
    ]
    results = [(str(path), file_state(path)) for path in result_files(workspace)]
    return digest(str(workspace.root), data, results, _code("*.py"))


def is_current(workspace: Workspace) -> bool:
    """Whether warehouse.duckdb is as it was built, from today's data/ and results/."""
    try:
        stamp = read_json(workspace.state / "warehouse.json")
    except (OSError, ValueError):
        return False
    if write_ahead_log(workspace).exists():  # someone has written to it
        return False
    return stamp == {"sources": sources_key(workspace), "file": file_state(workspace.warehouse)}


def mark_current(workspace: Workspace, sources: str, file: list[int] | None) -> None:
    write_json(workspace.state / "warehouse.json", {"sources": sources, "file": file})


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
    patterns = ["readers/*.py", "readers/*/*.json", *(f"store/{name}" for name in store_files)]
    return digest([sha256(path) for pattern in patterns for path in sorted(tasks.glob(pattern))])
