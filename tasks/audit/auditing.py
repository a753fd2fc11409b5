"""The audit: is the evidence as it was recorded, and does it recompute? It writes nothing here."""

from collections.abc import Callable, Iterator
from pathlib import Path

from macrolens.models.errors import MacrolensError
from macrolens.tasks.audit.choice import Subject, subjects
from macrolens.tasks.audit.evidence import against_kept, alterations, damaged_snapshots
from macrolens.tasks.audit.excuses import unexcused
from macrolens.tasks.audit.misread import misread_files
from macrolens.tasks.audit.scratch import inputs_of, recomputed
from macrolens.tasks.audit.tables import file_difference
from macrolens.tasks.pipeline import code
from macrolens.tasks.record import entries
from macrolens.tasks.record.entries import Entry
from macrolens.tasks.record.recording import machine
from macrolens.tasks.workspace import Workspace

__all__ = ["alterations", "audit", "damaged_snapshots", "subjects"]

Say = Callable[[str], None]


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
            found = entries.hashes(folder)
            changed = [
                name
                for name, value in entry["results"].items()
                if found.get(name) != value and (name.endswith(".parquet") or exact)
                if name != entries.REPORT
            ]
            differences = dict(
                _compare(entry, stored, folder, changed, None if exact else tolerance, say)
            )
            faults = unexcused(workspace, entry, stored, folder, differences, tolerance, say)
    except MacrolensError as error:
        with inputs_of(workspace, entry) as inputs:
            causes = [correction.description for correction in misread_files(inputs, entry)]
        return [" ".join(["The entry does not recompute.", *causes, str(error)])]
    if not changed:
        say("  Every table is identical, byte for byte.")
    elif not differences:
        why = "machine" if entry["code"] == code.describe() else "code"
        say(f"  The {why} is not the record's. Values agree to {tolerance:g} × max(1, |value|).")
    return faults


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


def _compare(
    entry: Entry,
    stored: Path | None,
    folder: Path,
    changed: list[str],
    tolerance: float | None,
    say: Say,
) -> Iterator[tuple[str, str]]:
    """Each file that differs, and how. Without a tolerance, any change of bytes is a difference."""
    for name in changed:
        if not (folder / name).is_file():
            yield name, f"Recomputing gave no {name}."
            continue
        if stored and name.endswith(".parquet"):
            detail = file_difference(stored / name, folder / name, tolerance or 0)
        else:
            detail = against_kept(entry, folder, name, tolerance or 0)
        if detail or tolerance is None:
            detail = detail or "it has another hash"
            yield name, f"Recomputed, {name} differs from the record: {detail}."
    unkept = [name for name in changed if name.removesuffix(".parquet") not in entry["kept"]]
    if unkept and tolerance is not None and not stored:
        say(f"  Not compared, as the record has only their hashes: {', '.join(unkept)}.")
