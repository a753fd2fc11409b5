"""Stored files that an earlier release read wrongly. Today they open under the right reading."""

from macrolens.models.errors import MacrolensError
from macrolens.tasks.audit.corrections import MISREAD, MISREAD_AGAIN, Correction
from macrolens.tasks.migrations.misreadings import CORRECTED_IN_0_2
from macrolens.tasks.record.entries import Entry
from macrolens.tasks.store import cache, snapshots
from macrolens.tasks.workspace import Workspace


def misread_files(workspace: Workspace, entry: Entry) -> list[Correction]:
    """A correction for each file that was misread when the entry was recorded."""
    had = (entry.manifest or {}).get("corrections", [])
    if MISREAD_AGAIN in had:
        return []
    read_rightly = CORRECTED_IN_0_2 if MISREAD.name in had else set()
    found = []
    for snapshot in snapshots.list_snapshots(workspace):
        if snapshot.label not in entry["data"]:
            continue
        try:
            faults = [
                fault for fault in cache.read(snapshot).corrections if fault not in read_rightly
            ]
        except MacrolensError:  # recomputing gives the reason
            continue
        if faults:
            description = (
                f"In {snapshot.label}, {'; '.join(faults)}. The entry rests on that reading. "
                "`macrolens import --dry-run` shows how the file is read now."
            )
            found.append(Correction(MISREAD.name, description, MISREAD.applies))
    return found
