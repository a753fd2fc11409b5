"""Taking in one file: parse it, validate it, and only then keep it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

from macrolens.models.errors import InputError
from macrolens.tasks.readers.account import account
from macrolens.tasks.readers.future import known_in
from macrolens.tasks.store import cache, snapshots
from macrolens.tasks.store.admission import Arrival, admit
from macrolens.tasks.store.cache import Checked
from macrolens.tasks.store.catalogue import FRED_PANELS
from macrolens.tasks.store.content import arrange, span
from macrolens.tasks.store.placement import Item, check_names, copies, place
from macrolens.tasks.store.snapshots import APPENDIX, Snapshot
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
    arrival: Arrival | None = None  # of a file that could be read
    notes: tuple[str, ...] = ()
    refusal: str | None = None
    account: tuple[str, ...] = ()


def take_in(workspace: Workspace, item: Item) -> ImportResult:
    return keep(workspace, examine(workspace, [item])[0])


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
        content = arrange(parsed, snapshot.dataset)
        examined.append(
            Examined(item, Arrival.of(snapshot, content), parsed.notes, None, understood)
        )
        if not copies(
            snapshots.list_snapshots(workspace, snapshot.dataset, appendices=True), snapshot
        ):
            new[number] = snapshot, content
    for number, refusal in zip(new, cache.judge(workspace, list(new.values())), strict=True):
        examined[number] = replace(examined[number], refusal=refusal)
    return examined


def keep(workspace: Workspace, examined: Examined, batch: Sequence[Examined] = ()) -> ImportResult:
    """Store a file that has passed. Files are kept one at a time, in the order of their `batch`."""
    item, arrival = examined.item, examined.arrival
    if arrival is None:
        return ImportResult(item, item.dataset, item.vintage, "refused", str(examined.refusal))
    others = [other.arrival for other in batch if other.arrival and not other.refusal]
    try:
        return _restored(workspace, item, arrival.snapshot) or _kept(
            workspace, examined, arrival, others
        )
    except InputError as error:
        snapshot = arrival.snapshot
        return ImportResult(item, snapshot.dataset, snapshot.vintage, "refused", str(error))


def _kept(
    workspace: Workspace, examined: Examined, arrival: Arrival, others: Sequence[Arrival]
) -> ImportResult:
    def validated(snapshot: Snapshot) -> Checked:
        if examined.refusal and snapshot.id == arrival.snapshot.id:
            raise InputError(examined.refusal)
        return cache.checked(workspace, snapshot)

    item = examined.item
    snapshot, is_new, notes, warnings = admit(
        workspace, item, arrival, others, lambda snapshot: validated(snapshot).whole("observations")
    )
    dataset, vintage = snapshot.dataset, snapshot.vintage
    if not is_new:
        return ImportResult(
            item, dataset, vintage, "unchanged", "already stored", notes, warnings, snapshot
        )
    validated(snapshot)
    is_many = len(snapshots.list_snapshots(workspace, dataset)) >= _UNCOMPRESSED
    compress = is_many and snapshot.layout in FRED_PANELS and snapshot.name.lower().endswith(".csv")
    stored = snapshots.save(workspace, snapshot, snapshot.path, compress=compress)
    part = cache.checked(workspace, stored)
    notes = [*examined.notes, *notes]
    if stored.options.get("transformed"):
        notes.append(f"Stored as already transformed. A study reads it with `dataset: {dataset}`.")
    summary, warnings = _summary(part), [*part.warnings, *warnings]
    return ImportResult(
        item, dataset, vintage, "stored", summary, notes, warnings, stored, examined.account
    )


def _restored(workspace: Workspace, item: Item, snapshot: Snapshot) -> ImportResult | None:
    """The original of a stored file that has been altered takes its place."""
    stored = snapshots.list_snapshots(workspace, snapshot.dataset, appendices=True, withdrawn=True)
    restored = None
    for copy in copies(stored, snapshot):
        if snapshots.damage(copy, unpack=True):
            restored = snapshots.save(
                workspace, copy, Path(item.path), compress=bool(copy.gzip_sha256)
            )
    if restored is None:
        return None
    message = "restored; the altered copy is now in .macrolens/damaged/"
    return ImportResult(
        item, restored.dataset, restored.vintage, "stored", message, snapshot=restored
    )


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
