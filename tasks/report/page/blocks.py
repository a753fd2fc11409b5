"""What a page is made of. All text here is plain text, which the templates escape."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from macrolens.tasks.report.charts.chart import Chart
from macrolens.tasks.report.forecast.packing import Packed

Key = tuple[object, ...]


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Note:
    """Small print."""

    text: str


@dataclass(frozen=True)
class Bullets:
    lines: Sequence[str]


@dataclass(frozen=True, eq=False)
class Table:
    """Floats print with `decimals` places. Columns named in `by` are hidden, and select the rows
    that agree with the section's pickers."""

    title: str
    data: pd.DataFrame
    note: str = ""
    decimals: int = 2
    by: Sequence[str] = ()


@dataclass(frozen=True)
class Cell:
    """A figure among the projections. A click opens a section, with its menus set to `choice`."""

    text: str
    previous: str = ""
    section: str = ""  # its name
    choice: Mapping[str, str] = field(default_factory=dict)
    published: bool = False


@dataclass(frozen=True)
class Projections:
    """Each line has a label, a unit, and a cell or None for each period."""

    periods: Sequence[str]
    lines: Sequence[tuple[str, str, Sequence[Cell | None]]]
    note: str


@dataclass(frozen=True)
class Card:
    """A headline figure, with what supports it."""

    label: str
    figure: str
    caption: str
    blocks: Sequence["Block"] = ()


@dataclass(frozen=True)
class Row:
    """Blocks side by side, or stacked on a narrow screen."""

    blocks: Sequence["Block"]


@dataclass(frozen=True)
class Column:
    """Blocks above each other, as one part of a row."""

    blocks: Sequence["Block"]


@dataclass(frozen=True)
class Folded:
    """Detail that opens on a click, and is printed only when open."""

    summary: str
    blocks: Sequence["Block"]


@dataclass(frozen=True)
class Only:
    """Blocks that are shown only while a menu of the section has one of these values."""

    menu: str
    values: Sequence[str]
    blocks: Sequence["Block"]


@dataclass(frozen=True, eq=False)
class Picker:
    """A menu for each of `labels` (column → caption), which steers the rest of its section.

    `options` has a row for each valid choice. A menu offers what agrees with the menus before it.
    `names` gives the words shown for a column's values.
    """

    labels: Mapping[str, str]
    options: pd.DataFrame
    default: Mapping[str, object] = field(default_factory=dict)
    names: Mapping[str, Mapping[str, str]] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Picked:
    """A chart of the rows whose `by` columns agree with the pickers, or are missing.

    `titles` maps the values of `by` to the finding. `empty` is shown where a choice has none.
    With `weights`, the rows are the chosen forecast's weights, in place of the chart's own.
    """

    chart: Chart
    by: Sequence[str]
    titles: Mapping[Key, str]
    empty: str = "There is nothing to show for this choice."
    weights: Packed | None = None


@dataclass(frozen=True, eq=False)
class PickedText:
    """Sentences for each choice of `by`."""

    by: Sequence[str]
    lines: Mapping[Key, Sequence[str]]


# A plain string is a paragraph.
Block = (
    str | Heading | Note | Bullets | Table | Projections | Card | Row | Column | Folded
    | Only | Chart | Picker | Picked | PickedText
)  # fmt: skip


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]
    new_page: bool = False  # in print
    folded: bool = False  # it opens on a click, and is printed only when open
    name: str = ""  # for a Cell to link to
