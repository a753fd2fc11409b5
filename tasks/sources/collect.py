"""One source, from its addresses to files that are fit to be stored."""

from pathlib import Path

from macrolens.tasks.sources import downloads, fred_api, vintages
from macrolens.tasks.sources.checks import check
from macrolens.tasks.sources.client import Client, Request, connect
from macrolens.tasks.sources.fetch_result import Failure, FetchResult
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
    source, haul = settings.sources[name], FetchResult()
    with (
        haul.trying(name, settings.page(source.services[0])),
        connect(settings, workspace.state) as client,
    ):
        if source.vintages:
            return vintages.collect(client, source.vintages, folder, vintage, archive)
        if source.api:
            return fred_api.collect(client, source.api, api_key(source.api), folder)
        return downloads.collect(client, name, source, folder)
    return haul


def screen(
    workspace: Workspace, source: Source, haul: FetchResult, force: bool = False
) -> FetchResult:
    """The haul, with each file that fails its checks turned into a failure."""
    screened = FetchResult([], list(haul.failures), list(haul.warnings))
    for file in haul.files:
        with screened.trying(file.name, file.page):
            warnings = check(workspace, source, file, force)
            screened.warnings += [f"{file.name}: {warning}" for warning in warnings]
            screened.files.append(file)
    return screened


def probe(client: Client, source: Source) -> list[Failure]:
    """Read the start of the reply from each of a source's addresses."""
    haul, page = FetchResult(), client.settings.page
    if spec := source.vintages:
        with haul.trying("newest vintage", page(spec.service)):
            singles, _ = vintages.listing(client, spec)
            client.peek(Request(spec.service, singles[max(singles)]))
    if api := source.api:
        for series in api.series:
            with haul.trying(series, page(api.service)):
                client.peek(fred_api.request(client, api, series, api_key(api), limit="1"))
    for label, each in source.downloads.items():
        with haul.trying(label, page(each.service)):
            downloads.with_version(client, each, client.peek)
    return haul.failures
