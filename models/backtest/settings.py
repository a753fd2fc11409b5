"""The settings of a forecast study. docs/studies.md describes each."""

import inspect
from collections.abc import Sequence
from difflib import get_close_matches
from typing import Annotated, Any, Literal, Self, get_type_hints

from pydantic import (
    ConfigDict,
    Field,
    PositiveFloat,
    TypeAdapter,
    model_validator,
)

from macrolens.models.data.features import Features
from macrolens.models.errors import InputError, unknown
from macrolens.models.forecasters.ranges import Count, CountFromZero, Seed
from macrolens.models.forecasters.registry import ESTIMATORS, MODELS, Registered, registered
from macrolens.models.limits import (
    MOST,
    MOST_DRAWS,
    MOST_PERIODS,
    MOST_QUARTERS_AHEAD,
    Lag,
    Periods,
)
from macrolens.models.risks.settings import Chance, Distribution, Scenario
from macrolens.models.settings import (
    COMBINED,
    Month,
    Name,
    Need,
    Period,
    Rule,
    Settings,
    Span,
    Study,
    checked,
    is_too_large,
)

Code = Annotated[int, Field(ge=1, le=7)]
Unit = Literal["feature", "series", "group"]


class Data(Settings):
    dataset: str | Annotated[list[str], Field(min_length=1)]  # the first that is present
    vintage: Month | None = None
    replay: bool = False  # each origin sees only its own vintage
    frequency: Literal["M", "Q", "Y"] = "Q"
    country: str | None = None
    end: Period | None = None
    codes: dict[str, Code] = {}
    code: Code | None = None  # for the series that neither `codes` nor the publisher covers
    lag: Lag | Literal["auto"] = 0  # auto: each series is as late as it now is
    lags: dict[str, Lag] = {}
    carry: CountFromZero = 3
    # An outlook: forecasts are made every month, from each series at its own frequency. Publication
    # lags are then counted in months, and are read off the data's ragged edge where none is set.
    nowcast: bool = False
    as_of: Month | None = None  # the newest vintage's month by default
    supplements: list[str] = []  # datasets for the targets that `dataset` lacks
    further_series: list[str] = []  # indicators that come from `supplements` too
    seasonal: bool | list[str] = False  # the series with seasons; `true` tests each, at each fit

    @model_validator(mode="after")
    def _coherent(self) -> Self:
        if self.nowcast and self.frequency != "Q":
            raise ValueError("A nowcast is of quarters. Set `frequency: Q`.")
        if not self.nowcast and (self.as_of or self.supplements or self.seasonal):
            raise ValueError(
                "`as_of`, `supplements` and `seasonal` need `nowcast: true`. `macrolens init "
                "--update` brings in the built-in outlook that has it."
            )
        return self

    @property
    def common_lag(self) -> int:
        return 0 if self.lag == "auto" else self.lag


class Outcome(Settings):
    series: str
    transform: Literal["log_change", "percent_change", "change", "level"] = "log_change"
    annualise: bool = False


class StoredSeries(Settings):
    dataset: str
    series: str


class Target(Outcome):
    label: str = ""
    level_label: str = ""  # in an outlook, the name of the level whose change is the target
    unit: str = ""
    over: Literal["period", "cumulated", "summed"] = "period"
    report: Literal["fitted", "level"] = "fitted"
    gap_to_mean: Count | None = None
    auxiliary: Outcome | None = None
    outturns: StoredSeries | None = None
    floor: float | None = None  # in an outlook, the lowest level that a rate can take
    horizons: list[Periods] | None = None
    windows: list[str] | None = None
    spans: list[Span] | None = None

    @model_validator(mode="after")
    def _coherent(self) -> Self:
        rebuilds = self.transform in ("change", "percent_change") and self.over == "cumulated"
        if self.report == "level" and (not rebuilds or self.annualise):
            raise ValueError(
                "`report: level` rebuilds the level from a cumulated change. Set `over: cumulated`"
                " and `transform: change` or `percent_change`, without `annualise`."
            )
        if self.over != "period" and self.transform == "level":
            raise ValueError(f"A level cannot be {self.over}. Set `over: period`.")
        if self.over == "summed" and (self.transform == "percent_change" or self.annualise):
            raise ValueError("Only `log_change` and `change` add up, and without `annualise`.")
        return self


_FEATURES = TypeAdapter(Features)


class Monthly(Settings):
    """How an outlook puts a one-target model on monthly information."""

    start: Period | None = None
    years: PositiveFloat | None = 40
    half_life: PositiveFloat | dict[str, PositiveFloat] = 60.0  # months, of the target's trend


class Model(Settings):
    """Any further setting goes to the forecaster's constructor."""

    model_config = ConfigDict(extra="allow")

    model: str | None = None  # its own name by default
    features: dict[str, Any] = {}
    strategy: Literal["direct", "recursive"] = "direct"
    gap_to_mean: Count | None = None
    per_horizon: bool = False
    every_month: bool = False  # in an outlook, refit it monthly and not on the window's calendar
    monthly: Monthly = Monthly()
    # Where it forecasts. Each is all of the study's by default.
    targets: list[str] | None = None
    horizons: list[Periods] | None = None
    windows: list[str] | None = None


class Window(Settings):
    kind: Literal["fixed", "expanding", "rolling"] = "expanding"
    first_origin: Period | None = None
    first_period: Period | None = None
    last_period: Period | None = None
    train_from: Period | None = None
    train_to: Period | None = None
    length: Annotated[int, Field(ge=8, le=MOST)] | None = None
    refit: Count = 1
    live_from: Period | None = None  # from this origin on, refit at each
    retune: Count | None = None
    horizons: list[Periods] | None = None  # all of each target's by default

    @model_validator(mode="after")
    def _coherent(self) -> Self:
        if (self.first_origin is None) == (self.first_period is None):
            raise ValueError("Set one of `first_origin` and `first_period`.")
        if (self.kind == "rolling") != (self.length is not None):
            raise ValueError("A rolling window needs `length`, and no other kind takes it.")
        if self.live_from and self.kind == "fixed":
            raise ValueError("A fixed window is fitted once, so it takes no `live_from`.")
        if self.train_to and self.kind != "fixed":
            raise ValueError("Only a fixed window takes `train_to`.")
        return self


class Outside(Settings):
    """Someone else's forecasts: from a file, or from series by target and horizon."""

    file: str | None = None
    dataset: str | None = None
    series: dict[str, dict[Periods, str]] = {}
    # Periods from an origin to the date that the series give its forecasts.
    dated: Annotated[int, Field(ge=-MOST_PERIODS, le=MOST_PERIODS)] = 0
    combine: bool = True

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.file is None) == (self.dataset is None):
            raise ValueError("Set one of `file` and `dataset`.")
        return self


class Professional(Settings):
    """Forecasts that an outlook is scored beside, month by month. They join no combination."""

    dataset: str
    # By target, how a survey's series names start, such as median_CPI. The first present is used.
    # An empty list stands for a dataset of published nowcasts.
    series: dict[str, list[str]]
    label: str = ""
    information: str = ""  # what they knew, against what we did


class Combination(Settings):
    rule: Rule = "ewa"
    rules: list[Rule] = ["uniform", "ewa"]
    members: list[str] | dict[str, list[str]] | None = None  # or by target; all models by default
    nowcast_members: dict[str, list[str]] = {}  # by target, in their place up to horizon 1
    settings: dict[Rule, dict[str, float]] = {}

    def named(self, target: str, horizon: int) -> list[str] | None:
        if horizon <= 1 and self.nowcast_members.get(target):
            return self.nowcast_members[target]
        return self.members.get(target) if isinstance(self.members, dict) else self.members


class Explanations(Settings):
    models: list[str] | None = None  # those that get feature effects; all by default
    windows: list[str] | None = None
    by: list[Unit] = ["series"]
    origins: list[Period] = []  # besides the latest
    every_origin: bool = False
    recent: Count = 12
    strongest: Count = 12
    bootstrap: Annotated[int, Field(ge=0, le=MOST_DRAWS)] = 0
    importance: list[str] = []
    through_factors: bool = False  # whether a factor's effect is passed back to its series


class ForecastStudy(Study):
    first_read = Study.first_read | {
        "recessions": "report",
        "targets.*.level_label": "report",
        "explain": "explain",
        "professionals": "aggregate",
        **dict.fromkeys(("development", "development_span", "mlflow_horizons"), "report"),
        **dict.fromkeys(("combination", "outside", "intervals", "benchmark"), "aggregate"),
        **dict.fromkeys(("spans", "targets.*.spans", "distribution", "scenarios"), "aggregate"),
    }

    kind: Literal["forecast"] = "forecast"
    data: Data
    targets: Annotated[dict[Name, Target], Field(min_length=1)]
    horizons: Annotated[list[Periods], Field(min_length=1)]
    windows: Annotated[dict[Name, Window], Field(min_length=1)]
    models: Annotated[dict[Name, Model], Field(min_length=1)]
    features: Features = Features()
    benchmark: str = "ar"
    spans: list[Span] = []
    combination: Combination = Combination()
    outside: dict[Name, Outside] = {}
    professionals: dict[Name, Professional] = {}
    development_span: Span | None = None  # the periods on which the design was chosen
    development: list[str] = []  # how it was chosen, told beside the scores
    explain: Explanations = Explanations()
    intervals: list[Annotated[float, Field(gt=0, lt=1)]] = [0.5, 0.8, 0.9]
    distribution: Distribution | None = None  # of an outlook; conformal intervals without it
    scenarios: dict[Name, Scenario] = {}
    mlflow_horizons: list[int] | None = None  # those that get runs in MLflow; all by default
    # Figures to show beside ours: target → horizon → span → metric → model → value.
    published: dict[str, dict[int, dict[Span, dict[str, dict[str, float]]]]] = {}
    seed: Seed = 0

    @model_validator(mode="after")
    def _names_exist(self) -> Self:
        for name, model in self.models.items():
            self.features_of(name)
            # Outlooks share their models, so there only a misspelt target is a fault.
            others = [each for each in self.targets if each not in (model.targets or ())]
            named = [
                each
                for each in model.targets or ()
                if not self.data.nowcast or get_close_matches(each, others, cutoff=0.85)
            ]
            _among("target", named, self.targets)
            _among("window", model.windows, self.windows)
        for target in self.targets.values():
            _among("window", target.windows, self.windows)
        _among("window", self.explain.windows, self.windows)
        for outside in self.outside.values():
            _among("target", list(outside.series), self.targets)
        named = [self.benchmark, *self.explain.importance]
        named += [
            name
            for each in self.targets
            for h in (1, 2)
            for name in self.combination.named(each, h) or ()
        ]
        _among("model", named + (self.explain.models or []), self.models)
        names = [*self.models, *self.outside, *self.rules, COMBINED]
        if twice := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"'{twice[0]}' names two models, rules or forecasts. Rename one.")
        return self

    @model_validator(mode="after")
    def _suits_its_data(self) -> Self:
        if not self.data.nowcast:
            if self.professionals:
                raise ValueError("`professionals` needs `data.nowcast: true`. Use `outside`.")
            if joint := [name for name in self.models if self.registered(name).joint]:
                raise ValueError(f"The model '{joint[0]}' needs `data.nowcast: true`.")
            if self.distribution or self.scenarios:
                raise ValueError("`distribution` and `scenarios` need `data.nowcast: true`.")
            return self
        for name, target in self.targets.items():
            if target.transform == "level" or target.over != "period" or target.auxiliary:
                raise ValueError(
                    f"An outlook forecasts each quarter's change, so the target '{name}' takes no "
                    "`transform: level`, `over` or `auxiliary`. Its level is in the table `paths`."
                )
            if (longest := self.horizons_of(name)[-1]) > MOST_QUARTERS_AHEAD:
                raise ValueError(
                    f"`horizons` reaches {longest}, and an outlook's limit is "
                    f"{MOST_QUARTERS_AHEAD} quarters. Lower it."
                )
        for name, window in self.windows.items():
            if window.train_to:
                raise ValueError(f"An outlook never looks ahead, so '{name}' takes no `train_to`.")
        return self

    @model_validator(mode="after")
    def _chances_exist(self) -> Self:
        at_risk = self.distribution.growth_at_risk if self.distribution else None
        named = {each.target for each in (*self.listed_chances, at_risk) if each}
        # A study may be cut down to some of its targets, so only a misspelt one is a fault.
        others = [each for each in self.targets if each not in named]
        misspelt = [each for each in sorted(named) if get_close_matches(each, others, cutoff=0.85)]
        _among("target", misspelt, self.targets)
        for chance in (each for each in self.listed_chances if each.target in self.targets):
            is_rate = self.targets[chance.target].transform == "change"
            further = ["level"] if is_rate else ["year_on_year", "year"]
            if chance.measure not in (offered := ["quarter", *further]):
                raise unknown(f"measure of {chance.target}", chance.measure, offered)
        return self

    @property
    def listed_chances(self) -> list[Chance]:
        return (self.distribution.chances or []) if self.distribution else []

    @property
    def rules(self) -> list[Rule]:
        return list(dict.fromkeys([*self.combination.rules, self.combination.rule]))

    @property
    def members(self) -> list[str]:
        """The members of any target's combination."""
        lists = (self.members_of(target, h) for target in self.targets for h in (2, 1))
        return list(dict.fromkeys(name for each in lists for name in each))

    def members_of(self, target: str, horizon: int) -> list[str]:
        """Without a list, all models. With an empty one, all but the benchmark."""
        named = self.combination.named(target, horizon)
        chosen = named or [name for name in self.models if named is None or name != self.benchmark]
        return chosen + [name for name, each in self.outside.items() if each.combine]

    def registered(self, model: str) -> Registered:
        return registered(self.models[model].model or model)

    def features_of(self, model: str) -> Features:
        chosen = self.registered(model).features | self.models[model].features
        if self.models[model].strategy == "recursive":  # no other series is known further on
            chosen |= MODELS["ar"].features | {"time": False}
        return checked(_FEATURES, self.features.model_dump() | chosen, f"models.{model}.features")

    def horizons_of(self, target: str) -> list[int]:
        return sorted(set(self.targets[target].horizons or self.horizons))

    def windows_of(self, target: str) -> list[str]:
        return self.targets[target].windows or list(self.windows)

    def models_of(self, target: str) -> list[str]:
        return [name for name, each in self.models.items() if target in (each.targets or [target])]

    def forecasts(self, model: str, target: str, horizon: int, window: str) -> bool:
        """Whether a model forecasts there. A backcast goes with the first horizon."""
        own, horizon = self.models[model], max(horizon, 1)
        return (
            target in (own.targets or [target])
            and window in (own.windows or [window])
            and horizon in (own.horizons or [horizon])
            and horizon in (self.windows[window].horizons or [horizon])
        )

    def settings_of(self, model: str) -> dict[str, Any]:
        """The model's constructor settings, checked against its signature."""
        forecaster = self.registered(model).load()
        known = inspect.signature(forecaster).parameters
        hints = get_type_hints(forecaster.__init__)
        settings = {}
        for name, value in (self.models[model].model_extra or {}).items():
            if name not in known:
                raise unknown(f"{model} setting", name, [*known, *Model.model_fields])
            adapter = TypeAdapter(hints.get(name, Any))
            settings[name] = checked(adapter, value, f"models.{model}.{name}")
        for name, parameter in known.items():
            if parameter.default is parameter.empty and name not in settings:
                raise InputError(f"models.{model}.{name}: This setting is required. Add it.")
        return settings

    def compares_vintages(self) -> bool:
        return self.scheduled and not self.data.nowcast

    def changes_as_of(self, month: str) -> list[str]:
        # Today's warnings have no place in a past month's briefing.
        return [f"data.as_of={month}", "briefing=[]"] if self.data.nowcast else []

    def other_datasets(self) -> list[str]:
        """Those that hold others' forecasts, or outturns."""
        named = [each.dataset for each in self.outside.values() if each.dataset]
        named += [each.dataset for each in self.professionals.values()]
        named += [each.survey.dataset for each in self.listed_chances if each.survey]
        named += [each.outturns.dataset for each in self.targets.values() if each.outturns]
        return list(dict.fromkeys(named))

    def needs(self) -> list[Need]:
        data = self.data
        datasets = [data.dataset] if isinstance(data.dataset, str) else data.dataset
        optional = [Need([name], optional=True) for name in self.other_datasets()]
        further = [Need([name], every_vintage=True, optional=True) for name in data.supplements]
        return [Need(datasets, data.vintage, data.replay or data.nowcast), *further, *optional]

    def target_series(self) -> list[tuple[str, str]]:
        datasets = [*self.needs()[0].datasets, *self.data.supplements]
        return [(name, target.series) for name in datasets for target in self.targets.values()]

    def files(self) -> list[str]:
        return [each.file for each in self.outside.values() if each.file]

    def modules(self) -> list[str]:
        named = [
            str((each.model_extra or {}).get("estimator", "")) for each in self.models.values()
        ]
        return [path.rpartition(".")[0] for path in named if "." in path]

    def model_names(self) -> list[str]:
        return list(
            dict.fromkeys([*self.models, *MODELS, *(ESTIMATORS if self.data.nowcast else ())])
        )

    def only(self, models: Sequence[str]) -> Self:
        kept = [name for name in self.model_names() if name in (*models, self.benchmark)]
        values = self.model_dump()
        values["models"] = {name: values["models"].get(name) for name in kept}
        members, explain = values["combination"]["members"], values["explain"]
        lists = list(members.values()) if isinstance(members, dict) else [members]
        for names in filter(None, [*lists, *values["combination"]["nowcast_members"].values()]):
            left = [name for name in names if name in kept]
            names[:] = [] if left == [self.benchmark] != names else left
        if kept == [self.benchmark] != list(self.models):
            values["combination"]["members"] = []
        for names in filter(None, [explain["models"], explain["importance"]]):
            names[:] = [name for name in names if name in kept]
        return self.model_validate(values)

    def check(self) -> None:
        for model in self.models:
            ranges = get_type_hints(self.registered(model).load().__init__, include_extras=True)
            for name, value in self.settings_of(model).items():
                # Any other value out of range only fails its model, and the study goes on.
                if is_too_large(adapter := TypeAdapter(ranges.get(name, object)), value):
                    checked(adapter, value, f"models.{model}.{name}")
        from macrolens.models.aggregation import aggregate

        for rule, settings in self.combination.settings.items():
            aggregate([[0.0]], [0.0], rule=rule, delay=1, **settings)  # it knows each rule's own


def _among(kind: str, names: Sequence[str] | None, valid: dict[str, Any]) -> None:
    for name in names or []:
        if name not in valid:
            raise unknown(kind, name, valid)
