"""Files on an office machine: renames that Windows refuses, and room on the disk."""

from pathlib import Path

import pytest

from macrolens.tasks import files
from macrolens.tasks.pipeline.fit_cache import FILES, JobCache, pack


@pytest.fixture
def hold(monkeypatch):
    """Refuse the next so many renames, as Windows does."""
    real, left = Path.replace, []

    def replace(source, target):
        if left:
            left.pop()
            raise PermissionError(13, "The file is being used by another process")
        return real(source, target)

    monkeypatch.setattr(Path, "replace", replace)
    monkeypatch.setattr(files, "RENAME_WAITS", (0, 0, 0))
    return lambda times: left.extend(range(times))


def test_a_file_that_is_held_for_a_moment_is_replaced(tmp_path, hold):
    (path := tmp_path / "report.html").write_text("old")
    hold(3)
    files.write_text(path, "new")
    assert (path.read_text(), list(tmp_path.iterdir())) == ("new", [path])


def test_a_folder_that_stays_held_is_named_and_kept(tmp_path, hold):
    (new := tmp_path / "new").mkdir()
    (new / "table").write_text("figures")
    hold(4)
    with pytest.raises(PermissionError, match=r"new cannot be renamed.*another process.*Close any"):
        files.rename(new, tmp_path / "results")
    assert (files.rename(new, tmp_path / "results") / "table").read_text() == "figures"


def test_a_model_that_is_fitted_again_takes_its_room_once(tmp_path):
    cache = JobCache(tmp_path)
    for key, model in [("july", b"same"), ("august", b"same"), ("august", b"same"), ("x", b"else")]:
        cache.write(key, pack({FILES: {"june.pkl": model}}))
        assert cache.has(key)
    assert cache.file("july", "june.pkl").samefile(cache.file("august", "june.pkl"))
    assert cache.file("x", "june.pkl").read_bytes() == b"else"
    assert len(list(tmp_path.iterdir())) == 6
