"""`spikedens export`."""

import json
import warnings
from pathlib import Path
from typing import Annotated, Any

import typer

_SESSION = "For NWB: the recording's own .nwb file, or a .json file of a new one's fields."


def export(
    results: Annotated[Path, typer.Argument(metavar="DIR", help="The folder that analyze wrote.")],
    path: Annotated[Path, typer.Argument(metavar="FILE", help="Ends in .mat or .nwb.")],
    session: Annotated[Path | None, typer.Option(metavar="FILE", help=_SESSION)] = None,
) -> None:
    """Write the table and the rate maps for MATLAB, or as an NWB processing module."""
    from spikedens.io.writers import exporting

    with warnings.catch_warnings(record=True) as caught:
        written = exporting.export(results, path, session=_described(session))
    for warning in caught:
        typer.echo(f"Warning: {warning.message}".replace("session=", "--session"), err=True)
    typer.echo(f"Wrote {written}.")


def _described(session: Path | None) -> Any:
    if session is None or session.suffix.lower() != ".json":
        return session
    try:
        return dict(json.loads(session.read_bytes()))
    except (TypeError, ValueError) as error:
        raise ValueError(f"{session} should hold one JSON object ({error}).") from None
