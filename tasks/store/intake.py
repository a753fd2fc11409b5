"""Taking in one file: parse it, validate it, and only then keep it."""

from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from macrolens.models.errors import InputError, MacrolensError
from macrolens.tasks.store import cache, snapshots
from macrolens.tasks.store.changes import setbacks
from macrolens.tasks.store.content import KEY, Content, arrange, span
from macrolens.tasks.store.placement import Item, check_names, place, this_month
from macrolens.tasks.store.snapshots import APPENDIX, PART, WHOLE, Snapshot
from macrolens.tasks.workspace import Workspace


@dataclass(frozen=True)
class Outcome:
    item: Item
    dataset: str | None
    vintage: str | None
    status: Literal["stored", "unchanged", "refused"]
    message: str
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    snapshot: Snapshot | None = None


def take_in(workspace: Workspace, item: Item) -> Outcome:
    dataset, vintage = item.dataset, item.vintage
    try:
        check_names(workspace, dataset, vintage)
        parsed = item.parse()
        snapshot = place(workspace, item, parsed)
        dataset, vintage = snapshot.dataset, snapshot.vintage
        if snapshot in snapshots.list_snapshots(workspace, dataset, appendices=True):
            return _take_in_again(workspace, item, snapshot)
        content = arrange(parsed, dataset)
        warnings = cache.judge(workspace, snapshot, content)
    except InputError as error:
        return Outcome(item, dataset, vintage, "refused", str(error))
    warnings_now = [*warnings, *_against_stored(workspace, snapshot, content.newest())]
    stored = snapshots.save(workspace, snapshot, snapshot.path)
    if stored.path.name == snapshot.path.name:  # a reader may take a hint from the name
        cache.remember(workspace, stored, content, warnings)
    notes = [*parsed.notes, *_standing(workspace, stored)]
    if stored.options.get("transformed"):
        notes.append(f"Stored as already transformed. A study reads it with `dataset: {dataset}`.")
    message = _summary(stored, content)
    return Outcome(item, dataset, vintage, "stored", message, notes, warnings_now, stored)


def check_stored(workspace: Workspace, snapshot: Snapshot) -> Outcome:
    """Parse and validate a snapshot that is already in data/."""
    item = Item(
        snapshot.path, snapshot.dataset, snapshot.vintage, snapshot.source, snapshot.options
    )
    dataset, vintage = snapshot.dataset, snapshot.vintage
    try:
        warnings = cache.checked(workspace, snapshot).warnings
    except InputError as error:
        return Outcome(item, dataset, vintage, "refused", str(error), snapshot=snapshot)
    return Outcome(item, dataset, vintage, "stored", "validated", [], warnings, snapshot)


def _take_in_again(workspace: Workspace, item: Item, snapshot: Snapshot) -> Outcome:
    dataset, vintage = snapshot.dataset, snapshot.vintage
    if snapshots.damage(snapshot):
        restored = snapshots.save(workspace, snapshot, Path(item.path))
        message = "restored; the altered copy is now in .macrolens/damaged/"
        return Outcome(item, dataset, vintage, "stored", message, snapshot=restored)
    notes = _standing(workspace, snapshot, new=False) or _overtaken(workspace, snapshot)
    return Outcome(item, dataset, vintage, "unchanged", "already stored", notes, [], snapshot)


def _standing(workspace: Workspace, snapshot: Snapshot, new: bool = True) -> list[str]:
    """How a snapshot ranks among other files of its vintage."""
    stored = snapshots.list_snapshots(workspace, snapshot.dataset)
    rivals = [each for each in stored if each.vintage == snapshot.vintage and each.role == WHOLE]
    if snapshot.role != WHOLE or len(rivals) < 2:
        return []
    if rivals[-1] != snapshot:
        return [
            f"{rivals[-1].label} supersedes it. To use this file instead, move that one's folder "
            "out of data/."
        ]
    return [f"It supersedes {rivals[-2].label}, which is kept."] if new else []


def _overtaken(workspace: Workspace, snapshot: Snapshot) -> list[str]:
    """In a dataset of several files, the later ones that replace some of this one's series."""

    def held(part: Snapshot) -> set[tuple[str, ...]]:
        return set(cache.checked(workspace, part).table("series")[KEY].itertuples(False, None))

    if snapshot.role != PART:
        return []
    stored = snapshots.list_snapshots(workspace, snapshot.dataset)
    with suppress(MacrolensError):  # reported by whatever needs that snapshot
        own = held(snapshot)
        return [
            f"{each.label} replaces some of its series. To use these instead, move that one's "
            "folder out of data/."
            for each in stored
            if each.rank > snapshot.rank and held(each) & own
        ]
    return []


def _against_stored(workspace: Workspace, snapshot: Snapshot, content: Content) -> list[str]:
    """Signs that a file is not the update that it is taken for."""
    warnings = []
    if snapshot.vintage > this_month():
        warnings.append(f"The vintage {snapshot.vintage} lies in the future.")
    stored = snapshots.list_snapshots(workspace, snapshot.dataset)
    try:
        parts = [
            cache.checked(workspace, each) for each in snapshots.in_force(stored, snapshot.vintage)
        ]
    except MacrolensError:  # reported by whatever needs that snapshot; no reason to refuse this one
        return warnings
    if parts and snapshot.role != APPENDIX:
        warnings += setbacks(parts, content, whole=snapshot.role == WHOLE)
    return warnings


def _summary(snapshot: Snapshot, content: Content) -> str:
    series = content.series
    count = series["series"].nunique()
    if snapshot.role == APPENDIX:
        return f"descriptions of {count} series"
    if len(episodes := content.episodes):
        return f"{len(episodes)} episodes in {episodes['country'].nunique()} countries"
    first, last = span(series)
    countries = series["country"].nunique()
    text = f"{count} series{f' for {countries} countries' * (countries > 1)}, {first} to {last}"
    vintages = snapshot.triangle
    return f"{text}, in {len(vintages)} vintages from {vintages[0]}" if vintages else text
