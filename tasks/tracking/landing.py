"""What an analyst sees first in MLflow: the newest run's models, ranked, and links from there."""

import json
import re
from collections.abc import Collection, Sequence
from typing import Any

from macrolens.tasks.tracking.run import MlflowRun

VIEW = "models"
VIEW_TAG = f"mlflow.sharedViewState.{VIEW}"  # where MLflow's pages keep a view that is shared
MOST_LINKS = 12
IN_PROGRESS = "tags.level = 'progress'"
LINKED = {"report.html": "Briefing", "news.csv": "News", "weights.svg": "Weights"}


def page(experiment: str, below: str = "", *, ranked: bool = False) -> str:
    """The address of an experiment's runs, in the view for model training."""
    address = f"#/experiments/{experiment}/runs/{below}".rstrip("/")
    return f"{address}?workflowType=machine_learning" + f"&viewStateShareKey={VIEW}" * ranked


def ranking(headline: MlflowRun, fingerprint: str) -> str:
    """The view of the runs that differ from a headline run only in their model."""
    assert headline.ranked_by
    same = {
        name: value for name, value in headline.tags.items() if name not in ("model", "headline")
    }
    # The fingerprint goes last, so that the parts that an analyst may change stay in sight.
    tags = same | {"fingerprint": fingerprint}
    return json.dumps(
        {
            "searchFilter": " and ".join(
                f"tags.{name} = '{value}'" for name, value in tags.items()
            ),
            "orderByKey": f"metrics.`{headline.ranked_by.metrics[0]}`",
            "orderByAsc": headline.ranked_by.ascending,
            "selectedColumns": [
                "attributes.`Dataset`",
                *(f"metrics.`{each}`" for each in headline.ranked_by.metrics),
            ],
        }
    )


def links_to(experiment: str, run_id: str, artifacts: Collection[str]) -> list[str]:
    """For a run's description: a link to each of these artifacts that an analyst looks for."""
    return [
        f"[{words}]({page(experiment, f'{run_id}/artifacts/{name}')})"
        for name, words in LINKED.items()
        if name in artifacts
    ]


def description(
    experiment: str, meta: dict[str, Any], parent: tuple[str, str], links: Sequence[tuple[str, str]]
) -> str:
    """It shows in every view, but only its first line at once, so the links come first.

    The `parent` run and each of the `links` to weights are words, and a page below the runs.
    """

    def link(words: str, below: str) -> str:
        plain = re.sub(r"[][<>\\]", " ", words)
        return f"[{plain}]({page(experiment, below)})"

    text = f"[Models]({page(experiment, ranked=True)}). Report: {link(*parent)}. "
    if links:
        text += f"Weights: {' · '.join(link(*each) for each in links[:MOST_LINKS])}. "
    return f"{text}{meta['title']}. {meta['description']}"
