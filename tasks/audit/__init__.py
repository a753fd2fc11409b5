"""The audit: is the evidence as it was recorded, and does it recompute? It writes nothing here."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from macrolens.models.errors import InputError, MacrolensError, unknown
from macrolens.tasks import code, pipeline, record
from macrolens.tasks.audit.scratch import recomputed
from macrolens.tasks.audit.tables import changed_settings, difference, file_difference
from macrolens.tasks.config.params import load_params, load_study
from macrolens.tasks.files import sha256
from macrolens.tasks.record import Entry
from macrolens.tasks.record.recording import excerpt, machine
from macrolens.tasks.results import Results
from macrolens.tasks.stamps import briefed_by, metrics_file
from macrolens.tasks.store import snapshots
from macrolens.tasks.workspace import Workspace

Say = Callable[[str], None]


class Subject(NamedTuple):
    study: str
    entry: Entry | None
    present: bool  # whether results/ and params.yaml must agree with the entry too


def subjects(workspace: Workspace, names: Sequence[str], wanted: str | None) -> list[Subject]:
    with_results = [path.parent.name for path in workspace.results.glob(f"*/{record.STUDY}")]
    known = sorted({*record.studies(workspace), *with_results})
    if not known:
        raise InputError("There is nothing to audit. Run a study, or get one with `dvc pull`.")
    for name in names:
        if name not in known:
            raise unknown("recorded study", name, known)
    studies = list(dict.fromkeys(names)) or known
    if wanted is None:
        return [_present(workspace, study) for study in studies]
    found = [_named(workspace, study, wanted) for study in studies]
    if not any(found) or (names and not all(found)):
        raise InputError(f"There is no entry '{wanted}'. `macrolens record` lists the entries.")
    return [Subject(entry.study, entry, False) for entry in found if entry]


def _named(workspace: Workspace, study: str, wanted: str) -> Entry | None:
    """The last entry with this name, number, vintage or origin; a trial only for want of one."""

    def fits(entry: Entry) -> bool:
        if wanted.isdecimal() and int(wanted) == entry.sequence:
            return True
        return wanted in (entry.name, entry.vintage, entry.manifest and entry["origin"])

    found = list(filter(fits, record.entries(workspace, study)))
    found.sort(key=lambda entry: not (entry.manifest and entry.is_trial))
    return found[-1] if found else None


def _present(workspace: Workspace, study: str) -> Subject:
    """The entry that results/ is nearest to, and the newest of equals."""
    found, held = record.hashes(workspace.results / study), record.entries(workspace, study)

    def shared(entry: Entry) -> tuple[bool, int]:
        both = found.items() & entry["results"].items() if entry.manifest else set()
        return record.STUDY in dict(both), len(both)

    # A study that was retired, with its results, leaves only its record to audit.
    present = bool(found) or study in load_params(workspace).studies
    return Subject(study, max(held[::-1], key=shared, default=None), present)


def audit(workspace: Workspace, subject: Subject, tolerance: float, say: Say) -> list[str]:
    """The differences. Altered evidence is named at once, without recomputing."""
    study, entry, present = subject
    if entry is None:
        return [f"results/{study} has no entry in record/. Get the record with `dvc pull`."]
    say(f"{study}: entry {entry.name}")
    if entry.manifest:
        say(f"  Recorded {entry['recorded']}, from origin {entry['origin']}.")
        if note := _code_note(entry):
            say(f"  {note}")
    if faults := alterations(workspace, subject):
        return faults
    say(f"  {'Data, settings, results and record' if present else 'Data and entry'}: as recorded.")
    here = machine()
    exact = entry["code"] == code.describe() and entry["machine"] == here and not here["cluster"]
    say("  Recomputing through `dvc repro`, with every cache off.")
    stored = workspace.results / study if present else None
    try:
        with recomputed(workspace, entry) as folder:
            found = record.hashes(folder)
            changed = [
                name
                for name, value in entry["results"].items()
                if found.get(name) != value and (name.endswith(".parquet") or exact)
                if name != record.REPORT
            ]
            faults = [*_compare(entry, stored, folder, changed, None if exact else tolerance, say)]
    except MacrolensError as error:
        return [f"The entry does not recompute. {error}"]
    if not changed:
        say("  Every table is identical, byte for byte.")
    elif not faults:
        why = "machine" if entry["code"] == code.describe() else "code"
        say(f"  The {why} is not the record's. Values agree to {tolerance:g} × max(1, |value|).")
    return faults


def alterations(workspace: Workspace, subject: Subject) -> list[str]:
    study, entry, present = subject
    assert entry
    if present:
        faults, held = record.faults(workspace, study), record.entries(workspace, study)
    else:
        faults, held = entry.faults(), [entry]
    faults += record.data_faults(workspace, held, strict=True)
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


def _code_note(entry: Entry) -> str | None:
    then, now = entry["code"], code.describe()
    libraries = then["libraries"].items() - code.libraries().items()
    if then["fingerprint"] == now["fingerprint"] and not libraries:
        return None
    pins = [f"macrolens=={then['version']}", *(f"{k}=={v}" for k, v in sorted(libraries))]
    checkout = f", or check out the commit {entry['commit'][:12]}" if entry["commit"] else ""
    return (
        f"The code differs from the record's: it was macrolens {then['version']} (source "
        f"{then['fingerprint'][:12]}), and this is {now['version']} (source "
        f"{str(now['fingerprint'])[:12]}). For an exact audit, install {' '.join(pins)}{checkout}."
    )


def _settings(workspace: Workspace, entry: Entry) -> Iterator[str]:
    """Both are read by today's code, so that a new default is not taken for an alteration."""
    recorded = entry["changes"], entry["models"]
    then = Workspace(entry.folder / record.INPUTS)
    try:
        before = _in_force(then, entry.study, *recorded)
        options = pipeline.options_of(workspace, entry.study) or recorded
        now = _in_force(workspace, entry.study, *options)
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
    expected, found = dict(entry["results"]), record.hashes(folder)
    if not found:
        yield f"{place} is missing. Get it with `dvc pull`, or audit the record alone with --entry."
        return
    changed = [name for name in expected if found.get(name, expected[name]) != expected[name]]
    if (
        changed == [record.REPORT]
        and found.keys() == expected.keys()
        and _rewritten(workspace, entry)
    ):
        expected[record.REPORT] = found[record.REPORT]
    yield from record.altered(place, expected, found)
    for name in changed:
        try:
            if detail := _against_kept(entry, folder, name, 0):
                yield f"In {place}/{name}, {detail}."
        except (OSError, pa.ArrowException):
            yield f"{place}/{name} cannot be read."
    metrics = metrics_file(workspace, entry.study)
    # Git carries this file, if anything does, so a clone may lack it.
    if metrics.exists() and sha256(metrics) != entry["metrics"]:
        yield f"results/{metrics.name} no longer has its recorded hash."


def _rewritten(workspace: Workspace, entry: Entry) -> bool:
    """A briefing is written again when a study that it shows has run."""
    from macrolens.tasks.report import write_report

    results = Results(workspace.results / entry.study)
    others = briefed_by(workspace, entry.study, entry.meta["settings"]["briefing"])
    stored = (results.folder / record.REPORT).read_bytes()
    return bool(others) and write_report(results, others).encode() == stored


def _against_kept(entry: Entry, folder: Path, name: str, tolerance: float) -> str | None:
    table = name.removesuffix(".parquet")
    if table not in entry["kept"]:
        return None
    other = excerpt(folder, table, entry["kept"][table])
    return difference(pq.read_table(entry.folder / name), other, tolerance)


def _compare(
    entry: Entry,
    stored: Path | None,
    folder: Path,
    changed: list[str],
    tolerance: float | None,
    say: Say,
) -> Iterator[str]:
    """Without a tolerance, any change of bytes is a difference."""
    for name in changed:
        if not (folder / name).is_file():
            yield f"Recomputing gave no {name}."
            continue
        if stored and name.endswith(".parquet"):
            detail = file_difference(stored / name, folder / name, tolerance or 0)
        else:
            detail = _against_kept(entry, folder, name, tolerance or 0)
        if detail or tolerance is None:
            yield f"Recomputed, {name} differs from the record: {detail or 'it has another hash'}."
    unkept = [name for name in changed if name.removesuffix(".parquet") not in entry["kept"]]
    if unkept and tolerance is not None and not stored:
        say(f"  Not compared, as the record has only their hashes: {', '.join(unkept)}.")
