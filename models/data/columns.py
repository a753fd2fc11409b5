"""Feature names, which read SERIES|TERM: `GDPC1|L0` is a lag and `GDPC1|MA4` a moving average."""

from collections.abc import Iterable, Mapping

OWN = "(target)"  # the series name of the target's own lags
TIME = "(time)"  # a count of periods, for models whose coefficients drift


def lag_name(series: str, lag: int) -> str:
    return f"{series}|L{lag}"


def average_name(series: str, periods: int) -> str:
    return f"{series}|MA{periods}"


def level_name(series: str) -> str:
    """The level of a series whose other features are changes."""
    return f"{series}|level"


def series_of(column: str) -> str:
    """The series that a feature is built from. A plain name is its own series."""
    return column.rpartition("|")[0] or column


def lag_of(column: str) -> int | None:
    """The lag of a feature, or None for a moving average. A plain name is lag 0."""
    series, _, term = column.rpartition("|")
    if not series:
        return 0
    return int(term[1:]) if term.startswith("L") else None


def moved_together(
    columns: Iterable[str], groups: Mapping[str, str], by: str
) -> dict[str, list[int]]:
    """The positions of the columns of each `feature`, `series` or `group`."""
    positions: dict[str, list[int]] = {}
    for position, column in enumerate(columns):
        series = series_of(column)
        name = {"feature": column, "series": series, "group": group_of(series, groups)}[by]
        positions.setdefault(name, []).append(position)
    return positions


def group_of(series: str, groups: Mapping[str, str]) -> str:
    return groups.get(series) or ("Own past" if series == OWN else "Other")
