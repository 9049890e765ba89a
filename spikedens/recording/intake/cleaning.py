"""From raw tracking to a `Track`, counting all that is dropped on the way."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from spikedens._arrays import as_floats, as_seconds, as_vector, in_unit, read_only
from spikedens._limits import MAX_SAMPLES, MAX_SECONDS, check_size
from spikedens._types import Array
from spikedens.recording.intake import faults
from spikedens.recording.intake.clock import in_order
from spikedens.recording.intervals import Intervals
from spikedens.recording.log import Log
from spikedens.recording.track import Track
from spikedens.space.arena import Arena
from spikedens.space.geometry import Geometry

#: A repair is warned of if it drops this share, and more samples than a small example has.
_NOTABLE_SHARE, _NOTABLE_SAMPLES = 0.1, 50


def clean_track(
    times: ArrayLike,
    position: ArrayLike,
    *,
    arena: Arena | None,
    epochs: Intervals,
    heading: ArrayLike | None,
    signals: Mapping[str, ArrayLike],
    missing: ArrayLike | None,
    max_gap: float,
    max_speed: float | str | None,
    drop_frozen: bool,
    repair_clock: bool,
) -> Track:
    """Check and clean the tracking. The arguments are those of `Recording`."""
    check_size(np.size(times), MAX_SAMPLES, "tracking samples", "Downsample the tracking.", 200)
    clock = as_vector(as_seconds(times, "times"), "times")
    points = _as_position(position, len(clock), arena)
    points[_is_missing(points, missing)] = np.nan
    ordered = in_order(clock, repair_clock)
    rows = _one_row_a_time(clock, points, np.flatnonzero(ordered))
    log: dict[str, Any] = {
        "clock_faults": int((~ordered).sum()),
        "repeated_times": int(ordered.sum()) - len(rows),
        "warnings": _clock_warnings(clock, points, ordered, rows),
    }
    if len(rows) < len(clock):
        clock, points = clock[rows], points.take(rows, axis=0)

    good = np.flatnonzero(~np.isnan(points[:, 0]))
    log["missing"] = len(rows) - len(good)
    if max_speed is not None and (lost := faults.at_origin(*_rows(good, clock, points))).any():
        good, log["at_origin"] = good[~lost], int(lost.sum())
    _require_samples(good, len(rows), "have a position", "Check the tracking and missing=.")
    if arena is not None:
        inside = arena.contains(points[good]) | ~epochs.contains(clock[good])
        good, log["outside_arena"] = good[inside], int((~inside).sum())
        remedy = "Give the arena in the coordinates and unit of the tracking."
        _require_samples(good, len(rows), f"are inside the arena ({arena})", remedy)

    geometry = arena.geometry if arena else None
    if geometry and geometry.period:
        points = geometry.wrap(points)
    # Faults are sought on a path without seams, where to cross one is no jump.
    smooth = _without_seams(points, good, geometry) if geometry and geometry.has_seams else points
    seen, speeds = good, faults.step_speeds(*_rows(good, clock, smooth))
    good, limit = _without_faults(clock, smooth, good, speeds, max_speed, drop_frozen, log)
    _require_samples(good, len(rows), "are free of jumps", "Raise max_speed, or set it to None.")

    times, path = _rows(good, clock, smooth)
    speeds = speeds if len(good) == len(seen) else faults.step_speeds(times, path)
    joined = _joined(times, speeds, max_gap, limit)
    resets = faults.find_resets(times, path, speeds)
    tracked = Intervals.joining(times, joined & ~resets)
    kept_seconds = float(np.diff(times) @ (joined | resets))
    log["warnings"] += _jump_warnings(clock[seen], kept_seconds, max_gap, log)
    check_size(tracked.duration, MAX_SECONDS, "seconds of tracking", "Analyse it in parts.")
    log["bridged_gaps"] = int((joined & ~resets & (np.diff(good) > 1)).sum())
    log["untracked_seconds"] = max(float(clock[-1] - clock[0]) - tracked.duration, 0.0)
    if len(good) < len(rows):
        points[np.bincount(good, minlength=len(rows)) == 0] = np.nan

    def per_sample(values: ArrayLike, name: str) -> Array:
        return read_only(_as_signal(values, name, len(ordered), rows))

    if heading is not None:
        heading = _check_radians(per_sample(in_unit(heading, "rad", "heading"), "heading"))
    extras = {str(name): per_sample(values, f"Signal {name!r}") for name, values in signals.items()}
    clock, points = read_only(clock), read_only(points)
    return Track(
        clock, points, tracked, heading, extras, float(max_gap), limit, Log(**log), geometry
    )


def _rows(good: Array, clock: Array, points: Array) -> tuple[Array, Array]:
    """The times and the points of the `good` rows, which are not copied if they are all."""
    return (clock, points) if len(good) == len(clock) else (clock[good], points.take(good, axis=0))


def _clock_warnings(clock: Array, points: Array, ordered: Array, rows: Array) -> tuple[str, ...]:
    """Of much tracking that was dropped for its times, which mostly means two series in one."""
    notable = max(_NOTABLE_SHARE * len(clock), _NOTABLE_SAMPLES)
    if (faulty := len(clock) - int(ordered.sum())) >= notable:
        return (
            f"Repairing the clock dropped {faulty / len(clock):.0%} of the tracking. If it starts "
            "afresh with each trial, put the trials on one clock instead.",
        )
    if len(clock) - len(rows) >= notable:
        rivals = np.count_nonzero((np.diff(clock) == 0) & (faults.step_lengths(points) > 0))
        if rivals >= notable:
            return (
                f"{rivals / len(clock):.0%} of the tracking samples repeat a time with another "
                "position, and were dropped. Check for a second animal, or times that are rounded.",
            )
    return ()


def _jump_warnings(
    seen: Array, kept_seconds: float, max_gap: float, log: dict[str, Any]
) -> tuple[str, ...]:
    """Of much time that was lost to jumps, among that of the samples `seen` before."""
    if len(seen) < _NOTABLE_SAMPLES or log.get("frozen") or log["warnings"]:
        return ()
    seconds = np.diff(seen)
    lost = 1 - kept_seconds / max(seconds[seconds <= max_gap * (1 + 1e-9)].sum(), 1e-300)
    if lost < _NOTABLE_SHARE:
        return ()
    return (
        f"{lost:.0%} of the tracked time was dropped as jumps of the tracker. If the path is "
        "right as it is, raise max_speed= or set it to None.",
    )


def _without_seams(points: Array, good: Array, geometry: Geometry) -> Array:
    path, joined = points[good], points.copy()
    joined[good[1:]] = path[0] + geometry.displacement(path[:-1], path[1:]).cumsum(axis=0)
    return joined


def heading_from_leds(front: ArrayLike, back: ArrayLike) -> Array:
    """The direction from the back LED to the front one, in radians from +x toward +y.

    Both are (n, 2). The heading is NaN where either is, and where they coincide.

    >>> heading_from_leds([[0, 1], [2, 2]], [[0, 0], [2, 2]]).round(2).tolist()
    [1.57, nan]
    """
    ahead, behind = as_floats(front, "front"), as_floats(back, "back")
    if ahead.shape != behind.shape or ahead.shape[1:] != (2,):
        raise ValueError(f"The LEDs have shapes {ahead.shape} and {behind.shape}: give two (n, 2).")
    dx, dy = (ahead - behind).T
    return np.where((dx == 0) & (dy == 0), np.nan, np.arctan2(dy, dx) % (2 * np.pi))


def _as_position(position: ArrayLike, n: int, arena: Arena | None) -> Array:
    points = as_floats(position, "position")
    if points.shape not in {(n,), (n, 1), (n, 2)}:
        remedy = "Transpose it." if points.shape[1:] == (n,) else "Give x, or x and y, at each."
        raise ValueError(
            f"position has shape {points.shape}, but {n} times need ({n},) or ({n}, 2). {remedy}"
        )
    points = points[:, None] if points.ndim == 1 else points
    if arena is not None and arena.ndim != points.shape[1]:
        raise ValueError(
            f"The position is {points.shape[1]}-D but the arena ({arena}) is {arena.ndim}-D. "
            "Use Arena.track for 1-D position, and a circle, rectangle or polygon for 2-D."
        )
    return points


def _is_missing(points: Array, codes: ArrayLike | None) -> Array:
    """Rows with a NaN, or with a code on every axis: a real path can cross x = 0."""
    lost = np.any([~np.isfinite(axis) for axis in points.T], axis=0)
    if codes is not None:
        lost |= np.all([np.isin(axis, as_floats(codes, "missing")) for axis in points.T], axis=0)
    return lost


def _one_row_a_time(clock: Array, points: Array, rows: Array) -> Array:
    """Of the rows that share a time, the first that has a position."""
    if np.diff(clock[rows]).all():
        return rows
    rows = rows[np.lexsort([np.isnan(points[rows, 0]), clock[rows]])]
    return rows[np.diff(clock[rows], prepend=-np.inf) > 0]


def _require_samples(good: Array, total: int, quality: str, remedy: str) -> None:
    if len(good) < 2:
        raise ValueError(
            f"{len(good)} of the {total:,} tracking samples {quality}, "
            f"but a path needs at least 2. {remedy}"
        )


def _without_faults(
    clock: Array,
    points: Array,
    good: Array,
    speeds: Array,
    max_speed: float | str | None,
    drop_frozen: bool,
    log: dict[str, Any],
) -> tuple[Array, float]:
    """The `good` rows that remain, and the speed limit. The others are counted in `log`."""
    times, path = _rows(good, clock, points)
    usual_limit = faults.speed_limit(times, path, speeds)
    frozen = faults.find_frozen(times, path, speeds, usual_limit)
    rest = _rows(np.flatnonzero(~frozen), times, path)
    if frozen.any():
        speeds = faults.step_speeds(*rest)
        usual_limit = faults.speed_limit(*rest, speeds)
    limit, jumps = _limit(max_speed, usual_limit), np.zeros_like(frozen)
    if (speeds > limit).any():
        jumps[~frozen] = faults.find_jumps(*rest, speeds > limit, limit)
    if drop_frozen:
        log["frozen"] = int(frozen.sum())
    elif frozen.any():
        if limit < np.inf:  # a brief visit to the false position is a jump like any other
            jumps |= frozen & ~faults.lasting(times, frozen)
        log["warnings"] += (_frozen_warning(path[frozen], len(clock), not jumps[frozen].all()),)
    log["jumps"] = int(jumps.sum())
    return good[~(jumps | frozen if drop_frozen else jumps)], limit


def _limit(max_speed: float | str | None, automatic: float) -> float:
    if max_speed == "auto":
        return automatic
    if max_speed is not None and (isinstance(max_speed, str) or not max_speed > 0):
        raise ValueError(f"max_speed is {max_speed!r}, but must be 'auto', None or above 0.")
    return np.inf if max_speed is None else float(max_speed)


def _joined(times: Array, speeds: Array, max_gap: float, limit: float) -> Array:
    """Whether the path may be drawn from each good sample to the next."""
    if not max_gap > 0:
        raise ValueError(f"max_gap is {max_gap}, but must be a positive number of seconds.")
    seconds = np.diff(times)
    brief = seconds <= max_gap * (1 + 1e-9)
    if brief.mean() < 0.1:
        raise ValueError(
            f"Tracked samples are usually {np.median(seconds):g} s apart, more than "
            f"max_gap={max_gap:g}. If the times are in milliseconds or frames, convert them to "
            "seconds (for a file: tracking_clock= or frame_rate=). If the tracking really is this "
            "sparse, raise max_gap."
        )
    joined = brief & (speeds <= limit)
    if not joined.any():
        raise ValueError(f"Every step of the path is faster than max_speed={limit:g}. Raise it.")
    return joined


def _frozen_warning(stuck: Array, total: int, any_kept: bool) -> str:
    usual = faults.commonest(stuck)[0]
    place = ", ".join(f"{x:g}" for x in usual)
    others = "" if (stuck == usual).all() else " and elsewhere"
    return (
        f"The tracker seems frozen at ({place}){others} for {len(stuck):,} samples "
        f"({len(stuck) / total:.0%} of all){'' if any_kept else ', all of them brief jumps'}. "
        f"Pass drop_frozen=True to exclude them{'' if any_kept else ' without this warning'}."
    )


def _as_signal(values: ArrayLike, name: str, n: int, rows: Array) -> Array:
    signal = as_vector(as_floats(values, name), name)
    if len(signal) != n:
        raise ValueError(
            f"{name} has {len(signal)} values, but there are {n} tracking samples. "
            "Interpolate it onto the tracking times."
        )
    if not np.isfinite(signal[rows]).any():
        raise ValueError(f"{name} has no finite value. Leave it out.")
    return signal[rows]


def _check_radians(heading: Array) -> Array:
    largest = np.abs(heading[np.isfinite(heading)]).max()
    if largest > 4 * np.pi:
        raise ValueError(
            f"heading reaches {largest:g}, but must be in radians. "
            "Convert degrees with numpy.radians, or wrap whole turns with % (2 * numpy.pi)."
        )
    return heading
