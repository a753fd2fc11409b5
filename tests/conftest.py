import gc
import os
import runpy
from pathlib import Path

import pytest
from filelock import FileLock
from hypothesis import settings

for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[name] = "1"
# The test processes fill the cores already. A run that is to have two workers asks for them.
os.environ["LOKY_MAX_CPU_COUNT"] = "1"
os.environ["NUMBA_DISABLE_JIT"] = "1"  # compiling the `bvar` package takes longer than its test
for name in ("PREFECT_API_URL", "MLFLOW_TRACKING_URI", "FRED_API_KEY"):
    os.environ.pop(name, None)

from macrolens.tasks import GC_THRESHOLD  # noqa: E402  (the import turns telemetry off)

gc.set_threshold(*GC_THRESHOLD)

TESTS = Path(__file__).parent
SHARED = TESTS.parent.parent / "shared" / "data"

runpy.run_path(str(TESTS / "guard" / "sitecustomize.py"))
os.environ["PYTHONPATH"] = str(TESTS / "guard")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """Files that run the whole platform go first, so that no long one is left to run alone."""
    slow = {item.path for item in items if "prefect_api" in item.fixturenames}
    items.sort(key=lambda item: item.path not in slow)
    gc.freeze()  # the libraries are loaded, and need no more searching for garbage


def pytest_runtest_setup(item):
    if item.get_closest_marker("real_data") and not SHARED.is_dir():
        pytest.skip("the published files in ../shared/data are absent")


@pytest.fixture(scope="session")
def shared():
    """The folder of published files. Tests that use it carry the `real_data` marker."""
    return SHARED


@pytest.fixture(scope="session", autouse=True)
def nothing_calls_home(tmp_path_factory):
    log = tmp_path_factory.mktemp("guard") / "refused.txt"
    os.environ["MACROLENS_TEST_REFUSED"] = str(log)
    yield
    assert not log.exists(), f"Connections beyond loopback were tried:\n{log.read_text()}"


@pytest.fixture(scope="session")
def prefect_api(tmp_path_factory, nothing_calls_home):
    """One real Prefect server for this test process and its children, through the environment."""
    from macrolens.tasks.runtime.prefect_server import following_the_environment, local_server

    home = tmp_path_factory.mktemp("prefect")
    with local_server(home / "server") as server, pytest.MonkeyPatch.context() as patch:
        patch.setenv("PREFECT_HOME", str(home / "client"))
        with following_the_environment():  # a test may have imported Prefect already
            yield f"{server.address}/api"


@pytest.fixture(scope="session")
def finished(tmp_path_factory, prefect_api):
    """A workspace in which the study `tiny` has run. Copy it before changing anything."""
    from macrolens.tasks.workspace import Workspace
    from tests.support import cli, make_workspace

    # Made once, by the first test process that asks.
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "finished"
    with FileLock(folder.with_suffix(".lock")):
        if not folder.with_suffix(".done").exists():
            cli(make_workspace(folder), "run", "--jobs", "2")
            folder.with_suffix(".done").touch()
    return Workspace.open(folder)
