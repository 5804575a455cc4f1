"""The list of subcommands."""

import importlib
from typing import Annotated

import typer

_COMMANDS = (
    "run", "predict", "calibrate", "recalibrate", "reliability", "query", "sensitivity", "design",
    "check", "compare", "report", "simulate", "validate", "models", "new",
)  # fmt: skip

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _show_version(wanted: bool) -> None:
    if wanted:
        import charline

        print(f"charline {charline.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """How likely a timber member is to have failed by a given time, and how sure we are of that.

    Start with: charline run joist

    Exit status: 0 done, 2 bad input, 3 a result that cannot be trusted.
    """


for _name in _COMMANDS:
    app.command()(getattr(importlib.import_module(f"charline.cli.{_name}"), _name))
