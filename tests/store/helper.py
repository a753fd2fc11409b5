"""Small files in the publishers' layouts, and ways to take them into a workspace."""

import numpy as np
import pandas as pd

from macrolens.tasks.store.intake import take_in
from macrolens.tasks.store.placement import Item

CODES = {"GDPC1": 5, "CPIAUCSL": 6, "UNRATE": 2}


def levels(last="2019Q4", **more):
    """The same history whatever its end, so that two vintages differ only where a test says."""
    periods = pd.period_range("2010Q1", last, freq="Q")
    time = np.arange(len(periods))
    columns = {
        "GDPC1": 15000 * 1.005**time + 20 * np.sin(time),
        "CPIAUCSL": 200 * 1.004**time + 0.2 * np.cos(time),
        "UNRATE": 6 + np.sin(time / 3),
    }
    columns |= {name: base + time + np.sin(time) for name, base in more.items()}
    return pd.DataFrame(columns, index=periods).round(3)


def write_qd(path, frame):
    lines = [
        ",".join(["sasdate", *frame]),
        ",".join(["factors", *["1"] * frame.shape[1]]),
        ",".join(["transform", *(str(CODES.get(name, 5)) for name in frame)]),
    ]
    dated = frame.set_axis([f"{3 * period.quarter}/1/{period.year}" for period in frame.index])
    path.write_text("\n".join(lines) + "\n" + dated.to_csv(header=False))
    return path


def store_qd(workspace, name, frame, **item):
    return take_in(workspace, Item(write_qd(workspace.root.parent / name, frame), **item))


def store_text(workspace, name, text, **item):
    (path := workspace.root.parent / name).write_text(text)
    return take_in(workspace, Item(path, **item))


def long_table(values):
    """`values` maps (country, series) to the level that eight quarters start from."""
    periods = pd.period_range("2018Q1", periods=8, freq="Q")
    rows = [
        f"{country},{series},{period},{start + step / 4}"
        for (country, series), start in values.items()
        for step, period in enumerate(periods)
    ]
    return "\n".join(["country,series,period,value", *rows, ""])


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def months(names=("cpi", "output")):
    periods = pd.period_range("2012-01", "2025-07", freq="M", name="date")
    growth = np.random.default_rng(0).normal(0.002, 0.002, (len(periods), len(names)))
    return pd.DataFrame(100 * np.exp(growth.cumsum(axis=0)), periods, list(names)).round(3)


def store_table(workspace, table, name="own.csv", dataset="own", **item):
    return store_text(workspace, name, table.to_csv(), dataset=dataset, **item)
