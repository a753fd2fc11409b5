import pytest
from typer.testing import CliRunner

from macrolens.cli import app
from tests.support import copy_workspace


@pytest.fixture(scope="module")
def workspace(finished, tmp_path_factory):
    return copy_workspace(finished, tmp_path_factory.mktemp("analyst") / "workspace")


@pytest.fixture
def command():
    """The command line in this process. It gives what was printed, on one line."""

    def call(workspace, *arguments):
        words = [*map(str, arguments), "--workspace", str(workspace.root)]
        done = CliRunner().invoke(app, words, catch_exceptions=False)
        assert done.exit_code == 0, done.output
        return " ".join(done.output.split())

    return call
