"""What `import` says of a file, and what becomes of one that the first release misread."""

from types import SimpleNamespace

from typer.testing import CliRunner

from macrolens.cli import app
from macrolens.models.errors import InputError
from macrolens.tasks.audit import corrections, misread
from macrolens.tasks.audit.misread import misread_files
from macrolens.tasks.store import display, snapshots
from macrolens.tasks.store.dataset import load
from macrolens.tasks.store.intake import take_in
from macrolens.tasks.store.placement import Item

BLOCKS = "date,orders,,date,gdp\n2020-01,1,,2019Q3,4\n2020-02,2,,2019Q4,5\n2020-03*,3,,,\n"
UNDERSTOOD = [
    "Layout: 2 tables",
    "Monthly: 1 series, 2020-01 to 2020-03.",
    "gdp ends with 4 in 2019Q3, 5 in 2019Q4",
    "are kept: 2020-03*",
]


def dry_run(folder, *arguments):
    return CliRunner().invoke(app, ["import", *map(str, arguments), "--dry-run", "-w", str(folder)])


def test_a_dry_run_says_what_an_import_says_and_writes_nothing(workspace, save):
    def files():
        return {path: path.stat().st_mtime_ns for path in workspace.root.rglob("*")}

    before, result = files(), dry_run(workspace.root, save(BLOCKS), "--vintage", "2020-04")
    assert result.exit_code == 0 and files() == before
    stored = "\n".join(display.describe(take_in(workspace, Item(save(BLOCKS), vintage="2020-04"))))
    for said in (result.output, stored):
        assert [each for each in ["→ table 2020-04", *UNDERSTOOD] if each not in said] == []


def test_a_dry_run_needs_no_workspace_and_names_what_would_be_refused(tmp_path, save):
    result = dry_run(tmp_path, save(BLOCKS), save("date,x\n2020,1\n2020,2\n", "twice.csv"))
    assert "not validated" in result.output and UNDERSTOOD[1] in result.output
    assert isinstance(result.exception, InputError)
    assert "1 of 2 files would be refused.\ntwice.csv, row 3" in str(result.exception)


def test_a_triangle_is_stored_as_vintages(workspace, save):
    take_in(workspace, Item(save(",2020-05-15,2020-08-14\n2020Q1,1,2\n2020Q2,,3\n", "gdp.csv")))
    assert snapshots.list_vintages(workspace, "gdp") == ["2020-05", "2020-08"]
    assert load(workspace, "gdp", "2020-05").panel()["gdp"].tolist() == [1]


def test_the_audit_names_a_misread_file_in_an_earlier_entry_alone(workspace, save, monkeypatch):
    class Entry(SimpleNamespace):
        def __getitem__(self, key):
            return self.manifest[key]

    labels = [
        take_in(workspace, Item(save(text, name))).snapshot.label
        for text, name in ((BLOCKS, "blocks.csv"), ("year,x\n2019,1\n2020,2\n", "plain.csv"))
    ]
    (found,) = misread_files(workspace, Entry(manifest={"data": labels}))
    assert (
        f"In {labels[0]}, blocks side by side all took the dates of the first" in found.description
    )
    assert not misread_files(workspace, Entry(manifest={"data": labels[1:]}))
    today = {"data": labels, "corrections": corrections.names()}
    assert not misread_files(workspace, Entry(manifest=today))

    second_release = Entry(manifest={"data": labels, "corrections": ["misread_file"]})
    assert not misread_files(workspace, second_release)
    monkeypatch.setattr(misread, "CORRECTED_IN_0_2", {"projections were read as observations"})
    assert "blocks side by side" in misread_files(workspace, second_release)[0].description
