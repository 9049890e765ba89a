"""Axona dacqUSB: base.pos, tetrodes base.1 and so on, and Tint's base_1.cut for each."""

import re
from pathlib import Path

import numpy as np

from spikedens._types import Array
from spikedens.io.files import binary
from spikedens.io.parts import Contents, Spikes, Tracking, by_cluster, siblings, untracked
from spikedens.io.request import ReadError, Request
from spikedens.io.sizes import check_counts
from spikedens.io.tables.text import read_integers, read_text

ENDING = r"\.set|\.pos|\.\d{1,2}|_\d{1,2}\.cut"
_UNTRACKED = 1023
_POSITION_BYTES = 20  # A frame counter, then eight 16-bit words.


def set_name(path: Path) -> str:
    """The base that all files of one trial share."""
    return re.sub(f"(?:{ENDING})$", "", path.name, flags=re.IGNORECASE)


def claims(path: Path) -> bool:
    """Whether the file is Axona's; other programs use the same endings."""
    return path.suffix.lower() == ".cut" or b"trial_date" in binary.head(path, 200)


def read(path: Path, request: Request) -> Contents:
    """Read the trial that `path` belongs to."""
    base = re.escape(set_name(path))
    contents = Contents()
    if request.tracking and (found := siblings(path, rf"{base}(\.pos)")):
        contents.tracking = _tracking(*found.values())
    if request.spikes:
        tetrodes = siblings(path, rf"{base}\.(\d\d?)")
        contents.spikes = _spikes(tetrodes, siblings(path, rf"{base}_(\d\d?)\.cut"), request)
    return contents


def _tracking(path: Path) -> Tracking:
    text, offset = binary.header(path, b"data_start", "Axona")
    count = int(binary.setting(text, "num_pos_samples"))
    check_counts(samples=count)
    spots = binary.records_at(
        path, offset, count, _POSITION_BYTES, first=("(2,)>u2", 4), second=("(2,)>u2", 8)
    )
    first, second = (_spot(spots[light]) for light in ("first", "second"))
    return Tracking(
        np.arange(count),  # The frame counter in each record is unreliable.
        first,
        binary.setting(text, "sample_rate") or None,
        frames=True,
        length_unit="px",
        pixels_per_cm=binary.setting(text, "pixels_per_metre", 0) / 100 or None,
        second_light=second,
        bearing=np.radians(binary.setting(text, "bearing_colour_1", 0)),
    )


def _spot(pixels: Array) -> Array:
    """One light. A light that is not in use stays at (0, 0)."""
    points = untracked(pixels, 0)
    points[(pixels == _UNTRACKED).any(axis=1)] = np.nan
    return points


def _spikes(tetrodes: dict[str, Path], cuts: dict[str, Path], request: Request) -> Spikes | None:
    if uncut := [number for number in tetrodes if number not in cuts]:
        request.note(f"Left out tetrode(s) {', '.join(uncut)}, which have no .cut file.")
    trains: dict[str, Array] = {}
    clocks = set()
    for number, cut in cuts.items():
        if number not in tetrodes:
            raise ReadError(f"the tetrode file of {cut.name} is missing from its folder")
        ticks, clock = _tetrode(tetrodes[number])
        trains |= by_cluster(ticks, _clusters(cut, request), f"t{number}c", cut.name)
        clocks.add(clock)
    if len(clocks) > 1:
        raise ReadError("its tetrodes state different clocks, so they are not of one trial")
    labels = {name: "noise" if name.endswith("c0") else "sorted" for name in trains}
    return Spikes(trains, clocks.pop() or None, labels) if trains else None


def _tetrode(path: Path) -> tuple[Array, float]:
    """The ticks of each spike, and their rate. Each channel repeats the time before its samples."""
    text, offset = binary.header(path, b"data_start", "Axona")
    count = int(binary.setting(text, "num_spikes"))
    channels = binary.setting(text, "num_chans", 4)
    samples = binary.setting(text, "samples_per_spike", 50)
    size = int(channels * (4 + samples * binary.setting(text, "bytes_per_sample", 1)))
    if not 4 <= size < 2**16 or binary.setting(text, "bytes_per_timestamp", 4) != 4:
        raise ReadError(f"{path.name} states a layout of spikes that Axona does not write")
    ticks = binary.records_at(path, offset, count, size, ticks=(">u4", 0))["ticks"]
    return ticks, binary.setting(text, "timebase")


def _clusters(path: Path, request: Request) -> Array:
    """The cluster of each spike, which follow the line "Exact_cut_for: base spikes: n"."""
    text = read_text(path, request)
    start = re.search(r"^[ \t]*Exact_cut_for.*$", text, re.MULTILINE | re.IGNORECASE)
    if start is None:
        raise ReadError(f"{path.name} has no line 'Exact_cut_for'; it is cut short or not Tint's")
    above = "\n" * text.count("\n", 0, start.end())  # Keeps the line numbers of messages true.
    return read_integers(above + text[start.end() :], path.name)
