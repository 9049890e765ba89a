"""Reducing the position on a straight track to one number."""

import numpy as np

from spikedens._types import Array

FLAT = 0.01  # below this width over length, 2-D position holds nothing but one line
_STRAIGHT = 0.35


def main_axis(points: Array) -> tuple[Array, float]:
    """The unit vector along which (n, 2) points vary most, and their SD across over along it."""
    variances, directions = np.linalg.eigh(np.cov(points.T.copy(), bias=True))
    axis = directions[:, 1] * np.sign(directions[np.argmax(np.abs(directions[:, 1])), 1])
    return axis, float(np.sqrt(max(variances[0], 0) / variances[1])) if variances[1] > 0 else 1.0


def along_track(position: Array, on_track: Array, warnings: tuple[str, ...]) -> tuple[Array, str]:
    """The distance of each position along the line through `on_track`, and a note of that line.

    The recording's `warnings` go with a refusal, since a faulty tracker can be its cause.
    """
    if len(on_track) < 2:
        raise ValueError("There is too little valid time to find the track. Widen the epochs.")
    axis, width = main_axis(on_track)
    if width > _STRAIGHT:
        raise ValueError(
            f"The path is {width:.0%} as wide as it is long, so it is no straight track. "
            "Keep it 2-D, restrict it to the time on the track, or pass your own 1-D position."
            + "".join(f" {warning}" for warning in warnings)
        )
    distance = position[:, 0] * axis[0] + position[:, 1] * axis[1]
    start = (on_track[:, 0] * axis[0] + on_track[:, 1] * axis[1]).min()
    angle = np.degrees(np.arctan2(axis[1], axis[0]))
    return distance - start, f"Projected the position onto a straight track at {angle:.0f}° to x."
