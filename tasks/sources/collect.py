"""One source, from its addresses to files that are fit to be stored."""

from pathlib import Path

from macrolens.tasks.sources import downloads, fred_api, vintages
from macrolens.tasks.sources.checks import check
from macrolens.tasks.sources.client import connect
from macrolens.tasks.sources.fetch_result import FetchResult
from macrolens.tasks.sources.plan import api_key
from macrolens.tasks.sources.settings import Settings, Source
from macrolens.tasks.workspace import Workspace


def download(
    workspace: Workspace,
    settings: Settings,
    name: str,
    folder: Path,
    vintage: str | None = None,
    archive: bool = False,
) -> FetchResult:
    source, result = settings.sources[name], FetchResult()
    with (
        result.trying(name, settings.page(source.services[0])),
        connect(settings, workspace.state) as client,
    ):
        if source.vintages:
            return vintages.collect(client, source.vintages, folder, vintage, archive)
        if source.api:
            return fred_api.collect(client, source.api, api_key(source.api), folder)
        return downloads.collect(client, name, source, folder)
    return result


def screen(
    workspace: Workspace, source: Source, result: FetchResult, force: bool = False
) -> FetchResult:
    """What was downloaded, with each file that fails its checks turned into a failure."""
    screened = FetchResult([], list(result.failures), list(result.warnings))
    for file in result.files:
        with screened.trying(file.name, file.page):
            warnings, stale = check(workspace, source, file, force)
            screened.warnings += [f"{file.name}: {warning}" for warning in warnings]
            screened.stale += [stale] if stale else []
            screened.files.append(file)
    return screened
