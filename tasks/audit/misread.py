"""Stored files that the first release read wrongly. Today they open under the right reading."""

from macrolens.models.errors import MacrolensError
from macrolens.tasks.audit.corrections import MISREAD, Correction
from macrolens.tasks.record.entries import Entry
from macrolens.tasks.store import cache, snapshots
from macrolens.tasks.workspace import Workspace

_LAYOUTS = ("wide", "long", "sdmx_csv")  # those whose reading has been corrected


def misread_files(workspace: Workspace, entry: Entry) -> list[Correction]:
    """A correction for each file that was misread when the entry was recorded."""
    if MISREAD.name in (entry.manifest or {}).get("corrections", []):
        return []
    found = []
    for snapshot in snapshots.list_snapshots(workspace):
        if snapshot.layout not in _LAYOUTS or snapshot.label not in entry["data"]:
            continue
        try:
            faults = cache.read(snapshot).corrections
        except MacrolensError:  # recomputing gives the reason
            continue
        if faults:
            description = (
                f"In {snapshot.label}, {'; '.join(faults)}. The entry rests on that reading. "
                "`macrolens import --dry-run` shows how the file is read now."
            )
            found.append(Correction(MISREAD.name, description, MISREAD.applies))
    return found
