"""A plain chart of weights, for MLflow. A study logs hundreds, and a full chart takes 0.3 s."""

from xml.sax.saxutils import escape

import numpy as np
import pandas as pd

from macrolens.tasks.report.charts.theme import BLUE, GRID, INK, MUTED, PALE_BLUE

WIDTH, HEIGHT = 720, 320
LEFT, RIGHT, TOP, BOTTOM = 56, 704, 60, 292


def sketch(title: str, weights: pd.Series) -> str:
    """SVG of weights by period (a PeriodIndex): bars, and their four-period average."""
    weights = weights.loc[weights.first_valid_index() : weights.last_valid_index()].fillna(0)
    values, periods = weights.to_numpy(), weights.index
    low, high = min(values.min(), 0), max(values.max(), 1e-9)
    step = (RIGHT - LEFT) / len(values)
    xs = LEFT + step * (np.arange(len(values)) + 0.5)

    def y(value: float) -> float:
        return BOTTOM - (value - low) / (high - low) * (BOTTOM - TOP)

    subtitle = "Weight on each past outcome (bars), and its four-period average (line)"
    parts = [_text(12, 24, title, "start", INK, 15), _text(12, 44, subtitle, "start")]
    for tick in _ticks(low, high):
        colour = INK if tick == 0 else GRID
        parts.append(f'<path d="M{LEFT} {y(tick):.1f}H{RIGHT}" stroke="{colour}"/>')
        parts.append(_text(LEFT - 6, y(tick) + 4, f"{tick:g}", "end"))
    for year in _ticks(periods[0].year + 1, periods[-1].year, least=1):
        parts.append(
            _text(xs[np.searchsorted(periods.year, year)], HEIGHT - 10, f"{year:g}", "middle")
        )
    bars = "".join(f"M{x:.1f} {y(0):.1f}V{y(v):.1f}" for x, v in zip(xs, values, strict=True))
    average = weights.rolling(4, min_periods=1).mean()
    line = " ".join(f"{x:.1f},{y(v):.1f}" for x, v in zip(xs, average, strict=True))
    parts.append(f'<path d="{bars}" stroke="{PALE_BLUE}" stroke-width="{step:.2f}"/>')
    parts.append(f'<polyline points="{line}" fill="none" stroke="{BLUE}" stroke-width="2"/>')
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{HEIGHT}" '
        f'font-family="Arial, Liberation Sans, sans-serif">'
        f'<rect width="100%" height="100%" fill="white"/>{"".join(parts)}</svg>'
    )


def _ticks(low: float, high: float, least: float = 0) -> np.ndarray:
    """At most about eight round numbers between the two."""
    rough = max((high - low) / 7, least, 1e-12)
    steps = 10 ** np.floor(np.log10(rough)) * np.array([1, 2, 5, 10])
    step = steps[steps >= rough][0]
    return np.arange(np.ceil(low / step), np.floor(high / step) + 1) * step + 0.0


def _text(x: float, y: float, text: str, anchor: str, fill: str = MUTED, size: int = 12) -> str:
    place = f'x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}"'
    return f'<text {place} fill="{fill}" font-size="{size}">{escape(text)}</text>'
