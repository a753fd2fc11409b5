import shutil

import duckdb
import numpy as np
import pandas as pd
import pytest

from macrolens.models.errors import InputError, MacrolensError
from macrolens.tasks.store import information, tables
from macrolens.tasks.store.dataset import load
from macrolens.tasks.store.warehouse import refresh
from tests.store.helper import CODES, levels, long_table, store_qd, store_text
from tests.store.test_warehouse import ANALYST, add_result, ask, from_file, killed_afterwards


@pytest.fixture
def three(workspace):
    frames = {
        "2020-01": levels(OLD=1),
        "2020-04": levels("2020Q1") + 1,
        "2020-07": levels("2020Q2"),
    }
    for vintage, frame in frames.items():
        store_qd(workspace, f"{vintage}.csv", frame)
    return frames


@pytest.fixture
def inserted(monkeypatch):
    """The vintages that are loaded into any database from now on."""
    vintages, insert = [], tables._insert

    def spy(connection, parts, *rest):
        vintages.extend(part.snapshot.vintage for part in parts)
        insert(connection, parts, *rest)

    monkeypatch.setattr(tables, "_insert", spy)
    return vintages


def test_as_of_gives_the_newest_vintage_by_then_and_never_a_later_one(workspace, three):
    everything = "SELECT * FROM {} ORDER BY ALL"
    for month, vintage in [("2019-12", ""), ("2020-03", "2020-01"), ("2020-04", "2020-04")]:
        expected = ask(workspace, everything.format(f"observations WHERE vintage = '{vintage}'"))
        query = everything.format(f"as_of('fred_qd', '{month}')")
        assert ask(workspace, query) == from_file(workspace, query) == expected
        assert bool(expected) == bool(vintage)
    described = "SELECT column_name, column_type FROM (DESCRIBE FROM {})"
    assert ask(workspace, described.format("as_of('fred_qd', '2020-04')")) == ask(
        workspace, described.format("observations")
    )
    with duckdb.connect() as own:
        own.execute(f"ATTACH '{shutil.copy(workspace.warehouse, workspace.root.parent)}' AS m")
        assert own.sql("SELECT count(*) FROM m.latest").fetchall() == [(126,)]
        own.execute("USE m")
        assert own.sql("SELECT count(*) FROM as_of('fred_qd', '2020-05')").fetchall() == [(123,)]


@pytest.mark.parametrize("month", ["'2020Q1'", "'2020-3'", "2020", "NULL"])
def test_as_of_refuses_what_is_no_month(workspace, three, month):
    with pytest.raises(InputError, match="takes a month"):
        ask(workspace, f"FROM as_of('fred_qd', {month})")


def test_a_gathered_dataset_has_each_series_from_its_own_newest_file(workspace):
    for vintage, values in [
        ("2020-01", {("SE", "x"): 1, ("SE", "y"): 2, ("FI", "x"): 3}),
        ("2020-03", {("SE", "x"): 4}),
        ("2020-05", {("SE", "y"): 5}),
    ]:
        store_text(workspace, "a.csv", long_table(values), dataset="indicators", vintage=vintage)
    query = "SELECT country, series, vintage, min(value) FROM as_of('indicators', '2020-04')"
    assert ask(workspace, f"{query} GROUP BY ALL ORDER BY ALL") == [
        ("FI", "x", "2020-01", 3),
        ("SE", "x", "2020-03", 4),
        ("SE", "y", "2020-01", 2),
    ]
    (sweden,) = information.read(workspace, "indicators", ["2020-04"], country="SE")
    assert sweden.levels["Q"].iloc[0].to_dict() == {"y": 2, "x": 4}
    with pytest.raises(InputError, match="several countries"):
        information.read(workspace, "indicators", ["2020-04"])


def test_information_sets_are_the_files_whether_or_not_the_warehouse_is_built(workspace, three):
    assert information.months(workspace, "fred_qd") == list(three)
    asked = ["2020-06", "2020-01"]
    before = information.read(workspace, "fred_qd", asked)
    refresh(workspace)
    after = information.read(workspace, "fred_qd", asked)
    assert [each.digest for each in before] == [each.digest for each in after]
    for found, month, vintage in zip(after, asked, ["2020-04", "2020-01"], strict=True):
        pd.testing.assert_frame_equal(found.levels["Q"], three[vintage], check_names=False)
        assert found.as_of == pd.Period(month)
    assert (after[0].codes, after[0].groups["UNRATE"]) == (CODES, "Labour market")
    (some,) = information.read(workspace, "fred_qd", ["2020-07"], series=["UNRATE", "OLD", "GDPC1"])
    assert list(some.levels["Q"]) == list(some.codes) == ["GDPC1", "UNRATE"]
    with pytest.raises(InputError, match="its first is 2020-01"):
        information.read(workspace, "fred_qd", ["2019-12"])


def test_each_series_keeps_its_frequency_and_days_become_whole_months(workspace):
    days = pd.bdate_range("2019-01-01", "2019-04-15")
    rate = pd.Series(np.arange(len(days)) + 0.5, days)
    rows = [f"rate,{day:%Y-%m-%d},{value}" for day, value in rate.items()]
    rows += [f"gdp,2018Q{quarter},{quarter}" for quarter in (1, 2, 3, 4)]
    store_text(workspace, "a.csv", "\n".join(["series,period,value", *rows, ""]), vintage="2019-04")
    (found,) = information.read(workspace, "a", ["2019-04"])
    assert found.frequencies == {"rate": "M", "gdp": "Q"}
    assert found.series("rate").to_dict() == rate.groupby(days.to_period("M")).mean()[:-1].to_dict()
    assert found.series("gdp").tolist() == [1, 2, 3, 4]


def test_an_altered_vintage_stops_only_the_months_that_need_it(workspace, three):
    refresh(workspace)
    (path,) = workspace.data.glob("fred_qd/2020-04*/*.csv")
    path.write_text(path.read_text().replace("15001", "15002"))
    assert len(information.read(workspace, "fred_qd", ["2020-03", "2020-07"])) == 2
    with pytest.raises(MacrolensError, match="no longer has its recorded hash"):
        information.read(workspace, "fred_qd", ["2020-05"])


def test_only_what_is_new_is_loaded_and_studies_read_the_warehouse(workspace, three, inserted):
    refresh(workspace)
    assert inserted == list(three)
    add_result(workspace, "outlook", "scores", rmse=[1.0])
    refresh(workspace)
    store_qd(workspace, "2020-10.csv", levels("2020Q3"))
    shutil.rmtree(next(workspace.data.glob("fred_qd/2020-04*")))
    refresh(workspace)
    information.read(workspace, "fred_qd", ["2020-01", "2020-10"])
    load(workspace, "fred_qd")
    assert inserted == [*three, "2020-10"]
    counted = "SELECT vintage, count(*) FROM observations GROUP BY 1 ORDER BY 1"
    assert from_file(workspace, counted) == [("2020-01", 160), ("2020-07", 126), ("2020-10", 129)]
    assert from_file(workspace, "FROM scores") == [("outlook", 1.0)]


def test_an_analysts_edits_never_reach_a_study(workspace, three):
    refresh(workspace)
    with killed_afterwards(ANALYST, workspace.warehouse, "False") as analyst:
        for query in ("SELECT 1", "UPDATE store.numbers SET value = 0", "CHECKPOINT"):
            print(query, file=analyst.stdin, flush=True)
            assert analyst.stdout.readline()
            (found,) = information.read(workspace, "fred_qd", ["2020-07"])
            np.testing.assert_array_equal(found.levels["Q"], three["2020-07"])
    assert ask(workspace, "SELECT count(*) FROM observations WHERE value = 0") == [(0,)]
