"""One forecast's explanation, in sentences and as a page."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from macrolens.models.outlook.measures import QUARTER
from macrolens.tasks.report.charts import standard
from macrolens.tasks.report.charts.frames import FORECAST, grouped, records, reported, where
from macrolens.tasks.report.charts.theme import model_name
from macrolens.tasks.report.forecast import indicators, news
from macrolens.tasks.report.forecast.batch import Batch
from macrolens.tasks.report.forecast.history import episodes_in_window
from macrolens.tasks.report.forecast.measured import in_measure
from macrolens.tasks.report.forecast.reading import sentences
from macrolens.tasks.report.forecast.study import Target, one_forecast
from macrolens.tasks.report.forecast.weights import read_batches, reported_bands
from macrolens.tasks.report.page import shell
from macrolens.tasks.report.page.blocks import Block, Bullets, Row, Section
from macrolens.tasks.results.tables import Results

PAIRS = 2  # indicators that get ICE beside ICE-T


def reading(
    results: Results,
    target: str,
    model: str,
    horizon: int,
    window: str,
    origin: str,
    measure: str = QUARTER,
) -> list[str]:
    """The explanation in plain sentences."""
    about = in_measure(Target(results, target), measure, model)
    return _gather(about, model, horizon, window, origin).lines()


def page(
    results: Results,
    target: str,
    model: str,
    horizon: int,
    window: str,
    origin: str,
    more: Sequence[Section] = (),
    measure: str = QUARTER,
) -> str:
    """The HTML of the weights over time, the path, and ICE beside ICE-T, followed by `more`."""
    about = in_measure(Target(results, target), measure, model)
    found = _gather(about, model, horizon, window, origin)
    sections = [
        Section("Reading", [Bullets(found.lines())]),
        Section("By history", found.by_history()),
        Section("By indicator", found.by_indicator()),
        *more,
    ]
    when = found.forecast["period"].iloc[0] if about.in_outlook else about.ahead(horizon)
    title = f"{about.label}, {when} {about.seen(origin)}: {model_name(model)}"
    report = results.folder / "report.html"
    return shell.render(results.meta, sections, title=title, current=False, beside=report)


@dataclass(frozen=True, eq=False)
class _Explanation:
    target: Target
    forecast: pd.DataFrame
    batches: list[Batch]
    episodes: pd.DataFrame
    revisions: pd.DataFrame
    summary: pd.DataFrame
    effects: pd.DataFrame
    bands: pd.DataFrame

    def lines(self) -> list[str]:
        strongest = indicators.named(self.summary)
        tables = (self.episodes, strongest, self.revisions)
        episodes, named, revisions = (dict(grouped(table, FORECAST)) for table in tables)
        forecasts = records(self.forecast)
        released = news.latest(self.target)
        (lines,) = sentences(
            self.target, forecasts, self.batches, episodes, named, revisions, released
        ).values()
        return lines

    def by_history(self) -> list[Block]:
        if not self.batches:
            return []
        target, batch = self.target, self.batches[0]
        data = batch.frame(self.bands)
        below = [standard.path_chart(target, standard.path_titles(target, batch)[0], data)]
        if len(self.episodes):
            title = standard.episodes_title(target, records(self.episodes))
            below.append(standard.episodes_chart(target, title, self.episodes))
        title = standard.weights_titles(target, batch)[0]
        return [standard.weights_chart(target, title, data), Row(below)]

    def by_indicator(self) -> list[Block]:
        target, bars = self.target, []
        each, groups = indicators.single(self.summary), where(self.summary, by="group")
        for kind, table in (("indicators", each), ("groups", groups)):
            if len(rows := indicators.strongest(table, indicators.BARS)):
                title = indicators.bars_title(target, records(rows), "mean_effect")
                bars.append(indicators.bars_chart(target, kind, title, rows, "mean_effect"))
        blocks: list[Block] = [Row(bars)] if bars else []
        effects = self.effects
        if each.empty or effects.empty:
            return blocks
        stored = each[each["name"].isin(effects["name"])]
        for name in indicators.strongest(stored, PAIRS, "mean_absolute").get("name", []):
            rows = where(effects, name=name)
            (titles,) = indicators.ice_titles(target, rows).values()
            blocks.append(Row(indicators.ice_charts(target, titles, rows)))
        return blocks


def _gather(target: Target, model: str, horizon: int, window: str, origin: str) -> _Explanation:
    key = {"model": model, "horizon": horizon, "window": window, "origin": origin}
    forecast = one_forecast(target, model, horizon, window, origin)

    def table(name: str) -> pd.DataFrame:
        return target.read(name, **key)

    summary = table("effect_summary")
    return _Explanation(
        target,
        forecast,
        read_batches(target, forecast),
        episodes_in_window(target, table("episodes"), forecast),
        table("revisions"),
        reported(summary, forecast),
        indicators.ice_rows(table("effects"), forecast, summary),
        reported_bands(target, table("bands"), forecast),
    )
