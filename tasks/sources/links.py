"""Finding files through a publisher's landing page, as their names change with each release."""

import re
from contextlib import suppress
from html.parser import HTMLParser
from pathlib import PurePosixPath
from urllib.parse import unquote, urljoin, urlsplit

from macrolens.tasks.sources.client import Client, Request


class _Anchors(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.targets: list[str] = []

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "a" and (target := dict(attrs).get("href")):
            self.targets.append(target.strip())


def page_links(client: Client, service: str) -> list[str]:
    """The web addresses that the service's landing page links to."""
    text, base = client.read(Request(service, client.settings.services[service].address, page=True))
    anchors = _Anchors()
    anchors.feed(text)
    links = []
    for target in anchors.targets:
        with suppress(ValueError):  # one broken link does not spoil the page
            links.append(urljoin(base, target))
    return [link for link in dict.fromkeys(links) if urlsplit(link).scheme in ("http", "https")]


def matching(links: list[str], pattern: str) -> list[str]:
    """The links whose path matches. A link's text is no guide: "current.csv" may be any file."""
    return [link for link in links if re.search(pattern, _path(link), re.IGNORECASE)]


def file_name(link: str) -> str:
    """The link's last part, safe to use as the name of a file."""
    return re.sub(r"[^\w.-]|^\.", "_", PurePosixPath(_path(link)).name)[-100:] or "download"


def _path(link: str) -> str:
    return unquote(urlsplit(link).path)
