"""Running DVC in a workspace: pinning its data, results and record."""

import os
import shutil
import subprocess
from collections.abc import Mapping, Sequence
from pathlib import Path

from macrolens.models.errors import MacrolensError
from macrolens.tasks.files import write_bytes, write_text
from macrolens.tasks.migrations import dataset_pins
from macrolens.tasks.pipeline import dvc_stages, git, pins
from macrolens.tasks.record import entries, kept_data
from macrolens.tasks.runtime import private
from macrolens.tasks.runtime.servers import watched
from macrolens.tasks.store import snapshots
from macrolens.tasks.studies.choice import Choice
from macrolens.tasks.workspace import Workspace

_LOCK, _BEGUN = "dvc.lock", "begun"
# DVC never writes to data.dvc, where it would pin what is on disk and stop at what is absent.
_REQUEST = "pinning.dvc"
_FETCHED = "data/.fetched"


def dvc(workspace: Workspace, *arguments: str, environment: Mapping[str, str] = {}) -> str:
    # DVC unpickles its state, whose place a workspace's .dvc/config could otherwise name.
    state = os.environ.get("DVC_SITE_CACHE_DIR") or str(private.local_folder() / "dvc")
    environment = {"DVC_SITE_CACHE_DIR": state, **environment}
    with watched("dvc", arguments, environment, subprocess.PIPE, workspace.root) as process:
        assert process.stdout
        said = process.stdout.read().decode(errors="replace")
    if process.returncode:
        last = "\n".join(said.strip().splitlines()[-12:])
        raise MacrolensError(f"`dvc {' '.join(arguments)}` failed: {last}")
    return said


def prepare(workspace: Workspace) -> None:
    """Put right what a kill, a merge or an earlier release left of DVC's and git's files."""
    recover(workspace)
    git.update_rules(workspace)
    if _configure(workspace):
        git.name_merge_driver(workspace)
    dvc_stages.mend(workspace)


def sync(workspace: Workspace, ran: Sequence[Choice] = ()) -> None:
    """Pin the data, and record the studies that have just run as up to date."""
    prepare(workspace)
    verify(workspace)  # altered data must never become the pin
    dvc_stages.write(workspace, ran)
    for choice in ran:
        dvc_stages.write_plan(workspace, choice)
    if (workspace.root / _LOCK).exists():
        write_bytes(_before_commit(workspace) / _LOCK, (workspace.root / _LOCK).read_bytes())
    write_text(_before_commit(workspace) / _BEGUN, "")
    try:
        _pin_data(workspace, dvc_stages.commit_targets(workspace, ran))
        (_before_commit(workspace) / _BEGUN).unlink()
    finally:
        recover(workspace)
    for choice in ran:
        _pending(workspace, choice).unlink(missing_ok=True)


def _pin_data(workspace: Workspace, stages: Sequence[str]) -> None:
    pinned, stored = pins.read(workspace), pins.stored_folders(workspace)
    held = [*stored, *pins.moved_out(workspace)]
    pinned.pop(pins.SAMPLE, None)
    # A folder goes to DVC's cache even if it has a pin, so that a pull can safely replace it.
    places = _split_whole_datasets(workspace, pinned) | {path: path for path in stored}
    request = workspace.root / _REQUEST
    pins.write_request(request, dict.fromkeys(places.values()))
    pin_record(workspace, _REQUEST, *stages)
    hashes = {out["path"]: out["md5"] for out in pins.outs(request)} if places else {}
    pins.write(workspace, {path: hashes[place] for path, place in places.items()} | pinned)
    pins.note_seen(workspace, held)


def _split_whole_datasets(workspace: Workspace, pinned: pins.Pins) -> dict[str, str]:
    """Take such pins out of `pinned`. Gives each part that they listed, and where it lies."""
    root, places = workspace.root, {}
    for path in [path for path in pinned if dataset_pins.is_whole_dataset(root, path)]:
        place = path
        if not dataset_pins.is_present(root / path, pinned[path]):
            place = f"{_FETCHED}/{Path(path).name}"
            pins.write_request(root / _REQUEST, {place: pinned[path]})
            try:
                dvc(workspace, "pull", _REQUEST)
            except MacrolensError as error:
                if not pins.parts_of(root / path):
                    continue  # nothing is added to it, so its pin can wait
                raise MacrolensError(
                    f"Nothing new was pinned, since this copy lacks some of what data.dvc pins as "
                    f"{path}. Run this command again when DVC can reach it. If it is lost for "
                    f"good, delete its lines from data.dvc first.\n{error}"
                ) from None
            kept_data.keep(workspace, root / _FETCHED)
        del pinned[path]
        for part in pins.parts_of(root / place):
            lies = part.relative_to(root).as_posix()
            places[path + lies.removeprefix(place)] = lies
    return places


def pin_record(workspace: Workspace, *other_targets: str) -> None:
    """A pin that is whole is never written again."""
    kept_data.keep(workspace, workspace.data)
    targets = list(other_targets)
    for folder in _unpinned(workspace):
        pins.write_request(pins.beside(folder), {folder.name: None})
        targets.append(pins.beside(folder).relative_to(workspace.root).as_posix())
    if targets:
        dvc(workspace, "commit", "--force", "--no-relink", *targets)


def _unpinned(workspace: Workspace) -> list[Path]:
    batches = [batch for batch in kept_data.batches(workspace) if not pins.has_pin_beside(batch)]
    unpinned = [entry.folder for entry in entries.unpinned(workspace)]
    return [*unpinned, *filter(kept_data.is_intact, batches)]


def _before_commit(workspace: Workspace) -> Path:
    return workspace.state / "before-commit"


def recover(workspace: Workspace) -> None:
    """DVC edits dvc.lock in place, so that of a commit that was cut short is put back."""
    folder = _before_commit(workspace)
    if (folder / _BEGUN).exists():
        if (folder / _LOCK).exists():
            (workspace.root / _LOCK).write_bytes((folder / _LOCK).read_bytes())
        else:  # the first commit, which has no earlier version
            (workspace.root / _LOCK).unlink(missing_ok=True)
        (workspace.root / dvc_stages.VERIFIED).unlink(missing_ok=True)
        (folder / _BEGUN).unlink()
    (workspace.root / _REQUEST).unlink(missing_ok=True)
    for leftover in (folder, workspace.root / _FETCHED):
        shutil.rmtree(leftover, ignore_errors=True)


def mark_scratch(workspace: Workspace) -> None:
    """An audit's copy: its runs go to neither MLflow nor the record."""
    write_text(workspace.state / "scratch", "")


def is_scratch(workspace: Workspace) -> bool:
    return (workspace.state / "scratch").exists()


def mark_pending(workspace: Workspace, choice: Choice) -> None:
    """Results are about to change. The mark outlasts a kill, so the next run records them."""
    write_text(_pending(workspace, choice), "")


def _pending(workspace: Workspace, choice: Choice) -> Path:
    return workspace.state / "unpinned" / choice.name


def is_synced(workspace: Workspace, ran: Sequence[Choice]) -> bool:
    """Whether dvc.lock was written, whole, for exactly these results."""
    if _unpinned(workspace) or not (workspace.root / dvc_stages.VERIFIED).exists():
        return False
    if not pins.is_current(workspace):
        return False
    pending = any(_pending(workspace, choice).exists() for choice in ran)
    return not pending and dvc_stages.is_locked(workspace, ran)


def check_data(workspace: Workspace) -> None:
    """The record is a second witness, where a snapshot was altered along with its manifest."""
    snapshots.verify(workspace)
    if faults := kept_data.faults(workspace, entries.entries(workspace), strict=False):
        raise MacrolensError("\n".join([*faults, "Restore the data from git or DVC."]))


def verify(workspace: Workspace) -> None:
    check_data(workspace)
    write_text(
        workspace.root / dvc_stages.VERIFIED, "Every snapshot in data/ has its recorded hash.\n"
    )


def verify_stage(workspace: Workspace) -> None:
    """The first stage under `dvc repro`, which by then has pinned any altered folder."""
    altered = pins.repinned(workspace)
    if (workspace.root / pins.FILE).exists():
        pins.write(workspace, pins.read(workspace))
    verify(workspace)
    if altered:
        raise MacrolensError(
            f"{', '.join(altered)} is not as data.dvc pins it. Restore it from git or DVC."
        )


def plan(workspace: Workspace, choice: Choice) -> None:
    """A study's first stage under `dvc repro`."""
    if removed := dvc_stages.removed_settings(workspace, choice):
        dvc_stages.write(workspace, [choice])
        raise MacrolensError(
            f"dvc.yaml named {removed[0]}, which params.yaml no longer sets. It has been brought "
            "up to date: run `dvc repro` again."
        )
    dvc_stages.write_plan(workspace, choice)


def describe(workspace: Workspace, ran: Sequence[Choice] = ()) -> None:
    _configure(workspace)
    dvc_stages.write(workspace, ran)


def _configure(workspace: Workspace) -> bool:
    """Whether there is git. DVC must be told when there is none, which is a fact of this copy."""
    path = workspace.root / ".dvc" / "config.local"
    text, block = path.read_text("utf-8") if path.exists() else "", "[core]\n    no_scm = True\n"
    if versioned := git.is_versioned(workspace):
        if "no_scm" in text:
            dvc(workspace, "config", "--local", "--unset", "core.no_scm")
    elif not text:
        write_text(path, block)
    elif "no_scm" not in text:
        dvc(workspace, "config", "--local", "core.no_scm", "true")
    return versioned
