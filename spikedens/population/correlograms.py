"""How often two spikes come at each lag."""

from __future__ import annotations

import numpy as np
import xarray as xr

from spikedens._arrays import as_number
from spikedens._checks import require_positive, require_recording
from spikedens._types import Array
from spikedens.population.ticks import tick_of
from spikedens.population.uncoupled import CELL, Uncoupled
from spikedens.recording.intervals import Intervals
from spikedens.recording.recording import Recording

_USUAL_BINS = 100  # to either side, unless that would make them under a millisecond
_MOST_BINS = 100_000
_SHARES = 1024  # into which a pair is split between two bins: whole numbers add up exactly


def correlogram(
    rec: Recording,
    unit: str,
    other: str | None = None,
    *,
    max_lag: float = 0.05,
    bin_width: float | None = None,
) -> xr.DataArray:
    """The spikes of `other` at each lag after those of `unit`; without `other`, its own.

    Both spikes of a pair lie in one stretch of valid time, and none is paired with itself. Where
    times are rounded to a clock, a pair is shared between the bins that its tick overlaps, so a
    count need not be whole. For the spatial kind, see `autocorrelogram`.

    Parameters
    ----------
    rec, unit, other
    max_lag
        Seconds. The default shows bursts and synapses, and 0.5 shows theta.
    bin_width
        Seconds. By default a hundredth of `max_lag`, but no less than 1 ms or than the times allow.

    Returns
    -------
    xarray.DataArray
        Counts over "lag" in seconds, with a bin centred on 0. The coordinate "expected" holds the
        count without coupling: for two units from the place, history, drift and rhythms of `other`,
        as in `coupling`; for one unit from its mean rate.
    """
    require_recording(rec)
    is_auto = other is None or str(other) == str(unit)
    first, second = rec.valid_spikes(unit), rec.valid_spikes(unit if other is None else other)
    tick = tick_of([np.unique(np.r_[first, second])])
    width, bins = _bins(max_lag, bin_width, rec.bin_width or tick)
    later, earlier = (
        _one_side(a, b, rec.valid, width, bins, tick) for a, b in [(first, second), (second, first)]
    )
    together = 0 if is_auto else len(np.intersect1d(first, second))
    counts = np.r_[earlier[:0:-1], earlier[0] + later[0] + together, later[1:]]
    lags = width * np.arange(-bins, bins + 1)
    if is_auto or not len(first) or not len(second):
        pairs = len(first) * (len(second) - is_auto) / max(rec.duration, 1e-9) ** 2
        expected = pairs * width * _time_at(rec.valid, np.abs(lags))
    else:
        expected = _uncoupled(rec, first, rec.spikes[str(other)], lags, width)
    coords = {"lag": ("lag", lags, {"units": "s"}), "expected": ("lag", expected)}
    name = str(unit) if is_auto else f"{unit} → {other}"
    return xr.DataArray(counts, coords, "lag", name, {"long_name": "pairs of spikes"})


def _bins(max_lag: float, width: float | None, finest: float) -> tuple[float, int]:
    """The width of a bin, and their number to each side of the middle one."""
    require_positive("max_lag", max_lag := as_number(max_lag, "s", "max_lag"))
    if width is None:
        width = max(max_lag / _USUAL_BINS, 0.001, round(finest, 9))
    require_positive("bin_width", width := as_number(width, "s", "bin_width"))
    if max_lag / width > _MOST_BINS:
        raise ValueError(
            f"max_lag={max_lag:g} holds over {_MOST_BINS:,} bins of {width:g}. Both are in seconds."
        )
    return width, max(round(max_lag / width), 1)


def _one_side(
    first: Array, second: Array, valid: Intervals, width: float, bins: int, tick: float
) -> Array:
    """The pairs in which `second` is later, in bins centred on 0, width, ... bins · width."""
    half = np.clip(tick / width / 2, 1e-5, 0.5)
    partner = second.searchsorted(first, "right")
    limit = np.minimum(first + (bins + 1) * width, valid.stops[valid.index(first)])
    stop, shares = second.searchsorted(limit, "right"), np.zeros(bins + 3)
    # Each round takes the next partner of every spike, so the pairs are never all held at once.
    while (going := partner < stop).any():
        first, partner, stop = first[going], partner[going], stop[going]
        low = (second[partner] - first) / width + 0.5 - half
        own = np.rint(_SHARES * np.minimum((np.floor(low) + 1 - low) / (2 * half), 1))
        shares += np.bincount(low.astype(int), own, len(shares))
        shares += np.bincount(low.astype(int) + 1, _SHARES - own, len(shares))
        partner = partner + 1
    return shares[: bins + 1] / _SHARES


def _time_at(valid: Intervals, lags: Array) -> Array:
    """The seconds of valid time that are followed by each lag within their own stretch."""
    lengths = np.sort(valid.stops - valid.starts)
    shorter = lengths.searchsorted(lags)
    return valid.duration - np.r_[0, lengths.cumsum()][shorter] - lags * (len(lengths) - shorter)


def _uncoupled(rec: Recording, source: Array, target: Array, lags: Array, width: float) -> Array:
    model = Uncoupled(rec, int((lags[-1] + width) / CELL) + 1)
    running = np.r_[0, model.around(model.cells(source), model.expected(target)).cumsum()]
    edges = CELL * (np.arange(len(running)) - model.reach - 0.5)
    return np.diff(np.interp(np.append(lags, lags[-1] + width) - width / 2, edges, running))
