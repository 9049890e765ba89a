"""The runs along a track, round a ring, or between the ends of a maze."""

from typing import TYPE_CHECKING

import numpy as np

from spikedens._types import Array
from spikedens.recording.core import BaseRecording
from spikedens.space.geometry import Geometry

if TYPE_CHECKING:
    import pandas as pd

# How near the animal must come to an end, over the greatest distance between the places that it
# visits. Real animals turn within a tenth of the track, and a wider zone would cut into fields.
_END_ZONE = 0.1
_SEAM_ZONE = 0.02  # the same on a loop, where the animal need not stop
_STRAYS = 0.002  # the share of the samples that may lie beyond where the animal really turns
_UNVISITED = 0.5  # an end of a maze that the animal stays this far from, in that measure, is none
_MISSED = 0.25  # of that distance: the most that a lap may lose at once to a filter or an epoch
_COLUMNS = ("start", "stop", "direction", "origin", "destination")


def find_laps(rec: BaseRecording) -> "pd.DataFrame":
    """The table of `Recording.laps`, for a 1-D recording."""
    import pandas as pd

    geometry, used = rec.arena.geometry, rec.valid.contains(rec.track.sample_times)
    times, path = rec.track.sample_times[used], rec.track.samples[used]
    rows = []
    if len(times) > 1:
        station, depth, span = _zones(geometry, path)
        inside = np.flatnonzero(depth <= 0)
        away = np.flatnonzero(np.diff(inside) > 1)
        for left, came in zip(inside[away], inside[away + 1], strict=True):
            run = slice(left, came + 1)
            direction = _direction(geometry, path[run], station[left] == station[came], span)
            # Without tracking on the way it was no run: it was carried, or the track was reset.
            if (
                direction
                and depth[run].max() > _END_ZONE * span
                and _is_whole(rec, times[run], span)
            ):
                rows.append((times[left], times[came], direction, station[left], station[came]))
    table = pd.DataFrame(rows, pd.RangeIndex(1, len(rows) + 1, name="lap"), _COLUMNS)
    return table.astype(dict(zip(_COLUMNS, (float, float, int, int, int), strict=True)))


def _is_whole(rec: BaseRecording, times: Array, span: float) -> bool:
    """Whether the animal stayed about where it was, in any tracked time that the run leaves out."""
    first, last = np.searchsorted(rec.track.sample_times, times[[0, -1]])
    every, path = rec.track.sample_times[first : last + 1], rec.track.samples[first : last + 1]
    last_valid = np.searchsorted(every, times)[np.searchsorted(times, every, "right") - 1]
    return bool(rec.arena.geometry.distance(path[last_valid], path).max() < _MISSED * span)


def _zones(geometry: Geometry, path: Array) -> tuple[Array, Array, float]:
    """Each sample's nearest station, how far it is outside that one's zone, and the path's span."""
    stations = geometry.stations
    distances = np.array(
        [geometry.distance(np.full_like(path, x), path) for x in stations.values()]
    )
    nearest, furthest = np.quantile(distances, [_STRAYS, 1 - _STRAYS], axis=1)
    span = float((furthest - nearest).max())
    if len(stations) > 2:
        nearest[nearest > _UNVISITED * span / 2] = -np.inf
    zone = span * (_END_ZONE if len(stations) > 1 else _SEAM_ZONE)
    if len(stations) == 1:  # a fast animal must not step right over it
        zone = max(zone, float(np.quantile(geometry.distance(path[:-1], path[1:]), 1 - _STRAYS)))
    depths = distances - nearest[:, None] - zone
    return np.array(list(stations))[depths.argmin(axis=0)], depths.min(axis=0), span


def _direction(geometry: Geometry, run: Array, returns: bool, span: float) -> int:
    """+1 or −1, or 0 for a run that came back the way it went."""
    if not returns:
        return int(np.sign(run[-1, 0] - run[0, 0]))
    moves = geometry.displacement(run[:-1], run[1:])[:, 0]
    net = np.bincount(geometry.arm_of(run[:-1]), moves)
    return int(np.sign(net.sum())) if np.abs(net).sum() > span else 0
