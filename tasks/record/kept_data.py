"""The record's own copies of the files that its entries read, so that it outlasts any withdrawal.

Each file is kept once, as record/_data/BATCH/SHA256. A batch has a pin beside it, as an entry has.
"""

import shutil
from collections.abc import Sequence
from pathlib import Path

from macrolens.tasks.files import rename
from macrolens.tasks.pipeline import pins
from macrolens.tasks.record import entries
from macrolens.tasks.record.entries import Entry
from macrolens.tasks.store import snapshots
from macrolens.tasks.workspace import Workspace

FOLDER = "_data"  # no study's name starts with an underscore


def batches(workspace: Workspace) -> list[Path]:
    return sorted(filter(Path.is_dir, workspace.record.glob(f"{FOLDER}/[!.]*")))


def is_intact(batch: Path) -> bool:
    return all(name == sha256 for name, sha256 in entries.hashes(batch).items())


def keep(workspace: Workspace, data: Path) -> None:
    """Copy from this folder of datasets what an entry read and the record does not hold yet."""
    held = {path.name for batch in batches(workspace) for path in batch.iterdir()}
    due = {
        sha256: path
        for entry in entries.entries(workspace)
        if entry.manifest
        for name, sha256 in entry["data"].items()
        if sha256 not in held and _has_hash(path := data / name.removeprefix("data/"), sha256)
    }
    if due:
        staged = workspace.record / FOLDER / ".incoming"
        shutil.rmtree(staged, ignore_errors=True)
        staged.mkdir(parents=True)
        for sha256, path in due.items():
            shutil.copyfile(path, staged / sha256)
        rename(staged, staged.with_name(snapshots.digest(sorted(due))[: entries.ID_LENGTH]))


def find(workspace: Workspace, name: str, sha256: str) -> Path | None:
    """A file that an entry read, in data/ or else among the copies."""
    if _has_hash(workspace.root / name, sha256):
        return workspace.root / name
    copies = (batch / sha256 for batch in batches(workspace))
    return next((path for path in copies if _has_hash(path, sha256)), None)


def _has_hash(path: Path, sha256: str) -> bool:
    return path.is_file() and snapshots.current_hash(path) == sha256


def faults(workspace: Workspace, held: Sequence[Entry], *, strict: bool) -> list[str]:
    """Snapshots that are not as entries recorded them, even if their manifests were made to fit.

    Unless `strict`, one may be absent, or have another manifest.
    """
    recorded = {item: entry for entry in held if entry.manifest for item in entry["data"].items()}
    lines = {}
    for (name, sha256), entry in recorded.items():
        path, (folder, _, file) = workspace.root / name, name.rpartition("/")
        if path.is_file() and not _has_hash(path, sha256):
            # Two analysts who import one file each write a manifest, and a merge keeps one.
            if file != snapshots.MANIFEST or (
                strict
                and not (pins.is_as_pinned(workspace, folder) and find(workspace, name, sha256))
            ):
                lines[name] = f"{name} no longer has the hash recorded in {entry.label}."
        elif strict and not find(workspace, name, sha256):
            lines[name] = f"{name}, which {entry.label} read, is missing. Get it with `dvc pull`."
    return list(lines.values())
