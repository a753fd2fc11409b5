"""Which entries of the record an audit looks at."""

from collections.abc import Sequence
from typing import NamedTuple

from macrolens.models.errors import InputError, unknown
from macrolens.tasks.record import entries
from macrolens.tasks.record.entries import Entry
from macrolens.tasks.studies.params import load_params
from macrolens.tasks.workspace import Workspace


class Subject(NamedTuple):
    study: str
    entry: Entry | None
    present: bool  # whether results/ and params.yaml must agree with the entry too


def subjects(workspace: Workspace, names: Sequence[str], wanted: str | None) -> list[Subject]:
    with_results = [path.parent.name for path in workspace.results.glob(f"*/{entries.STUDY}")]
    known = sorted({*entries.studies(workspace), *with_results})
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
    return [Subject(entry.study, entry, False) for named in found for entry in named]


def _named(workspace: Workspace, study: str, wanted: str) -> list[Entry]:
    """Each with this number, or else the last with this name, vintage or origin.

    That is a trial only for want of another.
    """
    held = entries.entries(workspace, study)
    if wanted.isdecimal() and (
        numbered := [entry for entry in held if entry.sequence == int(wanted)]
    ):
        return numbered
    found = [
        entry
        for entry in held
        if wanted in (entry.name, entry.vintage, entry.manifest and entry["origin"])
    ]
    found.sort(key=lambda entry: not (entry.manifest and entry.is_trial))
    return found[-1:]


def _present(workspace: Workspace, study: str) -> Subject:
    """The entry that results/ is nearest to, and the newest of equals."""
    found, held = entries.hashes(workspace.results / study), entries.entries(workspace, study)

    def shared(entry: Entry) -> tuple[bool, int]:
        both = found.items() & entry["results"].items() if entry.manifest else set()
        return entries.STUDY in dict(both), len(both)

    # A study that was retired, with its results, leaves only its record to audit.
    present = bool(found) or study in load_params(workspace).studies
    return Subject(study, max(held[::-1], key=shared, default=None), present)
