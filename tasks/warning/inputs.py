"""From stored data to what the early-warning engine works on."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from macrolens.models.errors import InputError, unknown
from macrolens.models.settings import PER_YEAR
from macrolens.models.warning.engine import panel_of
from macrolens.models.warning.experts import LongHistory
from macrolens.models.warning.indicators import Panel, Publication, build_panel
from macrolens.models.warning.labels import Chronology, mark
from macrolens.models.warning.spec import is_annual
from macrolens.tasks.warning.events import (
    OtherRecord,
    dated_episodes,
    last_recorded,
    on_record,
    to_period,
    with_others,
)
from macrolens.tasks.warning.settings import Events, WarningStudy


@dataclass(frozen=True)
class Inputs:
    panel: Panel
    chronology: Chronology
    last_period: str  # of the data
    last_recorded: str | None  # of the events
    caveats: list[str]
    warnings: list[str]
    history: LongHistory | None = None


def prepare(
    study: WarningStudy,
    observations: pd.DataFrame,
    episodes: pd.DataFrame | None = None,
    edition: str | None = None,
    others: OtherRecord | None = None,
    annual: pd.DataFrame | None = None,
) -> Inputs:
    """`observations` are at the study's frequency. `edition` is the vintage of the `episodes`.

    `others` is the record that `events.others` names, and `annual` the data of `history`.
    """
    levels = _levels(study, observations)
    panel = panel_of(study, levels)
    if not panel.present[:, : len(study.countries)].any():
        raise InputError(
            f"The dataset {study.dataset} has no indicator for {', '.join(study.countries)}. "
            "Import data for them, or change `countries`."
        )
    for name, protocol in study.protocols.items():
        if panel.position(protocol.start) >= len(panel.periods):
            raise InputError(
                f"protocols.{name}.start is {protocol.start}, but the data end in "
                f"{panel.periods[-2]}. Start earlier, or import newer data."
            )
    last, caveats = last_recorded(study.events, edition, panel.periods[-1])
    dated = dated_episodes(study.events, study.frequency, episodes, levels)
    starts, in_crisis = mark(dated, panel.periods, panel.countries)
    # The study's own list says who is on record: going by who has a crisis would look ahead.
    recorded = np.isin(panel.countries, [*study.countries, *dated["country"]])
    covered = np.outer(on_record(study.events, last, panel.periods), recorded)
    if study.events.series:
        covered &= levels[study.events.series].reindex(columns=panel.countries).notna().to_numpy()
    events = study.events
    chronology = Chronology(
        starts, in_crisis, covered, study.lead, events.start_lag, events.end_lag
    )
    if events.others:
        chronology = with_others(study, chronology, panel, others)
    warnings = _warnings(study, levels, panel, chronology)
    history = None if annual is None else _long_history(study, annual)
    return Inputs(panel, chronology, str(panel.periods[-2]), last, caveats, warnings, history)


def _long_history(study: WarningStudy, annual: pd.DataFrame) -> LongHistory:
    """The study's indicators and labels, built anew from annual data.

    No figure waits for publication: it is years old before its label is settled.
    """
    history, per_year = study.history, PER_YEAR[study.frequency]
    assert history is not None
    indicators = {}
    for name, formula in history.formulas.items():
        indicator = study.indicators[name]
        terms = [term for term in indicator.terms if is_annual(term)]
        changes = {"formula": formula, "terms": terms, "areas": {}}
        indicators[name] = indicator.model_copy(update=changes)
    events = Events(series=history.series, duration=history.duration, excluded=history.excluded)
    countries = sorted(set(annual["country"]) - {""}) or study.countries[:1]
    older = study.model_copy(
        update={
            "dataset": history.dataset,
            "frequency": "Y",
            "countries": countries,
            "indicators": indicators,
            "events": events,
        }
    )
    levels = _levels(older, annual)
    if absent := [name for name in older.series() if name not in levels]:
        problem = unknown(f"series of {history.dataset}", absent[0], annual["series"].unique())
        raise InputError(f"history.formulas: {problem}")
    # Ravn and Uhlig (2002): the smoothing scales with the fourth power of the frequency.
    publication = Publication("Y", 0, {}, 0, study.smoothing / per_year**4)
    panel = build_panel(levels, indicators, publication, countries)
    starts, in_crisis = mark(dated_episodes(events, "Y", None, levels), panel.periods, countries)
    recorded = levels[history.series].reindex(columns=countries).notna().to_numpy()
    covered = recorded & on_record(events, None, panel.periods)[:, None]
    return LongHistory(panel, Chronology(starts, in_crisis, covered, study.lead // per_year))


def _levels(study: WarningStudy, observations: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """A frame per series, periods × countries, which runs one period past the data."""
    names, label = study.series(), study.events.series
    held = observations["series"].unique()
    if label and label not in held:
        raise unknown(f"series of {study.dataset}", label, held)
    if not set(names) & set(held):
        raise InputError(
            f"The dataset {study.dataset} has none of the study's series, such as {names[0]}, at "
            f"frequency {study.frequency}. Import them, or change `indicators`."
        )
    rows = observations[observations["series"].isin([*names, label])]
    if (rows["country"] == "").any():
        if len(study.countries) > 1 and (rows["country"] == "").all():
            raise InputError(
                f"The dataset {study.dataset} names no countries. Import it with a `country` "
                "column, or give the study one country."
            )
        # A series of no country serves every country that lacks its own.
        common = rows[rows["country"] == ""]
        rows = pd.concat(
            [
                rows[rows["country"] != ""],
                *(common.assign(country=each) for each in study.countries),
            ]
        )
        rows = rows.drop_duplicates(["series", "country", "period"])
    wide = rows.pivot(index="period", columns=["series", "country"], values="value")
    wide.index = pd.PeriodIndex(wide.index, freq=study.frequency)
    wide = wide.reindex(pd.period_range(wide.index.min(), wide.index.max() + 1))
    return {name: wide[name] for name in wide.columns.unique("series")}


def _warnings(
    study: WarningStudy, levels: dict[str, pd.DataFrame], panel: Panel, chronology: Chronology
) -> list[str]:
    def countries(where: np.ndarray) -> list[str]:
        return [name for name, flag in zip(study.countries, where, strict=False) if flag]

    has_data = panel.present.sum(axis=0) > 0
    found = {
        "The data lack these series, so the experts do without them": [
            name for name in study.series() if name not in levels
        ],
        "These series have ended, and later periods do without them": [
            f"{name} ({last})"
            for name in study.series()
            if name in levels
            and (last := levels[name].last_valid_index())
            + study.carry
            + study.lags.get(name, study.lag)
            < panel.periods[-1]
        ],
        "These countries have no data, and so no probability": countries(~has_data),
        "These countries have no event on record, so all their periods count as calm": countries(
            has_data & ~chronology.in_crisis.any(axis=0)
        ),
    }
    warnings = [f"{text}: {', '.join(names)}." for text, names in found.items() if names]
    events = study.events
    if events.recessions and events.last and not events.dataset:
        year_ago = panel.periods[-1] - events.start_lag - PER_YEAR[study.frequency]
        if to_period(events.last, study.frequency, "end") < year_ago:
            warnings.append(
                f"events.last is {events.last}, so nothing since then is learnt or scored. Remove "
                "that setting from params.yaml, and the end will move with the data."
            )
    return warnings
