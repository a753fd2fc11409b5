"""A table whose periods run down: a column for each series, or a row for each observation."""

import numpy as np
import pandas as pd

from macrolens.tasks.readers.dates import read_dates
from macrolens.tasks.readers.grid import Grid, fold, some
from macrolens.tasks.readers.naming import country_codes, has_word, headings, is_country
from macrolens.tasks.readers.numbers import on_one_scale, read_numbers
from macrolens.tasks.readers.observations import frequency_of, groups, within
from macrolens.tasks.readers.tables import header, keys, projections, roles
from macrolens.tasks.readers.tables.axes import Axis
from macrolens.tasks.readers.tables.frequencies import dated_series, highest
from macrolens.tasks.readers.tables.rows import sort_rows
from macrolens.tasks.readers.tables.split_periods import SPLIT_FAULT, counts_round
from macrolens.tasks.readers.tables.table import Table, titles_above


def read_down(grid: Grid, axis: Axis, repeating: list[int], *, ordered: bool = True) -> Table:
    """`repeating` are the columns that give the periods again, in other words."""
    rows = sort_rows(grid, axis)
    body = grid.cells[rows.body]
    others = sorted(set(range(body.shape[1])) - {*axis.lines, *repeating})
    text = [column for column in others if roles.is_text(body[:, column])]
    numeric = sorted(set(others).difference(text))
    filled = [column for column in numeric if body[-1, column] or body[:, column].any()]
    row = header.header_row(grid, axis, rows.start, filled)
    table = header.under_header(grid, axis, rows, row)
    table.check_widths()

    periods = axis.labels[rows.body]
    if axis.lines[1:] and axis.lines[1] not in roles.with_role(table, "time", "month", "quarter"):
        table.reading.correct(SPLIT_FAULT)
    is_daily = table.folded[axis.line] != "sasdate"
    dates = read_dates(periods, table.reading, table.fail, mixed=True, daily=is_daily)
    countries = roles.countries_of(table, share=0.5)
    numeric = sorted({*filled, *(column for column in numeric if table.header[column])})
    given = [countries, dates.days, dates.stated]
    columns, naming, names = _sort_columns(table, numeric, text, rows.sections, given, axis.line)
    if not naming and {"D", "M"} <= set(dates.stated):
        read_dates(periods, table.reading, table.fail)  # names the two forms, and refuses them
    titles = header.column_names(grid, table, rows.start, row, columns)
    values = read_numbers(table, columns)
    flags = [column for column in text if column not in naming]
    marked = projections.flagged_down(table, columns, flags)
    marked |= projections.marked_periods(periods, rows.sections, table, grid)[:, None]
    marked |= projections.after_last_actual(table, dates.days[:, None])
    values = projections.without(values, marked, periods, table)
    if not naming and len(dates.days) == 1 and dates.stated[0] == "D":
        raise table.fail(
            0, "one date does not show the frequency. Write it like 2024-03 or 2024Q1."
        )

    by_country = len(titles) > 1 and not countries[0] and all(map(is_country, titles))
    owners = country_codes(titles) if by_country and naming else None
    # Rows that carry their own labels come out of databases, which promise no order.
    ordered &= not naming and not countries[0] and len(text) < 2
    found, lone = [], frequency_of(dates.days)
    kept = _without_twins(table, given, names, values) if naming else None
    for own in groups(countries, names):
        if not len(own := own if kept is None else own[kept[own]]):
            continue
        country, name = countries[own[0]], names[own[0]]
        if owners is not None:
            series = [(owner, name) for owner in owners]
        elif name and len(titles) == 1:
            series = [(country, name)]
        else:
            series = [(country, f"{name}, {each}" if name else each) for each in titles]
        pairs = zip(values[own].T, (table.cells[own, column] for column in columns), strict=True)
        found += dated_series(
            dates.take(own),
            ((*key, on_one_scale(*pair, table)) for key, pair in zip(series, pairs, strict=True)),
            within(own, table.fail),
            ordered=ordered,
            lone=lone if naming or len(own) == 1 else "D",
        )
    facts = header.row_facts(grid, axis, rows, row, columns, list(titles))
    if naming:
        facts = roles.column_facts(table, names, naming[0])
    where = " and ".join(table.title(line) for line in axis.lines)
    named = " and ".join(table.title(key) if key >= 0 else "its section" for key in naming)
    return Table(
        "long" if naming else "wide",
        table,
        highest(found, table),
        facts,
        table.header[axis.line],
        f"periods down {where}, in rows {table.rows[0]} to {table.rows[-1]}; "
        + (f"series named by {named}" if named else f"names in row {table.header_row}"),
        titles_above(grid, row),
    )


def _without_twins(
    table: Grid, given: list[np.ndarray], names: np.ndarray, values: np.ndarray
) -> np.ndarray:
    """The rows of a long table, less the series that share all their labels and most periods."""
    series, places = keys.numbered(given[0], names), keys.numbered(*given, names)
    recurring = np.bincount(series, np.bincount(places)[places] > 1)
    is_twin = (recurring > np.maximum(np.bincount(series) / 2, 2))[series]
    is_copy = pd.DataFrame(values).assign(place=places).duplicated().to_numpy()
    is_left = is_twin & np.isin(series, series[pd.Index(places).duplicated() & ~is_copy])
    if is_left.any() and not is_left.all():
        twins = dict.fromkeys(names[is_left])
        table.reading.note_list("Left out, as nothing tells apart the series named", twins)
        return ~(is_left | (is_twin & is_copy))
    return ~(is_twin & is_copy)


def _sort_columns(
    table: Grid,
    numeric: list[int],
    text: list[int],
    sections: np.ndarray,
    given: list[np.ndarray],
    line: int,
) -> tuple[list[int], list[int], np.ndarray]:
    """The columns of values, those that name the series of a long table, and each row's name."""
    timed = roles.with_role(table, "time", "quarter", "month", "day", "last_actual", "footnote")
    timed += [c for c in roles.with_role(table, "part") if counts_round(table.cells[:, c])]
    timed += projections.indicator_columns(table)
    counters = [c for c in numeric if c in timed or roles.is_row_number(table, c)]
    numeric = [column for column in numeric if column not in counters]
    chosen, names = _series_keys(table, numeric, text, sections, given)
    values = [column for column in numeric if column not in chosen]
    if not values:
        raise table.error("no column beside the periods holds numbers.")
    value = table.column(*headings("value"))
    stated = [column for column in values if chosen and column == value]
    series = keys.numbered(given[0], names)
    kept = stated or _varying(table, values, series, bool(chosen), text, line)
    unused = [c for c in sorted({*counters, *values} - set(kept)) if table.cells[:, c].any()]
    left = [table.header[column] for column in unused if table.header[column]]
    table.reading.note_list("Left out, as they describe or count the rows", left, 20)
    if any(
        has_word(name, "identifier") for name in left if fold(name) not in headings("row_number")
    ):
        table.reading.correct("columns of identifiers were read as series")
    known = {*timed, *roles.country_columns(table), *roles.with_role(table, "series"), *chosen}
    words = [table.header[c] for c in text if c not in known and table.header[c]]
    if not stated:
        table.reading.note_list("Left out, as they hold text", dict.fromkeys(words))
    return kept, chosen, names


def _series_keys(
    table: Grid, numeric: list[int], text: list[int], sections: np.ndarray, given: list[np.ndarray]
) -> tuple[list[int], np.ndarray]:
    """The columns that name the series of a long table, and each row's name."""
    named = roles.text_column(table, "series")
    labels = {} if named is None else {named: keys.label_column(table, named, share=0.5)}
    plain = [*labels], labels.get(named or 0, np.full(len(table), "", dtype=object))
    if not keys.repeats(*given, *labels.values()):
        return plain
    skipped = {named, *roles.country_columns(table), *roles.with_role(table, "value")}
    tiers: list[dict[int, np.ndarray]] = [{}, {}, {}]
    for column in sorted({*text, *numeric} - skipped):
        cells = table.cells[:, column]
        if column in text and roles.is_flag(table, column):
            continue
        if column in numeric and not roles.is_identifier(table, column):
            # A code such as an industry's has no telling heading, but each one recurs.
            is_code = len(set(cells)) <= len(cells) / 2 and all(map(str.isdecimal, cells))
            if is_code and len(numeric) > 1 and keys.repeats(*given) > len(cells) / 3:
                tiers[2][column] = cells
            continue
        is_minor = column in (*numeric, *roles.with_role(table, "source", "ignored"))
        tier = 2 if column in text and roles.holds_periods(cells) else int(is_minor)
        tiers[tier][column] = keys.filled_forward(cells) if keys.is_written_once(cells) else cells
    tiers[0][keys.SECTIONS] = sections
    # Of labels that serve equally, the finest is taken: the item, and not its group.
    tiers[0] = dict(sorted(tiers[0].items(), key=lambda each: -len(set(each[1]))))
    chosen = [*labels, *keys.telling_apart([*given, *labels.values()], *tiers)]
    labels |= {key: cells for tier in tiers for key, cells in tier.items()}
    if chosen:
        names = keys.full_names(labels, chosen[0], chosen[1:], given)
        # A remark on a repeated row makes no series. That row is refused as a duplicate.
        is_named = all(names) or chosen == [keys.SECTIONS]
        is_common = keys.repeats(*given) >= 0.1 * len(names)
        recurs = np.bincount(keys.numbered(names)).min() > 1
        if is_named and (named is not None or is_common or recurs):
            return chosen, names
    return plain


def _varying(
    table: Grid, columns: list[int], series: np.ndarray, is_long: bool, text: list[int], line: int
) -> list[int]:
    """Those of `columns` that hold values. A number that never changes may be a label."""
    if len(columns) == 1 or (is_long and all(is_country(table.header[c]) for c in columns)):
        return columns
    value = table.column(*headings("value"))
    is_labelled = is_long or (len(text) > 1 and value in columns)
    count = keys.repeats(series)

    def is_label(column: int) -> bool:
        cells, is_named = table.cells[:, column], roles.is_identifier(table, column)
        # A code stands before the periods, or is a long whole number that is not a round one.
        is_code = cells[0].isdecimal() and (column < line or len(cells[0].rstrip("0")) > 4)
        may_be = is_named or is_labelled or (is_code and count > 2)
        return (is_named and is_labelled) or (may_be and keys.repeats(series, cells) == count)

    fixed = [column for column in columns if column != value and is_label(column)]
    if len(fixed) < len(columns) and (count or is_long):
        if any(is_labelled or roles.is_identifier(table, column) for column in fixed):
            table.reading.correct("columns of identifiers were read as series")
        elif fixed:
            table.reading.correct("a series' number was read as a series")
        return [column for column in columns if column not in fixed]
    if is_long:
        titles = some(table.header[column] for column in columns)
        raise table.error(f"the values may be in any of {titles}. Name their column 'value'.")
    return columns
