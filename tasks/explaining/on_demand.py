"""One forecast's explanation on demand. With stored results it fits nothing and loads no model."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import pandas as pd

from macrolens.models.errors import InputError, unknown
from macrolens.models.limits import (
    MOST,
    MOST_DRAWS,
)
from macrolens.models.outlook.measures import QUARTER
from macrolens.models.settings import COMBINED
from macrolens.tasks.explaining import views
from macrolens.tasks.pipeline.job_store import CachedJobs
from macrolens.tasks.report.charts.frames import where
from macrolens.tasks.report.forecast import explanation
from macrolens.tasks.report.forecast.measured import in_measure
from macrolens.tasks.report.forecast.study import Target, one_forecast
from macrolens.tasks.report.forecast.weights import ROW, weight_rows
from macrolens.tasks.report.page.blocks import Section
from macrolens.tasks.results.tables import Results
from macrolens.tasks.workspace import Workspace

UNITS = ("series", "feature", "group")


class Chosen(NamedTuple):
    target: str
    model: str
    horizon: int
    window: str
    origin: str


@dataclass(frozen=True)
class Options:
    """docs/explain.md describes each."""

    refit: bool = False
    by: str | None = None
    recent: int | None = None
    error: bool = False
    bootstrap: int | None = None
    since: str | None = None
    measure: str | None = None

    def __post_init__(self) -> None:
        if self.by not in (None, *UNITS):
            raise unknown("unit of effects", self.by, UNITS)
        for name, least, most in (("recent", 1, MOST), ("bootstrap", 2, MOST_DRAWS)):
            value = getattr(self, name)
            if value is not None and not (
                pd.api.types.is_integer(value) and least <= value <= most
            ):
                raise InputError(
                    f"{name} is {value!r}, but must be a whole number from {least} to {most:,}."
                )


class Explanation:
    """One forecast, explained: `sentences`, the `weights` and `effects` behind them, and `html`."""

    def __init__(
        self,
        results: Results,
        chosen: Chosen,
        effects: pd.DataFrame,
        lines: list[str],
        sections: list[Section],
        measure: str = QUARTER,
    ) -> None:
        self._results, self._chosen, self._sections = results, chosen, sections
        self._target = in_measure(Target(results, chosen.target), measure, chosen.model)
        self.sentences = [*explanation.reading(results, *chosen, measure), *lines]
        self.effects = effects

    @cached_property
    def weights(self) -> pd.DataFrame:
        """Training periods × weight and outcome, whose products add up to an outlook's figure.

        Other studies' are on the scale that the model was fitted on.
        """
        if self._target.in_outlook:
            (rows,) = weight_rows(
                self._target, one_forecast(self._target, *self._chosen[1:])
            ).values()
        else:
            rows = self._results.rows("weights", **self._chosen._asdict())
        return rows.reindex(columns=ROW).set_index("train_period")

    @cached_property
    def news(self) -> pd.DataFrame:
        """In an outlook, why it changed since the month before, or since the month asked for."""
        forecast = one_forecast(self._target, *self._chosen[1:]).iloc[0]
        if "as_of" not in forecast:
            return pd.DataFrame()
        return self._target.read("news", **forecast[["period", "as_of"]]).reset_index(drop=True)

    @cached_property
    def html(self) -> str:
        return explanation.page(self._results, *self._chosen, self._sections, self._target.measure)

    def __repr__(self) -> str:
        return "\n".join(self.sentences)


def open_study(workspace: Workspace, name: str | None) -> Results:
    """By default the first with results in params.yaml: a scheduled forecast, if there is one."""
    listed = workspace.params().get("studies") or {}
    stored = sorted(path.parent.name for path in workspace.results.glob("*/study.json"))
    if name is not None:
        if name not in (*listed, *stored):
            for each in stored:
                if name in Results(workspace.results / each).meta.get("targets", ()):
                    raise InputError(f"'{name}' is no study, but a target of the study '{each}'.")
            raise unknown("study", name, [*listed, *stored])
        return Results(workspace.results / name).whole()
    if not stored:
        raise InputError(f"No study has results in {workspace.root}. Start with `macrolens run`.")
    every = [Results(workspace.results / each) for each in (*listed, *stored) if each in stored]
    return min(every, key=lambda it: (it.kind.warns, not it.meta["settings"]["scheduled"])).whole()


def choose(
    results: Results,
    target: str | None = None,
    model: str | None = None,
    horizon: int | None = None,
    window: str | None = None,
    origin: object = None,
    measure: str | None = None,
) -> Chosen:
    """By default the first target's headline forecast: the shortest, from the latest origin."""
    about = Target(results, _pick("target", target, results.meta["targets"]))
    rows = about.table("forecasts")
    if rows.empty:
        raise InputError(f"Every forecast of {about.name} failed. See the table `failures`.")
    rows = where(rows, model=(model := _pick("model", model, about.models)))
    if measure is not None:
        about = _in_measure(about, measure, model)
        rows = where(about.table("forecasts"), model=model)
    windows = sorted(rows["window"].unique(), key=lambda each: each != about.window)
    rows = where(rows, window=(window := _pick("window", window, windows)))
    # A backcast is the default only while it is current: most are of some past delay.
    newest = rows.groupby("horizon")["origin"].max()
    horizons = sorted(
        newest.index, key=lambda each: (each < 1 and newest[each] < newest.max(), each)
    )
    rows = where(rows, horizon=(horizon := _pick("horizon", horizon, map(int, horizons))))
    origins = sorted(rows["origin"], reverse=True)
    asked = (
        origins[0] if origin is None else str(origin).upper().replace("-Q", "Q").replace(" ", "")
    )
    if asked not in origins and about.measure != QUARTER:
        raise InputError(
            f"The measure '{measure}' is explained only from the newest origin, {origins[0]}. "
            "For a past month, first run the study with --as-of."
        )
    if asked not in origins:
        key = Chosen(about.name, model, horizon, window, asked)
        if len(failed := results.rows("failures", **key._asdict())):
            raise InputError(f"The fit of {model} failed at {asked}: {failed['reason'].iloc[0]}")
        nearest = next((each for each in origins if each <= asked), origins[-1])
        raise InputError(
            f"There is no such forecast from the origin '{origin}'. Did you mean {nearest}? "
            f"Origins run from {origins[-1]} to {origins[0]}."
        )
    return Chosen(about.name, model, horizon, window, asked)


def _in_measure(target: Target, measure: str, model: str) -> Target:
    if not target.in_outlook:
        raise InputError(f"--measure is for an outlook, and '{target.meta['name']}' is not one.")
    known = target.meta["targets"][target.name]["measures"]
    found = in_measure(target, _pick(f"measure of {target.name}", measure, known), model)
    if found.forecasts.empty:
        raise InputError(f"{model} has no figure in the measure '{measure}'. Try another --model.")
    return found


def _pick(kind: str, asked: Any, valid: Iterable[Any]) -> Any:
    names = {str(each): each for each in valid}
    if asked is not None and str(asked) not in names:
        raise unknown(kind, asked, names)
    return next(iter(names.values())) if asked is None else names[str(asked)]


def explain(
    workspace: Workspace, results: Results, chosen: Chosen, options: Options, store: CachedJobs
) -> Explanation:
    if options.measure not in (None, QUARTER):
        return _explain_measure(workspace, results, chosen, options, store)
    forecast = results.rows("forecasts", **chosen._asdict()).iloc[0]
    if options.error and pd.isna(forecast["actual"]):
        raise InputError(
            f"The outturn for {forecast['period']} is not known, so this forecast has no error "
            "yet. Choose an earlier origin."
        )
    names = ("effects", "effect_summary", "bands", "by_period", "revisions")
    tables = {name: results.rows(name, **chosen._asdict()) for name in names}
    refit = options.refit or options.bootstrap is not None
    if chosen.model != COMBINED:
        tables["news"] = pd.DataFrame()  # what is stored is the headline's
    lines: list[str] = []
    if refit or options.since is not None:
        from macrolens.tasks.explaining.refit import Refitter  # it loads the models

        refitter = Refitter(workspace, results, chosen, options, store)
        if options.since is not None:
            changed, lines = refitter.revision(options.since)
            tables |= changed
        if refit:
            tables |= refitter.tables()
    for name in ("effects", "effect_summary") if options.by else ():
        tables[name] = where(tables[name], by=options.by)

    target, key = Target(results, chosen.target), chosen._asdict()
    effects = views.Effects(target, forecast, tables, options.recent, options.error)
    said, sections = views.beside(results, key, tables)
    if effects.table.empty:
        said.insert(0, views.why_no_effects(target, chosen.model, refit, options.by, tables))
    elif options.recent or options.error or options.by == "group":
        said[:0], sections[:0] = effects.lines(), [effects.section()]
        tables |= dict.fromkeys(("effects", "effect_summary"), pd.DataFrame())
    if options.bootstrap and chosen.model not in results.meta["settings"]["models"]:
        said.append("Nothing was resampled: a combination's bands show its members' disagreement.")
    elif options.bootstrap and tables["bands"].empty:
        said.append(f"Nothing was resampled: {chosen.model} gives no bands for its weights.")
    amended = views.Amended(results, tables)
    return Explanation(amended, chosen, effects.table, [*said, *lines], sections)


def _explain_measure(
    workspace: Workspace, results: Results, chosen: Chosen, options: Options, store: CachedJobs
) -> Explanation:
    """A figure that rests on several quarters."""
    measure = options.measure or QUARTER
    if options != Options(since=options.since, measure=measure):
        raise InputError(
            "--refit, --by, --recent, --error and --bootstrap work on one quarter's forecast. "
            "Leave out --measure, and name the quarter with --horizon."
        )
    tables = {} if chosen.model == COMBINED else {"news": pd.DataFrame()}
    if options.since is not None:
        from macrolens.tasks.explaining.refit import Refitter  # it loads the models

        tables |= Refitter(workspace, results, chosen, options, store).revision(options.since)[0]
    amended = views.Amended(results, tables)
    changed = views.changes(
        in_measure(Target(amended, chosen.target), measure, chosen.model), chosen._asdict()
    )
    return Explanation(amended, chosen, pd.DataFrame(), [], [changed], measure)


def page_name(chosen: Chosen, options: Options) -> str:
    """Each view of a forecast has its own file."""
    parts = [chosen.target, chosen.model, f"h{chosen.horizon}", chosen.window, chosen.origin]
    for name, value in vars(options).items():
        if value and name != "refit":
            parts.append(name if value is True else f"{name}-{value}")
    return "_".join(parts) + ".html"
