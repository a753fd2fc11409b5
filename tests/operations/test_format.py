"""format_1.txz is a workspace as the first release left it. Every later release must read it.

Never make it again. A new format gets an archive of its own, from
`python -m tests.operations.test_format FILE.txz`.
"""

import io
import sys
import tarfile
import tempfile
from pathlib import Path

import pytest
from typer.testing import CliRunner

from macrolens.cli import app
from macrolens.models.errors import InputError
from macrolens.tasks.audit import auditing
from macrolens.tasks.record import entries
from macrolens.tasks.record import scores as record_scores
from macrolens.tasks.results.tables import Results
from macrolens.tasks.store import snapshots
from macrolens.tasks.workspace import FORMAT
from tests.operations import world
from tests.support import unpack_workspace

ARCHIVES = sorted(Path(__file__).parent.glob("format_*.txz"))


@pytest.fixture(params=ARCHIVES, ids=lambda path: path.stem)
def stored(request, tmp_path):
    return unpack_workspace(request.param, tmp_path / "workspace")


def test_the_present_format_has_an_archive():
    assert f"format_{FORMAT}" in [path.stem for path in ARCHIVES]


def test_a_stored_workspace_is_read_and_found_unaltered(stored):
    assert snapshots.list_vintages(stored, "economy") == ["2024-03", "2024-06", "2024-09"]
    assert not auditing.damaged_snapshots(stored)
    subjects = auditing.subjects(stored, [], None)
    assert [(each.study, each.entry.sequence) for each in subjects] == [("alarm", 2), ("growth", 2)]
    for each in subjects:
        assert auditing.alterations(stored, each) == [
            f"results/{each.study}/report.html is missing."
        ]
    assert Results(stored.results / "growth").table("forecasts")["period"].max() == "2024Q3"
    scored = record_scores.published(record_scores.track_record(stored, "growth")).iloc[0]
    assert scored["first_release"] - scored["latest"] == pytest.approx(1.2, abs=0.01)


def test_a_run_carries_its_record_on(stored, prefect_api):
    before = {
        entry.name: entries.hashes(entry.folder) for entry in entries.entries(stored, "growth")
    }
    pins = {entry.pin: entry.pin.read_bytes() for entry in entries.entries(stored)}
    world.publish(stored, "2024-12")
    world.run(stored, "growth")
    *old, new = entries.entries(stored, "growth")
    assert {entry.name: entries.hashes(entry.folder) for entry in old} == before
    assert {pin: pin.read_bytes() for pin in pins} == pins
    assert new["previous"] == old[-1].name and new.is_pinned
    query = "SELECT count(latest) FROM track_record WHERE study = 'growth' AND headline"
    answer = CliRunner().invoke(app, ["sql", query, "--format", "csv", "-w", str(stored.root)])
    assert answer.stdout.split()[-1] == "2"


@pytest.mark.parametrize("command", ["run", "audit", "record", "schedule", "status"])
def test_a_newer_workspace_is_refused_and_left_alone(stored, command):
    world.edit_params(stored, "format: 1", f"format: {FORMAT + 1}")
    before = sorted(stored.root.rglob("*"))
    with pytest.raises(InputError, match="Upgrade macrolens"):
        CliRunner().invoke(app, [command, "-w", str(stored.root)], catch_exceptions=False)
    assert sorted(stored.root.rglob("*")) == before


def pack(workspace, path):
    """What git and `dvc pull` would carry, less the reports, which are large."""
    local = (".macrolens/", ".dvc/cache/", ".dvc/tmp/", "warehouse.duckdb", "mlflow/")
    with tarfile.open(path, "w:xz") as archive:
        for file in sorted(workspace.root.rglob("*")):
            name = file.relative_to(workspace.root).as_posix()
            if file.is_file() and not name.startswith(local) and file.name != "report.html":
                content, member = file.read_bytes(), tarfile.TarInfo(name)
                assert str(workspace.root.parent).encode() not in content
                member.size = len(content)
                archive.addfile(member, io.BytesIO(content))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        pack(world.live_three_quarters(Path(folder) / "workspace"), sys.argv[1])
