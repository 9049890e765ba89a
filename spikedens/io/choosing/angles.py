"""Whether numbers are an angle, and in which unit."""

import numpy as np

from spikedens._types import Array
from spikedens.io.request import Request
from spikedens.io.units import ANGLES

_TURN = 2.01 * np.pi  # with room for rounding
#: A head turns by more than this in a tenth of the frames if it is degrees, and never if radians.
_BRISK_STEP = 0.5
#: A code is in this many samples and this share of them, and this many times as common as any true
#: angle. An animal at rest flickers between neighbouring values, which are then about as common.
_LEAST_CODED, _CODED_SHARE, _COMMONER = 10, 0.02, 5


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
    values = _without_code(values, name, request)
    degrees = request.option("angle_unit", ANGLES.get(unit.strip().lower()))
    if degrees is None and np.isfinite(values).any():
        degrees = _by_range(values[np.isfinite(values)], unit, name, request)
    return np.radians(values) if degrees else values


def _without_code(values: Array, name: str, request: Request) -> Array:
    """NaN in place of one value that stands for "not measured", as 0, −1 or 9999 often does.

    It is far commoner than any other, and either fills much of the time or lies beyond a turn.
    """
    distinct, counts = np.unique(values[np.isfinite(values)], return_counts=True)
    if counts.max(initial=0) < _LEAST_CODED:
        return values
    code, count = distinct[counts.argmax()], counts.max()
    others, rival = distinct[distinct != code], np.sort(counts)[:-1].max(initial=0)
    if not len(others) and code not in (0, -1):
        request.warn(f"{name!r} is always {code:g}, so it may not have been measured.")
        return values
    beyond = len(others) and np.abs(code - others).min() > np.ptp(others) / 2
    if not beyond and (count < _COMMONER * rival or count < _CODED_SHARE * len(values)):
        return values
    if beyond and count < _COMMONER * rival and len(others) < _LEAST_CODED:
        return values  # the few directions of a track
    request.warn(
        f"{name!r} is exactly {code:g} in {count:,} of {len(values):,} samples, where it was "
        "taken as not measured."
    )
    return np.where(values == code, np.nan, values)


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
