"""Firing rate against heading and against running speed."""

from __future__ import annotations

from numbers import Integral
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy import ndimage

from spikedens._checks import require_recording
from spikedens._types import Array
from spikedens.recording.intervals import Intervals
from spikedens.recording.recording import Recording
from spikedens.spatial.information import correlation
from spikedens.spatial.visits import spike_ticks, tick_times

_TICK = 0.02  # seconds
_RATE_WIDTH = 0.25  # seconds: the Gaussian that turns spikes into a momentary rate
_HEADING_BINS = 36
_LEAST_FACED = 0.1  # of an even share of the time


class _Motion(NamedTuple):
    """The animal's heading (degrees) and speed at each tick of valid time."""

    heading: Array
    speed: Array


_MOTION: WeakKeyDictionary[Intervals, _Motion] = WeakKeyDictionary()


def heading_tuning(rec: Recording, unit: str, *, bins: int = _HEADING_BINS) -> xr.DataArray:
    """A unit's rate in Hz against head direction, or direction of travel if none is tracked.

    Returns
    -------
    xarray.DataArray
        Over "heading" in degrees, with the first bin centred on 0. NaN where the animal never
        faced. The coordinates "occupancy" and "counts" hold the seconds and spikes of each bin.
    """
    require_recording(rec)
    if not (isinstance(bins, Integral) and bins >= 2):
        raise ValueError(f"bins is {bins!r}. Give a whole number of 2 or more.")
    index = np.nan_to_num(np.rint(_motion(rec).heading * bins / 360) % bins, nan=-1).astype(int)
    return _curve(rec, unit, index, ("heading", np.arange(bins) * 360 / bins, {"units": "°"}))


def speed_tuning(rec: Recording, unit: str, *, bins: int | ArrayLike = 10) -> xr.DataArray:
    """A unit's rate in Hz against running speed.

    Parameters
    ----------
    bins
        A number of bins that hold equal time, each placed at its mean speed. Or the edges of bins,
        each placed at its middle; speeds outside them are left out.

    Returns
    -------
    xarray.DataArray
        Over "speed" in the recording's length unit a second, with "occupancy" and "counts".
    """
    require_recording(rec)
    speed = _motion(rec).speed
    if isinstance(bins, Integral) and int(bins) >= 1:
        inner = np.quantile(speed, np.linspace(0, 1, int(bins) + 1)[1:-1])
        index = np.unique(np.searchsorted(inner, speed), return_inverse=True)[1]
        centres = np.bincount(index, speed) / np.bincount(index)
    else:
        edges = np.asarray(bins, float)
        if edges.ndim != 1 or len(edges) < 2 or not (np.diff(edges) > 0).all():
            raise ValueError(f"bins is {bins!r}. Give a number of bins, or their rising edges.")
        index, centres = np.searchsorted(edges, speed, "right") - 1, (edges[:-1] + edges[1:]) / 2
    return _curve(rec, unit, index, ("speed", centres, {"units": f"{rec.length_unit}/s"}))


def tuning_scores(rec: Recording, unit: str) -> dict[str, float]:
    """The mean vector of the heading curve r(θ), and the speed score of Kropff et al. 2015.

    They are::

        v = Σ r(θ)·exp(iθ) / Σ r(θ),    speed score = corr(speed(t), momentary rate(t))
    """
    curve = heading_tuning(rec, unit)
    # A spike in a direction that was barely faced would read as a huge rate.
    faced = curve["occupancy"].values > _LEAST_FACED * curve["occupancy"].values.mean()
    rates, angles = curve.values[faced], np.radians(curve["heading"].values[faced])
    vector = rates @ np.exp(1j * angles) / rates.sum() if rates.any() else np.nan
    speed = _motion(rec).speed
    counts = np.bincount(spike_ticks(rec, unit, len(speed)), minlength=len(speed))
    momentary = ndimage.gaussian_filter1d(counts.astype(float), _RATE_WIDTH / _TICK)
    return {
        "heading_vector_length": float(np.abs(vector)),
        "preferred_heading": float(np.round(np.angle(vector, deg=True), 9) % 360),
        "speed_score": correlation(speed, momentary),
    }


def _motion(rec: Recording) -> _Motion:
    if rec.valid not in _MOTION:
        times = tick_times(rec, _TICK)
        heading = np.degrees(rec.heading_at(times))
        if rec.ndim == 1 and rec.heading is None:  # a turn on a line passes through no other angle
            heading = 180 * np.rint(heading / 180)
        _MOTION[rec.valid] = _Motion(heading, rec.speed_at(times))
    return _MOTION[rec.valid]


def _curve(rec: Recording, unit: str, index: Array, axis: tuple[str, Array, dict]) -> xr.DataArray:
    """Spikes over time in each bin, from the bin of each tick: −1 or one past the last for none."""
    dim, size = axis[0], len(axis[1])
    ticks, counts = (
        np.bincount(bins + 1, minlength=size + 1)[1 : size + 1]
        for bins in (index, index[spike_ticks(rec, unit, len(index))])
    )
    seconds = ticks * rec.duration / len(index)
    coords = {dim: axis, "occupancy": (dim, seconds, {"units": "s"}), "counts": (dim, counts)}
    rates = counts / np.where(seconds > 0, seconds, np.nan)
    return xr.DataArray(rates, coords, dim, unit, {"units": "Hz"})
