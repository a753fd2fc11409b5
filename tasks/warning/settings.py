"""The settings of an early-warning study."""

from collections.abc import Sequence
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from macrolens.models.errors import InputError, unknown
from macrolens.models.limits import (
    Lag,
    Periods,
)
from macrolens.models.settings import (
    COMBINED,
    PER_YEAR,
    RULES,
    Month,
    Name,
    Need,
    Period,
    Study,
    months_of,
)
from macrolens.models.warning.formulas import names_in
from macrolens.models.warning.settings import WarningSettings
from macrolens.models.warning.spec import Country, Protocol, Spec, periods_in, resolve

SAMPLE, FRED_MD = "sample", "fred_md"


class Dates(Spec):
    """Both ends are included. Each is a year, a quarter or a month: 1988, 2007Q4 or 2007-12."""

    start: Period
    end: Period | None = None  # left out while it lasts

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.end and months_of(self.end)[-1] < months_of(self.start)[0]:
            raise ValueError(f"the end, {self.end}, comes before the start, {self.start}")
        return self


class OtherEvents(Spec):
    """The crises of the countries that are forecast but not learnt from, to score them on.

    It covers the countries that the dataset has a series for, or all if it holds only episodes.
    """

    dataset: str  # the study runs without it, and says so
    source: str = ""
    first: Period
    last: Period


class Events(Spec):
    """Where the crises or recessions come from. The sources add up."""

    name: str = "financial crisis"
    source: str = ""
    dataset: str | None = None  # a dataset of episodes
    residual: bool = False
    recessions: bool = False  # those of params.yaml, for the study's first country
    listed: dict[Country, list[Dates]] = {}
    series: str | None = None  # a series of the study's dataset: 1 at a start, 0 elsewhere
    duration: Periods = 1  # periods that each crisis in `series` lasts
    # The periods in which every start is on record. Outside them a label is unknown, not 0.
    first: Period | None = None
    last: Period | None = None
    editions: dict[str, Period] = {}  # `last`, by the vintage of `dataset`
    excluded: list[Dates] = []  # such as wars
    start_lag: Lag = 0  # periods until a start is announced
    end_lag: Lag = 0
    others: OtherEvents | None = None

    @model_validator(mode="after")
    def _recorded(self) -> Self:
        if not (self.dataset or self.series or self.listed or self.recessions):
            raise ValueError("give the events as a `dataset`, a `series` or a `listed` table")
        if not (self.dataset or self.series or self.recessions or self.last):
            raise ValueError("`last` must say up to which period the events are complete")
        return self


class History(Spec):
    """Annual data from long before the study's own, for the experts with `sample: history`."""

    dataset: str  # the study runs without it, and says so
    series: str  # 1 in the year that a crisis starts, and 0 in others
    duration: Periods = 1  # years that each crisis lasts
    excluded: list[Dates] = []
    formulas: dict[str, str] = Field(min_length=1)  # the study's indicators, in this data's series


class Outside(Spec):
    """An analyst's judgement or someone else's probabilities, which join as an expert."""

    file: str  # a table with the columns country, period and probability
    label: str = ""


class WarningStudy(WarningSettings, Study):
    first_read = Study.first_read | {
        **dict.fromkeys(("rules", "outside", "samples", "miss_cost"), "aggregate"),
        **{
            f"protocols.*.{name}": "aggregate"
            for name in ("rule", "members", "pooled", "calibrate")
        },
        **dict.fromkeys(("episodes", "development", "spotlight"), "report"),
    }

    kind: Literal["warning"] = "warning"
    dataset: str | Annotated[list[str], Field(min_length=1)]  # the first that is present
    vintage: Month | None = None
    events: Events
    history: History | None = None
    outside: dict[Name, Outside] = {}
    development: list[str] = []  # how the design was chosen, told beside its scores
    spotlight: list[str] = []  # periods whose leading experts the report shows
    published: dict[Literal["auroc", "rmse"], dict[str, dict[str, float]]] = {}

    @model_validator(mode="after")
    def _extras_are_sound(self) -> Self:
        for period in self.spotlight:
            self.check_period(period, "spotlight")
        for name in self.outside:
            if name in (*self.experts, *RULES, COMBINED):
                raise ValueError(f"The outside expert '{name}' has another's name. Rename it.")
        return self

    @model_validator(mode="after")
    def _history_is_sound(self) -> Self:
        formulas = self.history.formulas if self.history else {}
        for name, formula in formulas.items():
            if name not in self.indicators:
                raise unknown("indicator in history.formulas", name, self.indicators)
            names_in(formula)
        for name, expert in self.experts.items():
            features = resolve(expert.features, self.indicators)
            for feature in features if expert.sample == "history" else ():
                indicator, _, term = feature.partition("|")
                if indicator not in formulas:
                    raise InputError(
                        f"The expert '{name}' learns from the long history, which has no "
                        f"{indicator}. Add it to history.formulas, or change its `features`."
                    )
                if term not in ("level", "gap"):
                    periods_in(term, "Y")
        if self.history and self.lead % PER_YEAR[self.frequency]:
            raise InputError(
                f"The long history is annual, but a lead of {self.lead} is no whole number of "
                "years. Change `lead`, or remove `history` and its experts."
            )
        return self

    @property
    def datasets(self) -> list[str]:
        """Those that may hold the indicators, in order of preference."""
        return [self.dataset] if isinstance(self.dataset, str) else self.dataset

    @property
    def spare(self) -> str | None:
        """The dataset that it does not read, but warns of once that is the newer one."""
        if self.vintage or SAMPLE not in self.datasets:
            return None
        return FRED_MD if self.datasets == [SAMPLE] else SAMPLE

    def needs(self) -> list[Need]:
        episodes = [Need([self.events.dataset])] if self.events.dataset else []
        series = [*self.series(), *filter(None, [self.events.series])]
        optional = [each.dataset for each in (self.events.others, self.history) if each]
        # The warning is part of the results, so an audit needs the dataset that it names.
        optional += [self.spare] if self.spare else []
        return [
            Need(self.datasets, self.vintage, series=series),
            *episodes,
            *(Need([name], optional=True) for name in optional),
        ]

    def files(self) -> list[str]:
        return [each.file for each in self.outside.values()]

    def model_names(self) -> list[str]:
        return list(self.experts)

    def only(self, models: Sequence[str]) -> Self:
        """All the experts that are kept are combined, so the notes on the design no longer hold."""
        kept = {
            name: each for name, each in self.experts.items() if name in (*models, self.benchmark)
        }

        def fitted(protocol: Protocol) -> list[str] | None:
            return protocol.experts and [name for name in protocol.experts if name in kept]

        protocols = {
            name: protocol.model_copy(update={"members": None, "experts": fitted(protocol)})
            for name, protocol in self.protocols.items()
        }
        return self.model_copy(update={"experts": kept, "protocols": protocols, "development": []})
