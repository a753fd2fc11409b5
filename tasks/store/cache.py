"""Each snapshot's parsed and validated tables, kept as Parquet so that the work is done once."""

import shutil
from collections.abc import Sequence
from dataclasses import dataclass, fields
from pathlib import Path

import pandas as pd

from macrolens.models.errors import InputError, MacrolensError
from macrolens.tasks.files import read_json, replacing, write_json
from macrolens.tasks.readers.read import read_file
from macrolens.tasks.store.content import Content, arrange, at
from macrolens.tasks.store.snapshots import Snapshot, damage, list_snapshots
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
        return at(pd.read_parquet(self.file(name)), self.snapshot.vintage)


def checked(workspace: Workspace, snapshot: Snapshot) -> Checked:
    """A stored snapshot, ready to read. Raises if it was altered or fails validation."""
    if fault := damage(snapshot):
        raise MacrolensError(fault)
    folder = _folder(workspace, snapshot)
    if not _is_whole(folder):
        # A file that was stored as a plain table stays one, so its series keep their names.
        parsed = read_file(snapshot.path, layouts=[snapshot.layout], **snapshot.options)
        content = arrange(parsed, snapshot.dataset)
        remember(workspace, snapshot, content, judge(workspace, snapshot, content))
    return Checked(snapshot, folder, read_json(folder / "warnings.json"))


def judge(workspace: Workspace, snapshot: Snapshot, content: Content) -> list[str]:
    """The warnings of a snapshot's suite. Raises where a critical expectation is not met."""
    from macrolens.tasks.store.validation import validate

    suite = suite_file(workspace, snapshot)
    verdict = validate(content, snapshot.vintage, suite)
    if verdict.failures:
        heading = f"{snapshot.path} fails validation as {snapshot.dataset} {snapshot.vintage}:"
        advice = f"Correct the data or, if they are right, the rule in expectations/{suite.name}."
        raise InputError("\n  ".join([heading, *verdict.failures, advice]))
    return verdict.warnings


def remember(
    workspace: Workspace, snapshot: Snapshot, content: Content, warnings: Sequence[str]
) -> None:
    folder = _folder(workspace, snapshot)
    for outdated in folder.parent.glob("*"):
        if outdated != folder:
            shutil.rmtree(outdated, ignore_errors=True)
    for name in _TABLES:
        with replacing(folder / f"{name}.parquet") as partial:
            getattr(content, name).to_parquet(partial, index=False, compression="zstd")
    write_json(folder / "warnings.json", warnings)


def unchecked(workspace: Workspace) -> list[Snapshot]:
    """The stored snapshots that have yet to be parsed and validated here."""
    stored = list_snapshots(workspace, appendices=True)
    return [snapshot for snapshot in stored if not is_cached(workspace, snapshot)]


def is_cached(workspace: Workspace, snapshot: Snapshot) -> bool:
    return _is_whole(_folder(workspace, snapshot))


def _is_whole(folder: Path) -> bool:
    names = ["warnings.json", *(f"{name}.parquet" for name in _TABLES)]
    return all((folder / name).is_file() for name in names)


def _folder(workspace: Workspace, snapshot: Snapshot) -> Path:
    home = workspace.state / "parsed" / snapshot.dataset / snapshot.id
    return home / content_key(workspace, snapshot)
