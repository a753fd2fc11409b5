"""Professional forecasts from the warehouse, as they stood at each month of an outlook."""

import pandas as pd

from macrolens.models.backtest.settings import Professional
from macrolens.models.outlook import measures, professionals
from macrolens.models.work import Tables
from macrolens.tasks.forecast.outlook_data import OutlookData
from macrolens.tasks.store import nowcasts

SURVEY_HORIZONS = range(1, 6)


def tables(data: OutlookData, paths: pd.DataFrame) -> Tables:
    study, found = data.study, []
    for name, settings in study.professionals.items():
        for target in (each for each in settings.series if each in study.targets):
            if settings.dataset not in data.choice.datasets:
                continue  # the study's caveats name the dataset
            if (rows := _forecasts(data, settings, target)).empty:
                lacking = (
                    f"{settings.dataset} holds no forecast of {target} by {settings.label or name}"
                )
                yield "_caveats", pd.DataFrame({"caveat": [f"The dataset {lacking}."]})
                continue
            # A rate is surveyed as a level.
            is_rate = study.targets[target].transform == "change"
            measure = measures.LEVEL if is_rate else measures.QUARTER
            found.append(rows.assign(forecaster=name, target=target, measure=measure))
    if not found:
        return
    pairs = professionals.paired(paths, pd.concat(found, ignore_index=True), study.benchmark)
    yield "professionals", pairs
    whole = f"{paths['period'][paths['measure'] == measures.QUARTER].min()}-2099Q4"
    if len(cells := professionals.scores(pairs, study.spans or [whole])):
        yield "professional_scores", cells
        yield "professional_ratios", professionals.ratios(cells)


def _forecasts(data: OutlookData, settings: Professional, target: str) -> pd.DataFrame:
    """The columns are `as_of`, `period` and `forecast`."""
    if not (prefixes := settings.series[target]):
        return nowcasts.last_forecasts(data.workspace, settings.dataset)
    panel, months = data.others[settings.dataset].panel(None), data.plan.as_of
    parts = [pd.DataFrame(columns=["as_of", "period", "forecast"])]
    for horizon in SURVEY_HORIZONS:
        # The survey numbers its answers from 1, which is the quarter before the survey's own.
        named = [name for each in prefixes if (name := f"{each}{horizon + 1}") in panel]
        if named:
            columns = {
                "as_of": months.astype(str),
                "period": (months.asfreq("Q") + horizon - 1).astype(str),
                "forecast": panel[named[0]].reindex(months.asfreq("Q")).to_numpy(),
            }
            parts.append(pd.DataFrame(columns).dropna())
    return pd.concat(parts[1:] or parts, ignore_index=True)
