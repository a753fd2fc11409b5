"""The one HTTP client: time-outs, bounded retries, rate and size limits, and no key in sight."""

import hashlib
import json
import logging
import re
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from email.utils import parsedate_to_datetime
from pathlib import Path

import httpx
import stamina

from macrolens import __version__
from macrolens.models.errors import MacrolensError
from macrolens.tasks.files import read_json, replacing, write_json
from macrolens.tasks.runtime import network
from macrolens.tasks.sources.pacing import Pacer, in_words
from macrolens.tasks.sources.settings import Settings

# The St. Louis Fed's hosts are reported to stall an agent that starts with an unknown name.
USER_AGENT = f"python-httpx/{httpx.__version__} macrolens/{__version__}"
_TRANSIENT = (408, 429, 500, 502, 503, 504)
_TOO_MANY_CALLS = (429, 500)  # a service with a `pause` may say it either way
_HEAD = 2048
_VALIDATORS = {"etag": "If-None-Match", "last-modified": "If-Modified-Since"}
_LOGGERS = ("httpx", "httpcore.http11")  # these log addresses and headers


class FetchError(MacrolensError):
    """A source did not give what was asked of it."""

    def __init__(self, message: str, status: int | None = None) -> None:
        super().__init__(message)
        self.status = status


class _Transient(FetchError):
    """A fault that may be gone at the next attempt."""

    retry_after = 0.0


@dataclass(frozen=True)
class Request:
    service: str
    url: str
    query: dict[str, str] = field(default_factory=dict)
    key: str = field(default="", repr=False)
    page: bool = False  # whether HTML is what is wanted

    @property
    def address(self) -> str:
        """The full address without the key: safe to show and to store."""
        return str(httpx.URL(self.url).copy_merge_params(self.query) if self.query else self.url)


class Client:
    def __init__(self, settings: Settings, state: Path, http: httpx.Client) -> None:
        self.settings = settings
        self._http = http
        self._cache = state / "downloads"
        self._pacer = Pacer(state / "calls.json")
        self._rates: dict[str, tuple[int, float]] = {}
        self._down: set[str] = set()
        self._pages: dict[str, tuple[str, str]] = {}
        self._keys: set[str] = set()

    def request(self, service: str, path: str, query: dict[str, str], key: str = "") -> Request:
        known = self.settings.services[service]
        return Request(service, f"{known.address.rstrip('/')}/{path}", known.query | query, key)

    def save(self, request: Request, path: Path) -> None:
        """Write the reply to `path`. A conditional service is asked only for what has changed."""
        kept = self._cache / hashlib.sha256(request.address.encode()).hexdigest()[:24]
        labels = kept.with_suffix(".json")
        conditional = self.settings.services[request.service].conditional and not request.key
        headers = {}
        if conditional and kept.is_file():
            with suppress(OSError, ValueError):
                headers = read_json(labels)
        reply, body = self._get(request, headers)
        if reply.status_code == 304:
            shutil.copyfile(kept, path)
            return
        path.write_bytes(body)
        if conditional:
            labels.unlink(missing_ok=True)
            with replacing(kept) as partial:
                partial.write_bytes(body)
            given = reply.headers
            write_json(labels, {ask: given[n] for n, ask in _VALIDATORS.items() if n in given})

    def read(self, request: Request) -> tuple[str, str]:
        """The reply's text, and the address that it came from after any redirects."""
        if request.address in self._pages:
            return self._pages[request.address]
        reply, body = self._get(request, {})
        read = self.hide_keys(body.decode(errors="replace")), self.hide_keys(str(reply.url))
        if request.page:
            self._pages[request.address] = read
        return read

    def peek(self, request: Request) -> None:
        """Check that the address answers with data, reading only the start of the reply."""
        self._get(request, {}, whole=False)

    def hide_keys(self, text: str) -> str:
        for key in self._keys:
            text = text.replace(key, "***")
        return text

    def filter(self, record: logging.LogRecord) -> bool:
        """As a logging filter, takes the keys out of a record."""
        record.msg, record.args = self.hide_keys(record.getMessage()), ()
        return True

    def _get(
        self, request: Request, headers: dict[str, str], whole: bool = True
    ) -> tuple[httpx.Response, bytes]:
        if request.key:
            self._keys.add(request.key)
        if request.service in self._down:
            raise FetchError(f"Not tried, as the service {request.service} failed just before.")
        self._learn_rate(request.service)
        http = self.settings.http
        try:
            for attempt in stamina.retry_context(
                on=self._backoff,
                attempts=http.attempts,
                timeout=None,
                wait_initial=http.wait,
                wait_max=http.longest_wait,
                wait_jitter=http.wait / 2,
            ):
                with attempt:
                    reply = self._attempt(request, headers, whole)
        except FetchError as error:
            tried = f" (attempt {attempt.num})" if attempt.num > 1 else ""
            failure = FetchError(f"{request.address}{tried}: {error}", error.status)
            silent = isinstance(error, _Transient) and error.status is None
            if silent or self._is_block(request.service, error.status):
                self._down.add(request.service)
        else:
            return reply
        raise failure  # outside the handler, so that no chained error carries a key

    def _is_block(self, service: str, status: int | None) -> bool:
        return status in (_TOO_MANY_CALLS if self.settings.services[service].pause else (429,))

    def _backoff(self, error: BaseException) -> bool | float:
        if not isinstance(error, _Transient) or error.retry_after > self.settings.http.longest_wait:
            return False
        return error.retry_after or True

    def _attempt(
        self, request: Request, headers: dict[str, str], whole: bool
    ) -> tuple[httpx.Response, bytes]:
        self._pace(request.service)
        url = httpx.URL(request.address)
        if request.key:
            url = url.copy_merge_params({"api_key": request.key})
        agent = self.settings.http.user_agent or self.settings.services[request.service].user_agent
        named = {"User-Agent": (agent or USER_AGENT).replace("{version}", __version__)}
        try:
            with self._http.stream("GET", url, headers=headers | named) as reply:
                body = self._body(reply, whole and reply.is_success)
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            raise self._broken(error) from None
        if self._is_block(request.service, reply.status_code):
            self._pacer.record_refusal(request.service)
        if reply.status_code == 304 and headers:
            return reply, body
        if reply.status_code != 200:
            raise self._refusal(reply, body)
        if not request.page:
            self._check_is_data(body)
        return reply, body

    def _broken(self, error: Exception) -> FetchError:
        if isinstance(error, httpx.TimeoutException):
            advice = network.PROXY_ADVICE
            if isinstance(error, httpx.ReadTimeout):
                advice = "If a browser gets one, try another sources.http.user_agent."
            return _Transient(f"No answer in {in_words(self.settings.http.timeout)}. {advice}")
        if fault := network.certificate_fault(error):
            return FetchError(
                f"Its certificate is not trusted ({fault}). {network.CERTIFICATE_ADVICE}"
            )
        message = self.hide_keys(f"The connection failed: {str(error).rstrip('.')}.")
        if isinstance(error, httpx.ProxyError):
            return FetchError(f"{message} {network.PROXY_ADVICE}")
        transient = isinstance(error, httpx.NetworkError | httpx.RemoteProtocolError)
        return (_Transient if transient else FetchError)(message)

    def _body(self, reply: httpx.Response, whole: bool) -> bytes:
        http, body, started = self.settings.http, bytearray(), time.monotonic()
        length = reply.headers.get("content-length", "")
        stated = int(length) if length.isdigit() else 0
        for chunk in reply.iter_bytes():
            body += chunk
            if max(len(body), stated) > http.max_megabytes * 1e6:
                raise FetchError(f"The reply is over {http.max_megabytes:g} MB (max_megabytes).")
            if time.monotonic() - started > http.deadline:
                raise FetchError(f"The reply took over {in_words(http.deadline)} (deadline).")
            if not whole and len(body) >= _HEAD:
                break
        return bytes(body)

    def _refusal(self, reply: httpx.Response, body: bytes) -> FetchError:
        status = reply.status_code
        message = f"HTTP {status} {httpx.codes.get_reason_phrase(status)}.{self._reason(body)}"
        if status not in _TRANSIENT:
            return FetchError(message, status)
        asked = _retry_after(reply.headers.get("retry-after", ""))
        if asked > self.settings.http.longest_wait:
            message += f" It asks for a pause of {in_words(asked)}."
        error = _Transient(message, status)
        # The OECD sends Retry-After: 0 while it still blocks, so the usual wait is the least.
        error.retry_after = asked if asked > self.settings.http.wait else 0
        return error

    def _check_is_data(self, body: bytes) -> None:
        start = body[:_HEAD].removeprefix(b"\xef\xbb\xbf").strip()
        if not start:
            raise FetchError("The reply is empty: the service has no data for this request.")
        if start.startswith(b"<"):
            kind = "a web page" if b"html" in start.lower() else "an XML message"
            raise FetchError(f"The reply is {kind}, not data.{self._reason(body)}")

    def _reason(self, body: bytes) -> str:
        """What an error's body says, be it JSON, XML, HTML or text."""
        text = self.hide_keys(body[: 4 * _HEAD].decode(errors="replace"))
        with suppress(ValueError, AttributeError):
            fields = json.loads(text)
            said = fields.get("error_message") or fields.get("detail") or fields.get("title")
            text = str(said or text)
        if title := re.search(r"<title>(.*?)</title>", text, re.IGNORECASE | re.DOTALL):
            text = title[1]
        words = re.sub(r"<[^>]*>", " ", text).split()
        said = " ".join(word for word in words if word.isprintable())[:200]
        return f' It says "{said}".' if said else ""

    def _learn_rate(self, name: str) -> None:
        if name in self._rates:
            return
        service = self.settings.services[name]
        self._rates[name] = (service.calls, service.seconds)
        if service.limits_at:
            # If the service does not say, the configured limit stands.
            with suppress(FetchError, ValueError, KeyError, TypeError):
                request = Request(name, self.request(name, service.limits_at, {}).url)
                stated = json.loads(self.read(request)[0])
                calls, seconds = int(stated["maxCallsPerTimeWindow"]), float(stated["timeWindow"])
                self._rates[name] = (max(calls, 1), seconds)

    def _pace(self, name: str) -> None:
        calls, seconds = self._rates[name]
        delay = self._pacer.delay(name, calls, seconds)
        if delay > self.settings.http.longest_wait:
            raise FetchError(
                f"The service allows {calls} calls in {in_words(seconds)}, and they are used up. "
                f"Try again in {in_words(delay)}."
            )
        service = self.settings.services[name]
        rest = self._pacer.rest(name, service.gap, service.pause)
        time.sleep(max(delay, min(rest, self.settings.http.longest_wait)))
        self._pacer.record(name, seconds)


def _retry_after(text: str) -> float:
    if text.isdigit():
        return float(text)
    try:
        return parsedate_to_datetime(text).timestamp() - time.time()
    except ValueError:
        return 0


def _log_retry(details: stamina.instrumentation.RetryDetails) -> None:
    logging.getLogger(__name__).info("Retry in %.1f s: %s", details.wait_for, details.caused_by)


@contextmanager
def connect(settings: Settings, state: Path) -> Iterator[Client]:
    """A client that keeps its record of calls, and the replies it may reuse, under `state`."""
    hooks = stamina.instrumentation.get_on_retry_hooks()
    with network.http_client(
        timeout=settings.http.timeout,
        follow_redirects=True,
        max_redirects=5,
    ) as http:
        client = Client(settings, state, http)
        stamina.instrumentation.set_on_retry_hooks([_log_retry])  # its own print to the terminal
        for name in _LOGGERS:
            logging.getLogger(name).addFilter(client)
        try:
            yield client
        finally:
            stamina.instrumentation.set_on_retry_hooks(hooks)
            for name in _LOGGERS:
                logging.getLogger(name).removeFilter(client)
