"""CSV in which text stays text when a spreadsheet opens it."""

import csv
import io
from collections.abc import Iterable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")  # the pages' downloads, in data.js, have the same


def as_text(cell: object) -> object:
    """Text that a spreadsheet would run as a formula gets an apostrophe. A number is no text."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(FORMULA_STARTS) else cell


def frame_csv(frame: "pd.DataFrame") -> str:
    guarded = frame.apply(
        lambda column: column.astype(object).map(as_text) if column.dtype.kind == "O" else column
    )
    return guarded.rename(columns=as_text).to_csv(index=False, lineterminator="\r\n")


def print_csv(rows: Iterable[Iterable[object]]) -> None:
    line = io.StringIO()
    # Only with its own line ending does `csv` quote a carriage return, which would start a row.
    writer = csv.writer(line)
    for row in rows:
        writer.writerow(map(as_text, row))
        print(line.getvalue().removesuffix("\r\n"))
        line.seek(0)
        line.truncate()
