"""A fit depends on all the code that it uses, and on no other."""

import shutil
import sys

import pytest

from macrolens.tasks.pipeline import code, imports

JOB, RIDGE = "macrolens.models.backtest.jobs", "macrolens.models.forecasters.ridge"
NETWORK, EXPERT = "macrolens.models.forecasters.nn", "macrolens.models.warning.experts"


@pytest.fixture
def edit(tmp_path, monkeypatch):
    """Edits a copy of `models`, which is then the one that is read."""
    copy = shutil.copytree(imports.folders()["macrolens.models"], tmp_path / "models")
    folders = imports.folders() | {"macrolens.models": copy}
    monkeypatch.setattr(imports, "folders", lambda: folders)

    def forget():
        imports._our_module.cache_clear()
        imports._our_source.cache_clear()

    def change(path, old, new):
        text = (copy / path).read_text("utf-8")
        assert old in text
        (copy / path).write_text(text.replace(old, new), "utf-8")
        forget()

    yield change
    forget()


def fingerprints():
    return {each: code.module_fingerprint([each]) for each in (JOB, RIDGE, NETWORK, EXPERT)}


@pytest.mark.parametrize(
    ("path", "old", "new", "refitted"),
    [
        ("aggregation/rules.py", "return ", "return 2 * ", set()),
        ("settings.py", '"mlpol",', '"mlpol", "ours",', set()),
        ("forecasters/registry.py", "MODELS = {", 'MODELS = {\n    "ours": None,', set()),
        ("forecasters/ridge.py", '"""\n\n', '"""\n\n# edited\n', {RIDGE}),
        ("networks/dense.py", "self.", "self._", {NETWORK}),  # imported only inside a method
        ("weights/trees.py", "return ", "return 2 * ", {EXPERT}),  # through a package's own name
        ("data/timing.py", "return ", "return 2 * ", {JOB, EXPERT}),
    ],
)
def test_an_edit_discards_just_the_fits_that_use_it(edit, path, old, new, refitted):
    before = fingerprints()
    edit(path, old, new)
    assert {name for name, value in fingerprints().items() if value != before[name]} == refitted


ESTIMATOR = {
    "desk/__init__.py": "",
    "desk/model.py": (
        "import json, numpy\nfrom . import near\nfrom .deep.shrink import (\n    by,\n)\n"
        'def fit():\n    """\n    import unused\n    """\n    import beside as b\n'
    ),
    "desk/near.py": "from further import *\n",
    "desk/deep/shrink.py": "by = 2\n",
    "beside.py": "import desk.model\n",
    "further.py": "",
    "unused.py": "",
    "desk/unused.py": "",
}


@pytest.mark.parametrize("path", ESTIMATOR)
def test_a_user_s_estimator_depends_on_its_helper_modules(tmp_path, monkeypatch, path):
    for name, text in ESTIMATOR.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    before = code.module_fingerprint(["desk.model"])
    (tmp_path / path).write_text(ESTIMATOR[path] + "edited = True\n")
    assert (code.module_fingerprint(["desk.model"]) != before) == ("unused" not in path)
    assert "desk" not in sys.modules
