"""The hits, false alarms and lead time of each crisis or recession."""

import pandas as pd

from macrolens.models.settings import COMBINED
from macrolens.tasks.readers.naming import country_name
from macrolens.tasks.report.charts.frames import where
from macrolens.tasks.report.page import words
from macrolens.tasks.report.page.blocks import Block, Folded, Heading, Table
from macrolens.tasks.report.warning.study import WarningResults


def each_event(study: WarningResults) -> list[Block]:
    """Under the headline protocol: in the study's own countries, then in the others."""
    signals = study.results.rows("crisis_signals", protocol=study.protocols[0])
    if signals.empty:
        return []
    rows = where(signals, model=COMBINED).merge(
        where(signals, model=study.meta["benchmark"]),
        how="left",
        on=["country", "start"],
        suffixes=("", "_benchmark"),
    )
    rows = rows.sort_values(["start", "country"])
    own = rows["country"].isin(study.meta["countries"])
    blocks: list[Block] = [Heading(f"Each {study.event}")]
    if own.any():
        blocks.append(_table(study, rows[own]))
    if not own.all():
        blocks.append(Folded("In the other countries", [_table(study, rows[~own])]))
    return blocks


def _table(study: WarningResults, rows: pd.DataFrame) -> Table:
    def lead(column: str) -> list[str]:
        return ["Missed" if pd.isna(each) else f"{each:.0f}" for each in rows[column]]

    def out_of(part: str, whole: str) -> list[str]:
        return [f"{a:.0f} of {b:.0f}" for a, b in zip(rows[part], rows[whole], strict=True)]

    data = pd.DataFrame(
        {
            "Country": rows["country"].map(country_name),
            "Start": rows["start"],
            "Highest probability": rows["peak"].map(words.percent),
            "Hits": out_of("hits", "periods"),
            "Lead time": lead("lead_time"),
            "False alarms": out_of("false_alarms", "calm_periods"),
            "Benchmark: lead time": lead("lead_time_benchmark"),
            "Benchmark: false alarms": out_of("false_alarms_benchmark", "calm_periods_benchmark"),
        }
    )
    data.loc[rows["periods_benchmark"].isna(), data.columns[-2:]] = "–"
    title = (
        f"{rows['lead_time'].count()} of {len(rows)} had a signal; the benchmark signalled "
        f"{rows['lead_time_benchmark'].count()}"
    )
    periods = f"{study.period}s"
    note = (
        f"Hits are the {periods} with a signal among the {study.window} before the start. The lead "
        f"time runs from the first of them, in {periods}. False alarms are the calm {periods} with "
        f"a signal since the country's previous {study.event}."
    )
    return Table(title, data, note)
