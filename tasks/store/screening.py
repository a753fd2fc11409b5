"""Which expectations can be checked on many files at once, and on which few rows.

A series keeps within a range if its smallest and its largest value do. It has one value a period if
no row repeats the period of the row before. So those rows show whether it breaks such a rule.
Likewise, all the files have enough rows if the shortest has, and files with the same columns or the
same series pass or fail a rule on those alike.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from macrolens.tasks.store.content import KEY

_BETWEEN, _IN_SET = "expect_column_values_to_be_between", "expect_column_values_to_be_in_set"
_UNIQUE = "expect_compound_columns_to_be_unique"
_COLUMNS, _ROWS = "expect_table_columns_to_match_set", "expect_table_row_count_to_be_between"
_CONTAINS = "expect_column_distinct_values_to_contain_set"
_SAME_IN_A_SERIES = (*KEY, "code")


def is_rowwise(rule: Any, name: str, table: pd.DataFrame) -> bool:
    """Whether `extreme_rows` hold a row that breaks the rule for each series that does."""
    kind, column = rule.expectation_type, getattr(rule, "column", None)
    if kind not in (_BETWEEN, _IN_SET, _UNIQUE) or rule.mostly != 1:
        return False
    conditions = _condition_columns(rule)
    if name != "observations":  # all their rows are taken
        return kind != _UNIQUE and conditions is not None and {column, *conditions} <= set(table)
    if conditions is None or not set(conditions) <= set(_SAME_IN_A_SERIES):
        return False
    if kind == _UNIQUE:
        return set(rule.column_list) == set(table) & {"vintage", *KEY, "period"}
    if column in _SAME_IN_A_SERIES:
        return True
    return column in table and table[column].dtype == (float if kind == _BETWEEN else bool)


def reads_no_values(rule: Any) -> bool:
    return rule.expectation_type in (_COLUMNS, _ROWS) and _condition_columns(rule) == []


def columns_read(rule: Any) -> list[str]:
    """All that a rowwise rule looks at."""
    own = rule.column_list if rule.expectation_type == _UNIQUE else [rule.column]
    return [*own, *(_condition_columns(rule) or [])]


def witnesses(rule: Any, tables: Sequence[pd.DataFrame]) -> set[int]:
    """The numbers of some tables such that, if they meet the rule, so do all the others."""
    kind, numbers = rule.expectation_type, range(len(tables))
    if _condition_columns(rule) != []:
        return set(numbers)
    if kind == _ROWS:
        return {extreme(numbers, key=lambda n: len(tables[n])) for extreme in (min, max)}
    if kind == _COLUMNS:
        return set({tuple(tables[n]): n for n in numbers}.values())
    if kind == _CONTAINS and all(table.dtypes.get(rule.column) == "str" for table in tables):
        return set({frozenset(tables[n][rule.column].tolist()): n for n in numbers}.values())
    return set(numbers)


def extreme_rows(table: pd.DataFrame, owners: np.ndarray) -> np.ndarray:
    """For each series: its first row, those with each measure's extremes, and repeated periods.

    `owners` numbers each row's series, and never falls.
    """
    firsts = np.diff(owners, prepend=-1) > 0
    chosen, starts = firsts.copy(), np.flatnonzero(firsts)
    if not firsts.all():
        counts = np.diff(starts, append=len(owners))
        for column in (name for name, kind in table.dtypes.items() if kind.kind in "fb"):
            values = table[column].to_numpy(float)
            for extreme in (np.fmin, np.fmax):
                rows = np.flatnonzero(values == extreme.reduceat(values, starts).repeat(counts))
                chosen[rows[np.diff(owners[rows], prepend=-1) > 0]] = True
        periods = table["period"].array.codes
        repeats = np.flatnonzero((periods[1:] == periods[:-1]) & ~firsts[1:])
        chosen[repeats] = chosen[repeats + 1] = True
    return np.flatnonzero(chosen)


def _condition_columns(rule: Any) -> list[str] | None:
    """The columns that choose a rule's rows; None where its condition is more than a comparison."""
    if (condition := getattr(rule, "row_condition", None)) is None:
        return []
    if getattr(condition, "type", None) == "comparison":
        return [condition.column.name]
    return None
