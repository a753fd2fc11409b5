"""Judging a file's content by a Great Expectations suite. Importing this takes seconds."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import great_expectations as gx
import numpy as np
import pandas as pd
from great_expectations.data_context.types.base import (
    DataContextConfig,
    InMemoryStoreBackendDefaults,
    ProgressBarsConfig,
)
from great_expectations.expectations.expectation_configuration import ExpectationConfiguration

from macrolens.models.errors import InputError, unknown
from macrolens.tasks.files import read_json
from macrolens.tasks.store.content import Content, spelled
from macrolens.tasks.store.measures import measure
from macrolens.tasks.store.screening import (
    columns_read,
    extreme_rows,
    is_rowwise,
    reads_no_values,
    witnesses,
)

_LISTED = 200
_SUMMARY = {"result_format": "SUMMARY", "partial_unexpected_count": _LISTED}
_COMPLETE = {"result_format": "COMPLETE", "return_unexpected_index_query": False}
_SHOWN = 6


@dataclass
class Verdict:
    failures: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def validate(content: Content, vintage: str, suite: Path) -> Verdict:
    """Critical expectations that are not met become failures, and the others warnings."""
    return validate_many([(content, vintage)], suite)[0]


def validate_many(files: Sequence[tuple[Content, str]], suite: Path) -> list[Verdict]:
    """The verdict on each file's content and vintage, which is the same as if it came alone.

    Most of a validation's time is spent on each expectation, not on each row. So expectations that
    judge each row on its own are checked on all the files at once.
    """
    measured = [measure(content, vintage) for content, vintage in files]
    verdicts = [Verdict() for _ in files]
    for name, rules in _read_suite(suite, measured[0]).items():
        tables = [each[name] for each in measured]
        if name == "observations":
            owners = [content.owners for content, _ in files]
        else:
            owners = [np.arange(len(table)) for table in tables]
        joint = [rule for rule in rules if is_rowwise(rule, name, tables[0])]
        apart = [rule for rule in rules if not any(rule is each for each in joint)]
        findings = [
            *_check_together(joint, tables, owners, suite),
            *_check_apart(apart, tables, suite),
        ]
        for number, rule, text in findings:
            verdict = verdicts[number]
            found = verdict.failures if rule.severity.value == "critical" else verdict.warnings
            found.append(f"{_title(rule)}: {text}.")
    # Great Expectations returns results in no fixed order.
    return [Verdict(sorted(each.failures), sorted(each.warnings)) for each in verdicts]


def unmet(table: pd.DataFrame, name: str, suite: Path) -> Iterator[tuple[str, bool, list[int]]]:
    """Each rule that one small table breaks, whether it is critical, and the rows at fault."""
    rules = _read_suite(suite, {name: table}).get(name, [])
    for result in _check(rules, table, _COMPLETE, suite):
        rule, rows = result.expectation_config, result.result.get("unexpected_index_list", [])
        yield _title(rule), rule.severity.value == "critical", rows


def _check_apart(
    rules: list[Any], tables: list[pd.DataFrame], suite: Path
) -> list[tuple[int, Any, str]]:
    """Each file's number, with a rule that it breaks and how.

    A first pass takes the files that stand for all. Only a fault there calls for the others.
    """

    def faults(numbers: set[int]) -> Iterator[tuple[int, Any, str]]:
        for number in sorted(numbers):
            table = tables[number]
            if all(map(reads_no_values, rules)):  # Great Expectations would hash them all the same
                table = pd.DataFrame(False, table.index, table.columns)
            else:
                table = _spelled_out(table)
            for result in _check(rules, table, _SUMMARY, suite):
                yield number, result.expectation_config, _describe(result, table)

    first = {number for rule in rules for number in witnesses(rule, tables)}
    if found := list(faults(first)):
        found += faults(set(range(len(tables))) - first)
    return found


def _check_together(
    rules: list[Any], tables: list[pd.DataFrame], owners: list[np.ndarray], suite: Path
) -> Iterator[tuple[int, Any, str]]:
    """Each file's number, with a rule that it breaks and where.

    A first pass on each series' extreme rows finds the series at fault. A second lists their rows.
    """
    if not rules:
        return
    rules = [_per_file(rule, number) for number, rule in enumerate(rules)]
    sample = _stacked(tables, owners, list(map(extreme_rows, tables, owners)))
    broken, suspects = [], np.zeros(len(sample), dtype=bool)
    for result in _check(rules, _narrowed(sample, rules), _COMPLETE, suite):
        broken.append(rules[result.expectation_config.meta["number"]])
        suspects[result.result["unexpected_index_list"]] = True
    if not broken:
        return
    files, series = (sample[key].to_numpy()[suspects] for key in ("_file", "_series"))
    chosen = [
        np.flatnonzero(np.isin(own, series[files == number])) for number, own in enumerate(owners)
    ]
    rows = _stacked(tables, owners, chosen)
    for result in _check(broken, _narrowed(rows, broken), _COMPLETE, suite):
        rule = result.expectation_config
        for _, own in rows.take(result.result["unexpected_index_list"]).groupby("_file"):
            yield own["_file"].iloc[0], rule, _places(own[:_LISTED], rule, len(own))


def _per_file(rule: Any, number: int) -> Any:
    changes: dict[str, Any] = {"meta": {"number": number}}
    if hasattr(rule, "column_list"):
        changes["column_list"] = [*rule.column_list, "_file"]
    return rule.copy(update=changes)


def _stacked(
    tables: list[pd.DataFrame], owners: list[np.ndarray], rows: list[np.ndarray]
) -> pd.DataFrame:
    taken = [table.take(own) for table, own in zip(tables, rows, strict=True) if len(own)]
    return _spelled_out(pd.concat(taken or [tables[0][:0]], ignore_index=True)).assign(
        _file=np.repeat(np.arange(len(rows)), list(map(len, rows))),
        _series=np.concatenate(list(map(np.take, owners, rows))),
    )


def _spelled_out(table: pd.DataFrame) -> pd.DataFrame:
    """A suite sees texts as texts: categories could not be compared with any text but their own."""
    return pd.DataFrame({name: spelled(column.array) for name, column in table.items()})


def _narrowed(table: pd.DataFrame, rules: list[Any]) -> pd.DataFrame:
    """Great Expectations hashes every column that it is given, and copies it for each rule."""
    return table[sorted({column for rule in rules for column in columns_read(rule)})]


def _check(rules: list[Any], table: pd.DataFrame, style: dict[str, Any], suite: Path) -> list[Any]:
    """The results of the rules that are not met."""
    expectations = gx.ExpectationSuite("rules", expectations=[rule.copy() for rule in rules])
    batch = _batches().get_batch({"dataframe": table})
    results = batch.validate(expectations, result_format=style).results
    for result in results:
        if not result.success and not result.result:
            reports = [each for each in result.exception_info.values() if hasattr(each, "get")]
            cause = next((each.get("exception_message") for each in reports), "it gave no result")
            raise _bad_suite(suite, f"'{_title(result.expectation_config)}': {cause}")
    return [result for result in results if not result.success]


@cache
def _batches() -> Any:
    settings = DataContextConfig(
        store_backend_defaults=InMemoryStoreBackendDefaults(),
        progress_bars=ProgressBarsConfig(globally=False),
        analytics_enabled=False,
    )
    source = gx.get_context(settings, mode="ephemeral").data_sources.add_pandas("memory")
    return source.add_dataframe_asset("table").add_batch_definition_whole_dataframe("whole")


def _read_suite(path: Path, tables: dict[str, pd.DataFrame]) -> dict[str, list[Any]]:
    """The expectations on each table. An expectation names its table in `meta`."""
    rules: dict[str, list[Any]] = {}
    try:
        for rule in read_json(path)["expectations"]:
            table = rule.get("meta", {}).get("table", "observations")
            if table not in tables:
                raise unknown("table", table, tables)
            if (
                rule["type"] == "expect_compound_columns_to_be_unique"
                and "vintage" in tables[table]
            ):
                rule["kwargs"]["column_list"].append("vintage")  # each of a triangle's, on its own
            # Built one by one, since a suite would drop a faulty expectation with only a log line.
            rules.setdefault(table, []).append(ExpectationConfiguration(**rule).to_domain_obj())
        return rules
    except Exception as error:  # Great Expectations has no one error for a bad suite
        raise _bad_suite(path, " ".join(str(error).split())) from None


def _bad_suite(path: Path, cause: str) -> InputError:
    return InputError(
        f"The suite {path} cannot be used: {cause.rstrip('.')}. "
        "Correct it, or delete it to use the one that comes with macrolens."
    )


def _title(rule: Any) -> str:
    return str(rule.description or f"{rule.type} on {rule.kwargs.get('column')}").rstrip(".")


def _describe(result: Any, table: pd.DataFrame) -> str:
    found = result.result
    if positions := found.get("partial_unexpected_index_list"):
        return _places(table.loc[positions], result.expectation_config, found["unexpected_count"])
    if missing := found.get("partial_missing_list"):
        return ", ".join(map(str, missing))
    return f"found {found.get('observed_value')}"


def _places(rows: pd.DataFrame, rule: Any, count: int) -> str:
    column = rule.kwargs.get("column")
    cells = {name: rows[name].to_numpy().tolist() for name in rows}
    records = (dict(zip(cells, row, strict=True)) for row in zip(*cells.values(), strict=True))
    return _list([_place(row, column) for row in records], count)


def _place(row: dict[Any, Any], column: str | None) -> tuple[str, str]:
    """Whose row it is, and when."""
    who = " ".join(
        row[key]
        for key in ("vintage", "country", "series")
        if isinstance(row.get(key), str) and row[key]
    )
    when = row.get("period", row.get("last_period", row.get("start")))
    if column in ("gap", "skipped"):  # name the missing periods, not the one that follows them
        after = pd.Period(str(when), row["frequency"])
        first, last = after - int(row[column]), after - 1
        when = str(last) if first == last else f"{first} to {last}"
        who = "all series" if column == "skipped" else who
    elif column in ("value", "ratio"):
        when = f"{when} ({row['value']:g})"
    elif column in ("months", "end"):
        when = f"{when} to {row['end']}"
    return who.strip(), when if isinstance(when, str) else ""


def _list(places: list[tuple[str, str]], count: int) -> str:
    dates: dict[str, list[str]] = {}
    for who, when in places:
        dates.setdefault(who, []).append(when)
    shown = {who: whens[-2:] for who, whens in list(dates.items())[:_SHOWN]}
    text = "; ".join(
        f"{who} {', '.join(dict.fromkeys(whens))}".strip() for who, whens in shown.items()
    )
    more = count - sum(map(len, shown.values()))
    return f"{text}; and {more:,} more" if more else text
