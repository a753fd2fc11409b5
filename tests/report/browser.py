"""A headless Chromium for tests. Import the fixtures `chromium` and `tab` into a test module."""

import shutil
from dataclasses import dataclass, field
from urllib.parse import urlsplit

import pytest

FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
LOOPBACK = {"127.0.0.1", "localhost", "::1"}


@dataclass
class Tab:
    """A Playwright `page`, with its console's `errors` and the `outside` requests it was denied."""

    page: object
    errors: list = field(default_factory=list)
    outside: list = field(default_factory=list)

    def __post_init__(self):
        self.page.on("pageerror", lambda error: self.errors.append(str(error)))
        self.page.on("console", self._log)
        self.page.route(_is_outside, self._deny)

    def open(self, html, folder):
        """Opens a report from a file, as its readers do, and waits for its charts."""
        path = folder / "page.html"
        path.write_text(html, encoding="utf-8")
        self.page.goto(path.as_uri())
        if self.page.locator("#payload").count():
            self.settle()
        return self.page

    def settle(self):
        self.page.wait_for_selector("body[data-state=ready]", timeout=120_000)

    def _log(self, message):
        if message.type == "error":
            self.errors.append(message.text)

    def _deny(self, route):
        self.outside.append(route.request.url)
        route.abort()


def _is_outside(url):
    parts = urlsplit(url)
    return parts.scheme in ("http", "https") and parts.hostname not in LOOPBACK


def find_chromium():
    return next(
        filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
    )


@pytest.fixture(scope="module")
def chromium():
    # Not for the session: Playwright holds an event loop, which other tests must not meet.
    playwright = pytest.importorskip("playwright.sync_api")
    if not (executable := find_chromium()):
        pytest.skip("Chromium is not on PATH")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=executable, args=FLAGS)
        yield browser
        browser.close()


@pytest.fixture
def tab(chromium):
    context = chromium.new_context(viewport={"width": 1366, "height": 768})
    yield Tab(context.new_page())
    context.close()
