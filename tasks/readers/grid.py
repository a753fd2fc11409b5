"""A file's cells as text, each row with the number that an editor shows for it."""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

import numpy as np

from macrolens.models.errors import InputError

HEAD_ROWS = 60  # how far down a header is looked for
_TITLE_ROWS = 5  # a header further down than this has metadata above it
PERIODS = ("down", "across", "first", "years", "months", "days")


@dataclass(frozen=True)
class Reading:
    """The file being read, what the user said about it, and what the reader has decided."""

    name: str
    transformed: bool = False
    day_first: bool | None = None
    decimal: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    names: dict[str, str] | None = None
    periods: str | None = None  # one of PERIODS
    notes: list[str] = field(default_factory=list)
    corrections: list[str] = field(default_factory=list)
    projections: bool = False  # whether to keep them, as for a scenario
    country: str | None = None  # the one that is asked for
    missing_codes: set[float] = field(default_factory=set)  # those that the file declares
    layouts: Collection[str] = ()  # those of publishers and of vintages to look for

    def error(self, message: str, place: str = "") -> InputError:
        return InputError(f"{self.name}{place}: {message}")

    def fail(self, _: int, problem: str) -> InputError:
        """The error for a cell whose row is of no help."""
        return self.error(problem)

    def note(self, message: str) -> None:
        if message not in self.notes:
            self.notes.append(message)

    def note_list(self, lead: str, names: Iterable[object], most: int = 6) -> None:
        """A note that ends in `names`, if there are any."""
        if names := list(names):
            self.note(f"{lead}: {some(names, most)}.")

    def correct(self, fault: str) -> None:
        """Records what the first release got wrong in such a file, for an audit to name."""
        if fault not in self.corrections:
            self.corrections.append(fault)

    def aside(self) -> "Reading":
        """For trying a way to read, without a trace in the notes."""
        return replace(self, notes=[], corrections=[])


@dataclass(frozen=True)
class Grid:
    reading: Reading
    cells: np.ndarray  # rows × columns of trimmed text, without empty rows
    rows: np.ndarray  # each row's number in the file
    widths: np.ndarray  # how many cells each row had before padding
    sheet: str = ""
    delimiter: str = ""  # empty unless the file is text
    open_row: int = 0  # the number of a last row that has no line end
    header: tuple[str, ...] = ()
    header_row: int = 0

    @classmethod
    def of(cls, reading: Reading, rows: Sequence[list[str]], numbers: Sequence[int]) -> "Grid":
        kept = [index for index, row in enumerate(rows) if any(row)]
        widths = np.array([len(rows[index]) for index in kept], dtype=int)
        cells = np.full((len(kept), widths.max(initial=0)), "", dtype=object)
        for position, index in enumerate(kept):
            cells[position, : widths[position]] = rows[index]
        return cls(reading, cells, np.asarray(numbers, dtype=int)[kept], widths)

    def __len__(self) -> int:
        return len(self.cells)

    @cached_property
    def folded(self) -> list[str]:
        return [fold(name) for name in self.header]

    def column(self, *names: str) -> int | None:
        """The position of the first of `names` (folded) that the header has."""
        return next((self.folded.index(name) for name in names if name in self.folded), None)

    def cells_of(self, *names: str) -> np.ndarray:
        """The cells of that column, which are empty if the table lacks it."""
        column = self.column(*names)
        return np.full(len(self), "", dtype=object) if column is None else self.cells[:, column]

    def take(self, rows: np.ndarray | slice) -> "Grid":
        return replace(self, cells=self.cells[rows], rows=self.rows[rows], widths=self.widths[rows])

    def beside(self, start: int, stop: int) -> "Grid":
        """The columns from `start` to before `stop`, without the rows that are empty there."""
        widths = np.clip(self.widths - start, 0, stop - start)
        part = replace(self, cells=self.cells[:, start:stop], widths=widths)
        return part.take((part.cells != "").any(axis=1))

    def under(self, index: int) -> "Grid":
        """The rows below row `index`, which becomes their header."""
        header = tuple(tidy(name) for name in self.cells[index])
        below = self.take(slice(index + 1, None))
        return replace(below, header=header, header_row=int(self.rows[index]))

    def find(self, is_header: Callable[[set[str]], object]) -> "Grid | None":
        """The table under the first row whose folded cells satisfy `is_header`."""
        return next((self.under(n) for n, names in enumerate(self._head) if is_header(names)), None)

    @cached_property
    def _head(self) -> list[set[str]]:
        return [set(map(fold, row)) for row in self.cells[:HEAD_ROWS, :HEAD_ROWS]]

    def body(self) -> "Grid":
        """The table without footnotes and repeats of its header, checked for broken rows."""
        end = len(self)
        while end and self._is_footnote(end - 1):
            end -= 1
        table = self.take(slice(end))
        first = next((index for index, name in enumerate(self.header) if name), 0)
        repeats = [
            index
            for index in np.flatnonzero(table.cells[:, first] == self.header[first])
            if [fold(cell) for cell in table.cells[index]] == self.folded
        ]
        table = table.take(np.delete(np.arange(end), repeats))
        if not len(table):
            raise self.error("the header has no data below it.")
        table.check_widths()
        return table

    def error(self, message: str, row: int | None = None) -> InputError:
        """The error for the row with this number, or else for the header."""
        sheet = f", sheet '{self.sheet}'" if self.sheet else ""
        return self.reading.error(
            message, f"{sheet}, row {self.header_row if row is None else row}"
        )

    def fail(self, index: int, problem: str) -> InputError:
        """The error for a row, by its position in the table."""
        return self.error(problem, self.rows[index])

    def unnamed(self, column: int) -> InputError:
        """The error for a column of values that has no heading."""
        first = int((self.cells[:, column] != "").argmax())
        problem = f"column {column + 1} has the value '{self.cells[first, column]}' but no name."
        return self.fail(first, f"{problem} Name it, or remove the row's extra separator.")

    def note_rows(self, lead: str, places: list[int] | np.ndarray) -> None:
        self.reading.note_list(lead, (f"row {number}" for number in self.rows[places]), 12)

    def title(self, column: int) -> str:
        return f"column '{self.header[column]}'" if self.header[column] else f"column {column + 1}"

    def _is_footnote(self, index: int) -> bool:
        filled = [cell for cell in self.cells[index] if cell]
        # A single word on an unfinished line is more likely the stump of a row.
        is_whole = " " in filled[0] or self.rows[index] != self.open_row
        return len(filled) == 1 and is_whole and bool(re.search(r"[^\W\d]{4}", filled[0]))

    def check_widths(self) -> None:
        width = max((index + 1 for index, name in enumerate(self.header) if name), default=0)
        # A row of one cell, such as a holiday's date, has no value that could be out of place.
        short = np.flatnonzero(
            (self.widths < width) & ((self.widths > 1) | (self.rows == self.open_row))
        )
        if not len(short):
            return
        row = self.rows[short[-1]]
        problem = f"it has {self.widths[short[-1]]} of the header's {width} cells"
        if row == self.open_row and len(short) == 1:
            raise self.error(f"{problem}, so the file is cut off. Download or save it again.", row)
        # Below rows of metadata, series may start or end a period apart.
        is_edge = short[0] in (0, len(self) - 1) and self.header_row > _TITLE_ROWS
        if len(short) == 1 and is_edge and all(np.delete(self.cells[:, width - 1], short)):
            self.reading.note(f"Row {row} is shorter than the header; its end is missing.")
            return
        if len(short) == 1:
            raise self.error(f"{problem}. Add a separator for each missing value.", row)
        # Some programs leave out the empty cells at the end of every row.
        self.reading.note(f"{len(short)} rows are shorter than the header; their ends are missing.")


def find_table(grids: list[Grid], is_header: Callable[[set[str]], object]) -> Grid | None:
    """The table in the first sheet that has such a header."""
    return next((table for grid in grids if (table := grid.find(is_header)) is not None), None)


@lru_cache(maxsize=1 << 16)
def fold(name: str) -> str:
    """A name without case, spaces or punctuation, for comparing."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name)).casefold()


def some(names: Iterable[object], most: int = 6) -> str:
    """A list for a message, cut short."""
    texts = [str(name) for name in names]
    return ", ".join(texts[:most]) + (f" and {len(texts) - most} more" if texts[most:] else "")


def tidy(name: str) -> str:
    name = " ".join(name.replace("\ufeff", "").replace("\u200b", "").split())
    if re.fullmatch(r"Unnamed: \d+|\.\.\.\d+", name):  # how pandas and R spell no name
        return ""
    return name[1:-1] if len(name) > 2 and name[0] == name[-1] == "'" else name
