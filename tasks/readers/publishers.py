"""Publishers' files that become a dataset of their own when they are imported."""

from collections.abc import Callable, Collection

from macrolens.tasks.readers.alfred import read_real_time_periods
from macrolens.tasks.readers.banking_crises import read_banking_crises
from macrolens.tasks.readers.euro_area import read_ea_md_qd
from macrolens.tasks.readers.grid import Grid
from macrolens.tasks.readers.nowcasts import read_gdpnow, read_new_york_fed
from macrolens.tasks.readers.parsed import Parsed
from macrolens.tasks.readers.philadelphia import read_gdp_vintages, read_probabilities
from macrolens.tasks.readers.tables import triangle

LAYOUTS: dict[str, Callable[[list[Grid]], Parsed | None]] = {
    "gdp_vintages": read_gdp_vintages,
    "spf_probabilities": read_probabilities,
    "gdpnow": read_gdpnow,
    "nyfed_nowcast": read_new_york_fed,
    "banking_crises": read_banking_crises,
    "ea_md_qd": read_ea_md_qd,
    triangle.LOG: read_real_time_periods,
}


def layouts_for(dataset: str | None) -> list[str]:
    """Those to look for in a file that is imported as `dataset`.

    Under a name of the user's own, an EA-MD-QD workbook keeps its columns' names, such as GDP_DE.
    """
    known = [each for each in LAYOUTS if each != "ea_md_qd" or dataset in (None, each)]
    return [*known, triangle.LAYOUT]


def read_published(grids: list[Grid], layouts: Collection[str]) -> Parsed | None:
    found = (read(grids) for layout, read in LAYOUTS.items() if layout in layouts)
    return next((parsed for parsed in found if parsed), None)
