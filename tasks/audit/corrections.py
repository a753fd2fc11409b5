"""Wrong results that a release gave, and that have been corrected since.

An entry of the record lists the corrections that its code had. Where it lacks one that applies, and
recomputing changes only rows that the correction can change, the audit names the correction.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from macrolens.tasks.audit import reach
from macrolens.tasks.record.entries import Rows


@dataclass(frozen=True)
class Correction:
    name: str  # stored in entries, so never changed
    description: str  # what was wrong, in a sentence
    applies: Callable[[dict[str, Any]], bool]  # to a study.json as it was recorded; be narrow
    tables: tuple[str, ...] | None = None  # those that it can change; any, by default
    caveat: str = ""  # a pattern in the recomputed caveats, where only the data show it to apply
    rows: Callable[[reach.Recomputation], Rows | None] = reach.every_row  # that it can change

    def can_change(self, table: str) -> bool:
        return self.tables is None or table in self.tables


def _converts_frequency(meta: dict[str, Any]) -> bool:
    """Whether a study reads data that may have been averaged, other than the sample's months."""
    as_they_are = {"sample", "fred_qd", "jst", "spf", "crises"}
    if meta.get("frequency") == "M":
        as_they_are.add("fred_md")
    return any(each["dataset"] not in as_they_are for each in meta.get("data", []))


def _reads_own_table(meta: dict[str, Any]) -> bool:
    """Whether a forecast study's main dataset is a user's."""
    published = {"sample", "fred_qd", "fred_md", "sweden"}
    return "targets" in meta and any(it["dataset"] not in published for it in meta["data"][:1])


def _may_have_holes(meta: dict[str, Any]) -> bool:
    """US prices and unemployment have none before that of October 2025."""
    monthly = "targets" in meta and meta.get("frequency") == "M"
    return _reads_own_table(meta) or (monthly and meta["data"][0]["vintage"] > "2025-10")


def _walks_a_level(meta: dict[str, Any]) -> bool:
    settings = meta.get("settings", {})
    levels = any(each.get("report") == "level" for each in settings.get("targets", {}).values())
    models = settings.get("models", {}).items() if levels else ()
    return any(((each or {}).get("model") or name) == "rw" for name, each in models)


def _is_live_at_one_frequency(meta: dict[str, Any]) -> bool:
    windows = meta.get("settings", {}).get("windows", {}).values()
    return "as_of" not in meta and any(window.get("live_from") for window in windows)


def _states_a_growth_target(meta: dict[str, Any]) -> bool:
    """Whether a scenario states a target that has the name of its series."""
    settings = meta.get("settings", {})
    return any(
        target["series"] == condition["series"] and target["transform"] != "change"
        for scenario in (settings.get("scenarios") or {}).values()
        for condition in scenario["conditions"]
        if condition["percent"] is None and (target := settings["targets"].get(condition["series"]))
    )


def _lost_its_members(meta: dict[str, Any]) -> bool:
    members = meta.get("settings", {}).get("combination", {}).get("members")
    lists = members.values() if isinstance(members, dict) else [members]
    return any(names in ([], [meta.get("benchmark")]) for names in lists)


def _may_lack_members(meta: dict[str, Any]) -> bool:
    """Whether the benchmark can have been the only model to forecast somewhere."""
    models = meta.get("settings", {}).get("models", {}).values()
    limits = ("targets", "horizons", "windows")
    limited = any((model or {}).get(limit) for model in models for limit in limits)
    return "as_of" in meta or len(models) == 1 or limited


CORRECTIONS: list[Correction] = [
    Correction(
        "frequency_conversion",
        "Averaging to a lower frequency took part of a period for all of it, dropped periods that "
        "end on a holiday, and lost the years in which a series came less often. Dates in UTC "
        "could fall a period early.",
        _converts_frequency,
        rows=reach.averaged_series,
    ),
    Correction(
        "holes_in_target",
        "Around a missing value of a target, its last change was copied, whatever the season, and "
        "a level could not be rebuilt.",
        _may_have_holes,
        rows=reach.targets_with_holes,
    ),
    Correction(
        "random_walk_of_level",
        "For a target that is reported as a level, the random walk repeated the last change and "
        "not the last level.",
        _walks_a_level,
        rows=reach.random_walks_of_levels,
    ),
    Correction(
        "projections_moved_origin",
        "A column of projections moved the last origin past the end of the data.",
        _reads_own_table,
        rows=reach.earlier_last_origin,
    ),
    Correction(
        "newest_value_held_back",
        "The newest forecast ignored a value that had come sooner than its publication lag.",
        _is_live_at_one_frequency,
        caveat="came sooner than the backtest assumes|publication lag has changed",
    ),
    Correction(
        "short_confidence_set",
        "The model confidence set was given for samples too short for its 90% level.",
        lambda meta: "targets" in meta,
        ("confidence_set",),
    ),
    Correction(
        "zeros_of_a_stoppage",
        "The zeros of a passing stoppage were learnt as a fall of 100%, or left gaps in the lags.",
        lambda meta: any("is zero or negative in" in note for note in meta.get("caveats", [])),
    ),
    Correction(
        "bands_above_a_broken_floor",
        "Bands stopped at a target's floor, though the series had been below it.",
        lambda meta: "as_of" in meta,
        tables=(
            *("quantiles", "chances", "pit", "distribution_scores", "interval_scores"),
            *("intervals", "coverage", "scenarios"),
        ),
        caveat="has been below its floor",
    ),
    Correction(
        "replaced_import_used",
        "An outlook went on reading a table that a later import, with fewer rows, had replaced.",
        lambda meta: "as_of" in meta,
        caveat=r"the import of \S+ replaces the vintage",
    ),
    Correction(
        "scenario_growth_as_level",
        "A scenario took a target's stated growth for a level, if its series had the same name.",
        _states_a_growth_target,
        ("scenarios", "scenario_effects", "scenario_conditions"),
    ),
    Correction(
        "benchmark_in_place_of_members",
        "Where --models left a target none of its members, the benchmark joined its combination.",
        _lost_its_members,
    ),
    Correction(
        "benchmark_as_combined",
        "Where no other model gave a forecast, the benchmark's was shown as the combined one.",
        _may_lack_members,
        caveat="has no combined forecast at horizon",
    ),
    Correction(
        "uncut_quarterly_outliers",
        "An outlook's models on complete quarters learnt from outliers such as those of 2020 in "
        "full, and could then give wild forecasts.",
        lambda meta: "as_of" in meta,
        rows=reach.quarterly_regressions,
    ),
    Correction(
        "diagnostics_on_one_scale",
        "An outlook's leverage, short position and turnover were 3, 4 or 12 times those of the "
        "weights that it drew, for a monthly or an annualised target.",
        lambda meta: "as_of" in meta,
        ("diagnostics",),
        rows=reach.targets_with_scaled_weights,
    ),
    Correction(
        "season_in_contributions",
        "The contributions of past periods to a seasonal target's forecast included their seasons.",
        lambda meta: any(target.get("seasonal") for target in meta.get("targets", {}).values()),
        ("episodes", "bands"),
        rows=reach.seasonal_targets,
    ),
]


# Whether this one applies depends on the files that a study read, and not on its settings.
MISREAD = Correction("misread_file", "Some layouts of files were misread.", lambda meta: False)
MISREAD_AGAIN = "misread_file_2"  # an entry that lacks this had only the readings of release 0.2.0


def names() -> list[str]:
    return [*(correction.name for correction in CORRECTIONS), MISREAD.name, MISREAD_AGAIN]


def since(manifest: dict[str, Any], meta: dict[str, Any]) -> list[Correction]:
    """Those that were made after an entry was recorded, and that touch its study."""
    had = manifest.get("corrections", [])
    return [each for each in CORRECTIONS if each.name not in had and each.applies(meta)]
