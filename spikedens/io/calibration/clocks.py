"""Spikes, frames and tracking in seconds on one clock, asking for each rate that is not stated."""

from dataclasses import replace
from functools import reduce
from operator import and_

import numpy as np

from spikedens._types import Array
from spikedens.io.parts import Frames, Spikes, Stamps, Tracking
from spikedens.io.request import ReadError, Request
from spikedens.recording.intervals import Intervals

#: Cameras run between these rates, in Hz, which shows the unit of times that are not seconds.
_CAMERA_RATES = (8, 300)
_SUBSECONDS = {1000: "milliseconds", 10**6: "microseconds", 10**9: "nanoseconds"}
#: Times past this many seconds count from 1970.
_UNIX = 1e8


def clock(stated: float | None, option: str, request: Request) -> float | None:
    """Ticks a second: as `option` gives them, else as the file states them."""
    given = request.option(option, stated)
    if stated not in (None, 1.0, given):
        request.note(f"The file states a clock of {stated:g} Hz; {given:g} Hz was used, as asked.")
    return given


def in_seconds(spikes: Spikes, request: Request) -> tuple[dict[str, Array], Intervals | None]:
    """The trains in seconds, and the time in which all of them were observed, if limited."""
    if (rate := clock(spikes.clock, "spike_clock", request)) is None:
        request.ask(
            "spike_clock",
            "its spike times are in samples, and it does not state the sampling rate. "
            "Give that in Hz with spike_clock=",
            "HZ",
        )
        rate = 1.0
    trains = {name: np.asarray(ticks, float) / rate for name, ticks in spikes.trains.items()}
    each = [Intervals(spikes.observed[name] / rate) for name in trains if name in spikes.observed]
    if not each:
        return trains, None
    shared, longest = reduce(and_, each), max(spans.duration for spans in each)
    if shared.duration == 0:
        raise ReadError(
            "its units were never all observed at once. Pick some that were with units="
        )
    request.note(
        f"Valid time is limited to the {shared.duration:g} s in which every unit was observed"
        + (f"; one was observed for {longest:g} s." if longest > shared.duration else ".")
    )
    return trains, shared


def stamped(tracking: Tracking, stamps: Stamps) -> Tracking:
    """The tracking, with the time of each of its frames from a file of their own."""
    count = len(stamps.ticks)
    frames = tracking.ticks if tracking.frames else np.arange(len(tracking.ticks))
    if not len(frames) or not np.isfinite(frames).all() or (frames % 1).any() or frames.min() < 0:
        raise ReadError("its frames should be numbered by whole numbers, to go with frame_times=")
    whole_video = frames[0] <= 1 and (np.diff(frames) == 1).all()
    if len(frames) == count and (np.diff(frames) > 0).all():
        rows = np.arange(count)
    elif frames.max() < count and not whole_video:
        rows = frames.astype(int)
    elif stamps.numbers is not None and not whole_video and np.isin(frames, stamps.numbers).all():
        order = np.argsort(stamps.numbers)
        rows = order[np.searchsorted(stamps.numbers, frames, sorter=order)]
    else:
        raise ReadError(
            f"it has {len(frames):,} frames, up to number {frames.max():,.0f}, but frame_times "
            f"has {count:,} times. Give those of the same video, one for each frame"
        )
    timing = {"ticks": stamps.ticks[rows], "clock": stamps.clock, "dates": stamps.dates}
    return replace(tracking, frames=False, **timing)  # type: ignore[arg-type]


def tracking_clock(tracking: Tracking, request: Request) -> float | None:
    """Ticks, or frames, a second of the tracking."""
    return clock(tracking.clock, "frame_rate" if tracking.frames else "tracking_clock", request)


def tracking_times(tracking: Tracking, request: Request) -> Array:
    """The time of each tracking sample in seconds, before any offset."""
    rate = tracking_clock(tracking, request)
    if rate is None and tracking.frames:
        sentence = (
            "the tracking has no times. Give a file of them with frame_times=, or the frame rate "
            "in Hz with frame_rate="
        )
        request.ask("frame_rate", sentence, "HZ")
    elif rate is None:
        sentence = "the tracking times are ticks of an unstated clock. Give its rate in Hz with"
        request.ask("tracking_clock", f"{sentence} tracking_clock=", "HZ")
    return np.asarray(tracking.ticks, float) / (rate or 1.0)


def ask_if_not_seconds(times: Array, option: str, max_gap: float, request: Request) -> str | None:
    """Ask for the clock of frames that are too far apart to be in seconds. Gives the likely one."""
    steps = np.diff(times[:10_000])
    steps = steps[steps > 0]
    if option in request.options or not len(steps) or (step := np.median(steps)) <= max(max_gap, 2):
        return None
    low, high = _CAMERA_RATES
    rate = next((rate for rate in _SUBSECONDS if low <= rate / step <= high), None)
    likely = f", as in {_SUBSECONDS[rate]} at {rate / step:.3g} frames a second" if rate else ""
    request.ask(
        option,
        f"its times are {step:g} apart{likely}. If they really are seconds, raise max_gap; "
        f"else give their ticks a second with {option}=",
        str(rate or "HZ"),
    )
    return str(rate or "HZ")


def ask_what_follows(
    trains: dict[str, Array], tracking: Tracking, likely: str | None, request: Request
) -> None:
    """Add the questions that would be the next error, once the tracking's clock is known."""
    ends = np.array([(np.nanmin(t), np.nanmax(t)) for t in trains.values() if np.isfinite(t).any()])
    if not len(ends) or not len(tracking.ticks) or "spike_clock" in request.ledger.questions:
        return
    first, last = ends.min(), ends.max()
    start, stop = np.nanmin(tracking.ticks), np.nanmax(tracking.ticks)
    if likely and "spike_clock" not in request.options and last > start + (stop - start) / 10:
        sentence = f"its spikes run from {first:.10g} to {last:.10g}, so they too need spike_clock="
        request.ask("spike_clock", sentence, likely)
    unstarted = "frame_rate" in request.ledger.questions and "time_offset" not in request.options
    if unstarted and first > (last - first) / 2 and first > 60:
        sentence = (
            f"its spikes run from {first:.10g} to {last:.10g} s, and frames count from 0. Give the "
            "time of the first frame with time_offset="
        )
        request.ask("time_offset", sentence, "SECONDS")


def origins(
    spike_dates: str | None, first_spike: float, tracking: Tracking, times: Array, request: Request
) -> tuple[float, float]:
    """What to take from the spike times and from the tracking times, if either were dates."""
    if not (spike_dates or tracking.dates) or not np.isfinite(times).any():
        return 0.0, 0.0
    start = float(times[np.isfinite(times)][0])
    if spike_dates and start < _UNIX:
        raise ReadError(
            "its spikes have dates, but the tracking has none, so the two cannot be aligned. "
            "Save both with dates, or both in seconds"
        )
    if spike_dates and tracking.dates and spike_dates != tracking.dates:
        request.warn("Only one file's dates have a time zone; the other's were taken as UTC.")
    shared = first_spike > _UNIX
    request.note(
        f"Time counts from the first tracking sample, at {np.datetime64(round(start * 1e3), 'ms')}"
        + " UTC" * (tracking.dates == "zoned")
        + ("." if shared else "; so must the spikes, or else give time_offset=.")
    )
    return start * shared, start


def activity_times(
    frames: Frames, tracking: Tracking, times: Array, max_gap: float, request: Request
) -> Array | None:
    """The time of each frame of activity in seconds, or None if they are the tracking's frames."""
    alike = frames.count == len(times)
    if frames.stamps:
        if len(frames.stamps.ticks) != frames.count:
            raise ReadError(
                f"it has {frames.count:,} frames, but {len(frames.stamps.ticks):,} times were given"
            )
        if alike and np.array_equal(frames.stamps.ticks, tracking.ticks, equal_nan=True):
            return None
        if (rate := clock(frames.stamps.clock, "spike_clock", request)) is None:
            request.ask(
                "spike_clock", "give the ticks a second of its times with spike_clock=", "HZ"
            )
        own = frames.stamps.ticks / (rate or 1.0)
        ask_if_not_seconds(own, "spike_clock", max_gap, request)
        return own
    option = "spike_clock" if tracking.frames or "spike_clock" in request.options else "frame_rate"
    if rate := request.option(option):
        return np.arange(frames.count) / rate
    if not (alike and (frames.pairs or tracking.frames)):
        request.ask(
            option,
            f"it has {frames.count:,} frames without times; the tracking has {len(times):,}. "
            f"Give a file of their times with activity_times=, or their frame rate with {option}=",
            "HZ",
        )
    request.note("Each frame of activity was paired with the tracking sample of the same number.")
    return None
