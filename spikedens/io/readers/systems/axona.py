"""Axona dacqUSB: base.pos, base.eeg, and tetrodes base.1 with base_1.cut or base.clu.1."""

import re
from pathlib import Path

import numpy as np

from spikedens._types import Array
from spikedens.io.choosing import potential
from spikedens.io.files import binary
from spikedens.io.parts import (
    Contents,
    Format,
    Potential,
    Spikes,
    Tracking,
    by_cluster,
    siblings,
    untracked,
)
from spikedens.io.request import ReadError, Request
from spikedens.io.sizes import check_counts
from spikedens.io.tables.text import read_integers, read_text

_ENDING = r"\.set|\.pos|\.e(?:eg|gf)\d{0,2}|\.clu\.\d{1,2}|\.\d{1,2}|_\d{1,2}\.cut"
_UNTRACKED = 1023
_POSITION_BYTES = 20  # A frame counter, then eight 16-bit words.


def set_name(path: Path) -> str:
    """The base that all files of one trial share."""
    return re.sub(f"(?:{_ENDING})$", "", path.name, flags=re.IGNORECASE)


def claims(path: Path) -> bool:
    """Whether the file is Axona's; other programs use the same endings."""
    if sorting := re.fullmatch(r"(?i)(.+)\.clu(\.\d+)", path.name):
        path = path.with_name(sorting[1] + sorting[2])
    if path.suffix.lower() == ".cut":
        return True
    return path.is_file() and b"trial_date" in binary.head(path, 200)


def read(path: Path, request: Request) -> Contents:
    """Read the trial that `path` belongs to."""
    base = re.escape(set_name(path))
    contents = Contents()
    request.took("", *siblings(path, rf"{base}(\.set)").values())  # Each file repeats its settings.
    if request.tracking and (found := siblings(path, rf"{base}(\.pos)")):
        request.took("tracking", *found.values())
        contents.tracking = _tracking(*found.values())
    if request.spikes:
        sortings = siblings(path, rf"{base}\.clu\.(\d\d?)") | siblings(
            path, rf"{base}_(\d\d?)\.cut"
        )
        contents.spikes = _spikes(siblings(path, rf"{base}\.(\d\d?)"), sortings, request)
    if fields := siblings(path, rf"{base}\.(e(?:eg|gf)\d{{0,2}})"):
        contents.lfp = _potential(fields, path, request) if request.lfp else None
        contents.advice = "" if contents.spikes or contents.tracking else potential.ADVICE
    return contents


def _potential(files: dict[str, Path], given: Path, request: Request) -> Potential:
    """Channel 1 is .eeg, at 250 Hz, or else .egf, at 4,800 Hz. Channel 2 is .eeg2, and so on."""
    named = given in files.values() and not request.folder
    channels: dict[str, Path] = {}
    for ending, file in files.items():
        if not named or ending[:3].lower() == given.suffix[1:4].lower():
            channels.setdefault(ending[3:] or "1", file)
    paths = list(channels.values())
    path = paths[potential.channel(list(channels), request, paths.index(given) if named else 0)]
    request.took("lfp", path)
    text, offset = binary.header(path, b"data_start", "Axona")
    count, size = (
        int(binary.setting(text, "num_E(?:EG|GF)_samples")),
        binary.setting(text, "bytes_per_sample", 1),
    )
    if size not in (1, 2):
        raise ReadError(f"{path.name} states a size of samples that Axona does not write")
    values = binary.records_at(path, offset, count, int(size), values=(f"<i{size:.0f}", 0))[
        "values"
    ]
    return potential.sampled(values, binary.setting(text, "sample_rate") or None, request)


def _tracking(path: Path) -> Tracking:
    text, offset = binary.header(path, b"data_start", "Axona")
    count = int(binary.setting(text, "num_pos_samples"))
    check_counts(samples=count)
    words = binary.records_at(path, offset, count, _POSITION_BYTES, words=("(8,)>u2", 4))["words"]
    # Old systems track four colours, and use the fourth for a single light.
    colours = (4, 1, 2, 3) if re.search(r"(?m)^pos_format.*x4", text) else (1, 2)
    lights = {colour: _spot(words[:, 2 * colour - 2 : 2 * colour]) for colour in colours}
    lit = [colour for colour in colours if np.isfinite(lights[colour]).any()]
    first, second = [*lit, *(colour for colour in colours if colour not in lit)][:2]
    return Tracking(
        np.arange(count),  # The frame counter in each record is unreliable.
        lights[first],
        binary.setting(text, "sample_rate") or None,
        frames=True,
        length_unit="px",
        pixels_per_cm=binary.setting(text, "pixels_per_metre", 0) / 100 or None,
        second_light=lights[second],
        bearing=np.radians(binary.setting(text, f"bearing_colour_{first}", 0)),
    )


def _spot(pixels: Array) -> Array:
    """One light. A light that is not in use stays at (0, 0)."""
    points = untracked(pixels, 0)
    points[(pixels == _UNTRACKED).any(axis=1)] = np.nan
    return points


def _spikes(tetrodes: dict[str, Path], cuts: dict[str, Path], request: Request) -> Spikes | None:
    if uncut := [number for number in tetrodes if number not in cuts]:
        request.note(f"Left out tetrode(s) {', '.join(uncut)}, which have no .cut or .clu file.")
    trains: dict[str, Array] = {}
    clocks, labels = set(), dict[str, str]()
    for number, cut in cuts.items():
        if number not in tetrodes:
            raise ReadError(f"the tetrode file of {cut.name} is missing from its folder")
        ticks, clock = _tetrode(tetrodes[number])
        own = by_cluster(ticks, _clusters(cut, request), f"t{number}c", cut.name)
        # Tint keeps what is left over in cluster 0, and KlustaKwik in cluster 1.
        noise = ("c0",) if cut.suffix.lower() == ".cut" else ("c0", "c1")
        labels |= {name: "noise" if name.endswith(noise) else "sorted" for name in own}
        request.took("spikes", tetrodes[number], cut)
        trains |= own
        clocks.add(clock)
    if len(clocks) > 1:
        raise ReadError("its tetrodes state different clocks, so they are not of one trial")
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
    if path.suffix.lower() != ".cut":
        return read_integers(text, path.name)[1:]  # The first number counts the clusters.
    start = re.search(r"^[ \t]*Exact_cut_for.*$", text, re.MULTILINE | re.IGNORECASE)
    if start is None:
        raise ReadError(f"{path.name} has no line 'Exact_cut_for'; it is cut short or not Tint's")
    above = "\n" * text.count("\n", 0, start.end())  # Keeps the line numbers of messages true.
    return read_integers(above + text[start.end() :], path.name)


FORMATS = (Format("Axona", _ENDING, read, set_name, claims),)
