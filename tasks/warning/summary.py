"""An early-warning study in brief: for the terminal, the report's opening, DVC and MLflow."""

from typing import Any

import pandas as pd
from rich.markup import escape
from rich.table import Table

from macrolens.models.settings import COMBINED, span_ends
from macrolens.tasks.results.tables import Results


def latest(results: Results) -> pd.DataFrame:
    """Each country's newest probability under the headline protocol, highest first."""
    wanted = {"protocol": results.meta["protocols"][0], "model": COMBINED}
    rows = results.table("probabilities", **wanted).sort_values("period").groupby("country").tail(1)
    rows = rows.merge(results.table("thresholds", **wanted)).merge(
        results.table("indicator_counts")
    )
    rows["signal"] = rows["probability"] >= rows["threshold"]
    rows["scored"] = rows["country"].isin(results.meta["countries"])
    return rows.sort_values(["probability", "country"], ascending=[False, True])


def headline_scores(results: Results) -> list[dict[str, Any]]:
    """Of `combined`, for each sample of the study, under the headline protocol."""
    meta = results.meta
    samples = meta["settings"]["samples"]
    rows = results.rows(
        "warning_scores", protocol=meta["protocols"][0], model=COMBINED, sample=[*samples]
    )
    return [
        row | {"label": samples[row["sample"]]["label"]}
        for row in rows.to_dict("records")
        if pd.notna(row["auroc"])
    ]


def verdict(results: Results, score: dict[str, Any]) -> str:
    """Whether `combined` beats the benchmark, and whether that could be chance."""
    if pd.isna(score["gain"]):
        return "The benchmark has no score here."
    label = results.meta["experts"][results.meta["benchmark"]]
    benchmark = f"{label[:1].lower()}{label[1:]} ({score['auroc'] - score['gain']:.2f})"
    if round(score["gain"], 2) <= 0:
        clear = ", and the shortfall is more than chance" if score["gain_upper"] < 0 else ""
        return f"It does not beat the {benchmark}{clear}."
    if score["gain_lower"] > 0:
        return f"It beats the {benchmark}."
    return f"It is ahead of the {benchmark}, but by no more than chance could give."


def metrics(results: Results) -> dict[str, Any]:
    meta, nested = results.meta, dict[str, Any]()
    models, samples = [COMBINED, "uniform", meta["benchmark"]], [*meta["settings"]["samples"]]
    for row in results.rows("warning_scores", model=models, sample=samples).itertuples():
        figures = {name: getattr(row, name) for name in ("auroc", "rmse")}
        place = nested.setdefault(row.protocol, {}).setdefault(row.sample, {})
        place[row.model] = {name: round(x, 4) for name, x in figures.items() if pd.notna(x)}
    return nested


def answer(results: Results) -> list[Any]:
    """Lines and tables to print."""
    meta, rows = results.meta, latest(results)
    shown = Table(box=None, pad_edge=False, header_style="bold")
    for column in ("", "period", "probability", "threshold", "indicators", ""):
        shown.add_column(column, justify="right" if column else "left")
    for row in rows[rows["scored"]].itertuples():
        state = "under way" if row.in_crisis else "signal" if row.signal else ""
        figures = f"{row.probability:.0%}", f"{row.threshold:.0%}"
        counts = f"{row.available} of {row.indicators}"
        shown.add_row(escape(row.country), row.period, *figures, counts, state)
    unit = {"M": "months", "Q": "quarters", "Y": "years"}[meta["frequency"]]
    lines: list[Any] = [f"Probability that a {meta['event']} starts within {meta['lead']} {unit}:"]
    lines.append(shown)
    if others := int((~rows["scored"]).sum()):
        lines.append(f"Countries that are forecast but not scored, in the report: {others}.")
    return lines + [
        f"{score['label']}, {' to '.join(span_ends(score['span']))}, {score['protocol']}: "
        f"AUROC {score['auroc']:.2f} "
        f"({score['auroc_lower']:.2f} to {score['auroc_upper']:.2f}). {verdict(results, score)}"
        for score in headline_scores(results)
    ]


def narrowings(results: Results) -> list[tuple[str, list[str], str]]:
    """Ever fewer rows for a workbook: a column, the values to keep, and words for them."""
    newest = results.table("probabilities").groupby("country")["period"].max()
    first = results.meta["protocols"][0]
    return [
        ("protocol", [first], f"the protocol {first}"),
        ("period", [*newest.unique()], "each country's latest period"),
    ]
