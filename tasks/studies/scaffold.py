"""Laying out a new workspace."""

import shutil
import textwrap
from importlib.resources import files
from pathlib import Path

import macrolens.expectations
from macrolens.models.errors import InputError
from macrolens.tasks.files import write_text
from macrolens.tasks.pipeline import dvc, git
from macrolens.tasks.workspace import Workspace

STUDIES = (
    *("outlook", "nowcast", "recession", "crisis", "history", "realtime", "euro_area"),
    *("dual", "phillips", "phillips_light", "phillips_2020s", "sweden"),
)
FILES = {
    ".dvc/config": "[core]\n    analytics = false\n    check_update = false\n",
    ".dvc/.gitignore": "/config.local\n/tmp\n/cache\n",
    ".dvcignore": "__pycache__\n.incoming\n*.partial\n/.macrolens\n/.venv\n/.links\n/mlflow\n",
    ".gitattributes": "* -text\n",
    "mlflow/tracking.yaml": (
        "# Where runs are logged. MLFLOW_TRACKING_URI comes first; with neither, this folder.\n"
        "uri:\n"
        "# The port that `macrolens ui` tries first.\n"
        "port: 5000\n"
    ),
}
IGNORED = """\
/.macrolens/
/warehouse.duckdb*
!/data/
/data/*
!/data/sample/
/results/*
!/results/*.metrics.json
/record/*/[0-9]*/
/record/_data/[0-9a-f]*/
/record/*/.incoming/
/record/*/track_record.parquet
/explanations/
/exports/
/scenarios/
/mlflow/*
!/mlflow/tracking.yaml
"""


def default_params() -> str:
    """params.yaml as shipped: the shared settings, then each built-in study."""
    folder = files("macrolens.tasks.studies")
    studies = [
        f"  {name}:\n" + textwrap.indent((folder / f"{name}.yaml").read_text("utf-8"), "    ")
        for name in STUDIES
    ]
    return (folder / "shared.yaml").read_text("utf-8") + "\nstudies:\n" + "\n".join(studies)


def create(folder: Path | str, params: str | None = None) -> Workspace:
    """Make a workspace with the sample. Files that are already in the folder stay as they are."""
    workspace = Workspace(Path(folder).expanduser().resolve())
    root = workspace.root
    if root.exists() and not root.is_dir():
        raise InputError(f"{root} is a file. Name a folder.")
    for taken in ("params.yaml", "dvc.yaml", "data.dvc"):
        if (root / taken).exists():
            raise InputError(
                f"{root} already has a {taken}. Name another folder, or "
                "add --update to bring new built-in studies into this one."
            )
    _copy(_sample(), workspace.data / "sample")
    _copy(Path(macrolens.expectations.__file__).parent, workspace.expectations)
    for name, text in FILES.items():
        if not (root / name).exists():
            write_text(root / name, text)
    ignored = root / ".gitignore"
    write_text(ignored, (ignored.read_text("utf-8") + "\n" if ignored.exists() else "") + IGNORED)
    write_text(workspace.params_file, params or default_params())
    git.update_rules(workspace)
    dvc.describe(workspace)
    return workspace


def _sample() -> Path:
    """Inside the package when it is installed, and in data/ in a checkout."""
    package = Path(macrolens.__file__).parent
    return package / "sample" if (package / "sample").is_dir() else package.parent / "data/sample"


def _copy(source: Path, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for path in source.iterdir():
        if path.suffix in (".csv", ".json", ".md") and not (folder / path.name).exists():
            shutil.copyfile(path, folder / path.name)
