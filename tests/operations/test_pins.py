"""No import, merge, withdrawal or upgrade unpins data."""

import shutil
from pathlib import Path

import pytest

from macrolens.models.errors import InputError, MacrolensError
from macrolens.tasks.pipeline import dvc, pins
from macrolens.tasks.record import entries, kept_data
from macrolens.tasks.store.snapshots import list_snapshots
from macrolens.tasks.studies import scaffold
from macrolens.tasks.studies.choice import choose
from macrolens.tasks.workspace import read_yaml
from tests.operations import team, world
from tests.support import command, make_workspace, unpack_workspace


@pytest.fixture
def first(tmp_path):
    workspace = make_workspace(tmp_path / "first", growth=world.GROWTH)
    team.store(workspace, "2024-03")
    return team.share(workspace)


@pytest.mark.parametrize("how", ["--no-rebase", "--rebase"])
def test_imports_merge_by_union_though_one_clone_has_not_pulled(first, how):
    second = team.clone(first, "second")
    team.store(first, "2024-06", "2024-12")
    team.push(first)
    team.store(second, "2024-09", "2024-12")  # one file, under two different manifests
    with pytest.raises(InputError, match=r"pins: data/economy/2024-03_\w+\. Get them"):
        choose(second)
    team.commit(second)
    team.git(second, "pull", "--quiet", "--no-edit", how)
    dvc.dvc(second, "pull", "data.dvc")
    team.push(second)
    for copy in (second, team.clone(first, "auditor", "data.dvc")):
        assert team.vintages(copy) == ["2024-03", "2024-06", "2024-09", "2024-12"]
    dvc.sync(second)
    assert len(pins.outs(second.root / "data.dvc")) == 5
    assert "data.dvc" not in dvc.dvc(second, "status")


def test_a_folder_that_is_moved_out_is_not_read_and_stays_pinned(first):
    team.store(first, "2024-06")
    before = pins.read(first)
    shutil.rmtree(list_snapshots(first, "economy")[-1].path.parent)
    dvc.sync(first)
    assert pins.read(first) == before
    assert choose(first)[0][0].sources[0].vintage == "2024-03"
    (first.root / "data.dvc").touch()  # as git does when it changes branch
    with pytest.raises(InputError, match="dvc pull"):
        choose(first)


@pytest.mark.parametrize("file", ["sample/2026-08.csv", "economy/*/*.csv", "economy/*/*.json"])
def test_dvc_repro_leaves_the_pin_of_altered_data_as_it_was(first, file):
    [path], before = first.data.glob(file), (first.root / "data.dvc").read_bytes()
    path.write_bytes(path.read_bytes() + b"\n")
    assert "Restore it" in command(first, "dvc", "repro", code=255)
    assert (first.root / "data.dvc").read_bytes() == before


@pytest.fixture
def released(tmp_path):
    """It pins each dataset whole."""
    return unpack_workspace(Path(__file__).with_name("format_1.txz"), tmp_path / "first")


def test_a_released_clone_that_has_not_pulled_keeps_every_snapshot(released, tmp_path):
    dvc.describe(released)
    dvc.dvc(released, "commit", "--force", "data.dvc")
    assert list(pins.read(released)) == ["data/economy"]
    second = team.clone(team.share(released), "second")
    with pytest.raises(InputError, match="dvc pull"):
        choose(second)

    (tmp_path / "remote").rename(tmp_path / "unmounted")
    with pytest.raises(MacrolensError, match="Nothing new was pinned"):
        team.store(second, "2024-12")
    assert pins.read(second) == pins.read(released)
    (tmp_path / "unmounted").rename(tmp_path / "remote")
    dvc.sync(second)
    team.push(second)

    team.store(released, "2025-03")  # so both have migrated the pins
    team.commit(released)
    team.git(released, "pull", "--quiet", "--no-edit", "--no-rebase")
    team.push(released)
    dvc.dvc(released, "pull", "data.dvc")
    for copy in (released, team.clone(released, "auditor", "data.dvc")):
        assert team.vintages(copy) == ["2024-03", "2024-06", "2024-09", "2024-12", "2025-03"]


def test_a_released_entry_keeps_a_file_that_only_the_cache_still_has(released):
    dvc.describe(released)
    dvc.dvc(released, "commit", "--force", "data.dvc")
    shutil.rmtree(list_snapshots(released)[0].path.parent)
    dvc.sync(released)
    assert len(pins.read(released)) == 3 and team.vintages(released) == ["2024-06", "2024-09"]
    assert kept_data.faults(released, entries.entries(released), strict=True) == []


def test_a_released_workspace_gets_the_new_rules_for_git_once(released):
    ignored = released.root / ".gitignore"
    ignored.write_text(ignored.read_text() + "/mine")
    team.git(released, "init", "--quiet")
    dvc.prepare(released)
    once = ignored.read_text()
    dvc.prepare(released)
    assert ignored.read_text() == once
    paths = "mine", "scenarios/a/oil.html", "results/a/study.json", "results/a.metrics.json"
    assert team.git(released, "check-ignore", *paths).split() == list(paths[:3])


def test_a_workspace_uses_the_larger_repository_that_it_lies_in_unless_ignored(tmp_path):
    inside = scaffold.create(tmp_path / "models" / "forecasts")
    team.git(inside, "init", "--quiet", tmp_path)
    (tmp_path / ".gitignore").write_text("/private/\ndata/\n")
    dvc.sync(inside)
    team.git(inside, "add", ".")
    team.git(inside, "commit", "--quiet", "-m", "Start")
    assert "data/sample/snapshot.json" in team.git(inside, "ls-files")
    world.edit_params(inside, "format: 1", "format: 1\nschedule: {port: 4321}")
    assert "schedule.port" in dvc.dvc(inside, "params", "diff")
    dvc.sync(ignored := scaffold.create(tmp_path / "private"))
    assert pins.read(ignored) == pins.read(inside)


def conflict(ours, theirs):
    return f"<<<<<<< HEAD\n{ours}=======\n{theirs}>>>>>>> theirs\n"


def test_damaged_files_are_written_again_or_named(first):
    texts = {
        name: (first.root / name).read_text()
        for name in ("code.json", "dvc.lock", "dvc.yaml", "data.dvc")
    }
    pinned, stages = pins.read(first), read_yaml(first.root / "dvc.yaml")
    for name, text in texts.items():
        (first.root / name).write_text(conflict(text, text.replace("economy", "other")))
    dvc.sync(first)
    assert pinned.items() < pins.read(first).items()
    assert read_yaml(first.root / "dvc.yaml") == stages

    for name, text in texts.items():
        (first.root / name).write_text(text[:-40] if name in ("code.json", "dvc.lock") else text)
    dvc.sync(first)
    assert {name: (first.root / name).read_text() for name in texts} == texts

    for name, damaged in {"data.dvc": texts["data.dvc"][:-40], "dvc.yaml": "stages:\n  a"}.items():
        (first.root / name).write_text(damaged)
        with pytest.raises(MacrolensError, match=f"{name} is damaged"):
            dvc.sync(first)
        assert (first.root / name).read_text() == damaged
        (first.root / name).write_text(texts[name])
