"""Taking in one file: parse it, validate it, and only then keep it."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

from macrolens.models.errors import InputError, MacrolensError
from macrolens.tasks.readers.account import account
from macrolens.tasks.readers.future import known_in
from macrolens.tasks.store import cache, snapshots
from macrolens.tasks.store.cache import Checked
from macrolens.tasks.store.catalogue import FRED_PANELS
from macrolens.tasks.store.changes import setbacks
from macrolens.tasks.store.content import KEY, arrange, span
from macrolens.tasks.store.placement import Item, among, check_names, place, this_month
from macrolens.tasks.store.snapshots import APPENDIX, PART, WHOLE, Snapshot
from macrolens.tasks.workspace import Workspace

# From here on, vintages of FRED-MD and FRED-QD are kept gzipped, as hundreds may follow.
_UNCOMPRESSED = 12
FEW_FILES = 5  # beyond this, each file's account and warnings would bury the outcome


@dataclass(frozen=True)
class ImportResult:
    item: Item
    dataset: str | None
    vintage: str | None
    status: Literal["stored", "unchanged", "refused"]
    message: str
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    snapshot: Snapshot | None = None
    account: tuple[str, ...] = ()  # what the reader understood


@dataclass(frozen=True)
class Examined:
    """A file that has been parsed and validated. The tables of one that passed are in the cache."""

    item: Item
    snapshot: Snapshot | None = None
    notes: tuple[str, ...] = ()
    refusal: str | None = None
    account: tuple[str, ...] = ()


def take_in(workspace: Workspace, item: Item) -> ImportResult:
    return keep(workspace, *examine(workspace, [item]))


def examine(workspace: Workspace, items: Sequence[Item]) -> list[Examined]:
    """Parse and validate files together. Nothing in data/ changes."""
    examined, new = [], {}
    for number, item in enumerate(items):
        try:
            check_names(workspace, item.dataset, item.vintage)
            parsed = item.parse()
            snapshot = place(workspace, item, parsed)
            parsed = known_in(parsed, snapshot.vintage, snapshot.dated, snapshot.dataset)
        except InputError as error:
            examined.append(Examined(item, refusal=str(error)))
            continue
        understood = tuple(account(parsed)) if len(items) <= FEW_FILES else ()
        examined.append(Examined(item, snapshot, parsed.notes, account=understood))
        if not snapshot.path.is_relative_to(workspace.data / snapshot.dataset / snapshot.id):
            new[number] = snapshot, arrange(parsed, snapshot.dataset)
    for number, refusal in zip(new, cache.judge(workspace, list(new.values())), strict=True):
        examined[number] = replace(examined[number], refusal=refusal)
    return examined


def keep(workspace: Workspace, examined: Examined) -> ImportResult:
    """Store a file that has passed. Files are kept one at a time, in the order given."""
    item, snapshot = examined.item, examined.snapshot
    if snapshot is None:
        return ImportResult(item, item.dataset, item.vintage, "refused", str(examined.refusal))
    dataset, vintage = snapshot.dataset, snapshot.vintage
    if examined.refusal:
        return ImportResult(item, dataset, vintage, "refused", examined.refusal)
    before = snapshots.list_snapshots(workspace, dataset, appendices=True)
    data = [each for each in before if each.role != APPENDIX]
    try:
        snapshot = among(workspace, before, snapshot)
        if snapshot in before:
            return _take_in_again(workspace, item, snapshot, data)
        compress = snapshot.layout in FRED_PANELS and len(data) >= _UNCOMPRESSED
        stored = snapshots.save(
            workspace, snapshot, snapshot.path, compress=compress and _is_text(snapshot)
        )
        part = cache.checked(workspace, stored)
    except InputError as error:
        return ImportResult(item, dataset, vintage, "refused", str(error))
    warnings = [*part.warnings, *_against_stored(workspace, part, data)]
    notes = [*examined.notes, *_standing(stored, [*data, stored])]
    if stored.options.get("transformed"):
        notes.append(f"Stored as already transformed. A study reads it with `dataset: {dataset}`.")
    summary, understood = _summary(part), examined.account
    return ImportResult(
        item, dataset, vintage, "stored", summary, notes, warnings, stored, understood
    )


def _is_text(snapshot: Snapshot) -> bool:
    return snapshot.name.lower().endswith(".csv")


def check_stored(workspace: Workspace, snapshot: Snapshot) -> ImportResult:
    """Parse and validate a snapshot that is already in data/."""
    item = Item(
        snapshot.path, snapshot.dataset, snapshot.vintage, snapshot.source, snapshot.options
    )
    dataset, vintage = snapshot.dataset, snapshot.vintage
    try:
        warnings = cache.checked(workspace, snapshot).warnings
    except InputError as error:
        return ImportResult(item, dataset, vintage, "refused", str(error), snapshot=snapshot)
    return ImportResult(item, dataset, vintage, "stored", "validated", [], warnings, snapshot)


def _take_in_again(
    workspace: Workspace, item: Item, snapshot: Snapshot, stored: list[Snapshot]
) -> ImportResult:
    dataset, vintage = snapshot.dataset, snapshot.vintage
    if snapshots.damage(snapshot, unpack=True):
        restored = snapshots.save(
            workspace, snapshot, Path(item.path), compress=bool(snapshot.gzip_sha256)
        )
        message = "restored; the altered copy is now in .macrolens/damaged/"
        return ImportResult(item, dataset, vintage, "stored", message, snapshot=restored)
    notes = _standing(snapshot, stored, new=False) or _overtaken(workspace, snapshot, stored)
    return ImportResult(item, dataset, vintage, "unchanged", "already stored", notes, [], snapshot)


def _standing(snapshot: Snapshot, stored: list[Snapshot], new: bool = True) -> list[str]:
    """How a snapshot ranks among other files of its vintage."""
    rivals = [each for each in stored if each.vintage == snapshot.vintage and each.role == WHOLE]
    rivals.sort(key=lambda each: each.rank)
    if snapshot.role != WHOLE or len(rivals) < 2:
        return []
    if rivals[-1] != snapshot:
        return [
            f"{rivals[-1].label} supersedes it. To use this file instead, move that one's folder "
            "out of data/."
        ]
    return [f"It supersedes {rivals[-2].label}, which is kept."] if new else []


def _overtaken(workspace: Workspace, snapshot: Snapshot, stored: list[Snapshot]) -> list[str]:
    """In a dataset of several files, the later ones that replace some of this one's series."""

    def held(part: Snapshot) -> set[tuple[str, ...]]:
        return set(cache.checked(workspace, part).table("series")[KEY].itertuples(False, None))

    if snapshot.role != PART:
        return []
    with suppress(MacrolensError):  # reported by whatever needs that snapshot
        own = held(snapshot)
        return [
            f"{each.label} replaces some of its series. To use these instead, move that one's "
            "folder out of data/."
            for each in stored
            if each.rank > snapshot.rank and held(each) & own
        ]
    return []


def _against_stored(workspace: Workspace, new: Checked, stored: list[Snapshot]) -> list[str]:
    """Signs that a file is not the update that it is taken for."""
    snapshot, warnings = new.snapshot, []
    if snapshot.vintage > this_month():
        warnings.append(f"The vintage {snapshot.vintage} lies in the future.")
    try:
        parts = [
            cache.checked(workspace, each) for each in snapshots.in_force(stored, snapshot.vintage)
        ]
    except MacrolensError:  # reported by whatever needs that snapshot; no reason to refuse this one
        return warnings
    if parts and snapshot.role != APPENDIX:
        warnings += setbacks(parts, new, whole=snapshot.role == WHOLE)
    return warnings


def _summary(part: Checked) -> str:
    snapshot, series = part.snapshot, part.table("series")
    count = series["series"].nunique()
    if snapshot.role == APPENDIX:
        return f"descriptions of {count} series"
    if len(episodes := part.table("episodes")):
        return f"{len(episodes)} episodes in {episodes['country'].nunique()} countries"
    first, last = span(series)
    countries = series["country"].nunique()
    text = f"{count} series{f' for {countries} countries' * (countries > 1)}, {first} to {last}"
    vintages = snapshot.triangle
    return f"{text}, in {len(vintages)} vintages from {vintages[0]}" if vintages else text
