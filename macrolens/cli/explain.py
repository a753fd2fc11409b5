"""`explain`: one forecast, in sentences and as a page."""

import textwrap
from typing import Annotated

import typer

from macrolens.cli.app import HERE, WorkspaceOption, app, option
from macrolens.models.errors import InputError


@app.command()
def explain(
    study: Annotated[
        str | None,
        typer.Argument(metavar="[STUDY]", help="Default: the first scheduled one with results."),
    ] = None,
    target: Annotated[str | None, option("NAME", "Default: the first.")] = None,
    model: Annotated[str | None, option("NAME", "Default: the headline forecast.")] = None,
    measure: Annotated[
        str | None, option("NAME", "In an outlook: quarter, year_on_year, year or level.")
    ] = None,
    horizon: Annotated[int | None, option("N", "Default: the shortest.")] = None,
    window: Annotated[str | None, option("NAME", "Default: the first.")] = None,
    origin: Annotated[str | None, option("PERIOD", "Such as 2020Q1. Default: the latest.")] = None,
    refit: Annotated[
        bool, typer.Option("--refit", help="Refit this forecast, for effects that are not stored.")
    ] = False,
    by: Annotated[str | None, option("UNIT", "Effects by series, feature or group.")] = None,
    recent: Annotated[int | None, option("W", "Effects against the last W periods.")] = None,
    error: Annotated[
        bool, typer.Option("--error", help="Effects on the error, in place of the forecast.")
    ] = False,
    bootstrap: Annotated[int | None, option("N", "Refit N resamples, for bands.")] = None,
    since: Annotated[str | None, option("YYYY-MM", "Split the revision since then.")] = None,
    country: Annotated[str | None, option("NAME", "In an early-warning study.")] = None,
    workspace: WorkspaceOption = HERE,
) -> None:
    """Explain one forecast: by history, by indicator, and by what changed."""
    from macrolens.flows.fan_out import fanning_out
    from macrolens.tasks.explaining import on_demand
    from macrolens.tasks.files import write_text
    from macrolens.tasks.results.tables import naming_damage
    from macrolens.tasks.runtime.progress import Reporter
    from macrolens.tasks.workspace import Workspace

    opened, asked = Workspace.open(workspace), (target, model, horizon, window, origin)
    results = on_demand.open_study(opened, study)
    options = on_demand.Options(refit, by, recent, error, bootstrap, since, measure)
    name, title = results.folder.name, results.meta["title"]
    if results.kind.warns:
        from macrolens.tasks.explaining.warning import reading

        more = f"Each period, expert and analogue is under Reasons in {results.folder}/report.html"
        if options != on_demand.Options() or any(each is not None for each in asked):
            raise InputError(f"'{name}' gives warnings, and takes only --country. {more}")
        _say(title, reading(results, country), more)
        return
    if country is not None:
        raise InputError(f"--country is for early-warning studies, and '{name}' is not one.")
    chosen = on_demand.choose(results, *asked, measure)
    with naming_damage([results.folder]), fanning_out(opened, Reporter()) as store:
        explanation = on_demand.explain(opened, results, chosen, options, store)
    path = opened.pages("explanations") / name / on_demand.page_name(chosen, options)
    keys = " ".join(f"--{key} {value}" for key, value in chosen._asdict().items())
    keys += f" --measure {measure}" if measure else ""
    _say(f"{title}: {keys}", explanation.sentences, f"Page: {path}")
    write_text(path, explanation.html)


def _say(heading: str, sentences: list[str], closing: str) -> None:
    bullets = [
        textwrap.fill(
            each, 100, initial_indent="- ", subsequent_indent="  ", break_on_hyphens=False
        )
        for each in sentences
    ]
    typer.echo("\n".join([heading, "", *bullets, "", closing]))
