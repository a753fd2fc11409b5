"""Which import is in force."""

import shutil

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from macrolens.models.errors import InputError
from macrolens.tasks.store import intake, lookup, snapshots
from macrolens.tasks.store.dataset import load
from macrolens.tasks.store.placement import Item, this_month
from macrolens.tasks.store.query import reading
from macrolens.tasks.store.succession import month_named
from macrolens.tasks.workspace import Workspace
from tests.store.helper import contents, months, store_table, store_text

TABLE = months()
CRISES = "country,start,end\n" + "".join(
    f"{country},1991-01,1993-06\n" for country in ("SE", "FI", "NO", "DK", "DE", "FR")
)


def read(workspace):
    """As a study reads it, which must be what the warehouse shows as `latest`."""
    data = load(workspace, "own")
    with reading(workspace) as connection:
        latest = connection.sql("SELECT series, period, value FROM latest WHERE dataset = 'own'")
        rows = data.observations[["series", "period", "value"]].itertuples(False, None)
        assert sorted(latest.fetchall()) == sorted(rows)
    return data.panel()


def assert_reads(workspace, table):
    pd.testing.assert_frame_equal(read(workspace), table, check_names=False)


@pytest.mark.parametrize(
    ("name", "last", "vintage"),
    [
        ("old.csv", "2025-03", "2025-04"),
        ("own_2024-06.csv", "2024-04", "2024-06"),
        ("own_2025-07.csv", "2025-06", "2025-07"),
        ("own June 2025.csv", "2025-05", "2025-06"),
        ("own_2025-06.csv", "2025-06", "2025-07"),
    ],
)
def test_an_older_file_is_kept_as_its_vintage_and_displaces_nothing(workspace, name, last, vintage):
    store_table(workspace, TABLE)
    assert store_table(workspace, TABLE[:last], name).vintage == vintage
    assert_reads(workspace, TABLE)
    assert load(workspace, "own", vintage).panel().index[-1] == pd.Period(last)
    assert store_table(workspace, TABLE[:last], name).status == "unchanged"


def test_an_older_file_yields_to_the_stated_vintage_of_its_month(workspace):
    store_table(workspace, TABLE[:"2024-04"], vintage="2024-05")
    store_table(workspace, TABLE, vintage="2025-08")
    store_table(workspace, TABLE[:"2024-04"] + 1)
    assert load(workspace, "own", "2024-05").panel().iloc[0, 0] == TABLE.iloc[0, 0]


@pytest.mark.parametrize("name", ["own.csv", "own_2012-01.csv", f"own_{this_month()}.csv"])
@pytest.mark.parametrize("rows", [slice(None, "2025-04"), slice("2014-01", None)])
def test_any_other_table_replaces_the_dataset(workspace, name, rows):
    store_table(workspace, TABLE, vintage="2025-08")
    store_table(workspace, TABLE[rows], name)
    assert_reads(workspace, TABLE[rows])


def test_a_month_in_the_name_does_not_hold_back_newer_data_or_a_mended_file(workspace):
    store_table(workspace, TABLE[:"2025-06"])
    store_table(workspace, TABLE, "own_2025-08.csv")
    assert_reads(workspace, TABLE)
    store_table(workspace, TABLE + 1, "own_2025-08_fixed.csv")
    assert_reads(workspace, TABLE + 1)


@pytest.mark.parametrize(
    ("name", "month"),
    [("a_20240531.csv", "2024-05"), ("2024Q2.xlsx", "2024-06"), ("summary2024.csv", None)],
)
def test_months_in_names(name, month):
    assert month_named(name) == month


@settings(max_examples=5)
@given(st.lists(st.tuples(st.integers(0, 8), st.integers(1, 3)), min_size=1, max_size=3))
def test_recent_rows_add_up_to_the_whole_table(tmp_path_factory, steps):
    """Each file repeats some rows, with small revisions, and adds some."""
    (folder := tmp_path_factory.mktemp("rows") / "workspace").mkdir()
    (folder / "params.yaml").write_text("format: 1\n")
    workspace, table, end = Workspace.open(folder), TABLE.copy(), len(TABLE) - 9
    store_table(workspace, table[:end])
    for repeated, added in steps:
        table.iloc[end - repeated : end] = (table.iloc[end - repeated : end] + 0.01).round(3)
        assert store_table(workspace, table[end - repeated : end + added]).status == "stored"
        end += added
    assert_reads(workspace, table[:end])


def test_an_update_keeps_other_series_and_quarters_stay_quarters(workspace):
    table = TABLE.assign(gdp=TABLE["output"].where(TABLE.index.month % 3 == 0))
    store_table(workspace, table[:"2025-04"], vintage="2025-05")
    store_table(workspace, table.loc["2025-05":, ["cpi", "gdp"]])
    assert_reads(workspace, table.assign(output=table["output"][:"2025-04"]))
    rows = load(workspace, "own").observations
    assert set(rows.loc[rows["series"] == "gdp", "frequency"]) == {"Q"}
    assert load(workspace, "own", "2025-05").panel().index[-1] == pd.Period("2025-04")


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (TABLE["2025-01":] * 0.9, "another base"),
        (TABLE["2025-06":].rename(columns=str.upper), "none of its series"),
        (TABLE["2020-01":"2020-06"], "older than the stored data"),
    ],
)
def test_rows_that_do_not_fit_the_history_are_refused(workspace, rows, cause):
    store_table(workspace, TABLE[:"2025-05"])
    outcome = store_table(workspace, rows)
    assert outcome.status == "refused" and cause in outcome.message
    assert_reads(workspace, TABLE[:"2025-05"])


@pytest.mark.parametrize("vintage", [None, "2025-08"])
@pytest.mark.parametrize("bad", [TABLE * 1.001, TABLE[-2:] * 1.001])
def test_the_good_file_again_undoes_a_bad_one_any_number_of_times(workspace, vintage, bad):
    store_table(workspace, TABLE[:-1], vintage=vintage)
    for _ in range(2):
        assert store_table(workspace, bad, "bad.csv").status == "stored"
        assert len(read(workspace)) == len(TABLE)
        assert store_table(workspace, TABLE[:-1]).status == "stored"
        assert_reads(workspace, TABLE[:-1])
    assert store_table(workspace, TABLE[:-1]).status == "unchanged"


def test_a_folder_again_and_a_download_again_change_nothing(workspace):
    first = store_table(workspace, TABLE, "a.csv").item
    second = store_table(workspace, TABLE + 1, "b.csv").item
    before, batch = contents(workspace.data), intake.examine(workspace, [first, second])
    assert {intake.keep(workspace, file, batch).status for file in batch} == {"unchanged"}
    assert intake.take_in(workspace, Item(first.path, "own", fetched=True)).status == "unchanged"
    assert contents(workspace.data) == before


@pytest.mark.parametrize("shift", range(4))  # which varies the order of the files' hashes
def test_of_two_analysts_imports_the_one_that_runs_further_prevails(workspace, tmp_path, shift):
    theirs = store_table(workspace, TABLE + shift).snapshot.path.parent
    shutil.move(theirs, tmp_path / "theirs")
    store_table(workspace, TABLE[:-1])
    shutil.move(tmp_path / "theirs", theirs)
    assert len(load(workspace, "own").panel()) == len(TABLE)


def test_a_withdrawn_file_keeps_its_bytes_and_can_come_back(workspace):
    store_table(workspace, TABLE, vintage="2025-08")
    bad = store_table(workspace, TABLE + 1, vintage="2025-09")
    before = contents(workspace.data)
    with pytest.raises(InputError, match="fits several files"):
        lookup.named(workspace, "own", "own.csv")
    assert lookup.named(workspace, "own", "2025-09") == [bad.snapshot]
    snapshots.withdraw(workspace, *lookup.named(workspace, "own", bad.snapshot.sha256[:12]))
    assert_reads(workspace, TABLE)
    assert before.items() <= contents(workspace.data).items()
    fetched = Item(bad.item.path, "own", "2025-09", fetched=True)
    assert intake.take_in(workspace, fetched).status == "unchanged"
    assert intake.take_in(workspace, bad.item).status == "stored"
    assert_reads(workspace, TABLE + 1)


@pytest.mark.parametrize("official_first", [True, False])
def test_a_short_list_of_crises_adds_to_the_official_one(workspace, official_first):
    files = [
        ("official.csv", CRISES, "2021-12"),
        ("ours.csv", "country,start,end\nSE,2008-09,2009-12\nFI,1991-06,1994-12\n", None),
    ]
    for name, text, vintage in files if official_first else files[::-1]:
        assert store_text(workspace, name, text, vintage=vintage).status == "stored"
    record = load(workspace, "crises")
    starts = record.episodes.groupby("country")["start"].agg(sorted)
    assert (starts["SE"], starts["FI"], len(starts)) == (["1991-01", "2008-09"], ["1991-06"], 6)
    assert record.edition == "2021-12"


def test_earlier_months_of_an_update_never_see_it(workspace):
    store_table(workspace, TABLE[:"2025-05"], vintage="2025-06")
    before = snapshots.fingerprint(workspace, "own", "2025-06")
    store_table(workspace, TABLE["2025-04":] + 0.01, vintage="2025-08")
    assert snapshots.fingerprint(workspace, "own", "2025-06") == before
    assert np.array_equal(load(workspace, "own", "2025-06").panel(), TABLE[:"2025-05"])
