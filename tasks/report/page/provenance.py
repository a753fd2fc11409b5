"""What closes a report: data quality, failures, and where the numbers came from."""

import json

import pandas as pd

from macrolens.tasks.report.charts.theme import model_name
from macrolens.tasks.report.page import words
from macrolens.tasks.report.page.blocks import Block, Bullets, Folded, Heading, Note, Section, Table
from macrolens.tasks.results.tables import Results

SOURCES_NAMED = 4


def section(results: Results) -> Section:
    meta = results.meta
    warnings = meta.get("warnings")
    blocks: list[Block] = [
        Heading("Data quality"),
        Bullets(warnings) if warnings else "No warning about the data was recorded.",
        Heading("Failures"),
        _failures(results),
    ]
    data = [
        {"Dataset": each["dataset"], "Vintage": each["vintage"], "Last period": each["last_period"]}
        | {"From": _sources(each.get("sources", [])), "Fingerprint": each["fingerprint"][:16]}
        for each in meta["data"]
    ]
    settings = [
        {"Setting": name, "Value": json.dumps(value, ensure_ascii=False)}
        for name, value in meta.get("settings", {}).items()
    ]
    code = meta["code"]
    libraries = ", ".join(map(" ".join, code.get("libraries", {}).items()))
    changes = meta.get("inputs", {}).get("changes")
    blocks += [
        Heading("Provenance"),
        f"Study {meta['name']}, run with macrolens {code['version']} (code fingerprint "
        f"{code['fingerprint'][:16]}). {meta.get('description') or ''}",
        *([f"Settings changed for this run: {'; '.join(changes)}."] if changes else []),
        *([Note(f"Libraries: {libraries}.")] if libraries else []),
        Table(
            "",
            pd.DataFrame(data),
            "The command “macrolens audit” recomputes these results from the data.",
        ),
        Folded("The study's settings", [Table("", pd.DataFrame(settings))]),
    ]
    return Section("Data and provenance", blocks)


def _sources(sources: list[str]) -> str:
    more = len(sources) - SOURCES_NAMED
    return ", ".join(sources[:SOURCES_NAMED]) + (f" and {more} more" if more > 0 else "")


def _failures(results: Results) -> Block:
    failures = results.rows("failures")
    if failures.empty:
        return "No model failed."
    failures["model"] = failures["model"].map(model_name)
    rows = failures.groupby(["target", "model", "horizon", "window"], as_index=False).agg(
        origins=("origin", "size"),
        first=("origin", "min"),
        last=("origin", "max"),
        reason=("reason", lambda reasons: " ".join(reasons.unique()[:2])),
    )
    title = f"{words.count(len(failures), 'forecast')} could not be made"
    return Table(title, rows.rename(columns=str.capitalize), "Scores leave these origins out.")
