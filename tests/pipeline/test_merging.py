"""The merge of two analysts' dvc.yaml and dvc.lock."""

import pytest
import yaml

from macrolens.tasks.pipeline.merging import Conflict, merged, sides


def file(**versions):
    """The stage `own` is the user's."""
    stages = {
        name.replace("_", "-"): {
            "cmd": "copy" if name == "own" else "macrolens stage",
            "v": version,
        }
        for name, version in versions.items()
    }
    return yaml.safe_dump({"stages": stages}).encode()


def versions(*arguments):
    return {
        name: stage["v"] for name, stage in yaml.safe_load(merged(*arguments))["stages"].items()
    }


def test_a_study_comes_whole_from_the_side_that_ran_it_and_else_from_ours():
    base = file(train_a=0, a=0, b=0, c=0, gone=0)
    ours = file(train_a=0, a=1, b=0, c=1, gone=0)
    theirs = file(train_a=2, a=2, b=2, c=0, new=2)
    expected = {"train-a": 0, "a": 1, "b": 2, "c": 1, "new": 2}
    assert versions("dvc.lock", base, ours, theirs) == expected


def test_only_the_users_can_settle_two_edits_of_their_own_stage():
    edits = file(own=0), file(own=1), file(own=2)
    assert versions("dvc.lock", *edits) == {"own": 1}
    assert versions("dvc.yaml", edits[0], edits[0], edits[2]) == {"own": 2}
    with pytest.raises(Conflict):
        merged("dvc.yaml", *edits)


@pytest.mark.parametrize("base", [b"", b"||||||| base\nold\n"])
def test_both_sides_of_marked_conflicts_are_read(base):
    conflict = b"<<<<<<< HEAD\nours\n" + base + b"=======\ntheirs\n>>>>>>> other\nboth\n"
    assert sides(conflict * 2) == (b"ours\nboth\n" * 2, b"theirs\nboth\n" * 2)
