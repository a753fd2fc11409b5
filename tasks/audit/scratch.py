"""Recomputing an entry through `dvc repro`, in a workspace that holds nothing but its inputs."""

import os
import shutil
import sysconfig
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from macrolens.tasks.files import write_text
from macrolens.tasks.pipeline import dvc
from macrolens.tasks.record import entries
from macrolens.tasks.record.recording import copy
from macrolens.tasks.studies import scaffold
from macrolens.tasks.studies.choice import resolve
from macrolens.tasks.studies.params import load_params
from macrolens.tasks.workspace import Workspace


@contextmanager
def recomputed(workspace: Workspace, entry: entries.Entry) -> Iterator[Path]:
    """The folder of the results, made with no cached fit, parse or stage."""
    with tempfile.TemporaryDirectory(prefix="macrolens-audit-") as folder:
        root = Path(folder).resolve() / "workspace"
        shutil.copytree(entry.folder / entries.INPUTS, root, copy_function=shutil.copyfile)
        for name in entry["data"]:
            copy(workspace.root / name, root / name)
        for name, text in scaffold.FILES.items():
            write_text(root / name, text)
        scratch = Workspace.open(root)
        dvc.mark_scratch(scratch)
        dvc.verify(scratch)
        params = load_params(scratch)
        dvc.describe(
            scratch, [resolve(scratch, params, entry.study, entry["changes"], entry["models"])]
        )
        environment = {
            # A stage's command comes from PATH, and must be this install's.
            "PATH": os.pathsep.join([sysconfig.get_path("scripts"), os.environ.get("PATH", "")]),
            "DVC_SITE_CACHE_DIR": str(root.with_name("dvc")),
        }
        # The last stage makes those that it finds missing, so one process and server do them all.
        options = "--force", "--no-run-cache", "--no-commit", "--single-item"
        dvc.dvc(scratch, "repro", *options, entry.study, environment=environment)
        yield scratch.results / entry.study
