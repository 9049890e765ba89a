"""neo's objects, and the files that neo reads: NIX, its own MATLAB layout, and some vendors'."""

import re
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

from spikedens.io.files import hdf5
from spikedens.io.parts import Contents, Spikes, Tracking
from spikedens.io.request import ReadError, Request, listing, optional
from spikedens.recording.intervals import Intervals

#: neo is never left to pick a class, since some of its own unpickle or evaluate what they read.
VENDORS = {".plx": "PlexonIO", ".nex": "NeuroExplorerIO", ".smr": "Spike2IO", ".nev": "BlackrockIO"}
VENDOR_ENDING = "|".join(map(re.escape, VENDORS))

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

    optional("nixio", "NIX")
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
    return _from_blocks([neo.io.NeoMatlabIO(str(path)).read_block()], request)


def read_vendor(path: Path, request: Request) -> Contents:
    """Read the spike trains, and no raw signal but one that is named as the position."""
    import neo

    reader = getattr(neo.io, VENDORS[path.suffix.lower()])(str(path))
    segment = _segment([reader.read_block(lazy=True)], request)
    wanted = request.option("signal") if request.tracking else None
    signals = {str(signal.name): signal for signal in segment.analogsignals}
    trains = [train.load() for train in segment.spiketrains] if request.spikes else []
    chosen = [request.choose("signal", signals, "signals").load()] if wanted else []
    contents = _from_segment(_holding([t for t in trains if len(t)], chosen), request)
    contents.advice = _advice(list(signals))
    return contents


def from_object(source: Any, request: Request) -> Contents:
    """Read a Block or Segment, a signal, or one or more SpikeTrains."""
    import neo

    if isinstance(source, neo.Block):
        return _from_blocks([source], request)
    if isinstance(source, neo.SpikeTrain):
        source = _holding([source], [])
    elif isinstance(source, neo.AnalogSignal | neo.IrregularlySampledSignal):
        position = source.copy()
        position.name = "position"
        source = _holding([], [position])
    elif not isinstance(source, neo.Segment):
        if not np.iterable(source) or not all(isinstance(one, neo.SpikeTrain) for one in source):
            raise ReadError("give a neo Block, Segment, signal, or one or more SpikeTrains")
        source = _holding(list(source), [])
    return _from_segment(source, request)


def _holding(trains: list[Any], signals: list[Any]) -> Any:
    """Stands in for a Segment, which would take the objects over as its own."""
    return SimpleNamespace(
        spiketrains=trains, analogsignals=signals, irregularlysampledsignals=[], epochs=[]
    )


def _segment(blocks: list[Any], request: Request) -> Any:
    segments = [(one.name or "unnamed", one) for block in blocks for one in block.segments]
    if not segments:
        raise ReadError("it holds no neo Segment")
    return request.choose_segment(segments)


def _from_blocks(blocks: list[Any], request: Request) -> Contents:
    return _from_segment(_segment(blocks, request), request)


def _from_segment(segment: Any, request: Request) -> Contents:
    from spikedens.recording import neo_bridge

    try:
        trains = neo_bridge.spikes_of(segment) if request.spikes else {}
        found = (
            neo_bridge.tracking_of(segment, request.option("signal")) if request.tracking else None
        )
        epochs = _epochs(segment, request)
    except ValueError as fault:
        raise ReadError(str(fault).rstrip(".")) from None
    tracking = _tracking(found, request) if found else None
    names = [one.name for one in [*segment.analogsignals, *segment.irregularlysampledsignals]]
    advice = _advice(names) if tracking is None and request.tracking else ""
    return Contents(Spikes(trains) if trains else None, tracking, epochs, advice)


def _advice(signals: list[Any]) -> str:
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
    from spikedens.recording.neo_bridge import epochs_of, spans_of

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
