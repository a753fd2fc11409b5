"""Adding a study's results to the permanent record."""

import os
import platform
import shutil
import subprocess
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow.parquet as pq
import yaml
from threadpoolctl import threadpool_info

from macrolens.models.errors import MacrolensError
from macrolens.tasks.audit import corrections
from macrolens.tasks.files import copy, rename, sha256, write_json, write_text
from macrolens.tasks.pipeline import code
from macrolens.tasks.pipeline.stamps import metrics_file
from macrolens.tasks.record import entries
from macrolens.tasks.record.entries import Entry, Rows
from macrolens.tasks.results.tables import Results
from macrolens.tasks.runtime import cluster
from macrolens.tasks.store import snapshots
from macrolens.tasks.studies.choice import Choice, snapshots_of
from macrolens.tasks.workspace import Workspace

FINITE = {
    "forecasts": ("forecast",),
    "weights": ("weight", "outcome"),
    "intervals": ("lower", "upper"),
    "paths": ("forecast",),
    "quantiles": ("value",),
    "news": ("impact",),
    "scenarios": ("baseline", "forecast"),
}


def add(workspace: Workspace, choice: Choice, results: Results) -> tuple[Entry, bool]:
    """The entry that holds these results, and whether it is new."""
    made, held = entries.hashes(results.folder), entries.entries(workspace, choice.name)
    # Results that come back after others were briefed are recorded again, as the last word.
    briefed = [at for at, entry in enumerate(held) if entry.manifest and not entry.is_trial]
    is_trial = choice.changes or choice.models
    for entry in held[briefed[-1] :] if briefed and not is_trial else held:
        if entry.manifest and _figures(entry["results"]) == _figures(made) and not entry.faults():
            return entry, False
    staged = workspace.record / choice.name / ".incoming"
    shutil.rmtree(staged, ignore_errors=True)
    staged.mkdir(parents=True)
    try:
        manifest = _fill(staged, workspace, choice, results) | {"results": made}
        manifest["previous"] = held[-1].name if held else None
        manifest["merged"] = _loose_ends(held[:-1], held)
        write_json(staged / entries.MANIFEST, manifest)
        _make_lasting(staged)
        sequence, vintage = held[-1].sequence + 1 if held else 1, results.meta["data"][0]["vintage"]
        identifier = sha256(staged / entries.MANIFEST)[: entries.ID_LENGTH]
        name = f"{sequence:04}_{vintage}_{identifier}"
        return Entry(rename(staged, staged.with_name(name))), True
    finally:
        shutil.rmtree(staged, ignore_errors=True)


def _loose_ends(candidates: list[Entry], held: list[Entry]) -> list[str]:
    """Entries that no other follows, as when git has joined two analysts' records."""
    followed = {name for entry in held for name in entry.follows}
    return [entry.name for entry in candidates if entry.name not in followed]


def _figures(files: dict[str, str]) -> dict[str, str]:
    """A report also shows other studies' results, so it can change when these do not."""
    return {name: value for name, value in files.items() if name != entries.REPORT}


def _fill(folder: Path, workspace: Workspace, choice: Choice, results: Results) -> dict[str, Any]:
    read = snapshots_of(workspace, [*choice.earlier, *choice.sources])
    _keep_inputs(folder / entries.INPUTS, workspace, choice)
    shutil.copyfile(results.folder / entries.STUDY, folder / entries.STUDY)
    # All forecasts, and what explains the newest. The rest is known by its hash.
    own = results.kind.record
    latest = own.latest_origins(results)
    kept = {name: rows for name, rows in own.kept(results, latest).items() if results.has(name)}
    for name, rows in kept.items():
        table = excerpt(results.folder, name, rows)
        _check_finite(name, table)
        pq.write_table(table, folder / f"{name}.parquet", compression="zstd")
    data = {}
    for snapshot in read:
        manifest = snapshot.path.with_name(snapshots.MANIFEST)
        data[snapshot.label] = snapshot.stored_sha256
        data[manifest.relative_to(workspace.root).as_posix()] = sha256(manifest)
    return {
        "format": entries.FORMAT,
        "study": choice.name,
        "recorded": f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}",
        "origin": max(latest),
        "changes": choice.changes,
        "models": choice.models,
        "code": code.describe(),
        "corrections": corrections.names(),
        "commit": _commit(),
        "machine": machine(),
        "data": data,
        "metrics": sha256(metrics_file(workspace, choice.name)),
        "kept": kept,
        "files": entries.hashes(folder),
    }


def _check_finite(name: str, table: Any) -> None:
    """An outturn or a score may be missing. A forecast, and what explains it, may not."""
    for column in FINITE.get(name, ()):
        if len(wrong := np.flatnonzero(~np.isfinite(table[column].to_numpy()))):
            row = table.slice(wrong[0], 1).to_pylist()[0]
            where = ", ".join(value for value in row.values() if isinstance(value, str))
            raise MacrolensError(
                f"Nothing was recorded, as the {column} in the table {name} is not a finite number "
                f"for {where}. Look for missing or extreme values in the data near that period."
            )


def _keep_inputs(folder: Path, workspace: Workspace, choice: Choice) -> None:
    """With the snapshots, these files are a workspace that holds just this study."""
    params = choice.params.model_dump(include={"format", "episodes", "recessions"})
    # A briefing must name warning studies, but no figure depends on them.
    params["studies"] = {name: {"kind": "warning"} for name in choice.study.briefing}
    params["studies"][choice.name] = choice.params.studies[choice.name]
    write_text(folder / "params.yaml", yaml.safe_dump(params, sort_keys=False, allow_unicode=True))
    for suite in choice.suites:
        copy(suite, folder / "expectations" / suite.name)
    for name, expected in choice.files.items():
        source = workspace.root / name
        inside = Path(os.path.normpath(source)).relative_to(workspace.root)
        if sha256(copy(source, folder / inside)) != expected:
            raise MacrolensError(f"{name} changed during the run. Run again: fits are kept.")


def excerpt(folder: Path, table: str, rows: Rows) -> Any:
    filters = [(column, "in", values) for column, values in rows.items()]
    return pq.read_table(folder / f"{table}.parquet", filters=filters or None).combine_chunks()


def machine() -> dict[str, Any]:
    """What decides the last digits of a result, besides the code."""
    processor = platform.processor()
    with suppress(OSError, StopIteration):
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        processor = next(line for line in lines if line.startswith("model name")).partition(": ")[2]
    return {
        "system": " ".join([platform.system(), platform.machine(), *platform.libc_ver()]).strip(),
        "processor": processor,
        # One name can cover several generations of a processor, which get other kernels.
        "instructions": np.show_config(mode="dicts").get("SIMD Extensions", {}).get("found", []),
        "blas": sorted({pool.get("architecture") or "" for pool in threadpool_info()} - {""}),
        "python": platform.python_version(),
        "cluster": bool(cluster.scheduler()),
    }


def _commit() -> str | None:
    """Of macrolens itself, when it runs from a git checkout."""
    root = code.folders()["macrolens"].parent
    if not (root / ".git").exists() or not shutil.which("git"):
        return None
    done = subprocess.run(["git", "rev-parse", "HEAD"], cwd=root, capture_output=True, text=True)
    return None if done.returncode else done.stdout.strip()


def _make_lasting(folder: Path) -> None:
    """Unlike results, an entry cannot be made again after a power cut."""
    for path in folder.rglob("*"):
        if path.is_file():
            with path.open("rb+") as file:
                os.fsync(file.fileno())
