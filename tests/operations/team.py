"""Analysts who share a workspace through a git repository and a DVC remote."""

from macrolens.tasks.pipeline import dvc
from macrolens.tasks.store import snapshots
from macrolens.tasks.workspace import Workspace
from tests.operations import world
from tests.support import command


def git(workspace, *arguments, **options):
    identity = "-c", "user.name=test", "-c", "user.email=test@example.org"
    return command(workspace, "git", *identity, *arguments, **options)


def share(workspace):
    """Put a workspace in a new repository and remote, which lie beside it."""
    top = workspace.root.parent
    git(workspace, "init", "--quiet", "--bare", "-b", "main", top / "origin.git")
    git(workspace, "init", "--quiet", "-b", "main")
    git(workspace, "remote", "add", "origin", top / "origin.git")
    with (workspace.root / ".dvc" / "config").open("a") as config:
        config.write(f"    remote = own\n['remote \"own\"']\n    url = {top / 'remote'}\n")
    (workspace.root / ".dvc" / "config.local").unlink(missing_ok=True)
    push(workspace)
    return workspace


def commit(workspace):
    git(workspace, "add", ".")
    git(workspace, "commit", "--quiet", "--allow-empty", "-m", "Work")
    dvc.dvc(workspace, "push")


def push(workspace):
    commit(workspace)
    git(workspace, "push", "--quiet", "-u", "origin", "main")


def clone(workspace, name, *pulled):
    git(workspace, "clone", "--quiet", "../origin.git", f"../{name}")
    copy = Workspace.open(workspace.root.with_name(name))
    if pulled:
        dvc.dvc(copy, "pull", *pulled)
    return copy


def store(workspace, *vintages):
    for vintage in vintages:
        world.publish(workspace, vintage)
    dvc.sync(workspace)


def vintages(workspace):
    return snapshots.list_vintages(workspace, "economy")
