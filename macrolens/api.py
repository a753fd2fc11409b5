"""Running studies from Python. docs/api.md has examples."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from macrolens.flows.fan_out import fanning_out
from macrolens.models.errors import InputError, MacrolensError, unknown
from macrolens.tasks.explaining import on_demand
from macrolens.tasks.explaining.on_demand import Explanation
from macrolens.tasks.pipeline import dvc
from macrolens.tasks.report import pages
from macrolens.tasks.report.pages import Chart
from macrolens.tasks.runtime.progress import Reporter
from macrolens.tasks.runtime.servers import shielded_from_ctrl_c
from macrolens.tasks.studies import scaffold
from macrolens.tasks.workspace import Workspace

Folder = str | os.PathLike[str]


class StudyResults:
    """A study's stored results, as frames, charts and explanations."""

    def __init__(self, study: str | None = None, workspace: Folder = ".") -> None:
        self._workspace = Workspace.open(Path(workspace))
        self._results = on_demand.open_study(self._workspace, study)

    @property
    def meta(self) -> dict[str, Any]:
        """The content of study.json: settings, data, units and caveats."""
        return self._results.meta

    @property
    def report(self) -> Path:
        return self._results.folder / "report.html"

    @property
    def tables(self) -> list[str]:
        return self._results.names()

    def table(self, name: str, /, **equals: Any) -> pd.DataFrame:
        """A table, or its rows whose columns equal the given values (or one of a list)."""
        if equals and self._results.has(name):
            columns = pq.read_schema(self._results.folder / f"{name}.parquet").names
            for column in equals.keys() - set(columns):
                raise unknown(f"{name} column", column, columns)
        try:
            return self._results.table(name, **equals)
        except pa.ArrowException:
            if not equals:
                raise
            raise InputError(
                f"The values in {equals} do not suit their columns. Periods and names are text, "
                "as in origin='2024Q1', and horizons are numbers."
            ) from None

    def figures(self) -> dict[str, Chart]:
        """The report's charts by name. A notebook shows one as it is."""
        return pages.figures(self._results)

    def explain(
        self,
        target: str | None = None,
        *,
        model: str | None = None,
        horizon: int | None = None,
        window: str | None = None,
        origin: str | pd.Period | None = None,
        refit: bool = False,
        by: str | None = None,
        recent: int | None = None,
        error: bool = False,
        bootstrap: int | None = None,
        since: str | None = None,
        measure: str | None = None,
    ) -> Explanation:
        """One forecast's explanation, with the options and defaults of `macrolens explain`."""
        if self._results.kind.warns:
            raise InputError(
                f"'{self.meta['name']}' gives warnings. Their reasons are in the tables drivers, "
                "expert_weights and analogues, and in figures()."
            )
        options = on_demand.Options(refit, by, recent, error, bootstrap, since, measure)
        chosen = on_demand.choose(self._results, target, model, horizon, window, origin, measure)
        with fanning_out(self._workspace, Reporter(quiet=True)) as store:
            return on_demand.explain(self._workspace, self._results, chosen, options, store)

    def __repr__(self) -> str:
        return f"<Results of {self.meta['name']!r}, with the tables {', '.join(self.tables)}>"


def init(folder: Folder) -> Path:
    """Lay out a new workspace with the sample, as `macrolens init` does, and give its path."""
    workspace = scaffold.create(Path(folder))
    dvc.sync(workspace)
    return workspace.root


def open_results(study: str | None = None, workspace: Folder = ".") -> StudyResults:
    """The results of a study that has run; by default, of the first scheduled one."""
    return StudyResults(study, workspace)


def run(
    study: str,
    workspace: Folder = ".",
    *,
    models: Sequence[str] | None = None,
    settings: Mapping[str, Any] | None = None,
    jobs: int | None = None,
    force: bool = False,
    quiet: bool = False,
) -> StudyResults:
    """Run a study of params.yaml as `macrolens run` does, unless it is up to date.

    Args:
        models: only these models, and the benchmark.
        settings: changes to the study, such as {"horizons": [1, 4], "features.lags": 2}.
        jobs: the number of workers; by default, all cores.
        force: refit what is cached too.
        quiet: print neither the progress nor the answer.
    """
    if not isinstance(study, str):
        raise InputError(f"study is {study!r}, but must be the name of a study in params.yaml.")
    if jobs is not None and not (pd.api.types.is_integer(jobs) and jobs >= 1):
        raise InputError(f"jobs is {jobs!r}, but must be a whole number from 1.")
    root = Workspace.open(Path(workspace)).root
    arguments = [f"--workspace={root}", *["--force"] * force]
    arguments += [f"--set={key}={_json(value)}" for key, value in (settings or {}).items()]
    if models:
        arguments.append(f"--models={models if isinstance(models, str) else ','.join(models)}")
    if jobs:
        arguments.append(f"--jobs={jobs}")
    _command(["run", *arguments, "--", study], quiet)
    return StudyResults(study, root)


def _json(value: Any) -> str:
    def plain(other: Any) -> Any:
        if hasattr(other, "tolist"):
            return other.tolist()
        return list(other) if isinstance(other, range) else str(other)

    return json.dumps(value, default=plain, ensure_ascii=False)


def _command(arguments: Sequence[str], quiet: bool) -> None:
    """A process of its own leaves the caller's event loop, logging and environment alone."""
    # It can import what the caller can, such as an estimator that a study names.
    path = os.pathsep.join(str(Path(each).resolve()) for each in sys.path)
    with (
        tempfile.TemporaryFile() as errors,
        subprocess.Popen(
            [sys.executable, "-P", "-u", "-m", "macrolens", *arguments],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=errors,
            env=os.environ | {"PYTHONPATH": path, "PYTHONIOENCODING": "utf-8"},
            encoding="utf-8",
            **shielded_from_ctrl_c(),
        ) as process,
    ):
        try:
            for line in process.stdout or ():
                if not quiet:
                    print(line, end="", flush=True)
        except BaseException:
            process.terminate()
            process.communicate()
            raise
        if code := process.wait():
            errors.seek(0)
            message = errors.read().decode(errors="replace").strip().removeprefix("Error: ")
            raise (InputError if code == 2 else MacrolensError)(message or "The run was stopped.")
