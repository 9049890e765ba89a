"""pynapple's objects, and the .npz files that it saves them in."""

import pickletools
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from spikedens._types import Array
from spikedens.io.choosing import activity, position, potential
from spikedens.io.choosing.labels import labels_among
from spikedens.io.files import npy
from spikedens.io.options import TRACKING_ROLES
from spikedens.io.parts import (
    NOISE,
    Contents,
    Format,
    Potential,
    Spikes,
    Stamps,
    Tracking,
    by_cluster,
)
from spikedens.io.readers.general import nwb
from spikedens.io.request import ReadError, Request, listing
from spikedens.io.units import length_symbol
from spikedens.recording.intervals import Intervals


def from_object(source: Any, request: Request) -> Contents:
    """Read one object, with its time support."""
    kind = type(source).__name__
    if kind == "NWBFile":
        return nwb.from_object(source.nwb, request)
    if kind not in ("TsGroup", "Ts", "TsdFrame", "Tsd"):
        raise ReadError("give a TsGroup of spikes, and a TsdFrame or Tsd with position=")
    support = source.time_support.values
    if kind in ("TsdFrame", "Tsd"):
        names = getattr(source, "columns", ["x"])
        contents = _series(source.t, np.asarray(source.values), names, support, request)
        if contents.tracking and "unit" in getattr(source, "metadata_columns", ()):
            unit = str(next(iter(source.get_info("unit"))))
            contents.tracking.length_unit = None if unit == "a.u." else length_symbol(unit)
        return contents
    group = source if kind == "TsGroup" else {0: source}
    spikes = Spikes({str(key): ts.t for key, ts in group.items()})
    columns = [name for name in getattr(source, "metadata_columns", ()) if name != "rate"]
    request.found("Metadata", columns)
    properties = {name: list(source.get_info(name)) for name in columns}
    if len(names := dict.fromkeys(map(str, properties.get("unit_name", ())))) == len(group):
        request.took("names", "unit_name")
        spikes.trains = dict(zip(names, spikes.trains.values(), strict=True))
    if found := labels_among(properties):
        request.took("labels", found[0])
        spikes.labels = dict(zip(spikes.trains, found[1], strict=True))
    return Contents(spikes, epochs=_support(support, spikes.trains.values(), request))


def claims(path: Path) -> bool:
    """Whether an archive has the arrays that pynapple saves with every object."""
    return npy.members(path) >= {"type", "start", "end"}


def read(path: Path, request: Request) -> Contents:
    """Read a saved object. Its pickles are never run, so its metadata stays unread."""
    arrays, pickled = npy.read_archive(path)
    kind, support = (
        str(arrays["type"].ravel()[0]),
        np.column_stack([arrays["start"], arrays["end"]]),
    )
    if kind in ("TsdFrame", "Tsd"):
        names: Any = arrays.get("columns", ["x"])
        if "columns" in pickled:  # As pandas 3 leaves them. They are the last words in the pickle.
            words = [
                word for _, word, _ in pickletools.genops(pickled["columns"]) if type(word) is str
            ]
            names = words[-arrays["d"].shape[1] :]
        return _series(arrays["t"], arrays["d"], names, support, request)
    if kind not in ("TsGroup", "Ts"):
        return Contents(advice=f"It is a pynapple {kind}")
    trains = (
        by_cluster(arrays["t"], arrays["index"]) if kind == "TsGroup" else {path.stem: arrays["t"]}
    )
    trains = {str(key): trains.get(str(key), np.empty(0)) for key in arrays.get("keys", trains)}
    if "_metadata" in pickled:
        # The bytes are only searched for the word.
        letters = pickled["_metadata"].replace(b"\0", b"").lower()
        noisy = any(word.encode() in letters for word in NOISE)
        (request.warn if noisy else request.note)(
            f"The metadata of {path.name} is a pickle, and was not read."
            + " It seems to mark some units as noise, which are kept. Open it with pynapple, and "
            "pass the TsGroup." * noisy
        )
    spikes = Spikes(trains)
    if found := labels_among({name: v for name, v in arrays.items() if v.shape == (len(trains),)}):
        spikes = replace(spikes, labels=dict(zip(trains, found[1], strict=True)))
    return Contents(spikes, epochs=_support(support, trains.values(), request))


def _support(pairs: Array, series: Iterable[Array], request: Request) -> Intervals | None:
    """The time support, unless it is pynapple's default: each series from first to last event."""
    support = Intervals(pairs)
    spans = np.array([times[[0, -1]] for times in series if len(times)]).reshape(-1, 2)
    if not len(spans):
        return None
    defaults = Intervals(spans), Intervals([spans.min(), spans.max()])
    if any(np.array_equal(support.pairs, default.pairs) for default in defaults):
        return None
    request.note(f"Valid time is limited to a time support of {support.duration:g} s.")
    return support


def _series(times: Array, values: Array, labels: Any, support: Array, request: Request) -> Contents:
    """Position; or, where that is not what is wanted, counts in bins or a field potential."""
    names, values = [str(name) for name in labels], values.reshape(len(times), -1)
    if not (request.spikes or request.tracking):
        return Contents(lfp=Potential(times, values[:, potential.channel(names, request)]))
    contents = Contents(epochs=_support(support, [times], request))
    if request.tracking:
        contents.tracking = _tracking(times, dict(zip(names, values.T, strict=True)), request)
    else:
        contents.spikes = activity.from_matrix(values, names, "it", stamps=Stamps(times))
    return contents


def _tracking(times: Array, columns: dict[str, Array], request: Request) -> Tracking:
    names = list(columns)
    request.found("Columns", names)
    roles = position.tracking_roles(names, request.roles(set(TRACKING_ROLES) - {"t"}))
    if not roles and len(names) <= 2:
        roles = dict(zip("xy", names, strict=False))
    alone = not roles.keys() & {"y", "z"} and len(names) > len(roles)
    if "x" not in roles or (alone and "variables[x]" not in request.options):
        raise ReadError(
            f"it is not clear which of its columns, {listing(names)}, are position. "
            "Name them, as in variables='x=px,y=py'"
        )
    return position.tracking_from(columns | {"index": times}, roles | {"t": "index"}, request)


FORMATS = (Format("pynapple", r"\.npz", read, claims=claims, rank=2),)
OBJECTS = {"pynapple": from_object}
