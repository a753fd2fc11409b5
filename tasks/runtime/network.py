"""An office's network: its proxy, and its own certificate authority."""

import os
import ssl
import urllib.request
from collections.abc import Iterable
from typing import Any
from urllib.parse import urlsplit

import httpx
import truststore

from macrolens.models.errors import InputError

LOOPBACK = ("localhost", "127.0.0.1", "::1")
CERTIFICATE_ADVICE = (
    "If your office inspects HTTPS, have its certificate authority added to the system's store, "
    "or set SSL_CERT_FILE to that authority's PEM file."
)
PROXY_ADVICE = "Check the proxy: set HTTPS_PROXY to http://HOST:PORT, with USER:PASSWORD@ if asked."


def bypass_proxy_for_loopback(addresses: Iterable[str] = ()) -> None:
    """Keep the libraries' calls to this machine off the proxy, here and in child processes.

    They all obey NO_PROXY. But Python ignores the proxy in the settings of Windows or macOS once
    any such variable is set, so that proxy is copied to the environment, along with those of
    `addresses` that the system exempts from it.
    """
    proxies = urllib.request.getproxies()
    listed = [host.strip() for host in proxies.pop("no", "").split(",") if host.strip()]
    if not proxies or "*" in listed:
        return
    if not urllib.request.getproxies_environment():
        hosts = filter(None, (urlsplit(address).hostname for address in addresses))
        listed += [host for host in hosts if urllib.request.proxy_bypass(host)]
        for scheme in ("http", "https"):
            if scheme in proxies and not proxies[scheme].startswith("socks"):
                os.environ[f"{scheme}_proxy"] = proxies[scheme]
    direct = ",".join(dict.fromkeys([*listed, *LOOPBACK]))
    os.environ.update(no_proxy=direct, NO_PROXY=direct)
    _client().close()  # Prefect would meet an unusable proxy with a traceback


def http_client(**options: Any) -> httpx.Client:
    """A client that trusts what the system trusts, and uses its proxy beyond this machine."""
    return _client(verify=_trusted(), **options)


def _client(**options: Any) -> httpx.Client:
    direct = {f"all://[{host}]" if ":" in host else f"all://{host}": None for host in LOOPBACK}
    try:
        return httpx.Client(mounts=direct, **options)
    except (ImportError, ValueError, httpx.InvalidURL):  # its message may show a password
        raise InputError(
            "The proxy settings cannot be used. HTTPS_PROXY, HTTP_PROXY and ALL_PROXY must read "
            "http://HOST:PORT, and NO_PROXY must list hosts. A socks5:// proxy needs "
            "`pip install socksio`."
        ) from None


def _trusted() -> ssl.SSLContext:
    context = truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    # The stores of Windows and macOS know nothing of these variables.
    file, folder = (os.environ.get(name) or None for name in ("SSL_CERT_FILE", "SSL_CERT_DIR"))
    if file or folder:
        try:
            context.load_verify_locations(file, folder)
        except OSError as error:
            raise InputError(
                f"SSL_CERT_FILE is {file}, which cannot be read as certificates "
                f"({error.strerror}). Name a PEM file, or unset it."
            ) from None
    return context


def certificate_fault(error: BaseException | None) -> str | None:
    """Why a server's certificate was refused, if that is what lies behind `error`."""
    while error and not isinstance(error, ssl.SSLCertVerificationError):
        error = error.__cause__ or error.__context__
    return str(getattr(error, "verify_message", error)).rstrip(".") if error else None
