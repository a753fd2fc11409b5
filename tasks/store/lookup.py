"""Finding the stored file that a user names."""

from pathlib import Path

from macrolens.models.errors import InputError, unknown
from macrolens.tasks.store.snapshots import Snapshot, list_appendices, require
from macrolens.tasks.workspace import Workspace


def named(workspace: Workspace, dataset: str, name: str) -> list[Snapshot]:
    """The copies of the one file that has this name, vintage, folder or start of a hash."""
    if dataset == "sample":
        raise InputError("The sample cannot be changed. Any import outranks it.")
    stored = [*require(workspace, dataset), *list_appendices(workspace, dataset)]
    matches = [
        snapshot
        for snapshot in stored
        if {snapshot.name, snapshot.source, snapshot.vintage, snapshot.id}
        & {name, *Path(name).parts[-2:]}
        or (len(name) >= 6 and snapshot.sha256.startswith(name))
    ]
    if not matches:
        raise unknown(f"{dataset} file", name, dict.fromkeys(each.name for each in stored))
    if len(files := {snapshot.sha256[:12]: snapshot for snapshot in matches}) > 1:
        listed = ", ".join(f"{key} ({each.name}, {each.vintage})" for key, each in files.items())
        raise InputError(
            f"'{name}' fits several files. Give one's hash; the last is the newest: {listed}."
        )
    return matches
