"""A Dask cluster as the workers. They share no disk with the run, and must have the same code."""

import os
import pickle
import re
import socket
import threading
from collections.abc import Iterable
from contextlib import suppress
from importlib import import_module
from ipaddress import ip_address
from typing import Any
from urllib.parse import urlsplit

from threadpoolctl import threadpool_limits

from macrolens.models.errors import InputError, MacrolensError
from macrolens.tasks.pipeline import code
from macrolens.tasks.pipeline.fit_cache import Job, Packed, pack

VARIABLE = "MACROLENS_DASK_SCHEDULER"
# Stricter than a URL, so that Dask cannot find another host in it than we do.
_ADDRESS = re.compile(
    r"(?:(?P<scheme>tcp|tls)://)?(?P<host>[\w.-]+|\[[\w:.%]+\]):(?P<port>\d{1,5})"
)
_WHY_TLS = (
    "Each fit carries your data and Prefect's credentials, so beyond this machine it needs TLS."
)
TLS_SETTINGS = (
    "ca-file, client.cert and client.key under distributed.comm.tls in Dask's configuration"
)

# torch is not reproducible across the threads of one process, however many the worker has.
_one_fit = threading.Lock()


def scheduler() -> str | None:
    address = os.environ.get(VARIABLE, "").strip()
    if not address:
        return None
    parts = _ADDRESS.fullmatch(address)
    if not parts or not 0 < int(parts["port"]) < 2**16:
        raise InputError(
            f"{VARIABLE} is '{address}'. Write it as tls://HOST:8786, or as tcp://HOST:8786 if "
            "HOST is 127.0.0.1."
        )
    if _is_exposed(address):
        raise InputError(
            f"{VARIABLE} is '{address}'. {_WHY_TLS} Start the cluster with TLS, write "
            f"tls://{parts['host']}:{parts['port']}, and set {TLS_SETTINGS}."
        )
    if parts["scheme"] == "tls":
        _check_certificates(address)
    return address


def _is_exposed(address: str) -> bool:
    if not (parts := _ADDRESS.fullmatch(address)):
        return True
    host = parts["host"].strip("[]").lower()
    with suppress(ValueError):
        if ip_address(host).is_loopback:
            return False
    return parts["scheme"] != "tls" and host != "localhost"


def _check_certificates(address: str) -> None:
    from distributed.security import Security

    try:
        if Security().get_connection_args("client")["ssl_context"]:
            return
        problem = "Dask has no certificate for it"
    except (OSError, ValueError) as error:
        problem = f"Dask's certificate files cannot be used ({error})"
    raise InputError(f"{VARIABLE} is '{address}', but {problem}. Set {TLS_SETTINGS}.")


def require_tls(workers: Iterable[str]) -> None:
    """A scheduler on this machine may still have workers on others."""
    for worker in filter(_is_exposed, workers):
        raise MacrolensError(f"The Dask worker {worker} is not encrypted. {_WHY_TLS}")


def check_workers(client: Any, prefect_url: str) -> None:
    """Refuse, before anything is fitted, workers that could give other results or none."""
    answers = client.run(_examine, prefect_url, on_error="return")
    for worker, answer in sorted(answers.items()):
        if isinstance(answer, BaseException):
            raise MacrolensError(
                f"The Dask worker {worker} cannot load macrolens ({answer!r}). {_advice()}"
            )
        _require_same(answer["code"], code.describe(), f"The Dask worker {worker}")
        if not answer["reaches_prefect"]:
            raise MacrolensError(
                f"The Dask worker {worker} cannot reach the Prefect server. Set PREFECT_API_URL "
                "to one that all workers can reach."
            )


def _examine(prefect_url: str) -> dict[str, Any]:
    parts = urlsplit(prefect_url)
    port = parts.port or (443 if parts.scheme == "https" else 80)
    reaches = any(name.lower() == f"{parts.scheme}_proxy" for name in os.environ)
    with suppress(OSError):
        if not reaches:
            socket.create_connection((parts.hostname, port), timeout=10).close()
            reaches = True
    return {"code": code.describe(), "reaches_prefect": reaches}


def _advice() -> str:
    return "Install this run's macrolens and libraries on every worker, and restart them."


def _require_same(theirs: dict[str, Any], ours: dict[str, Any], who: str) -> None:
    def versions(described: dict[str, Any]) -> dict[str, str]:
        own = f"{described['version']} (source {described['fingerprint'][:12]})"
        return {"macrolens": own} | described["libraries"]

    found = versions(theirs)
    for name, version in versions(ours).items():
        if found.get(name) != version:
            raise MacrolensError(
                f"{who} runs other code: {name} {found.get(name)}, not {version}. {_advice()}"
            )


def parcel(job: Job) -> bytes:
    """Opaque, so that Prefect does not search it and a worker can check its code first."""
    return pickle.dumps((job, code.module_fingerprint(job.modules)))


def fit(parcelled: bytes, expected: dict[str, Any]) -> Packed:
    """On a worker, which may have joined after the check: a job's entry for the cache."""
    who = f"A Dask worker on {socket.gethostname()}"
    _require_same(code.describe(), expected, who)
    job, fingerprint = pickle.loads(parcelled)
    if code.module_fingerprint(job.modules) != fingerprint:
        raise MacrolensError(f"{who} has another version of the estimator of '{job.label}'.")
    for module in job.modules:  # a limit reaches only the libraries that are loaded
        with suppress(ImportError):
            import_module(module)
    with _one_fit, threadpool_limits(1):
        return pack(job.run())
