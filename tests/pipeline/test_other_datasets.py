"""Series that a study takes from a dataset beside its own."""

import pandas as pd
import pytest

from macrolens.models.errors import InputError
from macrolens.tasks.forecast.panel_data import PanelData
from macrolens.tasks.store.intake import take_in
from macrolens.tasks.store.placement import Item
from macrolens.tasks.studies.choice import choose
from tests.support import TINY, make_workspace


def test_outturns_whose_file_was_not_imported_are_named_with_the_fix(tmp_path):
    outturns = {"dataset": "survey", "series": "first_release"}
    target = TINY["targets"]["inflation"] | {"outturns": outturns}
    study = TINY | {"targets": {"inflation": target}}
    workspace = make_workspace(tmp_path / "workspace", tiny=study)
    quarters = pd.period_range("2000Q1", periods=40, freq="Q", name="date")
    pd.DataFrame({"median": range(40)}, quarters).to_csv(tmp_path / "survey.csv")
    take_in(workspace, Item(tmp_path / "survey.csv"))
    with pytest.raises(InputError, match=r"survey series 'first_release'.*`macrolens import`"):
        PanelData(workspace, choose(workspace)[0][0]).stored_outturns()
