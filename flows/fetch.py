"""Fetch: download each source, check its dates, and hand it to ingest."""

from collections.abc import Sequence
from dataclasses import dataclass

from prefect import flow, get_run_logger, task
from prefect.cache_policies import NO_CACHE

from macrolens.flows.ingest import Item, Outcome, ingest
from macrolens.tasks.sources import collect
from macrolens.tasks.sources.fetch_result import Failure, FetchResult
from macrolens.tasks.sources.fred_api import NOTICE
from macrolens.tasks.sources.plan import plan
from macrolens.tasks.sources.settings import Source, load_settings
from macrolens.tasks.store.snapshots import scratch
from macrolens.tasks.workspace import Workspace

_download = task(collect.download, name="download", cache_policy=NO_CACHE)
_screen = task(collect.screen, name="check dates", cache_policy=NO_CACHE)


@dataclass(frozen=True)
class SourceOutcome:
    source: str
    datasets: tuple[str, ...]  # those that it feeds
    stored: int  # files
    unchanged: int
    failures: list[Failure]
    notes: list[str]
    warnings: list[str]

    @property
    def ok(self) -> bool:
        return not self.failures


@flow(name="fetch", validate_parameters=False, persist_result=False)
def fetch(
    workspace: Workspace,
    sources: Sequence[str] = (),
    vintage: str | None = None,
    archive: bool = False,
    series: Sequence[str] = (),
    force: bool = False,
) -> list[SourceOutcome]:
    """Fetch the named sources, or those of the named datasets; by default, the usual ones.

    A source that fails does not stop the others. Only bad input or settings raise.
    """
    settings, outcomes, log = load_settings(workspace, series), [], get_run_logger()
    with workspace.lock():
        for name in plan(settings, list(sources), vintage, archive):
            source = settings.sources[name]
            try:
                with scratch(workspace) as folder:
                    haul = _download(workspace, settings, name, folder, vintage, archive)
                    haul = _screen(workspace, source, haul, force)
                    taken = ingest(workspace, _items(source, haul)) if haul.files else []
            except Exception as error:  # a reply that nobody foresaw must not stop the others
                log.exception("%s failed", name)
                reason = f"{type(error).__name__}: {error} (see .macrolens/logs/macrolens.log)"
                haul, taken = (
                    FetchResult([], [Failure(name, reason, settings.page(source.services[0]))]),
                    [],
                )
            outcomes.append(_outcome(name, source, haul, taken))
            for warning in outcomes[-1].warnings:
                log.warning("%s: %s", name, warning)
            for failure in outcomes[-1].failures:
                log.error("%s: %s: %s", name, failure.name, failure.reason)
    return outcomes


def _items(source: Source, haul: FetchResult) -> list[Item]:
    return [Item(f.path, source.dataset, f.vintage, f.source, f.options) for f in haul.files]


def _outcome(name: str, source: Source, haul: FetchResult, taken: list[Outcome]) -> SourceOutcome:
    failures, warnings, notes = list(haul.failures), list(haul.warnings), []
    for file, each in zip(haul.files, taken, strict=True):
        if each.status == "refused":
            reason = each.message.replace(str(file.path), file.path.name)
            failures.append(Failure(file.name, reason, file.page))
        elif each.status == "stored":
            notes.append(f"{file.name}: {each.message}")
        warnings += [f"{file.name}: {warning}" for warning in each.warnings]
    statuses = [each.status for each in taken]
    counts = statuses.count("stored"), statuses.count("unchanged")
    notes += [NOTICE] if source.api else []
    return SourceOutcome(name, (source.dataset,), *counts, failures, notes, warnings)
