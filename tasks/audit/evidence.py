"""Whether the data, settings, results and record are as they were recorded."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from macrolens.models.errors import InputError, MacrolensError
from macrolens.tasks.audit.choice import Subject
from macrolens.tasks.audit.tables import changed_settings, difference
from macrolens.tasks.files import sha256
from macrolens.tasks.pipeline import code, dvc_stages
from macrolens.tasks.pipeline.hashes import file_hashes, folder_hash
from macrolens.tasks.pipeline.stamps import briefed_by, metrics_file
from macrolens.tasks.record import entries, kept_data
from macrolens.tasks.record.entries import Entry
from macrolens.tasks.record.recording import excerpt
from macrolens.tasks.results.tables import Results
from macrolens.tasks.store import snapshots
from macrolens.tasks.studies.params import load_params, load_study
from macrolens.tasks.workspace import Workspace


def alterations(workspace: Workspace, subject: Subject) -> list[str]:
    study, entry, present = subject
    assert entry
    if present:
        faults, held = entries.faults(workspace, study), entries.entries(workspace, study)
    else:
        faults, held = entry.faults(), [entry]
    faults += kept_data.faults(workspace, held, strict=True)
    if present and not entry.faults():
        faults += [*_settings(workspace, entry), *_results(workspace, entry)]
    return faults


def damaged_snapshots(workspace: Workspace) -> list[str]:
    """Of all snapshots, whether or not an entry read them."""
    try:
        snapshots.verify(workspace)
    except InputError:
        raise
    except MacrolensError as error:
        return str(error).splitlines()
    return []


def _settings(workspace: Workspace, entry: Entry) -> Iterator[str]:
    """Both are read by today's code, so that a new default is not taken for an alteration."""
    recorded = entry["changes"], entry["models"]
    held = entries.entries(workspace, entry.study)
    asked = [(other["changes"], other["models"]) for other in held if other.manifest]
    then = Workspace(entry.folder / entries.INPUTS)
    try:
        before = _in_force(then, entry.study, *recorded)
        options = dvc_stages.options_of(workspace, entry.study) or recorded
        # A merge can take dvc.yaml from one analyst's run, and the results from the other's.
        now = _in_force(workspace, entry.study, *(recorded if options in asked else options))
    except InputError as error:
        yield f"The settings cannot be compared with the record's: {error}"
        return
    for name in before:
        yield from changed_settings(before[name], now[name], name)
    for name, expected in entry.meta["inputs"]["files"].items():
        path = workspace.root / name
        if not path.is_file() or sha256(path) != expected:
            yield f"{name}, which the study reads, no longer has its recorded hash."


def _in_force(
    workspace: Workspace, name: str, changes: Sequence[str], models: Sequence[str]
) -> dict[str, Any]:
    params = load_params(workspace)
    study = load_study(params, name, changes)
    settings = (study.only(models) if models else study).model_dump(mode="json")
    return {f"studies.{name}": settings} | params.model_dump(include={"episodes", "recessions"})


def _results(workspace: Workspace, entry: Entry) -> Iterator[str]:
    folder, place = workspace.results / entry.study, f"results/{entry.study}"
    expected, found = dict(entry["results"]), entries.hashes(folder)
    if not found:
        yield f"{place} is missing. Get it with `dvc pull`, or audit the record alone with --entry."
        return
    changed = [name for name in expected if found.get(name, expected[name]) != expected[name]]
    if (
        changed == [entries.REPORT]
        and found.keys() == expected.keys()
        and _rewritten(workspace, entry)
    ):
        expected[entries.REPORT] = found[entries.REPORT]
    yield from entries.altered(place, expected, found)
    for name in changed:
        try:
            if detail := against_kept(entry, folder, name, 0):
                yield f"In {place}/{name}, {detail}."
        except (OSError, pa.ArrowException):
            yield f"{place}/{name} cannot be read."
    metrics = metrics_file(workspace, entry.study)
    # Git carries this file and DVC the results, so it may be absent, or be another entry's.
    held = entries.entries(workspace, entry.study)
    if metrics.exists() and sha256(metrics) not in {
        other["metrics"] for other in held if other.manifest
    }:
        yield f"results/{metrics.name} no longer has its recorded hash."


def _rewritten(workspace: Workspace, entry: Entry) -> bool:
    """A briefing is written again when a study that it shows has run."""
    from macrolens.tasks.report.pages import write_report

    results = Results(workspace.results / entry.study)
    others = briefed_by(workspace, entry.study, entry.meta["settings"]["briefing"])
    if others and entry["code"] != code.describe():  # today's code would write another page
        pinned = dvc_stages.locked_hash(workspace, entry.study)
        return pinned == folder_hash(file_hashes(results.folder))
    stored = (results.folder / entries.REPORT).read_bytes()
    return bool(others) and write_report(results, others).encode() == stored


def against_kept(entry: Entry, folder: Path, name: str, tolerance: float) -> str | None:
    table = name.removesuffix(".parquet")
    if table not in entry["kept"]:
        return None
    other = excerpt(folder, table, entry["kept"][table])
    return difference(pq.read_table(entry.folder / name), other, tolerance)
