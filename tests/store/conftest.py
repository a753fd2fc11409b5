import json

import pytest

from macrolens.tasks.workspace import Workspace

NOT_EMPTY = {"type": "expect_table_row_count_to_be_between", "kwargs": {"min_value": 1}}


@pytest.fixture
def strict(tmp_path):
    """An empty workspace, in a folder whose name would trip unquoted SQL or a file pattern."""
    (folder := tmp_path / "o'brien [a=b]").mkdir()
    (folder / "params.yaml").write_text("format: 1\n")
    return Workspace.open(folder)


@pytest.fixture
def workspace(strict):
    """The same with one-rule suites, which are far quicker, for tests of all but validation."""
    strict.expectations.mkdir()
    for name in ("fred_qd", "indicators", "_table"):
        (strict.expectations / f"{name}.json").write_text(json.dumps({"expectations": [NOT_EMPTY]}))
    return strict
