"""Telling someone how an unattended run ended."""

import json
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import httpx

from macrolens.models.errors import MacrolensError
from macrolens.tasks.operations import chat
from macrolens.tasks.operations.settings import webhook
from macrolens.tasks.runtime import network
from macrolens.tasks.workspace import Workspace

ATTEMPTS = 3
_JSON = {"Content-Type": "application/json; charset=UTF-8"}


def announce(
    workspace: Workspace, studies: dict[str, str], problems: Sequence[str], resumed: str = ""
) -> None:
    """A webhook that fails is a warning: the results stand. Its address is never shown.

    `resumed` is the news that an outage has ended, which is neither a success nor a failure.
    """
    name, status = workspace.root.name, "failure" if problems else "success"
    status = "resumed" if resumed else status
    lines = [f"macrolens, {name}: {status}.", *filter(None, [resumed])]
    lines += [*(f"{study}: {state}" for study, state in studies.items()), *problems]
    fields = {"status": status, "workspace": name, "studies": studies, "problems": list(problems)}
    try:
        fault = (url := webhook(workspace)) and _post(url, chat.body(url, "\n".join(lines), fields))
    except (MacrolensError, OSError) as error:
        fault = str(error).rstrip(".")
    if fault:
        print(f"Warning: the webhook was not told ({fault}).", file=sys.stderr)


def _post(url: str, message: dict[str, object]) -> str | None:
    for attempt in range(ATTEMPTS):
        time.sleep(attempt)
        try:
            with network.http_client(timeout=20) as client:
                reply = client.post(url, content=json.dumps(message), headers=_JSON)
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            if network.certificate_fault(error):  # its words can name the host
                return f"its certificate is not trusted. {network.CERTIFICATE_ADVICE.rstrip('.')}"
            fault = type(error).__name__
            continue
        if reply.is_success:
            return None
        fault = f"HTTP {reply.status_code}"
        if reply.status_code < 500 and reply.status_code != 429:
            break
    return fault


@contextmanager
def announcing_errors(workspace: Workspace) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        announce(workspace, {}, [describe(error)])
        raise


def describe(error: Exception) -> str:
    return str(error) if isinstance(error, MacrolensError | OSError) else repr(error)
