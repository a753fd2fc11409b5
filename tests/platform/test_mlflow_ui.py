"""`macrolens ui` in a real browser."""

import re
import subprocess

import httpx
import psutil
import pytest

from macrolens.tasks.results.tables import Results
from macrolens.tasks.runtime.links import private_link
from tests.report.browser import chromium, tab  # noqa: F401
from tests.support import copy_workspace, environment


@pytest.mark.browser
def test_a_weights_chart_is_two_clicks_from_the_start_page(finished, tmp_path, tab):  # noqa: F811
    workspace = copy_workspace(finished, tmp_path / "moved")
    server = subprocess.Popen(
        ["macrolens", "ui"],
        cwd=workspace.root,
        env=environment(),
        stdout=subprocess.PIPE,
        text=True,
    )
    try:
        address = re.search(r"http://127\.0\.0\.1:\S+", server.stdout.readline())[0]
        family = psutil.Process(server.pid).children(recursive=True)
        listening = {
            c.laddr.ip for p in family for c in p.net_connections() if c.status == "LISTEN"
        }
        assert listening == {"127.0.0.1"}
        root, token = re.match(r"(.*)\?token=([\w-]+)", address).groups()
        assert token not in str([process.cmdline() for process in family])
        assert httpx.get(f"{root}api/2.0/mlflow/registered-models/search").status_code == 401
        page = tab.page
        page.set_default_timeout(120_000)
        with private_link(address) as link:  # as a terminal's browser is opened
            page.goto(link, wait_until="commit")
            page.get_by_text("tiny · sample 2026-08").first.wait_for()
        assert token not in page.url
        scores = Results(workspace.results / "tiny").table("scores", horizon=1)
        ranked = scores.drop_duplicates("model").sort_values("relative_rmse")
        best, worst = ranked.iloc[0], ranked.iloc[-1]
        for row, text in [
            (0, f"inflation · {best['model']} · h1"),
            (len(ranked) - 1, str(worst["relative_rmse"])[:5]),
        ]:
            page.locator(f".ag-row[row-index='{row}']").get_by_text(text).first.wait_for()
        page.goto(root)  # MLflow's own start page
        page.get_by_role("link", name="tiny").first.click()
        with page.expect_popup() as opened:
            page.get_by_role("link", name="CPI inflation, 1 ahead").click()
        page = opened.value
        page.wait_for_function(
            "[...document.images].some(each => each.naturalWidth > 500 && each.offsetWidth > 300)",
            timeout=120_000,
        )
        assert "/artifacts/weights.svg" in page.url
        page.get_by_text("weights.csv").first.click()
        page.get_by_text("train_period").first.wait_for()
        assert tab.outside == []
        assert token not in (workspace.logs / "mlflow-ui.log").read_text()
    finally:
        server.terminate()
        server.communicate(timeout=60)
    assert server.returncode == 0
    assert psutil.wait_procs(family, timeout=5)[1] == []
