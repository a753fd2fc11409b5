import pytest
from pytest_httpserver import HTTPServer

from macrolens.tasks.sources.client import connect
from macrolens.tasks.sources.settings import load_settings
from macrolens.tasks.workspace import Workspace
from tests.sources.publishers import point_at


@pytest.fixture(scope="session")
def _listening():
    with HTTPServer(host="127.0.0.1", threaded=True) as server:
        yield server


@pytest.fixture
def server(_listening, monkeypatch):
    """Stands in for every publisher, each under a path of its own."""
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    _listening.clear()
    return _listening


@pytest.fixture
def workspace(server, tmp_path):
    workspace = Workspace(tmp_path / "workspace")
    workspace.root.mkdir()
    point_at(server, workspace)
    return workspace


@pytest.fixture
def client(workspace):
    with connect(load_settings(workspace), workspace.state) as client:
        yield client
