"""The command line's shared parts. Commands import what they need when called, to start fast."""

from pathlib import Path
from typing import Annotated

import typer

app = typer.Typer(
    help="Explained forecasts of inflation, growth, unemployment and financial crises.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)

WorkspaceOption = Annotated[
    Path, typer.Option("--workspace", "-w", metavar="DIR", help="The workspace folder.")
]
HERE = Path()
ConfirmOption = Annotated[
    list[str] | None,
    typer.Option(metavar="SERIES", help="Its values are right, though they look like a slip."),
]


def option(metavar: str, text: str) -> typer.models.OptionInfo:
    return typer.Option(metavar=metavar, help=text)


def _show_version(asked: bool) -> None:
    if asked:
        from macrolens import __version__

        typer.echo(f"macrolens {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    pass
