"""Whether the publishers answer, at the cost of one call to each."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from macrolens.tasks.sources import downloads, fred_api, vintages
from macrolens.tasks.sources.client import Client, connect
from macrolens.tasks.sources.fetch_result import Failure, FetchResult
from macrolens.tasks.sources.plan import api_key
from macrolens.tasks.sources.settings import Api, Download, Settings, Source


def probe(settings: Settings, state: Path) -> Iterator[tuple[str, list[Failure]]]:
    """Each of the usual sources, with the faults of the services that it uses."""
    # A retry, or a question about the rate limit, would be a second call.
    http = settings.http.model_copy(update={"attempts": 1})
    services = {
        name: service.model_copy(update={"limits_at": None})
        for name, service in settings.services.items()
    }
    faults: dict[str, list[Failure]] = {}
    with connect(settings.model_copy(update={"http": http, "services": services}), state) as client:
        for name in settings.select([]):
            source = settings.sources[name]
            for service, call in _calls(client, source):
                if service not in faults:
                    result = FetchResult()
                    with result.trying(service, settings.page(service)):
                        call()
                    faults[service] = result.failures
            yield name, [fault for service in source.services for fault in faults[service]]


def _calls(client: Client, source: Source) -> Iterator[tuple[str, Callable[[], object]]]:
    if source.vintages:
        yield source.vintages.service, partial(vintages.listing, client, source.vintages)
    if source.api:
        yield source.api.service, partial(_ask_api, client, source.api)
    for download in source.downloads.values():
        yield download.service, partial(_ask, client, download)


def _ask_api(client: Client, api: Api) -> None:
    client.peek(fred_api.request(client, api, api.series[0], api_key(api), limit="1"))


def _ask(client: Client, download: Download) -> None:
    """A landing page that links to the file is answer enough."""
    if download.link and downloads.linked(client, download):
        return
    downloads.obtain(client, download, client.peek)
