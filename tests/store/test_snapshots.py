import json
import shutil
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from macrolens.models.errors import InputError, MacrolensError
from macrolens.tasks.store import snapshots
from macrolens.tasks.store.dataset import load
from macrolens.tasks.store.intake import take_in
from macrolens.tasks.store.placement import Item, this_month
from macrolens.tasks.store.snapshots import fingerprint, list_snapshots, verify
from tests.store.helper import contents, levels, long_table, store_qd, store_text, write_qd

TABLE = levels().rename_axis("quarter").to_csv()


def test_a_snapshot_keeps_the_bytes_and_a_manifest_without_paths(workspace, tmp_path):
    outcome = store_qd(workspace, "2020-01.csv", levels(), source=str(tmp_path / "2020-01.csv"))
    (snapshot,) = list_snapshots(workspace)
    assert (outcome.status, snapshot.dataset, snapshot.vintage) == ("stored", "fred_qd", "2020-01")
    assert snapshot.path.read_bytes() == outcome.item.path.read_bytes()
    assert len(contents(workspace.data)) == 2
    assert str(tmp_path) not in snapshot.path.with_name("snapshot.json").read_text()


def test_the_stored_format_stays_readable(workspace):
    folder = workspace.data / "mine" / "2020-01_701c263f28b4"
    folder.mkdir(parents=True)
    (folder / "mine.csv").write_bytes(b"year,x\n2017,1\n2018,2\n2019,4\n")
    (folder / "snapshot.json").write_text(
        """{"format": 1, "dataset": "mine", "vintage": "2020-01", "sequence": 1, "role": "whole",
        "corrected": false, "layout": "wide", "source": "mine.csv", "file": "mine.csv",
        "sha256": "c07b24cc6dc0b33dca2d61b34f8fec90eb2a4df120b4554c009f7a8be0ad5387",
        "options": {"decimal": "."}}"""
    )
    assert load(workspace, "mine").panel()["x"].tolist() == [1, 2, 4]


def test_the_same_file_twice_changes_nothing(workspace):
    store_qd(workspace, "2020-01.csv", levels())
    before = contents(workspace.data)
    defaults = {"transformed": False, "decimal": None}
    again = store_qd(workspace, "FRED-QD_2020m01.csv", levels(), options=defaults)
    assert again.status == "unchanged"
    assert contents(workspace.data) == before


def test_an_undated_file_is_the_same_in_a_later_month(workspace):
    store_text(workspace, "mine.csv", TABLE, vintage="2020-01")
    assert store_text(workspace, "mine.csv", TABLE).status == "unchanged"


def test_vintages_stand_side_by_side_whatever_their_order_of_arrival(workspace):
    store_qd(workspace, "2020-04.csv", levels("2020Q1"))
    newest = fingerprint(workspace, "fred_qd")
    store_qd(workspace, "2020-01.csv", levels())
    assert snapshots.list_vintages(workspace, "fred_qd") == ["2020-01", "2020-04"]
    assert len(load(workspace, "fred_qd").panel()) == 41
    assert len(load(workspace, "fred_qd", "2020-01").panel()) == 40
    assert fingerprint(workspace, "fred_qd") == newest
    assert fingerprint(workspace, "fred_qd", "2020-01") != newest
    with pytest.raises(InputError, match="Did you mean '2020-04'"):
        load(workspace, "fred_qd", "2021-04")
    with pytest.raises(InputError, match="Did you mean 'fred_qd'"):
        load(workspace, "fredqd")


def test_a_later_file_supersedes_unless_a_correction_is_there(workspace):
    def first_rate_after(name, shift):
        store_qd(workspace, name, levels() + shift)
        return load(workspace, "fred_qd").panel()["UNRATE"].iloc[0]

    assert first_rate_after("2020-01.csv", 0) == 6
    assert first_rate_after("2020-01-qd.csv", 1) == 7
    assert first_rate_after("2020-rev-01-qd.csv", 2) == 8
    assert first_rate_after("2020-01-QD.csv", 3) == 8
    assert len(list_snapshots(workspace)) == 4
    again = store_qd(workspace, "2020-01.csv", levels())
    assert again.status == "unchanged"
    assert "2020-rev-01-qd.csv supersedes it" in again.notes[0]


@pytest.mark.parametrize(
    ("file", "dataset"),
    [("My Data (v2).csv", "my_data_v2"), ("sample.csv", "sample_table"), ("';--.csv", "table")],
)
def test_a_table_is_named_after_its_file(workspace, file, dataset):
    outcome = store_text(workspace, file, TABLE)
    assert (outcome.dataset, outcome.vintage) == (dataset, this_month())
    assert load(workspace, dataset).panel().shape == (40, 3)


def test_transformed_values_stay_out_of_the_publishers_dataset(workspace):
    growth = levels().diff().iloc[1:]
    outcome = store_qd(workspace, "growth.csv", growth, options={"transformed": True})
    data = load(workspace, outcome.dataset)
    assert (data.name, set(data.codes.values())) == ("growth", {1})


@pytest.mark.parametrize(
    "item",
    [{"dataset": name} for name in ("../up", "a/b", ".x", "", "sample", "FRED_QD", "x" * 61)]
    + [{"vintage": vintage} for vintage in ("2020", "2020-13", "../2020-01", "2020-01\n")],
)
def test_bad_names_are_refused(workspace, item):
    assert store_qd(workspace, "2020-01.csv", levels(), **item).status == "refused"
    assert not workspace.data.exists()


def test_a_missing_file_is_refused(workspace, tmp_path):
    outcome = take_in(workspace, Item(tmp_path / "absent.csv"))
    assert outcome.status == "refused"
    assert "absent.csv" in outcome.message


@given(st.text(max_size=300) | st.sampled_from(["..", "snapshot.json", "a.dvc", ".gitignore"]))
def test_any_file_name_becomes_one_plain_name(name):
    safe = snapshots._portable(name)
    assert Path(safe).name == safe != "snapshot.json"
    assert not safe.startswith(".") and not safe.endswith(".dvc")
    assert 0 < len(safe.encode()) < 200


def test_altered_bytes_are_never_used_and_the_original_restores_them(workspace):
    snapshot = store_qd(workspace, "2020-01.csv", levels()).snapshot
    altered = write_qd(snapshot.path, levels() + 1).read_bytes()
    for read in (verify, lambda workspace: load(workspace, "fred_qd")):
        with pytest.raises(MacrolensError, match=f"{snapshot.label} no longer has its recorded"):
            read(workspace)
    assert store_qd(workspace, "2020-01.csv", levels()).status == "stored"
    verify(workspace)
    assert altered in contents(workspace.state / "damaged").values()


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        ({"file": "../../../params.yaml"}, "file is not valid"),
        ({"vintage": "2019-01"}, "folder is named for"),
        ({"sha256": "0" * 64}, "folder is named for"),
        ({"format": snapshots.FORMAT + 1}, "newer macrolens"),
    ],
)
def test_an_edited_manifest_is_refused(workspace, edit, message):
    path = store_qd(workspace, "2020-01.csv", levels()).snapshot.path.with_name("snapshot.json")
    path.write_text(json.dumps(json.loads(path.read_text()) | edit))
    with pytest.raises(MacrolensError, match=message):
        list_snapshots(workspace)


def test_what_a_kill_leaves_in_data_is_not_read_and_is_cleared(workspace):
    old = store_qd(workspace, "2020-01.csv", levels()).snapshot
    shutil.copytree(old.path.parent, workspace.data / "fred_qd" / ".incoming")
    assert list_snapshots(workspace) == [old]
    store_qd(workspace, "2020-04.csv", levels("2020Q1"))
    assert len(contents(workspace.data)) == 4


@pytest.mark.parametrize(("hours", "kept"), [(2, True), (8 * 24, False)])
def test_scratch_files_outlast_a_long_fetch_but_not_a_week(workspace, monkeypatch, hours, kept):
    with snapshots.scratch(workspace) as downloads:
        later = time.time() + 3600 * hours
        monkeypatch.setattr(snapshots, "time", SimpleNamespace(time=lambda: later))
        with snapshots.scratch(workspace):
            assert downloads.exists() == kept


def test_asking_whether_all_is_current_imports_nothing_heavy():
    code = "import sys, macrolens.tasks.store.stamps; assert 'pandas' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_vintage_that_is_only_the_month_of_import_is_known_as_such(workspace):
    store_text(workspace, "a.csv", long_table({("SE", "x"): 1}), vintage="2020-01")
    store_text(workspace, "a.csv", long_table({("SE", "x"): 2}))
    store_qd(workspace, "2020-01.csv", levels())
    assert snapshots.undated(workspace, "a") == {this_month()}
    assert snapshots.undated(workspace, "fred_qd") == set()
