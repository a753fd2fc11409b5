"""What an outlook adds to each stage of a forecast study: monthly paths, and news."""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import pandas as pd

from macrolens.models.backtest import stages
from macrolens.models.backtest.explanation_tables import Episodes
from macrolens.models.backtest.forecast_series import ForecastSeries
from macrolens.models.backtest.forecast_set import ForecastSet
from macrolens.models.backtest.score_tables import Scores
from macrolens.models.outlook.news_tables import News, news_job
from macrolens.models.outlook.paths import MonthlyForecasts
from macrolens.models.outlook.plan import NEWS_MONTHS, OutlookPlan
from macrolens.models.risks.distribution_tables import distribution_tables
from macrolens.models.risks.explain_stage import risk_jobs, risk_tables
from macrolens.models.risks.scenario_tables import scenario_tables
from macrolens.models.settings import COMBINED
from macrolens.models.work import Defer, JobStore, StoredTables, Tables, at_once


def train(plan: OutlookPlan, store: JobStore) -> Tables:
    try:
        yield from stages.train(plan, store)
        for target in plan.study.targets:
            yield "_paths", MonthlyForecasts.from_jobs(plan, target, store).table(measured=False)
    finally:
        plan.release_results()


def compared_months(plan: OutlookPlan) -> list[tuple[pd.Period, pd.Period, bool]]:
    """The last months, each against the one before and by series; then a whole quarter's change."""
    recent = plan.as_of[-NEWS_MONTHS - 1 :]
    pairs = [(old, new, True) for old, new in pairwise(recent)]
    earlier = plan.as_of[plan.origins < plan.origins[-1]]
    earlier = earlier[earlier <= plan.as_of[-1] - 3] if len(earlier) > 2 else earlier
    return pairs + [(old, plan.as_of[-1], False) for old in earlier[-1:]]


def explain(plan: OutlookPlan, stored: StoredTables, store: JobStore, episodes: Episodes) -> Tables:
    windows = dict.fromkeys(plan.study.windows_of(target)[0] for target in plan.study.targets)
    jobs = {
        (window, str(old), str(new), by_series): news_job(plan, window, old, new, by_series, store)
        for window in windows
        for old, new, by_series in compared_months(plan)
    }
    risks = risk_jobs(plan, store)
    yield from stages.explain(plan, stored, store, episodes, beside=[*jobs.values(), *risks])
    yield from risk_tables(risks, store, episodes)
    for key, job in jobs.items():
        keys = dict(zip(("window", "previous_as_of", "as_of", "by_series"), key, strict=True))
        yield "_news", store.read(job, "news").assign(**keys)
        yield "_caveats", pd.DataFrame({"caveat": store.read(job, "failures")})


def aggregate(
    plan: OutlookPlan,
    stored: StoredTables,
    episodes: Episodes,
    add_outside: Callable[[ForecastSet], None],
    defer: Defer = at_once,
) -> Tables:
    sets: list[ForecastSet] = []
    scores = Scores(defer)

    def keep_combined(forecasts: ForecastSet) -> None:
        if COMBINED in forecasts.series:
            fitted = ForecastSeries.outside(forecasts.origins, 1, forecasts.series[COMBINED].fitted)
            sets.append(replace(forecasts, series={COMBINED: fitted}))

    yield from stages.aggregate(plan, stored, episodes, add_outside, scores, keep_combined)
    newest: dict[str, list[pd.DataFrame]] = {"paths": [], "quantiles": []}
    for name, table in _monthly(plan, stored, add_outside, sets):
        if name in newest and len(table):
            newest[name].append(table[table["as_of"] == str(plan.as_of[-1])])
        yield name, table
    yield from scenario_tables(plan.study.scenarios, plan.quantities, stored, **newest)
    yield from scores.tables()


def _monthly(
    plan: OutlookPlan,
    stored: StoredTables,
    add_outside: Callable[[ForecastSet], None],
    sets: list[ForecastSet],
) -> Tables:
    for target in plan.study.targets:
        monthly = MonthlyForecasts.from_table(plan, target, stored.rows("_paths", target=target))
        monthly.combine(add_outside)
        yield "paths", monthly.table()
        yield "published", plan.published[target].newest(target)
        if COMBINED in monthly.forecasts:
            yield from _news(monthly, stored)
            if plan.study.distribution:
                yield from distribution_tables(monthly, [it for it in sets if it.target == target])


def _news(monthly: MonthlyForecasts, stored: StoredTables) -> Tables:
    for old, new, by_series in compared_months(monthly.plan):
        months = {"previous_as_of": str(old), "as_of": str(new), "by_series": by_series}
        members = stored.rows("_news", target=monthly.target, window=monthly.window, **months)
        news = News(monthly, members, old, new)
        yield ("news", news.table(COMBINED)) if by_series else ("revisions", news.revisions())
