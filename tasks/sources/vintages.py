"""FRED-MD and FRED-QD: the newest vintage, a named one, or all that are published."""

from collections.abc import Iterable
from pathlib import Path

from macrolens.tasks.readers.fred import vintages_in
from macrolens.tasks.sources.archives import extract, members, opened
from macrolens.tasks.sources.client import Client, FetchError, Request
from macrolens.tasks.sources.fetch_result import FetchResult, File
from macrolens.tasks.sources.links import file_name, matching, page_links
from macrolens.tasks.sources.settings import Vintages


def by_vintage(places: Iterable[str]) -> dict[str, str]:
    """Dated links or paths, oldest first. A corrected (`rev`) file displaces the plain one."""
    found = {}
    for place in sorted(places, key=lambda place: "rev" in file_name(place).lower()):
        if months := vintages_in(file_name(place)):
            found[months[0]] = place
    return dict(sorted(found.items()))


def listing(client: Client, spec: Vintages) -> tuple[dict[str, str], list[str]]:
    """The landing page's single vintages, and its archives."""
    links = page_links(client, spec.service)
    singles = by_vintage(matching(links, spec.link))
    if not singles:
        raise FetchError(f"The landing page links to no dated file that matches '{spec.link}'.")
    return singles, matching(links, spec.archive)


def collect(
    client: Client, spec: Vintages, folder: Path, vintage: str | None, archive: bool
) -> FetchResult:
    result, page = FetchResult(), client.settings.page(spec.service)
    with result.trying(vintage or "landing page", page):
        singles, archives = listing(client, spec)
        newest = max(singles)
        if archive:
            _everything(client, spec, singles, archives, folder, result)
        elif vintage is None or vintage in singles:
            wanted = vintage or newest
            with result.trying(wanted, page):
                result.files.append(_single(client, spec, singles, wanted, folder))
        elif vintage > newest:
            raise FetchError(f"The vintage {vintage} is not out. The newest is {newest}.")
        else:
            result.files.append(_archived(client, spec, archives, vintage, folder))
    return result


def _single(
    client: Client, spec: Vintages, singles: dict[str, str], vintage: str, folder: Path
) -> File:
    link = singles[vintage]
    path = folder / file_name(link)
    client.save(Request(spec.service, link), path)
    page = client.settings.page(spec.service)
    return File(vintage, path, link, page, vintage, past=vintage != max(singles))


def _archived(
    client: Client, spec: Vintages, archives: list[str], vintage: str, folder: Path
) -> File:
    spans = {link: vintages_in(file_name(link)) for link in archives}
    covering = [link for link, span in spans.items() if span and span[0] <= vintage <= span[-1]]
    for link in covering + [link for link, span in spans.items() if not span]:
        if files := _unpack(client, spec, link, folder, only=vintage):
            return files[0]
    raise FetchError(f"The vintage {vintage} is neither on the landing page nor in its archives.")


def _everything(
    client: Client,
    spec: Vintages,
    singles: dict[str, str],
    archives: list[str],
    folder: Path,
    result: FetchResult,
) -> None:
    page = client.settings.page(spec.service)
    files: dict[str, File] = {}
    with result.trying("archive", page):
        if not archives:
            raise FetchError(f"The landing page links to no archive that matches '{spec.archive}'.")
    for link in archives:
        with result.trying(file_name(link), page):
            unpacked = _unpack(client, spec, link, folder)
            if not unpacked:
                raise FetchError(f"{link} holds no dated CSV file.")
            files |= {file.name: file for file in unpacked}
    for vintage in singles:
        with result.trying(vintage, page):
            files[vintage] = _single(client, spec, singles, vintage, folder)
    result.files += [files[vintage] for vintage in sorted(files)]


def _unpack(
    client: Client, spec: Vintages, link: str, folder: Path, only: str | None = None
) -> list[File]:
    packed = folder / file_name(link)
    client.save(Request(spec.service, link), packed)
    into, files = packed.with_name(f"{packed.name}.unpacked"), []
    with opened(packed, link) as archive:
        dated = by_vintage(name for name in members(archive) if name.lower().endswith(".csv"))
        for vintage, member in dated.items():
            if only in (None, vintage):
                source, page = f"{member} in {link}", client.settings.page(spec.service)
                path = extract(archive, member, into)
                files.append(File(vintage, path, source, page, vintage, past=True))
    return files
