"""data.dvc, which pins each folder of each dataset on a line of its own.

A stored folder never changes, so its line is written once, and git merges the lines by union.
No line is dropped because its folder is absent: this copy may only not have pulled it.
"""

import json
import re
from collections.abc import Collection, Mapping
from pathlib import Path

import yaml

from macrolens.models.errors import InputError, MacrolensError
from macrolens.tasks.files import write_if_changed, write_text
from macrolens.tasks.migrations import dataset_pins
from macrolens.tasks.pipeline.hashes import file_hashes, folder_hash
from macrolens.tasks.pipeline.merging import sides
from macrolens.tasks.store import snapshots
from macrolens.tasks.workspace import Workspace, parse_yaml

FILE = "data.dvc"
SAMPLE = "data/sample"  # it is in git, so that a clone needs no remote
_MD5 = re.compile(r"[0-9a-f]{32}(\.dir)?")

Pins = dict[str, str]  # path → DVC's hash


def read(workspace: Workspace) -> Pins:
    return {out["path"]: out.get("desc", out["md5"]) for out in outs(workspace.root / FILE)}


def repinned(workspace: Workspace) -> list[str]:
    """`dvc repro` pins whatever is on disk, but leaves `desc`, where we note the hash again."""
    listed = outs(workspace.root / FILE)
    return [out["path"] for out in listed if out.get("desc", out["md5"]) != out["md5"]]


def outs(path: Path) -> list[dict[str, str]]:
    """Those of a .dvc file that have their hashes, from both sides of any conflict."""
    try:
        versions = dict.fromkeys(sides(path.read_bytes())) if path.exists() else {}
        listed = [out for text in versions for out in parse_yaml(text, path)["outs"] or ()]
        hashed = [out for out in listed if out["path"] and "md5" in out]
        if all(_MD5.fullmatch(out["md5"]) for out in hashed):
            return hashed
    except (InputError, KeyError, TypeError):
        pass
    raise MacrolensError(
        f"{path} is damaged, and may have pinned data that are not here. Restore it with "
        f"`git checkout HEAD -- {path.name}`, or delete it to pin only what is here."
    )


def write(workspace: Workspace, pins: Pins) -> None:
    write_if_changed(workspace.root / FILE, _text(pins))


def is_current(workspace: Workspace) -> bool:
    """Whether each stored folder has its line, and no merge has left one twice."""
    path, pins = workspace.root / FILE, read(workspace)
    is_tidy = path.exists() and path.read_bytes() == _text(pins)
    return is_tidy and {*stored_folders(workspace)} <= pins.keys() & seen(workspace)


def _text(pins: Pins) -> bytes:
    lines = [
        f"- {{hash: md5, md5: '{md5}', desc: '{md5}', {'cache: false, ' * (path == SAMPLE)}"
        f"path: {json.dumps(path, ensure_ascii=False)}}}\n"
        for path, md5 in sorted(pins.items())
    ]
    return "".join(["outs:\n", *lines]).encode()


def write_request(path: Path, hashes: Mapping[str, str | None]) -> None:
    """A .dvc file from which DVC is to store these paths, or to fetch those that have a hash."""
    listed = [
        {"hash": "md5", "path": name}
        | ({"md5": md5} if md5 else {})
        | ({"cache": False} if name == SAMPLE else {})
        for name, md5 in hashes.items()
    ]
    write_text(path, yaml.safe_dump({"outs": listed}))


def beside(folder: Path) -> Path:
    """The pin of a folder of the record."""
    return folder.with_name(f"{folder.name}.dvc")


def has_pin_beside(folder: Path) -> bool:
    try:
        [out] = parse_yaml(beside(folder).read_bytes(), folder)["outs"]
        return out["path"] == folder.name and out["md5"].endswith(".dir")
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return False


def stored_folders(workspace: Workspace) -> list[str]:
    folders = []
    for dataset in snapshots.list_datasets(workspace):
        home = workspace.data / dataset
        folders += [path.relative_to(workspace.root).as_posix() for path in parts_of(home)]
    return [path for path in folders if (workspace.root / path).is_dir()]


def parts_of(dataset: Path) -> list[Path]:
    return [dataset] if (dataset / snapshots.MANIFEST).exists() else sorted(dataset.glob("[!.]*"))


def is_as_pinned(workspace: Workspace, folder: str) -> bool:
    return read(workspace).get(folder) == folder_hash(file_hashes(workspace.root / folder))


def seen(workspace: Workspace) -> set[str]:
    """The folders that this copy has held."""
    note = _note(workspace)
    return set(note.read_text("utf-8", "replace").splitlines()) if note.exists() else set()


def note_seen(workspace: Workspace, folders: Collection[str]) -> None:
    write_text(_note(workspace), "\n".join(sorted(folders)))


def _note(workspace: Workspace) -> Path:
    return workspace.notes / "pinned.txt"


def moved_out(workspace: Workspace) -> list[str]:
    """Those that the user took out of data/. Once git has changed the pins, there is no telling."""
    note, file = _note(workspace), workspace.root / FILE
    if not (note.exists() and file.exists()) or file.stat().st_mtime > note.stat().st_mtime:
        return []
    held = seen(workspace) - {SAMPLE}
    return sorted(
        path for path in held & {*read(workspace)} if not (workspace.root / path).exists()
    )


def require_pulled(workspace: Workspace, datasets: Collection[str] | None = None) -> None:
    """Of these datasets, or of all."""

    def is_absent(path: str, md5: str) -> bool:
        if dataset_pins.is_whole_dataset(workspace.root, path):
            return not dataset_pins.is_present(workspace.root / path, md5)
        return path != SAMPLE and not (workspace.root / path).exists()

    absent = {
        path
        for path, md5 in read(workspace).items()
        if (datasets is None or Path(path).parts[1] in datasets) and is_absent(path, md5)
    }
    if absent and (unpulled := sorted(absent.difference(moved_out(workspace)))):
        more = f" and {len(unpulled) - 1} more" * (len(unpulled) > 1)
        raise InputError(
            f"This copy lacks data that data.dvc pins: {unpulled[0]}{more}. Get them with "
            "`dvc pull data.dvc`. If a colleague stored them, they must first run `dvc push`."
        )
