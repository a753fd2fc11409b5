"""The wheel, and the checkout as a workspace."""

import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

from macrolens.tasks.pipeline import code, dvc_stages
from macrolens.tasks.studies import scaffold
from macrolens.tasks.workspace import Workspace
from tests.support import command

ROOT = Path(__file__).parents[2]
SOURCES = ("macrolens", "flows", "tasks", "models", "expectations", "data/sample")


def test_the_checkout_is_the_workspace_that_init_makes(tmp_path):
    assert (ROOT / "params.yaml").read_text("utf-8") == scaffold.default_params(), (
        "run `make params`"
    )
    made = scaffold.create(tmp_path).root
    for name in scaffold.FILES:
        assert (ROOT / name).read_text("utf-8") == (made / name).read_text("utf-8")


def test_a_first_run_would_not_rewrite_the_checkouts_dvc_yaml(tmp_path, monkeypatch):
    workspace = scaffold.create(tmp_path)
    monkeypatch.setattr(dvc_stages, "_is_checkout", lambda workspace: True)
    dvc_stages.write(workspace)
    # A run here may since have added studies, or changed the data that they read.
    git = subprocess.run(["git", "show", ":dvc.yaml"], cwd=ROOT, capture_output=True, text=True)
    held = git.stdout if git.returncode == 0 else (ROOT / "dvc.yaml").read_text("utf-8")
    assert held == (tmp_path / "dvc.yaml").read_text("utf-8")


def test_the_wheel_holds_every_file_and_lays_out_a_workspace(tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    for name in SOURCES:
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    files = {path.relative_to(source) for path in source.rglob("*") if path.is_file()}
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    build = "from setuptools import build_meta; build_meta.build_wheel('dist')"
    subprocess.run([sys.executable, "-c", build], cwd=source, check=True, capture_output=True)
    with zipfile.ZipFile(next(source.glob("dist/*.whl"))) as wheel:
        wheel.extractall(site)
    for path in files:
        inside = path.parts[1:] if path.parts[0] in ("macrolens", "data") else path.parts
        assert site.joinpath("macrolens", *inside).is_file(), path

    script = (
        "from macrolens.tasks.pipeline import code; from macrolens.tasks.studies import scaffold;"
        "scaffold.create('new');"
        "print(scaffold.__file__, code.source_fingerprint())"
    )
    said = command(Workspace(tmp_path), sys.executable, "-c", script, PYTHONPATH=str(site))
    assert said.split() == [
        str(site / "macrolens/tasks/studies/scaffold.py"),
        code.source_fingerprint(),
    ]
    assert (tmp_path / "new/data/sample/snapshot.json").is_file()
