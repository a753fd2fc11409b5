import pytest

from macrolens.tasks.readers import read_file
from macrolens.tasks.studies import scaffold


@pytest.fixture
def workspace(tmp_path):
    return scaffold.create(tmp_path / "workspace")


@pytest.fixture
def save(tmp_path):
    def write(content, name="table.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def read(save):
    return lambda content, name="table.csv", **options: read_file(save(content, name), **options)
