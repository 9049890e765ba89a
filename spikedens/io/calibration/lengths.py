"""Position in its final unit of length."""

from dataclasses import replace

import numpy as np

from spikedens._types import Array
from spikedens.io.calibration.heading import heading_of
from spikedens.io.parts import Tracking, untracked
from spikedens.io.request import ReadError, Request
from spikedens.io.units import METRES, length_symbol

UNKNOWN_LENGTH = "a.u."
#: Tracking has failed if it covers both less than this share of its samples and this many seconds.
_LEAST_SHARE, _LEAST_SECONDS = 0.05, 10.0


def scaled(tracking: Tracking, request: Request) -> Tracking:
    """The tracking without missing-value codes, in its final unit, with any heading worked out."""
    scale, unit = _scale_and_unit(tracking, request)
    codes = request.option("missing", [])
    position, second = untracked(tracking.position, codes), tracking.second_light
    if (scale != 1).any():
        position /= scale
    if second is not None and second.shape == position.shape:
        # A light that is off or lost is often saved at the origin.
        second = untracked(untracked(second, codes), 0) / scale
    tracking = replace(tracking, position=position, second_light=second, length_unit=unit)
    settings = tracking.settings if (scale == 1).all() else {}
    return replace(tracking, heading=heading_of(tracking, request), settings=settings)


def _scale_and_unit(tracking: Tracking, request: Request) -> tuple[Array, str | None]:
    """What to divide position by, and the unit that it then has."""
    scale = request.option("pixels_per_cm", tracking.pixels_per_cm)
    unit = tracking.length_unit
    if scale is not None:
        if np.size(scale) not in (1, tracking.position.shape[1]):
            raise ReadError(f"pixels_per_cm={scale} needs one number, or one for each axis")
        shown = " and ".join(f"{factor:g}" for factor in np.ravel(scale))
        request.note(f"Position was converted to cm at {shown} {unit or 'px'} a cm.")
        unit = "cm"
    divisor = np.ravel(1.0 if scale is None else scale)
    asked = request.option("length_unit", unit)
    if unit is None or (asked := length_symbol(asked)) == unit:
        return divisor, asked
    if unit not in METRES or asked not in METRES:
        raise ReadError(
            f"its position is in {unit}, which cannot be converted to length_unit={asked!r}. "
            "Leave that out, or give the scale with pixels_per_cm="
        )
    request.note(f"Position was converted from {unit} to {asked}.")
    return divisor * (METRES[asked] / METRES[unit]), asked


def require_path(times: Array, position: Array) -> None:
    """Refuse tracking that all but failed, of which a map would show only the few stray samples."""
    tracked = int(np.isfinite(position[:, 0] + position[:, -1]).sum())
    if tracked >= max(_LEAST_SHARE * len(times), 1):
        return
    if not tracked or tracked * np.nanmedian(np.diff(times)) < _LEAST_SECONDS:
        raise ReadError(
            f"only {tracked:,} of its {len(times):,} tracking samples have a position, too few "
            "for a map. Check the tracker, or give other tracking with position="
        )
