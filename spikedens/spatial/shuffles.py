"""Significance, by shifting a spike train in time against the path."""

from __future__ import annotations

from dataclasses import dataclass, field
from numbers import Integral

import numpy as np

from spikedens._arrays import as_number
from spikedens._checks import require_recording
from spikedens._limits import check_size
from spikedens._types import Array, Seed
from spikedens.recording.recording import Recording
from spikedens.space.grid import Grid
from spikedens.spatial.binned import smoothed_seconds, width_in_bins
from spikedens.spatial.maps import PlainMap
from spikedens.spatial.scores import Scorer
from spikedens.spatial.visits import visits_of

_TESTABLE = ("information", "grid_score", "border_score")
_MOST_SHUFFLES = 1_000_000  # which take ten minutes for one grid score
_BINS_AT_ONCE = 1 << 16  # so that a batch of maps stays in the processor's cache


@dataclass(frozen=True, eq=False)
class ShuffleResult:
    """A score of the real spike train among those of its shifted copies."""

    score: str  #: The name of the score.
    observed: float  #: Its value on the real train's binned map.
    null: Array = field(repr=False)  #: Its value after each shift; NaN where it does not apply.
    pvalue: float  #: (1 + shifts that score at least as high) / (1 + shifts with a score).


def shuffle_test(
    rec: Recording,
    unit: str,
    score: str = "information",
    *,
    n_shuffles: int = 1000,
    min_shift: float = 20.0,
    bin_size: float | None = None,
    smoothing: float | None = None,
    random_state: Seed = 0,
) -> ShuffleResult:
    """Test whether a unit scores higher than it would if its spikes ignored position.

    The train is shifted circularly within valid time, which keeps its bursts and rhythms. The real
    train and every shifted one are scored on a `binned_rate_map` whose smoothing is set beforehand:
    one fitted to the real train would favour it.

    Parameters
    ----------
    score
        "information", "grid_score" or "border_score".
    n_shuffles, min_shift
        The number of shifts, and the least in seconds that each moves the train, either way.
    bin_size, smoothing
        As in `binned_rate_map`.

    Returns
    -------
    ShuffleResult
        Its p-value is NaN if the score does not apply, as for a silent unit.
    """
    require_recording(rec)
    min_shift = as_number(min_shift, "s", "min_shift")
    _check(rec, score, n_shuffles, min_shift)
    grid = Grid(rec.arena, bin_size)
    width = width_in_bins(smoothing, grid)
    visits = visits_of(rec, grid)
    ticks, occupancy = visits.ticks_of(rec, unit), visits.seconds(1)[0]
    seconds = smoothed_seconds(visits.mesh, occupancy, width).astype(np.float32)
    scorer = Scorer(PlainMap.on(grid, occupancy, rec))

    rng = np.random.default_rng(random_state)
    lags = rng.uniform(min_shift, rec.duration - min_shift, n_shuffles)
    shifts = (np.append(0.0, lags) / visits.tick).astype(np.int64)
    batch = max(_BINS_AT_ONCE // visits.size, 1)
    values = np.empty(len(shifts))
    for start in range(0, len(shifts), batch):
        counts = visits.shifted_counts(ticks, shifts[start : start + batch])
        maps = visits.mesh.smooth(counts, width) / seconds
        values[start : start + batch] = scorer(maps, [score])[:, 0]
    return ShuffleResult(score, float(values[0]), values[1:], _pvalue(values[0], values[1:]))


def check_shuffles(count: int, name: str) -> None:
    check_size(count, _MOST_SHUFFLES, "shuffles", f"Give {name}={_MOST_SHUFFLES} or fewer.")


def _pvalue(observed: float, null: Array) -> float:
    if np.isnan(observed):
        return np.nan
    as_high = np.count_nonzero(null >= observed - 1e-5)  # a tie must not be lost to rounding
    return float((1 + as_high) / (1 + np.isfinite(null).sum()))


def _check(rec: Recording, score: str, n_shuffles: int, min_shift: float) -> None:
    if score not in _TESTABLE:
        raise ValueError(f"There is no shuffle test of {score!r}. Choose from {_TESTABLE}.")
    if not (isinstance(n_shuffles, Integral) and n_shuffles >= 1):
        raise ValueError(f"n_shuffles is {n_shuffles!r}. Give a whole number of 1 or more.")
    check_shuffles(n_shuffles, "n_shuffles")
    if not min_shift >= 0:
        raise ValueError(f"min_shift is {min_shift!r}. Give a time of 0 s or more.")
    if rec.duration < 3 * min_shift:
        raise ValueError(
            f"Shifts of at least {min_shift:g} s either way need {3 * min_shift:g} s of valid "
            f"time, but the recording has {rec.duration:.4g} s. Use more time, or lower min_shift."
        )
