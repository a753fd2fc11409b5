"""Checking the values that a file brings to the newest vintage, against all that is stored.

The suite _newest.json judges a table of suspects. A critical rule refuses the file, and any other
holds the values back. The outcome is kept in the manifest, so later data never change it.
"""

import shlex
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from functools import cache, partial

import numpy as np
import pandas as pd

from macrolens.models.data.codes import choose_code
from macrolens.models.data.frequency import period_index
from macrolens.models.data.slips import SUSPECT, History, is_shock
from macrolens.models.errors import InputError, MacrolensError
from macrolens.tasks.store import snapshots
from macrolens.tasks.store.cache import Checked, checked, observations_of
from macrolens.tasks.store.catalogue import FRED_PANELS
from macrolens.tasks.store.content import KEY, at
from macrolens.tasks.store.placement import Item
from macrolens.tasks.store.snapshots import UPDATE, Cell, Snapshot
from macrolens.tasks.store.stamps import named_suite
from macrolens.tasks.workspace import Workspace

Key = tuple[str, str, str]  # country, series, frequency

# Others' forecasts, and annual history with its markers of crises.
_UNJUDGED = ("spf", "gdpnow", "nyfed_nowcast", "jst", "banking_crises")
_SHOWN = 12


@dataclass(frozen=True)
class Suspect:
    cells: tuple[Cell, ...]
    account: str
    role: str  # target or indicator
    lone_jump: float = 0  # in the series' large changes
    unit_factor: float = 1  # of a rate's history to the stored one, or the reverse
    splice_jump: float = 0  # in large changes: from the stored history to an update's first value


def screened(
    workspace: Workspace,
    item: Item,
    snapshot: Snapshot,
    observations: pd.DataFrame,
    earlier: Sequence[Checked],
    superseded: Collection[tuple[str, str]],
) -> tuple[Snapshot, list[str]]:
    """The snapshot with its held and confirmed values, and warnings. Raises if it is refused.

    `earlier` is what was in force before it. A later vintage has the series in `superseded`.
    """
    if snapshot.dataset in _UNJUDGED or observations.empty:
        return snapshot, []
    series = _by_key(at(observations, snapshot.vintage))
    before = _before(snapshot, observations, earlier, series)
    histories = {key: History(values) for key, values in series.items()}
    elsewhere = cache(partial(_elsewhere, workspace, snapshot, histories.keys()))
    suspects: list[Suspect] = []
    for key in (key for key in series if key[:2] not in superseded):
        role = "target" if (snapshot.dataset, key[1]) in item.targets else "indicator"
        # FRED's panels change an indicator's units now and then, and each vintage stands alone.
        if key in before and (role == "target" or snapshot.layout not in FRED_PANELS):
            suspects += _rescaled(key, role, series[key], before[key], snapshot.role == UPDATE)
        suspects += _jumps(key, role, histories, before.get(key), elsewhere)
    return _judged(workspace, item, snapshot, suspects) if suspects else (snapshot, [])


def _by_key(observations: pd.DataFrame) -> dict[Key, pd.Series]:
    series = {}
    for frequency, rows in observations.groupby("frequency", observed=True):
        values = pd.Series(rows["value"].to_numpy(), period_index(rows["period"], str(frequency)))
        for key, places in rows.groupby(KEY, observed=True, sort=False).indices.items():
            series[key] = values.iloc[places]
    return series


def _before(
    snapshot: Snapshot,
    observations: pd.DataFrame,
    earlier: Sequence[Checked],
    series: dict[Key, pd.Series],
) -> dict[Key, pd.Series]:
    """Each series as it was last published. A later vintage confirms a held value by keeping it."""
    if len(snapshot.triangle) > 1:
        return _by_key(at(observations, snapshot.triangle[-2]))
    if not earlier:
        return {}
    before = _by_key(observations_of(earlier))
    for part in earlier:
        is_later = snapshot.dated and snapshot.vintage > part.snapshot.vintage
        for cell in part.snapshot.held:
            for key in (key for key in series if key[:2] == cell[:2] and key in before):
                period = period_index([cell.period], key[2])
                last = max(other.period for other in part.snapshot.held if other[:2] == cell[:2])
                if is_later or str(series[key].index[-1]) > last:
                    before[key] = before[key].combine_first(pd.Series(cell.value, period))
    return before


def _elsewhere(workspace: Workspace, snapshot: Snapshot, own: Collection[Key]) -> list[History]:
    """The workspace's other series, in their newest vintages."""
    histories = []
    for dataset in set(snapshots.list_datasets(workspace)) - set(_UNJUDGED):
        is_own = dataset == snapshot.dataset
        with suppress(MacrolensError):  # reported by whatever needs that dataset
            parts = [checked(workspace, part) for part in snapshots.select(workspace, dataset)]
            stored = _by_key(observations_of(parts)).items()
            histories += [History(values) for key, values in stored if not (is_own and key in own)]
    return histories


def _jumps(
    key: Key,
    role: str,
    histories: dict[Key, History],
    before: pd.Series | None,
    elsewhere: Callable[[], list[History]],
) -> Iterator[Suspect]:
    history = histories[key]
    for jump in history.jumps(role == "target"):
        if before is not None and History(before).shows(jump, history):
            continue
        beside = [other for other in histories.values() if other is not history]
        explains = partial(is_shock, history.periods[jump.first], jump.size)
        if not jump.gross and (explains(beside) or explains([*beside, *elsewhere()])):
            continue
        places = range(jump.first, jump.last + 1)
        cells = tuple(
            Cell(*key[:2], str(history.periods[at]), history.values[at].item()) for at in places
        )
        account = f"{cells[0]}, after {history.values[jump.first - 1]:.10g}"
        if len(cells) > 1:
            account += f", and on to {cells[-1].period}"
        yield Suspect(cells, account, role, lone_jump=jump.size)


def _rescaled(
    key: Key, role: str, values: pd.Series, before: pd.Series, is_update: bool
) -> Iterator[Suspect]:
    """A history in other units, or an update that is on another base than the stored history."""
    now, was = values.align(before, join="inner")
    changed = now.index[~np.isclose(now, was, rtol=1e-9, atol=0)]
    if changed.empty:
        return
    cells = (Cell(*key[:2], str(changed[0]), float(now[changed[0]])),)
    account = f"{cells[0]}, where {was[changed[0]]:.10g} is stored"
    if is_update:
        # One value that differs may be a slip, which is judged as such.
        is_shifted = len(changed) > 1 or values.index[-1] > changed[0] == was.index[-1]
        size = History(values[: changed[0]]).sizes[-1]
        if is_shifted and size > SUSPECT and History(before[: changed[0]]).sizes[-1] < SUSPECT:
            ratios = (now / was)[changed[0] :]
            if (abs(ratios / ratios.iloc[0] - 1) < abs(ratios.iloc[0] - 1) / 4).all():
                yield Suspect(cells, account, role, splice_jump=float(size))
        return
    ratios = (now / was).replace([np.inf, -np.inf, 0], np.nan).dropna()
    if len(ratios) < 4 or (low := ratios.quantile(0.25)) <= 0:
        return
    tens = np.log10([low, ratios.quantile(0.75)])
    power = round(tens.mean())
    # A quantity's growth is the same in thousands or millions. A rate's changes are not.
    smaller = was if power > 0 else now
    is_rate = choose_code(smaller.to_numpy()) < 4 or smaller.abs().max() < 1
    is_slip = abs(power) == 2 or (power and role == "target")  # 2: per cent as a fraction
    if is_rate and is_slip and np.abs(tens - power).max() < 0.1:
        yield Suspect(cells, account, role, unit_factor=10.0 ** abs(power))


def _judged(
    workspace: Workspace, item: Item, snapshot: Snapshot, suspects: list[Suspect]
) -> tuple[Snapshot, list[str]]:
    from macrolens.tasks.store.validation import unmet

    table = pd.DataFrame(map(asdict, suspects)).drop(columns=["cells", "account"])
    table["series"] = [suspect.cells[0].series for suspect in suspects]
    held: list[Cell] = []
    confirmed: list[Cell] = []
    failures: list[str] = []
    warnings: list[str] = []
    names: list[str] = []
    for title, is_critical, rows in unmet(table, "suspects", named_suite(workspace, "_newest")):
        broken = [suspects[row] for row in rows]
        confirmed += [cell for each in broken for cell in each.cells if cell.series in item.confirm]
        if broken := [each for each in broken if each.cells[0].series not in item.confirm]:
            more = f"; and {len(broken) - _SHOWN} more" * (len(broken) > _SHOWN)
            line = f"{title}: {'; '.join(each.account for each in broken[:_SHOWN])}{more}."
            (failures if is_critical else warnings).append(line)
            held += [cell for each in broken for cell in each.cells if each.lone_jump]
            names += [each.cells[0].series for each in broken]
    flags = shlex.join(word for name in sorted(set(names))[:_SHOWN] for word in ("--confirm", name))
    advice = f"Correct the file or, if it is right, give {flags}."
    if item.fetched:
        advice = f"If that is right, download the file and import it with {flags}."
    if failures:
        raise InputError(
            "\n  ".join([f"{snapshot.name} is refused:", *sorted(failures), *warnings, advice])
        )
    decided = replace(
        snapshot, held=tuple(sorted(set(held))), confirmed=tuple(sorted(set(confirmed)))
    )
    return decided, [f"{warning} {advice}" for warning in sorted(warnings)]
