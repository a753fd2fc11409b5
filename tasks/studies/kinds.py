"""The kinds of study, and where each keeps its own code. Nothing is imported until it is used."""

from dataclasses import dataclass
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

from macrolens.models.errors import unknown
from macrolens.models.settings import Study

if TYPE_CHECKING:
    from macrolens.tasks.studies.choice import Choice
    from macrolens.tasks.studies.stages import Stages
    from macrolens.tasks.workspace import Workspace

DEFAULT = "forecast"


@dataclass(frozen=True)
class Kind:
    """Each name is a MODULE or MODULE:CLASS of this package."""

    settings_name: str
    stages_name: str
    package: str  # which has the modules `summary` and `record`
    page_name: str
    aggregating: tuple[str, ...]  # source files and folders that no stage before `aggregate` uses
    warns: bool = False  # whether it gives probabilities of an event, in place of point forecasts

    @property
    def settings(self) -> type[Study]:
        return _load(self.settings_name)

    def stages(self, workspace: "Workspace", choice: "Choice") -> "Stages":
        return _load(self.stages_name)(workspace, choice)

    @property
    def summary(self) -> Any:
        """A module with `metrics`, `answer` and `narrowings`, each of the results."""
        return _load(f"{self.package}.summary")

    @property
    def record(self) -> Any:
        """A module with `latest_origins(results)`, `kept(latest)` and the class `Outturns`."""
        return _load(f"{self.package}.record")

    @property
    def page(self) -> Any:
        """A module with `page(results, others)` and `figures(results)`."""
        return _load(self.page_name)


KINDS = {
    "forecast": Kind(
        "models.backtest.settings:ForecastStudy",
        "tasks.forecast.stages:stages_of",
        "tasks.forecast",
        "tasks.report.forecast.briefing",
        aggregating=("models/aggregation/", "models/evaluation/", "models/revisions/"),
    ),
    "warning": Kind(
        "tasks.warning.settings:WarningStudy",
        "tasks.warning.stages:WarningStages",
        "tasks.warning",
        "tasks.report.warning.page",
        aggregating=(
            "models/aggregation/",
            "models/warning/combine.py",
            "models/warning/scoring.py",
        ),
        warns=True,
    ),
}


def kind_named(name: object) -> Kind:
    if not isinstance(name, str) or name not in KINDS:
        raise unknown("kind", name, KINDS)
    return KINDS[name]


def _load(name: str) -> Any:
    return resolve_name(f"macrolens.{name}")
