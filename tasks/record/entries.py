"""The permanent record: an entry for each new set of results, never edited or removed.

An entry is a folder, record/STUDY/SEQUENCE_VINTAGE_ID/. ID is the start of the hash of entry.json,
which holds the hash of every other file and names the entry before, so any edit or gap shows.
Each entry has a DVC pin of its own beside it, which is written once. docs/record.md describes
the format, which every later release must read.
"""

import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import Any

from macrolens.models.errors import InputError, MacrolensError
from macrolens.tasks.files import read_json, sha256
from macrolens.tasks.pipeline import pins
from macrolens.tasks.workspace import Workspace

FORMAT = 1
MANIFEST, STUDY, REPORT, INPUTS = "entry.json", "study.json", "report.html", "inputs"
ID_LENGTH = 12
_NAME = re.compile(rf"\d{{4,}}_\d{{4}}-\d\d_[0-9a-f]{{{ID_LENGTH}}}")

Rows = dict[str, list[str]]  # column → the values kept; empty for the whole table
Releases = list[tuple[str, float]]  # (vintage, value) of one outturn, oldest first


@dataclass(frozen=True)
class Entry:
    folder: Path

    @property
    def name(self) -> str:
        return self.folder.name

    @property
    def study(self) -> str:
        return self.folder.parent.name

    @property
    def sequence(self) -> int:
        return int(self.name.partition("_")[0])

    @property
    def vintage(self) -> str:
        return self.name.split("_")[1]

    @property
    def label(self) -> str:
        return f"record/{self.study}/{self.name}"

    @property
    def pin(self) -> Path:
        return pins.beside(self.folder)

    @property
    def is_pinned(self) -> bool:
        return pins.has_pin_beside(self.folder)

    @property
    def follows(self) -> list[str]:
        """The names of the entries that it vouches for."""
        manifest = self.manifest or {}
        return [*filter(None, [manifest.get("previous"), *manifest.get("merged", [])])]

    @cached_property
    def manifest(self) -> dict[str, Any] | None:
        """entry.json, or None if it is absent or not the one that the folder is named for."""
        path = self.folder / MANIFEST
        if not path.is_file() or sha256(path)[:ID_LENGTH] != self.name[-ID_LENGTH:]:
            return None
        manifest = read_json(path)
        if manifest["format"] > FORMAT:
            raise InputError(
                f"{self.label} has format {manifest['format']}, and this macrolens reads formats "
                f"up to {FORMAT}. Upgrade macrolens."
            )
        paths = [*manifest["files"], *manifest["data"], *manifest["results"]]
        return manifest if all(map(_stays_inside, paths)) else None

    def __getitem__(self, field: str) -> Any:
        if self.manifest is None:
            raise MacrolensError(self.faults()[0])
        return self.manifest[field]

    @cached_property
    def meta(self) -> dict[str, Any]:
        """study.json, as it was."""
        return read_json(self.folder / STUDY)

    @property
    def is_trial(self) -> bool:
        return bool(self["changes"] or self["models"])

    def describe(self) -> str:
        if self.manifest is None:
            return f"{self.name}  {'altered' if self.folder.is_dir() else 'missing'}"
        options = [f"--models {','.join(self['models'])}"] if self["models"] else []
        options += [f"--set {change}" for change in self["changes"]]
        about = self["recorded"], f"origin {self['origin']}", f"macrolens {self['code']['version']}"
        return "  ".join([self.name, *about, *options])

    def faults(self) -> list[str]:
        if not self.folder.is_dir():
            return [f"{self.label} is missing. Get it with `dvc pull`."]
        if self.manifest is None:
            return [f"{self.label}/{MANIFEST} is not the one that its folder is named for."]
        expected = self["files"] | {MANIFEST: sha256(self.folder / MANIFEST)}
        return altered(self.label, expected, hashes(self.folder))


def _stays_inside(path: str) -> bool:
    forms = PurePosixPath(path), PureWindowsPath(path)
    return not any(form.anchor or ".." in form.parts for form in forms)


def hashes(folder: Path) -> dict[str, str]:
    """By relative path. File browsers leave hidden files about, so those do not count."""
    paths = sorted(path for path in folder.rglob("[!.]*") if path.is_file())
    return {path.relative_to(folder).as_posix(): sha256(path) for path in paths}


def altered(place: str, expected: dict[str, str], found: dict[str, str]) -> list[str]:
    """A line for each file that is missing, changed or added."""
    lines = []
    for name in expected | found:
        if name not in found:
            lines.append(f"{place}/{name} is missing.")
        elif name not in expected:
            lines.append(f"{place}/{name} was added.")
        elif found[name] != expected[name]:
            lines.append(f"{place}/{name} no longer has its recorded hash.")
    return lines


def studies(workspace: Workspace) -> list[str]:
    folders = sorted(workspace.record.glob("[!.]*"))
    return [folder.name for folder in folders if entries(workspace, folder.name)]


def entries(workspace: Workspace, study: str | None = None) -> list[Entry]:
    """Oldest first. A pin counts even if its entry has not been pulled."""
    found = {
        path.with_name(name)
        for path in workspace.record.glob("[!.]*/*")
        if study in (None, path.parent.name)
        and _NAME.fullmatch(name := path.name.removesuffix(".dvc"))
    }
    return sorted(map(Entry, found), key=_order)


def _order(entry: Entry) -> tuple[str, int, str, str]:
    """Two analysts can each record an entry with the same number."""
    return entry.study, entry.sequence, (entry.manifest or {}).get("recorded", ""), entry.name


def faults(workspace: Workspace, study: str) -> list[str]:
    """All that is wrong with a study's record."""
    held = entries(workspace, study)
    names = {entry.name for entry in held}
    return [fault for entry in held for fault in entry.faults()] + [
        f"record/{study}/{name} was removed: {entry.name} follows it."
        for entry in held
        for name in entry.follows
        if name not in names
    ]


def unpinned(workspace: Workspace) -> list[Entry]:
    """An altered entry must never become the pin."""
    return [entry for entry in entries(workspace) if not entry.is_pinned and not entry.faults()]
