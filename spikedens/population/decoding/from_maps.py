"""Position decoded from rate maps that the user gives."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Literal

import numpy as np
import xarray as xr

from spikedens._arrays import as_number
from spikedens._checks import require_recording
from spikedens._types import Array
from spikedens.intensity.base import IntensityModel
from spikedens.population.decoding.random_walk import RandomWalk
from spikedens.population.decoding.result import Decoding, empty_posterior, labelled
from spikedens.population.decoding.windows import Counter, tile
from spikedens.recording.recording import Recording
from spikedens.spatial.information import mean_rate
from spikedens.spatial.maps import AXES, PlainMap, read_map, require_unit

_FLOOR = 0.01  # of a unit's mean rate, so that one stray spike cannot rule a place out
_VALUES_AT_ONCE = 1 << 20


def decode_position(
    rec: Recording,
    rate_maps: Mapping[str, xr.DataArray | IntensityModel],
    *,
    window: float = 0.25,
    movement: Recording | float | None = None,
    prior: Literal["occupancy", "uniform"] = "occupancy",
    estimate: Literal["mode", "mean"] = "mode",
    keep_posterior: bool = True,
) -> Decoding:
    """Decode position from the spike counts n of independent Poisson units, in windows of τ s::

        P(x | n) ∝ P(x) · Π_units r(x)ⁿ · exp(−τ·r(x))

    This is the textbook rule, on maps of your own. `Decoder` errs less, and needs no tracking.

    Parameters
    ----------
    rec
        The time to decode. For an honest error, fit the maps on other time.
    rate_maps
        A rate map or a fitted model for each unit, all on the same bins. A bin that is NaN in any
        map has probability 0.
    window
        Seconds. Windows tile each stretch of valid time. What is left at the end of a stretch is a
        shorter window, or is skipped if under half a window.
    movement
        None decodes each window alone. Otherwise a causal filter takes P(x) from the last
        posterior, spread by a random walk. Give the training recording to measure the walk on, or
        its standard deviation along one axis after 1 s.
    prior
        P(x) of a window that is decoded alone, and of the filter's first: the time that the maps
        say was spent in each bin, or the same for all.
    estimate
        The position to report: the most probable bin, or the posterior's mean. The mean errs less
        in an open field, but in a maze it can fall between the arms.
    keep_posterior
        The posterior takes 4 bytes a window and bin. Without it, memory hardly grows with time.
    """
    require_recording(rec)
    maps = _read_maps(rec, rate_maps)
    allowed = np.logical_and.reduce([plain.visited for plain in maps])
    if not allowed.any():
        raise ValueError(
            "No bin has a rate in every map. Fit all maps on the same stretch of time."
        )
    if prior not in ("occupancy", "uniform"):
        raise ValueError(f'prior is {prior!r}. Choose "occupancy" or "uniform".')
    if estimate not in ("mode", "mean"):
        raise ValueError(f'estimate is {estimate!r}. Choose "mode" or "mean".')
    if isinstance(movement, Recording):
        maps[0].check_matches(movement)
    start = maps[0].occupancy[allowed] if prior == "occupancy" else np.ones(allowed.sum())
    walk = None if movement is None else RandomWalk(movement, allowed, maps[0], start)

    starts, stops = tile(rec.valid, as_number(window, "s", "window"))
    times, decoded = (starts + stops) / 2, np.empty((len(starts), rec.ndim))
    places = maps[0].points[allowed]
    posterior = empty_posterior(len(times), allowed.shape) if keep_posterior else None
    count = Counter(rec, rec.select(rate_maps).units)
    rates = np.array([_floored(plain)[allowed] for plain in maps])
    for rows, likelihood in _likelihoods(count, rates, starts, stops):
        belief = likelihood * start if walk is None else walk.filter(likelihood, times[rows])
        belief /= belief.sum(axis=1, keepdims=True)
        mode = places[belief.argmax(axis=1)]
        decoded[rows] = _means(belief, places, maps[0]) if estimate == "mean" else mode
        if posterior is not None:
            posterior[rows, allowed] = belief
    bins, actual = dict(zip(AXES, maps[0].centres, strict=False)), rec.position_at(times)
    return labelled(times, decoded, actual, posterior, bins, rec.arena, rec.length_unit)


def _read_maps(
    rec: Recording, rate_maps: Mapping[str, xr.DataArray | IntensityModel]
) -> list[PlainMap]:
    if not isinstance(rate_maps, Mapping) or not rate_maps:
        raise ValueError("rate_maps must be a dict of one or more units: {unit: model.rate_map()}.")
    maps: list[PlainMap] = []
    for unit, item in rate_maps.items():
        rate_map = item.rate_map() if isinstance(item, IntensityModel) else item
        plain = read_map(rate_map)
        require_unit(rate_map, unit, rec)
        plain.check_matches(rec)
        first = maps[0] if maps else plain
        same_shape = plain.rates.shape == first.rates.shape
        if not (same_shape and np.abs(plain.points - first.points).max() < first.steps.min() / 100):
            raise ValueError(
                f"The map of {unit!r} has other bins than that of {next(iter(rate_maps))!r}. "
                "Make all maps with one arena and one bin size."
            )
        maps.append(plain)
    return maps


def _floored(plain: PlainMap) -> Array:
    """Positive rates. Those of a silent unit are flat, so its spikes say nothing."""
    floor = _FLOOR * mean_rate(plain.rates, plain.occupancy)
    return np.maximum(plain.rates, floor if floor > 0 else 1.0)


def _likelihoods(
    count: Counter, rates: Array, starts: Array, stops: Array
) -> Iterator[tuple[slice, Array]]:
    """Batches of windows, with their likelihood (windows, bins) scaled to a largest value of 1."""
    log_rates, total = np.log(rates), rates.sum(axis=0)
    batch = max(_VALUES_AT_ONCE // max(rates.shape), 1)
    for first in range(0, len(starts), batch):
        rows = slice(first, first + batch)
        a, b = starts[rows], stops[rows]
        log = count(a, b) @ log_rates - np.outer(b - a, total)
        yield rows, np.exp(log - log.max(axis=1, keepdims=True))


def _means(beliefs: Array, places: Array, layout: PlainMap) -> Array:
    if layout.arena is None or not layout.arena.geometry.has_seams:
        return beliefs @ places
    return np.array([layout.mesh.centre(places, belief) for belief in beliefs])
