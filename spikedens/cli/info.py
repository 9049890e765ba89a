"""`spikedens info`: the place to check how a recording was read."""

from pathlib import Path
from typing import Annotated, Any

import typer

from spikedens.cli.flags import in_flags, open_recording, takes_flags

_PLOT = "Draw the path, the coverage and each unit's rate over time, as .png, .pdf or .svg."


@takes_flags
def info(
    path: Annotated[
        Path, typer.Argument(metavar="PATH", help="A file, a folder, or any one file of a set.")
    ],
    plot: Annotated[Path | None, typer.Option(metavar="FILE", help=_PLOT)] = None,
    **flags: Any,
) -> None:
    """Show what a recording holds: what was taken from where, repaired or left out."""
    from spikedens.io.loading import IncompleteRecording

    if plot and plot.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise ValueError(f"--plot {plot} should end in .png, .pdf or .svg.")
    try:
        rec = open_recording(path, flags)
    except IncompleteRecording as half:
        typer.echo(in_flags(f"{half.description}\n\n{half}"))
        if plot:
            raise ValueError("--plot needs both the spikes and the tracking.") from None
        return
    typer.echo(in_flags(rec.summary()))
    if plot:
        _draw(rec, plot)


def _draw(rec: Any, file: Path) -> None:
    from matplotlib.figure import Figure

    from spikedens._files import replacing
    from spikedens.report.figures.reading import SIZE, reading

    figure = reading(rec, Figure(figsize=SIZE, layout="constrained"))
    try:
        with replacing(file) as scratch:
            figure.savefig(scratch, dpi=150)
    except OSError as error:
        raise ValueError(f"{file} cannot be written: {error.strerror}.") from error
    typer.echo(f"\nDrew {file}.")
