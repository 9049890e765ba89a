"""Refusing a file by the size that it declares, before anything that large is made."""

import math
from typing import Any

from spikedens._limits import MAX_SAMPLES, MAX_SPIKES, MAX_UNITS, check_size
from spikedens.io.request import ReadError

#: A day of tracking at 100 Hz, or 50 million spikes, takes at most half of this as text.
MAX_TEXT_BYTES = 2 * 10**9
#: The most that may be unpacked from one compressed file into memory.
MAX_UNPACKED_BYTES = 16 * 10**9


def check_counts(*, samples: int = 0, spikes: int = 0, units: int = 0) -> None:
    """Refuse more than a `Recording` would accept."""
    try:
        check_size(samples, MAX_SAMPLES, "tracking samples", "Downsample the tracking", 100)
        check_size(spikes, MAX_SPIKES, "spikes", "Split the recording", 8)
        check_size(units, MAX_UNITS, "units", "Check what is read as the unit of each spike")
    except ValueError as refusal:
        raise ReadError(str(refusal)) from None


def check_text(name: str, size: float, verb: str = "has") -> None:
    """Refuse text too large to parse."""
    if size > MAX_TEXT_BYTES:
        raise ReadError(
            f"{name} {verb} {size / 1e9:,.1f} GB of text, and the limit is "
            f"{MAX_TEXT_BYTES / 1e9:g} GB. Split it, or save it in a binary format such as .npz"
        )


def check_unpacked(size: int) -> None:
    """Refuse data that would unpack to more than the limit."""
    if size > MAX_UNPACKED_BYTES:
        raise ReadError(
            f"it would unpack to {size / 1e9:,.1f} GB, and the limit is "
            f"{MAX_UNPACKED_BYTES / 1e9:g} GB. Save the spikes and tracking on their own"
        )


def declared_bytes(dataset: Any) -> int:
    """The memory that an HDF5 dataset would take as float64, however little is stored."""
    return math.prod(dataset.shape or (0,)) * max(dataset.dtype.itemsize, 8)
