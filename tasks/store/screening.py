"""Which expectations can be checked on many files at once, and on which few rows.

A series keeps within a range if its smallest and its largest value do. It has one value a period if
no row repeats the period of the row before. So those rows show whether it breaks such a rule.
"""

from typing import Any

import numpy as np
import pandas as pd

from macrolens.tasks.store.content import KEY

_BETWEEN, _IN_SET = "expect_column_values_to_be_between", "expect_column_values_to_be_in_set"
_UNIQUE = "expect_compound_columns_to_be_unique"
_SHAPE = ("expect_table_columns_to_match_set", "expect_table_row_count_to_be_between")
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
    return rule.expectation_type in _SHAPE and _condition_columns(rule) == []


def extreme_rows(table: pd.DataFrame, owners: np.ndarray) -> np.ndarray:
    """For each series: its first row, those with each measure's extremes, and repeated periods.

    `owners` numbers each row's series, and never falls.
    """
    firsts = np.diff(owners, prepend=-1) > 0
    chosen, starts = firsts.copy(), np.flatnonzero(firsts)
    if not firsts.all():
        for column in table.select_dtypes([float, bool]):
            values = table[column].to_numpy(float)
            for extreme in (np.fmin, np.fmax):
                rows = np.flatnonzero(values == extreme.reduceat(values, starts)[owners])
                chosen[rows[np.diff(owners[rows], prepend=-1) > 0]] = True
        periods = pd.factorize(table["period"])[0]
        repeats = np.flatnonzero((np.diff(periods) == 0) & ~firsts[1:])
        chosen[repeats] = chosen[repeats + 1] = True
    return np.flatnonzero(chosen)


def _condition_columns(rule: Any) -> list[str] | None:
    """The columns that choose a rule's rows; None where its condition is more than a comparison."""
    if (condition := getattr(rule, "row_condition", None)) is None:
        return []
    if getattr(condition, "type", None) == "comparison":
        return [condition.column.name]
    return None
