"""Fetch: download each source, check its dates, and hand it to ingest."""

from collections.abc import Sequence

from prefect import flow, get_run_logger, task
from prefect.cache_policies import NO_CACHE

from macrolens.flows.ingest import ImportResult, Item, ingest
from macrolens.tasks.sources import collect
from macrolens.tasks.sources.fetch_result import Failure, FetchResult, SourceReport
from macrolens.tasks.sources.fred_api import NOTICE
from macrolens.tasks.sources.plan import plan
from macrolens.tasks.sources.settings import Source, load_settings
from macrolens.tasks.store.snapshots import scratch
from macrolens.tasks.workspace import Workspace

_download = task(collect.download, name="download", cache_policy=NO_CACHE)
_screen = task(collect.screen, name="check dates", cache_policy=NO_CACHE)


@flow(name="fetch", validate_parameters=False, persist_result=False)
def fetch(
    workspace: Workspace,
    sources: Sequence[str] = (),
    vintage: str | None = None,
    archive: bool = False,
    series: Sequence[str] = (),
    force: bool = False,
) -> list[SourceReport]:
    """Fetch the named sources, or those of the named datasets; by default, the usual ones.

    A source that fails does not stop the others. Only bad input or settings raise.
    """
    settings, reports, log = load_settings(workspace, series), [], get_run_logger()
    with workspace.lock():
        for name in plan(settings, list(sources), vintage, archive):
            source = settings.sources[name]
            try:
                with scratch(workspace) as folder:
                    result = _download(workspace, settings, name, folder, vintage, archive)
                    result = _screen(workspace, source, result, force)
                    taken = ingest(workspace, _items(source, result)) if result.files else []
            except Exception as error:  # a reply that nobody foresaw must not stop the others
                log.exception("%s failed", name)
                reason = f"{type(error).__name__}: {error} (see .macrolens/logs/macrolens.log)"
                page = settings.page(source.services[0])
                result, taken = FetchResult(failures=[Failure(name, reason, page)]), []
            reports.append(_report(name, source, result, taken))
            for warning in reports[-1].warnings:
                log.warning("%s: %s", name, warning)
            for failure in reports[-1].failures:
                log.error("%s: %s: %s", name, failure.name, failure.reason)
    return reports


def _items(source: Source, result: FetchResult) -> list[Item]:
    return [
        Item(file.path, source.dataset, file.vintage, file.source, file.options, fetched=True)
        for file in result.files
    ]


def _report(
    name: str, source: Source, result: FetchResult, taken: list[ImportResult]
) -> SourceReport:
    failures, warnings, notes = list(result.failures), list(result.warnings), []
    for file, each in zip(result.files, taken, strict=True):
        if each.status == "refused":
            reason = each.message.replace(str(file.path), file.path.name)
            failures.append(Failure(file.name, reason, file.page))
        elif each.status == "stored":
            notes.append(f"{file.name}: {each.message}")
        warnings += [f"{file.name}: {warning}" for warning in each.warnings]
    statuses = [each.status for each in taken]
    counts = statuses.count("stored"), statuses.count("unchanged")
    notes += [NOTICE] if source.api else []
    notes += [source.terms] if source.terms else []
    return SourceReport(name, (source.dataset,), *counts, failures, result.stale, notes, warnings)
