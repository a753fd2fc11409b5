"""The news between any two months of an outlook, on demand."""

import re
from typing import TYPE_CHECKING

import pandas as pd

from macrolens.models.errors import InputError, MacrolensError
from macrolens.models.outlook.news_tables import News, news_job
from macrolens.models.outlook.paths import MonthlyForecasts
from macrolens.models.work import JobStore
from macrolens.tasks.forecast.outlook_data import OutlookData
from macrolens.tasks.results.tables import Results

if TYPE_CHECKING:
    from macrolens.tasks.explaining.on_demand import Chosen


def since(
    data: OutlookData, results: Results, chosen: "Chosen", month: str, store: JobStore
) -> dict[str, pd.DataFrame]:
    """The chosen model's rows of `revisions` and `news` against a month."""
    plan, forecast = data.plan, results.table("forecasts", **chosen._asdict()).iloc[0]
    rows = results.table("paths", target=chosen.target, measure="quarter")
    monthly = MonthlyForecasts.from_table(plan, chosen.target, rows)
    if chosen.window != monthly.window:
        raise InputError(f"News is kept for the window '{monthly.window}'. Leave out --window.")
    own = rows[(rows["model"] == chosen.model) & (rows["period"] == forecast["period"])]
    months = sorted(own["as_of"][own["as_of"] < forecast["as_of"]])
    if not re.fullmatch(r"\d{4}-\d\d", month) or month not in months:
        advice = f"Name a month from {months[0]} to {months[-1]}." if months else "None did."
        raise InputError(
            f"--since needs an earlier month that also forecast {forecast['period']}, which "
            f"'{month}' is not. {advice}"
        )
    old, new = pd.Period(month), pd.Period(forecast["as_of"])
    job = news_job(plan, chosen.window, old, new, True, store)
    store.run([job])
    monthly.combine(data.add_outside)
    members = store.read(job, "news")
    news = News(monthly, members[members["target"] == chosen.target], old, new)
    impacts = news.table(chosen.model)
    if not (impacts["period"] == forecast["period"]).any():
        raise MacrolensError(store.read(job, "failures")[0])
    revisions = news.revisions()
    revisions = revisions[revisions["model"] == chosen.model]
    return {"revisions": revisions, "news": impacts.assign(model=chosen.model)}
