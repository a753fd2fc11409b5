"""What an unattended run decides for itself: what to fetch, what is stale, how long to wait."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

import pandas as pd
from filelock import FileLock, Timeout

from macrolens.models.errors import InputError, MacrolensError
from macrolens.models.settings import Need
from macrolens.tasks.operations.settings import Schedule
from macrolens.tasks.sources.fetch_result import SourceReport
from macrolens.tasks.sources.settings import Source, load_settings
from macrolens.tasks.store.placement import this_month
from macrolens.tasks.store.snapshots import list_vintages
from macrolens.tasks.studies.params import load_params, load_study
from macrolens.tasks.workspace import Workspace

LOCK_PATIENCE = 6 * 3600  # seconds


@dataclass(frozen=True)
class Fault:
    """Data that a fetch has left out of date."""

    message: str
    dataset: str
    series: frozenset[str] | None  # None for all of them


def scheduled_studies(workspace: Workspace) -> dict[str, list[Need]]:
    """In the order to run them, each with the data that it needs in their newest vintage."""
    params = load_params(workspace)
    names = [name for name, study in params.studies.items() if study.get("scheduled")]
    studies = {name: load_study(params, name) for name in names}
    if not studies:
        raise InputError("No study is scheduled. Set `scheduled: true` on one in params.yaml.")
    return {
        name: [need for need in study.needs() if not need.vintage]
        for name, study in sorted(studies.items(), key=lambda pair: bool(pair[1].briefing))
    }


def sources(workspace: Workspace, schedule: Schedule) -> dict[str, Source]:
    settings, studies = load_settings(workspace), scheduled_studies(workspace)
    read = {dataset for needs in studies.values() for need in needs for dataset in need.datasets}
    if schedule.sources is None:
        names = [name for name in settings.select([]) if settings.sources[name].dataset in read]
    else:
        names = settings.select(schedule.sources) if schedule.sources else []
    return {name: settings.sources[name] for name in names}


def faults(
    workspace: Workspace, schedule: Schedule, source: Source, report: SourceReport
) -> list[Fault]:
    """The parts of a source that failed, or that answered with data too old for a new forecast."""

    def fault(problem: str, part: str | None = None) -> Fault:
        series = source.series(None if part == report.source else part)
        return Fault(f"The source {report.source} {problem}", source.dataset, series)

    found = [fault(f"failed: {each.name}: {each.reason}", each.name) for each in report.failures]
    found += [fault(f"is stale: {each.name}: {each.reason}", each.name) for each in report.stale]
    if source.vintages and report.ok and (stored := list_vintages(workspace, source.dataset)):
        age = (pd.Period(this_month()) - pd.Period(stored[-1])).n
        if age > schedule.max_age:
            limit = f"(schedule.max_age is {schedule.max_age})"
            problem = f"is stale: Its newest vintage, {stored[-1]}, is {age} months old {limit}."
            found.append(fault(problem))
    return found


def lacking(workspace: Workspace, needs: Sequence[Need], found: Sequence[Fault]) -> list[str]:
    """The datasets for want of which a study is held back."""
    affected = {
        fault.dataset
        for need in needs
        for fault in found
        if fault.dataset in _relied_on(workspace, need) and _overlap(fault, need)
    }
    return sorted(affected)


def _relied_on(workspace: Workspace, need: Need) -> Sequence[str]:
    """The dataset that is read and those preferred to it, so that none is replaced unseen."""
    for position, dataset in enumerate(need.datasets):
        if list_vintages(workspace, dataset):
            return need.datasets[: position + 1]
    return [] if need.optional else need.datasets


def _overlap(fault: Fault, need: Need) -> bool:
    return fault.series is None or need.series is None or not fault.series.isdisjoint(need.series)


@contextmanager
def serving_alone(workspace: Workspace) -> Iterator[None]:
    workspace.state.mkdir(exist_ok=True)
    try:
        lock = FileLock(workspace.state / "schedule.lock").acquire(timeout=0)
    except Timeout:
        raise MacrolensError(f"`macrolens schedule` already serves {workspace.root}.") from None
    with lock:
        yield


@contextmanager
def taking_turn(workspace: Workspace, say: Callable[[str], None]) -> Iterator[None]:
    """The workspace's lock. To be refused would cost a quarter, so this waits."""
    deadline, told = time.monotonic() + LOCK_PATIENCE, False
    with ExitStack() as stack:
        while True:
            try:
                stack.enter_context(workspace.lock())
                break
            except MacrolensError:
                if time.monotonic() > deadline:
                    raise
            if not told:
                say("Waiting for another macrolens command in this workspace to end.")
            told = True
            time.sleep(1)
        yield
