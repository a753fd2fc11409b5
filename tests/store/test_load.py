import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from macrolens import read_panel
from macrolens.models.errors import InputError
from macrolens.tasks.store import snapshots
from macrolens.tasks.store.changes import compare
from macrolens.tasks.store.dataset import load
from tests.store.helper import CODES, levels, long_table, store_qd, store_text

SAMPLE = Path(__file__).parents[2] / "data" / "sample"
APPENDIX = """ID,TCODE,FRED MNEMONIC,DESCRIPTION,Group
1,5,gdpc1,All that is made,2
"""


def test_what_is_loaded_is_what_was_saved(workspace):
    frame = levels(AAA=3)
    frame.loc["2012Q2", "AAA"] = np.nan
    store_qd(workspace, "2020-01.csv", frame)
    data = load(workspace, "fred_qd")
    pd.testing.assert_frame_equal(data.panel(), frame, check_names=False)
    assert data.codes == CODES | {"AAA": 5}
    assert (data.groups["UNRATE"], data.descriptions["GDPC1"]) == ("Labour market", "Real GDP")
    shutil.rmtree(workspace.state)
    pd.testing.assert_frame_equal(load(workspace, "fred_qd").observations, data.observations)


def test_the_sample_is_whole_and_bridges_october_2025(workspace):
    shutil.copytree(SAMPLE, workspace.data / "sample")
    monthly, quarterly = (load(workspace, "sample", frequency=each) for each in "MQ")
    assert monthly.panel().shape == (811, 117)
    assert set(quarterly.panel()) - set(monthly.panel()) == {"GDPC1"}
    assert quarterly.panel().shape == (270, 118)
    assert set(quarterly.groups) == set(quarterly.descriptions) == set(quarterly.panel())
    september, october, november, december = monthly.panel()["UNRATE"]["2025-09":"2025-12"]
    assert np.isnan(october)
    expected = np.mean([(september + november) / 2, november, december])
    assert quarterly.panel()["UNRATE"]["2025Q4"] == pytest.approx(expected)
    mixed = load(workspace, "sample").panel()
    assert mixed["GDPC1"]["2026-06"] == quarterly.panel()["GDPC1"]["2026Q2"]


def test_conversion_agrees_with_a_plain_mean_for_each_country(workspace):
    store_text(workspace, "a.csv", long_table({("SE", "x"): 1, ("FI", "x"): 5, ("FI", "y"): 9}))
    rows = load(workspace, "a").observations
    expected = rows.groupby(["country", "series", rows["period"].str[:4]])["value"].mean()
    annual = load(workspace, "a", frequency="Y").observations
    assert annual.set_index(list(expected.index.names))["value"].to_dict() == expected.to_dict()


@pytest.mark.parametrize("step", ["B", "W-FRI"])
def test_days_and_weeks_become_months_without_the_unfinished_one(workspace, step):
    days = pd.date_range("2019-01-01", "2019-04-15", freq=step, name="day")
    values = pd.Series(np.arange(len(days)) + 0.5, days, name="x")
    store_text(workspace, "a.csv", values.to_csv())
    expected = values.groupby(days.to_period("M")).mean().iloc[:-1]
    assert load(workspace, "a", frequency="M").panel()["x"].to_dict() == expected.to_dict()


def test_renamed_series_carry_todays_name_in_every_vintage(workspace):
    store_qd(workspace, "2020-01.csv", levels(VXOCLSx=20))
    store_qd(workspace, "2020-04.csv", levels(VIXCLSx=20))
    old, new = (load(workspace, "fred_qd", vintage) for vintage in ("2020-01", "2020-04"))
    pd.testing.assert_frame_equal(old.panel(), new.panel())
    assert compare(old, new) == {"Series renamed": "VXOCLSx → VIXCLSx"}
    store_qd(workspace, "2020-07.csv", levels(VXOCLSx=20, VIXCLSx=30))
    assert list(load(workspace, "fred_qd").panel())[-2:] == ["VXOCLSx", "VIXCLSx"]


def test_changes_between_vintages(workspace):
    store_qd(workspace, "2020-01.csv", levels(OLD=10))
    frame = levels("2020Q1", NEW=50)
    frame["GDPC1"] *= 1.1
    frame.loc["2019Q4", "UNRATE"] += 0.2
    store_qd(workspace, "2020-04.csv", frame)
    assert compare(load(workspace, "fred_qd", "2020-01"), load(workspace, "fred_qd")) == {
        "New values": "3 in 3 series, 2020Q1",
        "Revised values": "41 in 2 series, 2010Q1 to 2019Q4",
        "Most revised": "UNRATE",
        "Rebased": "GDPC1 ×1.1",
        "Series added": "NEW",
        "Series dropped": "OLD",
    }


def test_changes_between_two_lists_of_crises(workspace):
    old = "country,start,end\nSE,1991-01,1997-06\nFI,1991-06,1996-12\n"
    others = "".join(f"{country},2008-09,2009-12\n" for country in ("DK", "DE", "FR"))
    store_text(workspace, "a.csv", old + others, vintage="2020-01")
    outcome = store_text(workspace, "a.csv", "country,start,end\nSE,1991-01,1995-06\n" + others)
    assert outcome.warnings[0].endswith("none here: FI.")
    found = compare(load(workspace, "crises", "2020-01"), load(workspace, "crises"))
    assert found["Episodes added or redated"] == "SE 1991-01 to 1995-06 (systemic)"


def test_indicators_gather_the_newest_of_each_countrys_series(workspace):
    first = {("SE", "short_rate"): 1, ("FI", "short_rate"): 2, ("SE", "long_rate"): 3}
    store_text(workspace, "a.csv", long_table(first), vintage="2020-01")
    store_text(workspace, "b.csv", long_table({("SE", "short_rate"): 7}), vintage="2020-02")
    data = load(workspace, "indicators")
    assert data.panel("SE").iloc[0].to_dict() == {"long_rate": 3, "short_rate": 7}
    assert data.panel("FI").iloc[0].to_dict() == {"short_rate": 2}
    assert load(workspace, "indicators", "2020-01").panel("SE")["short_rate"].iloc[0] == 1
    with pytest.raises(InputError, match="several countries"):
        data.panel()
    with pytest.raises(InputError, match="country 'NO'"):
        data.panel("NO")
    assert not store_text(workspace, "b.csv", long_table({("SE", "short_rate"): 7})).notes
    again = store_text(workspace, "a.csv", long_table(first), vintage="2020-01")
    assert again.status == "unchanged" and "b.csv supersedes it" in again.notes[0]
    assert store_text(workspace, "a.csv", long_table(first)).status == "stored"
    assert load(workspace, "indicators").panel("SE")["short_rate"].iloc[0] == 1


def test_single_fred_series_gather(workspace):
    for name in ("UNRATE", "FEDFUNDS"):
        text = f"observation_date,{name}\n2019-01-01,4\n2019-02-01,3.8\n2019-03-01,3.9\n"
        store_text(workspace, f"{name}.csv", text)
    assert list(load(workspace, "fred_series").panel()) == ["UNRATE", "FEDFUNDS"]


def test_a_users_new_table_replaces_the_whole_of_the_old(workspace):
    store_text(workspace, "a.csv", long_table({("SE", "x"): 1, ("SE", "y"): 1}))
    store_text(workspace, "a.csv", long_table({("SE", "x"): 2}))
    assert load(workspace, "a").panel().iloc[0].to_dict() == {"x": 2}


def test_an_appendix_describes_series_and_is_no_vintage(workspace):
    assert store_text(workspace, "appendix.csv", APPENDIX).dataset == "fred_qd"
    assert snapshots.list_snapshots(workspace) == []
    store_qd(workspace, "2020-01.csv", levels())
    data = load(workspace, "fred_qd")
    assert (data.vintage, data.descriptions["GDPC1"]) == ("2020-01", "All that is made")
    assert list(data.groups.values()) == ["Industrial production", "Prices", "Labour market"]
    with_appendix = snapshots.fingerprint(workspace, "fred_qd")
    shutil.rmtree(snapshots.list_appendices(workspace, "fred_qd")[0].path.parent)
    assert snapshots.fingerprint(workspace, "fred_qd") != with_appendix


def test_a_series_at_two_frequencies_takes_the_lower_where_the_higher_ends(workspace):
    rows = [
        f"BIS:X(1.0),Q,SE,2019-Q{quarter},{value}" for quarter, value in enumerate([1, 2, 8.1], 1)
    ]
    rows += [f"BIS:X(1.0),M,SE,2019-{month:02},{month}" for month in range(7, 13)]
    text = "\n".join(["DATAFLOW,FREQ,REF_AREA,TIME_PERIOD,OBS_VALUE", *rows, ""])
    names = {"names": {"*": "cpi"}}
    path = store_text(workspace, "a.csv", text, dataset="a", options=names).item.path
    assert load(workspace, "a", frequency="Q").panel()["cpi"].tolist() == [1, 2, 8, 11]
    assert read_panel(path, frequency="Q", **names)["cpi"].tolist() == [1, 2, 8, 11]
    assert read_panel(path, **names)["cpi"].tolist() == list(range(7, 13))
    path.write_text(text.replace("8.1", "24"))  # totals, which are no means
    assert read_panel(path, frequency="Q", **names)["cpi"].tolist() == [8, 11]
