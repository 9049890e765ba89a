"""A Neuralynx session folder: video (.nvt), MClust units (.t) or sorted .ntt, and .ncs."""

import re
import zipfile
from pathlib import Path
from typing import IO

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
    folder_name,
    siblings,
    untracked,
)
from spikedens.io.request import ReadError, Request
from spikedens.io.sizes import check_counts, check_unpacked

_ENDING = r"\.(nvt|zip|nev|ncs|ntt|nst|nse|_?t(32|64)?)"
_HEADER_BYTES = 16384
_MICROSECONDS = 1e6
_VIDEO_BYTES = 1828
_VIDEO_START = 0x800  # The first word of every video record.
#: Time, electrode, cell and eight features, then 32 samples of each channel.
_SPIKE_BYTES = {".nse": 48 + 64, ".nst": 48 + 128, ".ntt": 48 + 256}
_MCLUST_TICKS = 1e4
#: Time, channel, rate and the number of valid samples, then room for 512 of them.
_BLOCK_SAMPLES, _BLOCK_BYTES = 512, 20 + 1024


def claims(path: Path) -> bool:
    """Whether the file is Neuralynx's; archives may hold anything, and Blackrock writes .nev."""
    if path.suffix.lower() == ".zip":
        return _zipped_video(path) is not None
    return path.suffix.lower() != ".nev" or b"Neuralynx" in binary.head(path, 100)


def read(path: Path, request: Request) -> Contents:
    """Read the session in the folder of `path`."""
    return Contents(
        _spikes(path, request) if request.spikes else None,
        _tracking(path, request) if request.tracking else None,
        advice=potential.ADVICE if path.suffix.lower() == ".ncs" else "",
        lfp=_potential(path, request) if request.lfp else None,
    )


def _potential(path: Path, request: Request) -> Potential | None:
    """One continuous channel, in volts. Each block has its own time, so pauses are kept."""
    files = siblings(path, r"(.+)\.ncs")
    if not files:
        return None
    if path not in files.values() or request.folder or "lfp_channel" in request.options:
        numbers = [re.sub(r".*?0*(\d+)$", r"\1", name) for name in files]
        by_number = str(request.options.get("lfp_channel")) in numbers and len({*numbers}) == len(
            files
        )
        path = [*files.values()][potential.channel(numbers if by_number else [*files], request)]
    request.took("lfp", path)
    with path.open("rb") as file:
        count = _count_after_header(file, path.stat().st_size, _BLOCK_BYTES, path.name)
        check_unpacked(16 * count * _BLOCK_SAMPLES)
        fields = {"ticks": ("<u8", 0), "rate": ("<u4", 12), "valid": ("<u4", 16)}
        blocks = binary.records(file, count, _BLOCK_BYTES, **fields, values=("(512,)<i2", 20))
    if not count or not blocks["rate"].all() or blocks["valid"].max() > _BLOCK_SAMPLES:
        raise ReadError(f"{path.name} holds no samples, or is damaged")
    starts, valid = blocks["ticks"] / _MICROSECONDS, np.maximum(blocks["valid"], 1)
    # The stated rate is rounded, so a block that another follows at once takes the true step.
    stated, true = 1 / blocks["rate"], np.diff(starts, append=np.inf) / valid
    step = np.where(true < 1.01 * stated, true, stated)
    used = np.arange(_BLOCK_SAMPLES) < blocks["valid"][:, None]
    times = (starts[:, None] + step[:, None] * np.arange(_BLOCK_SAMPLES))[used]
    header = binary.head(path, _HEADER_BYTES).decode("latin-1")
    volts = binary.setting(header, r"\s*-ADBitVolts", 1.0)
    sign = -1 if re.search(r"(?i)-InputInverted\s+true", header) else 1
    return Potential(times, blocks["values"][used] * np.float32(sign * volts))


def _tracking(path: Path, request: Request) -> Tracking | None:
    archives = {_zipped_video(file): file for file in siblings(path, r"(.+\.zip)").values()}
    videos = {Path(member).stem: file for member, file in archives.items() if member}
    videos |= siblings(path, r"(.+)\.nvt")
    if not videos:
        return None
    named = path in (*videos.values(), *archives.values()) and not request.folder
    video = path if named else request.choose("signal", videos, "video trackers")
    request.took("tracking", video)
    if member := _zipped_video(video):
        with zipfile.ZipFile(video) as archive, archive.open(member) as file:
            return _video(file, archive.getinfo(member).file_size, video.name)
    with video.open("rb") as file:
        return _video(file, video.stat().st_size, video.name)


def _zipped_video(path: Path) -> str | None:
    """The name of the one .nvt in an archive."""
    if path.suffix.lower() != ".zip":
        return None
    try:
        with zipfile.ZipFile(path) as archive:
            names = [Path(name) for name in archive.namelist()]
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        if "VT" not in path.stem.upper():
            return None
        raise ReadError(f"{path.name} is cut short, or is not a zip archive") from None
    found = [name for name in names if name.suffix.lower() == ".nvt" and name.name[0] != "."]
    return found[0].as_posix() if len(found) == 1 else None


def _count_after_header(file: IO[bytes], size: int, record_size: int, name: str) -> int:
    if not file.read(_HEADER_BYTES).startswith(b"########"):
        raise ReadError(f"{name} does not start with a Neuralynx header")
    return binary.record_count(size - _HEADER_BYTES, record_size, name)


def _video(file: IO[bytes], size: int, name: str) -> Tracking:
    count = _count_after_header(file, size, _VIDEO_BYTES, name)
    check_counts(samples=count)
    frames = binary.records(
        file, count, _VIDEO_BYTES, start=("<u2", 0), ticks=("<u8", 6), xy=("(2,)<i4", 1616)
    )
    # Some exporters leave the first word of every record at 0.
    if not np.isin(frames["start"], (0, _VIDEO_START)).all():
        raise ReadError(f"{name} holds records that are not video frames; it is damaged")
    return Tracking(frames["ticks"], untracked(frames["xy"], 0), _MICROSECONDS, length_unit="px")


def _spikes(path: Path, request: Request) -> Spikes | None:
    clusters = list(siblings(path, r"(.+\._?t(?:32|64)?)").values())
    electrodes = list(siblings(path, r"(.+\.n(?:tt|st|se))").values())
    if not (request.tracking or request.folder) and path in clusters + electrodes:
        request.took("spikes", path)
        alone = path in clusters
        return (
            Spikes({path.stem: _mclust(path)}, _MCLUST_TICKS) if alone else _sorted_in_place([path])
        )
    request.took("spikes", *(clusters or electrodes))
    if not clusters:
        return _sorted_in_place(electrodes) if electrodes else None
    # MClust saves a cluster as ._t when the person sorting marks it as doubtful.
    spikes = Spikes({}, _MCLUST_TICKS, rejected=("doubtful",))
    for file in sorted(clusters, key=lambda file: "_" in file.suffix):
        train = _mclust(file)
        if (
            np.array_equal(train, spikes.trains.get(file.stem, []))
            and len(train)
            and "_" not in file.suffix
        ):
            continue  # One cluster, saved in both widths.
        name = file.name if file.stem in spikes.trains else file.stem
        spikes.trains[name] = train
        spikes.labels[name] = "doubtful" if "_" in file.suffix else "sorted"
    return spikes


def _mclust(path: Path) -> Array:
    """Big-endian ticks of 0.1 ms. Some versions write 64 bits under the ending for 32."""
    _, offset = binary.header(path, rb"%%ENDHEADER\r?\n", "MClust")
    count = binary.record_count(path.stat().st_size - offset, 4, path.name)
    words = binary.records_at(path, offset, count, 4, ticks=(">u4", 0))["ticks"]
    readings = [words.view(">u8")] if count % 2 == 0 else []
    if not path.suffix.endswith("64") and (count % 2 or words[::2].any()):
        readings.insert(0, words)
    for ticks in readings:
        # Every other word of 64-bit times is their high half, which hardly changes.
        if (ticks[1:] >= ticks[:-1]).all() and (ticks is words or len(set(words[::2])) <= 2):
            return ticks
    raise ReadError(f"{path.name} does not hold spike times in order; it is cut short or damaged")


def _sorted_in_place(electrodes: list[Path]) -> Spikes:
    """Units from the cell number in each spike's record, where 0 means unsorted."""
    trains: dict[str, Array] = {}
    for path in electrodes:
        size = _SPIKE_BYTES[path.suffix.lower()]
        with path.open("rb") as file:
            count = _count_after_header(file, path.stat().st_size, size, path.name)
            spikes = binary.records(file, count, size, ticks=("<u8", 0), cell=("<u4", 12))
        trains |= by_cluster(spikes["ticks"], spikes["cell"], f"{path.stem}_")
    labels = {name: "unsorted" if name.endswith("_0") else "sorted" for name in trains}
    return Spikes(trains, _MICROSECONDS, labels, rejected=("unsorted",))


FORMATS = (Format("Neuralynx", _ENDING, read, folder_name, claims),)
