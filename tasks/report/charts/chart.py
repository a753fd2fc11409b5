"""One chart, which serves the page, MLflow, exports and notebooks alike."""

import json
import textwrap
from dataclasses import dataclass
from typing import Any

import pandas as pd
import vl_convert

from macrolens.tasks.csv_text import frame_csv
from macrolens.tasks.report.charts.theme import CONFIG, MUTED

Spec = dict[str, Any]

HOVER = "Tooltips"  # describes a layer that a still picture does without
# A row's name may take nearly half of a chart's width, which leaves it a letter for so many pixels.
PIXELS_A_LETTER = 12
LINE_HEIGHT = 14


@dataclass(frozen=True, eq=False, repr=False)
class Chart:
    """`title` states the finding, `subtitle` the units and `note` the source.

    `spec` is a single Vega-Lite view without data or width. It may read the parameter `frame`,
    the width in pixels that it is drawn at.
    """

    name: str
    title: str
    spec: Spec
    data: pd.DataFrame
    subtitle: str = ""
    note: str = ""

    def vega_lite(self, width: int = 640) -> Spec:
        """A complete Vega-Lite specification, with the data and the theme."""
        layers = [layer for layer in self.spec["layer"] if layer.get("description") != HOVER]
        view: Spec = self.spec | {"layer": layers, "width": width}
        if (name := view.pop("usermeta", {}).get("rows")) and len(self.data):
            lines = max(len(_wrap(str(each), width / PIXELS_A_LETTER)) for each in self.data[name])
            view["height"] = {"step": max(view["height"]["step"], LINE_HEIGHT * lines + 4)}
        whole = {
            "config": CONFIG,
            "params": [{"name": "frame", "value": width}],
            "data": {"values": json.loads(self.data.to_json(orient="records"))},
        }
        small = {"fontSize": 11, "fontWeight": "normal", "color": MUTED, "offset": 10}
        note = {"text": _wrap(self.note, width / 5.4), "orient": "bottom", "frame": "bounds"}
        title = {"text": _wrap(self.title, width / 8), "fontSize": 16, "offset": 12}
        return whole | {
            "title": title | {"subtitle": _wrap(self.subtitle, width / 5.8)},
            "vconcat": [view | {"title": note | small}],
            "padding": 12,
        }

    def svg(self, width: int = 640) -> str:
        return vl_convert.vegalite_to_svg(self.vega_lite(width), allowed_base_urls=[])

    def png(self, width: int = 640, scale: float = 2) -> bytes:
        return as_png(self.svg(width), scale)

    def csv(self) -> str:
        """The chart's data. Text that a spreadsheet would run as a formula gets an apostrophe."""
        return frame_csv(self.data)

    def _repr_svg_(self) -> str:
        return self.svg()

    def __repr__(self) -> str:
        return f"Chart({self.name!r}, {self.title!r})"


def as_png(svg: str, scale: float = 2) -> bytes:
    return vl_convert.svg_to_png(svg, scale=scale)


def _wrap(text: str, characters: float) -> list[str]:
    return textwrap.wrap(text, int(characters)) or [""]
