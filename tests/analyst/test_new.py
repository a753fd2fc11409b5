"""`macrolens new`: the study that it drafts, and where it puts it."""

from datetime import date
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import macrolens
from macrolens.models.backtest.settings import ForecastStudy
from macrolens.models.errors import InputError
from macrolens.models.revisions.decomposition import PARTS
from macrolens.tasks.forecast.panel_data import PanelData
from macrolens.tasks.quickstart.behaviour import behaviour_of
from macrolens.tasks.quickstart.params import with_study
from macrolens.tasks.results.summary import data_lines
from macrolens.tasks.store.intake import take_in
from macrolens.tasks.store.placement import Item
from macrolens.tasks.store.snapshots import list_vintages
from macrolens.tasks.studies import scaffold
from macrolens.tasks.studies.choice import choose
from macrolens.tasks.workspace import Workspace, parse_yaml
from tests.analyst.own_data import draft_of, saved
from tests.engine.economy import economy, plan_of, run


def drafted(levels, column, tmp_path, **options):
    table, study, _ = draft_of([saved(levels, tmp_path / "mine.csv")], [column], **options)
    return table, study


def seasonal(levels):
    swing = 1 + 0.05 * np.cos(np.pi * np.arange(len(levels)) / 2)
    return levels.assign(output=levels["output"] * swing)


def late(levels, **periods):
    return levels.assign(**{name: levels[name].iloc[:-count] for name, count in periods.items()})


LEVEL = {"over": "cumulated", "report": "level"}
FALLING = economy().assign(working=np.linspace(67, 62, 110))
TABLES = {
    "seasonal": (seasonal(economy()), "output", {"transform": "percent_change"} | LEVEL),
    "drifting": (economy() - 13, "rate", {"transform": "change"} | LEVEL),
    "falling rate": (FALLING, "working", {"transform": "change"} | LEVEL),
    "reverting": (economy(), "jobless", {"transform": "level"}),
    "short": (economy(periods=26), "rate", {}),
    "short and seasonal": (seasonal(economy(periods=34)), "output", LEVEL),
    "alone": (economy(periods=40)[["rate"]], "rate", {}),
    "monthly": (economy(periods=70, frequency="M"), "prices", {"annualise": True}),
    "annual": (economy(periods=30, frequency="Y"), "prices", {"annualise": False}),
    "ragged": (late(economy(periods=36), rate=1, oil=2), "rate", {}),
    "discontinued": (late(economy(periods=60), rate=9), "rate", {}),
}


@pytest.mark.parametrize("case", TABLES)
def test_the_first_and_last_fits_of_a_study_at_one_frequency_succeed(case, tmp_path):
    levels, column, expected = TABLES[case]
    table, study = drafted(levels, column.upper(), tmp_path)
    assert expected.items() <= study["targets"][column].items()
    assert study["recessions"] == []
    models = {"ar": None, "ridge": None, "random_forest": {"n_estimators": 2}}
    quick = {"models": models, "horizons": study["horizons"][-1:], "explain": {"models": []}}
    study["windows"]["expanding"] |= {"refit": 999, "live_from": None}
    plan = plan_of(table.panel(table.frequency), **study | quick)
    fits = [each for job in plan.jobs for each in job.run()["fits"]]
    assert [each.failure for each in fits if each.failure] == []
    assert all(np.isfinite(each.forecast.fitted).all() for each in fits)
    assert min((~np.isnan(each.forecast.weights[0])).sum() for each in fits) >= 16
    assert not {"lags", "end"} & set(study["data"])
    ends = levels[column].last_valid_index() + plan.panels.lag(column)
    assert plan.panels.index[fits[-1].origins[-1]] == ends


@pytest.mark.parametrize(
    "column", ["no", "BNP, fasta priser: #1", "2nd 'rate'", "Växelkurs", "物価"]
)
def test_any_heading_survives_as_yaml(column, tmp_path):
    for frequency in "MQ":
        levels = economy(frequency=frequency).rename(columns={"output": column})
        study = ForecastStudy.model_validate(drafted(levels, column, tmp_path)[1])
        assert [target.series for target in study.targets.values()] == [column]


@pytest.mark.parametrize(
    ("name", "first", "last", "expected"),
    [
        ("participation", 67, 62, "DRIFTS"),
        ("x", 67, 62, "DRIFTS"),
        ("x", 60, 67, "DRIFTS"),
        ("employment rate", 50, 75, "DRIFTS"),
        ("debt, % of GDP", 30, 90, "DRIFTS"),
        ("population", 3500, 2800, "QUANTITY"),
        ("CPI", 99, 98, "QUANTITY"),
        ("GDP", 3, 6, "GROWS"),
        ("x", 60, 100, "GROWS"),
    ],
)
def test_only_what_rises_is_said_to_grow_and_a_rate_never_is(name, first, last, expected):
    noise = np.random.default_rng(0).normal(1, 0.001, 110)
    values = pd.Series(np.linspace(first, last, 110) * noise, economy().index, name=name)
    assert behaviour_of(values).name == expected


@pytest.mark.parametrize(
    ("levels", "options", "message"),
    [
        (economy(), ["--target", "ouput"], "Did you mean 'output'"),
        (economy(), ["--target", "output", "--frequency", "M"], "has no monthly values"),
        (economy(), ["--target", "output", "--horizons", "0,1"], "such as 1,2,4"),
        (economy(), ["--target", "output", "--horizons", "41"], "limit is 40"),
        (economy(), ["--target", "rate", "--horizons", "1,1000000000"], "limit is 240"),
        (economy(), ["--target", "output", "--name", "my study"], "--name my_study"),
        (economy(), ["--target", "output", "--name", "outlook"], "already has a study"),
        (economy() - 13, ["--target", "rate", "--transform", "log_change"], "no growth rate"),
        (economy(periods=15), ["--target", "output"], "Add earlier data"),
        (economy(periods=15), ["--target", "rate"], "Add earlier data"),
        (late(economy(), oil=9), ["--target", "output", "--target", "oil"], "'oil' ends in"),
        (
            late(economy(frequency="M"), oil=40),
            ["--target", "output", "--target", "oil", "--frequency", "M"],
            "'oil' ends in",
        ),
        (economy(), ["--target", "output", "--dataset", "a b"], "Try 'a_b'"),
        (economy(periods=30), ["--target", "output", "--horizons", "1,8"], "shorter --horizons"),
    ],
)
def test_a_mistake_writes_nothing(levels, options, message, tmp_path, command):
    workspace = Workspace(tmp_path / "workspace")
    with pytest.raises(InputError, match=message):
        command(workspace, "new", saved(levels, tmp_path / "mine.csv"), *options)
    assert not workspace.root.exists()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    ("head", "tail"),
    [
        ("format: 1\nstudies:\n  old: {title: Å}  # mine", ""),
        ("format: 1\r\nstudies:\r\n    old:\r\n        title: Å\r\n", "\r\n# Next\r\nx: 1\r\n"),
        ("format: 1\nstudies:\n", ""),
        ("format: 1  # no studies yet\n", ""),
    ],
)
def test_a_study_is_added_without_disturbing_the_text(head, tail, encoding):
    edited = with_study((head + tail).encode(encoding), "new", ["title: É  # why"])
    text = edited.decode(encoding)
    assert text.startswith(head) and text.endswith(tail) and "É  # why" in text
    assert parse_yaml(edited, "")["studies"]["new"] == {"title": "É"}
    assert with_study(edited, "new", ["title: É"]) == edited


def test_a_layout_that_cannot_take_a_study_is_refused():
    with pytest.raises(InputError, match="as it is laid out"):
        with_study(b"format: 1\nstudies: {old: {title: a}}\n", "new", ["title: b"])


@pytest.mark.parametrize(
    ("vintage", "said"),
    [(None, "to 2011Q4 (7 months ago)."), ("2012-02", "(issued 6 months ago), to 2011Q4.")],
)
def test_a_file_with_no_vintage_is_as_old_as_its_data(tmp_path, vintage, said):
    workspace = scaffold.create(tmp_path / "workspace")
    path = saved(economy(periods=48, start="2000"), tmp_path / "own.csv")
    take_in(workspace, Item(path, "own", vintage))
    data = {
        "dataset": "own",
        "vintage": list_vintages(workspace, "own")[0],
        "last_period": "2011Q4",
    }
    events = data | {"last_period": ""}
    results = SimpleNamespace(meta={"data": [data, events], "settings": {"scheduled": False}})
    line, _ = data_lines(workspace, results, date(2012, 8, 15))
    assert line.endswith(said) and ("issued" in line) == bool(vintage)


def test_from_a_sheet_to_an_explained_forecast_and_its_revision(tmp_path, command, prefect_api):
    workspace, levels = (
        Workspace(tmp_path / "workspace"),
        seasonal(economy(periods=48, start="2000")),
    )
    sheet = saved(levels, tmp_path / "Our data.xlsx")
    said = command(workspace, "new", sheet, "--target", "output", "--horizons", "1,2")
    assert "Next: macrolens run output --workspace" in said
    assert [each.name for each in choose(workspace)[0]] == ["output"]
    old = levels.iloc[:-1].copy()
    old.iloc[-1] *= 1.002
    # The later of the two earlier vintages ends when today's does, so it is passed over.
    for vintage, table in (("2011-11", old), ("2012-02", levels)):
        item = Item(saved(table, tmp_path / f"{vintage}.csv"), "our_data", vintage)
        assert take_in(workspace, item).status == "stored"
    results = macrolens.run("output", workspace.root, models=["rw"], jobs=1, quiet=True)

    assert results.meta["previous"] == {
        "basis": "earlier vintage",
        "vintage": "2011-11",
        "origin": "2011Q3",
    }
    assert results.meta["recessions"] == []
    assert results.meta["settings"]["features"]["exclude"] == ["output"]
    assert set(results.table("episodes")["episode"]) == {"Global financial crisis", "Other periods"}
    then = run(old, **results.meta["settings"])["forecasts"].query("origin == '2011Q3'")
    rows = results.table("revisions").merge(then, on=["model", "period"], suffixes=("", "_then"))
    assert set(rows["model"]) == {"rw", "ar", "uniform", "ewa", "combined"}
    np.testing.assert_allclose(rows["previous"], rows["forecast_then"])
    np.testing.assert_allclose(rows[PARTS].sum(axis=1), rows["forecast"] - rows["previous"])
    assert (rows["revised_data"] != 0).all()
    assert results.explain(since="2011-11").sentences[:-1] == results.explain().sentences


def test_a_late_target_s_gap_is_named_until_it_has_caught_up(tmp_path, command, prefect_api):
    workspace, levels = (
        Workspace(tmp_path / "workspace"),
        seasonal(economy(periods=48, start="2000")),
    )
    late = levels.assign(output=levels["output"][:-1])
    command(workspace, "new", saved(late, tmp_path / "ours.csv"), "--target", "output")

    def caveats():
        return PanelData(workspace, choose(workspace)[0][0]).describe()["caveats"]

    (gap,) = caveats()
    assert gap.startswith("output is published up to 2011Q3, and forecasts start after 2011Q4")
    assert take_in(workspace, Item(saved(levels, tmp_path / "ours.csv"))).status == "stored"
    assert caveats() == []
