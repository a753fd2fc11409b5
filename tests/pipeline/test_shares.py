"""An MLflow store on a network share. Windows is imitated by its paths."""

import nturl2path
import sqlite3
from contextlib import closing
from pathlib import PureWindowsPath
from types import SimpleNamespace
from urllib.parse import urlsplit

import psutil
import pytest
from mlflow.utils.uri import append_to_uri_path, is_local_uri

from macrolens.models.errors import MacrolensError
from macrolens.tasks.tracking import store
from tests.support import copy_workspace


@pytest.mark.parametrize("folder", [r"\\server\share\our desk", r"C:\our desk"])
def test_mlflow_finds_its_way_back_to_a_windows_folder(folder):
    uri = append_to_uri_path(store.file_uri(PureWindowsPath(folder)), "run")
    assert is_local_uri(uri)
    assert nturl2path.url2pathname(urlsplit(uri).path) == rf"{folder}\run"


def test_a_share_gets_no_write_ahead_log(finished, tmp_path, monkeypatch):
    workspace = copy_workspace(finished, tmp_path / "copy")

    def journal(*mounts):
        mounts = [SimpleNamespace(mountpoint=str(a), fstype=b, opts=c) for a, b, c in mounts]
        monkeypatch.setattr(psutil, "disk_partitions", lambda every: mounts)
        store.local_uri(workspace)
        with closing(sqlite3.connect(workspace.mlflow / "mlflow.db")) as connection:
            return connection.execute("PRAGMA journal_mode").fetchone()[0]

    assert journal(("/", "ext4", "rw"), (tmp_path, "nfs4", "rw")) == "delete"
    assert journal(("/", "cifs", "rw"), (tmp_path, "ext4", "rw")) == "wal"
    assert journal((tmp_path, "NTFS", "rw,remote")) == "delete"
    assert store.is_on_a_share(PureWindowsPath(r"\\server\share\mlflow.db"))


def test_a_move_is_refused_whole_where_mlflow_has_changed_its_tables(finished, tmp_path):
    workspace = copy_workspace(finished, tmp_path / "copy")
    query = "SELECT artifact_location FROM experiments"
    with closing(sqlite3.connect(workspace.mlflow / "mlflow.db")) as connection:
        connection.execute("ALTER TABLE runs RENAME COLUMN artifact_uri TO place")
        before = connection.execute(query).fetchall()
        with pytest.raises(MacrolensError, match=r"new folder \(no such column.*constraints.txt"):
            store.local_uri(workspace)
        assert connection.execute(query).fetchall() == before
