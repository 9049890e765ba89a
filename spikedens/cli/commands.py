"""The command line. Nothing heavy is imported until a command runs, so that help is instant."""

import sys
from pathlib import Path
from typing import Annotated

import typer

import spikedens as sd
from spikedens.cli.analyze import Out, analyze, run
from spikedens.cli.decode import decode
from spikedens.cli.export import export
from spikedens.cli.flags import in_flags
from spikedens.cli.info import info

_DEMO_SECONDS = 600.0  # long enough for every label, and short enough to wait for

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _print_version(asked: bool) -> None:
    if asked:
        typer.echo(f"spikedens {sd.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Model where and when place and grid cells fire, from spikes and tracked position."""


@app.command()
def demo(out: Out = Path("spikedens-demo")) -> None:
    """Analyze a simulated recording, to see what you get."""
    run(sd.simulate.demo_recording(_DEMO_SECONDS), out)


app.command()(info)


app.command()(analyze)
app.command()(decode)
app.command()(export)


def main() -> None:
    """Run a command. Bad input ends in one message and a status of 1."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a narrow console must not choke on a unit's name
            stream.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="spikedens")
    except (ValueError, OSError) as error:
        typer.echo(f"Error: {in_flags(str(error))}", err=True)
        sys.exit(1)
