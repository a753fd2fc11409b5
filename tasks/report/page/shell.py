"""Turns sections into one HTML file that needs nothing from outside."""

from collections.abc import Mapping, Sequence
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
import vl_convert
from markupsafe import Markup

from macrolens.tasks.report.charts import theme
from macrolens.tasks.report.charts.chart import LINE_HEIGHT, PIXELS_A_LETTER, Chart
from macrolens.tasks.report.forecast.packing import Packed
from macrolens.tasks.report.page import words
from macrolens.tasks.report.page.blocks import Key, Picked, PickedText, Picker, Section
from macrolens.tasks.report.page.payload import Payload

# Months after the end of the last period by which newer data have surely been published.
STALE_AFTER = {"M": 3, "Q": 5, "Y": 18}
_LIBRARY = f'<script type="module" id="vega-{version("vl-convert-python")}">'


def render(
    meta: Mapping[str, Any],
    sections: Sequence[Section],
    *,
    title: str | None = None,
    current: bool = True,
    beside: Path | None = None,
) -> str:
    """The page of a study, headed by the title, data and caveats in `meta` (its study.json).

    A `current` page speaks of the future, so it warns its reader when the data have grown old.
    `beside` is an earlier page, whose chart library saves the seconds that packing one takes.
    """
    template = _environment().get_template("page.html")
    sections = [section for section in sections if section.blocks]
    return template.render(
        meta=meta,
        title=title or meta.get("title") or meta["name"],
        sections=sections,
        numbers={section.name: number for number, section in enumerate(sections, 1)},
        source=words.source(meta),
        stale_after=STALE_AFTER[_frequency(meta)] if current else None,
        live=_Live(),
        library=(beside and _library_in(beside)) or chart_library(),
    )


def _frequency(meta: Mapping[str, Any]) -> str:
    """That of the newest data: an outlook forecasts quarters, but may read months."""
    monthly = "as_of" in meta and "Q" not in meta["data"][0]["last_period"]
    return "M" if monthly else meta.get("frequency", "Q")


@cache
def chart_library() -> Markup:
    bundle = vl_convert.javascript_bundle("window.vegaEmbed = vegaEmbed;")
    return Markup(f"{_LIBRARY}{bundle}</script>")


def _library_in(page: Path) -> Markup | None:
    text = page.read_bytes().decode(errors="replace") if page.is_file() else ""
    bundle, end, _ = text.partition(_LIBRARY)[2].partition("</script>")
    return Markup(f"{_LIBRARY}{bundle}{end}") if end else None


class _Live:
    """Gathers what the page's script draws, as the template meets it."""

    def __init__(self) -> None:
        self._payload = Payload()
        self._blocks: list[dict[str, Any]] = []
        self._packed: dict[Packed, dict[str, Any]] = {}

    def add(self, block: Chart | Picked | PickedText | Picker) -> int:
        self._blocks.append(self._describe(block))
        return len(self._blocks) - 1

    def data(self) -> str:
        names = {"pixelsALetter": PIXELS_A_LETTER, "lineHeight": LINE_HEIGHT}
        return self._payload.encode({"blocks": self._blocks, "config": theme.CONFIG} | names)

    def _describe(self, block: Chart | Picked | PickedText | Picker) -> dict[str, Any]:
        match block:
            case Chart():
                table = self._payload.table(block.data)
                return {"kind": "chart", "name": block.name, "spec": block.spec, "table": table}
            case Picked():
                picks: dict[str, Any] = {
                    "by": block.by,
                    "titles": _keyed(block.titles),
                    "empty": block.empty,
                }
                if block.weights:
                    picks["weights"] = self._weights(block.weights)
                return self._describe(block.chart) | picks
            case PickedText():
                return {"kind": "text", "by": block.by, "lines": _keyed(block.lines)}
            case Picker():
                return {
                    "kind": "picker",
                    "table": self._payload.table(block.options),
                    "default": {name: str(value) for name, value in block.default.items()},
                    "names": {name: list(shown.items()) for name, shown in block.names.items()},
                }

    def _weights(self, packed: Packed) -> dict[str, Any]:
        if packed not in self._packed:
            self._packed[packed] = {
                "index": self._payload.table(packed.index),
                "histories": self._payload.table(packed.histories),
                "bands": self._payload.table(packed.bands),
                "steps": self._payload.array(packed.steps),
                "parts": self._payload.array(packed.parts),
                "further": self._payload.table(packed.further_rows),
                "averaged": packed.averaged,
            }
        return self._packed[packed]


def _keyed(values: Mapping[Key, Any]) -> dict[str, Any]:
    return {"\x1f".join(map(str, key)): value for key, value in values.items()}


def _cell(value: Any, decimals: int) -> str:
    if pd.isna(value):
        return "–"
    return words.number(value, decimals) if isinstance(value, float) else str(value)


def _is_numeric(column: pd.Series) -> bool:
    """Whether a column holds figures, even as text, and so is set flush right."""
    if pd.api.types.is_numeric_dtype(column):
        return True
    return bool(
        column.dropna()
        .astype(str)
        .str.fullmatch(r"[+−–<>/\d.,% ()]+( to [-+−\d.,]+)?|not run.*")
        .all()
    )


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("macrolens.tasks.report.page"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "kind": lambda block: type(block).__name__,
        "cell": _cell,
        "partition": str.partition,
        "is_numeric": _is_numeric,
    }
    environment.tests["quarter"] = lambda period: "Q" in period
    return environment
