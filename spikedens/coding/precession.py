"""Phase precession: spikes that come earlier in the cycle as the animal crosses a field."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from spikedens._types import Array, Seed
from spikedens.coding.rhythm import spike_phases
from spikedens.intensity.named import make_model
from spikedens.recording.intervals import Intervals
from spikedens.recording.recording import Recording
from spikedens.space.grid import Grid
from spikedens.spatial.fields import THRESHOLD, label_fields
from spikedens.spatial.maps import AXES, read_map

_SLOPES = np.radians(np.arange(-720, 721, 4))  # a field: two cycles either way
_RUNNING = 0.25  # of the root mean square speed: about 5 cm/s in a rat
_FINER_ON_A_LINE = 4  # than a map's usual bins, so that a field's length is known to a few percent
_PAUSES = (0.5, 4.0)  # seconds: a shorter one parts no passes, and a longer one always does
_FEWEST_SPIKES = 10
_FEWEST_PASSES = 6  # with fewer, no p-value could fall below 0.05
_SHUFFLES = 999


@dataclass(frozen=True)
class Crossings:
    """The spikes of a unit while the animal runs through one field."""

    field: int
    direction: int
    centre: Array
    size: float
    way: Array  #: How far through the field each spike came, from 0 to 1.
    phases: Array  #: In radians.
    passes: Array  #: The number of each spike's pass, rising.

    def line(self) -> tuple[float, float]:
        """The slope a that maximises |Σ exp(i(φ − a·(way − ½)))|, and the phase at the centre."""
        totals = self.sums().sum(axis=0)
        best = np.abs(totals).argmax()
        return float(_SLOPES[best]), float(np.angle(totals[best]) % (2 * np.pi))

    def sums(self) -> Array:
        """That sum for each pass and slope."""
        parts = np.split(
            np.c_[self.phases, self.way - 0.5], np.flatnonzero(np.diff(self.passes)) + 1
        )
        return np.array([np.exp(1j * (p[:, :1] - p[:, 1:] * _SLOPES)).sum(axis=0) for p in parts])


def phase_precession(
    rec: Recording,
    unit: str,
    phase: str = "theta",
    *,
    threshold: float = THRESHOLD,
    min_speed: float | None = None,
    random_state: Seed = 0,
) -> pd.DataFrame:
    """The circular-linear regression of phase on the way through each field (Kempter et al. 2012).

    The way is the distance past the field's centre along the direction of travel, over the field's
    size. On a 1-D recording each direction has its own fields. In 2-D all directions are pooled,
    so use ``rec.linearize()`` for a track.

    The p-value is two-sided, and is the larger of those from two shuffles of whole passes. One runs
    passes backward, which rules out mere locking. One turns their phases, which rules out a cell
    that only has a rhythm of its own.

    Parameters
    ----------
    rec, unit
    phase
        The name of a signal, such as `Recording.with_phase` makes.
    threshold
        The share of the peak rate at which a field ends, as in `find_fields`.
    min_speed
        Slower time is left out. By default a quarter of the root mean square speed.
    random_state

    Returns
    -------
    pandas.DataFrame
        A row for each ``field`` and ``direction`` (+1, −1, or 0 in 2-D) with ten spikes or more:
        its centre ``x`` and ``y``; its ``size``, a length or the diameter of a disc of its area;
        ``spikes`` and ``passes``; ``slope`` in degrees a field, negative for precession; ``phase``
        at the centre in degrees; ``correlation``; and ``pvalue``, NaN with under six passes.
    """
    rng, rows = np.random.default_rng(random_state), []
    for each in crossings(rec, unit, phase, threshold, min_speed):
        (slope, centre_phase), sums = each.line(), each.sums()
        place = each.field, each.direction, *each.centre, each.size, len(each.way), len(sums)
        fit = *np.degrees([slope, centre_phase]), _correlation(each, slope), _pvalue(sums, rng)
        rows.append([*place, *fit])
    columns = ["field", "direction", *AXES[: rec.ndim], "size", "spikes", "passes"]
    table = pd.DataFrame(rows, None, [*columns, "slope", "phase", "correlation", "pvalue"], float)
    return table.astype(dict.fromkeys(["field", "direction", "spikes", "passes"], int))


def crossings(
    rec: Recording,
    unit: str,
    phase: str,
    threshold: float = THRESHOLD,
    min_speed: float | None = None,
) -> Iterator[Crossings]:
    """Each field and direction that has enough spikes."""
    spikes, phases = spike_phases(rec, unit, phase)
    geometry, clock = rec.arena.geometry, rec.track.sample_times
    for direction, running in _runs(rec, min_speed):
        used = running.valid.contains(spikes)
        if used.sum() < _FEWEST_SPIKES:
            continue
        side = geometry.usual_bin / (_FINER_ON_A_LINE if rec.ndim == 1 else 1)
        grid = Grid(rec.arena, side)
        layout = read_map(make_model("position").fit(running, unit).rate_map(side))
        labels = np.append(label_fields(layout, threshold), 0)  # the last is for "off the grid"
        places, velocity = rec.position_at(spikes[used]), rec.velocity_at(spikes[used])
        forward = velocity / np.linalg.norm(velocity, axis=1, keepdims=True).clip(1e-300)
        at_spikes, on_path = (labels[grid.index(x)] for x in (places, rec.track.samples))
        for number in range(1, labels.max() + 1):
            own, bins = at_spikes == number, grid.points()[labels[:-1] == number]
            if own.sum() < _FEWEST_SPIKES:
                continue
            centre = grid.mesh.centre(bins, np.ones(len(bins)))
            area = len(bins) * layout.steps.prod()
            size = area if rec.ndim == 1 else 2 * np.sqrt(area / np.pi)
            ahead = geometry.displacement(places[own], np.tile(centre, (own.sum(), 1)))
            way = 0.5 - (ahead * forward[own]).sum(axis=1) / size
            passes = _passes(spikes[used][own], clock[on_path != number])
            yield Crossings(number, direction, centre, size, way, phases[used][own], passes)


def _runs(rec: Recording, min_speed: float | None) -> list[tuple[int, Recording]]:
    """The recording while the animal runs, in each direction that is told apart."""
    clock, speeds = rec.track.sample_times, rec.track.speeds
    if min_speed is None:
        used = speeds[rec.valid.contains(clock)]
        min_speed = _RUNNING * np.sqrt(np.sum(used**2) / max(len(used), 1))
    running = rec.filter_speed(min_speed)
    if rec.ndim == 2:
        return [(0, running)]
    ways = {sign: sign * rec.track.velocities[:, 0] > 0 for sign in (1, -1)}
    return [
        (k, running.restrict(Intervals.joining(clock, v[:-1] & v[1:]))) for k, v in ways.items()
    ]


def _passes(spikes: Array, outside: Array) -> Array:
    """A new pass begins when the animal has been `outside` the field, or after a long silence."""
    left = np.diff(outside.searchsorted(spikes), prepend=0) > 0
    pauses = np.diff(spikes, prepend=-np.inf)
    return np.cumsum((left & (pauses > _PAUSES[0])) | (pauses > _PAUSES[1]))


def _correlation(each: Crossings, slope: float) -> float:
    """The circular correlation of φ with |slope|·way."""
    a, b = (
        np.sin(angles - np.angle(np.exp(1j * angles).sum()))
        for angles in (each.phases, max(abs(slope), 1e-3) * each.way)
    )
    return float(a @ b / (np.linalg.norm(a) * np.linalg.norm(b) + 1e-300))


def _pvalue(sums: Array, rng: np.random.Generator) -> float:
    """From `sums` (passes, slopes). The first row of each shuffle changes nothing."""
    if len(sums) < _FEWEST_PASSES:
        return np.nan
    backward, turns = rng.random((2, _SHUFFLES + 1, len(sums)))
    backward[0] = turns[0] = 0
    # To run a pass backward is to swap each slope with its negative.
    lengths = np.abs(sums.sum(axis=0) + backward.round() @ (sums[:, ::-1] - sums))
    lean = (lengths - lengths[:, ::-1]).max(axis=1)
    agreement = np.abs(np.exp(2j * np.pi * turns) @ sums).max(axis=1)
    return float(max(np.mean(score >= score[0] - 1e-9) for score in (lean, agreement)))
