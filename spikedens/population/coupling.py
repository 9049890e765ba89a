"""Whether one unit's spikes change another's rate within a few milliseconds."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from scipy import special, stats

from spikedens._arrays import as_seconds
from spikedens._checks import require_recording
from spikedens._types import Array
from spikedens.population.ticks import tick_of
from spikedens.population.uncoupled import CELL, Uncoupled
from spikedens.recording.recording import Recording

_FLANKS = 5  # times the longest lag: to 25 ms, over which theta and sharp waves are a parabola
_LONGEST_LAG = 0.05  # seconds
_NEWTON_STEPS = 12
_RIDGE = 0.5  # on each term of that parabola, which decides it only where spikes are few


def coupling(rec: Recording, *, lags: Any = (0.001, 0.005)) -> pd.DataFrame:
    """Test each ordered pair for more or fewer spikes of the target just after the source's.

    The count is set against two expectations, and must depart from both in the same direction.
    The first is that of the target's own model: place, history, drift, and the phase of any rhythm
    among the recording's signals. The second is that model times a smooth curve, fitted to the
    longer lags on both sides. It takes up whatever slower input the two cells share, such as theta
    where there is no field potential.

    Parameters
    ----------
    rec
        Its valid time is used.
    lags
        The shortest and longest delay in seconds. The default suits one synapse, and leaves out
        the millisecond in which two units of one tetrode hide each other.

    Returns
    -------
    pandas.DataFrame
        A row for each ``source`` and ``target``: the ``observed`` and ``expected`` counts;
        ``effect``, the target's extra spikes for each of the source's, negative for inhibition;
        the two-sided ``pvalue``; and ``qvalue``, its false discovery rate among all the pairs.
        The last three are NaN if either unit is silent.
    """
    require_recording(rec)
    first, last = _cells_of(lags)
    trains, model = _exact_trains(rec, (last - first + 1) * CELL), Uncoupled(rec, _FLANKS * last)
    cells = [model.cells(train) for train in trains]
    spikes, lag = np.array([*map(len, cells)]), np.arange(-model.reach, model.reach + 1)
    tested, flanks = (lag >= first) & (lag <= last), np.abs(lag) > last
    overlap = np.array([_overlap(own, tested.sum()) for own in cells])
    results = np.empty((3, len(cells), len(cells)))  # by source and target
    for target, train in enumerate(trains):
        due = model.expected(train)
        fired = np.bincount(cells[target], minlength=len(due)).astype(np.float32)
        seen, due = (np.array([model.around(own, x) for own in cells]) for x in (fired, due))
        observed, modelled = seen[:, tested].sum(axis=1), due[:, tested].sum(axis=1)
        expected, doubt = _from_flanks(seen, due, flanks, tested)
        z = [_z(observed, modelled), _z(observed, expected) / np.sqrt(1 + expected * doubt)]
        agreed = np.abs(z).min(axis=0) * (z[0] * z[1] > 0) / np.sqrt(overlap)
        results[:, :, target] = observed, expected, 2 * special.ndtr(-agreed)
    return _table(rec.units, spikes, *results)


def _cells_of(lags: Any) -> tuple[int, int]:
    """The first and last difference of cells. No two spikes closer than the shortest lag count."""
    seconds = as_seconds(lags, "lags")
    if seconds.shape != (2,) or not 0 <= seconds[0] <= seconds[1] - CELL < _LONGEST_LAG:
        raise ValueError(
            f"lags is {lags!r}. Give (shortest, longest) in seconds, at least {CELL} apart and "
            f"from 0 to {_LONGEST_LAG}, such as (0.001, 0.005)."
        )
    return round(seconds[0] / CELL) + 1, max(round(seconds[1] / CELL), round(seconds[0] / CELL) + 1)


def _exact_trains(rec: Recording, span: float) -> list[Array]:
    """The spikes, spread over the ticks of their clock so that those cannot beat with the cells."""
    if len(rec.units) < 2 or not rec.duration:
        raise ValueError(f"Coupling needs two units and some valid time, but this is {rec}.")
    tick = rec.bin_width or tick_of(rec.spikes.values())
    if tick > 0.501 * span:
        raise ValueError(
            f"The spikes are timed only to {1e3 * tick:.3g} ms, too coarsely to test lags that "
            f"span {1e3 * span:.3g} ms. Give the exact times, or longer lags=."
        )
    # Seeded by the count, so that a unit's times do not depend on which others are there.
    return [
        np.sort(t + tick * np.random.default_rng(len(t)).uniform(-0.5, 0.5, len(t)))
        for t in rec.spikes.values()
    ]


def _overlap(cells: Array, width: int) -> float:
    """Σx²/Σx for x windows over each cell: in a burst they overlap, and count a spike twice."""
    shared = sum(np.maximum(width - (cells[k:] - cells[:-k]), 0).sum() for k in range(1, width))
    return 1 + 2 * shared / (width * max(len(cells), 1))


def _from_flanks(seen: Array, due: Array, flanks: Array, tested: Array) -> tuple[Array, Array]:
    """The count at the tested lags under due · exp(parabola), and the variance of its log."""
    basis = np.polynomial.legendre.legvander(np.linspace(-1, 1, seen.shape[1]), 2)
    terms = np.zeros((len(seen), 3))
    for _ in range(_NEWTON_STEPS):
        fitted = due * np.exp(terms @ basis.T)
        covariance = np.linalg.inv(
            (basis.T * (fitted * flanks)[:, None]) @ basis + _RIDGE * np.eye(3)
        )
        gradient = ((seen - fitted) * flanks) @ basis - _RIDGE * terms
        step = np.einsum("nij,nj->ni", covariance, gradient)
        terms += step / np.abs(step).max(axis=1, keepdims=True).clip(1)
    middle = basis[tested].mean(axis=0)
    return fitted[:, tested].sum(axis=1), covariance @ middle @ middle


def _z(observed: Array, expected: Array) -> Array:
    """The signed root of the Poisson deviance, which is near normal even for small counts."""
    return np.sign(observed - expected) * np.sqrt(
        2 * special.kl_div(observed, expected + 1e-9).clip(0)
    )


def _table(
    units: list[str], spikes: Array, observed: Array, expected: Array, pvalue: Array
) -> pd.DataFrame:
    source, target = pairs = np.nonzero(~np.eye(len(units), dtype=bool))
    known = (spikes[source] > 0) & (spikes[target] > 0)
    table = pd.DataFrame({"source": np.take(units, source), "target": np.take(units, target)})
    table["effect"] = np.where(known, (observed - expected)[pairs] / spikes[source].clip(1), np.nan)
    table["pvalue"], table["qvalue"] = np.where(known, pvalue[pairs], np.nan), np.nan
    if known.any():
        table.loc[known, "qvalue"] = stats.false_discovery_control(pvalue[pairs][known])
    return table.assign(observed=observed[pairs].astype(int), expected=expected[pairs])
