"""Which other lines of a sheet complete a line of years: its months or quarters, and its days."""

import numpy as np

from macrolens.tasks.readers.grid import fold
from macrolens.tasks.readers.naming import headings
from macrolens.tasks.readers.periods import is_half_year, part, stamp
from macrolens.tasks.readers.tables.cells import is_name, mostly, sample
from macrolens.tasks.readers.tables.split_periods import are_parts, counts_round, joined, run_on


def whole_periods(
    cells: np.ndarray, line: int, named: list[int], parts: list[int], near: np.ndarray
) -> tuple[tuple[int, ...], np.ndarray] | None:
    """The lines that together give the periods, and the periods. Only lines `near` are joined.

    `named` are the places of the line's heading, and `parts` the lines that may complete it.
    """
    labels = cells[:, line]
    stamps = [found for found in map(stamp, sample(labels[labels != ""])) if found]
    if 2 * sum(found.frequency == "Y" or found.month > 12 for found in stamps) <= len(stamps):
        return None
    part_names = headings("quarter", "month", "part")
    header = [fold(cell) for cell in np.where(near, cells[named[-1]], "")] if named else []
    if header and header.count(header[line]) > 1:  # each block's year has the columns after it
        end = [*header, header[line]].index(header[line], line + 1)
        if any(name in part_names for name in header[line:end]):
            header = [name if line <= n < end else "" for n, name in enumerate(header)]
    roles = [*headings("quarter", "month"), "period"]
    others = [header.index(name) for name in roles if name in header and header[line] != name]
    others = [each for each in others if _can_join(cells[named[-1] + 1 :, each])]
    nearest = sorted(set(parts) - {line}, key=lambda other: (abs(other - line), other))
    unheaded = [n for n in nearest if are_parts(cells[:, n]) or run_on(labels, cells[:, n])]
    if line + 1 < cells.shape[1] and _numbers_parts(cells[:, line + 1]):
        unheaded.append(line + 1)
    if line and header and header[line - 1] in part_names and _numbers_parts(cells[:, line - 1]):
        unheaded.append(line - 1)
    others += [each for each in unheaded if near[each] and _shares_years(labels, cells[:, each])]
    if not others:
        return None
    quarters = bool(header) and header[others[0]] in headings("quarter")
    whole = joined(labels, cells[:, others[0]], quarters=quarters)
    if "day" not in header:
        return (line, others[0]), whole
    day = header.index("day")
    dates = [
        f"{found.year}-{found.month}-{number}" if (found := stamp(label)) and number else label
        for label, number in zip(whole, cells[:, day], strict=True)
    ]
    return (line, others[0], day), np.array(dates, dtype=object)


def _numbers_parts(cells: np.ndarray) -> bool:
    """Twelve regions count from 1 to 12 too, but their column has a heading that says so."""
    names = {fold(cell) for cell in sample(cells) if is_name(cell)}
    return names <= set(headings("part")) and counts_round(cells)


def _shares_years(years: np.ndarray, parts: np.ndarray) -> bool:
    """Whether several parts fall to one year, as they do not in an annual table."""
    own = years[[bool(part(cell)) or cell.isdecimal() for cell in parts]]
    written = set(own) - {""}
    return len(written) < min(0.7 * len(own), 2 * sum(stamp(cell) is not None for cell in written))


def _can_join(cells: np.ndarray) -> bool:
    some = sample(cells[cells != ""])
    return mostly(lambda c: part(c) or is_half_year(c) or (c.isdecimal() and len(c) < 3), some)
