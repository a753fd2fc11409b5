"""The scheduled flow from one month to the next, through an outage and a kill."""

import shutil
from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest
from pytest_httpserver import HTTPServer
from typer.testing import CliRunner

from macrolens.cli import app
from macrolens.models.errors import MacrolensError
from tests.operations import world
from tests.operations.unattended import Schedule
from tests.sources.publishers import NOW
from tests.support import make_workspace

STUDY = world.GROWTH | {
    "data": {"dataset": "fred_md", "frequency": "M"},
    "targets": {"inflation": {"series": "CPIAUCSL", "annualise": True}},
    "windows": {"expanding": {"first_origin": str(NOW - 20), "refit": 24}},
}


def fred_md(vintage):
    """The newest price index is a little too high, and is revised in the next vintage."""
    months = pd.period_range(NOW - 120, NOW, freq="M")
    shocks = np.random.RandomState(0).normal(size=(2, len(months)))
    prices = 100 * np.exp(np.cumsum(0.002 + 0.001 * shocks[0]))
    lines = ["sasdate,CPIAUCSL,UNRATE", "Transform:,6,2"]
    for month, price, rate in zip(
        months[months < vintage], prices, 5 + shocks[1] / 5, strict=False
    ):
        price *= 1.001 if month == vintage - 1 else 1
        lines.append(f"{month.month}/1/{month.year},{price:.3f},{rate:.1f}")
    return "\r\n".join(lines)


class InThisProcess(Schedule):
    """It has paid for the imports already."""

    def run_flow(self, code):
        arguments = ["schedule", "--once", "-w", str(self.workspace.root)]
        with pytest.raises(MacrolensError) if code else nullcontext():
            CliRunner().invoke(app, arguments, catch_exceptions=False)


@pytest.mark.timeout(1800)
def test_each_month_gets_its_own_briefing_and_an_entry_that_audits(tmp_path, prefect_api):
    workspace = make_workspace(tmp_path / "workspace", prices=STUDY)
    shutil.rmtree(workspace.data / "sample")
    vintages = {str(month): fred_md(month) for month in (NOW - 1, NOW)}
    with HTTPServer(host="127.0.0.1", threaded=True) as server:
        schedule = InThisProcess(workspace, "prices", server, tmp_path)
        growth = dict(schedule.live(vintages, down=str(NOW), killed=str(NOW)))
    assert 0 < growth[str(NOW)].by_folder["data"] - len(vintages[str(NOW)]) < 1000  # its manifest
    # Each record entry has its own copy of the settings and suites, which are small.
    assert max(growth[str(NOW)].repeated.values(), default=0) < 20_000
    audits = {entry.vintage: said for entry, said in schedule.audit()}
    assert list(audits) == list(vintages)
    assert all("The audit passed" in said for said in audits.values())
