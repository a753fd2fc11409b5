"""Single series from the FRED API, for a user who has a key."""

import json
from pathlib import Path
from typing import Any

from macrolens.tasks.sources.client import Client, FetchError, Request
from macrolens.tasks.sources.fetch_result import FetchResult, File
from macrolens.tasks.sources.settings import Api

NOTICE = (
    "This product uses the FRED API but is not endorsed or certified by the Federal Reserve Bank "
    "of St. Louis."
)
_MOST_PAGES = 50


def request(client: Client, api: Api, series: str, key: str, **more: str) -> Request:
    return client.request(api.service, "series/observations", {"series_id": series} | more, key)


def collect(client: Client, api: Api, key: str, folder: Path) -> FetchResult:
    result, page = FetchResult(), client.settings.page(api.service)
    for series in dict.fromkeys(name.upper() for name in api.series):
        with result.trying(series, page):
            path = _save(client, api, series, key, folder)
            source = f"Dates and values of each page of {request(client, api, series, key).address}"
            result.files.append(File(series, path, source, page))
    return result


def _save(client: Client, api: Api, series: str, key: str, folder: Path) -> Path:
    """All pages of one series, as a CSV file in FRED's own layout."""
    rows: list[str] = []
    for _ in range(_MOST_PAGES):
        page, count = _page(client, request(client, api, series, key, offset=str(len(rows))))
        rows += page
        if len(rows) >= count or not page:
            break
    if not rows or len(rows) != count:
        raise FetchError(f"The service sent {len(rows)} of the series' {count} observations.")
    path = folder / f"{series}.csv"
    path.write_bytes("\n".join([f"observation_date,{series}", *rows, ""]).encode())
    return path


def _page(client: Client, request: Request) -> tuple[list[str], int]:
    try:
        reply: Any = json.loads(client.read(request)[0])
        rows = [f"{row['date']},{row['value']}" for row in reply["observations"]]
        return rows, int(reply["count"])
    except (ValueError, KeyError, TypeError):
        raise FetchError(f"{request.address}: The reply is not a list of observations.") from None
