"""The time and the ground that a track covers, from which a recording takes its arena."""

import numpy as np

from spikedens._types import Array
from spikedens.recording.intervals import Intervals
from spikedens.recording.track import Track
from spikedens.space import coverage

_MANY = 100_000  # points that show the shape of any path
_THINNING = 101  # a prime, so that it keeps step with no rhythm of the camera
FLAT_WARNING = "The path lies on one line, so it is really 1-D. Use rec.project() to make it so."


def if_flat(path: Array) -> tuple[str, ...]:
    """The warning for a 2-D path that lies on one line, or none."""
    enough = path[:: len(path) // _MANY + 1]
    flat = path.shape[1] == 2 and coverage.main_axis(enough)[1] < coverage.FLAT
    return (FLAT_WARNING,) if flat else ()


def outer(path: Array) -> Array:
    """A long 2-D path without the points that others surround, which cannot shape its arena."""
    if path.shape[1] != 2 or len(path) < _MANY:
        return path
    some = path[::_THINNING]
    a, b, c, d = (some[np.argmax(some @ way)] for way in ((1, 1), (1, -1), (-1, -1), (-1, 1)))
    x, y = path.T
    inner = (max(c[0], d[0]) < x) & (x < min(a[0], b[0]))
    inner &= (max(b[1], c[1]) < y) & (y < min(a[1], d[1]))
    return path.compress(~inner, axis=0)


def within_epochs(track: Track, chosen: Intervals) -> Intervals:
    """The tracked time within the epochs, which must hold some unless they are none."""
    valid = track.tracked & chosen
    if len(chosen) and not len(valid):
        raise ValueError(
            f"The epochs ({chosen.starts[0]:g} to {chosen.stops[-1]:g} s) hold none of the tracked "
            f"time ({track.tracked.starts[0]:g} to {track.tracked.stops[-1]:g} s). "
            "Give them in seconds on the tracking's clock."
        )
    return valid


def path_within(track: Track, valid: Intervals) -> Array:
    """The corners of the path over `valid`, or over all samples if that is empty."""
    if not len(valid):
        return track.samples
    if (kept := valid.contains(track.sample_times)).all():
        return track.samples  # The ends of `valid` lie between them.
    inside = track.samples.compress(kept, axis=0)
    return np.concatenate([inside, track.position_at(valid.pairs)])
