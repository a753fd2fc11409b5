"""The results of an early-warning study, with the words that its report uses."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from macrolens.models.settings import COMBINED
from macrolens.models.warning.settings import BASE_RATE
from macrolens.tasks.report.charts import theme
from macrolens.tasks.report.page import words
from macrolens.tasks.results.tables import Results


def unbroken(text: str) -> str:
    """For a table's cell, which must stay on one line."""
    return text.replace(" ", "\N{NO-BREAK SPACE}")


def _is_plain_mean(protocol: Mapping[str, Any]) -> bool:
    """Whether `combined` is the same as the rule `uniform`."""
    return protocol.get("rule") == "uniform" and not (
        protocol["members"] or protocol.get("calibrate")
    )


class WarningResults:
    def __init__(self, results: Results) -> None:
        self.results, self.meta = results, results.meta
        self.event: str = self.meta["event"]
        # A protocol that leaves each country out is a check on the scores, and has no charts.
        _, *others = self.meta["settings"]["protocols"].items()
        self.checks = [name for name, protocol in others if protocol.get("leave_out")]
        self.protocols = [name for name in self.meta["protocols"] if name not in self.checks]
        self.shown = [COMBINED, self.meta["benchmark"]]  # always side by side
        if not all(map(_is_plain_mean, self.meta["settings"]["protocols"].values())):
            self.shown.append("uniform")
        self.period = words.PERIODS[self.meta["frequency"]]
        self.window = words.count(self.meta["lead"], self.period)
        self.unit = f"Probability that a {self.event} starts within {self.window}, per cent."
        self._tables: dict[str, pd.DataFrame] = {}

    def table(self, name: str) -> pd.DataFrame:
        """Without the rows of the protocols that are only checks."""
        if name not in self._tables:
            self._tables[name] = self.results.rows(name, protocol=self.protocols)
        return self._tables[name]

    def name(self, model: str) -> str:
        if model == "uniform":  # `combined` may weight its few members equally too
            return "Mean of all experts"
        return self.meta["experts"].get(model) or theme.model_name(model)

    def colours(self, models: Iterable[str]) -> dict[str, str]:
        """By name in prose. The benchmark is orange, and an expert's colour follows its place."""
        benchmark = self.meta["benchmark"]
        experts = dict.fromkeys([*self.meta["members"], *self.meta["experts"]])
        others = [name for name in experts if name != benchmark]
        spare = [theme.colour(model) for model in theme.MODELS if model != "rw"]  # that is grey
        palette = list(dict.fromkeys([*theme.PALETTE, *spare]))[2:]
        known = {name: palette[place % len(palette)] for place, name in enumerate(others)}
        known |= {benchmark: theme.ORANGE, BASE_RATE: theme.MUTED}
        return {self.name(model): known.get(model) or theme.colour(model) for model in models}

    def line_colours(self) -> dict[str, str]:
        return self.colours(self.shown) | {self.name(each): theme.GREY for each in self.shown[2:]}

    def looks_ahead(self, protocol: str) -> bool:
        return self.meta["settings"]["protocols"][protocol]["look_ahead"]

    def protocol_name(self, protocol: str) -> str:
        name = words.capital(protocol.replace("_", " "))
        return f"{name} (looks ahead)" if self.looks_ahead(protocol) else name
