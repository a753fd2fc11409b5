"""What the record keeps of an early-warning study, and the outturns of its past warnings."""

from collections.abc import Iterator
from functools import cache
from typing import Any

import pandas as pd

from macrolens.models.settings import COMBINED
from macrolens.tasks.record.entries import Entry, Releases, Rows
from macrolens.tasks.results.tables import Results
from macrolens.tasks.workspace import Workspace


def latest_origins(results: Results) -> list[str]:
    """Countries can end at different ones."""
    rows = results.table("probabilities", model=COMBINED)
    return sorted(set(rows.groupby(["protocol", "country"])["period"].max()))


def kept(results: Results, latest: list[str]) -> dict[str, Rows]:
    tables = ("expert_weights", "drivers", "probability_intervals")
    explanations = {name: {"period": latest} for name in tables}
    return {"probabilities": {"model": [COMBINED]}, "warning_scores": {}, **explanations}


class Outturns:
    """Reads each entry's labels once."""

    def __init__(self, workspace: Workspace, entries: list[Entry]) -> None:
        self.entries, self.labels = entries, cache(_labels)

    def of(self, entry: Entry) -> Iterator[tuple[dict[str, Any], Releases]]:
        """Events are dated in settings as well as data, so later entries give the labels."""
        meta, protocol = entry.meta, entry.meta["protocols"][0]
        later = [
            (each.vintage, self.labels(each, protocol))
            for each in self.entries
            if each.sequence > entry.sequence
            and not each.is_trial
            and all(each.meta.get(name) == meta[name] for name in ("event", "lead", "frequency"))
        ]
        rows = Results(entry.folder).table("probabilities", protocol=protocol, model=COMBINED)
        rows = rows.sort_values("period").groupby("country").tail(1).sort_values("country")
        common = {"target": meta["event"], "model": COMBINED, "horizon": meta["lead"]}
        common |= {"window": protocol, "headline": True}
        for row in rows[rows["label"].isna() & ~rows["in_crisis"].astype(bool)].itertuples():
            last = str(pd.Period(row.period, meta["frequency"]) + meta["lead"])
            own = {"country": row.country, "origin": row.period, "period": last}
            releases = [(vintage, each.get((row.country, row.period))) for vintage, each in later]
            yield common | own | {"forecast": row.probability}, releases


def _labels(entry: Entry, protocol: str) -> pd.Series:
    rows = Results(entry.folder).table("probabilities", protocol=protocol, model=COMBINED)
    return rows.set_index(["country", "period"])["label"]
