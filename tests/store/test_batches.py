"""Many files at once: the same verdicts as one by one, in less room."""

import gzip
import json
import shutil

import numpy as np
import pandas as pd
import pytest

from macrolens.models.errors import MacrolensError
from macrolens.tasks.files import sha256
from macrolens.tasks.readers.parsed import Parsed
from macrolens.tasks.store import batches, cache, intake, measures, snapshots, validation
from macrolens.tasks.store.content import arrange
from macrolens.tasks.store.dataset import load
from macrolens.tasks.store.placement import Item
from tests.store.helper import levels, store_qd, write_qd
from tests.store.test_validation import SUITES


def spoilt(seed):
    """A panel with faults of every kind, each at a random place in some of the seeds."""
    rng = np.random.default_rng(seed)
    frame = levels(HOUST=900, FEDFUNDS=2).rename(index=str)
    rows = frame.stack().rename_axis(["period", "series"]).reset_index(name="value")
    for value in rng.choice([-20, 0, 83, 5e7, np.inf, np.nan], seed):
        rows.loc[rng.integers(len(rows)), "value"] = value
    if seed % 2:
        rows = pd.concat([rows[rows["period"] != "2014Q2"], rows.sample(2, random_state=seed)])
    if seed % 3 == 1:
        rows.iloc[rng.integers(len(rows)), 0] = "2013-05"
    series = pd.DataFrame({"series": list(frame), "code": [5, 6, 2, 4, 2 + seed]})
    parsed = Parsed("long", None, None, rows.assign(country="", frequency="Q"), series)
    return arrange(parsed, "fred_qd"), "2019-06" if seed == 4 else "2020-01"


def test_checking_extreme_rows_together_finds_what_checking_every_row_alone_does(monkeypatch):
    files, suite = [spoilt(seed) for seed in (0, 1, 4, 9, 14)], SUITES / "fred_qd.json"
    together = validation.validate_many(files, suite)
    monkeypatch.setattr(validation, "is_rowwise", lambda *_: False)
    assert together == validation.validate_many(files, suite)
    assert together[0] == validation.Verdict()
    assert len({text.split(":")[0] for each in together for text in each.failures}) >= 9


def test_a_rule_on_a_share_of_the_rows_or_on_some_periods_sees_them_all(tmp_path):
    def failures(**kwargs):
        rule = {"type": "expect_column_values_to_be_between", "kwargs": kwargs}
        (suite := tmp_path / "suite.json").write_text(json.dumps({"expectations": [rule]}))
        return validation.validate(*spoilt(0), suite).failures

    assert not failures(column="value", min_value=2.5, mostly=0.99)
    period = {
        "type": "comparison",
        "column": {"name": "period"},
        "operator": "==",
        "parameter": "2015Q1",
    }
    assert "GDPC1 2015Q1" in failures(column="value", max_value=1000, row_condition=period)[0]


@pytest.mark.parametrize(
    ("kind", "kwargs", "fails"),
    [
        ("table_row_count_to_be_between", {"min_value": 1}, []),
        ("table_row_count_to_be_between", {"min_value": 3}, [1, 4]),
        ("table_row_count_to_be_between", {"max_value": 3}, [2]),
        ("table_row_count_to_equal", {"value": 3}, [1, 2, 4]),
        ("table_columns_to_match_set", {"column_set": ["no"], "exact_match": False}, range(5)),
        ("column_distinct_values_to_contain_set", {"column": "series", "value_set": ["a"]}, []),
        ("column_distinct_values_to_contain_set", {"column": "series", "value_set": ["b"]}, [3]),
    ],
)
def test_files_that_stand_for_others_hide_no_fault(tmp_path, kind, kwargs, fails):
    def file(names):
        rows = pd.DataFrame({"series": list(names), "period": "2019", "value": 1.0})
        rows = rows.assign(country="", frequency="Y")
        return arrange(Parsed("long", None, None, rows), "ours"), "2020-01"

    rule = {"type": f"expect_{kind}", "kwargs": kwargs, "meta": {"table": "series"}}
    (suite := tmp_path / "suite.json").write_text(json.dumps({"expectations": [rule]}))
    files = [file(names) for names in ("abc", "ab", "abcd", "acd", "ab")]
    verdicts = validation.validate_many(files, suite)
    assert [number for number, each in enumerate(verdicts) if each.failures] == list(fails)
    assert verdicts == [validation.validate(*each, suite) for each in files]


@pytest.mark.parametrize("length", [0, 1, 9, 10, 19, 21, 500])
def test_the_largest_recent_change_is_that_of_pandas(length):
    rng = np.random.default_rng(length)
    changes = rng.random(length)
    changes[20:] *= rng.choice([1, 0, np.nan, np.inf], max(length - 20, 0), p=[0.4, 0.1, 0.4, 0.1])
    expected = pd.Series(changes).rolling(20, min_periods=10).max()
    np.testing.assert_array_equal(measures._recent_largest(changes), expected)


def test_the_cache_gives_back_the_observations_as_plain_text(workspace):
    snapshot = store_qd(workspace, "2020-01.csv", levels()).snapshot
    pd.testing.assert_frame_equal(
        cache.checked(workspace, snapshot).table("observations"), cache.read(snapshot).observations
    )


def test_workers_store_files_in_order_and_a_bad_one_stops_no_other(
    workspace, tmp_path, monkeypatch
):
    monkeypatch.setattr(batches, "_FILES", 1)
    monkeypatch.setattr(batches, "cores", lambda: 2)
    paths = [write_qd(tmp_path / f"2020-0{n}.csv", levels() + n) for n in (1, 2, 3)]
    paths[1].write_text("nothing")
    items = [Item(path) for path in (*paths, paths[0])]
    examined = batches.in_batches(workspace, intake.examine, items)
    results = [intake.keep(workspace, each) for each in examined]
    assert [each.status for each in results] == ["stored", "refused", "stored", "unchanged"]
    assert (workspace.logs / "workers.log").exists()
    assert not cache.unchecked(workspace)
    assert load(workspace, "fred_qd").panel()["UNRATE"].iloc[0] == 9


def test_a_long_run_of_vintages_is_gzipped_and_still_guarded(workspace, monkeypatch):
    monkeypatch.setattr(intake, "_UNCOMPRESSED", 1)
    assert store_qd(workspace, "2020-01.csv", levels()).snapshot.path.suffix == ".csv"
    result = store_qd(workspace, "2020-02.csv", levels() + 1)
    path, original = result.snapshot.path, result.item.path
    assert gzip.decompress(path.read_bytes()) == original.read_bytes()
    assert result.snapshot.sha256 == sha256(original)
    assert intake.take_in(workspace, result.item).status == "unchanged"
    path.write_bytes(gzip.compress(original.read_bytes().replace(b"15001", b"15002")))
    with pytest.raises(MacrolensError, match="no longer has its recorded hash"):
        snapshots.verify(workspace)
    manifest = path.with_name(snapshots.MANIFEST)
    manifest.write_text(
        json.dumps(json.loads(manifest.read_bytes()) | {"gzip_sha256": sha256(path)})
    )
    shutil.rmtree(workspace.state)
    with pytest.raises(MacrolensError, match="no longer has its recorded hash"):
        load(workspace, "fred_qd")
    assert "restored" in intake.take_in(workspace, result.item).message
    assert load(workspace, "fred_qd").panel()["GDPC1"].iloc[0] == 15001
