"""A study's results in brief, whatever its kind."""

from datetime import date
from typing import Any

from macrolens.tasks.results.tables import Results

STALE_MONTHS = 4  # a quarterly refresh, and a month's grace


def metrics(results: Results) -> dict[str, Any]:
    """The figures that DVC and MLflow show."""
    return results.kind.summary.metrics(results)


def answer(results: Results) -> list[Any]:
    """Lines and tables to print."""
    return results.kind.summary.answer(results)


def data_lines(results: Results, today: date) -> list[str]:
    lines = []
    for data in results.meta["data"]:
        year, month = map(int, data["vintage"].split("-"))
        age = 12 * (today.year - year) + today.month - month
        issued = f"issued {age} month{'s' * (age > 1)} ago" if age > 0 else "issued this month"
        line = f"Data: {data['dataset']}, vintage {data['vintage']} ({issued})"
        lines.append(f"{line}, to {data['last_period']}.")
        if age >= STALE_MONTHS and results.meta["settings"]["scheduled"] and len(lines) == 1:
            lines[-1] += " `macrolens fetch` gets newer data."
    return lines


def failures(results: Results) -> list[str]:
    if not results.has("failures"):
        return []
    table = results.table("failures")
    return [
        f"Failed: {model}, in {len(rows)} forecasts: {reason}"
        for (model, reason), rows in list(table.groupby(["model", "reason"]))[:10]
    ]
