"""The MLflow runs of an early-warning study: one per protocol and model."""

from collections.abc import Iterator

import pandas as pd

from macrolens.models.settings import COMBINED
from macrolens.tasks.csv_text import frame_csv
from macrolens.tasks.results.tables import Results
from macrolens.tasks.tracking.run import MlflowRun, Ranking, steps

FIGURES = ("n", "rmse", "auroc", "auroc_lower", "auroc_upper", "gain", "brier_skill")


def runs(results: Results) -> Iterator[MlflowRun]:
    meta = results.meta
    # MLflow lists the newest run first, so the headline goes in last.
    for protocol in reversed(meta["protocols"]):
        rows = results.table("probabilities", protocol=protocol, country=meta["countries"])
        for model, own in reversed(list(rows.groupby("model", sort=False))):
            yield _run(results, protocol, str(model), own)


def _run(results: Results, protocol: str, model: str, rows: pd.DataFrame) -> MlflowRun:
    meta, key = results.meta, {"protocol": protocol, "model": model}
    settings = meta["settings"]
    scores = results.rows("warning_scores", sample=[*settings["samples"]], **key)
    headline = model == COMBINED and protocol == meta["protocols"][0]
    rows_by_step = rows.assign(step=steps(rows["period"]))
    series = {"mean_probability": rows_by_step.groupby("step")["probability"].mean().to_dict()}
    artifacts: dict[str, str | bytes] = {"probabilities.csv": frame_csv(rows)}
    if model == COMBINED:
        for country, own in rows_by_step.groupby("country"):
            series[f"probability.{country}"] = own.set_index("step")["probability"].to_dict()
        for name in ("expert_weights", "drivers"):
            parts = results.rows(name, protocol=protocol, period=rows["period"].max())
            artifacts[f"{name}.csv"] = frame_csv(parts)
    params = {f"protocol.{name}": value for name, value in settings["protocols"][protocol].items()}
    sample = next(iter(settings["samples"]))
    return MlflowRun(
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
        ranked_by=Ranking((f"{sample}.auroc", f"{sample}.gain"), False) if headline else None,
        series=series,
        artifacts=artifacts,
    )
