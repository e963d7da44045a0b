"""The command line. Command modules import their heavy dependencies inside the command, so that help is quick."""

import io
import sys
from importlib import import_module
from typing import Annotated

import typer

import sparenorms
from pipeline.common.errors import SparenormsError
from pipeline.common.faults import plain_machine_errors
from sparenorms.collisions import collision

COMMAND_MODULES = (
    "running",
    "serving",
    "records",
    "viewing",
    "administration",
    "publications",
    "backtest",
    "fit",
    "calc",
)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"sparenorms {sparenorms.__version__}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the release and exit.")
    ] = False,
) -> None:
    """The options that stand before any command."""


def build_app() -> typer.Typer:
    app = typer.Typer(
        help="Spare-part norms, demand forecasts and stock levels from dealers' failure and repair logs.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
    )
    app.callback()(_options)
    for name in COMMAND_MODULES:
        import_module(f"{__name__}.{name}").register(app)
    return app


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name must not crash a terminal that lacks its letters
    try:
        if cause := collision("estimators", "flows"):
            raise SparenormsError(cause)
        with plain_machine_errors():
            build_app()(prog_name="sparenorms")
    except SparenormsError as error:
        from sparenorms.cli.output import printable

        print(f"Error: {printable(str(error))}", file=sys.stderr)
        sys.exit(1)
