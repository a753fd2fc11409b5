"""HTTP 200 proves little. A download's dates are checked before it may displace stored data."""

import pandas as pd

from macrolens.models.errors import MacrolensError
from macrolens.tasks.files import sha256
from macrolens.tasks.readers.grid import some
from macrolens.tasks.sources.client import FetchError
from macrolens.tasks.sources.fetch_result import File, Stale
from macrolens.tasks.sources.settings import Source
from macrolens.tasks.store import cache, snapshots
from macrolens.tasks.store.content import arrange, at
from macrolens.tasks.store.placement import Item, this_month
from macrolens.tasks.workspace import Workspace

# A FRED vintage ends 1 to 4 months before its name.
_VINTAGE_LAG_MONTHS = 6
# Publishers do withdraw a recent value. A longer loss is a fault.
_WITHDRAWN_MONTHS = 12
_OVERRIDE = "If that is right, fetch it with --force."


def check(
    workspace: Workspace, source: Source, file: File, force: bool
) -> tuple[list[str], Stale | None]:
    """Warnings about a file's dates, and whether it is stale.

    Raises if it is not the update that it was taken for.
    """
    parsed = Item(file.path, source.dataset, options=file.options).parse()
    as_published = source.vintages or file.name in source.downloads
    if as_published and not file.options and parsed.dataset not in (None, source.dataset):
        raise FetchError(f"{file.source} holds {parsed.dataset}, not {source.dataset}.")
    series = arrange(parsed, source.dataset).series
    new = _spans(at(series, series["vintage"].max()) if "vintage" in series else series)
    if parsed.observations.empty:
        return [], None
    stored = snapshots.list_snapshots(workspace, source.dataset)
    if not force and sha256(file.path) not in {each.sha256 for each in stored}:
        if file.vintage:
            _check_vintage(new, file.vintage)
        if not file.past:
            in_force = snapshots.in_force(stored, file.vintage or this_month())
            _check_against(workspace, in_force, new)
    if file.past:
        return [], None
    warnings = _overtaken(stored, file.vintage)
    stopped = new[_month(this_month()) - new["last"] > source.stale_months]
    if len(stopped) == len(new):
        stale = Stale(file.name, new.period[new["last"].idxmax()])
        return [stale.reason, *warnings], stale
    return _stopped(stopped, source.stale_months) + warnings, None


def _spans(series: pd.DataFrame) -> pd.DataFrame:
    """By country and series: the last period, and the month numbers in which it starts and ends."""
    names = (series["country"] + " " + series["series"]).str.strip()
    months = {
        edge: series[f"{edge}_period"].map(_month, na_action="ignore") for edge in ("first", "last")
    }
    spans = pd.DataFrame({"period": series["last_period"], **months}).set_axis(pd.Index(names))
    return spans[~spans.index.duplicated()]


def _month(period: str) -> int:
    return pd.Period(period).asfreq("M", "end").ordinal


def _check_vintage(new: pd.DataFrame, vintage: str) -> None:
    if not 0 <= _month(vintage) - new["last"].max() <= _VINTAGE_LAG_MONTHS:
        end = new.period[new["last"].idxmax()]
        raise FetchError(f"It is listed as the vintage {vintage}, but ends in {end}. {_OVERRIDE}")


def _check_against(
    workspace: Workspace, in_force: list[snapshots.Snapshot], new: pd.DataFrame
) -> None:
    parts = []
    for snapshot in in_force:
        try:
            parts.append(cache.checked(workspace, snapshot))
        except MacrolensError:  # a damaged snapshot must not keep a good download out
            continue
    if not parts:
        return
    old, new = _spans(cache.gather(parts)).align(new, join="inner", axis=0)
    lost = old["last"] - new["last"]
    earlier = lost > (0 if new["last"].max() < old["last"].max() else _WITHDRAWN_MONTHS)
    if earlier.any():
        ends = (
            f"{name} {new.period[name]} (stored: {old.period[name]})"
            for name in lost.index[earlier]
        )
        raise FetchError(f"It ends before the stored data: {some(ends, 4)}. {_OVERRIDE}")
    halved = new["last"] - new["first"] < (old["last"] - old["first"]) / 2
    if halved.mean() > 0.5:
        names = some(halved.index[halved], 4)
        raise FetchError(f"It has under half the stored history of {names}. {_OVERRIDE}")


def _stopped(spans: pd.DataFrame, months: int) -> list[str]:
    ends = [f"{name} {period}" for name, period in spans.period.items()]
    return [f"Series without a value for over {months} months: {some(ends, 4)}."] if ends else []


def _overtaken(stored: list[snapshots.Snapshot], vintage: str | None) -> list[str]:
    if vintage and stored and stored[-1].vintage > vintage:
        return [f"The stored vintage {stored[-1].vintage} is newer, and stays in use."]
    return []
