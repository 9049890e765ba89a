"""What each unit would do by itself, on a clock fine enough to see a synapse.

    λ(t) = place(x) · history(time since its last spike) · Π rhythm(phase) · drift(t)

Each factor is a table, scaled in turn until it expects the spikes that it sees. That takes a tenth
of the time of the `default` model, which matters when every pair of a hundred units is tested.
"""

import numpy as np

from spikedens._jit import jit
from spikedens._limits import check_size
from spikedens._types import Array
from spikedens.coding.rhythm import phases_at
from spikedens.recording.recording import Recording
from spikedens.space.grid import Grid

CELL = 0.0005  # seconds
_MOST_CELLS = 200_000_000
_HELD = 10  # cells over which the place and the phase are taken to stay the same
_PLACE_BINS = 1.5  # the σ of the smoothing
_PHASE_BINS = 12
_DRIFT_SECONDS = 60.0  # with a gain of their own: far slower than any coupling
# The class of each lag in cells: every one alone up to 5 ms, then each a tenth wider, up to 2 s.
_LAG_CLASS = np.unique(np.floor(np.log(np.arange(1, 4001)) / 0.1), return_inverse=True)[1]
_PRIOR_SPIKES = 0.5  # seen and expected, so that a factor with no data is 1
_ROUNDS = 4


class Uncoupled:
    """Valid time as a row of cells, with `reach` empty ones around each stretch of it.

    So no two cells within `reach` of each other lie across a gap.
    """

    def __init__(self, rec: Recording, reach: int) -> None:
        self._valid, self.reach, self._grid = rec.valid, reach, Grid(rec.arena)
        self._lengths = np.ceil((rec.valid.stops - rec.valid.starts) / CELL).astype(int)
        margin = -(-reach // _HELD) * _HELD
        spans = -(-self._lengths // _HELD) * _HELD + margin
        check_size(spans.sum(), _MOST_CELLS, "steps of 0.5 ms", "Use part of the time.", 20)
        self._firsts = margin + spans.cumsum() - spans
        cells = np.arange(margin + spans.sum())
        stretch = np.searchsorted(self._firsts[1:], cells, "right")
        into = cells - self._firsts[stretch]
        self._live = (into >= 0) & (into < self._lengths[stretch])
        self._opens = rec.valid.starts[stretch] + CELL * np.minimum(into, self._lengths[stretch])
        self._opens = np.maximum.accumulate(self._opens)
        own = stretch[::_HELD]
        times = np.clip(self._opens[::_HELD] + CELL * _HELD / 2, *rec.valid.pairs[own].T)
        places = rec.position_at(times).clip(*rec.arena.bounds.T)
        #: For each slow factor, the entry of its table that holds in each group of cells.
        self._slow = [self._grid.index(places).clip(0), rec.valid.elapsed(times) // _DRIFT_SECONDS]
        for name in (name for name, signal in rec.sampled_signals.items() if signal.period):
            turns = phases_at(rec, name, times) / (2 * np.pi)
            self._slow.append(np.nan_to_num(turns * _PHASE_BINS // 1, nan=_PHASE_BINS))
        self._slow = [entries.astype(int) for entries in self._slow]

    def cells(self, spikes: Array) -> Array:
        """The cell of each valid spike."""
        spikes = spikes[self._valid.contains(spikes)]
        k = self._valid.index(spikes)
        into = ((spikes - self._valid.starts[k]) / CELL).astype(int)
        return self._firsts[k] + np.minimum(into, self._lengths[k] - 1)

    def expected(self, spikes: Array) -> Array:
        """The count that a unit with all these `spikes` is expected to have in each cell."""
        cells, lags = self.cells(spikes), _lag_classes(self._opens, self._live, spikes, _LAG_CLASS)
        history = np.append(np.ones(_LAG_CLASS[-1] + 1), 0)  # the last is for the empty cells
        fired = np.bincount(cells // _HELD, minlength=len(self._slow[0]))
        slow = np.full(len(fired), max(len(cells), _PRIOR_SPIKES) / self._live.sum())
        for _ in range(_ROUNDS):
            exposure = _sum_by_group(history, lags)
            for k, entries in enumerate(self._slow):
                size = 0 if k else np.prod(self._grid.shape)
                seen, due = (np.bincount(entries, x, size) for x in (fired, slow * exposure))
                if k == 0:
                    maps = np.reshape([seen, due], (2, *self._grid.shape))
                    seen, due = self._grid.mesh.smooth(maps, _PLACE_BINS).reshape(2, -1)
                slow *= ((seen + _PRIOR_SPIKES) / (due + _PRIOR_SPIKES))[entries]
            seen = np.bincount(lags[cells], minlength=len(history))
            due = history * _sum_by_class(slow, lags, len(history))
            history *= (seen + _PRIOR_SPIKES) / (due + _PRIOR_SPIKES)
        return history.astype(np.float32)[lags] * slow.astype(np.float32).repeat(_HELD)

    def around(self, cells: Array, values: Array) -> Array:
        """The sum of `values` at each lag from these cells, from −reach to reach."""
        return _around(cells, values, self.reach)


@jit
def _lag_classes(opens: Array, live: Array, spikes: Array, classes: Array) -> Array:
    found, seen = np.full(len(opens), classes[-1] + 1, np.uint8), 0
    for i in range(len(opens)):
        while seen < len(spikes) and spikes[seen] < opens[i]:
            seen += 1
        if live[i]:
            lag = (opens[i] - spikes[seen - 1]) / CELL if seen else np.inf
            found[i] = classes[int(min(lag, len(classes) - 1))]
    return found


@jit
def _sum_by_group(table: Array, classes: Array) -> Array:
    sums = np.zeros(len(classes) // _HELD)
    for group in range(len(sums)):
        for i in range(group * _HELD, (group + 1) * _HELD):
            sums[group] += table[classes[i]]
    return sums


@jit
def _sum_by_class(of_groups: Array, classes: Array, size: int) -> Array:
    sums = np.zeros(size)
    for i in range(len(classes)):
        sums[classes[i]] += of_groups[i // _HELD]
    return sums


@jit
def _around(cells: Array, values: Array, reach: int) -> Array:
    sums = np.zeros(2 * reach + 1)
    for cell in cells:
        near = values[cell - reach : cell + reach + 1]
        for k in range(len(sums)):
            sums[k] += near[k]
    return sums
