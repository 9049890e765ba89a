"""How much a cell's firing says about position, and how repeatable its map is."""

import numpy as np

from spikedens._types import Array
from spikedens.space.mesh import Mesh
from spikedens.spatial.binned import USUAL_WIDTH, smoothed_rates
from spikedens.spatial.visits import Visits

_FOLDS = 10  # so that each map has nine tenths of the spikes, and errs only a little low
_WIDTHS = (0.5, 0.7, 1.0, 1.4, 2.0, 2.8, 4.0, 8.0)  # bins
_CLEAR_GAIN = 4.0  # in log-likelihood
_PRIOR_SPIKES = 0.2  # at the mean rate under each kernel, so that no spike is impossible


def information(rates: Array, occupancy: Array) -> Array:
    """Skaggs information in bits per spike, of maps (..., *occupancy.shape); NaN if silent::

    I = Σ p·(r/m)·log₂(r/m),    m = Σ p·r,    p = share of time in a bin
    """
    rates, share = _visited(rates, occupancy)
    mean = rates @ share
    log_rates = np.log2(np.maximum(rates, np.finfo(rates.dtype).tiny))
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.maximum((rates * log_rates) @ share / mean - np.log2(mean), 0.0)


def sparsity(rates: Array, occupancy: Array) -> Array:
    """(Σ p·r)² / Σ p·r²: about the share of time spent where the cell fires."""
    rates, share = _visited(rates, occupancy)
    with np.errstate(invalid="ignore"):
        return (rates @ share) ** 2 / (rates**2 @ share)


def mean_rate(rates: Array, occupancy: Array) -> Array:
    """Σ p·r, in Hz."""
    rates, share = _visited(rates, occupancy)
    return rates @ share


def _visited(rates: Array, occupancy: Array) -> tuple[Array, Array]:
    """Rates (..., k) and shares of time (k,) of the k visited bins."""
    bins = np.flatnonzero(occupancy)
    flat = rates.reshape(*rates.shape[: rates.ndim - occupancy.ndim], -1)
    share = occupancy.ravel()[bins] / occupancy.sum()
    return flat.take(bins, axis=-1), share.astype(rates.dtype)


def coherence(mesh: Mesh, rates: Array) -> float:
    """The correlation of each bin with the mean of its visited neighbours (8, or 2 on a track)."""
    flat = rates.ravel()
    total, number = mesh.neighbours @ np.nan_to_num(flat), mesh.neighbours @ np.isfinite(flat)
    return correlation(flat, total / np.where(number > 0, number, np.nan))


def correlation(a: Array, b: Array) -> float:
    """Pearson's r over the entries that both have; NaN if either is constant there."""
    both = np.isfinite(a) & np.isfinite(b)
    a, b = a[both], b[both]
    if len(a) < 3 or is_flat(a) or is_flat(b):
        return np.nan
    return float(np.corrcoef(a, b)[0, 1])


def is_flat(values: Array) -> Array:
    """Whether the values along the last axis differ by no more than rounding."""
    if not values.shape[-1]:
        return np.ones(values.shape[:-1], bool)
    return np.ptp(values, axis=-1) <= 1e-9 * np.abs(values).max(axis=-1)


def stability(visits: Visits, ticks: Array) -> float:
    """The correlation between the usual maps of the two halves of valid time."""
    halves = zip(visits.counts(ticks, 2), visits.seconds(2), strict=True)
    return correlation(*(smoothed_rates(visits.mesh, *half, USUAL_WIDTH) for half in halves))


def cross_validated_information(visits: Visits, ticks: Array) -> float:
    """Bits per spike by which binned maps beat the mean rate on time that they have not seen.

    With counts n and seconds T of a held-out block, and the map r and mean m of the other blocks::

        I = Σ_blocks Σ_bins [n·ln(r/m) − T·(r − m)] / (N·ln 2)

    Each block is scored at the smoothing that does best on the others. One candidate is the flat
    map, so an untuned cell scores about 0.
    """
    gains = _held_out_gains(visits, ticks)
    if gains is None:
        return np.nan
    gains = np.vstack([np.zeros(_FOLDS), gains])
    chosen = (gains.sum(1, keepdims=True) - gains).argmax(0)
    return float(gains[chosen, np.arange(_FOLDS)].sum() / len(ticks) / np.log(2))


def cross_validated_width(visits: Visits, ticks: Array) -> float:
    """The Gaussian smoothing, in bins, whose maps best predict time that they have not seen.

    It is the widest unless that is clearly worse: among a few spikes, some coincide by chance.
    """
    gains = _held_out_gains(visits, ticks)
    if gains is None:
        return _WIDTHS[-1]
    totals = gains.sum(1)
    return _WIDTHS[int(totals.argmax()) if totals.max() > max(totals[-1], 0) + _CLEAR_GAIN else -1]


def _held_out_gains(visits: Visits, ticks: Array) -> Array | None:
    """Log-likelihood (widths, blocks) over that of the mean rate; None unless two blocks fire."""
    counts, seconds = visits.counts(ticks, _FOLDS), visits.seconds(_FOLDS)
    axes = tuple(range(1, counts.ndim))
    if np.count_nonzero(counts.sum(axes)) < 2:
        return None
    other_counts, other_seconds = counts.sum(0) - counts, seconds.sum(0) - seconds
    mean = other_counts.sum(axes, keepdims=True) / other_seconds.sum(axes, keepdims=True)
    gains = []
    for width in _WIDTHS:
        fired = visits.mesh.smooth(other_counts, width) + _PRIOR_SPIKES
        ratio = fired / (mean * visits.mesh.smooth(other_seconds, width) + _PRIOR_SPIKES)
        gains.append((counts * np.log(ratio) - mean * seconds * (ratio - 1)).sum(axes))
    return np.array(gains)
