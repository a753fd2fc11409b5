"""The MLflow runs of an early-warning study: one per protocol and model."""

from collections.abc import Iterator

import pandas as pd

from macrolens.models.settings import COMBINED
from macrolens.tasks.results.tables import Results
from macrolens.tasks.tracking.entries import Entry

FIGURES = ("n", "rmse", "auroc", "auroc_lower", "auroc_upper", "gain")


def entries(results: Results) -> Iterator[Entry]:
    meta = results.meta
    # MLflow lists the newest run first, so the headline goes in last.
    for protocol in reversed(meta["protocols"]):
        rows = results.table("probabilities", protocol=protocol, country=meta["countries"])
        for model, own in reversed(list(rows.groupby("model", sort=False))):
            yield _entry(results, protocol, str(model), own)


def _entry(results: Results, protocol: str, model: str, rows: pd.DataFrame) -> Entry:
    meta, key = results.meta, {"protocol": protocol, "model": model}
    settings = meta["settings"]
    scores = results.rows("warning_scores", sample=[*settings["samples"]], **key)
    headline = model == COMBINED and protocol == meta["protocols"][0]
    # A step is the origin in digits: 20241 is 2024Q1.
    steps = rows.assign(step=rows["period"].str.replace(r"\D", "", regex=True).astype(int))
    series = {"mean_probability": steps.groupby("step")["probability"].mean().to_dict()}
    artifacts: dict[str, str | bytes] = {"probabilities.csv": rows.to_csv(index=False)}
    if model == COMBINED:
        for country, own in steps.groupby("country"):
            series[f"probability.{country}"] = own.set_index("step")["probability"].to_dict()
        for name in ("expert_weights", "drivers"):
            parts = results.rows(name, protocol=protocol, period=rows["period"].max())
            artifacts[f"{name}.csv"] = parts.to_csv(index=False)
    params = {f"protocol.{name}": value for name, value in settings["protocols"][protocol].items()}
    return Entry(
        name=f"{protocol} · {model}",
        description=f"The probability of a {meta['event']} within {meta['lead']} periods, by "
        f"{meta['experts'].get(model, model)}.",
        tags=key | {"headline": str(headline).lower()},
        params=key | params | settings["experts"].get(model, {}),
        metrics={
            f"{row['sample']}.{name}": row[name]
            for row in scores.to_dict("records")
            for name in FIGURES
        },
        series=series,
        artifacts=artifacts,
    )
