"""The manual's examples run, and its links lead somewhere."""

import re
from pathlib import Path

import pytest
import yaml

from macrolens.models.backtest.settings import ForecastStudy
from macrolens.tasks.results.tables import Results
from macrolens.tasks.workspace import Workspace
from tests.support import command

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    text = (ROOT / "docs" / page).read_text("utf-8")
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.S | re.M)


def test_the_tutorial_to_the_letter(tmp_path, prefect_api):
    script = "".join(blocks("tutorial.md", "sh"))
    said = command(Workspace(tmp_path), "bash", "-euc", script, LOKY_MAX_CPU_COUNT="2")
    keys = {"target": "inflation", "model": "combined", "window": "expanding", "origin": "2026Q2"}
    [forecast] = Results(tmp_path / "tour/results/outlook").table("forecasts", **keys)["forecast"]
    assert str(forecast)[:6] in said  # the sum of the weights
    assert "up to date" in said
    assert (tmp_path / "tour/exports/outlook/outlook.xlsx").is_file()


def test_the_example_study_is_valid():
    whole, outside = map(yaml.safe_load, blocks("studies.md", "yaml"))
    settings = whole["studies"]["pce_inflation"]
    settings["targets"]["gdp_growth"] = {"series": "GDPC1"}
    study = ForecastStudy.model_validate(settings | outside)
    study.check()
    assert study.members[-1] == "judgement"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
    assert page == PAGES[0] or f"({page.relative_to(ROOT).as_posix()})" in PAGES[0].read_text(
        "utf-8"
    )
