"""A Dask cluster as the workers. They share no disk with the run, and must have the same code."""

import os
import pickle
import socket
import threading
from contextlib import suppress
from importlib import import_module
from typing import Any
from urllib.parse import urlsplit

from threadpoolctl import threadpool_limits

from macrolens.models.errors import InputError, MacrolensError
from macrolens.tasks.pipeline import code
from macrolens.tasks.pipeline.fit_cache import Job, Packed, pack

VARIABLE = "MACROLENS_DASK_SCHEDULER"

# torch is not reproducible across the threads of one process, however many the worker has.
_one_fit = threading.Lock()


def scheduler() -> str | None:
    address = os.environ.get(VARIABLE, "").strip()
    if not address:
        return None
    with suppress(ValueError):
        parts = urlsplit(address if "://" in address else f"tcp://{address}")
        if parts.scheme in ("tcp", "tls") and parts.hostname and parts.port:
            return address
    raise InputError(f"{VARIABLE} is '{address}'. Write it as tcp://HOST:8786 or tls://HOST:8786.")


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
