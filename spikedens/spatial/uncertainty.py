"""Bands on maps and intervals on scores, by resampling blocks of time."""

from __future__ import annotations

from dataclasses import dataclass, field
from numbers import Integral

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

from spikedens._arrays import as_number
from spikedens._checks import require_recording
from spikedens._limits import check_size
from spikedens._types import Array, Seed
from spikedens.recording.recording import Recording
from spikedens.space.grid import Grid
from spikedens.space.mesh import Mesh
from spikedens.spatial.binned import smoothed_rates, smoothed_seconds, width_in_bins
from spikedens.spatial.information import cross_validated_width
from spikedens.spatial.maps import PlainMap
from spikedens.spatial.scores import Scorer
from spikedens.spatial.visits import visits_of

_RANGES = {
    "information": (0, np.inf),
    "sparsity": (0, 1),
    "mean_rate": (0, np.inf),
    "grid_score": (-2, 2),
    "grid_spacing": (0, np.inf),
    "grid_orientation": (-np.inf, np.inf),
    "border_score": (-1, 1),
}
# Noise pushes these one way, and they are smooth enough for the resamples to show by how much.
_BIASED_BY_NOISE = ("information", "sparsity")
# The bias grows less than in proportion as spikes get fewer, so the resamples understate it. It is
# taken out this many times, and the interval is widened by this share of it on either side.
_BIAS, _BIAS_DOUBT = 1.15, 0.8
# Sharpening leaves some blur. A score's interval and a band widen by these shares of what it did.
_BLUR_DOUBT, _BAND_BLUR_DOUBT = 0.4, 0.7
_FEWEST_FOR_SPARSITY = 250  # spikes: with half as many, its interval covers only 70%
_CLEAR_GRID = 0.3  # the grid score that an interval must exceed, for it to rest on a real ring
_CLEAR_FIELD = 0.2  # the same for the information in bits a spike, and a border score's fields
_FEWEST_BLOCKS, _MOST_BLOCKS = 10, 400
_ROUNDS = 4  # of sharpening; more would add noise and remove little blur
_MOST_VALUES = 50_000_000


@dataclass(frozen=True, eq=False, repr=False)
class BootstrapResult:
    """A rate map and its scores, with their uncertainty."""

    rate: xr.DataArray  #: The bias-corrected map, in Hz.
    low: xr.DataArray  #: The lower edge of the band, bin by bin.
    high: xr.DataArray  #: Its upper edge.
    scores: pd.DataFrame  #: A row a score: ``estimate``, ``low`` and ``high``.
    level: float  #: The confidence level.
    reasons: dict[str, str] = field(default_factory=dict)  #: Why a score has no interval.

    def __repr__(self) -> str:
        table = self.scores.assign(reason=pd.Series(self.reasons, dtype=object))
        text = table.to_string(float_format="{:.3g}".format, na_rep="")
        return f"{self.rate.name}, with {100 * self.level:g}% intervals\n{text}"


def bootstrap_map(
    rec: Recording,
    unit: str,
    *,
    level: float = 0.95,
    n_resamples: int = 200,
    block: float = 20.0,
    bin_size: float | None = None,
    smoothing: float | None = None,
    random_state: Seed = 0,
) -> BootstrapResult:
    """Confidence bands on a unit's rate map, and confidence intervals on its scores.

    Valid time is cut into blocks, which keep bursts whole. Each resample takes a random half of the
    blocks twice (the half-sample bootstrap).

    The intervals aim at the cell's true map, not at a blurred copy of it. So the map is corrected
    for the bias of smoothing, and information and sparsity also for the bias of noise. An interval
    that could not hold its level is NaN, and ``reasons`` says why.

    Parameters
    ----------
    level
        The confidence level. Bands hold it bin by bin, not for the whole map at once.
    block
        The least length of a block in seconds. It should outlast the cell's swings in rate.
    bin_size, smoothing
        As in `binned_rate_map`, but the smoothing is by default chosen by cross-validation.
    """
    require_recording(rec)
    blocks = _count_blocks(rec, as_number(block, "s", "block"))
    if not 0 < level < 1:
        raise ValueError(f"level is {level!r}. Give a share between 0 and 1, such as 0.95.")
    if not (isinstance(n_resamples, Integral) and n_resamples >= 20):
        raise ValueError(f"n_resamples is {n_resamples!r}. Give a whole number of 20 or more.")
    grid = Grid(rec.arena, bin_size)
    size = max(n_resamples, blocks) * np.prod(grid.shape, dtype=float)
    check_size(size, _MOST_VALUES, "resampled bins", "Use fewer resamples or larger bins.", 48)
    visits = visits_of(rec, grid)
    ticks = visits.ticks_of(rec, unit)
    chosen = smoothing is None
    width = cross_validated_width(visits, ticks) if chosen else width_in_bins(smoothing, grid)
    counts, seconds = visits.counts(ticks, blocks), visits.seconds(blocks)
    occupancy = seconds.sum(0)

    weights = _block_weights(blocks, n_resamples, random_state)
    resampled = (np.tensordot(weights, x, 1) for x in (counts, seconds))
    maps = _sharpened_rates(visits.mesh, *resampled, width=width)

    blurred = smoothed_rates(visits.mesh, counts.sum(0), occupancy, width)
    variance = maps[1:].var(axis=0, ddof=1) + (_BAND_BLUR_DOUBT * (maps[0] - blurred)) ** 2
    one_spike = 1 / smoothed_seconds(visits.mesh, occupancy, width)
    rate, low, high = (
        grid.label(rates, occupancy, counts.sum(0), rec.length_unit, unit)
        for rates in (maps[0], *_gamma_band(maps[0], variance, one_spike, level))
    )
    values = Scorer(PlainMap.on(grid, occupancy, rec))(np.r_[[blurred], maps], list(_RANGES))
    reach = special.stdtrit(blocks - 1, (1 + level) / 2)
    rows = [_interval(name, v, reach) for name, v in zip(_RANGES, values.T, strict=True)]
    scores = pd.DataFrame(rows, list(_RANGES), ["estimate", "low", "high"])
    reasons = _doubts(scores, counts.reshape(blocks, -1).sum(axis=1))
    scores.loc[list(reasons), ["low", "high"]] = np.nan
    return BootstrapResult(rate, low, high, scores, level, reasons)


def _doubts(scores: pd.DataFrame, spikes_by_block: Array) -> dict[str, str]:
    """Why each score that can have no interval has none."""
    if np.count_nonzero(spikes_by_block) < _FEWEST_BLOCKS:
        # Resamples of so few blocks repeat one another, and would claim a false precision.
        return dict.fromkeys(scores.index, f"The unit fires in under {_FEWEST_BLOCKS} blocks.")
    missing = scores.index[scores["low"].isna()]
    reasons = dict.fromkeys(missing, "It does not apply to this map, or to most resamples.")
    if spikes_by_block.sum() < _FEWEST_FOR_SPARSITY:
        reasons["sparsity"] = f"It needs {_FEWEST_FOR_SPARSITY} spikes, to resolve the peaks."
    # These rest on thresholds and maxima, which noise biases unless the pattern is clear.
    if not scores.loc["grid_score", "low"] > _CLEAR_GRID:
        of_grid = [name for name in scores.index if name.startswith("grid")]
        reasons = dict.fromkeys(of_grid, "The map is not clearly a grid.") | reasons
    if not scores.loc["information", "low"] > _CLEAR_FIELD:
        reasons = {"border_score": "The map has no clear field."} | reasons
    return reasons


def _count_blocks(rec: Recording, block: float) -> int:
    if not block > 0:
        raise ValueError(f"block is {block!r}. Give a time above 0 s.")
    if rec.duration < _FEWEST_BLOCKS * block:
        raise ValueError(
            f"A bootstrap needs {_FEWEST_BLOCKS} blocks of {block:g} s, but the recording has "
            f"{rec.duration:.4g} s of valid time. Use more time, or a shorter block."
        )
    return int(min(rec.duration // block, _MOST_BLOCKS)) // 2 * 2


def _block_weights(blocks: int, n_resamples: int, random_state: Seed) -> Array:
    """A row of ones for the estimate itself, then rows that are 2 on a random half and 0 elsewhere.

    For a mean this spreads just as drawing with replacement does. For a ratio that rests on a few
    visits, as a rate at one place does, drawing with replacement spreads too little.
    """
    halves = np.tile([2.0, 1e-6], (n_resamples, blocks // 2))  # not 0, so that no bin goes missing
    return np.vstack(
        [np.ones(blocks), np.random.default_rng(random_state).permuted(halves, axis=1)]
    )


def _sharpened_rates(mesh: Mesh, counts: Array, seconds: Array, *, width: float) -> Array:
    """Maps (n, *shape) with most of the blur of smoothing taken out.

    A flat map is multiplied a few times by the smoothed ratio of spikes to those that it predicts.
    The first round gives the usual map::

        r ← r · (K * counts) / (K * (r·seconds))
    """
    axes, tiny = tuple(range(1, counts.ndim)), np.finfo(float).tiny
    fired, rates = mesh.smooth(counts, width), np.ones(counts.shape)
    for _ in range(_ROUNDS):
        rates *= fired / np.maximum(mesh.smooth(rates * seconds, width), tiny)
    predicted = (rates * seconds).sum(axes, keepdims=True)
    rates *= counts.sum(axes, keepdims=True) / np.maximum(predicted, tiny)
    return np.where(seconds > 0, rates, np.nan)


def _gamma_band(rate: Array, variance: Array, one_spike: Array, level: float) -> list[Array]:
    """Quantiles of gamma laws with the map's mean and variance.

    No resample has a spike where the cell never fired, so the upper edge allows for one more,
    which would add `one_spike` Hz.
    """

    def quantile(mean: Array, variance: Array, share: float) -> Array:
        variance = np.maximum(variance, (1e-6 * one_spike) ** 2)
        with np.errstate(divide="ignore", invalid="ignore"):
            value = special.gammaincinv(mean**2 / variance, share) * variance / mean
        return np.where(mean > 0, value, mean)

    return [
        quantile(rate, variance, (1 - level) / 2),
        quantile(rate + one_spike, variance + one_spike**2, (1 + level) / 2),
    ]


def _interval(name: str, values: Array, reach: float) -> Array:
    """The estimate and its interval, from the score of the blurred map, the map and each resample.

    The interval goes `reach` standard deviations of the resamples to either side, and further for
    what is in doubt.
    """
    blurred, estimate, errors = values[0], values[1], values[2:] - values[1]
    if np.isfinite(errors).mean() < 0.5:
        return np.array([estimate, np.nan, np.nan])
    errors = errors[np.isfinite(errors)]
    if name == "grid_orientation":
        errors = (errors + 30) % 60 - 30
    half = reach * errors.std(ddof=1)
    if name in _BIASED_BY_NOISE:
        half += _BIAS_DOUBT * abs(errors.mean()) + _BLUR_DOUBT * abs(estimate - blurred)
        estimate -= _BIAS * errors.mean()
    return np.clip(estimate + half * np.array([0, -1, 1]), *_RANGES[name])
