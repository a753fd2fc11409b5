"""What git must be told of a workspace: what to ignore, and how to merge DVC's files."""

import shlex
import shutil
import subprocess
import sys
from pathlib import Path

from macrolens.tasks.files import write_if_changed
from macrolens.tasks.migrations import git_rules
from macrolens.tasks.pipeline import merging
from macrolens.tasks.workspace import Workspace


def _git(workspace: Workspace, *arguments: str) -> subprocess.CompletedProcess[bytes]:
    if not shutil.which("git"):
        return subprocess.CompletedProcess(arguments, 127, b"")
    return subprocess.run(["git", *arguments], cwd=workspace.root, capture_output=True)


def is_versioned(workspace: Workspace) -> bool:
    """Whether it is a repository, or lies in a larger one that does not ignore it."""
    if (workspace.root / ".git").exists():
        return True
    return _git(workspace, "check-ignore", "data.dvc", "dvc.yaml", "dvc.lock").returncode == 1


def committed(workspace: Workspace, name: str) -> bytes:
    """A file as the last commit has it, or nothing."""
    return _git(workspace, "show", f"HEAD:./{name}").stdout


def update_rules(workspace: Workspace) -> None:
    for name in git_rules.FILES:
        path = workspace.root / name
        write_if_changed(path, git_rules.updated(name, path.read_bytes() if path.exists() else b""))


def name_merge_driver(workspace: Workspace) -> None:
    """A clone does not inherit this setting. Without it, git only marks the conflicts."""
    python = shlex.quote(Path(sys.executable).as_posix()).replace("%", "%%")
    key, command = "merge.macrolens.driver", f"{python} -P -m {merging.__name__} %P %O %A %B"
    if _git(workspace, "config", key).stdout.decode(errors="replace").strip() != command:
        _git(workspace, "config", "--local", key, command)
