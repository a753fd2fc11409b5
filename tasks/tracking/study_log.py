"""Logging a study to MLflow: an experiment per study, a parent run, and a child per model."""

import json
import math
import re
import shutil
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import urlsplit
from urllib.request import url2pathname

import mlflow
from mlflow.entities import Dataset, DatasetInput, Metric, Param
from mlflow.models import Model

from macrolens.tasks.csv_text import frame_csv
from macrolens.tasks.pipeline.code import libraries
from macrolens.tasks.report.forecast.weights import projection_weights
from macrolens.tasks.results import summary
from macrolens.tasks.results.tables import Results
from macrolens.tasks.tracking import landing, outlook_model, store
from macrolens.tasks.tracking.experiments import among_own, experiment_of, own_runs
from macrolens.tasks.tracking.registry import REGISTERED_AS
from macrolens.tasks.tracking.run import MlflowRun
from macrolens.tasks.workspace import Workspace

NOTE, PARENT = "mlflow.note.content", "mlflow.parentRunId"
LONGEST_VALUE, LONGEST_NOTE = 6000, 5000


class Unfinished(NamedTuple):
    """A study's run that has all its children, and awaits its report."""

    info: Any
    experiment_tags: dict[str, str]  # they lead to this run, so they are set last


def log_models(
    workspace: Workspace, results: Results, runs: Callable[[], Iterable[MlflowRun]]
) -> Unfinished | None:
    """Log results once. What a killed run left unfinished is withdrawn first."""
    with store.storing(workspace) as client:
        return _log_models(client, workspace, results, runs)


def finish_study(workspace: Workspace, results: Results, study: Unfinished) -> None:
    run = _study_run(results)
    if results.has("paths"):
        weights = {"projection_weights.csv": frame_csv(projection_weights(results))}
        run = replace(run, artifacts={**run.artifacts, **weights})
    with store.storing(workspace) as client:
        _log_artifacts(client, study.info, run)
        for name, value in study.experiment_tags.items():
            client.set_experiment_tag(study.info.experiment_id, name, value)
        client.set_terminated(study.info.run_id)


def _log_models(
    client: Any,
    workspace: Workspace,
    results: Results,
    runs: Callable[[], Iterable[MlflowRun]],
) -> Unfinished | None:
    meta = results.meta
    experiment = experiment_of(client, workspace, meta["name"]).experiment_id
    _withdraw_unfinished(client, workspace, experiment)
    same = f"tags.level = 'study' and tags.fingerprint = '{meta['fingerprint']}'"
    if client.search_runs(
        [experiment], f"{same} and attributes.status = 'FINISHED'", max_results=1
    ):
        return None
    data = meta["data"][0]
    shared = own_runs(workspace) | {
        "study": meta["name"],
        "fingerprint": meta["fingerprint"],
        "dataset": data["dataset"],
        "vintage": data["vintage"],
        "data_hash": data["fingerprint"],
        "code_version": f"{meta['code']['version']}+{meta['code']['fingerprint'][:12]}",
        "mlflow.source.name": f"macrolens run {meta['name']}",
    }
    whole, links, tags = _study_run(results), list[tuple[str, str]](), dict[str, str]()
    study = _log(client, experiment, whole, shared | {"level": "study"})
    parent = study.run_id
    client.log_inputs(parent, _datasets(meta))
    above = landing.links_to(experiment, parent, whole.artifacts)
    for run in runs():
        info = _log(client, experiment, run, shared | {"level": "model", PARENT: parent}, above)
        _log_artifacts(client, info, run)
        client.log_inputs(info.run_id, _datasets(meta))
        client.set_terminated(info.run_id)
        if run.link and run.link[1] in run.artifacts:
            links.insert(0, (run.link[0], f"{info.run_id}/artifacts/{run.link[1]}"))
        if run.ranked_by:
            tags[landing.VIEW_TAG] = landing.ranking(run, meta["fingerprint"])
    report = whole.name, f"{parent}/artifacts/report.html"
    note = landing.description(experiment, meta, report, links)
    return Unfinished(study, tags | {NOTE: note[:LONGEST_NOTE]})


def _datasets(meta: dict[str, Any]) -> list[DatasetInput]:
    return [
        DatasetInput(
            Dataset(
                name=f"{data['dataset']} {data['vintage']}",
                digest=data["fingerprint"][:16],
                source_type="local",
                source=json.dumps({"uri": f"data/{data['dataset']}"}),
            )
        )
        for data in meta["data"]
    ]


def _withdraw_unfinished(client: Any, workspace: Workspace, experiment: str) -> None:
    unfinished = among_own(workspace, "tags.level = 'study' and attributes.status != 'FINISHED'")
    for parent in client.search_runs([experiment], unfinished):
        mine = f"tags.`{PARENT}` = '{parent.info.run_id}'"
        for run in [*client.search_runs([experiment], mine, max_results=50_000), parent]:
            client.set_terminated(run.info.run_id, "KILLED")
            client.delete_run(run.info.run_id)


def _study_run(results: Results) -> MlflowRun:
    meta, data = results.meta, results.meta["data"][0]
    settings = {name: value for name, value in meta["settings"].items() if name != "published"}
    artifacts: dict[str, str | bytes | Path] = {
        name: results.folder / name for name in ("report.html", "study.json")
    }
    if results.has("news") and len(news := results.table("news", as_of=meta["as_of"])):
        news = news.sort_values("impact", key=abs, ascending=False, kind="stable")
        artifacts["news.csv"] = frame_csv(news.sort_values("period", kind="stable"))
    return MlflowRun(
        name=f"{meta['name']} · {data['dataset']} {data['vintage']}",
        description="\n\n".join([f"{meta['title']}. {meta['description']}", *meta["caveats"]]),
        params={name: value for name, value in flatten(settings, 2) if value not in (None, [], {})},
        metrics=dict(flatten(summary.metrics(results), 9)),
        artifacts=artifacts,
    )


def flatten(values: dict[str, Any], depth: int, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in values.items():
        if isinstance(value, dict) and value and depth > 1:
            yield from flatten(value, depth - 1, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}", value


def _key(name: str) -> str:
    """Names can come from users' files, and MLflow reads a key as a path."""
    return re.sub(r"[^\w. -]|^\.|\.(?=\.|$)", "_", name)[:250]


def _log(
    client: Any, experiment: str, run: MlflowRun, tags: dict[str, Any], links: Sequence[str] = ()
) -> Any:
    def note(*more: str) -> str:
        return f"{' · '.join([*links, *more])}\n\n{run.description}".strip()[:LONGEST_VALUE]

    tags = tags | run.tags | {NOTE: note()}
    if run.model and run.registered_as:
        tags[REGISTERED_AS] = run.registered_as
    texts = {_key(name): str(value)[:LONGEST_VALUE] for name, value in tags.items()}
    # The tags go in with the run itself, so a kill leaves no stray.
    info = client.create_run(experiment, tags=texts, run_name=run.name).info
    if own := landing.links_to(experiment, info.run_id, run.artifacts):
        client.set_tag(info.run_id, NOTE, note(*own))
    now = int(time.time() * 1000)
    series = {name: {0: value} for name, value in run.metrics.items()} | run.series
    metrics = [
        Metric(_key(name), float(value), now, int(step))
        for name, values in series.items()
        for step, value in values.items()
        if value is not None and math.isfinite(value)
    ]
    params = {_key(name): str(value)[:LONGEST_VALUE] for name, value in run.params.items()}
    client.log_batch(info.run_id, metrics, [Param(*each) for each in params.items()])
    return info


def _log_artifacts(client: Any, info: Any, run: MlflowRun) -> None:
    if info.artifact_uri.startswith("file:///"):
        _save(Path(url2pathname(urlsplit(info.artifact_uri).path)), run, info.run_id)
    else:
        with tempfile.TemporaryDirectory() as scratch:
            _save(Path(scratch), run, info.run_id)
            client.log_artifacts(info.run_id, scratch)


def _save(folder: Path, run: MlflowRun, run_id: str) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in run.artifacts.items():
        if isinstance(content, Path):
            shutil.copyfile(content, folder / name)
        else:
            (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    if run.model:
        _save_model(folder / "model", run.model, run.information, run_id)


def _save_model(folder: Path, pickled: Path, information: Path | None, run_id: str) -> None:
    """MLflow's layout, around the worker's files without loading them."""
    from macrolens import __version__

    folder.mkdir()
    pins = [f"macrolens=={__version__}", f"scikit-learn=={libraries()['scikit-learn']}"]
    (folder / "requirements.txt").write_text("\n".join(pins) + "\n")
    model = Model(artifact_path="model", run_id=run_id)
    if information:
        (folder / "data").mkdir()
        _share(pickled, folder / "data" / outlook_model.ESTIMATOR)
        _share(information, folder / "data" / outlook_model.INFORMATION)
        mlflow.pyfunc.add_to_model(model, loader_module=outlook_model.__name__, data="data")
    else:
        _share(pickled, folder / "model.pkl")
        model.add_flavor(
            "sklearn",
            pickled_model="model.pkl",
            serialization_format="pickle",
            sklearn_version=libraries()["scikit-learn"],
        )
        mlflow.pyfunc.add_to_model(model, loader_module="mlflow.sklearn", model_path="model.pkl")
    model.save(str(folder / "MLmodel"))


def _share(cached: Path, path: Path) -> None:
    try:
        # The cache never writes into a file, so the two can share its room on the disk.
        path.hardlink_to(cached)
    except OSError:
        shutil.copyfile(cached, path)
