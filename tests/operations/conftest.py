import pytest

from tests.operations.world import live_three_quarters
from tests.support import copy_workspace


@pytest.fixture(scope="session")
def history(tmp_path_factory, prefect_api):
    """Two quarters of a forecast study and a warning study. Copy it before changing anything."""
    return live_three_quarters(tmp_path_factory.mktemp("history") / "workspace")


@pytest.fixture
def moved(history, tmp_path):
    return copy_workspace(history, tmp_path / "another place")
