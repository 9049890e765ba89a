"""Whether a unit's map differs between two sessions, conditions or halves.

If the map is unchanged but for a gain g, the second recording's share of the spikes at a place is::

    p(x) = g T₂(x) / (T₁(x) + g T₂(x)),    T the seconds spent there

whatever the map is and however coverage differs. With E the spikes less those that the pooled map
predicts, the surplus U = (1 − p) E₂ − p E₁ then has mean 0, even where that map is blurred. U is a
sum over blocks of time. Two maps beat one if the blocks agree on where the surplus lies, and the
null gives each block a random sign. A block holds whole bursts and passes, so the null has them.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy.optimize import brentq

from spikedens._seeds import seed_of
from spikedens._types import Array
from spikedens.evaluation.blocks import FEWEST_WITH_SPIKES, count_blocks
from spikedens.recording.recording import Recording
from spikedens.recording.sessions import matched_units, on_one_arena
from spikedens.space.grid import Grid
from spikedens.space.mesh import Mesh
from spikedens.spatial.binned import USUAL_WIDTH, binned_rate_map, smoothed_rates
from spikedens.spatial.information import correlation
from spikedens.spatial.visits import Visits, visits_of

_WIDTHS = (2.0, 4.0)  # bins, over which the surplus is pooled: a small field, and a large one
_SHARE_WIDTH = 1.5  # bins, for p. Bin by bin, small fields would lose a fifth of their power.
_FLIPS = 1999
_PRIOR_SPIKES = 5.0  # under a kernel, so that a stray burst in a silent place counts for little
_DRIFT_SPIKES = 20.0  # the prior on a block's gain; 10 holds the level no better
_FEWEST_SPIKES = 10  # of each recording, in places that both visited
_LEAST_OVERLAP = 0.05  # the share of each recording's time that it must spend in such places
_COLUMNS = ("match", "correlation", "rate_ratio", "pvalue", "reason")


def remapping(
    first: Recording,
    second: Recording,
    *,
    matches: Any = None,
    bin_size: float | None = None,
    random_state: int = 0,
) -> pd.DataFrame:
    """Test each unit for a change of its map, beyond a change of its mean rate.

    The recordings are put on one arena. They must have the same coordinates, and no time in common.

    Parameters
    ----------
    first, second : Recording
        Two sessions, two conditions from `restrict`, or ``*rec.split(0.5)``.
    matches : dict or table of two columns, optional
        Which unit of `second` each unit of `first` is. By default equal names are one cell, which
        is right only if the sessions were sorted together.
    bin_size : float, optional
    random_state : int
        Together with a unit's name, it seeds the null.

    Returns
    -------
    pandas.DataFrame
        A row for each matched unit of `first`, with its ``match``. ``correlation`` is that of the
        two `binned_rate_map` over the bins that both visited. ``rate_ratio`` is the second's rate
        over the first's at the same places. ``pvalue`` is the chance of so consistent a difference
        if only that ratio had changed; where it is NaN, ``reason`` says why.
    """
    recs, grid, pairs = _side_by_side(first, second, matches, bin_size)
    visits = [visits_of(rec, grid) for rec in recs]
    rows = []
    for pair in pairs.items():
        a, b = (_Blocked.of(*each) for each in zip(recs, visits, pair, strict=True))
        rng = np.random.default_rng(seed_of(pair[0], random_state))
        rows.append((pair[1], *_change(grid.mesh, a, b, rng)))
    return pd.DataFrame(rows, pd.Index(pairs, name="unit"), _COLUMNS)


def population_correlation(
    first: Recording, second: Recording, *, matches: Any = None, bin_size: float | None = None
) -> xr.DataArray:
    """The population-vector correlation: Pearson's r over the matched units' rates, in each bin.

    The arguments are those of `remapping`, and the rates those of `binned_rate_map`. It is NaN
    where either recording has no time. Its ``mean()`` is the figure that papers report.
    """
    recs, grid, pairs = _side_by_side(first, second, matches, bin_size)
    if len(pairs) < 3:
        raise ValueError(f"A population vector needs 3 matched units, but there are {len(pairs)}.")
    a, b = (
        np.array([binned_rate_map(rec, unit, bin_size=bin_size).values for unit in units])
        for rec, units in zip(recs, (pairs, pairs.values()), strict=True)
    )
    a, b = a - a.mean(axis=0), b - b.mean(axis=0)
    spread = np.sqrt((a * a).sum(axis=0) * (b * b).sum(axis=0))
    values = (a * b).sum(axis=0) / np.where(spread > 0, spread, np.nan)
    seconds = np.minimum(*(visits_of(rec, grid).seconds(1)[0] for rec in recs))
    found = grid.label(values, seconds, np.zeros(grid.shape), first.length_unit, "population")
    return found.drop_vars("counts").assign_attrs(units="r", long_name="correlation")


def _side_by_side(
    first: Recording, second: Recording, matches: Any, bin_size: float | None
) -> tuple[list[Recording], Grid, dict[str, str]]:
    recs = on_one_arena([first, second])
    if not (pairs := matched_units(first, second, matches)):
        raise ValueError(
            "The recordings have no unit in common. Say which units are the same cell with "
            "matches=, as a dict from the first's names to the second's."
        )
    grid = Grid(recs[0].arena, bin_size)
    seconds = np.array([visits_of(rec, grid).seconds(1).ravel() for rec in recs])
    if (seconds @ seconds.all(axis=0) < _LEAST_OVERLAP * seconds.sum(axis=1)).any():
        raise ValueError(
            f"The two paths ({first.arena}; {second.arena}) have almost no bin in common. Bring "
            "their tracking into the same coordinates, or give a larger bin_size."
        )
    return recs, grid, pairs


class _Blocked(NamedTuple):
    """A unit's spikes and the seconds in each bin, block by block: shape (blocks, *bins)."""

    counts: Array
    seconds: Array

    @classmethod
    def of(cls, rec: Recording, visits: Visits, unit: str) -> _Blocked:
        blocks = count_blocks(rec.duration)
        return cls(visits.counts(visits.ticks_of(rec, unit), blocks), visits.seconds(blocks))

    def with_drift(self, rates: Array) -> _Blocked:
        """With each block's seconds scaled by the unit's gain over `rates` at about that time."""
        fired, due = (
            np.convolve(x.reshape(len(x), -1).sum(axis=1), [0.5, 1, 0.5], "same") + _DRIFT_SPIKES
            for x in (self.counts, self.seconds * rates)
        )
        return _Blocked(self.counts, (self.seconds.T * (fired / due)).T)


def _change(
    mesh: Mesh, a: _Blocked, b: _Blocked, rng: np.random.Generator
) -> tuple[float, float, float, str]:
    """The correlation, the rate ratio, the p-value and the reason for lacking one."""
    r, gain = correlation(_pooled(mesh, a), _pooled(mesh, b)), _gain(a, b)
    both = a.seconds.any(axis=0) & b.seconds.any(axis=0)
    fired = [each.counts[:, both].sum(axis=1) for each in (a, b)]
    if min(map(np.sum, fired)) < _FEWEST_SPIKES:
        return r, gain, np.nan, f"It needs {_FEWEST_SPIKES} spikes in each, at places of both."
    if min(map(np.count_nonzero, fired)) < FEWEST_WITH_SPIKES:
        return r, gain, np.nan, "Its spikes lie in too few stretches of time."
    rates = np.nan_to_num(_pooled(mesh, a, b._replace(seconds=gain * b.seconds)))
    a, b = a.with_drift(rates), b.with_drift(gain * rates)
    b = b._replace(seconds=_gain(a, b) * b.seconds)
    return r, gain, _pvalue(mesh, *_surplus(mesh, a, b), rng), ""


def _pooled(mesh: Mesh, *parts: _Blocked) -> Array:
    counts, seconds = (np.concatenate(each).sum(axis=0) for each in zip(*parts, strict=True))
    return smoothed_rates(mesh, counts, seconds, USUAL_WIDTH)


def _gain(a: _Blocked, b: _Blocked) -> float:
    """The g at which the second has its share of the spikes, over the bins that both visited."""
    both = a.seconds.any(axis=0) & b.seconds.any(axis=0)
    n1, t1, n2, t2 = (x.sum(axis=0)[both] for x in (*a, *b))
    if not (n1.any() and n2.any()):
        return np.inf if n2.any() else 0.0 if n1.any() else np.nan
    log_gain = brentq(lambda x: n2.sum() - (n1 + n2) @ (t2 / (t2 + t1 / np.exp(x))), -50, 50)
    return float(np.exp(log_gain))


def _surplus(mesh: Mesh, a: _Blocked, b: _Blocked) -> tuple[Array, Array]:
    """U and then each block's part of it, and its variance for Poisson spikes. The gain is 1."""
    counts, seconds = (np.concatenate(each) for each in zip(a, b, strict=True))
    rates, total = np.nan_to_num(_pooled(mesh, a, b)), seconds.sum(axis=0) + 1e-12
    p = mesh.smooth(b.seconds.sum(axis=0), _SHARE_WIDTH) / mesh.smooth(total, _SHARE_WIDTH)
    weights = np.repeat([-p, 1 - p], [len(a.counts), len(b.counts)], axis=0)
    parts, variance = weights * (counts - rates * seconds), rates * (weights**2 * seconds).sum(0)
    # A block pulls the pooled map toward itself, which would understate its scatter.
    leverage = mesh.smooth(seconds, USUAL_WIDTH) / mesh.smooth(total, USUAL_WIDTH)
    surplus = np.concatenate([[parts.sum(axis=0)], parts / np.sqrt(1 - leverage.clip(max=0.5))])
    # The gain was fitted, so no total over the arena can count.
    totals = surplus.reshape(len(surplus), -1).sum(axis=1)
    return surplus - np.multiply.outer(totals, variance / variance.sum()), variance


def _pvalue(mesh: Mesh, surplus: Array, variance: Array, rng: np.random.Generator) -> float:
    """How often blocks with random signs sum to as much, at the width that suits each sum best."""
    signs, best = rng.choice([-1.0, 1.0], (_FLIPS, len(surplus) - 1)), -np.inf
    for width in _WIDTHS:
        scaled = mesh.smooth(surplus, width) / np.sqrt(mesh.smooth(variance, width) + _PRIOR_SPIKES)
        whole, parts = scaled[0].ravel(), scaled[1:].reshape(len(scaled) - 1, -1)
        products = parts @ parts.T
        sizes = np.r_[whole @ whole, ((signs @ products) * signs).sum(axis=1)]
        spread = np.linalg.norm(np.triu(products, 1)) or 1.0
        best = np.maximum(best, (sizes - np.trace(products)) / spread)
    return float(np.mean(best >= np.ravel(best)[0]))
