"""The options of `load` as command-line flags, shared by every command that reads a recording."""

import csv
import inspect
import re
from collections.abc import Callable
from typing import Annotated, Any, NamedTuple

import typer


def names(text: str) -> list[str]:
    """Names between commas. A name that holds a comma goes in double quotes."""
    return [name.strip() for name in next(csv.reader([text], skipinitialspace=True)) if name]


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise ValueError(f"{text!r} is not a number") from None


def _numbers(text: str) -> list[float]:
    return [_number(number) for number in text.split(",")]


def _number_or_several(text: str) -> float | list[float]:
    return _numbers(text) if "," in text else _number(text)


def _speed_limit(text: str) -> float | str | None:
    return None if text.lower() == "none" else "auto" if text == "auto" else _number(text)


def _epochs(text: str) -> list[list[float]] | str:
    if ":" not in text and any(map(str.isalpha, text)):
        return text  # the name of some of the file's own epochs
    epochs = [[_number(end) for end in epoch.split(":")] for epoch in text.split(",")]
    if any(len(epoch) != 2 for epoch in epochs):
        raise ValueError(f"{text!r} is not made of pairs, as 0:600,900:1200 is")
    return epochs


def _arena(text: str) -> Any:
    from spikedens.space.arena import Arena

    kind, _, sizes = text.partition(":")
    match kind, _numbers(sizes) if sizes else []:
        case "circle", [x, y, radius]:
            return Arena.circle((x, y), radius)
        case "rectangle", [left, right, bottom, top]:
            return Arena.rectangle(x=(left, right), y=(bottom, top))
        case "track", [start, end]:
            return Arena.track(start, end)
        case "polygon", corners if corners and len(corners) % 2 == 0:
            return Arena.polygon(list(zip(corners[::2], corners[1::2], strict=True)))
    raise ValueError(f"{text!r} is none of {_SHAPES}")


class _Flag(NamedTuple):
    parse: Callable[[str], Any] | None  # None for a switch
    form: str
    help: str


_SHAPES = "circle:X,Y,R rectangle:X0,X1,Y0,Y1 polygon:X,Y,X,Y,... track:A,B"

FLAGS = {
    "position": _Flag(str, "FILE", "The tracking, if it is not with the spikes."),
    "units": _Flag(names, "A,B", "The units to keep."),
    "labels": _Flag(names, "A,B", "Keep the units that the sorter labelled so, such as good."),
    "signal": _Flag(str, "NAME", "The tracked series or body part, if there are several."),
    "segment": _Flag(int, "N", "The segment of a neo file, counted from 0."),
    "variables": _Flag(str, "ROLE=NAME", "What plays which role, as in t=clock,spikes=cell*."),
    "spike_clock": _Flag(_number, "HZ", "Ticks a second of the spike times; 1000 for ms."),
    "tracking_clock": _Flag(_number, "HZ", "Ticks a second of the tracking times."),
    "frame_rate": _Flag(_number, "HZ", "Frames a second of tracking that has no times."),
    "time_offset": _Flag(_number, "SECONDS", "Added to the tracking times."),
    "pixels_per_cm": _Flag(_number_or_several, "X[,Y]", "Converts position to cm."),
    "length_unit": _Flag(str, "UNIT", "The unit of position, if the file does not say."),
    "min_likelihood": _Flag(_number, "P", "Less likely pose estimates count as untracked."),
    "encoding": _Flag(str, "NAME", "The encoding of a text file that is not Unicode."),
    "decimal": _Flag(str, "MARK", "The decimal mark of a table that leaves it open."),
    "missing": _Flag(_number_or_several, "CODE[,CODE]", "Positions that mean: not tracked."),
    "arena": _Flag(_arena, "SHAPE:SIZES", f"Inferred from the path, or one of {_SHAPES}"),
    "epochs": _Flag(_epochs, "START:STOP,...", "The seconds to use, or a file's epoch by name."),
    "max_gap": _Flag(_number, "SECONDS", "The longest loss of tracking to bridge."),
    "min_speed": _Flag(_number, "SPEED", "Leave out slower time, in length units a second."),
    "max_speed": _Flag(_speed_limit, "SPEED|auto|none", "Faster steps are tracking jumps."),
    "drop_frozen": _Flag(None, "", "Leave out the time when the tracker was frozen."),
    "repair_clock": _Flag(None, "", "Drop tracking samples whose time is out of order."),
    "name": _Flag(str, "TEXT", "The name of the recording in the report."),
    "project": _Flag(None, "", "Project a straight track to one dimension."),
}


def takes_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Show typer the flags in place of the command's `**flags`."""
    *own, _ = inspect.signature(command).parameters.values()
    added = [_parameter(name, flag) for name, flag in FLAGS.items()]
    command.__signature__ = inspect.Signature([*own, *added])  # type: ignore[attr-defined]
    command.__annotations__.update({each.name: each.annotation for each in added})
    return command


def _parameter(name: str, flag: _Flag) -> inspect.Parameter:
    option = typer.Option(_dashed(name), help=flag.help, metavar=flag.form or None)
    kind, default = (str | None, None) if flag.parse else (bool, False)
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[kind, option]
    )


def parse_flags(flags: dict[str, Any]) -> dict[str, Any]:
    """The flags that were given, as arguments."""
    options = {}
    for name, text in flags.items():
        if text is None or text is False:
            continue
        parse, form, _ = FLAGS[name]
        try:
            options[name] = parse(text) if parse else True
        except ValueError as error:
            cause = str(error).rstrip(".")
            raise ValueError(f"{_dashed(name)} takes {form}: {cause}.") from error
    return options


def in_flags(message: str) -> str:
    """A message for a Python caller, reworded to name the flags."""
    options = "|".join([*FLAGS, "models", "jobs", "shuffles", "bin_size", "random_state"])
    return re.sub(
        rf"(?<![\w=,'\"/])({options})=(True\b|(?=[\s.,;:)`]|$)(?!\.\.\.))?",
        lambda found: _dashed(found[1]) + (" " if found[2] is None else ""),
        re.sub(r"\b(rec|Recording)\.project\(\)", "--project", message),
    )


def _dashed(name: str) -> str:
    return "--" + name.replace("_", "-")
