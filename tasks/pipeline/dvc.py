"""Running DVC in a workspace: pinning its data, results and record."""

import shutil
import subprocess
from collections.abc import Mapping, Sequence
from pathlib import Path

import yaml

from macrolens.models.errors import MacrolensError
from macrolens.tasks.files import replacing, write_text
from macrolens.tasks.pipeline import dvc_stages, stamps
from macrolens.tasks.record import entries
from macrolens.tasks.runtime.servers import watched
from macrolens.tasks.store import snapshots
from macrolens.tasks.studies.choice import Choice
from macrolens.tasks.workspace import Workspace

_EDITED, _BEGUN = ("data.dvc", "dvc.lock"), "begun"


def dvc(workspace: Workspace, *arguments: str, environment: Mapping[str, str] = {}) -> str:
    with watched("dvc", arguments, environment, subprocess.PIPE, workspace.root) as process:
        assert process.stdout
        said = process.stdout.read().decode(errors="replace")
    if process.returncode:
        last = "\n".join(said.strip().splitlines()[-12:])
        raise MacrolensError(f"`dvc {' '.join(arguments)}` failed: {last}")
    return said


def sync(workspace: Workspace, ran: Sequence[Choice] = ()) -> None:
    """Pin the data, and record the studies that have just run as up to date."""
    recover(workspace)
    verify(workspace)  # altered data must never become the pin
    describe(workspace, ran)
    for choice in ran:
        dvc_stages.write_plan(workspace, choice)
    for name in _EDITED:
        if (workspace.root / name).exists():
            with replacing(_before_commit(workspace) / name) as partial:
                shutil.copyfile(workspace.root / name, partial)
    write_text(_before_commit(workspace) / _BEGUN, "")
    try:
        _commit(workspace, *_targets(workspace, ran))
        (_before_commit(workspace) / _BEGUN).unlink()
    finally:
        recover(workspace)
    for choice in ran:
        _pending(workspace, choice).unlink(missing_ok=True)


def _targets(workspace: Workspace, ran: Sequence[Choice]) -> list[str]:
    """DVC reads and writes its files again for each target, so the fewer the better."""
    names = [choice.name for choice in ran]
    briefed = {each.folder.name for choice in ran for each in stamps.briefed(workspace, choice)}
    # --with-deps must not pass another study, or the user's stage that makes a file, as current.
    if ran and briefed <= set(names) and not any(choice.files for choice in ran):
        return ["--with-deps", *(name for name in names if name not in briefed)]
    return [
        "data.dvc",
        dvc_stages.VERIFY,
        *(n for name in names for n in dvc_stages.names_of(name)),
    ]


def _commit(workspace: Workspace, *targets: str) -> None:
    """New entries of the record go along. A pin that is whole is never written again."""
    pins = []
    for entry in entries.unpinned(workspace):
        write_text(entry.pin, yaml.safe_dump({"outs": [{"hash": "md5", "path": entry.name}]}))
        pins.append(f"{entry.label}.dvc")
    if targets or pins:
        dvc(workspace, "commit", "--force", "--no-relink", *targets, *pins)


def pin_record(workspace: Workspace) -> None:
    _commit(workspace)


def _before_commit(workspace: Workspace) -> Path:
    return workspace.state / "before-commit"


def recover(workspace: Workspace) -> None:
    """DVC edits its files in place, so those of a commit that was cut short are put back."""
    folder = _before_commit(workspace)
    if (folder / _BEGUN).exists():
        for name in _EDITED:
            if (folder / name).exists():
                (workspace.root / name).write_bytes((folder / name).read_bytes())
            elif name == "dvc.lock":  # the first commit, which has no earlier version
                (workspace.root / name).unlink(missing_ok=True)
        (folder / _BEGUN).unlink()
    shutil.rmtree(folder, ignore_errors=True)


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
    if entries.unpinned(workspace) or not (workspace.root / dvc_stages.VERIFIED).exists():
        return False
    pending = any(_pending(workspace, choice).exists() for choice in ran)
    return not pending and dvc_stages.is_locked(workspace, ran)


def check_data(workspace: Workspace) -> None:
    """The record is a second witness, where a snapshot was altered along with its manifest."""
    snapshots.verify(workspace)
    if faults := entries.data_faults(workspace, entries.entries(workspace), strict=False):
        raise MacrolensError("\n".join([*faults, "Restore the data from git or DVC."]))


def verify(workspace: Workspace) -> None:
    check_data(workspace)
    write_text(
        workspace.root / dvc_stages.VERIFIED, "Every snapshot in data/ has its recorded hash.\n"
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


def _configure(workspace: Workspace) -> None:
    """DVC must be told when there is no git. That is a fact of this copy, so it stays local."""
    path = workspace.root / ".dvc" / "config.local"
    text, block = path.read_text("utf-8") if path.exists() else "", "[core]\n    no_scm = True\n"
    if (workspace.root / ".git").exists():
        if "no_scm" in text:
            dvc(workspace, "config", "--local", "--unset", "core.no_scm")
    elif not text:
        write_text(path, block)
    elif "no_scm" not in text:
        dvc(workspace, "config", "--local", "core.no_scm", "true")
