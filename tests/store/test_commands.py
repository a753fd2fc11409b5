import shutil

import pytest
from typer.testing import CliRunner

from macrolens.cli import app
from macrolens.models.errors import InputError, MacrolensError
from macrolens.tasks.store import intake, snapshots
from macrolens.tasks.store.stamps import is_current
from macrolens.tasks.studies import scaffold
from tests.store.helper import levels, store_qd, write_qd


def command(workspace, *arguments):
    return CliRunner().invoke(app, [*map(str, arguments), "--workspace", str(workspace.root)])


def test_import_stores_what_it_can_pins_it_and_names_what_it_refused(prefect_api, tmp_path):
    workspace = scaffold.create(tmp_path / "workspace")
    (files := tmp_path / "files").mkdir()
    write_qd(files / "2019-10.csv", levels("2019Q3") * 10)
    write_qd(files / "2020-01.csv", levels())
    levels().rename_axis("quarter").to_csv(files / "ours.csv")
    result = command(workspace, "import", files)
    assert isinstance(result.exception, InputError)
    assert "1 of 3 files were refused" in str(result.exception)
    assert "2019-10.csv fails validation" in str(result.exception)
    assert "2020-01.csv → fred_qd 2020-01: 3 series, 2010Q1 to 2019Q4" in result.output
    assert "5 (log change): GDPC1, CPIAUCSL" in result.output
    assert snapshots.list_datasets(workspace) == ["fred_qd", "ours", "sample"]
    assert "data/ours" in (workspace.root / "data.dvc").read_text()
    assert is_current(workspace)


def test_a_fresh_clone_is_loaded_unless_it_was_altered(prefect_api, workspace):
    from macrolens.flows.ingest import ingest_stored

    snapshot = store_qd(workspace, "2020-01.csv", levels()).snapshot
    shutil.rmtree(workspace.state)
    assert [outcome.status for outcome in ingest_stored(workspace)] == ["stored"]
    assert is_current(workspace)
    snapshot.path.unlink()
    assert not is_current(workspace)
    with pytest.raises(MacrolensError, match=r"2020-01\.csv is missing"):
        ingest_stored(workspace)


def test_status_gives_spans_age_and_changes(workspace):
    assert "no data yet" in command(workspace, "status").output
    store_qd(workspace, "2020-01.csv", levels())
    store_qd(workspace, "2020-04.csv", levels("2020Q1"))
    newest = store_qd(workspace, "2020-07.csv", levels("2020Q2")).snapshot
    overview = command(workspace, "status").output
    assert "2020-07  3         3 series, quarterly  2010Q1 to 2020Q2" in overview
    assert "months, stale" in overview
    assert "New values: 3 in 3 series, 2020Q2" in overview
    assert newest.sha256[:12] in command(workspace, "status", "fred_qd").output
    between = command(workspace, "status", "fred_qd", "--between", "2020-01", "2020-07").output
    assert "New values: 6 in 3 series, 2020Q1 to 2020Q2" in between
    newest.path.write_text("altered")
    assert "recorded hash" in str(command(workspace, "status").exception)


def test_sql_prints_a_table_or_csv(workspace):
    assert "observations: dataset, vintage" in command(workspace, "sql").output
    store_qd(workspace, "2020-01.csv", levels())
    query = "SELECT period, value FROM latest WHERE series = 'GDPC1' AND period = '2010Q1'"
    assert "15000.0" in command(workspace, "sql", query).output
    as_csv = command(workspace, "sql", query, "--format", "csv").output
    assert as_csv == "period,value\n2010Q1,15000.0\n"


def test_among_many_files_only_a_refused_one_has_a_task(prefect_api, workspace, monkeypatch):
    from macrolens.flows import ingest

    tasks, keep = [], ingest._keep
    monkeypatch.setattr(ingest, "_keep", lambda *given: tasks.append(given[1]) or keep(*given))
    monkeypatch.setattr(intake, "FEW_FILES", 2)
    paths = [write_qd(workspace.root / f"2020-0{n}.csv", levels() + n) for n in (1, 2, 3)]
    paths[1].write_text("nothing")
    outcomes = ingest.ingest(workspace, [ingest.Item(path) for path in paths])
    assert [each.status for each in outcomes] == ["stored", "refused", "stored"]
    assert [each.item.path for each in tasks] == [paths[1]]
