"""How large a file may be. Each limit is checked before the work that it bounds."""

from macrolens.models.errors import InputError

FILE_BYTES = 250_000_000
UNPACKED_BYTES = 500_000_000
ROWS = 2_000_000
COLUMNS = 20_000
CELLS = 10_000_000


def check_shape(name: str, rows: int, columns: int) -> None:
    check(name, rows, ROWS, "rows")
    check(name, columns, COLUMNS, "columns")
    check(name, rows * columns, CELLS, "cells")


def check_unpacked(name: str, size: int) -> None:
    check(name, size, UNPACKED_BYTES, "or more bytes unpacked")


def check(name: str, count: int, limit: int, unit: str) -> None:
    if count > limit:
        raise InputError(
            f"{name}: it has {count:,} {unit}, and the limit is {limit:,}. "
            "Keep only the series that you need, or split the file."
        )
