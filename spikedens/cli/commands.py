"""The command line. Nothing heavy is imported until a command runs, so that help is instant."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import spikedens as sd
from spikedens.cli.decode import decode
from spikedens.cli.export import export
from spikedens.cli.flags import in_flags, names, open_recording, takes_flags
from spikedens.cli.info import info

if TYPE_CHECKING:
    import pandas as pd

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)

Source = Annotated[
    Path, typer.Argument(metavar="PATH", help="A file, a folder, or any one file of a set.")
]
Out = Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")]


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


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
    _analyze(sd.simulate.demo_recording(), out)


app.command()(info)


@app.command()
@takes_flags
def analyze(
    path: Source,
    out: Out,
    models: Annotated[str | None, _option("A,B", "The models to compare.")] = None,
    jobs: Annotated[int, _option("N", "Worker processes; -1 for one a core.")] = 1,
    scheduler: Annotated[str | None, _option("ADDRESS", "Run on this Dask cluster.")] = None,
    shuffles: Annotated[int, _option("N", "Shuffles for the p-values; 0 for none.")] = 200,
    bin_size: Annotated[float | None, _option("LENGTH", "The side of a map's bins.")] = None,
    random_state: Annotated[int, _option("N", "The seed of the shuffles.")] = 0,
    **flags: Any,
) -> None:
    """Fit and score every unit, and write a report.

    Run it again after an interruption, and it keeps the units that had finished.
    """
    _analyze(
        open_recording(path, flags),
        out,
        models=None if models is None else names(models),
        jobs=jobs,
        scheduler=scheduler,
        shuffles=shuffles,
        bin_size=bin_size,
        random_state=random_state,
        metadata={"source": path} | {name: text for name, text in flags.items() if text},
    )


def _analyze(rec: "sd.Recording", out: Path, **options: Any) -> None:
    for warning in rec.log.warnings:
        typer.echo(f"Warning: {in_flags(warning)}", err=True)
    try:
        table = sd.analyze(rec, out=out, **options)
    except KeyboardInterrupt:
        typer.echo("Interrupted. Run the same command to go on from here.", err=True)
        raise
    log = "\n".join(in_flags(line) for line in rec.log.lines() if line not in rec.log.warnings)
    parts = (log, _digest(table), f"Open {out / 'report.html'} in a browser.")
    typer.echo("\n\n".join(filter(None, parts)))


app.command()(decode)
app.command()(export)


def _digest(table: "pd.DataFrame") -> str:
    """A line for each model, over the units that it could score."""
    scored = table[table["status"] == "ok"]
    lines = []
    if len(scored):
        lines.append(f"{'model':<12}{'mean bits/spike':>16}{'KS passes':>14}")
    for model, rows in scored.groupby("model", sort=False):
        passes = f"{(rows['ks'] < 1).sum()} of {len(rows)}"
        lines.append(f"{model:<12}{rows['bits_per_spike'].mean():>16.2f}{passes:>14}")
    if unscored := table.loc[table["status"] != "ok", "unit"].nunique():
        total = table["unit"].nunique()
        lines.append(f"Units that lack a score: {unscored} of {total}. summary.csv says why.")
    return "\n".join(lines)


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
