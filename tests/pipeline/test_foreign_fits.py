"""A fit that another user made, or altered, is never unpickled."""

import os
import tempfile
import zipfile
from pathlib import Path
from types import SimpleNamespace

import pytest

from macrolens.models.errors import MacrolensError
from macrolens.tasks.pipeline.fit_cache import FILES, JobCache, pack
from macrolens.tasks.pipeline.job_store import CachedJobs
from macrolens.tasks.runtime import private

JOB = SimpleNamespace(identity="a fit", modules=[])
FIT = {"value": 1, FILES: {"model.pkl": b"fitted"}}


class Trace:
    """Leaves a file behind when it is unpickled."""

    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


@pytest.fixture
def cache_of(tmp_path, monkeypatch):
    """The cache as a new process of a user sees it."""

    def opened(user, folder="fits"):
        monkeypatch.setattr(private, "_in_home", lambda: tmp_path / user / "state")
        private.secret.cache_clear()
        return JobCache(tmp_path / folder)

    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    yield opened
    private.secret.cache_clear()


@pytest.mark.parametrize("signed", [True, False])
def test_another_user_s_fit_is_made_again_and_not_loaded(cache_of, tmp_path, signed):
    ours, theirs = cache_of("us"), cache_of("them")
    key = ours.key(JOB)
    assert key != theirs.key(JOB)
    theirs.write(key, packed := pack({"value": Trace(tmp_path / "trace")}))
    if not signed:
        theirs.file(key).write_bytes(packed["zip"])
    assert not ours.has(key)
    with pytest.raises(MacrolensError, match="is not loaded"):
        ours.read(key, "value")
    assert not (tmp_path / "trace").exists()
    ours.write(key, pack(FIT))
    assert ours.has(key) and ours.read(key, "value") == 1


def test_a_fit_survives_a_move_but_no_change(cache_of, tmp_path):
    cache = cache_of("us")
    cache.write(key := cache.key(JOB), pack(FIT))
    cache.folder.rename(tmp_path / "moved")
    cache = cache_of("us", "moved")
    cache.file(key, "added.pkl").write_bytes(b"by another")
    jobs = CachedJobs(cache, list)
    assert jobs.file(JOB, "model.pkl")() == b"fitted" and jobs.file(JOB, "added.pkl") is None

    for name in ("zip", "model.pkl"):
        os.link(cache.file(key, name), cache.file("another", name))
    assert not cache.has("another")
    with zipfile.ZipFile(cache.file(key), "a") as archive:
        archive.writestr("failures", b"")
    assert not cache.has(key)


@pytest.mark.skipif(os.name == "nt", reason="Windows has no modes")
@pytest.mark.parametrize("home", ["a file", "open to all"])
def test_without_a_private_home_the_secret_still_lasts(cache_of, tmp_path, home):
    if home == "a file":
        (tmp_path / "us").touch()
    else:
        (state := tmp_path / "us" / "state").mkdir(parents=True)
        state.chmod(0o777)
    assert cache_of("us").key(JOB) == cache_of("us").key(JOB)
    assert not (tmp_path / "us" / "state" / "secret").exists()
