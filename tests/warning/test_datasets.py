"""Which data a warning study reads, what it says of those it lacks, and what its report claims."""

import shutil

import pandas as pd
import pytest

from macrolens.models.warning.records import records
from macrolens.models.warning.scoring import scores
from macrolens.tasks.report.warning import page
from macrolens.tasks.results.provenance import describe
from macrolens.tasks.results.tables import Results, writing
from macrolens.tasks.store.intake import take_in
from macrolens.tasks.store.placement import Item
from macrolens.tasks.studies.choice import choose
from macrolens.tasks.warning import summary
from macrolens.tasks.warning.data import WarningData
from tests.support import make_workspace, set_studies
from tests.warning import synthetic

RECESSION = synthetic.shipped("recession").model_dump(mode="json")
RELEASED = RECESSION | {"dataset": "sample", "events": RECESSION["events"] | {"last": "2025-04"}}


def chosen(workspace, name):
    return choose(workspace, [name])[0][0]


def store_fred_md(workspace, vintage):
    """The sample up to the month before the vintage, with its last row repeated if need be."""
    sample = next(workspace.data.glob("sample/*.csv")).read_text("utf-8")
    header, codes, _groups, *rows = sample.splitlines()
    months = pd.period_range("1959-01", pd.Period(vintage) - 1)
    values = (rows[min(place, len(rows) - 1)].partition(",")[2] for place in range(len(months)))
    rows = [f"{each.month}/1/{each.year},{row}" for each, row in zip(months, values, strict=True)]
    path = workspace.root.parent / f"{vintage}.csv"
    path.write_text("\n".join([header, codes, *rows, ""]), "utf-8")
    take_in(workspace, Item(path, dataset="fred_md"))


def test_the_recession_study_follows_fred_md_and_a_released_one_warns(tmp_path):
    workspace = make_workspace(tmp_path / "w", new=RECESSION, released=RELEASED)

    def read(name):
        meta = WarningData(workspace, chosen(workspace, name)).describe([], {})
        said = " ".join([*meta["caveats"], *meta["warnings"]])
        return meta["data"][0]["dataset"], meta["data"][0]["last_period"], said

    dataset, last, said = read("new")
    assert (dataset, last) == ("sample", "2026-07")
    assert "complete up to 2025-08" in said and "out of date" not in said
    before = chosen(workspace, "released").fingerprint

    store_fred_md(workspace, "2026-05")
    dataset, last, said = read("new")
    assert (dataset, last) == ("fred_md", "2026-04")
    assert "has sample of 2026-08" in said
    assert "out of date" not in read("released")[2]

    store_fred_md(workspace, "2026-11")
    dataset, last, said = read("new")
    assert (dataset, last) == ("fred_md", "2026-10")
    assert "complete up to 2025-11" in said and "out of date" not in said
    dataset, _, said = read("released")
    assert dataset == "sample" and "Set `dataset: [fred_md, sample]`" in said
    assert chosen(workspace, "released").fingerprint != before  # or it would never run to warn

    assert "events.last is" not in said
    stale = RELEASED | {"events": RELEASED["events"] | {"last": "2024-04"}}
    set_studies(workspace, released=stale)
    assert "events.last is 2024-04" in read("released")[2]


def test_what_a_study_says_of_its_data_follows_from_those_that_its_record_keeps(tmp_path):
    workspace = make_workspace(tmp_path / "w", recession=RECESSION)
    store_fred_md(workspace, "2026-05")
    choice = chosen(workspace, "recession")
    said = WarningData(workspace, choice).describe([], {})
    assert said["outdated"]
    for folder in workspace.data.iterdir():
        if folder.is_dir() and folder.name not in choice.datasets:
            shutil.rmtree(folder)
    assert WarningData(workspace, chosen(workspace, "recession")).describe([], {}) == said


@pytest.fixture(scope="module")
def write(tmp_path_factory, extended):
    """Results of the invented world, in a workspace without the two optional datasets."""
    folder = tmp_path_factory.mktemp("lacking")
    events = synthetic.EXTENDED["events"] | {"dataset": None}
    events["listed"] = {"FR": [{"start": "1994"}]}
    settings = synthetic.SETTINGS | synthetic.EXTENDED | {"events": events}
    workspace = make_workspace(folder / "w", risk=settings)
    synthetic.observations().to_csv(folder / "panel.csv", index=False)
    take_in(workspace, Item(folder / "panel.csv", dataset="indicators"))
    choice = chosen(workspace, "risk")
    awake = {"real_time": ["credit_gap", "signed"]}
    meta = describe(choice, WarningData(workspace, choice).describe(synthetic.MEMBERS, awake))
    made = [pair for run in extended.values() for part in (scores, records) for pair in part(run)]
    tables = synthetic.tables(made)

    def write(name, sample=None, **figures):
        rows = tables["warning_scores"].copy()
        for column, value in figures.items():
            rows.loc[rows["sample"] == sample, column] = value
        with writing(folder / name, folder / "scratch") as writer:
            for table, whole in (tables | {"warning_scores": rows}).items():
                writer.add(table, whole)
            writer.finish(meta)
        return Results(folder / name)

    return write


def test_the_report_says_what_it_lacks_and_where_it_has_no_skill(write):
    results = write("whole")
    assert not any("never had" in warning for warning in results.meta["warnings"])
    text = page.page(results)
    assert "no expert learns from the long history" in text
    assert "banking_crises is not in the workspace" in text
    assert "1 more in the data: no skill shown" in text
    assert "Each financial crisis" in text and "Left out" in text
    path = page.figures(results)["probability"]
    assert path.data["lower"].notna().any() and "<svg" in path.svg()


@pytest.mark.parametrize(
    ("sample", "figures", "said"),
    [
        ("all", {"auroc_lower": 0.6, "brier_skill_lower": 0.1}, "AUROC "),
        ("all", {"auroc_lower": 0.49, "brier_skill_lower": 0.1}, "No skill shown: AUROC"),
        ("all", {"auroc_lower": 0.6, "brier_skill_lower": -0.1}, "No skill shown: AUROC"),
        ("FR", {"auroc": 0.5}, "No skill shown: AUROC 0.50"),
        ("FR", {"auroc": None}, "No skill shown: no event to test on"),
    ],
)
def test_skill_is_claimed_only_where_it_is_beyond_chance(write, sample, figures, said):
    france, unknown = summary.track_records(write("changed", sample, **figures), ["FR", "AU"])
    assert france.startswith(said)
    assert unknown == "No skill shown: not scored"
