"""Scenarios beside the baseline: in the briefing, on a page of their own, and as text."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from macrolens.models.outlook.measures import LEVEL, YEAR
from macrolens.models.risks.scenarios import ScenarioTables
from macrolens.tasks.forecast import projections
from macrolens.tasks.report.charts import layers
from macrolens.tasks.report.charts.chart import Chart
from macrolens.tasks.report.charts.frames import where
from macrolens.tasks.report.charts.theme import BLUE, INK, ORANGE
from macrolens.tasks.report.forecast.study import Target
from macrolens.tasks.report.page import shell, words
from macrolens.tasks.report.page.blocks import Block, Folded, Heading, Note, Row, Section, Table
from macrolens.tasks.results.tables import Results

CAVEAT = (
    "A scenario shows what has gone with such paths in history, and not the causal effect of a "
    "policy or a shock. A higher policy rate, or dearer oil, has often come with strong demand. "
    "After its last stated period a series is free, and need not return to the baseline."
)
QUARTERS_BEFORE = 8


def blocks(targets: Sequence[Target]) -> list[Block]:
    results = targets[0].results
    found: list[Block] = []
    for name in results.rows("scenarios").get("scenario", pd.Series()).unique():
        tables = ScenarioTables(
            *(results.table(it, scenario=name) for it in ScenarioTables._fields)
        )
        label = results.meta["settings"]["scenarios"][name]["label"] or words.capital(name)
        view = ScenarioView(results, label, tables)
        more = Folded(
            "Charts with bands, and the conditions", [*view.charts(name), *view.details()]
        )
        found += [Heading(label), f"{view.conditions()} {view.how_unusual()}", view.table(), more]
    return [*found, Note(CAVEAT)] if found else []


@dataclass(frozen=True, eq=False)
class ScenarioView:
    results: Results
    label: str
    tables: ScenarioTables

    @property
    def meta(self) -> dict[str, Any]:
        return self.results.meta

    @cached_property
    def headlines(self) -> dict[str, pd.DataFrame]:
        """By target, its rows in the measure that a committee reads first."""
        paths = self.tables.scenarios
        return {
            name: where(paths, target=name, measure=projections.headline_measure(self.meta, name))
            for name in paths["target"].unique()
        }

    def sentences(self) -> list[str]:
        said = [self.conditions(), self.how_unusual()]
        if lacking := [name for name in self.meta["targets"] if name not in self.headlines]:
            said.append(f"The BVAR does not follow {words.listed(lacking)}, which is left out.")
        return [*said, CAVEAT]

    def conditions(self) -> str:
        said = []
        for name, rows in self.tables.scenario_conditions.groupby("series", sort=False):
            rows = rows.sort_values("period", key=lambda it: it.map(_start))
            first, last, places = rows.iloc[0], rows.iloc[-1], _places(rows["value"])
            ends = [
                f"{words.number(row['value'], places)} in {row['period']} (baseline "
                f"{words.number(row['baseline'], places)})"
                for row in ([first, last] if len(rows) > 1 else [first])
            ]
            verb = "goes from" if len(ends) > 1 else "is"
            said.append(f"{self._series(str(name))} {verb} {' to '.join(ends)}.")
        return " ".join(said)

    def how_unusual(self) -> str:
        chance = self.tables.scenario_conditions["probability"].iloc[0]
        kind = "ordinary" if chance > 0.1 else "unusual" if chance > 0.01 else "very unusual"
        odds = words.percent(chance) if chance > 0.01 else "less than 1%"
        odds = "more than 99%" if chance > 0.99 else odds
        warning = "" if chance > 0.01 else " History says little about such a case."
        return (
            f"These conditions are {kind}: the Bayesian VAR gives paths at least this far from the "
            f"baseline, in any direction, a chance of {odds}.{warning}"
        )

    def table(self, every_measure: bool = False) -> Table:
        """The scenario's figures, each with its gap to the baseline."""
        lines: dict[str, dict[str, str]] = {}
        for (target, measure), rows in self.tables.scenarios.groupby(
            ["target", "measure"], sort=False
        ):
            headline = projections.headline_measure(self.meta, target)
            if measure == headline or (every_measure and headline != LEVEL):
                places = projections.decimals(rows["baseline"], measure)
                name = projections.label(
                    self.meta, target, headline if measure == YEAR else measure
                )
                lines.setdefault(name, {}).update(
                    (
                        period,
                        f"{words.number(new, places)} "
                        f"({words.number(new - old, places, signed=True)})",
                    )
                    for period, old, new in rows[["period", "baseline", "forecast"]].to_numpy()
                )
        table = pd.DataFrame.from_dict(lines, orient="index")
        table = table[sorted(table, key=lambda period: ("Q" not in period, period))]
        return Table(
            "The scenario, with its gap to the baseline in brackets", table.reset_index(names=" ")
        )

    def text(self) -> str:
        """Each target's baseline, scenario and band, with the effect of each series if several."""
        lines = {}
        for target, rows in self.headlines.items():
            measure, rows = rows["measure"].iloc[0], rows.set_index("period")
            places = projections.decimals(rows["baseline"], measure) + 1
            figures = {"baseline": rows["baseline"], "scenario": rows["forecast"]}
            figures |= {"80% band, from": rows["lower"], "80% band, to": rows["upper"]}
            effects = self._effects(target, measure)
            figures |= {f"effect of {name}": effects[name] for name in effects}
            lines[target, projections.label(self.meta, target, measure)] = pd.Series("", rows.index)
            for name, values in figures.items():
                if values.notna().any():
                    signed = name.startswith("effect")
                    shown = [words.number(it, places, signed=signed) for it in values.dropna()]
                    lines[target, f"  {name}"] = pd.Series(shown, values.dropna().index)
        table = pd.DataFrame(lines).sort_index().T.droplevel(0).fillna("")
        text = table.rename_axis(columns=None).to_string()
        return "\n".join(line.rstrip() for line in text.splitlines())

    def charts(self, name: str = "scenario") -> list[Block]:
        charts = [self._chart(name, target, rows) for target, rows in self.headlines.items()]
        note = (
            "Published figures are in black, the baseline is in blue and the scenario in orange. "
            "Shades, where drawn, hold the outturn with a chance of 80%. The scenario's is the "
            "baseline's, narrowed by what the conditions tell the Bayesian VAR."
        )
        across = 2 if len(charts) == 4 else 3
        rows = (Row(charts[at : at + across]) for at in range(0, len(charts), across))
        return [*rows, Note(note)]

    def details(self) -> list[Block]:
        stated = self.tables.scenario_conditions[["series", "period", "baseline", "value"]]
        stated = stated.set_axis(["Series", "Period", "Baseline", "Scenario"], axis=1)
        found: list[Block] = [Table("The conditions, in the data's own units", stated)]
        if stated["Series"].nunique() > 1:
            parts = {
                projections.label(self.meta, name, measure): self._effects(name, measure).T
                for name in self.headlines
                for measure in [projections.headline_measure(self.meta, name)]
            }
            table = pd.concat(parts, names=["Figure", "Series"]).sort_index(axis=1).reset_index()
            note = (
                "The effects add up to the scenario's gap to the baseline. Each is that of one "
                "series' conditions, with the other stated series kept at the baseline."
            )
            found.insert(0, Table("The effect of each series' conditions", table, note))
        return found

    def page(self) -> str:
        body = [*self.sentences(), self.table(every_measure=True), *self.charts(), *self.details()]
        return shell.render(
            self.meta,
            [Section(f"A scenario as of {self.meta['as_of']}", body)],
            title=self.label,
            beside=self.results.folder / "report.html",
        )

    def _effects(self, target: str, measure: str) -> pd.DataFrame:
        rows = where(self.tables.scenario_effects, target=target, measure=measure)
        return rows.pivot(index="period", columns="series", values="effect")

    def _series(self, name: str) -> str:
        said = words.without_units(self.meta["series"].get(name, {}).get("description") or "")
        return f"{said} ({name})" if said and said != name and len(said) < 60 else name

    def _chart(self, name: str, target: str, rows: pd.DataFrame) -> Chart:
        measure = rows["measure"].iloc[0]
        past = self.results.rows("published", target=target, measure=measure).tail(QUARTERS_BEFORE)
        ahead = rows.loc[:, "period":].rename(columns={"forecast": "scenario"})
        start = past[["period"]].tail(1).assign(**dict.fromkeys(ahead.columns[1:], past["value"]))
        data = pd.concat([past[["period"]].assign(outturn=past["value"]), start, ahead])
        gap = rows.loc[(rows["forecast"] - rows["baseline"]).abs().idxmax()]
        size = gap["forecast"] - gap["baseline"]
        shown = words.number(abs(size), projections.decimals(rows["baseline"], measure) + 1)
        title = f"At most {shown} {'higher' if size > 0 else 'lower'}, in {gap['period']}"
        stack = [
            layers.band("baseline_lower", "baseline_upper", opacity=0.14),
            layers.band("lower", "upper", color=ORANGE, opacity=0.14),
            layers.line("outturn", color=INK, strokeWidth=1.8),
            layers.line("baseline", color=BLUE, strokeWidth=2),
            layers.line("scenario", color=ORANGE, strokeWidth=2),
            layers.hover("scenario", ["period"], ["lower", "upper", "baseline"]),
        ]
        label, unit = (
            it(self.meta, target, measure) for it in (projections.label, projections.unit)
        )
        spec = layers.over_time(stack, height=150)
        return Chart(
            f"{target}_{name}", title, spec, data.reset_index(drop=True), f"{label} ({unit})"
        )


def _start(period: str) -> pd.Timestamp:
    return pd.Period(period).start_time


def _places(values: pd.Series) -> int:
    size = values.abs().max()
    return max(words.decimals_for(size) + 1, int(size < 1000))
