"""Whether numbers are an angle, and in which unit."""

import numpy as np

from spikedens._types import Array
from spikedens.io.request import Request
from spikedens.io.units import ANGLES

_TURN = 2.01 * np.pi  # with room for rounding
#: A head turns by more than this in a tenth of the frames if it is degrees, and never if radians.
_BRISK_STEP = 0.5


def wraps(values: Array) -> bool:
    """Whether `values` fill one turn, in either unit, and leap from its one end to the other."""
    known = values[np.isfinite(values)]
    if len(known) < 3:
        return False
    span, steps = np.ptp(known), np.abs(np.diff(known))
    whole_turn = any(0.97 * turn < span <= 1.005 * turn for turn in (2 * np.pi, 360))
    return bool(whole_turn and steps.max() > 0.9 * span and np.median(steps) < 0.1 * span)


def radians(values: Array, unit: str, name: str, request: Request) -> Array:
    """Angles in radians: by the user's unit, else by `unit` if it is an angle's, else by range."""
    degrees = request.option("angle_unit", ANGLES.get(unit.strip().lower()))
    if degrees is None:
        degrees = _by_range(values[np.isfinite(values)], unit, name, request)
    return np.radians(values) if degrees else values


def _by_range(known: Array, unit: str, name: str, request: Request) -> bool:
    stated = f", though its unit is {unit!r}" if unit else ""
    steps = np.abs(np.diff(known))
    degrees = bool((np.abs(known) > _TURN).any())
    if degrees and steps.any() and steps.max() < 180 and np.quantile(steps, 0.9) < _BRISK_STEP:
        request.warn(
            f"{name!r} passes 2π in small steps, and was read as unwrapped radians{stated}. "
            "If it is in degrees, give angle_unit='degrees'."
        )
        return False
    request.note(
        f"By its range, {name!r} was read as {'degrees' if degrees else 'radians'}{stated}."
    )
    return degrees
