"""A study that suits a user's series, drafted from the series themselves."""

from macrolens.models.errors import InputError
from macrolens.models.limits import (
    MOST_PERIODS,
    MOST_QUARTERS_AHEAD,
)
from macrolens.tasks.quickstart import one_frequency, outlook
from macrolens.tasks.quickstart.behaviour import behaviour_of, is_seasonal, past_stoppages
from macrolens.tasks.quickstart.draft import Draft, label_of
from macrolens.tasks.quickstart.table import Table
from macrolens.tasks.report.page import words


def draft(
    table: Table,
    horizons: list[int] | None = None,
    transform: str | None = None,
    in_quarters: bool = False,
) -> Draft:
    """`in_quarters` says that the user asked for that frequency."""
    study = Draft()
    subject = label_of(table.targets[0]) if len(table.targets) == 1 else "Economic"
    study.set("title", f"{subject} outlook")
    study.set("scheduled", True, "`macrolens run` includes it")
    possible = table.frequency == "Q" and transform != "level"
    if possible and (in_quarters or transform or not _is_lone_level(table)):
        _check_horizons(horizons, MOST_QUARTERS_AHEAD)
        outlook.add_study(study, table, horizons, transform)
        return study
    _check_horizons(horizons, MOST_PERIODS)
    one_frequency.add_study(study, table, horizons, transform)
    if table.frequency != "Y" and transform != "level":
        study.chosen.append(
            f"This study forecasts single {words.PERIODS[table.frequency]}s. For the full outlook, "
            "with calendar years, news and scenarios, add --frequency Q and another --name."
        )
    return study


def _check_horizons(horizons: list[int] | None, most: int) -> None:
    if horizons and max(horizons) > most:
        raise InputError(f"--horizons reaches {max(horizons)}, and the limit is {most}. Lower it.")


def _is_lone_level(table: Table) -> bool:
    """One rate or seasonal series in a quarterly table is forecast as its level.

    An outlook would give its change, and would have no months to gain from.
    """
    [series, *others], [files, *further] = table.targets, table.datasets
    if others or further or files.vintages[1:] or "M" in table.frequencies.values():
        return False
    values = past_stoppages(table.panel("Q", [series])[series])
    return is_seasonal(values) or not behaviour_of(values).has_growth
