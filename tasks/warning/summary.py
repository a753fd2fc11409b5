"""An early-warning study in brief: for the terminal, the report's opening, DVC and MLflow."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd
from rich.markup import escape
from rich.table import Table

from macrolens.models.settings import COMBINED, span_ends
from macrolens.tasks.results.tables import Results

NO_SKILL = "No skill shown"


def latest(results: Results) -> pd.DataFrame:
    """Each country's newest probability under the headline protocol, highest first."""
    wanted = {"protocol": results.meta["protocols"][0], "model": COMBINED}
    rows = results.table("probabilities", **wanted).sort_values("period").groupby("country").tail(1)
    rows = rows.merge(results.table("thresholds", **wanted)).merge(
        results.table("indicator_counts")
    )
    rows["signal"] = rows["probability"] >= rows["threshold"]
    rows["scored"] = rows["country"].isin(results.meta["countries"])
    if len(intervals := results.rows("probability_intervals", protocol=wanted["protocol"])):
        rows = rows.merge(intervals)
    rows["track_record"] = track_records(results, rows["country"])
    return rows.sort_values(["probability", "country"], ascending=[False, True])


def interval(row: Any) -> str:
    """That of a row of `latest`, or nothing where the study is not calibrated."""
    return f"{row.lower:.0%} to {row.upper:.0%}" if hasattr(row, "lower") else ""


def shows_skill(score: Mapping[str, Any]) -> bool:
    """By more than chance, it ranks better than a coin and is nearer than the base rate."""
    return bool(score["auroc_lower"] > 0.5 and score.get("brier_skill_lower", 1) > 0)


def track_records(results: Results, countries: Iterable[str]) -> list[str]:
    """For each country, what its probability has been worth, in a few words.

    One country has too few crises to show skill, so the first sample that holds it must.
    """
    meta = results.meta
    rows = results.rows("warning_scores", protocol=meta["protocols"][0], model=COMBINED)
    scores = {row["sample"]: row for row in rows.to_dict("records")}

    def holds(sample: Mapping[str, Any], country: str) -> bool:
        if country not in meta["countries"]:
            return sample.get("others", False)
        return not sample.get("others") and country in (sample["countries"] or [country])

    def record(country: str) -> str:
        names = [name for name, each in meta["settings"]["samples"].items() if holds(each, country)]
        group = scores.get(names[0]) if names else None
        own = group if meta["countries"] == [country] else scores.get(country)
        if group is None or own is None:
            return f"{NO_SKILL}: not scored"
        if pd.isna(own["auroc"]):
            return f"{NO_SKILL}: no event to test on"
        if own["auroc"] <= 0.5:
            return f"{NO_SKILL}: AUROC {own['auroc']:.2f}"
        if not shows_skill(group):
            return f"{NO_SKILL}: AUROC {own['auroc']:.2f} may be chance"
        return f"AUROC {own['auroc']:.2f}"

    return [record(country) for country in countries]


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


def brier_verdict(score: Mapping[str, Any]) -> str:
    """The Brier score against the base rate's. Older results have neither."""
    if pd.isna(score.get("brier_skill")):
        return ""
    side = "worse than" if score["brier_skill"] < 0 else "better than"
    if score["brier_skill_lower"] <= 0 <= score["brier_skill_upper"]:
        side = "within chance of"
    own, constant = score["brier"], score["base_rate_brier"]
    return f"Its Brier score of {own:.3f} is {side} the base rate's {constant:.3f}."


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
        if row.track_record.startswith(NO_SKILL):
            state = ", ".join(filter(None, [state, NO_SKILL.lower()]))
        bounds = f" ({interval(row)})" if interval(row) else ""
        figures = f"{row.probability:.0%}{bounds}", f"{row.threshold:.0%}"
        counts = f"{row.available} of {row.indicators}"
        shown.add_row(escape(row.country), row.period, *figures, counts, state)
    unit = {"M": "months", "Q": "quarters", "Y": "years"}[meta["frequency"]]
    lines: list[Any] = [f"Probability that a {meta['event']} starts within {meta['lead']} {unit}:"]
    lines.append(shown)
    if others := int((~rows["scored"]).sum()):
        lines.append(f"Other countries, which are in the report: {others}.")
    lines += map(escape, [*meta.get("outdated", []), *meta.get("lacking", [])])
    return lines + [
        f"{score['label']}, {' to '.join(span_ends(score['span']))}, {score['protocol']}: "
        f"AUROC {score['auroc']:.2f} "
        f"({score['auroc_lower']:.2f} to {score['auroc_upper']:.2f}). {verdict(results, score)} "
        f"{brier_verdict(score)}".strip()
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
