"""Numbers as people write them. The decimal mark is settled from the whole table."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from macrolens.models.errors import InputError
from macrolens.tasks.readers.dates import Fail
from macrolens.tasks.readers.flags import (
    PROJECTION_FAULT,
    flags_projection,
    is_withheld,
    split_flag,
)
from macrolens.tasks.readers.grid import Grid, some

MISSING = {
    *("", ".", "..", "...", "…", ":", "-", "--", "–", "—", "na", "n/a", "n.a.", "n.a", "nan"),
    *("nd", "n.d.", "null", "none", "<na>", "nat", "#n/a", "#na", "#n/a n/a", "#nv", "#saknas!"),
}
_FORMULA_ERRORS = {"#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!"}
_PLAIN = r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"
# Reads as a fraction under one convention, and as thousands under the other.
_EITHER = r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$"
_POINT = r"^[-+]?((\d+|[1-9]\d{0,2}([, ']\d{3})+)([.]\d*)?|[.]\d+)([eE][-+]?\d+)?$"
_WRITTEN = {".": _POINT, ",": _POINT.replace("[.]", "[,]").replace("[, ']", "[. ']")}
_NUMBER = re.compile("|".join(_WRITTEN.values()))
_DIGIT = re.compile(r"\d")
_PER_CENT = "Per cent signs are dropped: 4.5% is read as 4.5."
_ASK = "Give --decimal . or --decimal , to say which mark is the decimal one."


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING


def is_number(cell: str) -> bool:
    if _NUMBER.match(cell):
        return True
    return bool(_DIGIT.search(cell) and _NUMBER.match(_normalise(cell)))


def is_value(cell: str) -> bool:
    """Whether a cell holds a number, with a flag or without."""
    return bool(_DIGIT.search(cell)) and (is_number(cell) or is_number(split_flag(cell)[0]))


def whole_number(cell: str) -> int | None:
    """5 for 5, 5.0, 5,00 or 5E+00."""
    found = re.fullmatch(r"(\d{1,9})([.,]0*)?([eE]\+?0+)?", _normalise(cell))
    return int(found[1]) if found else None


def read_numbers(table: Grid, columns: Sequence[int]) -> np.ndarray:
    """The cells of `columns` as floats, rows × columns, with NaN where one is missing."""
    cells = table.cells.take(columns, axis=1).ravel()

    def fail(index: int, problem: str) -> InputError:
        row, column = divmod(index, len(columns))
        place = f"'{cells[index][:60]}' in {table.title(columns[column])}"
        return table.fail(row, f"{place} {problem}")

    texts = pa.array(cells, pa.string())
    if (values := _bare_numbers(texts, table)) is None:
        values = _written_numbers(_clean(texts, table), cells, table, fail)
    if np.isinf(values).any():
        raise fail(int(np.isinf(values).argmax()), "is too large. Correct it.")
    if (coded := np.isin(values, list(table.reading.missing_codes))).any():
        table.reading.correct("a number that the file declares to mean missing was read as a value")
        codes = some(f"{code:g}" for code in np.unique(values[coded]))
        table.reading.note(f"Cells with {codes} are missing, as the file says: {coded.sum()}.")
        values = np.where(coded, np.nan, values)
    return values.reshape(len(table), len(columns))


def on_one_scale(values: np.ndarray, cells: np.ndarray, table: Grid) -> np.ndarray:
    """One series' values, where some have a per cent sign and others are a workbook's fractions."""
    if _PER_CENT not in table.reading.notes:
        return values
    rows = np.flatnonzero(np.nan_to_num(values))
    signed, sizes = np.array(["%" in cell for cell in cells[rows]]), np.abs(values[rows])
    if not len(seams := np.flatnonzero(np.diff(signed))):
        return values
    # The size of one kind against the other's: where they meet, and throughout.
    ratios = [
        sizes[places][signed[places]].mean() / sizes[places][~signed[places]].mean()
        for places in (np.union1d(seams, seams + 1), slice(None))
    ]
    first = cells[rows[signed][0]]
    if min(ratios) > 20:
        table.reading.correct("per cent as text and as fractions were read on different scales")
        table.reading.note(
            f"Among fractions, '{first}' is read as {values[rows[signed][0]] / 100:g}."
        )
        return np.where(["%" in cell for cell in cells], (values / 100).round(14), values)
    if not table.delimiter and max(ratios) > 3 and sizes[~signed].max() < 1:
        raise table.reading.error(
            f"'{first}' is text, among numbers that may be fractions shown as per cent. "
            "Retype it as a number, so that the series has one scale."
        )
    return values


def _bare_numbers(texts: pa.Array, table: Grid) -> np.ndarray | None:
    """The values, if each cell is empty or like -1.5. Such cells need no search for other forms."""
    is_point = (
        table.reading.decimal == "." if table.reading.decimal else table.delimiter in ("", ",")
    )
    if not is_point or texts.buffers()[2].to_pybytes().translate(None, b"0123456789.-"):
        return None
    try:
        return _floats(pc.if_else(pc.equal(texts, ""), None, texts))
    except pa.ArrowInvalid:  # such as .. for a missing value
        return None


def _written_numbers(texts: pa.Array, cells: np.ndarray, table: Grid, fail: Fail) -> np.ndarray:
    mark = table.reading.decimal or _decimal_mark(texts, table, fail)
    if mark == "," or not pc.all(pc.match_substring_regex(texts, _PLAIN), min_count=0).as_py():
        if (wrong := _first(pc.invert(pc.match_substring_regex(texts, _WRITTEN[mark])))) >= 0:
            if is_number(cells[wrong]):
                raise fail(wrong, f"does not fit the table's decimal mark '{mark}'. Correct it.")
            raise fail(wrong, "is not a number. Correct it, or leave the cell empty.")
        texts = pc.replace_substring_regex(texts, "[ ',]" if mark == "." else "[ '.]", "")
        texts = pc.replace_substring(texts, ",", ".")
    return _floats(texts)


def _floats(texts: pa.Array) -> np.ndarray:
    return pc.cast(texts, pa.float64()).to_numpy(zero_copy_only=False)


def _clean(texts: pa.Array, table: Grid) -> pa.Array:
    """Null for what is missing, and ASCII digits and signs for the rest."""
    lower = pc.utf8_lower(texts)
    errors = pc.is_in(lower, pa.array(_FORMULA_ERRORS))
    if errors.true_count:
        table.reading.note(f"Cells with a formula error are read as missing: {errors.true_count}.")
    texts = pc.if_else(pc.or_(errors, pc.is_in(lower, pa.array(MISSING))), None, texts)
    odd = pc.fill_null(pc.match_substring_regex(texts, r"[^-+\d.,eE]|[-eE]$|\.\."), False)
    if not odd.true_count:
        return texts
    if pc.any(pc.match_substring(texts, "%")).as_py():
        table.reading.note(_PER_CENT)
    normal = _without_flags(texts.filter(odd).to_pylist(), table)
    return pc.replace_with_mask(texts, odd, pa.array(normal, pa.string()))


def _without_flags(cells: list[str], table: Grid) -> list[str | None]:
    """Each cell's number, or None for one that is withheld or projected."""
    numbers: list[str | None] = []
    kept, withheld, projected = Counter[str](), Counter[str](), 0
    for cell in cells:
        number, flag = split_flag(cell)
        if is_withheld(cell):
            withheld[cell] += 1
            numbers.append(None)
        elif is_number(number) and flags_projection(flag) and not table.reading.projections:
            projected += 1
            numbers.append(None)
        else:
            if number != cell:
                kept[flag or cell.removesuffix(number).strip()] += 1
            numbers.append(_normalise(number))
    if kept:
        table.reading.correct("rows whose values all bore a flag were dropped")
        table.reading.note(
            f"Values with a flag ({some(kept)}) are kept without it: {kept.total()}."
        )
    if withheld:
        table.reading.note(
            f"Cells with only a flag ({some(withheld)}) are missing: {withheld.total()}."
        )
    if projected:
        table.reading.correct(PROJECTION_FAULT)
        table.reading.note(
            f"Values flagged as forecasts are projections, and left out: {projected}."
        )
    return numbers


def _normalise(cell: str) -> str:
    if re.search("[²³¹⁰-⁹]", cell):  # a footnote mark, which would turn into a digit
        return cell
    cell = unicodedata.normalize("NFKC", cell).removesuffix("%").strip().replace("’", "'")
    cell = re.sub("[−–‐]", "-", cell)
    negative = re.fullmatch(r"\((.+)\)|(.+)-", cell)
    return f"-{negative[1] or negative[2]}" if negative else cell


def _decimal_mark(texts: pa.Array, table: Grid, fail: Fail) -> str:
    has_comma = pc.any(pc.match_substring(texts, ",")).as_py()
    if not has_comma and table.delimiter in ("", ","):
        return "."
    point, comma = (pc.match_substring_regex(texts, _WRITTEN[mark]) for mark in ".,")
    points, commas = pc.and_not(point, comma).true_count, pc.and_not(comma, point).true_count
    if points or commas:
        return "." if points >= commas else ","
    either = _first(pc.match_substring_regex(texts, _EITHER))
    if either < 0:
        return "."
    # Where the decimal mark is a comma, programs part the cells with semicolons.
    if table.delimiter == ";" or (has_comma and table.delimiter != ","):
        raise fail(either, f"may hold thousands or decimals, and no other number tells. {_ASK}")
    example = texts[either].as_py()
    table.reading.note(
        f"'{example}' is read as {example.replace(',', '')}. If not, give --decimal ,"
    )
    return "."


def _first(mask: pa.Array) -> int:
    return int(pc.index(mask, True).as_py())
