"""A user's files, sorted into datasets: the parts of one table, its vintages, and triangles."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from macrolens.models.errors import InputError
from macrolens.tasks.readers.future import known_in
from macrolens.tasks.readers.parsed import Parsed
from macrolens.tasks.readers.publishers import layouts_for
from macrolens.tasks.readers.read import read_file
from macrolens.tasks.store.placement import BUILT_IN, Item, slug, this_month
from macrolens.tasks.store.succession import MONTH_IN_NAME


@dataclass(frozen=True)
class DatasetFiles:
    """The files that become one dataset."""

    items: list[Item]
    newest: dict[Path, Parsed]  # the files that make up its newest vintage
    vintages: list[str]  # oldest first; none for a table that states none

    @property
    def dataset(self) -> str:
        return str(self.items[0].dataset)

    @property
    def is_triangle(self) -> bool:
        return any("vintage" in each.observations for each in self.newest.values())

    @property
    def codes(self) -> dict[str, int]:
        """The transformation codes that its files state."""
        listed = pd.concat(each.series for each in self.newest.values()).dropna(subset="code")
        return dict(zip(listed["series"], map(int, listed["code"]), strict=True))

    def rows(self) -> pd.DataFrame:
        """Each series as it was last published, with the `file` that has it."""
        files = self.newest.items()
        rows = pd.concat(each.observations.assign(file=str(path)) for path, each in files)
        if self.is_triangle:
            last = rows.groupby(["country", "series"])["vintage"].transform("max")
            rows = rows[rows["vintage"] == last].drop(columns="vintage")
        return rows.dropna(subset="value")


def datasets_of(
    paths: Sequence[Path], dataset: str | None, sheet: str | None
) -> list[DatasetFiles]:
    """Files whose names differ only by a month are vintages. Only the newest of those is read."""
    items = [Item(path, dataset, options={"sheet": sheet}) for path in paths]
    alike = defaultdict(list)
    for item in items:
        alike[MONTH_IN_NAME.sub("", str(item.path))].append(item)
    dated = [_as_vintages(each) for each in alike.values() if len(each) > 1]
    plain = {each[0].path: (each[0], _read(each[0])) for each in alike.values() if len(each) == 1}
    triangles = [plain.pop(k) for k, (_, it) in list(plain.items()) if "vintage" in it.observations]

    datasets: list[DatasetFiles] = []

    def add(own: list[Item], newest: dict[Path, Parsed], months: list[str], name: str) -> None:
        name = dataset if dataset and not datasets else _dataset(name, [*newest.values()])
        if name in (each.dataset for each in datasets):
            name += f"_{len(datasets) + 1}"
        own = [replace(each, dataset=name, part=len(newest) > 1) for each in own]
        datasets.append(DatasetFiles(own, newest, months))

    if plain:
        newest = {path: parsed for path, (_, parsed) in plain.items()}
        months = sorted(filter(None, (parsed.vintage for parsed in newest.values())))[-1:]
        add([item for item, _ in plain.values()], newest, months, next(iter(plain)).stem)
    if dated:
        own = sorted((item for each in dated for item in each), key=lambda it: str(it.vintage))
        newest = {each[-1].path: _read(each[-1]) for each in dated}
        start = max(str(each[0].vintage) for each in dated)
        months = sorted({it.vintage for it in own if it.vintage and it.vintage >= start})
        add(
            own, newest, months, MONTH_IN_NAME.sub("", own[0].path.stem).strip("-_. ") or "vintages"
        )
    for item, parsed in triangles:
        months = sorted(parsed.observations.dropna(subset="value")["vintage"].unique())
        add([item], {item.path: parsed}, months, item.path.stem)
    return datasets


def _as_vintages(items: list[Item]) -> list[Item]:
    months: dict[str, Item] = {}
    for item in sorted(items, key=lambda each: str(each.path)):
        if not (found := MONTH_IN_NAME.findall(str(item.path))):
            raise InputError(f"{item.path} has no month in its name, unlike the files beside it.")
        months["-".join(found[-1])] = item  # of several in a month, the last prevails
    return [replace(months[month], vintage=month) for month in sorted(months)]


def _read(item: Item) -> Parsed:
    # Any name of the user's own will do: under it, a publisher's columns keep their headings.
    parsed = read_file(item.path, layouts=layouts_for(item.dataset or "own"), **item.options)
    if parsed.observations.empty:
        raise InputError(f"{item.path} holds no series to forecast.")
    stated = item.vintage or parsed.vintage
    return known_in(parsed, stated or this_month(), dated=bool(stated))


def _dataset(stem: str, files: Sequence[Parsed]) -> str:
    if len({each.dataset for each in files}) == 1 and files[0].dataset:
        return files[0].dataset
    name = slug(stem)
    # A file that merely has a built-in dataset's name must not join it.
    return f"{name}_table" if name in BUILT_IN else name
