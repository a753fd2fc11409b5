"""Our paths scored beside professional forecasts, by horizon and month of the quarter."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from macrolens.models.evaluation.comparison import diebold_mariano
from macrolens.models.settings import COMBINED, span_ends

KEYS = ["target", "measure", "as_of", "period"]
CELL = ["forecaster", "target", "measure", "month", "horizon"]


def paired(paths: pd.DataFrame, theirs: pd.DataFrame, benchmark: str) -> pd.DataFrame:
    """Each of their forecasts, with ours and the benchmark's as of the same month."""
    ours = paths[paths["model"] == COMBINED][[*KEYS, "horizon", "forecast", "actual"]]
    plain = paths[paths["model"] == benchmark][[*KEYS, "forecast"]]
    ours = ours.merge(plain.rename(columns={"forecast": "benchmark"}), on=KEYS, how="left")
    both = theirs.rename(columns={"forecast": "theirs"}).merge(ours, on=KEYS)
    return both.assign(month=(both["as_of"].str[-2:].astype(int) - 1) % 3 + 1)


def scores(pairs: pd.DataFrame, spans: Sequence[str]) -> pd.DataFrame:
    """RMSEs over the quarters in each span that both sides forecast."""
    pairs, rows = pairs.dropna(subset=["theirs", "actual"]), []
    for span in spans:
        first, last = span_ends(span)
        for keys, cell in pairs[pairs["period"].between(first, last)].groupby(CELL, sort=False):
            errors = cell[["forecast", "theirs", "benchmark"]].sub(cell["actual"], axis=0)
            ours, theirs, benchmark = np.sqrt((errors**2).mean())
            test = diebold_mariano(errors[["forecast", "theirs"]], max(int(keys[-1]), 1))
            rows.append(
                {"span": span}
                | dict(zip(CELL, keys, strict=True))
                | {"first": cell["period"].min(), "last": cell["period"].max(), "n": len(cell)}
                | {"rmse": ours, "their_rmse": theirs, "benchmark_rmse": benchmark}
                | {"p_value": test["p_value"].min() if len(test) else np.nan}
            )
    return pd.DataFrame(rows)


def ratios(cells: pd.DataFrame) -> pd.DataFrame:
    """The geometric mean, over targets and horizons from 1, of each RMSE over the forecaster's."""
    cells = cells[(cells["horizon"] >= 1) & (cells["their_rmse"] > 0)]
    logs = np.log(cells[["rmse", "benchmark_rmse"]].div(cells["their_rmse"], axis=0))
    groups = logs.groupby([cells[key] for key in ("span", "forecaster", "month")], sort=False)
    table = np.exp(groups.mean()).set_axis(["ratio", "benchmark_ratio"], axis=1)
    return table.assign(cells=groups.size()).reset_index()
