"""neo's objects, and the files that neo reads: NIX and its own MATLAB layout."""

import re
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

from spikedens.io.choosing import potential
from spikedens.io.choosing.labels import label_columns, labels_among
from spikedens.io.files import hdf5
from spikedens.io.parts import Contents, Format, Potential, Spikes, Tracking
from spikedens.io.request import ReadError, Request, listing, optional
from spikedens.recording.intervals import Intervals

#: quantities evaluates the text of a unit, so it may hold no call, attribute or tower of powers.
_PLAIN_UNIT = re.compile(r"(?!.*(?:\w\s*\(|\)\s*[.(]|__|[\d)]\s*(?:\*\*|\^)))[\w %°*/().^-]{0,60}")


def is_nix(path: Path) -> bool:
    """Whether the file is NIX, which may also end in .h5."""
    return path.suffix.lower() == ".nix" or hdf5.satisfies(
        path, lambda file: file.attrs.get("format") in ("nix", b"nix")
    )


def read_nix(path: Path, request: Request) -> Contents:
    """Read a NIX file that neo wrote."""
    import neo

    optional("nixio", "reading NIX")
    with hdf5.opened(path) as file:
        hdf5.check_whole(file)
        file.visititems(lambda _, node: _check_unit(node.attrs.get("unit", "")))
    with neo.io.NixIO(str(path), mode="ro") as reader:
        return _from_blocks(reader.read_all_blocks(), request)


def _check_unit(unit: Any) -> None:
    text = unit.decode(errors="replace") if isinstance(unit, bytes) else str(unit)
    if not _PLAIN_UNIT.fullmatch(text):
        raise ReadError(f"it gives {text[:60]!r} as a unit of measurement, which that is not")


def read_matlab(path: Path, arrays: dict[str, Any], request: Request) -> Contents:
    """Read a file of neo's NeoMatlabIO, whose `arrays` are already in hand."""
    import neo

    for name in (name for name in arrays if name.endswith("units")):
        _check_unit("".join(map(str, arrays[name].ravel())))
    block = neo.io.NeoMatlabIO(str(path)).read_block()
    for segment in block.segments:  # neo reads an Epoch of one interval back without its axis.
        segment.epochs = [
            neo.Epoch(one.times.ravel(), one.durations.ravel(), np.ravel(one.labels), name=one.name)
            for one in segment.epochs
        ]
    return _from_blocks([block], request)


def from_object(source: Any, request: Request) -> Contents:
    """Read a Block or Segment, a signal, or one or more SpikeTrains."""
    import neo

    if isinstance(source, neo.Block):
        return _from_blocks([source], request)
    if isinstance(source, neo.SpikeTrain):
        source = holding([source], [])
    elif isinstance(source, neo.AnalogSignal | neo.IrregularlySampledSignal):
        position = source.copy()
        position.name = "position" if request.tracking else "lfp"
        source = holding([], [position])
    elif not isinstance(source, neo.Segment):
        if not np.iterable(source) or not all(isinstance(one, neo.SpikeTrain) for one in source):
            raise ReadError("give a neo Block, Segment, signal, or one or more SpikeTrains")
        source = holding(list(source), [])
    return from_segment(source, request)


def holding(trains: list[Any], signals: list[Any]) -> Any:
    """Stands in for a Segment, which would take the objects over as its own."""
    return SimpleNamespace(
        spiketrains=trains, analogsignals=signals, irregularlysampledsignals=[], epochs=[]
    )


def one_segment(blocks: list[Any], request: Request) -> Any:
    """The only Segment, or the one that is asked for."""
    segments = [(one.name or "unnamed", one) for block in blocks for one in block.segments]
    if not segments:
        raise ReadError("it holds no neo Segment")
    return request.choose_segment(segments)


def _from_blocks(blocks: list[Any], request: Request) -> Contents:
    return from_segment(one_segment(blocks, request), request)


def from_segment(segment: Any, request: Request) -> Contents:
    """Read a Segment, or what stands in for one."""
    from spikedens.recording.bridges import neo_segments, neo_signals, neo_tracking

    contents = Contents()
    try:
        if request.spikes and (trains := neo_segments.spikes_of(segment)):
            labels = _labels(list(trains), list(segment.spiketrains))
            contents.spikes = Spikes(
                trains, 1.0, labels, bin_width=neo_segments.bin_width_of(segment)
            )
        used = []
        if request.lfp and (fields := neo_signals.potentials_of(segment)):
            used = [_field_name(fields, request)]
            contents.lfp = _potential(fields[used[0]], used[0], request)
        if request.tracking and (
            found := neo_tracking.tracking_of(segment, request.option("signal"), used)
        ):
            contents.tracking = _tracking(found, request)
            contents.tracking.sampled = {
                name: Potential(*parts) for name, parts in neo_signals.sampled_of(segment).items()
            }
        contents.epochs = _epochs(segment, request)
    except ValueError as fault:
        raise ReadError(str(fault).rstrip(".")) from None
    if contents.tracking is None and request.tracking:
        signals = [*segment.analogsignals, *segment.irregularlysampledsignals]
        contents.advice = advice([one.name for one in signals])
    return contents


def _labels(names: list[str], trains: list[Any]) -> dict[str, str]:
    """From the annotation that says what each train is, if there is one."""
    keys = label_columns({key: None for train in trains for key in train.annotations})
    found = labels_among(
        {key: [t.annotations.get(key, "unlabelled") for t in trains] for key in keys}
    )
    return dict(zip(names, found[1], strict=True)) if found else {}


def _field_name(fields: dict[str, Any], request: Request) -> str:
    wanted = request.roles(["lfp"]).get("lfp") or request.options.get("lfp_channel")
    fitting = (name for name, one in fields.items() if wanted in (name, *_channel_names(one)))
    return next(fitting, next(iter(fields)))


def _channel_names(signal: Any) -> list[str]:
    return [str(name) for name in signal.array_annotations.get("channel_names", ())]


def _potential(signal: Any, name: str, request: Request) -> Potential:
    """One channel, by its name or counted from 0."""
    from spikedens.recording.bridges.neo_signals import timing_of

    wanted, names = request.option("lfp_channel"), _channel_names(signal)
    numbers = range(signal.shape[1])
    channel = (
        0 if wanted == name else potential.channel(names if wanted in names else numbers, request)
    )
    signal = (
        signal.load(channel_indexes=[channel]) if hasattr(signal, "load") else signal[:, [channel]]
    )
    request.took("lfp", name)
    times, rate = timing_of(signal)
    return Potential(times, signal.magnitude.ravel(), rate)


def advice(signals: list[Any]) -> str:
    """How to name the position among these signals."""
    names = [name or f"signal_{place}" for place, name in enumerate(signals)]
    return f"If one of {listing(names)} is the position, name it with signal=" if names else ""


def _tracking(found: dict[str, Any], request: Request) -> Tracking:
    for note in found["notes"]:
        request.note(note)
    return Tracking(
        found["times"],
        found["position"],
        length_unit=None if found["length_unit"] == "a.u." else found["length_unit"],
        heading=np.asarray(found["heading"]) if "heading" in found else None,
        signals=found["signals"],
        settings={key: found[key] for key in found.keys() & {"arena", "max_gap", "max_speed"}},
    )


def _epochs(segment: Any, request: Request) -> Intervals | None:
    """The only Epoch, or the one that the user names."""
    from spikedens.recording.bridges.neo_segments import epochs_of, spans_of

    if not (spans := spans_of(segment)):
        return None
    choice = request.option("epochs", "auto")
    if choice == "auto" and len(spans) > 1:
        request.note(f"The neo epochs {listing(spans)} were not applied; name one with epochs=.")
        return None
    valid = epochs_of(segment, choice)
    if valid is not None:
        undo = "; epochs='all' lifts that" if choice == "auto" else ""
        request.note(f"Valid time is limited to the {valid.duration:g} s of a neo epoch{undo}.")
    return valid


FORMATS = (Format("NIX", r"\.nix|\.h5|\.hdf5", read_nix, claims=is_nix),)
OBJECTS = {"neo": from_object}
