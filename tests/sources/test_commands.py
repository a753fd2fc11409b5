"""`fetch` and `doctor`, through the command line, with the real Prefect, store and DVC pin."""

import json
import logging
import os
import sys
from pathlib import Path

import httpx
import pytest
from typer.testing import CliRunner

from macrolens.cli import app
from macrolens.models.errors import InputError
from macrolens.tasks.operations import doctor
from macrolens.tasks.runtime.prefect_server import prefect_session
from macrolens.tasks.store.dataset import load
from macrolens.tasks.store.snapshots import list_snapshots
from macrolens.tasks.store.stamps import is_current
from macrolens.tasks.studies.scaffold import create
from tests.readers.files import zipped
from tests.sources.publishers import (
    DEFAULTS,
    KEY,
    NOW,
    asked,
    fred_qd,
    markets,
    only,
    page,
    point_at,
    rising,
    serve,
    serve_fred,
)


@pytest.fixture
def workspace(server, tmp_path):
    workspace = create(tmp_path / "workspace")
    point_at(server, workspace)
    return workspace


def run(workspace, *arguments):
    return CliRunner().invoke(app, [*arguments, "--workspace", str(workspace.root)])


def fetch(workspace, *sources):
    with prefect_session(workspace):
        from macrolens.flows.fetch import fetch

        return fetch(workspace, sources)


def serve_fred_qd(server, body):
    serve(server, "/st_louis_fed", page(f"/quarterly/{NOW}-qd.csv"))
    serve(server, "/quarterly", body, once=True)


def test_a_failing_source_is_named_and_stops_no_other(server, workspace, prefect_api):
    serve(server, "/esrb", "down", 503)
    serve_fred_qd(server, fred_qd(NOW))
    result = run(workspace, "fetch", "crises", "fred_qd")
    assert result.exit_code == 1, result.output
    assert "fred_qd: ok (1 stored" in result.stdout
    assert "1 of 2 sources failed" in result.stderr
    assert f"by hand from {server.url_for('/esrb')}" in result.stderr
    (snapshot,) = list_snapshots(workspace, "fred_qd")
    assert snapshot.path.read_bytes() == fred_qd(NOW).encode()
    assert snapshot.source == server.url_for(f"/quarterly/{NOW}-qd.csv")
    assert "fred_qd" in (workspace.root / "data.dvc").read_text()

    serve_fred_qd(server, fred_qd(NOW))
    result = run(workspace, "fetch", "fred_qd")
    assert (result.exit_code, result.stdout.splitlines()[-1]) == (0, "All is current.")

    serve_fred_qd(server, fred_qd(NOW).replace("UNRATE", "OTHER"))
    assert "fails validation" in fetch(workspace, "fred_qd")[0].failures[0].reason
    assert list_snapshots(workspace, "fred_qd") == [snapshot]


def test_an_archive_is_stored_vintage_by_vintage_and_only_once(server, workspace, prefect_api):
    archive = "/historical-vintages-of-fred-qd-2018-05-to-2024-12.zip"
    members = {
        "All vintages/FRED-QD_2019m10.csv": fred_qd("2019-10", 120),
        "All vintages/FRED-QD_2019m1.csv": fred_qd("2019-01", 110),
        "All vintages/FRED-QD_2019m2.csv": fred_qd("2019-02", 110),  # the same bytes
        "All vintages/FRED-QD_2019m4.csv": fred_qd("2019-04").replace("UNRATE", "OTHER"),
    }
    serve(server, "/st_louis_fed", page(archive, f"/quarterly/{NOW}-qd.csv"))
    serve(server, archive, zipped(members))
    serve(server, "/quarterly", fred_qd(NOW, 130))

    result = run(workspace, "fetch", "fred_qd", "--archive")
    assert result.exit_code == 1, result.output
    assert "4 stored, 0 unchanged, 1 failed" in result.stdout
    assert "2019-04: FRED-QD_2019m4.csv fails validation" in result.stderr
    stored = list_snapshots(workspace, "fred_qd")
    levels = {
        each.vintage: load(workspace, "fred_qd", each.vintage).panel().GDPC1.iloc[0]
        for each in stored
    }
    assert levels == {"2019-01": 110, "2019-02": 110, "2019-10": 120, str(NOW): 130}
    assert stored[0].source == f"All vintages/FRED-QD_2019m1.csv in {server.url_for(archive)}"
    assert is_current(workspace)

    assert "0 stored, 4 unchanged" in run(workspace, "fetch", "fred_qd", "--archive").stdout
    assert list_snapshots(workspace, "fred_qd") == stored


def test_an_unforeseen_fault_fails_only_its_source(server, workspace, prefect_api):
    workspace.state.mkdir(exist_ok=True)
    (workspace.state / "downloads").touch()  # a file where the ECB's replies are kept
    serve(server, "/ecb", "a,b")
    serve(server, "/esrb", page())
    ecb, esrb = fetch(workspace, "ecb", "esrb")
    assert (ecb.ok, ecb.datasets) == (False, ("indicators",))
    assert "NotADirectoryError" in ecb.failures[0].reason
    assert "links to no file" in esrb.failures[0].reason


def test_the_key_reaches_fred_and_nothing_else(server, workspace, prefect_api, monkeypatch, caplog):
    caplog.set_level(logging.DEBUG, "httpx")
    caplog.set_level(logging.ERROR, "werkzeug")  # the stand-in's own log of requests
    monkeypatch.setenv("FRED_API_KEY", KEY)
    serve_fred(server, rising(start=4))
    result = run(workspace, "fetch", "--series", "UNRATE,NOPE")
    assert len(load(workspace, "fred_series").panel().UNRATE) == 36
    assert "api_key=***" in result.stderr
    assert "not endorsed" in result.stdout
    assert "api_key=***" in (workspace.state / "logs" / "macrolens.log").read_text()
    kinds = ("flow_runs", "task_runs", "logs")
    login = json.loads(os.environ["PREFECT_CLIENT_CUSTOM_HEADERS"])
    replies = [httpx.post(f"{prefect_api}/{kind}/filter", headers=login) for kind in kinds]
    recorded = "".join(reply.text for reply in replies)
    assert "NOPE" in recorded
    assert KEY not in result.output + recorded + caplog.text
    files = [path for path in workspace.root.rglob("*") if path.is_file()]
    assert [path for path in files if KEY.encode() in path.read_bytes()] == []


@pytest.mark.parametrize(
    "arguments", [["ocde"], ["fred"], ["--series", "GDP"], ["--series", "a/b"]]
)
def test_bad_input_is_refused_before_any_call(server, workspace, arguments):
    assert isinstance(run(workspace, "fetch", *arguments).exception, InputError)
    assert not server.log


def test_doctor_names_each_fault_and_stores_nothing(server, workspace, monkeypatch):
    monkeypatch.setattr(doctor, "IMPORTS", [("json",), ("no_such_library",)])
    monkeypatch.setattr(doctor, "_TRAIN", "raise OSError('libgomp.so.1: cannot open')")
    off = {name: None for name in DEFAULTS if "dataset" in DEFAULTS[name] and name != "fred_qd"}
    point_at(server, workspace, **off | only("oecd", "markets") | {"esrb": {}})
    serve_fred_qd(server, fred_qd(NOW))
    serve(server, "/oecd", markets(rising()))
    serve(server, "/esrb", page())
    (sample,) = list_snapshots(workspace)
    sample.path.write_text("altered")

    assert "esrb" not in run(workspace, "doctor").output
    assert not server.log
    result = run(workspace, "doctor", "--sources")
    assert result.exit_code == 1
    assert result.stderr.endswith("Failed: imports, OpenMP, snapshots, esrb.\n")
    for words in ("no_such_library", "apt install libgomp1", "ok       oecd", "ok       fred_qd"):
        assert words in result.stdout
    assert list_snapshots(workspace) == [sample]


def test_doctor_calls_each_service_once(server, workspace):
    serve(server, "/st_louis_fed", page(f"/quarterly/{NOW}-qd.csv", f"/monthly/{NOW}-md.csv"))
    serve(server, "/esrb", page("/esrb.fcdb20220120.en.xlsx"))
    serve(server, "/world_bank", page("/CMO-Historical-Data-Monthly.xlsx"))
    serve(server, "/oecd", "busy", 503)
    serve(server, "/", "a,b")
    checks = list(doctor.check_sources(workspace))
    called = sorted(path.split("/")[1] for path in asked(server))
    assert called == sorted(set(DEFAULTS["services"]) - {"fred_api", "zenodo"})
    assert [check.name for check in checks if check.status != "ok"] == ["oecd", "sweden"]


def test_doctor_checks_versions():
    assert doctor.check_versions(["numpy>=1", 'absent-library; extra == "dev"']).status == "ok"
    detail = doctor.check_versions(["numpy<1", "absent-library"]).detail
    assert "not <1" in detail
    assert "absent-library is missing" in detail


def test_doctor_wants_this_installs_commands_on_path(tmp_path, monkeypatch):
    (other := tmp_path / "dvc").touch(0o755)
    ours = str(Path(sys.executable).parent)
    for path, status, words in [
        (f"{ours}{os.pathsep}{tmp_path}", "ok", ours),
        (f"{tmp_path}{os.pathsep}{ours}", "warning", str(other)),
        (str(tmp_path / "empty"), "warning", "not on PATH"),
    ]:
        monkeypatch.setenv("PATH", path)
        check = doctor.check_command("dvc")
        assert (check.status, words in check.detail) == (status, True)


def test_doctor_works_outside_a_workspace_and_warns_of_a_full_disk(tmp_path, monkeypatch):
    assert [check.status for check in doctor.check_workspace(tmp_path)] == ["warning"]
    monkeypatch.setattr(doctor, "LOW_DISK_BYTES", 1e18)
    assert doctor.check_disk(tmp_path).status == "warning"
