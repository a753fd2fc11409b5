"""The track record of an early-warning study, with its protocols side by side."""

from collections.abc import Callable

import pandas as pd

from macrolens.models.settings import COMBINED
from macrolens.models.warning.settings import BASE_RATE
from macrolens.tasks.readers.naming import country_name
from macrolens.tasks.report.charts import layers, plots, theme
from macrolens.tasks.report.charts.chart import Chart, Spec
from macrolens.tasks.report.charts.frames import where
from macrolens.tasks.report.page import words
from macrolens.tasks.report.page.blocks import Block, Folded, Heading, Picker, Row, Section, Table
from macrolens.tasks.report.warning.events import each_event
from macrolens.tasks.report.warning.reasons import picked
from macrolens.tasks.report.warning.study import WarningResults, unbroken

BY = ["sample"]


def section(study: WarningResults) -> Section:
    scores, samples = study.table("warning_scores"), study.meta["settings"]["samples"]
    if scores.empty:
        return Section("Track record", ["No period that the study scores has a known label."])
    pooled = scores[scores["sample"].isin(list(samples))]
    names = {name: sample["label"] for name, sample in samples.items()}

    def each(chart: Callable[[WarningResults, str], list[Block]]) -> Row:
        return Row([block for protocol in study.protocols for block in chart(study, protocol)])

    curves = [each(_roc), each(_calibration)]
    if len(study.protocols) == 1:
        curves = [Row([block for row in curves for block in row.blocks])]
    blocks: list[Block] = [
        _protocols(study),
        _summary(study, names),
        *each_event(study),
        Heading("In detail"),
        Picker({"sample": "Sample"}, pooled[BY].drop_duplicates(), names={"sample": names}),
        *curves,
        *_signals(study),
        each(_ranking),
        *_regret(study),
        *_countries(study),
    ]
    return Section("Track record", blocks, new_page=True)


def _protocols(study: WarningResults) -> str:
    settled = words.count(study.meta["delay"], study.period)
    sentences = [
        f"The AUROC is the chance that a {study.period} before a {study.event} gets a higher "
        "probability than a calm one: 0.5 is a coin's. The Brier score is the mean squared error "
        "of the probabilities, and skill is the share of it saved against always giving the base "
        "rate."
    ]
    for name, protocol in study.meta["settings"]["protocols"].items():
        if name in study.checks:
            sentences.append(f"Under “{name}”, no country's own labels are learnt for it.")
            continue
        learn = f"experts and rules learn a label only after {settled}"
        if protocol["look_ahead"]:
            learn = f"experts learn a label after one {study.period}, which nobody could"
        inside = "are left out" if protocol["in_crisis"] == "drop" else "count as positive"
        members = set(where(study.table("expert_weights"), protocol=name)["model"]) - {BASE_RATE}
        calibrated = ", and is then calibrated" if protocol.get("calibrate") else ""
        sentences.append(
            f"Under “{name}”, {learn}; {study.period}s inside a {study.event} {inside}; and "
            f"“Combined” applies the rule “{theme.model_name(protocol['rule'])}” to "
            f"{words.count(len(members), 'expert')}{calibrated}."
        )
    return " ".join([*sentences, "Every other rule combines all the experts."])


def _bounded(rows: pd.DataFrame, name: str, *, signed: bool = False) -> list[str]:
    figures = rows[[name, f"{name}_lower", f"{name}_upper"]].itertuples(index=False)
    return [
        "–"
        if any(map(pd.isna, each))
        else unbroken("{} ({} to {})").format(*(words.number(x, 2, signed=signed) for x in each))
        for each in figures
    ]


def _summary(study: WarningResults, names: dict[str, str]) -> Table:
    benchmark = study.meta["benchmark"]
    rows = study.results.table("warning_scores", sample=[*names], model=study.shown)
    rows = rows[(rows["model"] == COMBINED) | ~rows["protocol"].isin(study.checks)]
    # Under a protocol that starts late, a long sample can shrink to a short one.
    rows = rows.drop_duplicates(["protocol", "model", "span", "n", "rmse"], keep="last")
    accuracy: dict[str, object] = {"RMSE": rows["rmse"]}
    if "brier" in rows:
        accuracy = {
            "Brier score": rows["brier"].map("{:.3f}".format),
            "Skill over the base rate": _bounded(rows, "brier_skill", signed=True),
        }
    data = pd.DataFrame(
        {
            "Protocol": rows["protocol"].map(study.protocol_name),
            "Sample": rows["sample"].map(names) + ", " + rows["span"].map(words.span),
            "Model": rows["model"].map(study.name),
            "AUROC": _bounded(rows, "auroc"),
            "Gain on the benchmark": _bounded(
                rows.assign(gain=rows["gain"].mask(rows["model"] == benchmark)), "gain", signed=True
            ),
            **accuracy,
            words.capital(f"{study.period}s"): rows["n"],
            "Positive": rows["positives"],
        }
    )
    data.loc[data.duplicated(["Protocol", "Sample"]), ["Protocol", "Sample"]] = ""
    note = (
        f"In brackets: {words.percent(study.meta['level'])} intervals, from a bootstrap of blocks "
        f"of {study.window} that draws all countries together. Few episodes lie behind them."
    )
    return Table("", data, note)


def _square(x: str, y: str, x_title: str, colours: dict[str, str], *, points: bool) -> Spec:
    """A line per model on a 0-100 square, over the diagonal."""
    across, up = layers.number(x, (0, 100), x_title), layers.number(y, (0, 100))
    across["axis"] |= {"tickCount": 5}
    colour = layers.coloured("model", colours) | {"legend": {"symbolType": "stroke"}}
    diagonal = {
        "data": {"values": [{x: 0, y: 0}, {x: 100, y: 100}]},
        "mark": {"type": "line", "color": theme.GREY, "strokeDash": [3, 3], "strokeWidth": 1},
        "encoding": {"x": across, "y": up},
    }
    drawn = {
        "mark": {"type": "line", "point": points, "strokeWidth": 2},
        "encoding": {"x": across, "y": up, "color": colour, "order": {"field": "step"}}
        | {"tooltip": layers.tooltip(["model"], [x, y, "n" if points else "threshold"])},
    }
    return {"height": 260, "layer": [diagonal, drawn]}


def _curve_rows(
    study: WarningResults, table: str, protocol: str, percent: list[str]
) -> pd.DataFrame:
    rows = where(study.table(table), protocol=protocol)
    if rows.empty:
        return rows
    scaled = {name: 100 * rows[name] for name in percent}
    return rows.assign(model=rows["model"].map(study.name), step=rows.index * 1.0, **scaled)


def _roc(study: WarningResults, protocol: str) -> list[Block]:
    data = _curve_rows(study, "roc", protocol, ["false_alarm_rate", "hit_rate", "threshold"])
    if data.empty:
        return []
    areas = where(study.table("warning_scores"), protocol=protocol).set_index(["sample", "model"])

    def title(own: pd.DataFrame) -> str:
        found = areas.loc[own["sample"].iloc[0], "auroc"]
        parts = [f"{study.name(name)} {found[name]:.2f}" for name in study.shown if name in found]
        return f"{study.protocol_name(protocol)}, AUROC: {', '.join(parts)}"

    colours = study.line_colours()
    spec = _square("false_alarm_rate", "hit_rate", "False alarms, per cent", colours, points=False)
    subtitle = f"ROC curves: per cent of the {study.period}s before a {study.event} with a signal."
    return [picked(Chart(f"roc_{protocol}", "", spec, data, subtitle), BY, title)]


def _calibration(study: WarningResults, protocol: str) -> list[Block]:
    data = _curve_rows(study, "calibration", protocol, ["probability", "frequency"])
    if data.empty:
        return []

    def title(own: pd.DataFrame) -> str:
        own = where(own, model=study.name(COMBINED))
        said, seen = (
            own[name] @ own["n"] / own["n"].sum() for name in ("probability", "frequency")
        )
        name = study.protocol_name(protocol)
        return f"{name}: Combined gave {said:.0f}% on average, against a frequency of {seen:.0f}%"

    colours = study.line_colours()
    spec = _square("probability", "frequency", "Probability given, per cent", colours, points=True)
    subtitle = (
        f"Calibration: per cent of {study.period}s that were positive, by band of probability."
    )
    note = "A point may rest on very few periods: see its tooltip."
    return [picked(Chart(f"calibration_{protocol}", "", spec, data, subtitle, note), BY, title)]


def _ranking(study: WarningResults, protocol: str) -> list[Block]:
    rows = where(study.table("warning_scores"), protocol=protocol).dropna(subset="auroc")
    rows = rows[rows["sample"].isin(list(study.meta["settings"]["samples"]))]
    data = rows.sort_values("auroc", ascending=False, kind="stable")
    data = data.assign(model=data["model"].map(study.name))
    colours = dict.fromkeys(data["model"], theme.MUTED) | study.colours(study.shown[:2])
    spec = plots.dots(
        "auroc", "model", colours, interval=("auroc_lower", "auroc_upper"), reference=0.5
    )

    def title(own: pd.DataFrame) -> str:
        place = list(own["model"]).index(study.name(COMBINED)) + 1
        return f"{study.protocol_name(protocol)}: Combined ranks {place} of {len(own)}"

    subtitle = (
        f"AUROC of every expert and rule, with its {words.percent(study.meta['level'])} interval."
    )
    note = "The best is known only afterwards. An expert is scored where it is awake."
    return [picked(Chart(f"auroc_{protocol}", "", spec, data, subtitle, note), BY, title)]


def _keys(study: WarningResults, rows: pd.DataFrame, model: str) -> dict[str, pd.Series]:
    return {
        "sample": rows["sample"],
        "Protocol": rows["protocol"].map(study.protocol_name),
        words.capital(model): rows[model].map(study.name),
    }


def _signals(study: WarningResults) -> list[Block]:
    if (rows := study.table("signals")).empty:
        return []
    rows = rows.merge(study.table("thresholds").groupby(["protocol", "model"]).tail(1))
    data = _keys(study, rows, "model") | {
        "Threshold now": rows["threshold"].map(words.percent),
        "Hits": rows["hit_rate"].map(words.percent),
        "False alarms": rows["false_alarm_rate"].map(words.percent),
        "Relative cost": rows["relative_cost"],
        "Best threshold in hindsight": rows["hindsight_threshold"].map(words.percent),
    }
    title = (
        f"Signals, when a missed {study.period} costs as much as "
        f"{study.meta['settings']['miss_cost']:g} false alarms"
    )
    note = (
        "Each period's threshold is the one that had cost least on the labels known by then. "
        "A relative cost below 1 beats both always and never warning. Set the cost with miss_cost."
    )
    return [Table(title, pd.DataFrame(data), note, by=BY)]


def _regret(study: WarningResults) -> list[Block]:
    rows = study.table("warning_regret")
    data = _keys(study, rows, "rule") | {
        "RMSE": rows["loss"] ** 0.5,
        "Best expert": rows["best_expert"].map(study.name),
        "Its RMSE": rows["best_expert_loss"] ** 0.5,
        "RMSE of the best mix": rows["best_mix_loss"] ** 0.5,
        "Regret to the expert": rows["regret_expert"],
        "Regret to the mix": rows["regret_mix"],
    }
    note = (
        "The best expert and convex mix are chosen in hindsight. Regret is in mean squared error."
    )
    return [Folded("The rules, and their regret", [Table("", pd.DataFrame(data), note, 3, BY)])]


def _countries(study: WarningResults) -> list[Block]:
    rows = study.results.table("warning_scores")
    rows = rows[~rows["sample"].isin(list(study.meta["settings"]["samples"]))]
    if rows.empty:
        return []
    figures = rows.set_index(["protocol", "model", "sample"])
    countries = list(rows["sample"].unique())

    def column(metric: str, keys: list[tuple[str, str, str]]) -> list[float]:
        return list(figures[metric].reindex(keys))

    data: dict[str, list] = {"Country": [country_name(code) for code in countries]}
    for protocol in study.meta["protocols"]:
        for model in [COMBINED] if protocol in study.checks else study.shown:
            heading = f"{study.protocol_name(protocol)}: {study.name(model)}"
            data[heading] = column("auroc", [(protocol, model, code) for code in countries])
    note = "A country has one or two episodes here, so these figures are very uncertain."
    blocks: list[Block] = [Heading("By country"), Table("AUROC", pd.DataFrame(data), note)]
    if published := study.meta["published"]:
        paper = pd.DataFrame(published)
        data = {
            "Country": [country_name(code) for code in paper["country"]],
            "Rule": [study.name(model) for model in paper["model"]],
            "Measure": [metric.upper() for metric in paper["metric"]],
            "Published": list(paper["value"]),
        }
        for protocol in study.protocols[::-1]:
            data[study.protocol_name(protocol)] = [
                column(each["metric"], [(protocol, each["model"], each["country"])])[0]
                for each in published
            ]
        note = "The paper used proprietary indicators and earlier data. Each rule has all experts."
        blocks += [Heading("Beside the paper"), Table("", pd.DataFrame(data), note)]
    return blocks
