"""The `fcam` command."""

from typing import Annotated

import typer

from fcam_cli.commands import operate, send, study
from fcam_cli.interpreter import guard_parser

app = typer.Typer(
    help="Bayesian spike inference for calcium imaging.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,  # they would print local variables, secrets among them
)

for command in (
    send.analyse,
    study.study,
    send.submit,
    send.watch,
    send.fetch,
    send.refit,
    send.demo,
):
    app.command(rich_help_panel="Analyse recordings")(command)
for command in (operate.serve, operate.worker, operate.migrate):
    app.command(rich_help_panel="Run the service")(command)
app.add_typer(operate.keys, name="keys", rich_help_panel="Run the service")


def _print_version(asked: bool) -> None:
    if asked:
        from fcam_engine.version import __version__

        typer.echo(f"fcam {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


def main() -> None:
    guard_parser()
    app(prog_name="fcam")
