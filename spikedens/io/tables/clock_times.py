"""Times as clocks show them: 0:01:39.870, or 2024-03-05T14:02:00.1234567+01:00."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from spikedens._types import Array

_DAY = 86_400
#: Minutes and seconds alone need a fraction, since 10:30 could as well be hours and minutes.
_ELAPSED = (
    r"(?:(?P<d>\d{1,4}) days?,? )?(?:(?P<h>\d{1,6}):)?(?P<m>\d{1,6}):(?P<s>[0-5]?\d(?:[.,]\d+)?)"
)
_TIME_OF_DAY = r"\d{1,2}:\d\d:\d\d(?:[.,]\d+)?"
_ZONE = r" ?(?:Z|UTC|[-+]\d\d(?::?\d\d)?)"
_ISO = rf"\d{{4}}[-/]\d\d[-/]\d\d[T ]{_TIME_OF_DAY}(?P<zone>{_ZONE})?"
_LOCAL = rf"\d\d?[-/.]\d\d?[-/.]\d{{4}} {_TIME_OF_DAY}"
#: Other spellings, each with its rewriting as one of those: ISO's basic form, and milliseconds
#: after a colon. Two digits there would be a count of frames, whose rate is not known.
_RESPELT = {
    r"^(\d{4})(\d\d)(\d\d)T(\d\d)(\d\d)(\d\d)": r"\1-\2-\3T\4:\5:\6",
    r"(\d:\d\d:\d\d):(\d{3})$": r"\1.\2",
}
_HALF_OF_DAY = r"(?i) ?[ap]m$"


def is_clock_time(cell: str) -> bool:
    """Whether `cell` is a date with a time, or hours, minutes and seconds.

    >>> [is_clock_time(cell) for cell in ("0:00:01.5", "01:30.5", "10:30", "2024-03-05 14:02:00")]
    [True, True, False, True]
    """
    for form, plain in (*_RESPELT.items(), (_HALF_OF_DAY, "")):
        cell = re.sub(form, plain, cell)
    if elapsed := re.fullmatch(_ELAPSED, cell, re.ASCII):
        return elapsed["h"] is not None or not elapsed["s"].isdecimal()
    return any(re.fullmatch(form, cell, re.ASCII) for form in (_ISO, _LOCAL))


def seconds(cells: pa.Array, example: str) -> tuple[Array, str | None]:
    """The seconds in cells that are written like `example`, and NaN in any other.

    Dates become seconds since 1970, and come with "zoned" or "local".
    """
    for form, plain in _RESPELT.items():
        if re.search(form, example):
            cells = pc.replace_substring_regex(cells, form, plain)
            example = re.sub(form, plain, example)
    if re.search(_HALF_OF_DAY, example):
        return _from_twelve_hours(cells, example)
    cells = pc.replace_substring(cells, ",", ".") if re.search(r",\d", example) else cells
    if iso := re.fullmatch(_ISO, example):
        text = pc.replace_substring_regex(cells, " ?UTC$", "Z") if "UTC" in example else cells
        return _since_1970(_matching(text, _ISO), "ISO8601"), "zoned" if iso["zone"] else "local"
    if re.fullmatch(_LOCAL, example):
        return _local_dates(_matching(cells, _LOCAL)), "local"
    parts = pc.extract_regex(cells, f"^{_ELAPSED}$")
    total = np.zeros(len(cells))
    for name, scale in (("d", _DAY), ("h", 3600), ("m", 60), ("s", 1)):
        digits = pc.replace_substring(pc.utf8_lpad(pc.struct_field(parts, name), 1, "0"), ",", ".")
        total += pc.cast(digits, pa.float64()).to_numpy(zero_copy_only=False) * scale
    return _past_midnight(total), None


def _from_twelve_hours(cells: pa.Array, example: str) -> tuple[Array, str | None]:
    """Times that end in AM or PM. Twelve o'clock starts each half of the day."""
    afternoon = np.asarray(pc.match_substring_regex(cells, "(?i)pm$"))
    cells = pc.replace_substring_regex(cells, _HALF_OF_DAY, "")
    cells = pc.replace_substring_regex(cells, r"(^|[ T])12:", r"\100:")
    times, dates = seconds(cells, re.sub(_HALF_OF_DAY, "", example))
    times = times + afternoon * _DAY / 2
    return times if dates else _past_midnight(times), dates


def _matching(cells: pa.Array, form: str) -> pa.Array:
    return pc.if_else(pc.match_substring_regex(cells, f"^{form}$"), cells, None)


def _since_1970(cells: pa.Array, form: str) -> Array:
    dates = pd.to_datetime(cells.to_pandas(), format=form, utc=True, errors="coerce")
    # In NumPy, because pandas would first convert to nanoseconds, which a mistyped year overflows.
    return (dates.dt.tz_localize(None).to_numpy() - np.datetime64(0, "s")) / np.timedelta64(1, "s")


def _local_dates(cells: pa.Array) -> Array:
    """Day or month may come first. The order that fits, in the shortest span, is the right one."""
    cells = pc.replace_substring_regex(cells, r"^(\d+).(\d+).(\d+) ", r"\1/\2/\3 ")
    cells = pc.replace_substring_regex(cells, r":(\d\d)$", r":\1.0")
    readings = [_since_1970(cells, f"{order}/%Y %H:%M:%S.%f") for order in ("%d/%m", "%m/%d")]

    def misfit(times: Array) -> tuple[int, float]:
        known = times[~np.isnan(times)]
        return -len(known), float(np.ptp(known).round()) if len(known) else 0.0

    return min(readings, key=misfit)


def _past_midnight(times: Array) -> Array:
    """A time of day that falls from the evening to the morning has entered the next day."""
    known = times[~np.isnan(times)]
    evening, morning = (known > 0.75 * _DAY).any(), (known < 0.25 * _DAY).any()
    noon = ((known > 0.4 * _DAY) & (known < 0.6 * _DAY)).any()
    if evening and morning and not noon and known.max() < _DAY:
        return np.where(times < _DAY / 2, times + _DAY, times)
    return times
