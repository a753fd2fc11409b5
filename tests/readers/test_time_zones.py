"""Dates that were converted to UTC before they were saved."""

import numpy as np
import pandas as pd
import pytest

from macrolens import read_panel


def saved(folder, stamps, suffix=".csv"):
    table = pd.DataFrame({"x": np.arange(len(stamps)) + 0.5}, stamps.rename("date"))
    path = folder / f"table{suffix}"
    (table.to_csv if suffix == ".csv" else table.to_parquet)(path)
    return path


@pytest.mark.parametrize("suffix", [".csv", ".parquet"])
@pytest.mark.parametrize("step", ["YS", "QS", "MS", "ME", "B"])
@pytest.mark.parametrize(
    "zone",
    ["Europe/Stockholm", "Europe/London", "Asia/Kolkata", "Pacific/Auckland", "America/Lima"],
)
def test_local_midnights_in_utc_keep_their_period(tmp_path, zone, step, suffix):
    days = pd.date_range("2020-03-02" if step == "B" else "2020-01-01", periods=30, freq=step)
    panel = read_panel(saved(tmp_path, days.tz_localize(zone).tz_convert("UTC"), suffix))
    assert list(panel.index) == list(days.to_period(step[0].replace("B", "D")))


@pytest.mark.parametrize(("step", "time"), [("B", "21:00"), ("BME", "16:30"), ("ME", "23:59:59")])
def test_a_markets_close_stays_on_its_day(tmp_path, step, time):
    stamps = pd.date_range(f"2020-01-31 {time}", periods=12, freq=step, tz="UTC")
    panel = read_panel(saved(tmp_path, stamps))
    assert list(panel.index) == list(
        stamps.tz_localize(None).to_period("D" if step == "B" else "M")
    )


def test_the_shift_is_noted_and_can_be_turned_off(tmp_path):
    path = saved(tmp_path, pd.date_range("2019-12-31 23:00", periods=6, freq="QE", tz="UTC"))
    assert "local midnight on 2020-01-01" in read_panel(path).attrs["notes"][0]
    assert str(read_panel(path, periods="days").index[0]) == "2019Q4"
