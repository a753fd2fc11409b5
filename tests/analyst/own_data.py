"""A user's files, and all that `new` and `run` do with them, in this process."""

import json

import numpy as np
import pandas as pd

from macrolens.models.outlook import stages
from macrolens.tasks.forecast.outlook_data import OutlookData
from macrolens.tasks.quickstart.drafting import draft
from macrolens.tasks.quickstart.files import datasets_of
from macrolens.tasks.quickstart.params import with_study
from macrolens.tasks.quickstart.table import read_table
from macrolens.tasks.store import intake
from macrolens.tasks.studies.choice import choose
from macrolens.tasks.workspace import Workspace, parse_yaml
from tests.engine.economy import Jobs, Stored, economy

NOT_EMPTY = {"type": "expect_table_row_count_to_be_between", "kwargs": {"min_value": 1}}


def saved(levels, path):
    table = levels.set_axis(levels.index.astype(str)).rename_axis("date")
    table.to_excel(path) if path.suffix == ".xlsx" else table.to_csv(path)
    return path


def months_and_quarters():
    """As of August 2019: months to July, but output to June and oil to August; GDP to 2019Q2."""
    monthly = economy(periods=152, frequency="M", start="2007")
    gdp = monthly["output"].groupby(monthly.index.asfreq("Q")).mean()[:-1]
    gdp *= np.random.default_rng(0).normal(1, 0.001, len(gdp))
    lags = {"prices": 1, "output": 2, "jobless": 1, "oil": 0, "rate": 1}
    cut = {name: monthly[name].iloc[: len(monthly) - lag] for name, lag in lags.items()}
    return pd.DataFrame(cut), gdp.to_frame("gdp")


def draft_of(paths, targets, frequency=None, **options):
    """The table, the study's settings, and the draft."""
    table = read_table(datasets_of(paths, None, None), targets, frequency)
    study = draft(table, in_quarters=frequency is not None, **options)
    return table, parse_yaml("\n".join(study.lines), "draft"), study


def imported(folder, paths, targets, **options):
    """A workspace with the study `own`, and what was said. Its one-rule suite is far quicker."""
    table, _, study = draft_of(paths, targets, **options)
    (folder / "expectations").mkdir(parents=True)
    (folder / "expectations/_table.json").write_text(json.dumps({"expectations": [NOT_EMPTY]}))
    (folder / "params.yaml").write_bytes(with_study(b"format: 1\n", "own", study.lines))
    workspace = Workspace.open(folder)
    for each in intake.examine(workspace, [it for own in table.datasets for it in own.items]):
        assert intake.keep(workspace, each).status == "stored"
    return workspace, " ".join(study.chosen)


def data_of(workspace, *changes):
    return OutlookData(workspace, choose(workspace, ["own"], changes=changes)[0][0])


def outlook(workspace, *changes):
    """The tables of all three stages, and the caveats."""
    data, jobs, tables = data_of(workspace, *changes), Jobs(), Stored()
    tables.add(stages.train(data.plan, jobs))
    tables.add(stages.explain(data.plan, tables, jobs, []))
    tables.add(stages.aggregate(data.plan, tables, [], data.add_outside))
    caveats = [*data.describe()["caveats"], *tables.rows("_caveats").get("caveat", ())]
    return tables.published(), " ".join(caveats)
