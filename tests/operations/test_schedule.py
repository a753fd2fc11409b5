"""The quarterly flow, against publishers and a webhook that are stood in for on loopback."""

import re
import shutil
import sqlite3
from contextlib import closing
from datetime import datetime
from functools import partial
from urllib.request import urlopen

import httpx
import pytest
import yaml
from cronsim import CronSim
from filelock import FileLock, Timeout
from pytest_httpserver import HTTPServer
from typer.testing import CliRunner

from macrolens.cli import app
from macrolens.models.errors import InputError, MacrolensError
from macrolens.models.settings import Need
from macrolens.tasks.operations import schedule
from macrolens.tasks.operations.settings import Schedule, load_schedule
from macrolens.tasks.operations.webhook import announce
from macrolens.tasks.record import entries
from macrolens.tasks.sources.collect import screen
from macrolens.tasks.sources.fetch_result import Failure, FetchResult, File, SourceReport, Stale
from macrolens.tasks.sources.settings import load_settings
from macrolens.tasks.studies.scaffold import create
from tests.operations import world
from tests.operations.processes import A_TICK_STARTS, Process
from tests.sources.publishers import NOW, fred_qd, page, point_at, serve
from tests.support import make_workspace

STUDY = world.GROWTH | {
    "data": {"dataset": ["fred_qd", "sample"]},
    "targets": {"growth": {"series": "GDPC1", "annualise": True}},
    "windows": {"expanding": {"first_origin": str(NOW.asfreq("Q") - 14), "refit": 8}},
}


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    monkeypatch.delenv("MACROLENS_WEBHOOK", raising=False)
    with HTTPServer(host="127.0.0.1", threaded=True) as server:
        serve(server, "/hook", "ok")
        yield server


@pytest.fixture
def workspace(server, tmp_path):
    workspace = make_workspace(tmp_path / "workspace", growth=STUDY)
    point_at(server, workspace)
    set_schedule(workspace, webhook=server.url_for("/hook/secret"), jobs=1, port=0)
    return workspace


def set_schedule(workspace, **settings):
    params = workspace.params()
    params["schedule"] = (params.get("schedule") or {}) | settings
    workspace.params_file.write_text(yaml.safe_dump(params, sort_keys=False))


def publish(server, vintage):
    serve(server, "/st_louis_fed", page(f"/quarterly/{vintage}-qd.csv"), once=True)
    serve(server, "/quarterly", fred_qd(vintage), once=True)


def told(server):
    return [request.json for request, _ in server.log if request.path.startswith("/hook")]


def once(workspace):
    arguments = ["schedule", "--once", "-w", str(workspace.root)]
    return CliRunner().invoke(app, arguments, catch_exceptions=False).stdout


@pytest.mark.timeout(1800)
def test_a_tick_fires_on_a_local_server_and_ctrl_c_stops_it_all(server, workspace, tmp_path):
    shutil.rmtree(workspace.data / "sample")
    set_schedule(workspace, cron="* * * * *", timezone="Europe/Stockholm")
    publish(server, NOW)
    command = workspace.root, tmp_path, "macrolens", "schedule"
    # Ctrl-C reaches the process of a tick too, which must leave it to `schedule` to act.
    ignored = [[*A_TICK_STARTS, 1, action] for action in ("ctrl_c_on_exit", "ctrl_c")]
    with Process(*command, mishaps=ignored, PREFECT_API_URL=None) as serving:
        serving.wait_for(lambda: "Prefect is at" in serving.output, "the server")
        with Process(*command, PREFECT_API_URL=None) as second:
            assert "already serves" in second.ends(1)
        api = re.search(r"Prefect is at (http://127.0.0.1:\d+)", serving.output)[1] + "/api"
        link = urlopen(re.search(r"file://\S+", serving.output)[0]).read().decode()
        token = re.search(r"token=([\w-]+)", link)[1]
        post = partial(httpx.post, params={"token": token}, timeout=60)

        def read(kind):
            return post(f"{api}/{kind}/filter").json()

        serving.wait_for(lambda: told(server) or "Traceback" in serving.output, "a tick")
        assert serving.struck(0) and serving.struck(1) and told(server), serving.output
        with FileLock(workspace.state / "lock"):  # holds the next run at a known point
            assert told(server)[0]["studies"] == {"growth": f"updated, on fred_qd {NOW}."}
            assert told(server)[0]["status"] == "success"
            (deployment,) = read("deployments")
            assert deployment["schedules"][0]["schedule"]["timezone"] == "Europe/Stockholm"
            assert any(run["auto_scheduled"] and run["start_time"] for run in read("flow_runs"))
            flows = {"quarterly", "fetch", "ingest", "train", "explain", "aggregate", "report"}
            assert flows <= {each["name"] for each in read("flows")}
            post(f"{api}/deployments/{deployment['id']}/create_flow_run", json={})
            serving.wait_for(lambda: "Waiting for another" in serving.output, "a second run")
            (server_process,) = [
                p
                for p in serving.family()
                if p.cmdline()[2:3] == ["-c"] and "uvicorn" in p.cmdline()
            ]
            server_process.kill()
            serving.wait_for(lambda: told(server)[-1]["status"] == "resumed", "a new server")
            assert "Prefect does not answer" in told(server)[-2]["text"]
            serving.interrupt()
            assert "secret" not in serving.ends(0) and token not in serving.output
    with closing(sqlite3.connect(workspace.state / "prefect-schedule" / "prefect.db")) as database:
        states = {state for (state,) in database.execute("SELECT state_type FROM flow_run")}
        assert database.execute("SELECT paused FROM deployment").fetchall() == [(1,)]
    assert states - {"SCHEDULED"} == {"COMPLETED", "CANCELLED"}
    (entry,) = entries.entries(workspace)
    assert entry.vintage == str(NOW) and entry.is_pinned
    assert (workspace.results / "growth" / "report.html").exists()


def test_a_failed_or_stale_source_yields_no_report(server, workspace, prefect_api):
    """Not even from the sample, which the study would otherwise fall back on."""
    serve(server, "/st_louis_fed", "gone", 404, once=True)
    with pytest.raises(MacrolensError, match="The source fred_qd failed"):
        once(workspace)
    publish(server, NOW - 3)
    with pytest.raises(MacrolensError, match=f"fred_qd is stale.* {NOW - 3}, is 3 months old"):
        once(workspace)
    assert not (workspace.results / "growth").exists() and not entries.entries(workspace)
    assert [message["status"] for message in told(server)] == ["failure", "failure"]
    assert all("held back" in message["studies"]["growth"] for message in told(server))
    assert "data/fred_qd" in (workspace.root / "data.dvc").read_text()


def faults(workspace, source, failed=(), stale=(), warnings=()):
    failures = [Failure(part, "HTTP 503.", "") for part in failed]
    report = SourceReport(source, (), 0, 0, failures, list(stale), [], list(warnings))
    return schedule.faults(workspace, Schedule(), load_settings(workspace).sources[source], report)


def test_a_file_that_has_stopped_is_stale_whatever_the_warning_says(workspace, tmp_path):
    (path := tmp_path / "old.csv").write_text("period,rate\n2001Q1,1\n2001Q2,2\n2001Q3,3\n")
    source = load_settings(workspace).sources["bis"]
    result = screen(workspace, source, FetchResult([File("old", path, "", "")]))
    assert result.stale == [Stale("old", "2001Q3")]
    (fault,) = faults(workspace, "bis", stale=result.stale)
    assert "bis is stale" in fault.message and "2001Q3" in fault.message
    assert result.warnings and not faults(workspace, "bis", warnings=result.warnings)


@pytest.fixture(scope="module")
def shipped(tmp_path_factory):
    return create(tmp_path_factory.mktemp("shipped"))


@pytest.mark.parametrize(
    ("source", "parts", "lacking"),
    [
        ("ecb", ["country_stress", "systemic_stress"], []),
        ("oecd", ["prices_2018", "oecd_cpi"], []),
        ("ecb", ["money", "m3"], ["indicators"]),
        ("ecb", ["ecb"], ["indicators"]),  # the whole source
        ("bis", ["consumer_prices"], ["indicators"]),  # read only in formulas
        ("esrb", ["workbook"], ["crises"]),
        ("sweden", ["markets"], []),
    ],
)
def test_only_a_series_that_it_reads_holds_a_study_back(shipped, source, parts, lacking):
    needs = schedule.scheduled_studies(shipped)["crisis"]
    stale = [Stale(part, "2001Q1") for part in parts]
    assert schedule.lacking(shipped, needs, faults(shipped, source, failed=parts)) == lacking
    assert schedule.lacking(shipped, needs, faults(shipped, source, stale=stale)) == lacking


@pytest.mark.parametrize(
    ("need", "held_back"),
    [
        (Need(["fred_qd", "sample"]), True),
        (Need(["sample", "fred_qd"]), False),
        (Need(["fred_qd"]), True),
        (Need(["fred_qd"], optional=True), False),  # it has always done without
    ],
)
def test_a_dataset_that_would_not_be_read_holds_nothing_back(shipped, need, held_back):
    found = faults(shipped, "fred_qd", failed=["landing page"])
    assert bool(schedule.lacking(shipped, [need], found)) == held_back


def test_the_default_tick_is_early_in_a_quarters_last_month_and_a_set_one_stays(workspace):
    ticks = CronSim(load_schedule(workspace).cron, datetime(2026, 1, 1))
    assert [f"{next(ticks):%m-%d}" for _ in range(4)] == ["03-03", "06-03", "09-03", "12-03"]
    set_schedule(workspace, cron="0 6 1 1,4,7,10 *")
    assert load_schedule(workspace).cron == "0 6 1 1,4,7,10 *"


def test_by_default_it_fetches_what_the_scheduled_studies_read(shipped):
    chosen = schedule.sources(shipped, Schedule())
    assert "fred_qd" in chosen and "sweden" not in chosen


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        ({"cron": "quarterly"}, "five fields"),
        ({"timezone": "Europe/Stokholm"}, "Did you mean 'Europe/Stockholm'"),
        ({"sources": ["fredqd"]}, "Did you mean 'fred_qd'"),
        ({"chron": "0 6 1 * *"}, "Did you mean 'cron'"),
    ],
)
def test_a_faulty_setting_is_named_and_announced(server, workspace, settings, named):
    set_schedule(workspace, **settings)
    with pytest.raises(InputError, match=named):
        once(workspace)
    (message,) = told(server)
    assert named in message["text"] and len(server.log) == 1


def test_an_unattended_run_waits_for_the_workspace(workspace):
    workspace.state.mkdir()
    other, said = FileLock(workspace.state / "lock"), []
    other.acquire()
    with schedule.taking_turn(workspace, lambda line: (said.append(line), other.release())):
        assert "Waiting" in said[0]
        with pytest.raises(Timeout):
            other.acquire(timeout=0)


def test_a_failing_webhook_is_tried_again_and_never_shown(server, workspace, monkeypatch, capsys):
    monkeypatch.setenv("MACROLENS_WEBHOOK", server.url_for("/other/secret"))
    serve(server, "/other", "busy", 503, once=True)
    serve(server, "/other", "no", 403)
    announce(workspace, {}, [])
    assert len(server.log) == 2
    assert capsys.readouterr().err == "Warning: the webhook was not told (HTTP 403).\n"


def test_an_impossible_cron_line_is_refused(prefect_api):
    from macrolens.flows.quarterly import cron

    with pytest.raises(InputError, match=r"schedule\.cron"):
        cron(Schedule(cron="61 6 1 * *"))
