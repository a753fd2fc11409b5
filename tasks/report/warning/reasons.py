"""Why a probability is what it is: its path, and its experts, indicators and analogues."""

from collections.abc import Callable
from dataclasses import replace

import pandas as pd

from macrolens.models.settings import COMBINED, PER_YEAR
from macrolens.models.warning.records import BASELINE
from macrolens.models.warning.settings import BASE_RATE
from macrolens.tasks.readers.naming import country_name
from macrolens.tasks.report.charts import layers, plots, theme
from macrolens.tasks.report.charts.chart import Chart, Spec
from macrolens.tasks.report.charts.frames import where
from macrolens.tasks.report.page import words
from macrolens.tasks.report.page.blocks import Block, Heading, Picked, Picker, Row, Section
from macrolens.tasks.report.warning.study import WarningResults
from macrolens.tasks.warning import summary

PATH = ["protocol", "country"]
CELL = [*PATH, "period"]
SPIKES = 4
MOST_EXPERTS = 6
MOST_BARS = 8
OTHERS = "Other experts"


def section(study: WarningResults) -> Section:
    cells = _offered(study)
    names = {
        "protocol": {name: study.protocol_name(name) for name in study.protocols},
        "country": {code: country_name(code) for code in cells["country"].unique()},
    }
    first = {"country": summary.latest(study.results).query("scored")["country"].head(1)}
    stacked = _main_experts(study)
    blocks: list[Block] = [
        Picker(
            {"protocol": "Protocol", "country": "Country"},
            cells[PATH].drop_duplicates(),
            {name: values.iloc[0] for name, values in first.items() if len(values)},
            names,
        ),
        _path(study),
        Row([_stack(study, stacked, "weight"), _stack(study, stacked, "contribution")]),
        Heading("Behind the latest reading, and behind each spike"),
        Picker({"period": "Period"}, cells[CELL]),
        Row([_drivers(study, cells), _contributions(study, cells)]),
        *_analogues(study, cells),
    ]
    return Section("Reasons", blocks, new_page=True)


def spotlight(study: WarningResults) -> Section:
    """The experts that led in the periods that the study names."""
    rows = where(study.table("expert_weights"), protocol=study.protocols[0])
    rows = rows[rows["country"].isin(study.meta["countries"])]
    blocks: list[Block] = []
    for period in study.meta["settings"]["spotlight"]:
        if (then := where(rows, period=period)).empty:
            continue
        then = then[then["model"] != BASE_RATE]
        # An expert that sleeps in a country has no weight there.
        means = then.groupby("model")[["weight", "contribution"]].sum() / then["country"].nunique()
        charts = []
        for column, verb, unit in (
            ("weight", "had the most weight", "Weight, per cent"),
            ("contribution", "added the most risk", "Contribution, percentage points"),
        ):
            ranked = 100 * means[column].nlargest(MOST_BARS)
            if len(ranked) > 1 and ranked.round(1).nunique() == 1:
                continue  # under equal weights, no expert leads
            data = pd.DataFrame({"expert": ranked.index.map(study.name), column: ranked.to_numpy()})
            spec = plots.bars(column, "expert", study.colours(ranked.index), number_format=".1f")
            title = f"In {period}, “{data['expert'][0]}” {verb}"
            charts.append(
                Chart(f"{column}_{period}", title, spec, data, f"{unit}; mean over countries.")
            )
        blocks.append(Row(charts))
    return Section("Which experts led", blocks)


def picked(chart: Chart, by: list[str], title: Callable[[pd.DataFrame], str]) -> Picked:
    """The chart, with a finding drawn from the rows of each choice."""
    titles = {key: title(rows) for key, rows in chart.data.groupby(by, sort=False)}
    return Picked(chart, by, titles)


def _offered(study: WarningResults) -> pd.DataFrame:
    """Per protocol and country: the newest period, the spotlights, and the highest peaks."""
    rows = where(study.table("probabilities"), model=COMBINED)
    place = {code: index for index, code in enumerate(study.meta["countries"])}
    rows = rows.assign(
        place=rows["country"].map(place), rank=rows["protocol"].map(study.protocols.index)
    )
    apart = 2 * max(study.meta["lead"], PER_YEAR[study.meta["frequency"]]) + 1
    chosen = []
    for _, own in rows.groupby(["rank", "place", "country"], dropna=False):
        calm = own["probability"].mask(own["in_crisis"])
        peaks = calm[calm == calm.rolling(apart, 1, center=True).max()].nlargest(SPIKES)
        named = own["period"].isin([own["period"].max(), *study.meta["settings"]["spotlight"]])
        chosen.append(own[named | own.index.isin(peaks.index)].sort_values("period")[::-1])
    return pd.concat(chosen)[[*CELL, "probability"]]


def _path(study: WarningResults) -> Picked:
    rows = study.table("probabilities")
    rows = rows[rows["model"].isin(study.shown)]
    data = rows[[*CELL, "in_crisis"]].assign(
        model=rows["model"].map(study.name), percent=100 * rows["probability"]
    )
    colours, under, band = study.line_colours(), [_crises(study)], ""
    if len(intervals := study.table("probability_intervals")):
        bounds = 100 * intervals.assign(model=study.name(COMBINED)).set_index([*CELL, "model"])
        data = data.join(bounds, on=[*CELL, "model"])
        under.append(layers.band("lower", "upper"))
        band = f" Blue band: the {words.percent(study.meta['level'])} interval, where calibrated."
    spec = plots.lines(
        "percent", "model", colours, bold=[study.name(COMBINED)], under=under, height=280
    )

    def title(own: pd.DataFrame) -> str:
        own = where(own, model=study.name(COMBINED))
        if own.empty:
            return "The combination has no probability here"
        last, peak = own.loc[own["period"].idxmax()], own.loc[own["percent"].idxmax()]
        return (
            f"{country_name(last['country'])}: {last['percent']:.0f}% in {last['period']}, against "
            f"a peak of {peak['percent']:.0f}% in {peak['period']}"
        )

    source = study.meta["settings"]["events"]["source"]
    if (others := study.meta["settings"]["events"].get("others")) and others["source"]:
        source += f"; for the other countries, {others['source']}"
    note = f"Shaded: a {study.event} under way" + (f" ({source})." if source else ".") + band
    return picked(Chart("probability", "", spec, data, study.unit, note), PATH, title)


def _crises(study: WarningResults) -> Spec:
    """Shading that follows the rows, since each country has its own crises."""
    frequency = study.meta["frequency"]
    half = 0.5 / PER_YEAR[frequency]
    return {
        "transform": [
            {"filter": "datum.in_crisis"},
            {"aggregate": [{"op": "mean", "field": "time", "as": "middle"}], "groupby": ["period"]},
            {"calculate": f"datum.middle - {half}", "as": "time"},
            {"calculate": f"datum.middle + {half}", "as": "until"},
        ],
        # Opaque and outlined, so that neighbouring periods join without a seam.
        "mark": {"type": "rect", "color": theme.GRID, "stroke": theme.GRID, "strokeWidth": 0.7},
        "encoding": {"x": layers.TIME, "x2": {"field": "until"}},
    }


def _main_experts(study: WarningResults) -> pd.DataFrame:
    """Weights and contributions in per cent, of each path's main experts and of all the rest."""
    rows = study.table("expert_weights")
    total = rows.groupby([*PATH, "model"])["weight"].sum()
    newest = rows.groupby([*PATH, "model"]).tail(1)
    for column in ("weight", "contribution"):  # the titles name today's leaders
        leaders = newest.sort_values(["period", column]).groupby(PATH).tail(1)
        total[pd.MultiIndex.from_frame(leaders[[*PATH, "model"]])] = float("inf")
    rank = total.groupby(PATH).rank(method="first", ascending=False).rename("rank")
    main = rows.join(rank, on=[*PATH, "model"])["rank"] <= MOST_EXPERTS
    names = {model: study.name(model) for model in rows["model"].unique()}
    rows = rows.assign(expert=rows["model"].map(names).where(main, OTHERS))
    parts = 100 * rows.groupby([*CELL, "expert"])[["weight", "contribution"]].sum()
    # A stack needs every expert in every period, asleep or not.
    whole = rows[CELL].drop_duplicates().merge(rows[[*PATH, "expert"]].drop_duplicates())
    return whole.join(parts, on=[*CELL, "expert"]).fillna(0)


def _stack(study: WarningResults, data: pd.DataFrame, column: str) -> Picked:
    colours = study.colours(study.meta["experts"]) | {OTHERS: theme.GREY}

    def title(own: pd.DataFrame) -> str:
        last = where(own, period=own["period"].max())
        named = last[last["expert"] != OTHERS]
        top = named.loc[named[column].idxmax()]
        if column == "weight":
            if (named[column].round(1) == round(top[column], 1)).sum() > 1:
                return (
                    f"No expert has more than {top[column]:.0f}% of the weight in {top['period']}"
                )
            return f"“{top['expert']}” has {top[column]:.0f}% of the weight in {top['period']}"
        return f"“{top['expert']}” gives {top[column]:.0f} of the {last[column].sum():.0f} points"

    subtitle = {
        "weight": "Weights of the experts in the combination, per cent.",
        "contribution": "Each expert's weight times its probability, percentage points.",
    }[column]
    spec = plots.shares(column, "expert", colours)
    if column == "contribution":  # its last parts are often too thin to label
        spec["layer"] = [each for each in spec["layer"] if each["mark"]["type"] != "text"]
        subtitle += " Colours as for the weights."
    return picked(Chart(f"expert_{column}s", "", spec, data, subtitle), PATH, title)


def _largest(rows: pd.DataFrame, name: str, value: str, rest: str) -> pd.DataFrame:
    """Each cell's largest parts in points, then the sum of the rest."""
    rank = rows[value].abs().groupby([rows[key] for key in CELL]).rank("first", ascending=False)
    rows = rows.assign(
        **{name: rows[name].where(rank <= MOST_BARS, rest)}, points=100 * rows[value]
    )
    rows = rows.groupby([*CELL, name], as_index=False)["points"].sum()
    order = rows["points"].mask(rows[name] == rest).sort_values(ascending=False, kind="stable")
    return rows.loc[order.index]


def _drivers(study: WarningResults, cells: pd.DataFrame) -> Picked:
    rows = study.table("drivers").merge(cells[CELL])
    baseline = where(rows, indicator=BASELINE).set_index(CELL)["effect"]
    rows = rows[rows["indicator"] != BASELINE]
    rows = rows.assign(indicator=rows["indicator"].map(study.meta["indicators"]))
    data = _largest(rows, "indicator", "effect", "All the others")

    def title(own: pd.DataFrame) -> str:
        top = own.loc[own["points"].abs().idxmax()]
        start = 100 * baseline.get(tuple(top[CELL]), 0)
        way = "adds" if top["points"] > 0 else "takes off"
        return (
            f"From a baseline of {start:.0f}% to {start + own['points'].sum():.0f}% in "
            f"{top['period']}: “{top['indicator']}” {way} the most"
        )

    subtitle = "Effect of each indicator on the probability, percentage points."
    note = "The baseline has every indicator at its usual level. The effects add up exactly."
    spec = plots.bars("points", "indicator", number_format="+.2f")
    return picked(Chart("drivers", "", spec, data, subtitle, note), CELL, title)


def _contributions(study: WarningResults, cells: pd.DataFrame) -> Picked:
    rows = study.table("expert_weights").merge(cells[CELL])
    data = _largest(
        rows.assign(expert=rows["model"].map(study.name)), "expert", "contribution", OTHERS
    )
    colours = study.colours(study.meta["experts"]) | {OTHERS: theme.GREY}
    spec = plots.bars("points", "expert", colours, number_format=".1f")
    chart = Chart(
        "contributions", "", spec, data, "Contribution of each expert, percentage points."
    )
    return picked(chart, CELL, lambda own: f"“{own['expert'].iloc[0]}” contributes the most")


def _analogues(study: WarningResults, cells: pd.DataFrame) -> list[Block]:
    if (rows := study.table("analogues")).empty:
        return []
    rows = rows.merge(cells[CELL])
    ahead = {1: f"before a {study.event} (or in one, where that counts)", 0: "calm"}
    charts: list[Block] = []
    for model, own in rows.groupby("model", sort=False):
        data = own[[*CELL, "past_label"]].assign(
            past=own["past_country"].map(country_name) + ", " + own["past_period"],
            outcome=own["past_label"].map(ahead),
            percent=100 * own["weight"],
        )
        spec = plots.bars("percent", "past", number_format=".1f")
        colours = {ahead[1]: theme.ORANGE, ahead[0]: theme.BLUE}
        spec["layer"][0]["encoding"]["color"] = layers.coloured("outcome", colours)
        members = study.meta["members"]
        note = f"Orange: {ahead[1]}. Blue: calm. "
        note += "Over all the past, orange adds up to the forest's probability."
        if model not in members:
            note += " This forest is no part of the headline combination."
        annual = study.meta["settings"]["experts"][model]["sample"] == "history"
        past = "year" if annual else study.period
        subtitle = f"Past {past}s with the most weight in “{study.name(str(model))}”, per cent."
        chart = Chart(f"analogues_{model}", "", spec, data, subtitle, note)
        charts.append(replace(picked(chart, CELL, _resembles), empty="This forest is asleep here."))
    return [Row(charts)]


def _resembles(own: pd.DataFrame) -> str:
    top = own.iloc[0]
    return (
        f"{top['period']} most resembles {top['past']}; {(own['past_label'] == 0).sum()} of the "
        f"nearest {len(own)} were calm"
    )
