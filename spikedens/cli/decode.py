"""`spikedens decode`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import spikedens as sd
from spikedens.cli.flags import FLAGS, in_flags, open_recording, takes_flags

if TYPE_CHECKING:
    import pandas as pd

    from spikedens.population.decoding.result import Decoding

_FILES = ("decoded.csv", "posterior.png", "errors.png", "replay.csv", "replay.png")
_PANEL = (8, 3.2)  # inches
_WINDOWS_SHOWN = 1200  # about one for each pixel


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


@takes_flags
def decode(
    path: Annotated[
        Path, typer.Argument(metavar="PATH", help="A file, a folder, or any one file of a set.")
    ],
    out: Annotated[Path, _option("DIR", "The folder for the results.")],
    variable: Annotated[str, _option("position|heading", "What to decode.")] = "position",
    train: Annotated[float, _option("SHARE", "The first share of the time, to fit on.")] = 0.8,
    during: Annotated[
        str | None, _option("START:STOP,...", "The seconds to decode; by default the rest.")
    ] = None,
    window: Annotated[float, _option("SECONDS", "The length of a window.")] = 0.1,
    causal: Annotated[bool, typer.Option("--causal", help="Use no later spikes.")] = False,
    prior: Annotated[str, _option("learned|flat", "flat favours no place; for sleep.")] = "learned",
    replay: Annotated[bool, typer.Option(help="Also look for replay.")] = True,
    **flags: Any,
) -> None:
    """Decode position or heading from all units, and look for replay.

    Writes decoded.csv, posterior.png, errors.png, replay.csv and replay.png.
    """
    if not 0 < train < 1 and not (train == 1 and during):
        raise ValueError(f"--train is {train:g}. Give a share such as 0.8, or 1 with --during.")
    epochs = None if during is None else _seconds(during)
    rec = open_recording(path, flags)
    for warning in rec.log.warnings:
        typer.echo(f"Warning: {in_flags(warning)}", err=True)
    first, rest = (rec, rec) if train == 1 else rec.split(train)
    decoder = sd.Decoder(variable).fit(first)  # type: ignore[arg-type]
    found = decoder.decode(rest, epochs, window, not causal, prior=prior)  # type: ignore[arg-type]
    events = None
    if replay:
        # A speed filter is for the fit, and would leave out the very rest in which replay comes.
        whole = open_recording(path, flags | {"min_speed": None}) if flags["min_speed"] else rec
        events = sd.replay(decoder, whole, epochs=epochs)
    written = _write(out, decoder, rec, found, events)
    seen = first.valid.contains(found.error["time"].values).mean()
    typer.echo("\n".join([*_digest(found, seen, events), f"Wrote {', '.join(written)} in {out}."]))


def _seconds(text: str) -> list[list[float]]:
    parse = FLAGS["epochs"].parse
    try:
        if parse and isinstance(epochs := parse(text), list):
            return epochs
    except ValueError:
        pass
    raise ValueError(f"--during takes seconds in pairs, such as 0:600,900:1200, not {text!r}.")


def _write(
    out: Path,
    decoder: "sd.Decoder",
    rec: "sd.Recording",
    found: "Decoding",
    events: "pd.DataFrame | None",
) -> list[str]:
    import numpy as np
    from matplotlib.figure import Figure

    from spikedens._files import replacing_together
    from spikedens.report.figures import population as draw

    def panels(rows: int) -> Figure:
        figure = Figure((_PANEL[0], _PANEL[1] * rows), dpi=150, layout="constrained")
        figure.subplots(rows)
        return figure

    made: dict[str, Any] = {"decoded.csv": found.to_frame()}
    made["posterior.png"] = panels(len(decoder.axes))
    shown = found.error["time"].values[:_WINDOWS_SHOWN]
    for axis, ax in zip(decoder.axes, made["posterior.png"].axes, strict=True):
        draw.decoding(found, ax, axis=axis, times=(shown[0], np.nextafter(shown[-1], np.inf)))
    if found.error.count():
        made["errors.png"] = draw.decoding_errors(found, panels(1).axes[0]).figure
    if events is not None:
        made["replay.csv"] = events
        if events["score"].count():
            best = events.sort_values(["pvalue", "score"], ascending=[True, False]).iloc[0]
            made["replay.png"] = draw.replay_event(decoder, rec, best, panels(1).axes[0]).figure
    out.mkdir(parents=True, exist_ok=True)
    with replacing_together(out, _FILES) as new:
        for name, item in made.items():
            (item.savefig if isinstance(item, Figure) else item.to_csv)(new / name)
    return list(made)


def _digest(found: "Decoding", seen: float, events: "pd.DataFrame | None") -> list[str]:
    lines = [f"Decoded {len(found.error):,} windows, {int(found.error.count()):,} of them tracked."]
    if found.error.count():
        mean, unit = float(found.error.mean()), found.length_unit
        lines.append(f"The median error is {found.median_error:.3g} {unit}, the mean {mean:.3g}.")
        if found.posterior is not None:
            lines.append(f"The 95% region holds the animal in {found.coverage():.0%} of them.")
    if seen:
        lines.append(f"{seen:.0%} of the windows lie in the training time, which flatters them.")
    if events is not None:
        ordered = (events["pvalue"] <= 0.05).sum()
        lines.append(f"Bursts: {len(events):,}, of which {ordered:,} are sequences at p <= 0.05.")
    return lines
