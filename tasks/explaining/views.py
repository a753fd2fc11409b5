"""What an explanation adds to a report's reading: other views of the effects, and more charts."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from macrolens.models.forecasters.registry import registered
from macrolens.tasks.report.charts import plots
from macrolens.tasks.report.charts.frames import where
from macrolens.tasks.report.forecast import history, indicators, inside, news
from macrolens.tasks.report.forecast.picking import charts_shown
from macrolens.tasks.report.forecast.reading import NAMED
from macrolens.tasks.report.forecast.study import Target
from macrolens.tasks.report.page import words
from macrolens.tasks.report.page.blocks import Block, Bullets, Column, Row, Section
from macrolens.tasks.results.tables import Results

Tables = Mapping[str, pd.DataFrame]


class Amended(Results):
    """Stored results, with some tables replaced in memory. An empty one counts as absent."""

    def __init__(self, stored: Results, tables: Tables) -> None:
        super().__init__(stored.folder)
        self._tables = tables

    def has(self, table: str) -> bool:
        return len(self._tables[table]) > 0 if table in self._tables else super().has(table)

    def table(self, name: str, /, **equals: Any) -> pd.DataFrame:
        if name in self._tables:
            return where(self._tables[name], **equals)
        return super().table(name, **equals)


class Effects:
    """`table` is ICE-T on the reported scale, periods × names, of the forecast or of its error."""

    def __init__(
        self, target: Target, forecast: pd.Series, tables: Tables, recent: int | None, error: bool
    ) -> None:
        self.target, self.recent, self.error = target, recent, error
        rows = indicators.single(tables["effects"])
        rows = rows if len(rows) else tables["effects"]
        self.table, self.known = pd.DataFrame(), 0
        if len(rows):
            self.known = len(where(tables["effect_summary"], by=rows["by"].iloc[0]))
            table = rows.pivot(index="train_period", columns="name", values="effect")
            table = forecast["scale"] * table.tail(recent or len(table))
            miss = forecast["forecast"] - forecast["actual"]
            table = abs(miss) - (miss - table).abs() if error else table
            self.table = table[table.mean().abs().sort_values(ascending=False, kind="stable").index]

    @property
    def _past(self) -> str:
        count = words.count(len(self.table), self.target.noun)
        return f"the last {count} of training" if self.recent else "their history"

    def lines(self) -> list[str]:
        target, means = self.target, self.table.mean()
        named = [
            f"{target.short_name(str(name))} ({target.change(mean)})"
            for name, mean in means.head(NAMED).items()
            if abs(mean) >= target.smallest
        ]
        subject = "the absolute error" if self.error else "the forecast"
        lines = [f"Against {self._past}, no indicators move {subject} by a visible amount."]
        if named:
            lines = [f"Against {self._past}, these move {subject} most: {words.listed(named)}."]
            lines += ["A negative effect on the error means that they helped."] * self.error
        if len(means) < self.known:
            lines.append(
                f"That is among the {len(means)} strongest, which are stored. "
                f"A refit (--refit) covers all {self.known}."
            )
        return lines

    def section(self) -> Section:
        target, means = self.target, self.table.mean().head(indicators.BARS)
        subject = "absolute error" if self.error else "forecast"
        name, unit = target.short_name(means.index[0]), f"({target.unit})"
        bars = target.chart(
            "effects",
            f"The largest effect on the {subject} comes from {name}",
            plots.bars("effect", "indicator", number_format="+" + target.number_format(2)),
            pd.DataFrame({"indicator": means.index.map(target.describe), "effect": means.array}),
            f"Mean effect of indicators on the {subject}, against {self._past} {unit}",
            "Effects overlap, so they do not add up.",
        )
        top = self.table.iloc[:, 0].rename("effect").rename_axis("period")
        dated = target.chart(
            "ice_t",
            f"{name}: the effect is largest against {top.abs().idxmax()}",
            plots.series("effect", shaded=target.recessions),
            top.reset_index(),
            f"ICE-T: the {subject} minus what it would be with a past period's values {unit}",
            target.shading_note,
        )
        title = "By indicator: the effect on error" if self.error else "By indicator"
        return Section(title, [Bullets(self.lines()), Row([bars, dated])])


def why_no_effects(target: Target, model: str, refit: bool, by: str | None, tables: Tables) -> str:
    settings = target.setting("models", model)
    is_rule = settings and registered(settings["model"] or model).local
    if refit or is_rule or model in (target.setting("outside") or {}):
        return "This forecast reads no indicators, so they have no effects."
    missing = "Effects by date" if len(tables["effect_summary"]) else "Effects of indicators"
    unit = f", by {by}," if by else ""
    return f"{missing}{unit} are not stored for this forecast. A refit (--refit) works them out."


def beside(
    results: Results, key: dict[str, Any], tables: Tables
) -> tuple[list[str], list[Section]]:
    """The report's own charts of this forecast's revision and of its model's inside."""
    unwanted = dict.fromkeys(("importance", "details", "diagnostics"), pd.DataFrame())
    target = Target(Amended(results, {**tables, **unwanted}), key["target"])
    lines = _alignment(tables["by_period"])
    blocks = [*inside.weight_blocks(target), *inside.blocks(target)]
    model: list[Block] = [*charts_shown(blocks, key, target)]
    return lines, [
        changes(target, key),
        Section("Inside the model", [*lines, Row(model)] if model else []),
    ]


def changes(target: Target, key: dict[str, Any]) -> Section:
    blocks = [*news.charts(target, key["model"]), *history.revisions(target)]
    shown: list[Block] = [*charts_shown(blocks, key, target)]
    beside: list[Block] = [Row([shown[0], Column(shown[1:])])] if len(shown) > 1 else shown
    return Section("By what changed", beside)


def _alignment(by_period: pd.DataFrame) -> list[str]:
    if where(by_period, name="alignment").empty:
        return []
    table = by_period.pivot(index="train_period", columns="name", values="value")
    like, heaviest = table["alignment"].idxmax(), (table["scale"] * table["alignment"]).idxmax()

    def figures(period: Any) -> str:
        scale, alignment = table.loc[period, "scale"], table.loc[period, "alignment"]
        return f"{period} (scale {words.number(scale, 3)}, alignment {words.number(alignment, 2)})"

    text = (
        "A least-squares weight is an equal share plus scale (how unusual two periods are) times "
        f"alignment (how alike). The best aligned is {figures(like)}"
    )
    if like == heaviest:
        return [f"{text}, which also has the largest product."]
    return [f"{text}, and the largest product is that of {figures(heaviest)}."]
