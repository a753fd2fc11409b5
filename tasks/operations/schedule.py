"""What an unattended run decides for itself: what to fetch, what is stale, how long to wait."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager

import pandas as pd

from macrolens.models.errors import InputError, MacrolensError
from macrolens.tasks.operations.settings import Schedule
from macrolens.tasks.sources.settings import Source, load_settings
from macrolens.tasks.store.placement import this_month
from macrolens.tasks.store.snapshots import list_vintages
from macrolens.tasks.studies.params import load_params, load_study
from macrolens.tasks.workspace import Workspace

LOCK_PATIENCE = 6 * 3600  # seconds
_NOTHING_RECENT = "Nothing is newer than"  # how a fetch warns of a file that has stopped


def scheduled_studies(workspace: Workspace) -> dict[str, set[str]]:
    """Each with every dataset that it may read, so that none falls back on older data unseen."""
    params = load_params(workspace)
    names = [name for name, study in params.studies.items() if study.get("scheduled")]
    studies = {name: load_study(params, name) for name in names}
    if not studies:
        raise InputError("No study is scheduled. Set `scheduled: true` on one in params.yaml.")
    return {
        name: {dataset for need in study.needs() if not need.vintage for dataset in need.datasets}
        for name, study in sorted(studies.items(), key=lambda pair: bool(pair[1].briefing))
    }


def sources(workspace: Workspace, schedule: Schedule) -> dict[str, Source]:
    settings, read = load_settings(workspace), set().union(*scheduled_studies(workspace).values())
    if schedule.sources is None:
        names = [name for name in settings.select([]) if settings.sources[name].dataset in read]
    else:
        names = settings.select(schedule.sources) if schedule.sources else []
    return {name: settings.sources[name] for name in names}


def staleness(
    workspace: Workspace, schedule: Schedule, source: Source, warnings: Sequence[str]
) -> list[str]:
    """Why a source that answered is of no use for a new forecast."""
    reasons = [warning for warning in warnings if _NOTHING_RECENT in warning]
    if source.vintages and (stored := list_vintages(workspace, source.dataset)):
        age = (pd.Period(this_month()) - pd.Period(stored[-1])).n
        if age > schedule.max_age:
            reasons.append(
                f"Its newest vintage, {stored[-1]}, is {age} months old "
                f"(schedule.max_age is {schedule.max_age})."
            )
    return reasons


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
