"""The look of every chart: one colour and one name per model, and the Vega-Lite configuration."""

import zlib
from collections.abc import Iterable
from typing import Any

INK = "#1b2430"
MUTED = "#5b6573"
GREY = "#aab2bd"
GRID = "#e3e6ea"
PALE_BLUE = "#9cc3e4"
BLUE = "#0b5fa5"
ORANGE = "#d55e00"
FONT = "Arial, 'Liberation Sans', Helvetica, sans-serif"

# From the colour-blind-safe schemes of Okabe and Ito, and of Paul Tol. No palette tells twenty
# models apart, so every line is labelled too.
PALETTE = (BLUE, ORANGE, "#009e73", "#aa4499", "#c98a00", "#3d9fd6", "#882255", "#332288")

OUTTURN = "Outturn"

MODELS = {
    "combined": ("Combined", BLUE),
    "rw": ("Random walk", "#7d8590"),
    "trailing_mean": ("Trailing mean", "#999933"),
    "ar": ("AR", ORANGE),
    "faar": ("Factor AR", "#c98a00"),
    "bvar": ("Bayesian VAR", "#8c2d04"),
    "bridge": ("Bridge", "#2a9d9f"),
    "trend_gap": ("Trend and gap", "#d9668a"),
    "ols": ("OLS", "#664400"),
    "ridge": ("Ridge", "#3d9fd6"),
    "lasso": ("Lasso", "#6677bb"),
    "elastic_net": ("Elastic net", "#225555"),
    "kernel_ridge": ("Kernel ridge", "#332288"),
    "tree": ("Tree", "#666633"),
    "bagging": ("Bagging", "#77aa33"),
    "random_forest": ("Random forest", "#009e73"),
    "honest_forest": ("Honest forest", "#44aa99"),
    "extra_trees": ("Extra trees", "#117733"),
    "gbt": ("Gradient boosting", "#cc6677"),
    "lightgbm": ("LightGBM", "#aa4499"),
    "nn": ("Neural network", "#882255"),
    "hnn": ("Hemisphere network", "#ee3377"),
    "lstm": ("LSTM", "#9970ab"),
    "dpcnn": ("DPCNN", "#cc3311"),
    "uniform": ("Equal weights", "#4477aa"),
    "ewa": ("EWA", "#004488"),
    "ml": ("ML-Prod", "#997700"),
    "ogd": ("OGD", "#994455"),
    "online_ridge": ("Online ridge", "#0099bb"),
    "mlpol": ("ML-Poly", "#762a83"),
    "fixed_share": ("Fixed share", "#1b7837"),
    "spf": ("Survey (SPF)", "#663333"),
}
_COLOURS = {OUTTURN: INK} | dict(MODELS.values())


def model_name(model: str) -> str:
    """A model's name in prose: `ridge_gap` is "Ridge (gap)". Any other keeps its own."""
    if model in MODELS:
        return MODELS[model][0]
    base = max((name for name in MODELS if model.startswith(f"{name}_")), key=len, default=None)
    return f"{MODELS[base][0]} ({model.removeprefix(f'{base}_')})" if base else model


def colour(model: str) -> str:
    """The colour of a model, by its key or its name in prose: the same in every chart."""
    name = model_name(model)
    if name in _COLOURS:
        return _COLOURS[name]
    if base := _COLOURS.get(name.partition(" (")[0]):  # a variant is a darker shade
        return "#" + bytes(round(0.6 * part) for part in bytes.fromhex(base[1:])).hex()
    return PALETTE[1 + zlib.crc32(name.encode()) % (len(PALETTE) - 1)]


def colours(names: Iterable[str]) -> dict[str, str]:
    """The colour of each model. Lines of other things pass None, and take the palette in turn."""
    return {name: colour(name) for name in names}


CONFIG: dict[str, Any] = {
    "font": FONT,
    "background": "white",
    "view": {"stroke": None},
    "axis": {
        "labelColor": MUTED,
        "labelFontSize": 12,
        "titleColor": MUTED,
        "titleFontSize": 12,
        "titleFontWeight": "normal",
        "domainColor": GREY,
        "tickColor": GREY,
        "gridColor": GRID,
    },
    "axisX": {"grid": False, "labelOverlap": True, "labelSeparation": 8},
    "axisY": {"grid": True, "domain": False, "ticks": False, "labelPadding": 6, "tickCount": 5},
    "legend": {"labelFontSize": 12, "labelColor": MUTED, "orient": "bottom", "title": None},
    "line": {"strokeWidth": 1.6, "strokeJoin": "round"},
    "text": {"fontSize": 12, "color": INK},
    "title": {"anchor": "start", "color": INK, "subtitleColor": MUTED, "subtitleFontSize": 12},
}
