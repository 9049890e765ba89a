"""What named arrays hold: the layouts that laboratories use, or variables by name."""

import re
from collections.abc import Mapping

import numpy as np

from spikedens._types import Array
from spikedens.io.choosing import potential
from spikedens.io.choosing.arrays import bins, spikes, tracking
from spikedens.io.choosing.columns import stamps
from spikedens.io.choosing.nesting import outline, struct_of
from spikedens.io.choosing.variables import is_usual, matching, one_named, scalar, stem, vector
from spikedens.io.parts import Contents, Potential, Spikes
from spikedens.io.request import ReadError, Request, listing
from spikedens.io.tables.table import Table
from spikedens.io.units import clock_of

_POTENTIAL = re.compile(r"(?i)(?:.*\.)?(?:eeg|egf|lfp|csc)(?:\.(?:data|samples|values|signal))?")
_RATE = re.compile(r"(?:eeg|lfp)?(?:fs|sr|rate|srate|samplerate|sampling(?:rate|frequency))")


def from_arrays(arrays: Mapping[str, Array], lone_unit: str, request: Request) -> Contents:
    """The parts that are wanted, among named arrays. A single train is called `lone_unit`."""
    request.found("Variables", outline(arrays))
    if request.stamps:
        return Contents(stamps=stamps.read(_lists(arrays), request))
    roles = request.wanted_roles()
    if "ts" in arrays and "ts" not in roles.values() and _ts_is_clock(arrays):
        roles = {"t": "ts"} | roles
    contents = Contents(lfp=_potential(arrays, request) if request.lfp else None)
    if request.tracking:
        contents.tracking = tracking.read(arrays, roles, request)
    if request.spikes:
        frames = len(contents.tracking.ticks) if contents.tracking else None
        contents.spikes = _spikes(arrays, roles, lone_unit, frames, request)
    advice = (
        f"Its variables are {listing(outline(arrays), 12)}. Name those to use, "
        "as in variables='t=clock,x=px,y=py,spikes=cells.times'"
    )
    if not (contents.spikes or contents.tracking) and any(map(_POTENTIAL.fullmatch, arrays)):
        advice = potential.ADVICE
    elif not (contents.spikes or contents.tracking or contents.lfp):
        if request.spikes:
            bins.refuse_traces(arrays, outline(arrays))
        raise ReadError(f"it is not in a known layout. {advice}")
    contents.advice = "" if all(name.startswith("spikes") for name in arrays) else advice
    return contents


def _spikes(
    arrays: Mapping[str, Array],
    roles: dict[str, str],
    lone_unit: str,
    frames: int | None,
    request: Request,
) -> Spikes | None:
    """Spike times if there are any, and else activity in bins."""
    for role in roles.keys() & {"counts", "events"}:
        return bins.read(arrays, roles[role], role, frames, request)
    if pattern := spikes.spike_pattern(arrays, roles):
        if not any(bins.is_binned(arrays[name]) for name in matching(pattern, arrays).values()):
            bins.refuse_traces(arrays, [pattern])
            return spikes.read(arrays, pattern, roles, lone_unit, request)
    elif (pattern := bins.find(arrays, frames, request)) is None:
        return None
    return bins.read(arrays, pattern, "", frames, request)


def _ts_is_clock(arrays: Mapping[str, Array]) -> bool:
    """Some call their spikes ts, and others the only times that go with the position."""
    axes = [name for name in arrays if is_usual("x", name) or is_usual("xy", name)]
    fits = any(arrays["ts"].size in arrays[name].shape for name in axes)
    has_clock = any(is_usual("t", name) or name == "pos_sample_rate" for name in arrays)
    return fits and arrays["ts"].size > 2 and not has_clock


def _lists(arrays: Mapping[str, Array]) -> Table:
    """The longest lists of numbers, as the columns of a table."""
    lists = {name: v.ravel() for name, v in arrays.items() if v.size == max(v.shape, default=0)}
    longest = max(map(len, lists.values()), default=0)
    return Table.of({name: values for name, values in lists.items() if len(values) == longest})


def _potential(arrays: Mapping[str, Array], request: Request) -> Potential | None:
    """One channel of the variable that is named like a field potential, by its times or rate."""
    given, asked = request.roles(["lfp"]), request.options.get("lfp_channel")
    found = (
        [one_named(given["lfp"], arrays)] if given else list(filter(_POTENTIAL.fullmatch, arrays))
    )
    if asked in arrays:
        found = [request.option("lfp_channel")]
    if not found:
        return None
    name, values = found[0], np.atleast_2d(arrays[found[0]])
    if values.ndim != 2 or values.dtype.kind not in "fiu":
        raise ReadError(f"{name!r} should be samples by channels, but has shape {values.shape}")
    channels = values.T if len(values) > values.shape[1] else values
    numbers = range(1, len(channels) + 1)
    samples = channels[0 if asked in arrays else potential.channel(numbers, request)]
    request.took("lfp", name)
    beside = [other for other in arrays if struct_of(other) == struct_of(name)]
    for other in beside:
        timed = is_usual("t", other) or re.search(r"(?i)time|_ts?$", other)
        if timed and other != name and arrays[other].size == len(samples):
            request.took("its times", other)
            return Potential(vector(arrays, other) / (clock_of(other) or 1), samples.astype(float))
    rates = [other for other in beside if _RATE.fullmatch(stem(other))]
    if len(rates) != 1:
        return potential.sampled(samples, None, request)
    request.took("its rate", *rates)
    return potential.sampled(samples, scalar(arrays, rates[0]), request)
