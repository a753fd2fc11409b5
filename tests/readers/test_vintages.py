"""One history of releases, written in each publisher's layout, gives the same vintages."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from macrolens.tasks.store import cache, information
from macrolens.tasks.store.dataset import load
from macrolens.tasks.store.intake import take_in
from macrolens.tasks.store.placement import Item
from tests.readers.files import workbook, zipped


def releases(frequency="Q", seed=0, withdraws=True):
    """Periods × days of release, over the turn of the century. One release rebases the history."""
    rng = np.random.default_rng(seed)
    periods = pd.period_range(end="2000-08", periods=40, freq=frequency)
    level = pd.Series(100 + rng.random(40).cumsum(), periods)
    columns = {}
    for number, last in enumerate(periods[-12:]):
        if number == 8:
            level = 1.3 * level[4 * withdraws :]
        level[last - 1] += 0.4
        columns[last.end_time.normalize() + pd.Timedelta(days=41)] = level[:last].round(2)
    return pd.DataFrame(columns)


def expected(triangle, month=lambda day: f"{day:%Y-%m}"):
    return {(month(day), str(period)): v for (period, day), v in triangle.stack().dropna().items()}


def stored(parsed):
    return parsed.observations.set_index(["vintage", "period"])["value"].to_dict()


def wide(triangle, heading, corner="observation_date"):
    table = triangle.rename(columns=lambda day: format(day, heading))
    return table.set_axis(table.index.to_timestamp().astype(str).rename(corner))


def changes(triangle):
    return triangle.where(triangle != triangle.shift(axis=1))


def real_time_periods(triangle, open_end):
    rows = []
    for period, history in triangle.iterrows():
        runs = history[history.fillna(-1).diff() != 0]
        ends = [*(f"{day - pd.Timedelta(days=1):%F}" for day in runs.index[1:]), open_end]
        for (day, value), end in zip(runs.items(), ends, strict=True):
            rows.append([f"{period.start_time:%F}", value, f"{day:%F}", end])
    return pd.DataFrame(rows, columns=["date", "value", "realtime_start", "realtime_end"]).dropna()


def as_alfred(log):
    headings = ["period_start_date", "OUT", "realtime_start_date", "realtime_end_date"]
    return log.set_axis(headings, axis=1)


def with_readme(table, triangle):
    readme = [["Series ID", "OUT"], ["Title", "Real-Time Start", "Real-Time End"]]
    readme += [["Output", "1997-11-10", "Current"], ["Units", "Real-Time Start", "Real-Time End"]]
    readme += [["Index 1992=100", "1997-11-10", "1999-11-09"], ["Index", "1999-11-10", "Current"]]
    readme += [["Vintage Dates Specified:"], *([f"{day:%F}"] for day in triangle)]
    cells = table.astype(object).where(table.notna(), "#N/A").to_numpy().tolist()
    return workbook(README=readme, Data=[list(table), *cells])


def cube(triangle, dimensions, key):
    cells = triangle.stack().dropna().items()
    rows = (f"X:Y(1.0),Q,{day:{key}},{q.year}-Q{q.quarter},{value}\n" for (q, day), value in cells)
    return f"DATAFLOW,FREQ,{dimensions},TIME_PERIOD,OBS_VALUE\n" + "".join(rows)


def bundesbank(triangle):
    """The day 40 stands for one that is not known."""
    days = [
        f"{day:%d.%m.%Y}" if number % 5 else f"40.{day:%m.%Y}"
        for number, day in enumerate(triangle)
    ]
    head = [["", *days], [""] * 13, ["Baseyear", *["1995"] * 12], ["unit", *["Index"] * 12]]
    body = triangle.rename(lambda q: f"{q.year}-Q{q.quarter}").to_csv(header=False)
    return "".join(",".join(row) + "\n" for row in head) + body


def eurostat(triangle):
    rows = triangle.T.rename(lambda day: f"Q,{day:%F},OUT,EA")
    rows = rows.rename(columns=lambda q: f"{q.year}-Q{q.quarter}")
    return rows.to_csv(sep="\t", na_rep=":", index_label="freq,revdate,unit,geo\\TIME_PERIOD")


def reply(triangle):
    rows = real_time_periods(triangle, "9999-12-31").astype(str)
    return json.dumps({"observations": rows.to_dict("records")})


ALFRED = "OUT_%Y%m%d"
FILES = {
    "OUT_2.csv": lambda t: wide(t, ALFRED).to_csv(na_rep="."),
    "shuffled.csv": lambda t: wide(t, ALFRED).sample(frac=1, axis=1, random_state=1).to_csv(),
    "OUT_2.zip": lambda t: zipped(
        {"README.txt": "Series ID: OUT", "vintages_starting_1997.csv": wide(t, ALFRED).to_csv()}
    ),
    "OUT_2.xlsx": lambda t: with_readme(wide(t, ALFRED).reset_index(), t),
    "OUT_1.csv": lambda t: as_alfred(real_time_periods(t, "")).to_csv(index=False),
    "OUT_1.xlsx": lambda t: with_readme(as_alfred(real_time_periods(t, "#N/A")), t),
    "OUT.csv": lambda t: real_time_periods(t, "9999-12-31").to_csv(),
    "OUT.json": reply,
    "OUT.txt": bundesbank,
    "revdate.tsv": eurostat,
    "revdate.csv": lambda t: cube(t, "revdate,unit,geo", "%F,OUT,EA"),
    "editions.csv": lambda t: cube(t, "REF_AREA,MEASURE,EDITION", "FRA,OUT,%Y%m"),
    "gerda.csv": lambda t: cube(t, "ITEM,REL_YEAR,REL_MONTH,REL_DAY", "OUT,%Y,%m,%d"),
}


@pytest.mark.parametrize("name", FILES)
def test_a_real_time_file_gives_each_vintage_as_it_was_published(save, name):
    parsed = Item(save(FILES[name](triangle := releases()), name)).parse()
    assert stored(parsed) == expected(triangle)
    assert parsed.series["series"].tolist() == ["OUT"]


@pytest.mark.parametrize("frequency", "MQ")
@pytest.mark.parametrize("seed", range(3))
def test_a_file_of_new_and_revised_values_gives_whole_vintages(save, frequency, seed):
    triangle = releases(frequency, seed, withdraws=False)
    table = wide(changes(triangle), ALFRED)
    long = table.rename(columns=lambda name: name[4:]).stack().dropna().rename("value")
    for text in (table.to_csv(), long.rename_axis(["date", "vintage"]).to_csv()):
        assert stored(Item(save(text)).parse()) == expected(triangle)


@pytest.mark.parametrize(("name", "frequency"), [("PRI", "M"), ("M1", "M"), ("M2", "Q")])
def test_headings_with_two_digits_are_known_at_their_periods_end(save, name, frequency):
    triangle = releases(frequency)
    months = triangle.columns.to_period(frequency)
    numbers = months.month if frequency == "M" else months.quarter
    headings = [
        f"{name}{m.year % 100:02}{frequency}{n}" for m, n in zip(months, numbers, strict=True)
    ]
    table = triangle.set_axis(headings, axis=1)
    table.index = table.index.strftime("%Y:%m" if frequency == "M" else "%Y:Q%q").rename("DATE")
    parsed = Item(save(table.to_csv(na_rep="#N/A"))).parse()
    assert stored(parsed) == expected(
        triangle, lambda day: str(day.to_period(frequency).asfreq("M"))
    )
    assert parsed.series["series"].tolist() == [name]


def test_first_releases_alone_make_no_vintages(save):
    first = real_time_periods(releases(), "9999-12-31").drop_duplicates("date")
    assert "vintage" not in Item(save(first.to_csv(index=False))).parse().observations


def test_a_vintage_from_alfred_may_be_alone_and_loses_its_projections(workspace, save):
    text = "observation_date,POT_20200203\n2019-07-01,1\n2019-10-01,2\n2020-04-01,3\n"
    take_in(workspace, Item(save(text)))
    assert load(workspace, "table", "2020-02").panel()["POT"].tolist() == [1, 2]


def test_triangles_of_different_series_stay_in_force_together(workspace, save):
    triangles = {"DEMO.Q.OUT": releases("Q"), "DEMO.M.IP": releases("M")}
    for name, triangle in triangles.items():
        take_in(workspace, Item(save(wide(triangle, "%F", "").to_csv(), f"{name}.csv"), "own"))
    months = pd.period_range("1999-12", "2000-12", freq="M")
    for month, known in zip(months, information.read(workspace, "own", months), strict=True):
        for name, triangle in triangles.items():
            published = triangle.loc[:, : month.end_time].iloc[:, -1].dropna()
            assert known.series(name).to_dict() == published.to_dict()


def test_a_stored_file_keeps_the_layout_and_the_names_that_it_was_stored_with(workspace, save):
    files = {"a.b.csv": wide(releases(), "%F", ""), "alfred.csv": wide(releases(), ALFRED)}
    dotted, alfred = (
        take_in(workspace, Item(save(t.to_csv(), n))).snapshot for n, t in files.items()
    )
    assert cache.read(dotted).series["series"].tolist() == ["a.b"]
    assert cache.read(replace(dotted, layout="triangle")).series["series"].tolist() == ["a"]
    plain = cache.read(replace(alfred, layout="fred_series", triangle=()))
    assert plain.series["series"].tolist() == list(files["alfred.csv"])
