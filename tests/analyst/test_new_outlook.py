"""`macrolens new` as an outlook: from any arrangement of files, and with flaws in the data."""

import numpy as np
import pandas as pd
import pytest

from macrolens.models.errors import InputError
from macrolens.tasks.record.recording import FINITE
from macrolens.tasks.store.intake import take_in
from macrolens.tasks.store.placement import Item
from tests.analyst.own_data import data_of, draft_of, imported, months_and_quarters, outlook, saved
from tests.engine.economy import assert_exact, economy

MONTHLY, QUARTERLY = months_and_quarters()
TARGETS = ["gdp", "prices", "jobless"]
QUICK = "explain.models=[]", "windows.expanding.refit=99"


def two_files(folder, monthly=MONTHLY, quarterly=QUARTERLY, ending=""):
    folder.mkdir(exist_ok=True)
    return [saved(monthly, folder / f"m{ending}.csv"), saved(quarterly, folder / f"q{ending}.csv")]


def one_sheet(folder):
    quarters = QUARTERLY.set_axis(QUARTERLY.index.asfreq("M", "end"))
    return [saved(MONTHLY.join(quarters), folder / "all.csv")]


def two_sheets(folder):
    with pd.ExcelWriter(folder / "book.xlsx") as book:
        for name, levels in (("months", MONTHLY), ("quarters", QUARTERLY)):
            levels.set_axis(levels.index.astype(str)).to_excel(book, sheet_name=name)
    return [folder / "book.xlsx"]


def newest(tables, measure):
    rows = tables["paths"].query("model == 'combined' and measure == @measure")
    return rows[rows["as_of"] == rows["as_of"].max()].set_index(["target", "period"])["forecast"]


def assert_sound(tables):
    assert "failures" not in tables
    for name in FINITE.keys() & tables.keys():
        assert np.isfinite(tables[name][list(FINITE[name])]).all(axis=None), name
    assert_exact(tables["forecasts"], tables["weights"])


@pytest.mark.parametrize("files", [one_sheet, two_sheets, two_files])
def test_each_arrangement_gives_every_published_value_and_its_lag(files, tmp_path):
    workspace, said = imported(tmp_path / "space", files(tmp_path), TARGETS)
    today = data_of(workspace).plan.months[-1].information
    assert str(today.as_of) == "2019-08" and "as of August 2019" in said
    assert today.lags == {"prices": 1, "output": 2, "jobless": 1, "oil": 0, "rate": 1, "gdp": 2}
    assert "0 months for oil; 1 month for prices, jobless, rate; 2 months for gdp, output" in said
    for name, values in [*MONTHLY.items(), *QUARTERLY.items()]:
        np.testing.assert_allclose(today.series(name), values.dropna())


def test_a_newer_file_replaces_only_its_own_series(tmp_path):
    monthly, quarterly = two_files(tmp_path, MONTHLY[:-3])
    workspace, _ = imported(tmp_path / "space", [monthly, quarterly], TARGETS)
    assert take_in(workspace, Item(saved(MONTHLY, monthly), "m")).status == "stored"
    today = data_of(workspace).plan.months[-1].information
    assert (str(today.as_of), today.lags["gdp"]) == ("2019-08", 2)


def whole(folder, *frames):
    """The tables, the caveats, and what `new` said."""
    paths = two_files(folder, *frames)
    workspace, said = imported(folder / "space", paths, TARGETS, horizons=[1, 2])
    return *outlook(workspace, *QUICK, "windows.expanding.first_origin=2016Q4"), said


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return whole(tmp_path_factory.mktemp("clean"))


def test_the_outlook_is_whole_and_has_the_series_that_were_printed(clean):
    tables, caveats, said = clean
    assert_sound(tables)
    assert {"quantiles", "chances", "news", "scenarios"} <= set(tables)
    assert "left out" not in caveats
    measures = tables["paths"].groupby("target")["measure"].agg(set)
    assert measures["jobless"] == {"quarter", "level"}
    assert measures["gdp"] == measures["prices"] == {"quarter", "year_on_year", "year"}
    printed = said.partition("Bayesian VAR has ")[2].partition(".")[0].replace(" and", ",")
    assert [*printed.split(", "), "gdp"] == list(tables["future"]["series"].unique())
    assert set(tables["scenario_conditions"]["series"]) == {"oil"}


@pytest.mark.parametrize(
    ("frequency", "targets", "asked", "expected"),
    [
        ("M", ["prices"], None, ("M", None)),
        ("Y", ["prices"], None, ("Y", None)),
        ("Q", ["rate"], None, ("Q", None)),
        ("M", ["prices", "rate"], "M", ("M", None)),
        ("Y", ["prices", "rate"], None, ("Y", None)),
        ("Q", ["prices"], None, (None, True)),
        ("Q", ["rate"], "Q", (None, True)),
        ("M", ["prices"], "Q", (None, True)),
        ("M", ["prices", "rate"], None, (None, True)),
    ],
)
def test_one_target_keeps_its_unit_of_horizons(frequency, targets, asked, expected, tmp_path):
    path = saved(economy(frequency=frequency, start="1900"), tmp_path / "mine.csv")
    study = draft_of([path], targets, asked)[1]
    assert (study["data"].get("frequency"), study["data"].get("nowcast")) == expected
    assert list(study["targets"]) == targets


SMALL = {
    "one series": (MONTHLY[["prices"]][-90:], None, ["prices"], "too few series"),
    "five years": (MONTHLY[-62:], QUARTERLY[-20:], ["gdp", "jobless"], "one lag and not four"),
    "quarters": (None, economy(periods=26), ["output"], "no bands yet"),
    "late quarters": (None, economy(periods=40).assign(output=lambda it: it["output"][:-1]),
                      ["output"], "4 months for output"),
    "one month": (MONTHLY[["oil"]], economy(periods=50, start="2007").drop(columns="oil"),
                  ["output"], "quarterly_ridge"),
}  # fmt: skip


@pytest.mark.parametrize("case", SMALL)
def test_few_series_or_a_short_history_get_what_they_can_bear(case, tmp_path):
    *frames, targets, expected = SMALL[case]
    paths = [saved(it, tmp_path / f"{at}.csv") for at, it in enumerate(frames) if it is not None]
    workspace, said = imported(tmp_path / "space", paths, targets, frequency="Q")
    assert expected in said
    longest = data_of(workspace).study.horizons[-1]
    tables, caveats = outlook(workspace, *QUICK, f"horizons=[1,{longest}]")
    assert_sound(tables)
    assert "left out" not in caveats


def as_published(month):
    """Each vintage has its own base, by which a test can tell which one was read."""
    back, base = (pd.Period("2019-08") - month).n, month.ordinal / 500
    monthly = pd.DataFrame({k: it.dropna()[: it.count() - back] for k, it in MONTHLY.items()})
    quarterly = QUARTERLY[QUARTERLY.index.asfreq("M", "end") + 2 <= month]
    return monthly.assign(prices=monthly["prices"] * base), quarterly * base


VINTAGES = pd.period_range("2016-08", "2019-08", freq="M")[::3]


def test_files_named_by_month_are_replayed_in_real_time(tmp_path):
    paths = [saved(as_published(m)[0], tmp_path / f"ours_{m}.csv") for m in VINTAGES[::-1]]
    workspace, said = imported(tmp_path / "space", paths, ["prices"], frequency="Q", horizons=[1])
    months = [each.information for each in data_of(workspace).plan.months]
    assert [each.as_of for each in months] == list(VINTAGES) and "in real time:" in said
    for each in months:
        expected = as_published(each.as_of)[0]["prices"].dropna()
        np.testing.assert_allclose(each.series("prices"), expected)
    tables, caveats = outlook(workspace, *QUICK)
    assert_sound(tables)
    assert "Revised data" not in caveats and "quantiles" in tables


@pytest.mark.parametrize("beside", [True, False])
def test_a_month_reads_the_last_column_of_a_triangle_that_was_out_by_then(beside, tmp_path):
    triangle = pd.DataFrame({f"{m}-15": as_published(m)[1]["gdp"] for m in VINTAGES})
    paths = [saved(triangle, tmp_path / "gdp.csv"), saved(MONTHLY, tmp_path / "m.csv")]
    workspace, said = imported(tmp_path / "space", paths[: 1 + beside], ["gdp"], horizons=[1])
    assert ("in real time for gdp" if beside else "in real time:") in said
    months = [it.information for it in data_of(workspace).plan.months if it.as_of >= VINTAGES[0]]
    assert len(months) == 37
    for each in months:
        expected = as_published(VINTAGES[each.as_of >= VINTAGES][-1])[1]["gdp"]
        np.testing.assert_allclose(each.series("gdp"), expected)
    assert_sound(outlook(workspace, *QUICK)[0])


def test_vintages_may_come_as_a_monthly_and_a_quarterly_file(tmp_path):
    paths = [it for m in VINTAGES[-2:] for it in two_files(tmp_path, *as_published(m), f"_{m}")]
    workspace, _ = imported(tmp_path / "space", paths, TARGETS)
    then = data_of(workspace).plan.month(VINTAGES[-2]).information
    monthly, quarterly = as_published(VINTAGES[-2])
    np.testing.assert_allclose(then.series("prices"), monthly["prices"].dropna())
    np.testing.assert_allclose(then.series("gdp"), quarterly["gdp"])


def test_a_few_vintages_are_not_called_real_time_and_undated_ones_are_refused(tmp_path):
    paths = [saved(as_published(m)[0], tmp_path / f"{m}.csv") for m in VINTAGES[-3:]]
    _, study, draft = draft_of(paths, ["prices"], "Q")
    assert "replay" not in study["data"] and "needs vintages for 12" in " ".join(draft.chosen)
    renamed = [
        path.rename(tmp_path / f"{name}.csv") for path, name in zip(paths, "abc", strict=True)
    ]
    with pytest.raises(InputError, match=r"both hold prices.*data_2026-03\.csv"):
        draft_of(renamed, ["prices"])


@pytest.mark.parametrize("seed", range(3))
def test_flaws_at_random_leave_a_whole_outlook_near_the_clean_one(seed, clean, tmp_path):
    """Holes, late series, an outlier in an indicator and in a target, and seasons."""
    random, monthly, quarterly = np.random.default_rng(seed), MONTHLY.copy(), QUARTERLY.copy()
    for frame, name in ((monthly, "prices"), (monthly, "output"), (quarterly, "gdp"))[seed % 2 :]:
        year = 12 if frame is monthly else 4
        frame[name] *= np.exp(random.normal(0, 0.03, year))[frame.index.asi8 % year]
    for frame in (monthly, quarterly):
        frame.iloc[1:-4] = frame.iloc[1:-4].mask(random.random(frame.iloc[1:-4].shape) < 0.03)
    for name in random.choice(["output", "oil", "rate", "jobless"], 2, replace=False):
        monthly.loc[monthly.index[-random.integers(2, 4)] :, name] = np.nan
    monthly.loc[random.choice(monthly.index[:-30]), "oil"] *= 10
    monthly.loc[random.choice(monthly.index[:-30]), "prices"] *= 1.1

    tables, caveats, _ = whole(tmp_path, monthly, quarterly)
    assert_sound(tables)
    assert "prices has no value for" in caveats
    # Near is within the clean forecast's own 90% band, which is narrow for the quarter under way.
    bands = clean[0]["quantiles"].query("as_of == '2019-08'")
    bands = bands.pivot(index=["measure", "target", "period"], columns="probability")["value"]
    for measure in ("year_on_year", "level"):
        own = bands.loc[measure].rename(columns=lambda each: round(each, 2))
        assert newest(tables, measure)[own.index].between(own[0.05], own[0.95]).all()
