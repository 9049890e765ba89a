"""Simulated bursting cells that code known things, on a path with head direction."""

from functools import cache

import numpy as np
from scipy.signal import lfilter

import spikedens as sd

STEP = 0.02


def slow_noise(n, seconds, rng):
    memory = np.exp(-STEP / seconds)
    start = [memory * rng.standard_normal()]
    return lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.standard_normal(n), zi=start)[0]


@cache
def path(seconds=600, seed=0):
    """A 100 cm box, in which the head points about where the animal goes."""
    plain = sd.simulate.forage(seconds, speed=16, random_state=seed)
    turns = 0.5 * slow_noise(len(plain.times), 1.0, np.random.default_rng(seed))
    heading = (np.nan_to_num(plain.heading_at(plain.times)) + turns) % (2 * np.pi)
    return sd.Recording(plain.times, plain.position, {}, "cm", arena=plain.arena, heading=heading)


def spikes(rec, rates, rng, burst=0.35):
    """At a mean of `rates` Hz along the path. A spike has another after it with chance `burst`."""
    onsets = np.repeat(rec.times[:-1], rng.poisson(rates[:-1] * STEP * (1 - burst)))
    sizes = rng.geometric(1 - burst, len(onsets))
    place = np.arange(sizes.sum()) - np.repeat(sizes.cumsum() - sizes, sizes)
    times = np.repeat(onsets + rng.uniform(0, STEP, len(onsets)), sizes)
    times += place * 0.006 + (place > 0) * rng.uniform(0, 0.003, len(times))
    return np.sort(times[times < rec.times[-1]])


def fields(rec, centres, width=8.0, peak=12.0):
    squares = ((rec.position[:, None] - np.reshape(centres, (-1, 2))) ** 2).sum(axis=2)
    return 0.1 + peak * np.exp(-squares / (2 * width**2)).sum(axis=1)


def apart(rng, count=9, gap=24):
    centres = []
    for point in rng.uniform(0, 100, (2000, 2)):
        if len(centres) < count and all(np.hypot(*(point - other)) > gap for other in centres):
            centres.append(point)
    return centres


def facing(rec, rng):
    return np.exp(2.5 * (np.cos(rec.heading - rng.uniform(0, 2 * np.pi)) - 1))


def grid(rec, rng):
    layout = rng.uniform(35, 45), rng.uniform(0, 60), tuple(rng.uniform(0, 40, 2))
    return sd.simulate.GridCell(*layout, peak=12).rate(rec.position)


#: Each kind's rates along a path, and the labels that it deserves.
KINDS = {
    "untuned": (lambda rec, rng: np.full(len(rec.times), 3.0), ()),
    "drifting": (lambda rec, rng: 2 * np.exp(0.7 * slow_noise(len(rec.times), 30, rng)), ()),
    "speed": (lambda rec, rng: 0.5 + 0.2 * np.nan_to_num(rec.speed_at(rec.times)), ("speed",)),
    "heading": (lambda rec, rng: 0.2 + 10 * facing(rec, rng), ("head_direction",)),
    "place": (lambda rec, rng: fields(rec, rng.uniform(30, 70, 2), 10, 15), ("spatial",)),
    "place and heading": (
        lambda rec, rng: fields(rec, rng.uniform(30, 70, 2), 14, 35) * (0.1 + facing(rec, rng)),
        ("spatial", "head_direction"),
    ),
    "irregular": (lambda rec, rng: fields(rec, apart(rng), 7), ("spatial",)),
    "grid": (grid, ("spatial", "grid")),
    "border": (
        lambda rec, rng: 0.1 + 12 * np.exp(-rec.position[:, rng.integers(2)] / 7),
        ("spatial", "border"),
    ),
}


def panel(rec, kinds, count=1, seed=0, gain=1.0):
    """So many cells of each kind, named "kind/n"."""
    rng = np.random.default_rng(seed)
    names = [(kind, f"{kind}/{n}") for kind in kinds for n in range(count)]
    return rec.with_spikes({n: spikes(rec, gain * KINDS[k][0](rec, rng), rng) for k, n in names})


def round_a_ring(seconds, seed=0):
    """One way round a circular track, as a camera sees it."""
    ring = sd.simulate.forage(seconds, sd.Arena.ring(314), speed=25, random_state=seed)
    angle = np.cumsum(np.nan_to_num(ring.speed_at(ring.times))) * STEP / 50
    radius = 50 + slow_noise(len(angle), 1.0, np.random.default_rng(seed))
    return sd.Recording(ring.times, (radius * [np.cos(angle), np.sin(angle)]).T, {}, "cm")
