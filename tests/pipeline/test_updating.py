"""`macrolens init --update`."""

from pathlib import Path

import pytest
from typer.testing import CliRunner

from macrolens.cli import app
from macrolens.tasks.studies import scaffold
from macrolens.tasks.studies.updating import released, signatures, updated
from macrolens.tasks.workspace import parse_yaml
from tests.support import unpack_workspace

OLD = """\
format: 1  # the user's note
studies:
  first:
    &first
    scheduled: true
    horizons: &ahead [1]  # as shipped

  second:
    <<: *first
    title: Second

  steady:
    seed: 1
# The last word.
schedule: {jobs: 1}
"""
NEW = (
    OLD.replace("[1]  # as shipped", "[1, 2]  # now two")
    .replace("# The last", "\n  third:\n    horizons: *ahead  # shared\n\n# The last")
    .replace("jobs: 1", "jobs: 9")
)
RELEASES = {name: [each] for name, each in signatures(OLD.encode()).items()}


def studies(text):
    return parse_yaml(text, "")["studies"]


def update(text, encoding="utf-8"):
    after, said = updated(text.encode(encoding), NEW.encode(), RELEASES)
    assert updated(after, NEW.encode(), RELEASES) == (after, [])
    return after.decode(encoding), said


@pytest.mark.parametrize(
    ("encoding", "newline"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n")]
)
def test_unedited_studies_are_replaced_and_missing_ones_added(encoding, newline):
    after, said = update(OLD.replace("\n", newline), encoding)
    wanted = NEW.replace("jobs: 9", "jobs: 1").replace("\n\n# The last", "\n# The last")
    assert after == wanted.replace("\n", newline)
    assert [each.split()[0] for each in said] == ["Replaced", "Added"]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("[1]", "[4]"),
        ("# as shipped", "# the governor asked for this"),
        ("  steady:", "  mine: {horizons: *ahead}\n  steady:"),
    ],
)
def test_an_edited_or_built_on_study_stays_and_its_new_version_gets_another_name(old, new):
    text = OLD.replace(old, new).replace("seed: 1", "seed: 2")
    after, said = update(text)
    found, wanted = studies(after), studies(NEW)
    assert all(found[name] == own for name, own in studies(text).items() if name != "second")
    assert text.partition("  second:")[0] in after and "# The last word." in after
    assert found["first_new"] == wanted["first"] | {"scheduled": False}
    assert found["third"] == wanted["third"] and "steady_new" not in found
    assert "Its new version is first_new" in said[0]


def test_the_first_release_s_studies_all_become_today_s(tmp_path):
    workspace = unpack_workspace(Path(__file__).with_name("params_0_1.txz"), tmp_path)
    first = signatures(workspace.params_file.read_bytes())
    assert all(own.items() <= released()[name][0].items() for name, own in first.items())
    CliRunner().invoke(app, ["init", "--update", str(tmp_path)], catch_exceptions=False)
    assert workspace.params()["studies"] == studies(scaffold.default_params())
    again = CliRunner().invoke(app, ["init", "--update", "-w", str(tmp_path)])
    assert "has all that is new" in again.stdout
