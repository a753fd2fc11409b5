"""study.json: all that is needed to say how results were made. It holds no time and no path."""

from typing import Any

from macrolens.tasks.pipeline import code
from macrolens.tasks.readers.naming import country_codes, country_name
from macrolens.tasks.store.dataset import Dataset
from macrolens.tasks.studies.choice import Choice


def describe_data(choice: Choice, dataset: Dataset, last_period: str) -> dict[str, Any]:
    own = [each for each in choice.sources if each.dataset == dataset.name]
    source = next((each for each in own if each.vintage == dataset.vintage), own[-1])
    return source._asdict() | {"last_period": last_period, "sources": dataset.sources}


def describe(choice: Choice, own: dict[str, Any]) -> dict[str, Any]:
    """`own` is what the study's kind has to say. Its caveats come before the study's."""
    study = choice.study
    spells = {"episodes", "recessions"}
    shared = choice.params.model_dump(include=spells)
    shared |= study.model_dump(include=spells, exclude_none=True)
    common = {
        "name": choice.name,
        "kind": study.kind,
        "title": _title(choice),
        "description": study.description,
        "fingerprint": choice.fingerprint,
        "code": code.describe(),
        "inputs": {
            "sources": [source._asdict() for source in choice.sources],
            "files": choice.files,
            "changes": choice.changes,
            "models": choice.models,
        },
        "settings": study.model_dump(mode="json"),
    }
    return common | shared | own | {"caveats": [*own.get("caveats", []), *study.caveats]}


def _title(choice: Choice) -> str:
    """`{country}` follows `data.country`, so that one study can serve several economies."""
    title = choice.study.title or choice.name
    if country := getattr(getattr(choice.study, "data", None), "country", None):
        return title.replace("{country}", country_name(country_codes([country])[0]))
    return title
