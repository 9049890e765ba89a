"""Which of the arrays of a MATLAB or NumPy file are binned activity."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from spikedens._types import Array
from spikedens.io.choosing import activity
from spikedens.io.choosing.nesting import outline, without_indices
from spikedens.io.choosing.variables import is_even, is_usual, matching, named, stem, vector
from spikedens.io.parts import Spikes, Stamps
from spikedens.io.request import ReadError, Request, listing
from spikedens.io.units import clock_of

#: Names of deconvolved activity, which is never counts. CNMF-E calls it S.
_AMPLITUDES = re.compile(r"s|spks|deconv\w*")


def one_session(pattern: str, arrays: Mapping[str, Array], request: Request) -> list[str]:
    """The variables that fit `pattern`. Of a cell array, whose elements are sessions, just one."""
    found = list(named(pattern, arrays).values())
    if len(found) > 1 and len(set(map(without_indices, found))) == 1:
        return [request.choose_segment([(name, name) for name in found])]
    return found


def is_binned(values: Array) -> bool:
    """Whether an array is a matrix of frames and cells, and not of padded spike times."""
    if values.ndim != 2 or values.dtype.kind not in "fiu" or min(values.shape) < 2:
        return False
    large = max(values.shape) >= activity.LEAST_FRAMES
    if not large or not activity.is_activity(values):
        return False
    return activity.padded_trains(values) is None and not activity.is_spike_list(values)


def find(arrays: Mapping[str, Array], frames: int | None, request: Request) -> str | None:
    """The one variable that plainly holds activity, with `frames` bins if that is known."""
    first = {without_indices(name): values for name, values in reversed([*arrays.items()])}
    free = {name: first[name] for name in outline(arrays) if name not in request.taken()}
    found = [name for name, values in free.items() if is_binned(values)]
    found = [name for name in found if frames in free[name].shape] or found
    found = [name for name in found if _AMPLITUDES.fullmatch(stem(name))] or found
    if len(found) > 1:
        role = "events" if (free[found[0]] % 1).any() else "counts"
        sentence = f"any of {listing(found)} could be its {role} in bins. Name one with variables="
        request.ask("variables", sentence, repr(f"{role}={found[0]}"))
    return found[0] if found else None


def refuse_traces(arrays: Mapping[str, Array], names: list[str]) -> None:
    """Refuse any of `names` that is a trace, by its name or for being a dense matrix."""
    for name in names:
        for values in (arrays[found] for found in matching(name, arrays).values()):
            if values.dtype.kind != "f" or values.size < 5 * activity.LEAST_FRAMES:
                continue
            if activity.is_activity(values) or values.ndim > 2:
                continue
            wide = values.ndim == 2 and min(values.shape) > 5
            if (wide or activity.is_named_trace(name)) and not activity.padded_trains(
                np.atleast_2d(values)
            ):
                raise activity.fluorescence(repr(name))


def read(
    arrays: Mapping[str, Array], pattern: str, role: str, frames: int | None, request: Request
) -> Spikes:
    """Events from the matrix, or the several of one length, that `pattern` names."""
    names = one_session(pattern, arrays, request)
    role = role or ("events" if _AMPLITUDES.fullmatch(stem(pattern)) else "")
    request.took(role or "events", *map(without_indices, names))
    each = []
    for name in names:
        values = np.atleast_2d(arrays[name])
        if values.ndim != 2 or values.dtype.kind not in "fiub" or not values.size:
            raise ReadError(f"{name!r} should be frames by cells, but has shape {values.shape}")
        each.append(activity.from_unnamed(values, repr(name), role, frames))
    spikes = each[0] if len(each) == 1 else _side_by_side(dict(zip(names, each, strict=True)))
    assert spikes.frames is not None
    spikes.frames.stamps = _stamps(arrays, spikes.frames.count, request)
    return spikes


def _side_by_side(matrices: dict[str, Spikes]) -> Spikes:
    frames = [spikes.frames for spikes in matrices.values() if spikes.frames]
    if len({one.count for one in frames}) > 1:
        raise ReadError(f"{listing(matrices)} differ in their number of frames")
    trains = {
        name if len(spikes.trains) == 1 else f"{name}_{cell}": train
        for name, spikes in matrices.items()
        for cell, train in spikes.trains.items()
    }
    rules = " ".join(dict.fromkeys(one.rule for one in frames))
    lost = np.any([one.lost for one in frames], axis=0)
    return Spikes(trains, None, frames=replace(frames[0], rule=rules, lost=lost, turned=None))


def _stamps(arrays: Mapping[str, Array], count: int, request: Request) -> Stamps | None:
    """The times of the frames, if just one variable is named like times and has one for each."""
    timed = [name for name in arrays if is_usual("t", name) or re.search("(?i)time|stamp", name)]
    found = [name for name in timed if arrays[name].size == count == max(arrays[name].shape)]
    if len(found) != 1 or not is_even(vector(arrays, found[0])):
        return None
    request.took("t", found[0])
    return Stamps(vector(arrays, found[0]), clock_of(found[0]))
