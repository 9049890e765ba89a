"""The model of movement in compressed time: a run at even speed, by the shortest way.

Given when the spikes came, the chance that spike k is unit u's is p(u | x) = r_u(x) / Σ r(x), at
the place x that the sweep has then reached. So neither the burst's strength nor its rise and fall
counts as evidence, and every pair of ends is as likely as any other.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import minimum_spanning_tree, shortest_path
from scipy.spatial.distance import cdist

from spikedens._types import Array

_NODES = 200  # places along which sweeps run
_ENDS = 64  # of those, between which they run: an eighth of a square floor apart
_FINEST = 0.01  # of the arena: no nodes are needed between two this close
_SHORTEST = 0.1  # of the arena: less is a place that is held, and no sequence
_SLOTS = 16  # into which an event's time is cut
_FLOOR = 0.03  # of a unit's mean rate, since cells join a burst that have no field on its way


class Sweeps:
    """All sweeps among some embedded `points`, at which the units have `rates` (points, units)."""

    def __init__(self, points: Array, rates: Array, trust: Array) -> None:
        nodes, radius = _evenly_spread(points)
        self.points, self._trust = points[nodes], trust
        #: The node (slots, sweeps) at each moment, and the length of each sweep.
        self.routes, self.lengths = _routes(self.points, radius)
        rates = (rates + _FLOOR * rates.mean(axis=0))[nodes] * (trust > 0)
        self._chances = (rates / rates.sum(axis=1, keepdims=True)).T.astype(np.float32)

    def evidence(self, units: Array) -> "Evidence":
        """For an event whose spikes came from these units, by their indices."""
        active, own = np.unique(units, return_inverse=True)
        chances, trust = self._chances[active], self._trust[active, None].astype(np.float32)
        unordered = trust * np.log(chances[:, self.routes].mean(axis=1))
        table = (trust * np.log(chances)).take(self.routes.ravel(), axis=1)
        return Evidence(table.reshape(len(active) * _SLOTS, -1), own, np.bincount(own) @ unordered)


class Evidence:
    """How likely one event's spikes are under each sweep, at any times from 0 to 1."""

    def __init__(self, table: Array, own: Array, unordered: Array) -> None:
        self._table, self._own, self._unordered = table, own, _log_mean(unordered[None])

    def log_likelihoods(self, times: Array) -> Array:
        """(orders, sweeps), for `times` (orders, spikes)."""
        rows = self._own * _SLOTS + np.clip(times * _SLOTS, 0, _SLOTS - 1).astype(int)
        first = np.arange(0, rows.size + 1, rows.shape[1])
        chosen = np.ones(rows.size, np.float32), rows.ravel(), first
        return sparse.csr_array(chosen, (len(rows), len(self._table))) @ self._table

    def bits(self, times: Array) -> Array:
        """log₂ of the likelihood of a sweep, over that of the same places in no order."""
        return (_log_mean(self.log_likelihoods(times)) - self._unordered) / np.log(2)


def _log_mean(logs: Array) -> Array:
    top = logs.max(axis=1)
    return top + np.log(np.exp(np.maximum(logs - top[:, None], -30)).mean(axis=1))


def _evenly_spread(points: Array) -> tuple[list[int], float]:
    """Indices, each the furthest from those before it; and how far any point is from them all."""
    chosen, distances = [0], cdist(points[:1], points)[0]
    while len(chosen) < _NODES and distances.max() > _FINEST:
        chosen.append(int(distances.argmax()))
        distances = np.minimum(distances, cdist(points[chosen[-1:]], points)[0])
    return chosen, max(float(distances.max()), _FINEST)


def _routes(points: Array, radius: float) -> tuple[Array, Array]:
    """Shortest ways by hops between nearby nodes, so that they keep to where the animal went."""
    apart = cdist(points, points)
    hops = (apart < 3.5 * radius) | (minimum_spanning_tree(apart).toarray() > 0)
    # A long hop costs a little more than the short ones along it, so no node is passed over.
    _, before = shortest_path(hops * apart**1.05, directed=False, return_predecessors=True)
    ends, routes, lengths = range(min(_ENDS, len(points))), [], []
    for first, last in ((a, b) for a in ends for b in ends if a < b):
        way = [last]
        while way[-1] != first:
            way.append(before[first, way[-1]])
        covered = np.r_[0, apart[way[:-1], way[1:]].cumsum()]
        due = covered[-1] * (np.arange(_SLOTS) + 0.5) / _SLOTS
        route = np.take(way, np.abs(due[:, None] - covered).argmin(axis=1))
        routes += [route, route[::-1]]
        lengths += [covered[-1]] * 2
    kept = np.flatnonzero(np.array(lengths) >= _SHORTEST)
    if not len(kept):
        raise ValueError("The decoder's training path covers too little of the arena for a sweep.")
    return np.ascontiguousarray(np.transpose(routes)[:, kept]), np.take(lengths, kept)
