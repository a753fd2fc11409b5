"""What each study costs, from nothing."""

import shutil
import tempfile
from argparse import Namespace
from collections.abc import Iterator

from benchmarks.common import watch
from macrolens.tasks.studies import scaffold
from macrolens.tasks.studies.choice import MissingData, choose


def measure(options: Namespace) -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder:
        workspace = scaffold.create(options.keep or folder)
        if options.data:
            shutil.copytree(options.data, workspace.data, dirs_exist_ok=True)
        # This first run validates the data, which no study should be charged for.
        watch("macrolens", "run", "recession", "--models", "yield_curve", cwd=workspace.root)
        for study in options.studies or scaffold.STUDIES:
            try:
                choose(workspace, [study])
            except MissingData as missing:
                yield f"skipped: {missing}"
                continue
            used = watch("macrolens", "run", study, "--jobs", 2, cwd=workspace.root)
            verdict = "met" if used.total_mb <= 4096 else "MISSED"
            cost = f"{used.cpu_seconds / 60:.1f} CPU minutes, {used.total_mb:.0f} MB"
            yield f"{study}: {cost}; 4 GB {verdict}"
