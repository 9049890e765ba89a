"""The options of `load` as command-line flags, shared by every command that reads a recording."""

import ast
import csv
import inspect
import json
import re
import shlex
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import typer

import spikedens as sd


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


def _name_or_number(text: str) -> str | int:
    return int(text) if text.isdecimal() else text


def _lfp(text: str) -> bool | str | int:
    return True if text.lower() in ("true", "yes", "auto") else _name_or_number(text)


def _speed_limit(text: str) -> float | str | None:
    return None if text.lower() == "none" else "auto" if text == "auto" else _number(text)


def _epochs(text: str) -> list[list[float]] | str:
    if ":" not in text and any(map(str.isalpha, text)):
        return text  # the name of some of the file's own epochs
    epochs = [[_number(end) for end in epoch.split(":")] for epoch in text.split(",")]
    if any(len(epoch) != 2 for epoch in epochs):
        raise ValueError(f"{text!r} is not made of pairs, as 0:600,900:1200 is")
    return epochs


def _arena_file(path: Path) -> Any:
    try:
        description = json.loads(path.expanduser().read_bytes())
    except OSError as error:
        raise ValueError(f"{path} cannot be opened: {error.strerror}") from None
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{path} is not JSON ({error})") from None
    if not isinstance(description, dict):
        raise ValueError(f'{path} should hold an object, such as {{"kind": "ring", "length": 200}}')
    is_maze = description.keys() >= {"nodes", "edges"}
    return sd.Arena.from_dict({"kind": "maze"} | description if is_maze else description)


def _arena(text: str) -> Any:
    from spikedens.space.arena import Arena

    if text.lower().endswith(".json") or (":" not in text and Path(text).is_file()):
        return _arena_file(Path(text))
    kind, _, sizes = text.partition(":")
    match kind, _numbers(sizes) if sizes else []:
        case "circle", [x, y, radius]:
            return Arena.circle((x, y), radius)
        case "rectangle", [left, right, bottom, top]:
            return Arena.rectangle(x=(left, right), y=(bottom, top))
        case "track", [start, end]:
            return Arena.track(start, end)
        case "ring", [length]:
            return Arena.ring(length)
        case "polygon", corners if corners and len(corners) % 2 == 0:
            return Arena.polygon(list(zip(corners[::2], corners[1::2], strict=True)))
    raise ValueError(f"{text!r} is none of {_SHAPES}")


class _Flag(NamedTuple):
    parse: Callable[[str], Any] | None  # None for a switch
    form: str
    help: str


_SHAPES = "circle:X,Y,R rectangle:X0,X1,Y0,Y1 polygon:X,Y,X,Y,... track:A,B ring:L FILE.json"

FLAGS = {
    "position": _Flag(str, "FILE", "The tracking, if it is not with the spikes."),
    "units": _Flag(names, "A,B", "The units to keep."),
    "labels": _Flag(names, "A,B", "Keep the units that the sorter labelled so, such as good."),
    "signal": _Flag(str, "NAME", "The tracked series, animal or body part."),
    "segment": _Flag(_name_or_number, "N", "A file's segment, from 0, or a table's trial."),
    "sheet": _Flag(
        lambda text: [*map(_name_or_number, names(text))], "NAME[,NAME]", "A workbook's sheets."
    ),
    "variables": _Flag(str, "ROLE=NAME", "What plays which role, as in t=clock,spikes=cell*."),
    "spike_clock": _Flag(_number, "HZ", "Ticks a second of the spike times; 1000 for ms."),
    "tracking_clock": _Flag(_number, "HZ", "Ticks a second of the tracking times."),
    "frame_rate": _Flag(_number, "HZ", "Frames a second of tracking that has no times."),
    "frame_times": _Flag(str, "FILE", "The time of each frame of the tracking."),
    "camera": _Flag(str, "NAME", "Whose times to take, if that file has several cameras."),
    "activity_times": _Flag(str, "FILE", "The time of each frame of binned activity."),
    "time_offset": _Flag(_number, "SECONDS", "Added to the tracking times."),
    "pixels_per_cm": _Flag(_number_or_several, "X[,Y]", "Converts position to cm."),
    "length_unit": _Flag(str, "UNIT", "The unit of position, if the file does not say."),
    "axes": _Flag(lambda text: [*map(int, names(text))], "X,Y", "The floor of a 3-D position."),
    "angle_unit": _Flag(str, "degrees|radians", "The unit of heading, if the file does not say."),
    "cell_prefix": _Flag(str, "TEXT", "Goes before the numbers of imaged cells."),
    "lfp": _Flag(_lfp, "auto|CHANNEL|FILE", "Read the field potential, and its theta phase."),
    "lfp_channel": _Flag(_name_or_number, "CHANNEL", "Its channel, in a file of its own."),
    "lfp_rate": _Flag(_number, "HZ", "Its samples a second, if the file does not say."),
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
    "linearize": _Flag(None, "", "Make a track, a ring or the maze of --arena one-dimensional."),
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


def open_recording(path: Path, flags: dict[str, Any]) -> "sd.Recording":
    """The recording that the flags ask for, with the phase "theta" if they ask for --lfp."""
    options = parse_flags(flags)
    project, linearize = options.pop("project", False), options.pop("linearize", False)
    # A recording's warnings are in its log too, which the commands print without Python's clutter.
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        rec = sd.load(path, **options)
    rec = rec.with_phase("theta", "lfp") if "lfp" in options else rec
    return rec.linearize() if linearize else rec.project() if project else rec


def _as_command(call: str) -> str:
    """The line of Python that `load` asks to be typed, for the shell."""

    def word(node: ast.expr) -> str:
        if isinstance(node, ast.List | ast.Tuple):
            nested = any(isinstance(item, ast.List) for item in node.elts)
            return ",".join(
                word(item).replace(",", ":") if nested else word(item) for item in node.elts
            )
        return (
            ast.unparse(node).upper() if isinstance(node, ast.Name) else str(ast.literal_eval(node))
        )

    parsed: Any = ast.parse(call, mode="eval").body
    words = ["spikedens", "info", word(parsed.args[0])]
    for option in parsed.keywords:
        value = word(option.value)
        words += [_dashed(option.arg), *([value] if FLAGS[option.arg].parse else [])]
    return shlex.join(words)


def in_flags(message: str) -> str:
    """A message for a Python caller, reworded to name the flags."""
    if line := re.search(r" Type: (sd\.load\(.*\))$", message):
        with suppress(SyntaxError, ValueError, KeyError):
            return f"{in_flags(message[: line.start()])} Type: {_as_command(line[1])}"
    options = "|".join(
        [*FLAGS, "models", "jobs", "shuffles", "bin_size", "random_state", "matches"]
    )
    return re.sub(
        rf"(?<![\w=,'\"/])({options})=(True\b|(?=[\s.,;:)`]|$)(?!\.\.\.))?",
        lambda found: _dashed(found[1]) + (" " if found[2] is None else ""),
        re.sub(r"\b(?:rec|Recording)\.(project|linearize)\(\)", r"--\1", message),
    )


def _dashed(name: str) -> str:
    return "--" + name.replace("_", "-")
