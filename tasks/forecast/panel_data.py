"""What a study at one frequency reads from the warehouse."""

from typing import Any

from macrolens.models.backtest.plan import Plan
from macrolens.models.data.panels import Panels, Vintage
from macrolens.tasks.forecast import missing_values
from macrolens.tasks.forecast.data import ForecastData
from macrolens.tasks.readers.grid import some
from macrolens.tasks.studies.choice import Choice
from macrolens.tasks.workspace import Workspace


class PanelData(ForecastData):
    plan: Plan

    def __init__(self, workspace: Workspace, choice: Choice) -> None:
        super().__init__(workspace, choice)
        main, data, vintages = choice.datasets[0], self.study.data, []
        for source in dict.fromkeys(each for each in choice.sources if each.dataset == main):
            self.dataset = each = self.load(main, source.vintage, data.frequency)
            vintages.append(
                Vintage(each.vintage, each.panel(data.country), each.codes, each.groups)
            )
        panels = Panels(self.study, vintages if data.replay else vintages[:1])
        self.plan = Plan(panels, self.stored_outturns())

    def describe(self) -> dict[str, Any]:
        panels, dataset = self.plan.panels, self.dataset
        last = str(panels.index[panels.last_origin] - self.study.data.common_lag)
        meta = self.describe_with([dataset], last)
        meta["caveats"] = [*self._caveats(), *meta["caveats"]]
        meta["series"] = {
            name: {
                "group": dataset.groups.get(name),
                "description": dataset.descriptions.get(name),
                "code": code,
            }
            for name, code in panels.codes(len(panels.vintages) - 1).items()
        }
        return meta

    def _caveats(self) -> list[str]:
        caveats = [
            f"Look-ahead: the window '{window}' is trained once, on outcomes up to "
            f"{self.study.windows[window].train_to}. Its first forecasts at longer horizons start "
            "from earlier origins, and so could not have been made in real time."
            for window in self.plan.looks_ahead()
        ]
        if early := self.plan.panels.early:
            caveats.append(
                f"Today's forecast uses the newest values of {some(early, 8)}, which came sooner "
                "than the backtest assumes. With `data.lag: auto` and no `data.lags`, the backtest "
                "follows the data."
            )
        caveats += missing_values.of_panels(self.plan)
        return caveats + (self._late() if self.study.scheduled else [])

    def _late(self) -> list[str]:
        """What publication lags mean for today's forecast."""
        panels, held = self.plan.panels, self.plan.panels.held_back()
        caveats = [
            f"{name} has a value for {period} that is not used, because data.lags says that it is "
            f"published later. If it now comes sooner, lower that lag."
            for name, period in held.items()
        ]
        origin, end = panels.index[panels.last_origin], self.study.data.end
        for name in dict.fromkeys(target.series for target in self.study.targets.values()):
            newest = panels.vintages[-1].levels[name].last_valid_index()
            if end and newest and (newest - panels.first).n > panels.position(end):
                caveats.append(
                    f"{name} has values up to {newest}, but those after {end} are not used. For "
                    "today's forecast, remove data.end."
                )
            elif name not in held and (lag := panels.newest_lags[name]):
                caveats.append(
                    f"{name} is published up to {origin - lag}, and forecasts start after "
                    f"{origin}, so what lies between has neither an outturn nor a forecast."
                )
        return caveats
