"""Servers that a command starts: they let only their user in, and keep to their own database."""

import os
import stat
import subprocess
import sys
from pathlib import Path
from urllib.request import url2pathname

import httpx
import psutil
import pytest
from starlette.applications import Starlette
from starlette.responses import PlainTextResponse
from starlette.routing import Route, WebSocketRoute
from starlette.testclient import TestClient
from starlette.websockets import WebSocketDisconnect

from macrolens.tasks.runtime.gate import Gate
from macrolens.tasks.runtime.links import private_link
from macrolens.tasks.runtime.prefect_server import local_server
from macrolens.tasks.runtime.servers import TOKEN_VARIABLE

OWN = "http://127.0.0.1:5000"
LOGIN = {"Authorization": "Bearer right"}


@pytest.fixture
def client(monkeypatch):
    async def greet(websocket):
        await websocket.accept()
        await websocket.send_text("forecast")

    page = Route("/", lambda _: PlainTextResponse("forecast"), methods=["GET", "POST"])
    monkeypatch.setenv(TOKEN_VARIABLE, "right")
    gate = Gate(Starlette(routes=[page, WebSocketRoute("/events", greet)]))
    return TestClient(gate, OWN, follow_redirects=False)


@pytest.mark.parametrize(
    ("query", "headers", "status"),
    [
        ("", {}, 401),
        ("?token=", {}, 401),
        ("?token=r%C3%A9", {}, 401),
        ("", {"Authorization": "Bearer righ"}, 401),
        ("", {"Cookie": "macrolens_5000=wrong"}, 401),
        ("?token=right", {}, 200),
        ("?token=old", {"Cookie": "macrolens_5000=right"}, 200),
        ("", LOGIN | {"Origin": OWN, "Sec-Fetch-Site": "same-origin"}, 200),
        ("", LOGIN | {"Host": "localhost:9000", "Origin": "http://localhost:9000"}, 200),
        ("", LOGIN | {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"}, 200),
        ("", LOGIN | {"Origin": "https://elsewhere.example"}, 403),
        ("", LOGIN | {"Origin": "http://127.0.0.1:5001"}, 403),
        ("", LOGIN | {"Origin": "null"}, 403),
        ("", LOGIN | {"Sec-Fetch-Site": "same-site", "Sec-Fetch-Dest": "script"}, 403),
        ("", LOGIN | {"Host": "elsewhere.example:5000"}, 403),
        ("", LOGIN | {"Host": "localhost.example"}, 403),
        ("", LOGIN | {"Host": "localhost:1@elsewhere.example"}, 403),
    ],
)
def test_who_is_let_in(client, query, headers, status):
    reply = client.get(f"/{query}", headers=headers)
    assert reply.status_code == status
    assert (reply.text == "forecast") == (status == 200)


def test_a_browser_trades_the_token_for_a_cookie(client):
    reply = client.get("/?token=right&view=runs", headers={"Sec-Fetch-Dest": "document"})
    assert reply.headers["location"] == f"{OWN}/?view=runs"
    assert "HttpOnly" in reply.headers["set-cookie"]
    assert client.post("/").text == "forecast"


def test_a_websocket_needs_the_token_and_its_own_origin(client):
    address = "ws://127.0.0.1:5000/events"
    with client.websocket_connect(address, headers=dict(LOGIN)) as websocket:
        assert websocket.receive_text() == "forecast"
    for headers in ({}, LOGIN | {"Origin": "https://elsewhere.example"}):
        with pytest.raises(WebSocketDisconnect), client.websocket_connect(address, headers=headers):
            pass


def test_a_token_reaches_only_files_that_others_cannot_read(tmp_path):
    with private_link(f"{OWN}/?token=right", tmp_path) as link:
        page = Path(url2pathname(link.removeprefix("file://")))
        assert "token=right" in page.read_text() and "right" not in link
        assert stat.S_IMODE(page.stat().st_mode) == 0o600
    assert not page.exists()
    (log := tmp_path / "ui.log").touch(0o644)
    program = "from macrolens.tasks.runtime import links; links.keep_output_private()"
    with log.open("w") as output:
        subprocess.run([sys.executable, "-c", program], stdout=output, check=True)
    assert stat.S_IMODE(log.stat().st_mode) == 0o600


def test_prefect_keeps_to_its_own_database_and_its_token_to_itself(tmp_path, monkeypatch):
    (team := tmp_path / "team").mkdir()
    database = f"sqlite+aiosqlite:///{team}/prefect.db"
    monkeypatch.chdir(tmp_path)
    for name in ("PREFECT_API_DATABASE_CONNECTION_URL", "prefect_server_database_connection_url"):
        monkeypatch.setenv(name, database)
    monkeypatch.setenv("PREFECT_SERVER_DATABASE_DRIVER", "postgresql+asyncpg")
    monkeypatch.setenv("PREFECT_SERVER_API_AUTH_STRING", "team:password")
    monkeypatch.setenv("PREFECT_PROFILES_PATH", str(tmp_path / "profiles.toml"))
    setting = f'PREFECT_API_DATABASE_CONNECTION_URL="{database}"'
    Path("profiles.toml").write_text(f'active = "team"\n[profiles.team]\n{setting}')
    Path(".env").write_text(setting)
    Path("prefect.toml").write_text(f'[server.database]\nconnection_url = "{database}"')
    Path("pyproject.toml").write_text('[tool.prefect.server.api]\nbase_path = "/team"')
    home, before = tmp_path / "what? $HOME", dict(os.environ)

    with local_server(home) as server:
        runs, login = f"{server.address}/api/flow_runs/filter", f"Bearer {server.token}"
        assert httpx.post(runs).status_code == 401
        assert httpx.post(runs, headers={"Authorization": login}).json() == []
        assert httpx.get(server.page).cookies
        family = psutil.Process().children(recursive=True)
        assert server.token not in str([process.cmdline() for process in family])
    assert (home / "prefect.db").exists() and not list(team.iterdir())
    files = [path for path in tmp_path.rglob("*") if path.is_file()]
    assert not [path for path in files if server.token.encode() in path.read_bytes()]
    assert dict(os.environ) == before
