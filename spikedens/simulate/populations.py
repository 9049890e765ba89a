"""A simulated population with place fields, theta, precession, connections and replay."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from spikedens._checks import require_positive
from spikedens._types import Array, Seed
from spikedens.recording.recording import Recording
from spikedens.simulate.paths import DURATION, forage
from spikedens.space.arena import Arena

if TYPE_CHECKING:
    import pandas as pd

_FIELD_WIDTHS = 2 * np.sqrt(-2 * np.log(0.3))  # across a Gaussian where it is 30% of its peak
_LFP_RATE = 250.0  # Hz
_THETA = 8.0  # Hz
_THETA_WANDER = 0.5  # Hz: the SD of its frequency from one second to the next
_REFRACTORY = 0.002  # seconds
_BURST_INTERVALS = (0.003, 0.009)  # seconds
_DELAYS = (0.002, 0.004)  # seconds, of a connection
_EVENT_SECONDS = 0.15
_EVENT_EVERY = 2.0  # seconds
_EVENT_GAIN = 4.0  # of the rates in a field
_EVENT_REACH = 0.5  # of the arena's size


@dataclass(frozen=True, eq=False)
class Population:
    """A simulated recording, and the truth about it."""

    recording: Recording  #: With the signal "lfp".
    centres: dict[str, Array] = field(repr=False)  #: Of each unit's field.
    field_size: float  #: Across a field, where its rate is 30% of the peak.
    connections: dict[tuple[str, str], float]  #: The share of spikes passed from source to target.
    #: A row for each burst in sleep: ``start``, ``stop``, and whether it is a ``sweep``.
    events: pd.DataFrame = field(repr=False)


def population(
    units: int = 40,
    duration: float = DURATION,
    arena: Arena | None = None,
    *,
    peak: float = 15.0,
    baseline: float = 0.2,
    width: float | None = None,
    burst: float = 0.2,
    locking: float = 1.5,
    preferred_phase: float = 180.0,
    precession: float = -200.0,
    connections: Mapping[tuple[str, str], float] | None = None,
    events: int = 40,
    random_state: Seed = 0,
) -> Population:
    """Place cells, named "0", "1" and so on, that run for `duration` seconds and then sleep.

    Parameters
    ----------
    units, duration
    arena
        By default a track of 200 cm.
    peak, baseline, width
        The rates in Hz, and the SD of a Gaussian field: by default 5% of a track, 10% of a floor.
    burst
        The chance that a spike is followed by another within 3 to 9 ms.
    locking
        The concentration of the spikes about their phase of theta, as in a von Mises law.
    preferred_phase, precession
        That phase in degrees at the centre of a field, and its change across the field.
    connections
        For each (source, target), the share of spikes that is passed on after 2 to 4 ms. By default
        a tenth from "0" to "1".
    events
        The bursts in sleep, which is not tracked. Every other one replays a run, forward or back.
        The rest have the same kind of cells and rates in no order.
    random_state

    Examples
    --------
    >>> simulated = population(10, duration=60, events=4)
    >>> simulated.connections, simulated.events["sweep"].tolist()
    ({('0', '1'): 0.1}, [True, False, True, False])
    """
    import pandas as pd

    rng, arena = np.random.default_rng(random_state), arena or Arena.track(0, 200)
    width = arena.size * (0.05 if arena.geometry.is_linear else 0.1) if width is None else width
    for name, value in {"units": units, "peak": peak, "width": width}.items():
        require_positive(name, value)
    for name, value in {"baseline": baseline, "locking": locking, "events": events}.items():
        require_positive(name, value, or_zero=True)
    names = [str(k) for k in range(units)]
    connections = dict(
        {("0", "1"): 0.1} if connections is None and units > 1 else connections or {}
    )
    _check_shares(burst, connections, names)

    path = forage(duration, arena, random_state=rng)
    centres = path.position_at(rng.uniform(0, path.duration, units))
    fields = _Fields(arena, centres, width, peak, baseline)
    clock, theta = _theta(path.duration, rng)
    starts = path.duration + _EVENT_EVERY * (np.arange(events) + rng.uniform(0.4, 0.6, events))
    table = pd.DataFrame({"start": starts, "stop": starts + _EVENT_SECONDS})
    table["sweep"] = np.arange(events) % 2 == 0
    asleep, spikes = _sleep(path, fields, table, rng), {}
    tuning = locking, *np.radians([preferred_phase, precession])
    for k, name in enumerate(names):
        awake = _run(path, fields, k, (clock, theta), tuning, rng)
        spikes[name] = _with_bursts(np.r_[awake, asleep[k]], burst, rng)
    for (source, target), share in connections.items():
        passed = spikes[source][rng.random(len(spikes[source])) < share]
        spikes[target] = np.r_[spikes[target], passed + rng.uniform(*_DELAYS, len(passed))]
    rec = path.with_spikes({name: _refractory(times) for name, times in spikes.items()})
    rec = rec.with_signal("lfp", clock, np.cos(theta) + 0.3 * rng.standard_normal(len(clock)))
    places = dict(zip(names, centres, strict=True))
    return Population(rec, places, float(_FIELD_WIDTHS * width), connections, table)


@dataclass(frozen=True)
class _Fields:
    arena: Arena
    centres: Array
    width: float
    peak: float
    baseline: float

    def share_of_peak(self, unit: int, places: Array) -> Array:
        near = np.exp(-0.5 * (self.arena.distance(self.centres[unit], places) / self.width) ** 2)
        return near + (1 - near) * self.baseline / self.peak


def _check_shares(
    burst: float, connections: dict[tuple[str, str], float], names: list[str]
) -> None:
    if not 0 <= burst < 1:
        raise ValueError(f"burst is {burst}, but must be a chance from 0 to below 1.")
    for pair, share in connections.items():
        if len(set(pair) & set(names)) != 2 or not 0 <= share <= 1:
            raise ValueError(
                f"The connection {pair!r}: {share} must join two of the units '0' to "
                f"{names[-1]!r}, with a share from 0 to 1."
            )


def _theta(duration: float, rng: np.random.Generator) -> tuple[Array, Array]:
    """A clock, and the unwrapped phase on it."""
    clock, seconds = np.arange(0, duration, 1 / _LFP_RATE), np.arange(duration + 1)
    frequency = np.interp(clock, seconds, rng.normal(_THETA, _THETA_WANDER, len(seconds)))
    return clock, 2 * np.pi * frequency.cumsum() / _LFP_RATE


def _run(
    path: Recording,
    fields: _Fields,
    unit: int,
    theta: tuple[Array, Array],
    tuning: tuple[float, ...],
    rng: np.random.Generator,
) -> Array:
    """Spikes at the rate field(x) · exp(κ cos(θ − preferred − slope · way through)) / I₀(κ)."""
    from scipy.special import i0e

    locking, preferred, slope = tuning
    times = rng.uniform(0, path.duration, rng.poisson(fields.peak * path.duration / i0e(locking)))
    times.sort()
    times = times[rng.random(len(times)) < fields.share_of_peak(unit, path.position_at(times))]
    places, velocity = path.position_at(times), path.velocity_at(times)
    ahead = path.arena.geometry.displacement(places, np.tile(fields.centres[unit], (len(times), 1)))
    past = -(ahead * velocity).sum(axis=1) / (np.linalg.norm(velocity, axis=1) + 1e-12)
    due = preferred + slope * np.clip(past / (_FIELD_WIDTHS * fields.width), -0.75, 0.75)
    chance = np.exp(locking * (np.cos(np.interp(times, *theta) - due) - 1))
    return times[rng.random(len(times)) < chance]


def _sleep(
    path: Recording, fields: _Fields, events: pd.DataFrame, rng: np.random.Generator
) -> list[Array]:
    """Each unit's spikes: at its baseline, and in events that run through pieces of the path."""
    if events.empty:
        return [np.empty(0)] * len(fields.centres)
    samples, reach = path.track.samples, _EVENT_REACH * path.arena.size
    covered = np.r_[0, path.arena.distance(samples[:-1], samples[1:]).cumsum()]

    def places(distances: Array) -> Array:
        return path.position_at(np.interp(distances, covered, path.track.sample_times))

    # Of many pieces, the straightest tenth are runs that do not turn back.
    pieces = rng.uniform(0, max(covered[-1] - reach, 0), 10 * len(events))
    straightness = path.arena.distance(places(pieces), places(pieces + reach)) / reach
    pieces = pieces[np.argsort(-straightness.round(2), kind="stable")[: len(events)]]
    backward, seconds = rng.random(len(events)) < 0.5, _EVENT_EVERY * len(events)
    starts, is_sweep, trains = events["start"].to_numpy(), events["sweep"].to_numpy(), []
    for unit in range(len(fields.centres)):
        tries = rng.poisson(_EVENT_GAIN * fields.peak * _EVENT_SECONDS, len(events))
        k = np.repeat(np.arange(len(events)), tries)
        way, luck, any_time = rng.random((3, len(k)))
        fired = luck < fields.share_of_peak(unit, places(pieces[k] + reach * way))
        when = np.where(is_sweep[k], np.where(backward[k], 1 - way, way), any_time)
        between = path.duration + rng.uniform(0, seconds, rng.poisson(fields.baseline * seconds))
        trains.append(np.r_[(starts[k] + _EVENT_SECONDS * when)[fired], between])
    return trains


def _with_bursts(times: Array, burst: float, rng: np.random.Generator) -> Array:
    generations = [times]
    while len(times := times[rng.random(len(times)) < burst]):
        times = times + rng.uniform(*_BURST_INTERVALS, len(times))
        generations.append(times)
    return np.concatenate(generations)


def _refractory(times: Array) -> Array:
    times = np.sort(times)
    return times[np.diff(times, prepend=-np.inf) > _REFRACTORY]
