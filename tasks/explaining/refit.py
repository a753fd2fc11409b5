"""What an explanation needs the models for: effects at any origin, and a revision's split."""

from collections.abc import Mapping
from dataclasses import replace
from functools import reduce
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from macrolens.models.backtest.combining import explain_combination
from macrolens.models.backtest.explanation_tables import bands, feature_effects
from macrolens.models.backtest.forecast_series import ForecastSeries, add
from macrolens.models.backtest.forecast_tables import StoredForecasts
from macrolens.models.backtest.settings import Explanations, ForecastStudy
from macrolens.models.errors import InputError, MacrolensError, unknown
from macrolens.models.revisions.decomposition import caveats, revisions
from macrolens.tasks.explaining import news
from macrolens.tasks.forecast import previous_run
from macrolens.tasks.forecast.stages import study_data
from macrolens.tasks.pipeline.job_store import CachedJobs
from macrolens.tasks.report.forecast.study import Target
from macrolens.tasks.report.page import words
from macrolens.tasks.results.tables import Results
from macrolens.tasks.store import snapshots
from macrolens.tasks.studies.choice import Choice, resolve
from macrolens.tasks.studies.params import load_params
from macrolens.tasks.workspace import Workspace

if TYPE_CHECKING:
    from macrolens.tasks.explaining.on_demand import Chosen, Options

AGREEMENT = 1e-5  # a network works in single precision, and one row is not summed as a batch is
EVERY_NAME = 10**6


class Refitter:
    def __init__(
        self,
        workspace: Workspace,
        results: Results,
        chosen: "Chosen",
        options: "Options",
        store: CachedJobs,
    ) -> None:
        self.workspace, self.results, self.store = workspace, results, store
        self.chosen, self.options = chosen, options
        self.choice = _as_run(workspace, results)
        self.keys = {name: value for name, value in chosen._asdict().items() if name != "model"}
        stored = results.table("forecasts", **self.keys)
        self.forecasts: dict[str, float] = stored.set_index("model")["forecast"].to_dict()

    def tables(self) -> dict[str, pd.DataFrame]:
        """The chosen forecast's effects, for every name, and its bands."""
        chosen, options = self.chosen, self.options
        study = self.choice.study
        assert isinstance(study, ForecastStudy)
        asked = {
            "by": [options.by] if options.by else study.explain.by,
            "origins": [chosen.origin],
            "recent": study.explain.recent,
            "strongest": EVERY_NAME,
            "through_factors": study.explain.through_factors,
            "bootstrap": (options.bootstrap or study.explain.bootstrap)
            * (chosen.model in study.models),
        }
        study = study.model_copy(update={"explain": Explanations.model_validate(asked)})
        data = study_data(self.workspace, replace(self.choice, study=study))
        plan, shares = data.plan, self._shares(study)
        forecasts = plan.forecast_set(chosen.target, chosen.horizon, chosen.window)
        [origin] = forecasts.positions(pd.Series([chosen.origin])).tolist()
        models = [name for name in shares if name in study.models]
        StoredForecasts(self.results).add_series(forecasts, list(shares), weighted=models)
        jobs = plan.explain_jobs([forecasts.key(model) for model in models], self.store, origin)
        self.store.run([job for each in jobs.values() for job in each])
        for model in models:
            own = jobs[forecasts.key(model)]
            if reasons := [each for job in own for each in self.store.read(job, "failures")]:
                raise MacrolensError(f"The refit of {model} failed: {reasons[0]}")
            if own:
                refitted = plan.refitted(forecasts.key(model), origin, own, self.store)
                self._check(model, forecasts.reported(np.array(refitted))[forecasts.row(origin)])
            plan.add_explanations(forecasts, model, own, self.store)
        if chosen.model not in shares:
            forecasts.series[chosen.model] = _combined(forecasts.series, shares, origin)
        found: dict[str, list[pd.DataFrame]] = {}
        for name, table in (
            *bands(forecasts, chosen.model),
            *feature_effects(forecasts, chosen.model),
        ):
            found.setdefault(name, []).append(table[table["origin"] == chosen.origin])
        return {name: pd.concat(parts, ignore_index=True) for name, parts in found.items()}

    def _shares(self, study: ForecastStudy) -> dict[str, float]:
        """The models behind the chosen forecast, with their stored weights."""
        if self.chosen.model in (*study.models, *study.outside):
            return {self.chosen.model: 1.0}
        rows = self.results.table("combination", rule=self.chosen.model, **self.keys)
        return rows[rows["model"].isin(self.forecasts)].set_index("model")["weight"].to_dict()

    def _check(self, model: str, refitted: float) -> None:
        stored = self.forecasts[model]
        if not abs(refitted - stored) <= AGREEMENT * max(1, abs(stored)):
            raise MacrolensError(
                f"The refit gives {refitted:.6g}, but the stored forecast is {stored:.6g}, so it "
                "would explain another model. The code or a library has changed since the run. "
                f"Renew the results with `macrolens run {self.choice.name}`."
            )

    def revision(self, since: str) -> tuple[dict[str, pd.DataFrame], list[str]]:
        """The chosen forecast's row of `revisions` against a vintage, and what to say of it."""
        if "as_of" in self.results.meta:
            data = study_data(self.workspace, self.choice)
            return news.since(data, self.results, self.chosen, since, self.store), []
        chosen, dataset = self.chosen, self.choice.sources[0].dataset
        if self.results.meta["settings"]["data"]["replay"]:
            raise InputError(
                f"The study '{self.choice.name}' replays every vintage, so it has no one earlier "
                "run to compare with. Use --since with a study of a single vintage."
            )
        stored = snapshots.list_vintages(self.workspace, dataset)
        allowed = stored[: stored.index(self.choice.sources[0].vintage) + 1]
        if since not in allowed:
            raise unknown(f"earlier {dataset} vintage", since, allowed)
        data = study_data(self.workspace, self.choice)
        previous, origin = (
            previous_run.run_on(data, since),
            data.plan.panels.position(chosen.origin),
        )
        pair = previous.pair(
            data.plan.forecast_set(chosen.target, chosen.horizon, chosen.window), origin
        )
        if pair is None:
            elapsed, horizons = previous.elapsed(origin), data.study.horizons_of(chosen.target)
            shared = [str(each) for each in horizons if each + elapsed in horizons]
            advice = f"Try --horizon {' or '.join(shared)}." if shared else "No horizon fits."
            raise InputError(
                f"The run on {since} did not forecast this period: it would need the horizon "
                f"{chosen.horizon + elapsed} from {data.plan.panels.labels([origin - elapsed])[0]}"
                f", and the study has {words.listed(map(str, horizons))}. {advice}"
            )
        alone = chosen.model in (*data.study.models, *data.study.outside)
        today = {chosen.model: self.forecasts[chosen.model]} if alone else self.forecasts
        (table,), faults = revisions([(pair, today)], self.store)
        if (row := table[table["model"] == chosen.model]).empty:
            if faults:
                raise MacrolensError(faults[0])
            raise InputError(f"On {since}, {chosen.model} has no forecast of this period.")
        basis = "the same data" if previous.same_data else f"the vintage {since}"
        before = Target(self.results, chosen.target).number(row["previous"].iloc[0], 1)
        return {"revisions": row}, [
            f"The previous forecast was {before}, on {basis}.",
            *caveats([pair]),
        ]


def _combined(
    members: Mapping[str, ForecastSeries], shares: Mapping[str, float], origin: int
) -> ForecastSeries:
    """A combination at one origin, from the weights that the run gave its members."""
    first = next(iter(members.values()))
    series = ForecastSeries.empty(first.origins, first.weights.shape[1])
    series.fitted = sum((shares[name] * each.fitted for name, each in members.items()), np.zeros(1))
    series.weights = reduce(add, (shares[name] * each.weights for name, each in members.items()))
    local = {name for name, each in members.items() if not each.effects}
    explain_combination(series, members, pd.DataFrame(shares, index=[origin]), local)
    return series


def _as_run(workspace: Workspace, results: Results) -> Choice:
    """The study as it was run, provided that the workspace still gives exactly that."""
    meta, inputs = results.meta, results.meta["inputs"]
    params = load_params(workspace)
    choice = resolve(workspace, params, meta["name"], inputs["changes"], inputs["models"])
    # Read by today's code, so that a new default is not taken for a change.
    then = type(choice.study).model_validate(meta["settings"])
    same = {
        "settings": choice.study.model_dump(mode="json") == then.model_dump(mode="json"),
        "data": [source._asdict() for source in choice.sources] == inputs["sources"]
        and choice.files == inputs["files"],
    }
    if changed := [name for name in same if not same[name]]:
        raise InputError(
            f"The {' and '.join(changed)} of '{choice.name}' have changed since it ran, so a refit "
            f"would explain another forecast. First run `macrolens run {choice.name}`."
        )
    return choice
