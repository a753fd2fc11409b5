"""Checks of the install and the workspace, each with its fix."""

import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import Literal

from packaging.requirements import Requirement

from macrolens.models.errors import InputError, MacrolensError
from macrolens.tasks.workspace import Workspace

Status = Literal["ok", "warning", "failed"]
# Libraries that can be installed and still not load. Each group gets a process of its own, as
# torch and LightGBM can crash in one, and as a crash must not end the examination.
IMPORTS = (
    ("numpy", "pandas", "pyarrow", "scipy", "sklearn", "arch", "duckdb",
     "python_calamine", "vl_convert", "prefect", "mlflow", "dvc", "great_expectations"),
    ("torch",),
)  # fmt: skip
LOW_DISK_BYTES = 2e9
_REINSTALL = "Reinstall macrolens in a new virtual environment."
_TRAIN = (
    "import lightgbm as l, numpy as n; x = n.arange(50.0);"
    "l.train({'verbose': -1, 'num_threads': 1}, l.Dataset(x[:, None], x), 1)"
)


@dataclass(frozen=True)
class Check:
    name: str
    status: Status
    detail: str


def check_install() -> Iterator[Check]:
    yield check_versions(metadata.requires("macrolens") or [])
    for modules in IMPORTS:
        yield check_imports(modules)
    yield check_openmp()
    for command in ("macrolens", "dvc"):
        yield check_command(command)


def check_versions(requirements: list[str]) -> Check:
    needed = [Requirement(line) for line in requirements]
    needed = [each for each in needed if not each.marker or each.marker.evaluate({"extra": ""})]
    faults = []
    for each in needed:
        try:
            version = metadata.version(each.name)
        except metadata.PackageNotFoundError:
            faults.append(f"{each.name} is missing")
            continue
        if not each.specifier.contains(version, prereleases=True):
            faults.append(f"{each.name} is {version}, not {each.specifier}")
    if faults:
        return Check("versions", "failed", f"{'; '.join(faults)}. {_REINSTALL}")
    python = sys.version.split()[0]
    return Check("versions", "ok", f"Python {python}; {len(needed)} libraries in their ranges")


def check_imports(modules: tuple[str, ...]) -> Check:
    if fault := _fault_of(f"import {', '.join(modules)}"):
        return Check("imports", "failed", f"{fault}. {_REINSTALL}")
    return Check("imports", "ok", ", ".join(modules))


def check_openmp() -> Check:
    fault = _fault_of(_TRAIN)
    if not fault:
        return Check("OpenMP", "ok", "LightGBM loads and trains")
    fix = "Install OpenMP: `apt install libgomp1`, `dnf install libgomp` or `brew install libomp`."
    return Check(
        "OpenMP", "failed", f"{fault}. {fix if re.search('libg?omp', fault) else _REINSTALL}"
    )


def check_command(command: str) -> Check:
    """DVC runs its stages from PATH, so the commands there must be this install's."""
    found, ours = shutil.which(command), Path(sys.executable).parent
    fix = f"`dvc repro` needs this install's. Put {ours} first on PATH."
    if found is None:
        return Check(command, "warning", f"It is not on PATH. {fix}")
    own = shutil.which(command, path=ours)
    if own and not Path(found).samefile(own):
        return Check(command, "warning", f"PATH leads to {found}. {fix}")
    return Check(command, "ok", found)


def check_workspace(folder: Path) -> Iterator[Check]:
    from macrolens.tasks.pipeline import pins
    from macrolens.tasks.sources.settings import load_settings
    from macrolens.tasks.store import snapshots

    if not (folder.expanduser() / "params.yaml").exists():
        yield Check("workspace", "warning", "There is none here. Make one: `macrolens init DIR`.")
        return
    try:
        workspace = Workspace.open(folder)
    except (MacrolensError, OSError) as error:
        yield Check("workspace", "failed", str(error))
        return

    def writable() -> str:
        if workspace.is_read_only:
            return f"{workspace.root}, which is read-only"
        with tempfile.TemporaryFile(dir=workspace.root):
            return str(workspace.root)

    def intact() -> str:
        snapshots.verify(workspace)
        return f"{len(snapshots.list_snapshots(workspace))} stored, each with its recorded hash"

    yield _checked("workspace", writable)
    yield _checked("sources", lambda: f"settings of {len(load_settings(workspace).sources)} read")
    yield _checked("snapshots", intact)
    try:
        pins.require_pulled(workspace)
    except MacrolensError as error:
        yield Check("pins", "warning" if isinstance(error, InputError) else "failed", str(error))
    yield check_disk(workspace.root)


def check_disk(folder: Path) -> Check:
    free = shutil.disk_usage(folder).free
    if free < LOW_DISK_BYTES:
        return Check("disk", "warning", f"Only {free / 1e9:.1f} GB is free. A run may fill it.")
    return Check("disk", "ok", f"{free / 1e9:.0f} GB free")


def check_sources(workspace: Workspace) -> Iterator[Check]:
    """Call each service of the usual sources once. Nothing is stored."""
    from macrolens.tasks.sources.probing import probe
    from macrolens.tasks.sources.settings import load_settings

    for name, failures in probe(load_settings(workspace), workspace.state):
        for failure in failures:
            yield Check(name, "failed", f"{failure.name}: {failure.reason} By hand: {failure.page}")
        if not failures:
            yield Check(name, "ok", "answers")


def _checked(name: str, examine: Callable[[], str]) -> Check:
    try:
        return Check(name, "ok", examine())
    except (MacrolensError, OSError) as error:
        return Check(name, "failed", str(error))


def _fault_of(code: str) -> str:
    """Why `code` fails in a new interpreter, or "" if it runs."""
    # -P keeps a workspace's mlflow/ folder from standing in for the library.
    command = [sys.executable, "-P", "-c", code]
    try:
        ended = subprocess.run(command, capture_output=True, errors="replace", timeout=300)
    except subprocess.TimeoutExpired:
        return f"`{code}` did not end in five minutes"
    if ended.returncode == 0:
        return ""
    said = ended.stderr.strip().rsplit("\n", 1)[-1]
    return said or f"`{code}` crashed with status {ended.returncode}"
