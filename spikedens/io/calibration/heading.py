"""Head direction: only where it was measured, and with a warning where it is doubtful."""

import numpy as np

from spikedens._types import Array
from spikedens.io.parts import Tracking
from spikedens.io.request import Request
from spikedens.recording.intake.cleaning import heading_from_leds

#: Travel is measured over this many frames, in the fastest quarter of them.
_STRIDE, _RUNNING = 10, 0.75
#: In public recordings with sound heading, animals face backward in up to 16% of their running.
_BACKWARD_SHARE = 0.25
#: The worst of three public recordings with two lights confuses them in 0.8% of its frames.
_SWAP_SHARE = 0.02
#: Their mean cosine of twice the angle to the travel is mostly 0.2 to 0.9, and 0 by chance.
_ALONG_AXIS = 0.15
_LEAST_FRAMES = 500  # below which a share of them says too little to warn by
#: The checks look at about this many frames, spread over the session. It gives shares to 0.3%.
_AMPLE_FRAMES = 30_000
#: Two lights are on one head while they are within this share of the path's extent, or within this
#: many times their near distance. That distance varies by less than `_RIGID` as the head tilts.
_HEAD_SHARE, _STRAYED, _RIGID = 0.15, 5, 1.5


def heading_of(tracking: Tracking, request: Request) -> Array | None:
    """The heading in radians, as the file gives it or from two lights."""
    heading, first, second = tracking.heading, tracking.position, tracking.second_light
    if heading is None and second is not None and first.shape[1] == 2:
        if not _moves(second):
            if np.isfinite(second).any():
                request.note("The second light never moves, so there is no heading.")
            return None
        second = _on_the_head(first, second, request)
        heading = heading_from_leds(first, second) + tracking.bearing
        if np.isfinite(heading).any():
            request.note("Position is that of the first light, and heading comes from both.")
            _check_swaps(first, second, request)
    if heading is None or not (known := np.isfinite(heading)).any():
        return None
    tracked = np.isfinite(first[:, 0])
    if (lost := np.mean(~known[tracked]) if tracked.any() else 0) > 0.1:
        report = request.warn if lost > 0.5 else request.note
        report(f"Head direction is missing in {lost:.0%} of the tracked samples.")
    if first.shape[1] == 2:
        _check_facing(first, heading, request)
    return heading % (2 * np.pi) if np.abs(heading[known]).max() > 4 * np.pi else heading


def _some(count: int) -> Array:
    """Rows from 0 to `count`: all, or enough of them."""
    return np.arange(0, max(count, 0), max(count, 0) // _AMPLE_FRAMES + 1)


def _distance(first: Array, second: Array) -> Array:
    return np.hypot(first[:, 0] - second[:, 0], first[:, 1] - second[:, 1])


def _moves(light: Array) -> bool:
    seen = np.isfinite(light[:, 0] + light[:, 1])
    return bool((seen & (light != light[seen.argmax()]).T).any())


def _on_the_head(first: Array, second: Array, request: Request) -> Array:
    """The second light, NaN where it is too far from the first: lost, or on something else."""
    apart = _distance(first, second)
    if not len(both := np.flatnonzero(apart > 0)):
        return second
    both = both[_some(len(both))]
    near, usual = np.quantile(apart[both], [0.2, 0.6])
    size = np.ptp(np.quantile(first[both], [0.02, 0.98], axis=0), axis=0).max()
    if near > _HEAD_SHARE * size and usual > _RIGID * near:
        request.warn(
            "The second point does not stay beside the first, so there is no heading. If it is "
            "another animal, variables='x=COLUMN,y=COLUMN' picks the one to use."
        )
        return np.full_like(second, np.nan)
    far = apart > max(_STRAYED * near, _HEAD_SHARE * size)
    if far.any():
        request.note(f"In {far.sum():,} sample(s) the lights are far apart, and give no heading.")
    return np.where(far[:, None], np.nan, second) if far.any() else second


def _check_swaps(first: Array, second: Array, request: Request) -> None:
    """Warn if the lights often land each where the other just was."""
    rows = _some(len(first) - 1)

    def distance(a: Array, b: Array) -> Array:
        return _distance(a[rows + 1], b[rows])

    stayed = distance(first, first) + distance(second, second)
    swaps = np.count_nonzero(distance(first, second) + distance(second, first) < stayed / 2)
    if len(rows) >= _LEAST_FRAMES and (share := swaps / len(rows)) > _SWAP_SHARE:
        request.warn(
            f"The two lights seem to swap places in {share:.0%} of the frames, so heading is "
            "doubtful."
        )


def _check_facing(position: Array, heading: Array, request: Request) -> None:
    """Warn if the animal seems to run backward, as it does where the lights are swapped."""
    rows = _some(len(position) - _STRIDE)
    travel = (position[rows + _STRIDE] - position[rows]) @ [1, 1j]
    facing = np.exp(1j * heading[rows + _STRIDE // 2])
    known = np.isfinite(travel * facing) & (travel != 0)
    if known.sum() < _LEAST_FRAMES:
        return
    travel, facing = travel[known], facing[known]
    running = np.abs(travel) >= np.quantile(np.abs(travel), _RUNNING)
    offset = np.angle(facing / travel)[running]
    # Only a head that keeps to the axis of travel can be told to point the wrong way along it.
    along_axis = np.cos(2 * offset).mean() > _ALONG_AXIS
    if along_axis and (backward := np.mean(np.cos(offset) < 0)) > _BACKWARD_SHARE:
        request.warn(
            f"The heading points backward in {backward:.0%} of the running time, so the front and "
            "back lights may be swapped."
        )
    elif abs(mean := np.exp(1j * offset).mean()) > 0.3 and abs(np.angle(mean)) > np.pi / 4:
        request.note(
            f"The heading is usually {np.degrees(np.angle(mean)):.0f}° from the direction of "
            "running. Check how the lights are mounted, or how the file counts angles."
        )
