"""Raw snapshots, the only lasting copy of the data. Everything else is rebuilt from them.

A snapshot is a folder, data/DATASET/VINTAGE_ID/, that holds one file as it was received and its
manifest, snapshot.json. In a long run of vintages the file is gzipped. A snapshot appears whole or
not at all, and is never edited. The sample's folder is data/sample/ itself. To withdraw a snapshot
is to add the folder withdrawn_VINTAGE_ID/ beside it.

This module imports no pandas, so that a run with nothing to do is quick.
"""

import gzip
import hashlib
import json
import os
import re
import shutil
import tempfile
import time
import zlib
from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, fields, replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from macrolens.models.errors import InputError, MacrolensError, unknown
from macrolens.tasks.files import rename, sha256, write_json
from macrolens.tasks.workspace import Workspace

FORMAT = 2  # a manifest that uses nothing of format 2 is written as format 1
MANIFEST = "snapshot.json"
VINTAGE = re.compile(r"[0-9]{4}-(0[1-9]|1[0-2])")
# A snapshot's role: the whole dataset, some of its series, some periods or episodes to add to those
# before it, or only descriptions of its series.
WHOLE, PART, UPDATE, APPENDIX = "whole", "part", "update", "appendix"
_WITHDRAWN = "withdrawn_"
# Longer than any command, as a fetch keeps its downloads in a scratch folder until all are stored.
_ABANDONED_SECONDS = 7 * 24 * 3600
_CLOCK_STEP_SECONDS = 2  # two edits within this time can leave a file with the same time stamp


class Cell(NamedTuple):
    country: str
    series: str
    period: str
    value: float

    def __str__(self) -> str:
        return f"{self.country} {self.series} {self.period} ({self.value:.10g})".strip()


@dataclass(frozen=True)
class Snapshot:
    dataset: str
    vintage: str
    sequence: int  # the order of storing within the dataset, so that no clock is needed
    role: str
    corrected: bool  # a publisher's correction, which outranks other files of its vintage
    layout: str
    source: str
    sha256: str
    options: dict[str, Any]  # for the reader
    path: Path  # of the raw file
    triangle: tuple[str, ...] = ()  # of a file that holds many vintages: all of them, oldest first
    gzip_sha256: str | None = None  # of a file that is kept compressed; `sha256` is of its content
    dated: bool = True  # False where nothing stated a vintage, so that it is the month of import
    held: tuple[Cell, ...] = ()  # likely slips, which count as not yet published
    confirmed: tuple[Cell, ...] = ()  # values that looked like slips, and that the user vouched for
    repeats: tuple[str, ...] = ()  # the ids under which the same file was stored before
    last_day: str = ""  # of its data, where its manifest says

    @property
    def decisions(self) -> list[object]:
        """What its import decided, beyond how the file is read. None of it is in format 1."""
        decided = [self.role == UPDATE, self.held, self.confirmed, self.repeats]
        return decided if any(decided) else []

    @property
    def written(self) -> str:
        """The month by which the file existed, after which it can hold only projections."""
        return min([self.vintage, *(earlier[:7] for earlier in self.repeats)])

    @property
    def stored_sha256(self) -> str:
        return self.gzip_sha256 or self.sha256

    @property
    def name(self) -> str:
        """The file's name, without the ending that compression added."""
        return self.path.stem if self.gzip_sha256 else self.path.name

    @property
    def vintages(self) -> tuple[str, ...]:
        return self.triangle or (self.vintage,)

    @cached_property
    def id(self) -> str:
        return f"{self.vintages[-1]}_{digest(self.sha256, self.options, *self.decisions)[:12]}"

    def at(self, month: str) -> "Snapshot | None":
        """The snapshot as its newest vintage up to `month`, or None if it has none so early."""
        if not (count := bisect_right(self.vintages, month)):
            return None
        vintage = self.vintages[count - 1]
        return self if vintage == self.vintage else replace(self, vintage=vintage)

    @property
    def label(self) -> str:
        """The raw file's path within the workspace."""
        folder = "" if self.path.parent.name == self.dataset else f"{self.path.parent.name}/"
        return f"data/{self.dataset}/{folder}{self.path.name}"

    @cached_property
    def rank(self) -> tuple[str, bool, str, int, bool, str, str]:
        # Two analysts' imports can share a sequence. Then the one that reaches further prevails.
        tie = self.role == UPDATE, self.last_day, self.id
        return self.vintage, self.corrected, self.vintages[-1], self.sequence, *tie


_LISTS = ("triangle", "held", "confirmed", "repeats")
_OPTIONAL = (*_LISTS, "gzip_sha256", "dated", "last_day")
_RECORDED = [field.name for field in fields(Snapshot) if field.name not in ("path", *_OPTIONAL)]


def digest(*values: Any) -> str:
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()


def list_datasets(workspace: Workspace) -> list[str]:
    return [folder.name for folder in _folders(workspace.data)]


def list_snapshots(
    workspace: Workspace,
    dataset: str | None = None,
    *,
    appendices: bool = False,
    withdrawn: bool = False,
) -> list[Snapshot]:
    """Snapshots of data, oldest vintage first. Within a vintage, the last one prevails."""
    found = []
    for name in list_datasets(workspace):
        if dataset in (None, name):
            home = workspace.data / name
            folders = [home] if (home / MANIFEST).exists() else _folders(home)
            marks = {folder.name for folder in folders if folder.name.startswith(_WITHDRAWN)}
            found += [
                _read_manifest(folder, name)
                for folder in folders
                if folder.name not in marks and (withdrawn or _WITHDRAWN + folder.name not in marks)
            ]
    found = [each for each in found if appendices or each.role != APPENDIX]
    return sorted(found, key=lambda each: (each.rank, each.dataset))


def list_vintages(workspace: Workspace, dataset: str) -> list[str]:
    return vintages_of(list_snapshots(workspace, dataset))


def vintages_of(stored: Sequence[Snapshot]) -> list[str]:
    return sorted({vintage for snapshot in stored for vintage in snapshot.vintages})


def undated(workspace: Workspace, dataset: str) -> set[str]:
    """The vintages that are only a month of import."""
    stored = list_snapshots(workspace, dataset)
    return set(vintages_of(stored)) - set(vintages_of([each for each in stored if each.dated]))


def require(workspace: Workspace, dataset: str) -> list[Snapshot]:
    """A dataset's snapshots. Raises if it has none."""
    if stored := list_snapshots(workspace, dataset):
        return stored
    present = sorted({snapshot.dataset for snapshot in list_snapshots(workspace)})
    raise InputError(
        f"{unknown('dataset', dataset, present)} "
        "Add data with `macrolens fetch` or `macrolens import`."
    )


def select(workspace: Workspace, dataset: str, vintage: str | None = None) -> list[Snapshot]:
    """The snapshots that make up a vintage (default: the newest), the prevailing one last."""
    stored = require(workspace, dataset)
    vintages = vintages_of(stored)
    if vintage is not None and vintage not in vintages:
        raise unknown(f"{dataset} vintage", vintage, vintages)
    return in_force(stored, vintage or vintages[-1])


def in_force(stored: Sequence[Snapshot], vintage: str) -> list[Snapshot]:
    """The last whole snapshot up to a vintage, and the parts that came after it."""
    dated = (each.at(vintage) if each.triangle else each for each in stored)
    known = [each for each in dated if each and each.vintage <= vintage]
    start = max((each.rank for each in known if each.role == WHOLE), default=())
    return sorted((each for each in known if each.rank >= start), key=lambda each: each.rank)


def beneath(stored: Sequence[Snapshot], snapshot: Snapshot) -> list[Snapshot]:
    """What was in force just before a snapshot, which an update adds to."""
    before = [other for other in stored if other.rank < snapshot.rank]
    return in_force(before, snapshot.vintage)


def list_appendices(workspace: Workspace, dataset: str) -> list[Snapshot]:
    stored = list_snapshots(workspace, dataset, appendices=True)
    return [snapshot for snapshot in stored if snapshot.role == APPENDIX]


def fingerprint(workspace: Workspace, dataset: str, vintage: str | None = None) -> str:
    """A hash of all that `load` would read, from the manifests alone."""
    return _fingerprint(select(workspace, dataset, vintage), list_appendices(workspace, dataset))


def fingerprints(workspace: Workspace, dataset: str) -> dict[str, str]:
    """The fingerprint of each vintage, oldest first, from one reading of the manifests."""
    stored, appendices = list_snapshots(workspace, dataset), list_appendices(workspace, dataset)
    return {each: _fingerprint(in_force(stored, each), appendices) for each in vintages_of(stored)}


def _fingerprint(parts: Sequence[Snapshot], appendices: Sequence[Snapshot]) -> str:
    data = [(each.vintage, each.sha256, each.options, *each.decisions) for each in parts]
    return digest(data, [each.sha256 for each in appendices])


def damage(snapshot: Snapshot, *, unpack: bool = False) -> str | None:
    """What is wrong with a snapshot's bytes, if anything. `unpack` also checks a gzip's content."""
    if not snapshot.path.is_file():
        fault = "is missing"
    elif current_hash(snapshot.path) != snapshot.stored_sha256 or (
        unpack and snapshot.gzip_sha256 and _unpacked_hash(snapshot.path) != snapshot.sha256
    ):
        fault = f"no longer has its recorded hash ({snapshot.sha256[:12]}…)"
    else:
        return None
    return f"{snapshot.label} {fault}. Restore it from git or DVC, or import the original again."


def current_hash(path: Path) -> str:
    """A file's hash. One command asks many times, so a file that has not changed is read once."""
    state = path.stat()
    if time.time() - state.st_ctime < _CLOCK_STEP_SECONDS:
        return sha256(path)
    return _hash(path, (state.st_ino, state.st_size, state.st_mtime_ns, state.st_ctime_ns))


@lru_cache(maxsize=8192)
def _hash(path: Path, state: tuple[int, ...]) -> str:
    return sha256(path)


def _unpacked_hash(path: Path) -> str | None:
    try:
        return hashlib.sha256(gzip.decompress(path.read_bytes())).hexdigest()
    except (OSError, EOFError, zlib.error):
        return None


def verify(workspace: Workspace) -> None:
    stored = list_snapshots(workspace, appendices=True, withdrawn=True)
    if faults := [*filter(None, map(damage, stored))]:
        raise MacrolensError("\n".join(faults))


def save(
    workspace: Workspace, snapshot: Snapshot, original: Path, *, compress: bool = False
) -> Snapshot:
    """Copy a file into data/ under the manifest `snapshot`, and give the stored snapshot."""
    folder = workspace.data / snapshot.dataset / snapshot.id
    name = _portable(snapshot.name)
    content = original.read_bytes()
    if hashlib.sha256(content).hexdigest() != snapshot.sha256:
        raise InputError(f"{original} changed while it was being read. Import it again.")
    manifest = {key: getattr(snapshot, key) for key in (*_RECORDED, "dated")}
    manifest |= {key: listed for key in (*_LISTS, "last_day") if (listed := getattr(snapshot, key))}
    if compress:
        name, content = f"{name}.gz", gzip.compress(content, compresslevel=3, mtime=0)
        manifest["gzip_sha256"] = hashlib.sha256(content).hexdigest()
    manifest = {"format": FORMAT if snapshot.decisions else 1, **manifest, "file": name}
    _add_folder(workspace, folder, manifest, {name: content})
    return _read_manifest(folder, snapshot.dataset)


def withdraw(workspace: Workspace, snapshot: Snapshot) -> None:
    """Take a snapshot out of use. It stays where it is, for the audit of what was made from it."""
    folder = workspace.data / snapshot.dataset / f"{_WITHDRAWN}{snapshot.id}"
    _add_folder(workspace, folder, {"format": FORMAT, "withdraws": snapshot.id}, {})


def _add_folder(
    workspace: Workspace, folder: Path, manifest: Mapping[str, object], files: Mapping[str, bytes]
) -> None:
    with scratch(workspace) as staging:
        staged = staging / folder.name
        staged.mkdir()
        for name, content in files.items():
            (staged / name).write_bytes(content)
        write_json(staged / MANIFEST, manifest)
        # data/ may be on another disk, where a move is a copy. Hidden folders are never read.
        hidden = folder.with_name(".incoming")
        shutil.rmtree(hidden, ignore_errors=True)
        folder.parent.mkdir(parents=True, exist_ok=True)
        shutil.move(staged, hidden)
        if folder.exists():  # a damaged copy is set aside, since it may be evidence
            (damaged := workspace.state / "damaged").mkdir(exist_ok=True)
            shutil.move(folder, tempfile.mkdtemp(dir=damaged))
        rename(hidden, folder)


@contextmanager
def scratch(workspace: Workspace) -> Iterator[Path]:
    """A temporary folder on the workspace's disk. Those that kills left behind are cleared."""
    parent = workspace.state / "staging"
    parent.mkdir(parents=True, exist_ok=True)
    for leftover in parent.glob("[0-9]*-*"):
        if int(leftover.name.partition("-")[0]) < time.time() - _ABANDONED_SECONDS:
            shutil.rmtree(leftover, ignore_errors=True)
    with tempfile.TemporaryDirectory(dir=parent, prefix=f"{int(time.time())}-") as folder:
        yield Path(folder)


def _portable(name: str) -> str:
    """A file's own name, which readers take hints from, made safe for any system, git and DVC."""
    name = re.sub(r"[^\w.&+ -]", "_", name).encode()[-120:].decode(errors="ignore").strip(". ")
    taken = name.lower() in ("", MANIFEST, "dvc.yaml", "dvc.lock") or name.endswith(".dvc")
    return f"{name or 'file'}.data" if taken else name


def _folders(parent: Path) -> list[os.DirEntry[str]]:
    children = os.scandir(parent) if parent.is_dir() else ()
    found = [each for each in children if each.is_dir() and each.name[0] not in "._"]
    return sorted(found, key=lambda each: each.name)


def _read_manifest(folder: os.PathLike[str], dataset: str) -> Snapshot:
    # An import reads every manifest for each new file, and a Path costs more than the reading.
    path = os.path.join(folder, MANIFEST)  # noqa: PTH118
    try:
        with open(path, "rb", buffering=0) as file:  # noqa: PTH123
            return _parse_manifest(file.read(), path, dataset)
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError) as error:
        cause = "it is missing" if isinstance(error, FileNotFoundError) else repr(error)
        raise MacrolensError(
            f"Cannot read the manifest {path}: {cause}. Restore it from git or DVC, or move "
            "the folder out of data/, which holds only what macrolens stored there."
        ) from None


@lru_cache(maxsize=8192)
def _parse_manifest(text: bytes, path: str, dataset: str) -> Snapshot:
    manifest = json.loads(text)
    if manifest["format"] > FORMAT:
        raise InputError(f"{path} was written by a newer macrolens. Upgrade macrolens.")
    # The folder names the dataset, so that renaming the folder renames the dataset.
    values: dict[str, Any] = {key: manifest[key] for key in _RECORDED} | {"dataset": dataset}
    values |= {
        **{key: tuple(manifest.get(key, ())) for key in ("triangle", "repeats")},
        **{key: tuple(map(Cell._make, manifest.get(key, ()))) for key in ("held", "confirmed")},
        "gzip_sha256": manifest.get("gzip_sha256"),
        "last_day": str(manifest.get("last_day", "")),
    }
    # Older manifests do not say. Of their files, only these are sure to have stated a vintage.
    stated = values["layout"] in ("fred_md", "fred_qd") or dataset == "sample" or values["triangle"]
    values["dated"] = bool(manifest.get("dated", stated))
    snapshot = Snapshot(**values, path=Path(path).parent / manifest["file"])
    _check_manifest(snapshot, manifest["file"])
    return snapshot


def _check_manifest(snapshot: Snapshot, file: str) -> None:
    for key, valid in {
        "file": Path(file).name == file,
        "vintage": VINTAGE.fullmatch(snapshot.vintage),
        "triangle": snapshot.vintages[-1] == snapshot.vintage
        and list(snapshot.triangle) == sorted(filter(VINTAGE.fullmatch, snapshot.triangle)),
        "role": snapshot.role in (WHOLE, PART, UPDATE, APPENDIX),
        "sequence": isinstance(snapshot.sequence, int),
        "corrected": isinstance(snapshot.corrected, bool),
        "options": isinstance(snapshot.options, dict),
        "sha256": re.fullmatch("[0-9a-f]{64}", snapshot.sha256),
    }.items():
        if not valid:
            raise ValueError(f"{key} is not valid")
    # The folder's name is a second record of the vintage, the hash and the options.
    if snapshot.path.parent.name not in (snapshot.id, snapshot.dataset):
        raise ValueError("its vintage, hash or options are not those that its folder is named for")
