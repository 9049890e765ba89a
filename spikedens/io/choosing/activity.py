"""Activity in bins: telling counts from amplitudes from fluorescence, and making events of it."""

import re
from dataclasses import replace
from functools import partial

import numpy as np

from spikedens._types import Array
from spikedens.io.parts import Frames, Spikes, Stamps
from spikedens.io.request import ReadError
from spikedens.io.sizes import check_counts

#: Fewer bins than this are not taken for activity unless the user says so.
LEAST_FRAMES = 20
#: Amplitudes that are non-zero in at most this share of frames have been thresholded already.
_SPARSE_SHARE = 0.1
#: Otherwise an event stands this many standard deviations above the cell's mean.
_DEVIATIONS = 2
#: Deconvolution leaves most frames at exactly zero, and fluorescence next to none.
_LEAST_ZEROS = 0.2
#: A calcium transient decays over many frames, so a trace is nearly its own next value.
_TRACE_CORRELATION = 0.85
_TRACE_NAME = re.compile(r"(?i)trace|fluo|df_?f|delta_?f|df/f|^f$|^c_?raw$")


class Fluorescence(ReadError):
    """Calcium traces were given where spikes or events were wanted."""


def fluorescence(name: str) -> Fluorescence:
    """The refusal of a trace, with what to do about it."""
    return Fluorescence(
        f"{name} is a continuous trace, such as raw fluorescence or ΔF/F, and not spikes or "
        "events. Deconvolve it first, for example with OASIS, Suite2p or CASCADE, and open the "
        "result, a frame a row"
    )


def is_named_trace(name: str) -> bool:
    """Whether a name is one that traces go by."""
    return bool(_TRACE_NAME.search(name.rpartition(".")[2]))


def is_activity(values: Array) -> bool:
    """Whether `values` could be counts or deconvolved amplitudes: never negative, often zero."""
    known = values[np.isfinite(values)]
    if not known.size or known.min() < 0 or not known.any():
        return False
    return bool(np.mean(known == 0) >= _LEAST_ZEROS)


def _are_counts(values: Array) -> bool:
    """Amplitudes that were rounded to whole numbers are seldom exactly 1, and counts often are."""
    return not (values % 1).any() and (values == 1).sum() >= 0.05 * np.count_nonzero(values)


def _decays(values: Array) -> bool:
    """Whether the usual cell follows its own last frame as a denoised trace does."""
    centred = values[:, :200] - values[:, :200].mean(axis=0)
    power = (centred**2).sum(axis=0)
    lagged = (centred[1:] * centred[:-1]).sum(axis=0)[power > 0] / power[power > 0]
    return bool(len(lagged) and np.median(lagged) > _TRACE_CORRELATION)


def events_of(amplitudes: Array) -> tuple[Array, str]:
    """Which of the (frames, cells) amplitudes are events, and the rule. Scale does not matter.

    >>> events_of(np.array([[0, 1, 0, 2, 1, 0, 40, 1.0]]).T)[0].ravel().nonzero()[0].tolist()
    [6]
    """
    if np.mean(amplitudes > 0) <= _SPARSE_SHARE:
        return amplitudes > 0, "Each frame with an amplitude above 0 is one event."
    threshold = amplitudes.mean(axis=0) + _DEVIATIONS * amplitudes.std(axis=0)
    return amplitudes > threshold * (1 + 1e-6), (
        f"Each frame with an amplitude over {_DEVIATIONS} standard deviations above the cell's "
        "mean is one event."
    )


def from_matrix(
    values: Array, names: list[str], title: str, role: str = "", stamps: Stamps | None = None
) -> Spikes:
    """Events from (frames, cells) values, which `role` may say are "counts" or "events"."""
    check_counts(samples=len(values), units=values.shape[1])
    values = np.asarray(values, float)
    unknown = ~np.isfinite(values)
    lost = np.asarray(unknown.all(axis=1))
    if (partly := unknown[~lost].any(axis=0)).any():
        raise ReadError(
            f"cell {names[int(partly.argmax())]!r} of {title} lacks values in frames where others "
            "have them. Save it apart, or fill those frames"
        )
    if lost.all():
        raise ReadError(f"{title} holds no values")
    known = values[~lost] if lost.any() else values
    if role == "counts" or (not role and _are_counts(known) and known.min() >= 0):
        if (known % 1).any() or known.min() < 0:
            raise ReadError(
                f"{title} should hold whole counts. For amplitudes, use the role events"
            )
        counts, rule = known, "The values were read as counts of spikes in bins."
    elif (not role and (not is_activity(known) or _decays(known))) or _is_signed(known):
        raise fluorescence(title)
    else:
        counts, rule = events_of(known)
    check_counts(spikes=int(min(counts.sum(), 1e18)))
    frames = np.flatnonzero(~lost)
    trains = {n: np.repeat(frames, c.astype(int)) for n, c in zip(names, counts.T, strict=True)}
    imaged = counts is not known
    numbered = all(map(str.isdecimal, names)) or (imaged and _count_up(names))
    return Spikes(trains, None, frames=Frames(len(values), rule, lost, stamps, numbered))


def _count_up(names: list[str]) -> bool:
    """Whether names such as cell_1, cell_2 or C00, C01 say no more than the place of a column."""
    found = [re.fullmatch(r"(?i)(?:cell|roi|neuron|unit|[cn])[ _#-]?(\d{1,9})", n) for n in names]
    numbers = [int(one[1]) for one in found if one]
    return any(numbers == [*range(first, first + len(names))] for first in (0, 1))


def _is_signed(values: Array) -> bool:
    """Whether values fall below zero by more than a solver's rounding."""
    return bool(values.min() < -1e-6 * np.abs(values).max())


def from_unnamed(values: Array, title: str, role: str = "", frames: int | None = None) -> Spikes:
    """As `from_matrix`, for a matrix whose time is the axis of length `frames`, or the longer."""

    def read(matrix: Array) -> Spikes:
        return from_matrix(matrix, [str(n + 1) for n in range(matrix.shape[1])], title, role)

    along = values.shape.index(frames) if frames in values.shape else int(np.argmax(values.shape))
    upright = values.T if along else values
    spikes = read(upright)
    assert spikes.frames is not None
    return replace(spikes, frames=replace(spikes.frames, turned=partial(read, upright.T)))


def padded_trains(values: Array) -> list[Array] | None:
    """The trains in a matrix with a column or a row for each, padded with NaN or zeros."""
    for lists in (values.T, values) if len(values) >= values.shape[1] else (values, values.T):
        trains = []
        for padded in lists:
            times = np.trim_zeros(padded[~np.isnan(padded)], "b").astype(float)
            if (np.diff(times) <= 0).sum() > 0.01 * len(times):
                break
            trains.append(times)
        else:
            return trains if max(map(len, trains), default=0) > 3 else None
    return None


def is_spike_list(values: Array) -> bool:
    """Whether a matrix has two columns or rows: a few units, and times that rise in each."""
    if values.ndim != 2 or min(values.shape) != 2 or values.dtype.kind not in "fiu":
        return False
    pair = values.T if values.shape[1] == 2 else values
    for units, times in (pair, pair[::-1]):
        names = np.unique(units)
        if np.isfinite(pair).all() and len(names) < len(units) / 10 and not (names % 1).any():
            steps = np.diff(times[np.argsort(units, kind="stable")].astype(float))
            if np.count_nonzero(steps <= 0) < len(names) + 0.01 * len(steps):
                return True
    return False
