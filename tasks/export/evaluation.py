"""Forecasts and outturns in the layout of the Bank of England's `forecast_evaluation` package."""

import pandas as pd

from macrolens.tasks.forecast.projections import is_outlook
from macrolens.tasks.forecast.summary import headline_window
from macrolens.tasks.results.tables import Results


def obstacle(results: Results) -> str | None:
    if not results.kind.warns and results.meta["frequency"] in ("Q", "M"):
        return None
    return (
        "forecast_evaluation reads only quarterly or monthly point forecasts, so "
        f"'{results.meta['name']}' has no table for it."
    )


def tables(results: Results) -> dict[str, pd.DataFrame]:
    """Values are on the reported scale, which the package's metric `levels` leaves as it is."""
    meta, settings = results.meta, results.meta["settings"]
    frequency, data = meta["frequency"], settings["data"]
    lags = {
        name: data["lags"].get(target["series"], data["lag"])
        for name, target in settings["targets"].items()
    }
    if is_outlook(meta):  # its lags are months, and it counts from the quarter under way
        lags = dict.fromkeys(lags, 0)
    totals = [
        name
        for name, target in settings["targets"].items()
        if target["over"] != "period" and target["report"] == "fitted"
    ]

    def day(periods: pd.Series, later: int = 0) -> pd.Index:
        return (pd.PeriodIndex(periods, freq=frequency) + later).asfreq("D", "end").astype(str)

    def shared(rows: pd.DataFrame, value: str) -> pd.DataFrame:
        # A total over the horizon is another variable at each horizon.
        suffix = ("_h" + rows["horizon"].astype(str)).where(rows["target"].isin(totals), "")
        columns = {"date": day(rows["period"]), "variable": rows["target"] + suffix}
        columns |= {"frequency": frequency, "metric": "levels", "value": rows[value]}
        return pd.DataFrame(columns)

    rows = results.table("forecasts")
    headline = rows["target"].map({each: headline_window(meta, each) for each in lags})
    window = (" (" + rows["window"] + ")").where(rows["window"] != headline, "")
    forecasts = shared(rows, "forecast").assign(
        source=rows["model"] + window,
        vintage_date=day(rows["origin"], 1),  # an origin's data come out in the period after it
        # The package counts from 0, which is the first period that is not yet published.
        forecast_horizon=rows["horizon"] + rows["target"].map(lags) - 1,
    )
    # The outturns that the study was scored on come first: they may be first releases.
    known = pd.concat([rows, results.table("outturns")], ignore_index=True).dropna(subset="actual")
    outturns = shared(known, "actual").drop_duplicates(["variable", "date"])
    issued = pd.Period(meta["data"][0]["vintage"], "M").asfreq(frequency).asfreq("D", "end")
    outturns["vintage_date"] = max(str(issued), outturns["date"].max())
    return {"forecasts": forecasts, "outturns": outturns.sort_values(["variable", "date"])}
