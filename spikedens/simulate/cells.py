"""Cells whose true intensity is known."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import ArrayLike

from spikedens._arrays import as_seconds
from spikedens._checks import require_positive
from spikedens._jit import jit
from spikedens._types import Array
from spikedens.recording.recording import Recording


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

    def fire(self, path: Recording, rng: np.random.Generator) -> Array:
        """Spike times along the path of any recording."""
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
    """One Gaussian field of SD `width`, in 1-D or 2-D. `Cell` has the other options.

    Distance is in a straight line, so the field passes through walls, and stops at a ring's seam.
    """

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


def _check(cell: Cell, at_least_zero: tuple[str, ...], positive: tuple[str, ...] = ()) -> None:
    for name in at_least_zero + positive:
        require_positive(name, getattr(cell, name), or_zero=name not in positive)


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
