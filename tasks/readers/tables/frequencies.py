"""Tables that give their series at several frequencies. Of each series, the highest is kept."""

from collections.abc import Iterable, Sequence

import numpy as np

from macrolens.models.data.frequency import FREQUENCY_NAMES, is_coarser
from macrolens.tasks.readers.dates import Dates, Fail
from macrolens.tasks.readers.grid import Grid, some
from macrolens.tasks.readers.observations import Series, calendar, groups, ordinals, within


def dated_series(
    dates: Dates,
    columns: Iterable[tuple[str, str, np.ndarray]],
    fail: Fail,
    *,
    ordered: bool,
    lone: str = "D",
) -> list[Series]:
    """A series for each (country, name, values) and each frequency that the dates state."""
    if not _is_stacked(dates):
        dated = calendar(dates, fail, ordered=ordered, lone=lone)
        return [dated.series(*each) for each in columns]
    calendars = [
        (rows, calendar(dates.take(rows), within(rows, fail), ordered=ordered))
        for rows in groups(dates.stated)
    ]
    return [
        dated.series(country, name, values[rows])
        for country, name, values in columns
        for rows, dated in calendars
    ]


def highest(found: Sequence[Series], table: Grid) -> list[Series]:
    kept: dict[tuple[str, str], Series] = {}
    left: dict[str, dict[str, None]] = {}
    for each in found:
        rival = kept.setdefault((each.country, each.name), each)
        if rival is each or not len(each.values):
            continue
        if len(rival.values) and rival.frequency == each.frequency:
            raise table.error(
                table.rows[0],
                f"below here, the date format changes within the series '{each.name}'. "
                "Use one format throughout.",
            )
        if not len(rival.values) or is_coarser(rival.frequency, each.frequency):
            kept[each.country, each.name], each = each, rival
        if len(each.values):
            left.setdefault(each.frequency, {})[each.name] = None
    for frequency, names in left.items():
        table.reading.note(
            f"The {FREQUENCY_NAMES[frequency]} figures are left out where a series is also given "
            f"more often: {some(names)}."
        )
    return list(kept.values())


def _is_stacked(dates: Dates) -> bool:
    """Whether several frequencies are meant. One stray month among quarters is a slip."""
    if (dates.stated == dates.stated[0]).all():
        return False
    stated = [each for each in FREQUENCY_NAMES if each in dates.stated]
    if "M" in stated[1:]:
        return False
    finest = dates.days[dates.stated == stated[0]]
    return len(finest) > 2 or any(
        np.isin(ordinals(finest, each), ordinals(dates.days[dates.stated == each], each)).any()
        for each in stated[1:]
    )
