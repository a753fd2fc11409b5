"""Dates that were stored in UTC, where midnight further east falls on the evening before."""

import re

import numpy as np

from macrolens.tasks.readers.grid import Reading

_TIME = re.compile(r"\d[t ](\d\d?):(\d\d)(?::00(?:\.0+)?)? ?(z|utc|\+00:?(?:00)?)?$", re.I)
_EASTMOST = 10 * 60  # midnight is never earlier than this minute of the day before, in UTC


def local_days(days: np.ndarray, labels: np.ndarray, reading: Reading) -> np.ndarray:
    """`days` as written in `labels`, or each a day later where its time is a local midnight.

    A time in the evening may also be a market's close. So the dates must show it too: they then
    all start a month, or fall on working days, or keep to midnight in Europe.
    """
    if reading.periods == "days" or not len(labels) or ":" not in labels[0]:
        return days
    found = [match for label in labels if (match := _TIME.search(label))]
    if len(found) < max(len(labels), 2):
        return days
    minutes = np.array([60 * int(each[1]) + int(each[2]) for each in found])
    times, early = set(minutes.tolist()), minutes >= _EASTMOST
    # Without a zone, only the hour that summer time adds gives UTC away.
    has_zone = all(each[3] for each in found) or np.ptp(minutes) in (60, 23 * 60)
    if not (has_zone and early.any()) or len(times) > 3 or (minutes % 15).any():
        return days
    moved = days + early
    starts_months = (moved == moved.astype("datetime64[M]")).all()
    working = np.is_busday(moved).all() and not np.is_busday(days).all()
    if not (starts_months or working or (23 * 60 in times and times <= {0, 22 * 60, 23 * 60})):
        return days
    reading.correct("dates in UTC were read a day early")
    reading.note(
        f"'{labels[early.argmax()]}' is read as local midnight on {moved[early.argmax()]}, and the "
        "other times alike. To keep the days as they are written, give --periods days."
    )
    return moved
