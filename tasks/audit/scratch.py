"""Recomputing an entry through `dvc repro`, in a workspace that holds nothing but its inputs."""

import os
import sysconfig
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from macrolens.tasks.files import copy, copy_files, write_text
from macrolens.tasks.pipeline import dvc
from macrolens.tasks.record import entries, kept_data
from macrolens.tasks.studies import scaffold
from macrolens.tasks.studies.choice import resolve
from macrolens.tasks.studies.params import load_params
from macrolens.tasks.workspace import Workspace


@contextmanager
def inputs_of(workspace: Workspace, entry: entries.Entry) -> Iterator[Workspace]:
    with tempfile.TemporaryDirectory(prefix="macrolens-audit-") as folder:
        root = Path(folder).resolve() / "workspace"
        copy_files(entry.folder / entries.INPUTS, root)
        for name, sha256 in entry["data"].items():
            copy(kept_data.find(workspace, name, sha256) or workspace.root / name, root / name)
        for name, text in scaffold.FILES.items():
            write_text(root / name, text)
        yield Workspace.open(root)


@contextmanager
def recomputed(workspace: Workspace, entry: entries.Entry) -> Iterator[Path]:
    """The folder of the results, made with no cached fit, parse or stage."""
    with inputs_of(workspace, entry) as scratch:
        dvc.mark_scratch(scratch)
        dvc.verify(scratch)
        params = load_params(scratch)
        dvc.describe(
            scratch, [resolve(scratch, params, entry.study, entry["changes"], entry["models"])]
        )
        environment = {
            # A stage's command comes from PATH, and must be this install's.
            "PATH": os.pathsep.join([sysconfig.get_path("scripts"), os.environ.get("PATH", "")]),
            "DVC_SITE_CACHE_DIR": str(scratch.root.with_name("dvc")),
        }
        # The last stage makes those that it finds missing, so one process and server do them all.
        options = "--force", "--no-run-cache", "--no-commit", "--single-item"
        dvc.dvc(scratch, "repro", *options, entry.study, environment=environment)
        yield scratch.results / entry.study
