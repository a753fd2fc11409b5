"""A study's results in brief, whatever its kind."""

from datetime import date
from typing import Any

import pandas as pd

from macrolens.tasks.results.tables import Results
from macrolens.tasks.store import snapshots
from macrolens.tasks.workspace import Workspace

STALE_MONTHS = 4  # a quarterly refresh, and a month's grace


def metrics(results: Results) -> dict[str, Any]:
    """The figures that DVC and MLflow show."""
    return results.kind.summary.metrics(results)


def answer(results: Results) -> list[Any]:
    """Lines and tables to print."""
    return results.kind.summary.answer(results)


def data_lines(workspace: Workspace, results: Results, today: date) -> list[str]:
    lines: list[str] = []
    for data in results.meta["data"]:
        name, vintage, last = data["dataset"], data["vintage"], data["last_period"]
        if vintage in snapshots.undated(workspace, name):  # a file of any age can be imported today
            span = f", to {last}" if last else ""
            if not lines:  # any other dataset holds only outturns, outside forecasts or events
                span += f" ({_ago(_months_since(last, today) - 1, 'under a month ago')})"
            lines.append(f"Data: {name}, imported in {vintage}{span}.")
            continue
        age = _months_since(vintage, today)
        issued = _ago(age, "this month")
        lines.append(f"Data: {name}, vintage {vintage} (issued {issued}), to {last}.")
        if age >= STALE_MONTHS and results.meta["settings"]["scheduled"] and len(lines) == 1:
            lines[-1] += " `macrolens fetch` gets newer data."
    return lines


def _months_since(period: str, today: date) -> int:
    return (pd.Period(today, "M") - pd.Period(period).asfreq("M", "end")).n


def _ago(months: int, otherwise: str) -> str:
    return f"{months} month{'s' * (months > 1)} ago" if months > 0 else otherwise


def failures(results: Results) -> list[str]:
    if not results.has("failures"):
        return []
    table = results.table("failures")
    return [
        f"Failed: {model}, in {len(rows)} forecasts: {reason}"
        for (model, reason), rows in list(table.groupby(["model", "reason"]))[:10]
    ]
