"""The publishers' real files, a few of each kind."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from macrolens.tasks.store.dataset import load
from macrolens.tasks.store.intake import take_in
from macrolens.tasks.store.placement import Item

pytestmark = pytest.mark.real_data


def test_the_sample_agrees_with_a_published_vintage_to_2019(shared):
    sample = Path(__file__).parents[2] / "data" / "sample" / "2026-08.csv"
    ours = pd.read_csv(sample, skiprows=[1, 2], index_col=0).drop(columns="GDPC1")
    theirs = pd.read_csv(shared / "fred_md" / "2026-05.csv", skiprows=[1], index_col=0)
    to_2019 = ours.index[: 61 * 12]
    np.testing.assert_allclose(ours.loc[to_2019], theirs.loc[to_2019, ours.columns], rtol=1e-3)


@pytest.mark.parametrize(
    ("file", "dataset"),
    [
        ("fred_md/2025-11.csv", "fred_md"),
        ("crisis/esrb.fcdb20220120.en.xlsx", "crises"),
        ("crisis/indicators.csv", "indicators"),
        ("history/JSTdatasetR6.xlsx", "jst"),
        ("spf/meanLevel_2023Q1.xlsx", "spf"),
        ("sweden/sweden.csv", "sweden"),
    ],
)
def test_real_oddities_pass_validation(strict, shared, file, dataset):
    outcome = take_in(strict, Item(shared / file))
    assert (outcome.status, outcome.dataset) == ("stored", dataset), outcome.message


def test_the_first_vintages_series_are_followed_through_every_renaming(strict, shared):
    for name in ("FRED-QD_2018m07.csv", "FRED-QD_2022m01.csv"):
        take_in(strict, Item(shared / "fred_qd_vintages" / name))
    first, last = (load(strict, "fred_qd", vintage) for vintage in ("2018-07", "2022-01"))
    old, new = first.panel(), last.panel()
    assert set(old) - set(new) == {"IMFSLx", "MZMREAL"}
    assert set(new) <= set(old) == set(first.groups) == set(first.descriptions)
    followed = set(first.renamed.values()) & set(new)
    assert len(followed) == 8
    for name in followed:
        assert old[name].diff().corr(new[name].diff()) > 0.9, name
