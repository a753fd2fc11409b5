"""A country's latest probability in an early-warning study, in sentences."""

import pandas as pd

from macrolens.models.errors import unknown
from macrolens.tasks.readers.naming import country_name
from macrolens.tasks.report.forecast.reading import NAMED
from macrolens.tasks.report.page import words
from macrolens.tasks.report.warning.study import WarningResults
from macrolens.tasks.results.tables import Results
from macrolens.tasks.warning import summary


def reading(results: Results, country: str | None = None) -> list[str]:
    """By default, of the study's own country with the highest probability."""
    study, latest = WarningResults(results), summary.latest(results)
    latest = latest.sort_values("scored", ascending=False, kind="stable").set_index("country")
    codes = {name.upper(): code for code in latest.index for name in (code, country_name(code))}
    if country is not None and country.upper() not in codes:
        raise unknown("country", country, latest.index)
    code = codes[country.upper()] if country else latest.index[0]
    row = latest.loc[code]
    cell = {"protocol": study.protocols[0], "country": code, "period": row["period"]}
    lines = [
        f"{country_name(code)}: the probability that a {study.event} starts within {study.window} "
        f"of {row['period']} is {words.percent(row['probability'])}, "
        f"{'above' if row['signal'] else 'below'} the signal threshold of "
        f"{words.percent(row['threshold'])}.",
        *([f"Its interval is {summary.interval(row)}."] if summary.interval(row) else []),
        *([f"{record}."] if (record := row["track_record"]).startswith(summary.NO_SKILL) else []),
        *_drivers(study, results.rows("drivers", **cell), row["probability"]),
    ]
    experts = results.table("expert_weights", **cell).nlargest(NAMED, "contribution")
    named = (
        f"{study.name(each.model)} ({words.number(100 * each.contribution)} points, on "
        f"{words.percent(each.weight)} of the weight)"
        for each in experts.itertuples()
    )
    return [
        *lines,
        f"Experts that contribute most: {words.listed(named)}.",
        f"{row['available']} of its {row['indicators']} indicators were available.",
    ]


def _drivers(study: WarningResults, rows: pd.DataFrame, probability: float) -> list[str]:
    labels = {name: each["label"] for name, each in study.meta["settings"]["indicators"].items()}
    effects = rows.set_index("indicator")["effect"].filter(labels) if len(rows) else rows
    if effects.empty:
        return []
    named = (
        f"{labels[name]} ({words.number(100 * effects[name], signed=True)})"
        for name in effects.abs().nlargest(NAMED).index
    )
    return [
        "With every indicator at its usual level it would be "
        f"{words.percent(probability - effects.sum())}. Those that move it most, in points: "
        f"{words.listed(named)}."
    ]
