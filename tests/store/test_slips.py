"""A slip in a newest value stays out, and a shock gets in."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from macrolens.models.data.slips import History
from macrolens.tasks.store import intake
from macrolens.tasks.store.dataset import load
from macrolens.tasks.store.dry_run import dry_run
from macrolens.tasks.store.placement import Item
from tests.store.helper import months, store_table

TABLE = months(["cpi", "output", "orders", "jobs"])
CPI = frozenset([("own", "cpi")])


def times(factor, series, first="2025-07", last=None, table=TABLE):
    table = table.copy()
    table.loc[first:last, series] *= factor
    return table.round(3)


def missing(workspace):
    panel = load(workspace, "own").panel().reindex(TABLE.index)
    return [
        f"{name} {period}" for (period, name), value in panel.stack().items() if np.isnan(value)
    ]


@pytest.mark.parametrize("factor", [10, 0.1, 0, -1, 0.75])
def test_an_indicator_s_slip_is_not_yet_published_and_is_named(workspace, factor):
    outcome = store_table(workspace, times(factor, "output"), targets=CPI)
    assert missing(workspace) == ["output 2025-07"]
    assert "output 2025-07" in outcome.warnings[-1] and "--confirm output" in outcome.warnings[-1]
    assert "output 2025-07" in load(workspace, "own").caveats[0]


@pytest.mark.parametrize(
    ("table", "held"),
    [
        (times(10, "output", "2025-06", "2025-06"), ["output 2025-06"]),
        (times(0, "output", "2025-06"), ["output 2025-06", "output 2025-07"]),
        (times(0, list(TABLE)), [f"{name} 2025-07" for name in TABLE]),
        (times(10, "jobs", table=times(0.8, list(TABLE)[:3])), ["jobs 2025-07"]),
        (times(0.8, list(TABLE)), []),
        (times(0.8, "output", "2025-01"), []),
    ],
    ids=["one_back", "two_zeros", "row_of_zeros", "in_a_shock", "shock", "old_step"],
)
def test_only_the_slips_are_held(workspace, table, held):
    store_table(workspace, table)
    assert missing(workspace) == held


@pytest.mark.parametrize(("factor", "first"), [(10, "2025-07"), (0, "2025-07"), (0.8, "2024-11")])
def test_a_target_s_slip_is_refused_until_it_is_confirmed(workspace, factor, first):
    store_table(workspace, TABLE[:-1])
    table = times(factor, "cpi", first)
    refused = store_table(workspace, table, targets=CPI)
    assert refused.status == "refused" and f"cpi {first}" in refused.message
    assert dry_run(workspace, refused.item)[1] == refused.message
    assert len(load(workspace, "own").panel()) == len(TABLE) - 1
    confirmed = store_table(workspace, table, targets=CPI, confirm=frozenset(["cpi"]))
    assert confirmed.snapshot.confirmed[0][1:3] == ("cpi", first)
    assert store_table(workspace, table, targets=CPI).status == "unchanged"
    table.iloc[0, 1] += 0.1
    assert store_table(workspace, table, targets=CPI).status == "stored"
    assert missing(workspace) == []


def test_a_held_value_stays_held_until_it_is_confirmed(workspace):
    table = times(0.7, "cpi")
    store_table(workspace, table)
    assert store_table(workspace, table).status == "unchanged"
    assert store_table(workspace, table, targets=CPI).status == "refused"
    table.iloc[0, 1] += 0.1
    store_table(workspace, table)
    assert missing(workspace) == ["cpi 2025-07"]
    store_table(workspace, table, confirm=frozenset(["cpi"]))
    assert missing(workspace) == [] and not load(workspace, "own").caveats


def test_a_later_vintage_confirms_a_value_and_its_rebound_is_no_slip(workspace):
    table = times(0.7, "output", "2025-06", "2025-06")
    assert store_table(workspace, table[:-1]).snapshot.held
    store_table(workspace, table)
    assert missing(workspace) == []


@pytest.mark.parametrize("is_stated", [True, False])
def test_an_archive_imports_whole_though_its_shock_stands_alone(workspace, tmp_path, is_stated):
    table, items = times(0.7, "cpi", "2025-05")[["cpi"]], []
    for vintage in ("2025-06", "2025-07", "2025-08"):
        table[: pd.Period(vintage) - 1].to_csv(path := tmp_path / f"{vintage}.csv")
        items.append(Item(path, "own", vintage if is_stated else None, targets=CPI))
    batch = intake.examine(workspace, items)
    outcomes = [intake.keep(workspace, file, batch) for file in batch]
    assert [(each.status, each.snapshot.held) for each in outcomes] == [("stored", ())] * 3
    assert [outcome.vintage for outcome in outcomes[:2]] == ["2025-06", "2025-07"]


def test_a_triangle_is_judged_by_its_newest_vintage_alone(workspace):
    shocked = times(0.7, "cpi", "2025-05")
    table = pd.DataFrame(
        {
            "2025-06-15": shocked["cpi"][:"2025-05"],
            "2025-07-15": shocked["cpi"][:"2025-06"],
            "2025-08-15": times(10, "cpi", table=shocked)["cpi"],
        }
    )
    [held] = store_table(workspace, table).snapshot.held
    assert held.period == "2025-07"
    assert load(workspace, "own").panel().iloc[:, 0].tolist() == shocked["cpi"][:-1].tolist()


def test_the_workspace_s_other_datasets_show_a_shock(workspace):
    shocked = times(0.8, list(TABLE))
    store_table(workspace, shocked.drop(columns="cpi"), dataset="other")
    assert store_table(workspace, shocked[["cpi"]], targets=CPI).status == "stored"


def test_a_slip_in_a_few_new_rows_is_judged_against_the_stored_history(workspace):
    store_table(workspace, TABLE[:-1])
    store_table(workspace, times(10, "output")[-1:])
    assert missing(workspace) == ["output 2025-07"]
    store_table(workspace, TABLE[-1:])
    assert missing(workspace) == []


@pytest.mark.parametrize("factor", [0.01, 100])
def test_a_rate_in_other_units_is_refused_and_a_quantity_is_not(workspace, factor):
    table = TABLE.assign(rate=6 + np.sin(np.arange(len(TABLE)) / 9))
    store_table(workspace, table[:-1])
    refused = store_table(workspace, table.assign(rate=factor * table["rate"]))
    assert refused.status == "refused" and "other units" in refused.message
    assert store_table(workspace, table.assign(jobs=1000 * table["jobs"])).status == "stored"


@given(st.integers(0, 10**6), st.floats(0, 0.03), st.floats(0, 0.8), st.integers(60, 300))
def test_growth_and_seasons_are_no_jump_and_hide_no_typo(seed, pace, season, count):
    random = np.random.default_rng(seed)
    periods = pd.period_range(end="2025-07", periods=count, freq="M")
    logs = random.normal(pace, 0.005, count).cumsum() + season * np.sin(periods.month)
    series = pd.Series(100 * np.exp(logs), periods)
    assert all(jump.size < 5 for jump in History(series).jumps(is_target=True))
    series.iloc[-1] *= 10
    jump = [*History(series).jumps(is_target=False)][-1]
    assert jump.size > 5 and jump.first == jump.last == len(History(series).values) - 1


def test_a_rate_near_zero_may_move_by_its_usual_steps():
    path = np.append(np.tile([4, 4.25, 4.5, 4.25], 30), np.linspace(4, 0.25, 16))
    series = pd.Series([*path, 0.01], pd.period_range("2010-01", periods=137, freq="M"))
    assert not [*History(series).jumps(is_target=True)]
