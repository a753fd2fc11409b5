"""An office's proxy and certificate authority, stood in for on loopback."""

import json
import os
import ssl
import urllib.request
from datetime import UTC, datetime, timedelta
from ipaddress import ip_address
from unittest import mock

import httpx
import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from pytest_httpserver import HTTPServer
from websockets.proxy import get_proxy
from websockets.uri import parse_uri

from macrolens.models.errors import InputError
from macrolens.tasks.operations.webhook import announce
from macrolens.tasks.runtime import network
from macrolens.tasks.sources.client import FetchError, connect
from macrolens.tasks.sources.settings import load_settings
from macrolens.tasks.studies.scaffold import create
from macrolens.tasks.workspace import Workspace
from tests.sources.publishers import NOW, asked, fred_qd, page, point_at, serve
from tests.support import cli

# Nothing listens here, so only the proxy can answer for it. A call that went astray would still
# not leave this machine.
OUTSIDE = "127.0.0.2:9"

# How Python finds the proxy in the settings of Windows or macOS.
SYSTEM_PROXY = """
import urllib.request as request

def getproxies():
    return request.getproxies_environment() or dict.fromkeys(("http", "https"), {proxy!r})

def proxy_bypass(host):
    if request.getproxies_environment():
        return request.proxy_bypass_environment(host)
    return host == "127.0.0.3"
"""


@pytest.fixture(autouse=True)
def environment():
    with mock.patch.dict(os.environ):
        for name in list(os.environ):
            if name.lower().endswith("_proxy") or name.startswith(("SSL_CERT", "MACROLENS_WEB")):
                del os.environ[name]
        yield os.environ


@pytest.fixture
def proxy():
    with HTTPServer(host="127.0.0.1", threaded=True) as server:
        yield server


@pytest.fixture
def system_proxy(proxy, monkeypatch):
    source, defined = SYSTEM_PROXY.format(proxy=proxy.url_for("").rstrip("/")), {}
    exec(source, defined)
    for name in ("getproxies", "proxy_bypass"):
        monkeypatch.setattr(urllib.request, name, defined[name])
    monkeypatch.setattr("httpx._utils.getproxies", defined["getproxies"])
    return source


def test_fetch_behind_a_system_proxy_with_output_in_cp1252(
    proxy, system_proxy, tmp_path, prefect_api, environment
):
    (site := tmp_path / "site").mkdir()
    guard = f"import runpy\nrunpy.run_path({environment['PYTHONPATH'] + '/sitecustomize.py'!r})\n"
    replace = "request.getproxies, request.proxy_bypass = getproxies, proxy_bypass\n"
    (site / "sitecustomize.py").write_text(guard + system_proxy + replace)
    workspace = create(tmp_path / "workspace")
    point_at(proxy, workspace, services={"st_louis_fed": {"address": f"http://{OUTSIDE}/page"}})
    serve(proxy, "/page", page(f"/quarterly/{NOW}-qd.csv"))
    serve(proxy, "/quarterly", fred_qd(NOW))

    said = cli(workspace, "fetch", "fred_qd", PYTHONPATH=str(site), PYTHONIOENCODING="cp1252")
    assert "fred_qd -> fred_qd: ok (1 stored" in said
    assert "data/fred_qd" in (workspace.root / "data.dvc").read_text()
    assert [request.host for request, _ in proxy.log] == [OUTSIDE, OUTSIDE]


def test_the_systems_exceptions_stay_and_a_second_call_changes_nothing(system_proxy, environment):
    network.bypass_proxy_for_loopback(["http://127.0.0.3:5000", f"http://{OUTSIDE}"])
    assert not get_proxy(parse_uri("ws://127.0.0.3:5000"))
    assert get_proxy(parse_uri(f"ws://{OUTSIDE}"))
    before = dict(environment)
    network.bypass_proxy_for_loopback()
    assert environment == before


@pytest.mark.parametrize("variable", ["HTTPS_PROXY", "http_proxy"])
def test_prefects_websocket_avoids_the_proxy(proxy, environment, variable):
    environment.update({variable: proxy.url_for(""), "NO_PROXY": "127.0.0.3"})
    addresses = [parse_uri(f"ws://{host}:4200") for host in ("127.0.0.1", "localhost", "[::1]")]
    assert all(map(get_proxy, addresses))
    network.bypass_proxy_for_loopback()
    assert not any(map(get_proxy, [*addresses[:2], parse_uri("ws://127.0.0.3")]))
    assert get_proxy(parse_uri(f"ws://{OUTSIDE}"))


def test_a_webhook_on_this_machine_avoids_the_proxy(proxy, system_proxy, tmp_path, environment):
    with HTTPServer(host="127.0.0.1") as local:
        for server, address in [(local, local.url_for("/hook")), (proxy, f"http://{OUTSIDE}/hook")]:
            serve(server, "/hook", "ok")
            environment["MACROLENS_WEBHOOK"] = address
            announce(Workspace(tmp_path), {}, [])
        assert asked(local) == asked(proxy) == ["/hook"]


def test_an_unusable_proxy_is_named_without_its_password(environment):
    environment["ALL_PROXY"] = "ftp://user:secret@127.0.0.1:9"
    with pytest.raises(InputError, match="ALL_PROXY must read") as raised:
        network.bypass_proxy_for_loopback()
    assert "secret" not in str(raised.value)


def certificate(name, key, issuer, signer, extension):
    def named(text):
        return x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, text)])

    span = datetime.now(UTC) - timedelta(days=1), datetime.now(UTC) + timedelta(days=1)
    builder = x509.CertificateBuilder(named(issuer), named(name), key.public_key(), 1, *span)
    signed = builder.add_extension(extension, critical=False).sign(signer, hashes.SHA256())
    return signed.public_bytes(serialization.Encoding.PEM)


@pytest.fixture
def inspected(tmp_path):
    """A server whose certificate an office's own authority has signed, in authority.pem."""
    root, key = (ec.generate_private_key(ec.SECP256R1()) for _ in range(2))
    authority = certificate("Office", root, "Office", root, x509.BasicConstraints(True, None))
    (tmp_path / "authority.pem").write_bytes(authority)
    address = x509.SubjectAlternativeName([x509.IPAddress(ip_address("127.0.0.1"))])
    private = key.private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    (tmp_path / "server.pem").write_bytes(
        private + certificate("Web", key, "Office", root, address)
    )
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(tmp_path / "server.pem")
    with HTTPServer(host="127.0.0.1", ssl_context=context, threaded=True) as server:
        serve(server, "/", json.dumps("data"))
        point_at(server, Workspace(tmp_path))
        os.environ["MACROLENS_WEBHOOK"] = server.url_for("/hook")
        yield server


def download_and_announce(folder):
    workspace = Workspace(folder)
    announce(workspace, {}, [])
    with connect(load_settings(workspace), workspace.state) as client:
        return client.read(client.request("bis", "data", {}))[0]


def test_an_unknown_authority_is_refused_once_with_the_fix(inspected, tmp_path, capsys):
    send = httpx.HTTPTransport.handle_request
    with (
        mock.patch.object(httpx.HTTPTransport, "handle_request", autospec=True) as sent,
        pytest.raises(FetchError, match=r"not trusted \(unable to get local.*SSL_CERT_FILE"),
    ):
        sent.side_effect = send
        download_and_announce(tmp_path)
    assert "SSL_CERT_FILE" in capsys.readouterr().err
    assert (sent.call_count, asked(inspected)) == (2, [])


@pytest.mark.parametrize("place", ["the system's store", "SSL_CERT_FILE"])
def test_the_offices_authority_is_trusted(inspected, tmp_path, monkeypatch, environment, place):
    authority = str(tmp_path / "authority.pem")
    # As on Windows, where the system's store does not read the variable.
    store = authority if place == "the system's store" else str(tmp_path / "server.pem")
    monkeypatch.setattr(
        ssl.SSLContext, "set_default_verify_paths", lambda self: self.load_verify_locations(store)
    )
    if place == "SSL_CERT_FILE":
        environment[place] = authority
    assert download_and_announce(tmp_path) == '"data"'
    assert asked(inspected) == ["/hook", "/bis/data"]


def test_a_certificate_file_that_is_missing_is_named(tmp_path, environment):
    environment["SSL_CERT_FILE"] = str(tmp_path / "absent.pem")
    with pytest.raises(InputError, match=r"SSL_CERT_FILE is .*absent\.pem"):
        network.http_client()
