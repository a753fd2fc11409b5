"""Reading a file in the layout of FRED-MD or FRED-QD."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from macrolens.models.frequency import period_index
from macrolens.tasks.readers.parsed import OBSERVATIONS, SERIES, Parsed


def read_file(path: Path, *, transformed: bool = False, **options: Any) -> Parsed:
    path = Path(path)
    table = pd.read_csv(path, dtype=object, index_col=0)
    labels = table.index.astype(str).str.lower().str.rstrip(":")
    rows = dict(zip(labels[:4], table.to_numpy()[:4], strict=True))
    dates = pd.to_datetime(table.index, format="%m/%d/%Y", errors="coerce")
    table = table[dates.notna()].astype(float).set_axis(dates.dropna())
    parts = []
    for name in table:
        values = table[name].dropna()
        frequency = "Q" if (values.index.month % 3 == 0).all() else "M"
        periods = values.index.to_period(frequency).astype(str)
        columns = ["", name, frequency, periods, values.to_numpy()]
        parts.append(pd.DataFrame(dict(zip(OBSERVATIONS, columns, strict=True))))
    series = pd.DataFrame({"series": table.columns, "group": rows.get("group")})
    series["code"] = 1 if transformed else rows["transform"].astype(float).astype(int)
    layout = "fred_qd" if "factors" in rows else "fred_md"
    dated = re.search(r"(\d{4})[-m](\d\d?)", path.stem)
    vintage = f"{dated[1]}-{int(dated[2]):02}" if dated else str(dates.max().to_period("M") + 1)
    observations = pd.concat(parts, ignore_index=True)
    return Parsed(layout, layout, vintage, observations, series.reindex(columns=SERIES))


def read_panel(path: Path, **options: Any) -> pd.DataFrame:
    rows = read_file(path, **options).observations
    rows = rows[rows.frequency == rows.frequency.min()]
    panel = rows.pivot(index="period", columns="series", values="value")[rows.series.unique()]
    return panel.set_axis(period_index(panel.index, rows.frequency.min()))


def expand(paths: Iterable[Path]) -> list[Path]:
    return [f for p in map(Path, paths) for f in (sorted(p.rglob("*.csv")) if p.is_dir() else [p])]
