"""docs/api.md: its examples run, and it covers every public name."""

import re
import sys
import textwrap
from pathlib import Path

import pytest

import macrolens
from macrolens.tasks.workspace import Workspace
from tests.support import command

PAGE = (Path(__file__).parents[2] / "docs" / "api.md").read_text("utf-8")


def test_the_examples_run_under_an_event_loop_in_a_script_with_no_guard(tmp_path, prefect_api):
    code = "\n".join(re.findall(r"```python\n(.*?)```", PAGE, re.S))
    code += "assert len(forecasts) and chart.png() and results.report.is_file()\n"
    script = f"import asyncio\nasync def cell():\n{textwrap.indent(code, '  ')}asyncio.run(cell())"
    (tmp_path / "notebook.py").write_text(script, "utf-8")
    said = command(Workspace(tmp_path), sys.executable, "notebook.py")
    for part in ("Report: ", "forecast as of August 2026", "Did you mean 'inflation'?"):
        assert part in said


def test_the_page_lists_exactly_the_public_names():
    table = PAGE[: PAGE.index("## ")]
    listed = re.findall(r"`(\w+)[(`]", "".join(re.findall(r"^\| `.*? \|", table, re.M)))
    assert sorted(listed) == sorted(dir(macrolens))
    assert all(getattr(macrolens, name) for name in listed)


def test_the_stub_imports_each_public_name_from_where_it_lives():
    stub = {}
    exec(Path(macrolens.__file__).with_suffix(".pyi").read_text("utf-8"), stub)
    assert stub["__all__"] == macrolens.__all__
    assert all(stub[name] is getattr(macrolens, name) for name in macrolens.__all__)


def test_a_run_that_is_refused_raises_the_commands_message(workspace):
    with pytest.raises(macrolens.InputError, match=r"^Unknown setting 'horizns'\. Did you mean"):
        macrolens.run("tiny", workspace.root, settings={"horizns": range(1, 3)})
