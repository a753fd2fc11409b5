"""Sources made of files and API replies: BIS, OECD, ECB, ESRB, Eurostat, SCB, World Bank."""

import re
from collections.abc import Callable
from pathlib import Path
from urllib.parse import urljoin

import pandas as pd

from macrolens.tasks.files import rename, sha256
from macrolens.tasks.readers import read_file
from macrolens.tasks.readers.fred import vintages_in
from macrolens.tasks.readers.naming import vocabulary
from macrolens.tasks.sources.archives import unpack
from macrolens.tasks.sources.client import Client, FetchError, Request
from macrolens.tasks.sources.derive import derive, describe
from macrolens.tasks.sources.fetch_result import FetchResult, File
from macrolens.tasks.sources.links import file_name, matching, page_links
from macrolens.tasks.sources.pink_sheet import read_pink_sheet
from macrolens.tasks.sources.settings import Download, Source


def linked(client: Client, download: Download) -> str | None:
    """The newest of the landing page's links to the download."""
    links = matching(page_links(client, download.service), str(download.link))
    return max(links, key=file_name, default=None)


def locate(client: Client, download: Download, version: str) -> Request:
    """The request for a download that has a `path`."""
    countries = client.settings.countries
    path = (
        str(download.path)
        .replace("{version}", version)
        .replace("{countries}", "+".join(countries))
        .replace("{countries3}", "+".join(vocabulary("countries")[each][0] for each in countries))
    )
    return client.request(download.service, path, download.query)


def collect(client: Client, name: str, source: Source, folder: Path) -> FetchResult:
    result = FetchResult()
    arrived: list[tuple[pd.DataFrame, str]] = []  # observations, and where they came from
    for label, download in source.downloads.items():
        page, stem = client.settings.page(download.service), f"{name}_{label}"
        with result.trying(label, page):
            address, path = _save(client, download, folder / label, stem, result)
            if download.members:
                vintage = next(iter(vintages_in(path.name)), None)
                result.files += [
                    File(each.stem, each, f"{each.name} in {address}", page, vintage)
                    for each in unpack(path, address, download.members)
                ]
                continue
            if not download.names:
                result.files.append(File(label, path, address, page))
                continue
            rows, origin = _read(path, download), f"{address} (sha256 {sha256(path)})"
            foreign = source.country and not rows.country.isin([source.country, ""]).all()
            rows = rows.assign(country=source.country) if source.country else rows
            arrived.append((rows, origin))
            # A name that starts with _ is only an input to a derived series.
            names = {key: new for key, new in download.names.items() if not new.startswith("_")}
            kept = rows[rows.series.isin(names.values())]
            if names and (foreign or download.sheet):
                table = _write(kept, folder / f"{stem}.csv")
                result.files.append(File(label, table, f"Taken from {origin}", page))
            elif names:
                result.files.append(File(label, path, address, page, options={"names": names}))
    for label, rule in source.derived.items():
        used = [(rows, origin) for rows, origin in arrived if rows.series.isin(rule.inputs).any()]
        feeding = next(d for d in source.downloads.values() if rule.inputs[0] in d.names.values())
        with result.trying(label, page := client.settings.page(feeding.service)):
            made = derive(label, rule, [rows for rows, _ in used])
            how = f"{describe(rule)}, from {' and '.join(origin for _, origin in used)}"
            result.files.append(File(label, _write(made, folder / f"{label}.csv"), how, page))
    return result


def obtain(
    client: Client, download: Download, use: Callable[[Request], object]
) -> tuple[Request, str | None]:
    """Call `use` on the download's request. Gives a warning too, if it had to look elsewhere."""
    return (_by_link if download.link else _by_path)(client, download, use)


def _by_link(
    client: Client, download: Download, use: Callable[[Request], object]
) -> tuple[Request, str | None]:
    if link := linked(client, download):
        use(request := Request(download.service, link, download.query))
        return request, None
    unlinked = f"The landing page links to no file that matches '{download.link}'."
    if not download.fallback:
        raise FetchError(unlinked)
    known = urljoin(client.settings.services[download.service].address, download.fallback)
    try:
        use(request := Request(download.service, known, download.query))
    except FetchError as error:
        raise FetchError(f"{unlinked} Its known address failed too. {error}") from None
    return request, f"{unlinked} It was taken from {known}. Look on the page for a newer edition."


def _by_path(
    client: Client, download: Download, use: Callable[[Request], object]
) -> tuple[Request, str | None]:
    newest = client.settings.services[download.service].newest_version
    try:
        use(request := locate(client, download, download.version))
    except FetchError as error:
        if error.status != 404 or newest in (None, download.version) or not download.version:
            raise
        use(request := locate(client, download, str(newest)))
        return request, f"version {download.version} is gone, so the newest was taken."
    return request, None


def _save(
    client: Client, download: Download, folder: Path, stem: str, result: FetchResult
) -> tuple[str, Path]:
    folder.mkdir()
    path = folder / stem
    request, warning = obtain(client, download, lambda request: client.save(request, path))
    if warning:
        result.warnings.append(f"{folder.name}: {warning}")
    name = file_name(request.url)
    if not re.search(r"\.(csv|zip|xlsx?|json)$", name, re.IGNORECASE):
        with path.open("rb") as file:
            name = stem + (".json" if b"{" in file.read(4) else ".csv")
    return request.address, rename(path, folder / name)


def _read(path: Path, download: Download) -> pd.DataFrame:
    if download.sheet:
        observations = read_pink_sheet(path, download.sheet, download.names)
    else:
        observations = read_file(path, names=download.names).observations
    wanted = list(dict.fromkeys(download.names.values()))
    observations = observations[observations.series.isin(wanted)]
    if lacking := sorted(set(wanted) - set(observations.series)):
        raise FetchError(f"The reply lacks {', '.join(lacking)}. Has its key changed?")
    return observations


def _write(rows: pd.DataFrame, path: Path) -> Path:
    rows = rows.sort_values(["country", "series", "period"])
    columns = ["country", "series", "period", "value"]
    rows.to_csv(path, columns=columns, index=False, lineterminator="\n")
    return path
