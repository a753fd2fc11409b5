"""A small study on the sample, and the command line as a user calls it."""

import os
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

import yaml

from macrolens.tasks.studies import scaffold
from macrolens.tasks.workspace import Workspace

TINY = {
    "title": "Tiny outlook",
    "scheduled": True,
    "data": {"dataset": ["fred_qd", "sample"]},
    "targets": {"inflation": {"label": "CPI inflation", "series": "CPIAUCSL", "annualise": True}},
    "horizons": [1, 2],
    "windows": {"expanding": {"first_origin": "2014Q4", "refit": 24}},
    "features": {"series": ["UNRATE", "FEDFUNDS", "OILPRICEx", "HOUST"], "lags": 2},
    "models": {"ar": None, "ridge": None, "random_forest": {"n_estimators": 20}},
    "combination": {"rules": []},
}


def make_workspace(folder, **studies):
    workspace = scaffold.create(folder)
    set_studies(workspace, **studies or {"tiny": TINY})
    return workspace


def set_studies(workspace, **studies):
    params = workspace.params() | {"studies": studies}
    workspace.params_file.write_text(yaml.safe_dump(params, sort_keys=False))


def copy_workspace(workspace, folder):
    return Workspace.open(shutil.copytree(workspace.root, folder))


def unpack_workspace(path, folder):
    with tarfile.open(path) as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)  # from Python 3.11.4
        archive.extractall(folder)
    return Workspace.open(folder)


def environment(**extra):
    """That of an activated virtual environment."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    return os.environ | {"PATH": path, "COLUMNS": "120"} | extra


def command(workspace, *arguments, code=0, **extra):
    """Run a program in the workspace, check its exit code, and give all that it printed."""
    done = subprocess.run(
        [str(each) for each in arguments],
        cwd=workspace.root,
        env=environment(**extra),
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    assert done.returncode == code, done.stdout
    assert "Traceback" not in done.stdout, done.stdout
    return done.stdout


def cli(workspace, *arguments, **options):
    return command(workspace, "macrolens", *arguments, **options)
