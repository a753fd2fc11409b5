import gzip
import logging
import re
import socket
import threading
from contextlib import contextmanager
from types import SimpleNamespace

import pytest
from werkzeug import Response

from macrolens import __version__
from macrolens.models.errors import InputError
from macrolens.tasks.sources import client as client_module
from macrolens.tasks.sources import pacing
from macrolens.tasks.sources.client import FetchError, connect
from macrolens.tasks.sources.settings import load_settings
from tests.sources.publishers import DEFAULTS, KEY, asked, point_at, serve


@pytest.fixture
def get(server, workspace, tmp_path):
    """One command's call to a service, under these overrides."""

    def get(service="oecd", key="", **overrides):
        point_at(server, workspace, **overrides)
        with connect(load_settings(workspace), workspace.state) as client:
            client.save(client.request(service, "data", {}, key), tmp_path / "reply")
        return (tmp_path / "reply").read_text()

    return get


@pytest.fixture
def waits(caplog):
    caplog.set_level(logging.INFO, client_module.__name__)
    return lambda: [r.args[0] for r in caplog.records if r.name == client_module.__name__]


@contextmanager
def raw_server(*replies):
    """Sends each of `replies` to one connection. After those it never answers."""
    with socket.create_server(("127.0.0.1", 0)) as listener:

        def answer():
            for reply in replies:
                with listener.accept()[0] as connection:
                    connection.recv(65536)
                    connection.sendall(reply)

        threading.Thread(target=answer, daemon=True).start()
        yield {"oecd": {"address": f"http://127.0.0.1:{listener.getsockname()[1]}"}}


def test_it_says_who_it_is_and_follows_a_move(server, get):
    serve(server, "/oecd", "", 301, {"Location": "/moved"})
    serve(server, "/moved", "a,b")
    assert get() == "a,b"
    assert re.fullmatch(r"python-httpx/\S+ macrolens/\S+", server.log[0][0].user_agent.string)
    assert server.log[0][0].args.to_dict() == {"format": "csvfile"}


def test_the_user_agent_is_a_setting(server, get):
    serve(server, "/oecd", "a,b")
    get(http={"user_agent": "Bank research/2"})
    assert server.log[0][0].user_agent.string == "Bank research/2"
    with pytest.raises(InputError, match=r"sources\.http\.user_agent.*ASCII"):
        get(http={"user_agent": "Österreich"})


@pytest.mark.parametrize(
    ("overrides", "agent"),
    [
        ({}, f"macrolens/{__version__}"),
        ({"http": {"user_agent": "Bank/2"}}, "Bank/2"),
        (
            {"services": {"zenodo": {"user_agent": "macrolens/{version} (+https://b.example; r)"}}},
            f"macrolens/{__version__} (+https://b.example; r)",
        ),
    ],
)
def test_zenodo_is_told_no_librarys_name_even_after_a_move(server, get, overrides, agent):
    serve(server, "/zenodo", "", 302, {"Location": "/records"})
    serve(server, "/records", "a,b")
    get("zenodo", **overrides)
    assert [request.user_agent.string for request, _ in server.log] == [agent, agent]


def test_a_stalled_service_is_given_up_and_not_called_again(server, workspace, tmp_path):
    with raw_server() as services:
        point_at(server, workspace, services=services, http={"timeout": 0.05})
        with connect(load_settings(workspace), workspace.state) as client:
            for message in (r"attempt 3\): No answer in 0.05 s", "Not tried"):
                with pytest.raises(FetchError, match=message):
                    client.save(client.request("oecd", "data", {}), tmp_path / "reply")


def test_a_reply_that_breaks_off_is_asked_for_again(get):
    head = b"HTTP/1.1 200 OK\r\nContent-Length: 7\r\n\r\n"
    with raw_server(head + b"a,b", head + b"a,b\n1,2") as services:
        assert get(services=services) == "a,b\n1,2"


def test_retries_are_bounded(server, get):
    serve(server, "/oecd", "down", 503)
    with pytest.raises(FetchError, match="HTTP 503"):
        get(http={"attempts": 4})
    assert len(server.log) == 4


@pytest.mark.parametrize("retry_after", ["0", "Mon, 01 Jan 2001 00:00:00 GMT", "soon"])
def test_a_429_is_followed_by_at_least_the_usual_wait(server, get, waits, retry_after):
    body = "You have exceeded the number of requests"
    serve(server, "/oecd", body, 429, {"Retry-After": retry_after}, once=True)
    serve(server, "/oecd", "a,b")
    assert get(http={"wait": 0.05}) == "a,b"
    assert len(waits()) == 1
    assert waits()[0] >= 0.05


def test_retry_after_is_obeyed(server, get, waits):
    serve(server, "/oecd", "", 429, {"Retry-After": "1"}, once=True)
    serve(server, "/oecd", "a,b")
    assert (get(), waits()) == ("a,b", [1])


@pytest.mark.parametrize(
    ("body", "status", "headers", "message"),
    [
        ("", 429, {"Retry-After": "3600"}, "pause of 60 minutes"),
        ("\ufeff\n<!DOCTYPE html><title>Not found</title>", 200, {}, 'web page.*"Not found"'),
        ("<S:Fault><a>ASYNCHRONOUS_RESPONSE</a></S:Fault>", 200, {}, "XML.*ASYNCHRONOUS"),
        ("", 200, {}, "empty"),
        ('{"title":"Not Found","detail":"No Series was returned"}', 404, {}, "404.*No Series"),
        ('{"title":"Non-existent value"}', 400, {}, "400.*Non-existent value"),
        ('{"message":"Key expired"}', 403, {}, "403.*Key expired"),
        ("[1]", 403, {}, "403 Forbidden"),
        ("", 304, {}, "304"),
        ("not gzip", 200, {"Content-Encoding": "gzip"}, "connection failed"),
        ("x" * 20_000, 200, {}, "over 0.01 MB"),
        (gzip.compress(b"x" * 20_000), 200, {"Content-Encoding": "gzip"}, "over 0.01 MB"),
    ],
    ids=range(12),
)
def test_a_lasting_fault_is_named_and_not_retried(server, get, body, status, headers, message):
    serve(server, "/oecd", body, status, headers)
    with pytest.raises(FetchError, match=message):
        get(http={"max_megabytes": 0.01})
    assert len(server.log) == 1


def test_a_reply_has_a_deadline(server, get):
    serve(server, "/oecd", "a,b")
    with pytest.raises(FetchError, match="deadline"):
        get(http={"deadline": 1e-9})


def test_an_unchanged_reply_is_not_sent_twice_where_the_service_can_tell(server, get):
    stamp = "Mon, 01 Jan 2024 00:00:00 GMT"

    def answer(request):
        same = request.headers.get("If-Modified-Since") == stamp
        return Response("" if same else "a,b", 304 if same else 200, {"Last-Modified": stamp})

    for service in ("ecb", "oecd"):
        server.expect_request(f"/{service}/data").respond_with_handler(answer)
        assert [get(service), get(service)] == ["a,b", "a,b"]
    assert [reply.status_code for _, reply in server.log] == [200, 304, 200, 200]


def test_the_hourly_limit_holds_across_commands(server, get):
    serve(server, "/oecd", "a,b")
    for _ in range(2):
        get(services={"oecd": {"calls": 2}})
    with pytest.raises(FetchError, match="Try again in 60 minutes"):
        get(services={"oecd": {"calls": 2}})
    assert len(server.log) == 2


@pytest.fixture
def slept(monkeypatch):
    """The client's waits, on a clock that moves only by them."""
    slept = []
    clock = SimpleNamespace(time=lambda: sum(slept), sleep=slept.append, monotonic=lambda: 0)
    for module in (client_module, pacing):
        monkeypatch.setattr(module, "time", clock)
    return slept


@pytest.mark.parametrize("status", [429, 500])
def test_the_oecd_gets_gaps_and_a_pause_after_a_refusal(server, get, slept, status):
    shipped = {"oecd": {name: DEFAULTS["services"]["oecd"][name] for name in ("gap", "pause")}}
    for code in (200, 200, status, 200, status, 200):
        serve(server, "/oecd", "a,b", code, {"Retry-After": "0"}, once=True)
    for _ in range(3):
        get(services=shipped)
    with pytest.raises(FetchError, match=f"HTTP {status}"):
        get(services=shipped, http={"attempts": 1})
    get(services=shipped)  # the next command remembers the refusal
    assert slept == [0, 5, 5, 60, 5, 60]


def test_it_keeps_to_the_limit_that_scb_states(server, client, tmp_path, slept):
    serve(server, "/scb/config", '{"maxCallsPerTimeWindow": 2, "timeWindow": 10}')
    serve(server, "/scb/data", "{}")
    for _ in range(4):
        client.save(client.request("scb", "data", {}), tmp_path / "reply")
    assert asked(server) == ["/scb/config"] + ["/scb/data"] * 4
    assert slept == [0, 0, 10, 0, 10]


@pytest.mark.parametrize("status", [302, 400, 429])
def test_a_key_is_in_no_log_and_no_error(server, get, caplog, status):
    caplog.set_level(logging.DEBUG)
    echo = f"/fred_api/data?api_key={KEY}"
    serve(server, "/fred_api", f'{{"error_message": "Bad: {echo}"}}', status, {"Location": echo})
    with pytest.raises(FetchError) as raised:
        get("fred_api", KEY)
    assert server.log[0][0].args["api_key"] == KEY
    assert raised.value.__context__ is None
    logged = " ".join(r.getMessage() for r in caplog.records if r.name != "werkzeug")
    assert "HTTP Request: GET" in logged
    assert KEY not in logged + str(raised.value)
