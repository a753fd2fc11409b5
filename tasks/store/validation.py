"""Judging a file's content by a Great Expectations suite. Importing this takes seconds."""

from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import great_expectations as gx
import pandas as pd
from great_expectations.data_context.types.base import (
    DataContextConfig,
    InMemoryStoreBackendDefaults,
    ProgressBarsConfig,
)
from great_expectations.expectations.expectation_configuration import ExpectationConfiguration

from macrolens.models.data.frequency import period_index
from macrolens.models.errors import InputError, unknown
from macrolens.tasks.files import read_json
from macrolens.tasks.store.content import Content
from macrolens.tasks.store.measures import measure

_FORMAT = {"result_format": "SUMMARY", "partial_unexpected_count": 200}
_SHOWN = 6


@dataclass
class Verdict:
    failures: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def validate(content: Content, vintage: str, suite: Path) -> Verdict:
    """Critical expectations that are not met become failures, and the others warnings."""
    tables, verdict, batches = measure(content, vintage), Verdict(), _batches()
    for name, expectations in _read_suite(suite, tables).items():
        table = tables[name]
        batch = batches.get_batch({"dataframe": table})
        for result in batch.validate(expectations, result_format=_FORMAT).results:
            if not result.success:
                rule = result.expectation_config
                found = verdict.failures if rule.severity.value == "critical" else verdict.warnings
                found.append(_explain(result, table, suite))
    # Great Expectations returns results in no fixed order.
    return Verdict(sorted(verdict.failures), sorted(verdict.warnings))


@cache
def _batches() -> Any:
    settings = DataContextConfig(
        store_backend_defaults=InMemoryStoreBackendDefaults(),
        progress_bars=ProgressBarsConfig(globally=False),
        analytics_enabled=False,
    )
    source = gx.get_context(settings, mode="ephemeral").data_sources.add_pandas("memory")
    return source.add_dataframe_asset("table").add_batch_definition_whole_dataframe("whole")


def _read_suite(path: Path, tables: dict[str, pd.DataFrame]) -> dict[str, Any]:
    """A suite for each table. An expectation names its table in `meta`."""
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
        return {name: gx.ExpectationSuite(name, expectations=each) for name, each in rules.items()}
    except Exception as error:  # Great Expectations has no one error for a bad suite
        raise _bad_suite(path, " ".join(str(error).split())) from None


def _bad_suite(path: Path, cause: str) -> InputError:
    return InputError(
        f"The suite {path} cannot be used: {cause.rstrip('.')}. "
        "Correct it, or delete it to use the one that comes with macrolens."
    )


def _explain(result: Any, table: pd.DataFrame, suite: Path) -> str:
    rule, found = result.expectation_config, result.result
    title = (rule.description or f"{rule.type} on {rule.kwargs.get('column')}").rstrip(".")
    if not found:
        reports = [each for each in result.exception_info.values() if hasattr(each, "get")]
        cause = next((each.get("exception_message") for each in reports), "it gave no result")
        raise _bad_suite(suite, f"'{title}': {cause}")
    if positions := found.get("partial_unexpected_index_list"):
        rows = table.loc[positions].to_dict("records")
        places = [_place(row, rule.kwargs.get("column")) for row in rows]
        return f"{title}: {_list(places, found['unexpected_count'])}."
    if missing := found.get("partial_missing_list"):
        return f"{title}: {', '.join(map(str, missing))}."
    return f"{title}: found {found.get('observed_value')}."


def _place(row: dict[Any, Any], column: str | None) -> tuple[str, str]:
    """Whose row it is, and when."""
    who = " ".join(
        row[key] for key in ("vintage", "country", "series") if isinstance(row.get(key), str)
    )
    when = row.get("period", row.get("last_period", row.get("start")))
    if column in ("gap", "skipped"):  # name the missing periods, not the one that follows them
        after = period_index([str(when)], row["frequency"])[0]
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
