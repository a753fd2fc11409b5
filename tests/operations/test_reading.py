"""The commands that only read, on a read-only copy and on damaged results."""

import os
from pathlib import Path

import pytest
from typer.testing import CliRunner

import macrolens
from macrolens.cli import app
from macrolens.models.errors import MacrolensError
from tests.support import unpack_workspace


@pytest.fixture
def workspace(tmp_path):
    return unpack_workspace(Path(__file__).with_name("released_0_2.txz"), tmp_path / "workspace")


def invoke(workspace, *arguments):
    arguments = [*map(str, arguments), "-w", str(workspace.root)]
    done = CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.output


def test_a_read_only_copy_is_read_and_never_written_to(workspace, tmp_path, monkeypatch):
    def times():
        return {path: path.stat().st_mtime_ns for path in workspace.root.rglob("*")}

    # File modes do not bind root, as whom tests may run.
    monkeypatch.setattr(os, "access", lambda path, mode: (path, mode) != (workspace.root, os.W_OK))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    before = times()
    assert "economy" in invoke(workspace, "status")
    assert "2024-05" in invoke(workspace, "sql", "SELECT max(as_of) FROM paths, snapshots")
    assert "0002_2024-05" in invoke(workspace, "record")
    assert "would run" in invoke(workspace, "run", "--dry-run")
    for arguments in (["explain"], ["scenario", "example"]):
        assert Path(invoke(workspace, *arguments).rpartition("Page: ")[2].strip()).is_file()
    invoke(workspace, "export", "--format", "csv", "--output", tmp_path / "out")
    assert len(macrolens.open_results(workspace=workspace.root).explain().weights)
    for arguments in (["run"], ["export"], ["init", "--update"], ["schedule", "--once"]):
        with pytest.raises(MacrolensError, match="is read-only, and this command writes"):
            invoke(workspace, *arguments)
    assert times() == before


@pytest.mark.parametrize("name", ["forecasts.parquet", "weights.parquet", "study.json"])
@pytest.mark.parametrize("damage", ["cut", "overwritten"])
def test_a_damaged_result_is_named(workspace, name, damage):
    path = workspace.results / "economy" / name
    content = path.read_bytes()
    half = len(content) // 2
    path.write_bytes(content[:half] if damage == "cut" else bytes(half) + content[half:])
    for arguments in (["explain"], ["export", "--format", "csv", "--full"]):
        with pytest.raises(MacrolensError, match=f"{name} is damaged"):
            invoke(workspace, *arguments)
    with pytest.raises(MacrolensError, match=f"{name} no longer has its recorded hash"):
        invoke(workspace, "audit")
