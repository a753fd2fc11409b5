"""Each series at its own frequency, where a table gives it at several or repeats its values."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from macrolens.models.data.frequency import FREQUENCY_NAMES, is_coarser
from macrolens.tasks.readers.dates import Dates, Fail
from macrolens.tasks.readers.grid import Grid
from macrolens.tasks.readers.observations import Series, calendar, groups, ordinals, within
from macrolens.tasks.readers.tables.table import Table

# The months of a period, and the share of periods that must bring a new value. A policy rate or
# an administered price changes less regularly than that.
_REPEATED = {"Y": (12, 0.9), "Q": (3, 2 / 3)}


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
        if np.array_equal(rival.days, each.days) and np.array_equal(rival.values, each.values):
            table.reading.note(f"'{each.name}' is given twice, alike, and is kept once.")
            continue
        if len(rival.values) and rival.frequency == each.frequency:
            raise table.fail(
                0,
                f"below here, the date format changes within the series '{each.name}'. "
                "Use one format throughout.",
            )
        if not len(rival.values) or is_coarser(rival.frequency, each.frequency):
            kept[each.country, each.name], each = each, rival
        if len(each.values):
            left.setdefault(each.frequency, {})[each.name] = None
    for frequency, names in left.items():
        figures = f"The {FREQUENCY_NAMES[frequency]} figures are left out"
        table.reading.note_list(f"{figures} where a series is also given more often", names)
    return list(kept.values())


def unrepeated(table: Table) -> Table:
    """A quarter's value in each of its months would be known in the first. So with a year's."""
    found, reading = table.series, table.grid.reading
    if reading.projections:  # an assumed path may well move in steps
        return table
    kept = [_repeating(series, "Y") or _repeating(series, "Q") or series for series in found]
    if changed := [new for new, old in zip(kept, found, strict=True) if new is not old]:
        reading.correct("a value repeated over its quarter or year was known from the start")
        names = dict.fromkeys(f"{new.name} ({FREQUENCY_NAMES[new.frequency]})" for new in changed)
        reading.note_list("Read once a period, as each value is repeated throughout it", names)
    return replace(table, series=kept)


def _repeating(series: Series, frequency: str) -> Series | None:
    """The series at `frequency`, if it changes only in the periods' first month, or their last."""
    changes = np.flatnonzero(np.diff(series.values)) + 1
    if not is_coarser(frequency, series.frequency) or not 2 < len(changes) < len(series.days) / 2:
        return None
    (length, share), months = _REPEATED[frequency], ordinals(series.days, "M")
    step = 3 if series.frequency == "Q" else 1
    for offset in (0, length - step):
        periods = (months - offset) // length
        firsts = np.flatnonzero(np.diff(periods, prepend=periods[0] - 1))
        kept = firsts[firsts <= changes[-1]]
        is_regular = np.isin(changes, firsts).all() and len(changes) >= share * (len(kept) - 1)
        if is_regular and len(firsts) - len(kept) <= 2:
            # Unless it has stood still before, a series that ends flat was only filled down.
            if len(changes) < len(kept) - 1:
                ended = periods[firsts] < (months[-1] + step) // length
                kept = firsts[ended | (firsts <= changes[-1])]
            days = (periods[kept] * length).astype("datetime64[M]").astype("datetime64[D]")
            return series._replace(frequency=frequency, days=days, values=series.values[kept])
    return None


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
