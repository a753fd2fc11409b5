"""Which series a small model reads, chosen from the training window alone."""

from collections.abc import Sequence

import numpy as np

from macrolens.models.data.codes import shift
from macrolens.models.data.information import InformationSet
from macrolens.models.nowcast import robust
from macrolens.models.nowcast.estimator import Quantity
from macrolens.models.nowcast.panel import in_logs, panel_of, quarterly_changes
from macrolens.models.nowcast.quarters import published_quarters

_CUT = 3.0  # deviations, so that one episode does not decide


def covering(
    information: InformationSet, names: Sequence[str], required: Sequence[str], opening: int
) -> tuple[list[str], int]:
    """The series that are current and long enough to share a window, and its first period.

    The window gives up at most a third of its length to take in a series that starts late.
    """
    panel = panel_of(information)
    positions = panel.positions(names)
    recent = panel.values[max(opening - panel.start, 0) :, positions]
    varies = (np.abs(np.diff(recent, axis=0)) > 0).any(axis=0)
    usable = panel.current(positions) & varies
    usable &= panel.last[positions] - panel.unbroken[positions] >= 8 * panel.per_quarter
    if not usable.any():
        return [], opening
    first, needed = panel.unbroken[positions], np.isin(names, required)
    opening = max(opening, int(np.median(first[usable])), *first[usable & needed])
    usable &= first <= opening + (panel.now - opening) // 3
    return [name for name, kept in zip(names, usable, strict=True) if kept], int(opening)


def most_related(
    information: InformationSet,
    targets: Sequence[Quantity],
    candidates: Sequence[str],
    opening: int,
    count: int,
    chosen: Sequence[str] = (),
    leads: Sequence[int] = (0, 1),
) -> list[str]:
    """Add to `chosen` up to `count`. The targets take turns to pick a series.

    Each picks the one whose quarterly change goes most with its own, `leads` quarters later,
    discounted by how far it repeats a series already picked.
    """
    if not targets or not candidates:
        return list(chosen)
    panel = panel_of(information)
    levels = panel.levels(
        panel.positions(candidates),
        in_logs(information, candidates, targets),
        np.arange(opening, panel.now + 1),
    )
    first, changes = quarterly_changes(levels, opening, panel.per_quarter)
    indicators = _unit_columns(changes)
    relevance = []
    for quantity in targets:
        figures = published_quarters(information, quantity)[0]
        by_quarter = dict(zip(figures.index.asi8, figures.to_numpy(), strict=True))
        own = np.array([[by_quarter.get(first + row, np.nan)] for row in range(len(changes))])
        own = _unit_columns(own)[:, 0]
        relevance.append(sum((np.nan_to_num(shift(own, -k)) @ indicators) ** 2 for k in leads))
    overlap = (indicators.T @ indicators) ** 2
    picked = [candidates.index(name) for name in chosen]
    for turn in range(min(count, len(candidates)) - len(picked)):
        novelty = 1 - overlap[picked].max(axis=0, initial=0)
        scores = relevance[turn % len(targets)] * novelty
        scores[picked] = -np.inf
        picked.append(int(scores.argmax()))
    return [candidates[each] for each in picked]


def _unit_columns(values: np.ndarray) -> np.ndarray:
    """Columns whose inner products are robust correlations."""
    cut = np.nan_to_num(robust.standardised(values).clip(-_CUT, _CUT))
    cut -= cut.mean(axis=0)
    return cut / np.maximum(np.linalg.norm(cut, axis=0), 1e-12)
