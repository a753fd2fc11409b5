"""Deciding what a file becomes, given what is stored and the files that come with it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import pandas as pd

from macrolens.models.errors import MacrolensError
from macrolens.tasks.readers.grid import some
from macrolens.tasks.store import cache, snapshots
from macrolens.tasks.store.cache import Checked
from macrolens.tasks.store.changes import setbacks
from macrolens.tasks.store.content import NAME, Content, at, span
from macrolens.tasks.store.newest import screened
from macrolens.tasks.store.placement import Item, check_names, copies, this_month
from macrolens.tasks.store.snapshots import APPENDIX, UPDATE, WHOLE, Snapshot
from macrolens.tasks.store.succession import in_archive, succeed
from macrolens.tasks.workspace import Workspace

Names = set[tuple[str, str]]  # of series, each with its country


@dataclass(frozen=True)
class Arrival:
    """A file as it was read: where it would go, and the small tables of its newest vintage."""

    snapshot: Snapshot
    series: pd.DataFrame
    episodes: pd.DataFrame

    @classmethod
    def of(cls, snapshot: Snapshot, content: Content) -> "Arrival":
        series = at(content.series, snapshot.vintage)
        if len(content.observations):
            snapshot = replace(snapshot, last_day=str(pd.Period(span(series)[1]).asfreq("D")))
        return cls(snapshot, series, content.episodes)


class Admission(NamedTuple):
    snapshot: Snapshot
    is_new: bool  # otherwise it is stored already, and nothing is to change
    notes: list[str]
    warnings: list[str]


def admit(
    workspace: Workspace,
    item: Item,
    arrival: Arrival,
    batch: Sequence[Arrival],
    validated: Callable[[Snapshot], pd.DataFrame],
) -> Admission:
    """Raises if the file is refused. `validated` gives a snapshot's observations, or raises."""
    dataset = arrival.snapshot.dataset
    check_names(workspace, dataset, None)
    ever = snapshots.list_snapshots(workspace, dataset, appendices=True, withdrawn=True)
    active = snapshots.list_snapshots(workspace, dataset, appendices=True)
    stored = [other for other in active if other.role != APPENDIX]
    batch = [other for other in batch if other.snapshot.dataset == dataset]
    repeated = copies(ever, arrival.snapshot)
    copy = next((other for other in reversed(repeated) if other in active), None)
    if repeated and (item.fetched or (copy and copy.role == APPENDIX)):
        notes = [] if copy else ["It was withdrawn, and stays so unless you import it."]
        return Admission(copy or repeated[-1], False, notes, [])
    snapshot = replace(
        arrival.snapshot,
        sequence=max((other.sequence for other in ever), default=0) + 1,
        repeats=tuple(other.id for other in repeated),
    )
    if snapshot.role == APPENDIX:
        return Admission(snapshot, True, [], [])
    earlier, notes = _sound(workspace, snapshots.beneath(stored, snapshot)), []
    if not item.fetched:
        snapshot, notes = succeed(snapshot, arrival.series, len(arrival.episodes), earlier)
        snapshot = in_archive(snapshot, arrival.series, [other.snapshot for other in batch])
    is_settled = False
    if copy:
        displacing = _over(workspace, stored, copy, arrival.series)
        in_batch = {other.snapshot.sha256 for other in batch}
        if displacing and (
            snapshot.rank < displacing[-1].rank
            or all(other.sha256 in in_batch for other in displacing)
        ):
            return Admission(copy, False, [_outranked(displacing[-1])], [])
        if is_settled := not displacing:
            snapshot = replace(snapshot, vintage=copy.vintage, dated=copy.dated, role=copy.role)
        notes = [] if is_settled else [f"It is in force again, in place of {displacing[-1].label}."]
        earlier = _sound(workspace, snapshots.beneath(stored, copy))
        item = replace(item, confirm=item.confirm | {cell.series for cell in copy.confirmed})
    warnings: list[str] = []
    later = _over(workspace, stored, snapshot, arrival.series)
    if (superseded := _superseded(workspace, snapshot, later, batch)) is not None:
        snapshot, warnings = screened(
            workspace, item, snapshot, validated(snapshot), earlier, superseded
        )
    if copy and is_settled and (superseded is None or snapshot.held == copy.held):
        return Admission(copy, False, [], warnings)
    if snapshot.confirmed:
        notes.append(f"Confirmed: {some(snapshot.confirmed, 12)}.")
    if not copy and snapshot.vintage == arrival.snapshot.vintage and snapshot.sequence:
        notes += (
            [_outranked(later[-1])] if later and len(batch) <= 1 else _supersedes(snapshot, earlier)
        )
        warnings += _setbacks(snapshot, arrival, earlier)
    return Admission(snapshot, True, notes, warnings)


def _sound(workspace: Workspace, stored: Sequence[Snapshot]) -> list[Checked]:
    """A damaged snapshot is reported by whatever needs it, and keeps no good file out."""
    try:
        return [cache.checked(workspace, snapshot) for snapshot in stored]
    except MacrolensError:
        return []


def _names(series: pd.DataFrame) -> Names:
    return set(series[NAME].itertuples(False, None))


def _over(
    workspace: Workspace, stored: Sequence[Snapshot], snapshot: Snapshot, series: pd.DataFrame
) -> list[Snapshot]:
    """The snapshots now in force that take the place of some of this one."""
    newest = snapshots.in_force(stored, stored[-1].vintage) if stored else []
    return [
        other
        for other in newest
        if other.rank > snapshot.rank
        and (
            other.role == WHOLE
            or series.empty
            or any(
                _names(part.table("series")) & _names(series) for part in _sound(workspace, [other])
            )
        )
    ]


def _superseded(
    workspace: Workspace, snapshot: Snapshot, later: Sequence[Snapshot], batch: Sequence[Arrival]
) -> Names | None:
    """The series that a later file has, stored or yet to come; None where that is all of them."""
    coming = [other for other in batch if other.snapshot.vintage > snapshot.vintage]
    if any(other.role == WHOLE for other in [*later, *(each.snapshot for each in coming)]):
        return None
    tables = [part.table("series") for part in _sound(workspace, later)]
    return set().union(*map(_names, [*tables, *(other.series for other in coming)]))


def _outranked(newer: Snapshot) -> str:
    return (
        f"{newer.label} supersedes it. To use this file instead, withdraw that one: "
        f"macrolens withdraw {newer.dataset} {newer.sha256[:12]}"
    )


def _supersedes(snapshot: Snapshot, earlier: Sequence[Checked]) -> list[str]:
    rivals = [part.snapshot for part in earlier if part.snapshot.vintage == snapshot.vintage]
    is_replaced = rivals and snapshot.role == WHOLE
    return [f"It supersedes {rivals[-1].label}, which is kept."] if is_replaced else []


def _setbacks(snapshot: Snapshot, arrival: Arrival, earlier: Sequence[Checked]) -> list[str]:
    """Signs that a file is not the update that it is taken for."""
    warnings = [f"The vintage {snapshot.vintage} lies in the future."] * (
        snapshot.vintage > this_month()
    )
    if earlier and snapshot.role != UPDATE:
        warnings += setbacks(earlier, arrival.series, arrival.episodes, snapshot.role == WHOLE)
    return warnings
