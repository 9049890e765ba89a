"""Simulated paths, and spikes from a known or a fitted intensity.

>>> cell = GridCell(spacing=45, orientation=10, burst=8)
>>> rec = recording([cell], duration=60)
>>> rec.units, rec.duration
(['grid'], 60.0)
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from spikedens._arrays import as_seconds
from spikedens._jit import jit
from spikedens._limits import MAX_SAMPLES, check_size
from spikedens._types import Array, Seed
from spikedens.evaluation.predictions import rates_at, unit_of
from spikedens.recording.recording import Recording
from spikedens.space.arena import Arena

__all__ = [
    "Cell",
    "GridCell",
    "PlaceCell",
    "UntunedCell",
    "demo_recording",
    "forage",
    "from_model",
    "recording",
]

_DURATION = 600.0


@dataclass(frozen=True, kw_only=True)
class Cell(ABC):
    """A cell whose true intensity is known. With h the time since its last spike::

        λ(t) = rate(x(t)) · gain(h)
        gain(h) = 0 up to `refractory`, then 1 + burst · exp(−(h − refractory) / burst_decay)

    The rate is interpolated between tracking samples, and times are in seconds. `name` is the
    cell's unit in a recording. A subclass writes `rate`.
    """

    name: str = "cell"
    refractory: float = 0.002
    burst: float = 0.0
    burst_decay: float = 0.008

    def __post_init__(self) -> None:
        _check(self, at_least_zero=("refractory", "burst"), positive=("burst_decay",))

    @abstractmethod
    def rate(self, points: Array) -> Array:
        """The rate in Hz at places (n, d), long after a spike."""

    def gain(self, lags: ArrayLike) -> Array:
        """The multiplier of the rate at each time since the last spike."""
        ready = np.asarray(lags, dtype=float) - self.refractory
        return (ready > 0) * (1 + self.burst * np.exp(-np.abs(ready) / self.burst_decay))

    def mean_rate(self, points: ArrayLike) -> Array:
        """What a rate map estimates: one over the mean interval of a cell held at each place."""
        from scipy.special import hyp1f1

        rate = self.rate(np.asarray(points, dtype=float))
        # The survivor function exp(−rate · ∫gain) integrates to Kummer's function over the rate.
        scale = rate * self.burst_decay
        return rate / (rate * self.refractory + hyp1f1(1, 1 + scale, -self.burst * scale))

    def intensity(self, rec: Recording, times: ArrayLike, spikes: ArrayLike | None = None) -> Array:
        """The true λ in Hz, given the spikes strictly before each time; NaN outside valid time."""
        times, known = as_seconds(times, "times"), rec.track.sample_times
        own = rec.select(self.name).spikes[self.name] if spikes is None else spikes
        past = np.sort(as_seconds(own, "spikes"))
        last = np.concatenate([[-np.inf], past])[np.searchsorted(past, times)]
        valid = rec.valid.contains(times)
        if not valid.any():
            return np.full(times.shape, np.nan)
        first, final = np.searchsorted(known, [times[valid].min(), times[valid].max()])
        near = slice(max(first - 1, 0), final + 1)
        rates = np.interp(times, known[near], self.rate(rec.track.samples[near]))
        return np.where(valid, rates * self.gain(times - last), np.nan)

    @property
    def unit_(self) -> str:
        """The name, under the attribute that fitted models have."""
        return self.name

    def _fire(self, path: Recording, rng: np.random.Generator) -> Array:
        rates = np.array(self.rate(path.track.samples), dtype=float)
        history = float(self.refractory), float(self.burst), float(self.burst_decay)
        return np.array(_thin(path.track.sample_times, rates, rates.max(), *history, rng))


@dataclass(frozen=True)
class UntunedCell(Cell):
    """A cell that fires at `baseline` Hz everywhere. `Cell` has the other options."""

    baseline: float = 5.0
    _: KW_ONLY
    name: str = "untuned"

    def __post_init__(self) -> None:
        super().__post_init__()
        _check(self, at_least_zero=("baseline",))

    def rate(self, points: Array) -> Array:
        return np.full(len(points), float(self.baseline))


@dataclass(frozen=True)
class PlaceCell(Cell):
    """One Gaussian field of SD `width`, in 1-D or 2-D. `Cell` has the other options."""

    centre: float | tuple[float, float] = (50.0, 50.0)
    width: float = 10.0
    _: KW_ONLY
    peak: float = 15.0
    baseline: float = 0.2
    name: str = "place"

    def __post_init__(self) -> None:
        super().__post_init__()
        _check(self, at_least_zero=("peak", "baseline"), positive=("width",))

    def rate(self, points: Array) -> Array:
        axes, centre = np.atleast_2d(np.transpose(points)), np.ravel(self.centre)
        if len(axes) != len(centre):
            raise ValueError(f"centre is {self.centre}, but the position is {len(axes)}-D.")
        distance_squared = sum((x - c) ** 2 for x, c in zip(axes, centre, strict=True))
        field = np.exp(-distance_squared / (2 * self.width**2))
        return self.baseline + (self.peak - self.baseline) * field


@dataclass(frozen=True)
class GridCell(Cell):
    """Fields on a triangular lattice. `Cell` has the other options.

    One field is at `phase`, and the next is `spacing` away, `orientation` degrees from +x toward
    +y. A 1-D position runs along y = 0.
    """

    spacing: float = 50.0
    orientation: float = 0.0
    phase: tuple[float, float] = (0.0, 0.0)
    _: KW_ONLY
    peak: float = 15.0
    baseline: float = 0.2
    name: str = "grid"

    def __post_init__(self) -> None:
        super().__post_init__()
        _check(self, at_least_zero=("peak", "baseline"), positive=("spacing",))

    def rate(self, points: Array) -> Array:
        axes = np.atleast_2d(np.transpose(points))
        angles = np.radians(self.orientation + np.array([30, 90, 150]))
        waves = np.c_[np.cos(angles), np.sin(angles)] * 4 * np.pi / (np.sqrt(3) * self.spacing)
        total = np.cos(waves[:, : len(axes)] @ axes - (waves @ self.phase)[:, None]).sum(axis=0)
        field = (total + 1.5) / 4.5  # the three waves sum to between −1.5 and 3
        return self.baseline + (self.peak - self.baseline) * field * field * field


def forage(
    duration: float = _DURATION,
    arena: Arena | None = None,
    *,
    speed: float | None = None,
    sampling_rate: float = 50.0,
    length_unit: str = "cm",
    random_state: Seed = 0,
) -> Recording:
    """A recording without units, of an animal that wanders evenly, or runs laps of a track.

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
        _check_number(name, value, positive=True)
    check_size(duration * sampling_rate, MAX_SAMPLES, "samples", "Shorten the duration.", 200)
    rng = np.random.default_rng(random_state)
    times = np.arange(round(duration * sampling_rate) + 1) / sampling_rate
    tries = rng.uniform(arena.bounds[:, 0], arena.bounds[:, 1], (10_000, arena.ndim))
    start = tries[arena.contains(tries)][0]
    if arena.ndim == 1:  # a corridor, in which the animal never turns but at the ends
        corners, turning = Arena.rectangle(x=arena.bounds[0], y=(-1, 1)).outline, 0.0
    else:
        corners, turning = arena.outline, 1.0
    path = np.zeros((len(times), 2))
    path[0, : arena.ndim] = start
    noise = rng.standard_normal((len(times), 3))
    _wander(path, np.array(corners), noise, 1 / sampling_rate, float(speed), turning)
    return Recording(
        times, path[:, : arena.ndim], {}, length_unit, arena=arena, max_speed=None, name="simulated"
    )


def recording(
    cells: Cell | Iterable[Cell],
    path: Recording | None = None,
    *,
    duration: float | None = None,
    arena: Arena | None = None,
    random_state: Seed = 0,
) -> Recording:
    """The spikes of `cells` along the `path` of any recording, or along a new `forage`."""
    if path is not None and (duration is not None or arena is not None):
        raise ValueError("A path has its own duration and arena. Leave those out, or the path.")
    rng = np.random.default_rng(random_state)
    path = path or forage(_DURATION if duration is None else duration, arena, random_state=rng)
    spikes = {}
    for cell in [cells] if isinstance(cells, Cell) else cells:
        if cell.name in spikes:
            raise ValueError(f"Two cells are both named {cell.name!r}. Give each its own name=.")
        spikes[cell.name] = cell._fire(path, rng)
    return path.with_spikes(spikes)


def demo_recording(duration: float = 1200.0, random_state: Seed = 0) -> Recording:
    """Two grid cells, a place cell and an untuned cell, all bursting, in a 150 cm circle."""
    cells = [
        GridCell(50, 10, (8, -5), peak=10, burst=8, name="grid_a"),
        GridCell(70, 35, (-20, 12), peak=12, burst=4, name="grid_b"),
        PlaceCell((25, 30), 14, peak=12, burst=8),
        UntunedCell(1.5, burst=25),
    ]
    arena = Arena.circle((0, 0), 75)
    return recording(cells, duration=duration, arena=arena, random_state=random_state)


def from_model(model: Any, rec: Recording, *, random_state: Seed = 0) -> Recording:
    """`rec` with one unit, whose spikes are drawn from a fitted model over the valid time.

    Each spike comes when ∫λ dt since the one before reaches an exponential draw, and it joins the
    history at once. Any object with ``intensity(rec, times, spikes=...)`` is a model.
    """
    rng, unit = np.random.default_rng(random_state), unit_of(model, rec, None)
    # Steps of valid time that widen from 0.2 to 10 ms, since λ changes fastest just after a spike.
    after_spike = np.cumsum(np.r_[0, np.minimum(2e-4 * 1.07 ** np.arange(200), 0.01)])
    later = np.arange(1000) * 0.01
    spikes, n = np.empty(1024), 0
    now, needed, steps = 0.0, rng.exponential(), after_spike
    while now < rec.duration:
        edges = np.minimum(now + steps, rec.duration)
        rates = rates_at(model, rec, rec.valid.at((edges[:-1] + edges[1:]) / 2), spikes=spikes[:n])
        total = np.concatenate([[0.0], np.cumsum(rates * np.diff(edges))])
        if total[-1] <= needed:
            now, needed, steps = edges[-1], needed - total[-1], later
            continue
        now, needed, steps = np.interp(needed, total, edges), rng.exponential(), after_spike
        spikes = spikes if n < len(spikes) else np.resize(spikes, 2 * n)
        spikes[n], n = rec.valid.at(now), n + 1
        if n > 1000 and spikes[n - 1] - spikes[n - 1001] < 1:
            raise ValueError(
                f"The model ran away, to over 1,000 spikes in the second before {spikes[n - 1]:.1f}"
                " s: its history excites it without limit. Draw from another model."
            )
    return rec.with_spikes({unit: spikes[:n]})


def _check(cell: Cell, at_least_zero: tuple[str, ...], positive: tuple[str, ...] = ()) -> None:
    for name in at_least_zero + positive:
        _check_number(name, getattr(cell, name), positive=name in positive)


def _check_number(name: str, value: float, positive: bool) -> None:
    if not 0 <= value < np.inf or (positive and value == 0):
        raise ValueError(
            f"{name} is {value}, but must be {'above 0' if positive else '0 or more'}."
        )


@jit
def _thin(
    times: Array,
    rates: Array,
    peak: float,
    refractory: float,
    burst: float,
    decay: float,
    rng: np.random.Generator,
) -> list[float]:
    """Ogata's thinning. After recovery the gain only falls, so it bounds what follows."""
    spikes = []
    i, t, gain, recovered = 0, times[0], 1.0, -np.inf
    while peak > 0:
        ceiling = peak * gain
        t -= np.log(1 - rng.random()) / ceiling
        if t >= times[-1]:
            break
        while times[i + 1] < t:
            i += 1
        rate = rates[i] + (rates[i + 1] - rates[i]) * (t - times[i]) / (times[i + 1] - times[i])
        gain = 1 + burst * np.exp((recovered - t) / decay)
        if rng.random() * ceiling < rate * gain:
            spikes.append(t)
            t = recovered = t + refractory
            gain = 1 + burst
    return spikes


@jit
def _wander(
    path: Array, corners: Array, noise: Array, step: float, speed: float, turning: float
) -> None:
    """Fill `path` from its first row. Bouncing off walls like a billiard ball covers it evenly.

    The direction diffuses. The speed is the length of a 2-D Ornstein–Uhlenbeck process (a, b).
    """
    memory = np.exp(-step / 2.0)
    a, b, direction = noise[0, 0], noise[0, 1], turning * np.pi * noise[0, 2]
    for i in range(1, len(path)):
        a = memory * a + np.sqrt(1 - memory * memory) * noise[i, 0]
        b = memory * b + np.sqrt(1 - memory * memory) * noise[i, 1]
        direction += turning * np.sqrt(step) * noise[i, 2]
        stride = speed * step * np.sqrt((a * a + b * b) * 2 / np.pi)
        x, y = path[i - 1, 0], path[i - 1, 1]
        dx, dy = stride * np.cos(direction), stride * np.sin(direction)
        for k in range(len(corners)):
            px, py = corners[k, 0] - x, corners[k, 1] - y
            wx, wy = corners[k - 1, 0] - corners[k, 0], corners[k - 1, 1] - corners[k, 1]
            cross = dx * wy - dy * wx
            if 0 <= (px * wy - py * wx) / cross <= 1 and 0 <= (px * dy - py * dx) / cross <= 1:
                direction = 2 * np.arctan2(wy, wx) - direction
                dx = dy = 0.0
                break
        path[i, 0], path[i, 1] = x + dx, y + dy
