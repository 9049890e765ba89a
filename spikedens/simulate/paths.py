"""Simulated paths."""

from __future__ import annotations

import numpy as np

from spikedens._checks import require_positive
from spikedens._jit import jit
from spikedens._limits import MAX_SAMPLES, check_size
from spikedens._types import Array, Seed
from spikedens.recording.recording import Recording
from spikedens.space.arena import Arena

DURATION = 600.0  # seconds
_PACE_SECONDS = 2.0  # for which the animal keeps about one speed


def forage(
    duration: float = DURATION,
    arena: Arena | None = None,
    *,
    speed: float | None = None,
    sampling_rate: float = 50.0,
    length_unit: str = "cm",
    random_state: Seed = 0,
) -> Recording:
    """A recording without units, of an animal that wanders evenly, or runs laps.

    On a maze it takes any onward arm at a junction, and turns only at a dead end.

    The default arena is a square from 0 to 100. The mean `speed` is by default 0.2 of the arena's
    size a second, and the speed varies about it from one second to the next.
    """
    arena = arena or Arena.rectangle(x=(0, 100), y=(0, 100))
    speed = 0.2 * arena.size if speed is None else speed
    for name, value in {
        "duration": duration,
        "speed": speed,
        "sampling_rate": sampling_rate,
    }.items():
        require_positive(name, value)
    check_size(duration * sampling_rate, MAX_SAMPLES, "samples", "Shorten the duration.", 200)
    rng = np.random.default_rng(random_state)
    times = np.arange(round(duration * sampling_rate) + 1) / sampling_rate
    tries = rng.uniform(arena.bounds[:, 0], arena.bounds[:, 1], (10_000, arena.ndim))
    noise = rng.standard_normal((len(times), 3))
    strides = speed / sampling_rate * _paces(noise, 1 / sampling_rate)
    if arena.geometry.is_linear:
        path = arena.geometry.tour(tries[arena.contains(tries)][0], strides.cumsum(), rng)
    else:
        path = np.tile(tries[arena.contains(tries)][0], (len(times), 1))
        turns = np.r_[np.pi * noise[0, 2], np.sqrt(1 / sampling_rate) * noise[1:, 2]]
        sides = np.stack([arena.outline, np.roll(arena.outline, 1, axis=0)], axis=1)
        _wander(path, np.concatenate([sides, arena.geometry.lines]), strides, turns)
    return Recording(times, path, {}, length_unit, arena=arena, max_speed=None, name="simulated")


def _paces(noise: Array, step: float) -> Array:
    """The speed over its mean, from 0 at the start: the length of an Ornstein–Uhlenbeck pair."""
    from scipy.signal import lfilter

    memory = np.exp(-step / _PACE_SECONDS)
    pair = lfilter([np.sqrt(1 - memory**2)], [1, -memory], noise[1:, :2], 0, memory * noise[:1, :2])
    return np.r_[0, np.sqrt((pair[0] ** 2).sum(axis=1) * 2 / np.pi)]


@jit
def _wander(path: Array, walls: Array, strides: Array, turns: Array) -> None:
    """Fill `path` from its first row. Bouncing off walls like a billiard ball covers it evenly."""
    direction = turns[0]
    for i in range(1, len(path)):
        direction += turns[i]
        x, y = path[i - 1, 0], path[i - 1, 1]
        dx, dy = strides[i] * np.cos(direction), strides[i] * np.sin(direction)
        for k in range(len(walls)):
            px, py = walls[k, 0, 0] - x, walls[k, 0, 1] - y
            wx, wy = walls[k, 1, 0] - walls[k, 0, 0], walls[k, 1, 1] - walls[k, 0, 1]
            cross = dx * wy - dy * wx
            if 0 <= (px * wy - py * wx) / cross <= 1 and 0 <= (px * dy - py * dx) / cross <= 1:
                direction = 2 * np.arctan2(wy, wx) - direction
                dx = dy = 0.0
                break
        path[i, 0], path[i, 1] = x + dx, y + dy
