"""The quarterly flow: fetch and validate, then train, explain, aggregate and report."""

from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

from prefect import flow, get_run_logger, runtime
from prefect.client.schemas.schedules import CronSchedule
from prefect.runner import Runner
from prefect.states import Completed, Failed
from prefect.types.entrypoint import EntrypointType
from pydantic import ValidationError

from macrolens.flows.fetch import fetch
from macrolens.flows.runner import run_studies, study_session
from macrolens.models.errors import InputError, MacrolensError
from macrolens.tasks.operations import schedule, webhook
from macrolens.tasks.operations.deployment import Deployment
from macrolens.tasks.operations.settings import Schedule, load_schedule
from macrolens.tasks.pipeline import dvc, stamps
from macrolens.tasks.runtime.prefect_runner import in_a_runs_process
from macrolens.tasks.runtime.progress import Reporter
from macrolens.tasks.runtime.servers import Server
from macrolens.tasks.studies.choice import MissingData, resolve
from macrolens.tasks.studies.params import load_params
from macrolens.tasks.workspace import Workspace


def _crashed(flow: Any, flow_run: Any, state: Any) -> None:
    workspace = Workspace(Path(flow_run.parameters["folder"]))
    webhook.announce(workspace, {}, [f"The run was cut short: {state.message}"])


@flow(name="quarterly", persist_result=False, on_crashed=[_crashed])
def quarterly(folder: str) -> Any:
    """Refresh the workspace in `folder`. A study whose data failed or are stale is held back."""
    workspace, reporter = Workspace(Path(folder)), Reporter()
    with ExitStack() as stack:
        if runtime.deployment.id:
            stack.enter_context(in_a_runs_process(reporter, workspace.logs / "schedule.log"))
        problems = _refresh_and_announce(workspace, reporter)
        if runtime.deployment.id and problems:
            reporter.say("\n".join(problems))
    return Failed(message="\n".join(problems)) if problems else Completed()


def _refresh_and_announce(workspace: Workspace, reporter: Reporter) -> list[str]:
    studies: dict[str, str] = {}
    problems: list[str] = []
    try:
        workspace = Workspace.open(workspace.root)
        with schedule.taking_turn(workspace, reporter.say), study_session(workspace):
            _refresh(workspace, reporter, studies, problems)
    except Exception as error:
        get_run_logger().error("The run failed.", exc_info=not isinstance(error, MacrolensError))
        problems.append(webhook.describe(error))
    for name, state in studies.items():
        reporter.say(f"{name}: {state}")
    webhook.announce(workspace, studies, problems)
    return problems


def _refresh(
    workspace: Workspace, reporter: Reporter, studies: dict[str, str], problems: list[str]
) -> None:
    settings = load_schedule(workspace)
    faults = _fetch(workspace, settings, reporter, problems)
    for name, needs in schedule.scheduled_studies(workspace).items():
        if lacking := schedule.lacking(workspace, needs, faults):
            studies[name] = (
                f"held back for want of {', '.join(lacking)}. Any report is the old one."
            )
            continue
        try:
            studies[name] = _run(workspace, name, settings, reporter)
        except MissingData as missing:
            studies[name] = f"skipped: {missing}"
        except MacrolensError as error:
            studies[name] = "failed."
            problems.append(f"The study {name} failed: {error}")
    if all(state.startswith("skipped") for state in studies.values()):
        problems.append("No scheduled study has its data.")


def _fetch(
    workspace: Workspace, settings: Schedule, reporter: Reporter, problems: list[str]
) -> list[schedule.Fault]:
    sources, faults = schedule.sources(workspace, settings), []
    if not sources:
        return []
    reporter.say(f"Fetching {', '.join(sources)}.")
    for report in fetch(workspace, list(sources)):
        faults += schedule.faults(workspace, settings, sources[report.source], report)
    problems += [fault.message for fault in faults]
    dvc.sync(workspace)
    return faults


def _run(workspace: Workspace, name: str, settings: Schedule, reporter: Reporter) -> str:
    choice = resolve(workspace, load_params(workspace), name)
    state = "updated" if stamps.outdated(workspace, choice) == "results" else "unchanged"
    run_studies(workspace, [choice], reporter, jobs=settings.jobs)
    data = {source.dataset: source.vintage for source in choice.sources}
    return f"{state}, on {', '.join(map(' '.join, data.items()))}."


def cron(settings: Schedule) -> Any:
    try:
        return CronSchedule(cron=settings.cron, timezone=settings.timezone)
    except ValidationError as error:
        problem = error.errors()[0]["msg"].removeprefix("Value error, ")
        raise InputError(f"schedule.cron: {problem}") from None


def deploy(
    workspace: Workspace, settings: Schedule, name: str, server: Server | None
) -> Deployment:
    """Each run reads params.yaml afresh."""
    runner = Runner(name=name, limit=1, prefetch_seconds=0, pause_on_shutdown=False)
    register = partial(
        runner.add_flow,
        quarterly,
        name=name,
        schedules=[cron(settings)],
        parameters={"folder": str(workspace.root)},
        entrypoint_type=EntrypointType.MODULE_PATH,
    )
    return Deployment(workspace, settings, runner, register, server)
