"""pynapple's objects: a TsGroup or Ts of spikes, or a TsdFrame or Tsd of position."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from spikedens._types import Array
from spikedens.io.choosing import variables
from spikedens.io.parts import Contents, Spikes, Tracking
from spikedens.io.readers.general import nwb
from spikedens.io.request import TRACKING_ROLES, ReadError, Request, listing
from spikedens.recording.intervals import Intervals


def read(source: Any, request: Request) -> Contents:
    """Read one object, with its time support."""
    kind = type(source).__name__
    if kind == "NWBFile":
        return nwb.from_object(source.nwb, request)
    if kind in ("TsGroup", "Ts"):
        trains = {
            str(key): ts.t for key, ts in (source if kind == "TsGroup" else {0: source}).items()
        }
        return Contents(Spikes(trains), epochs=_support(source, trains.values(), request))
    if kind in ("TsdFrame", "Tsd"):
        return Contents(None, _tracking(source, request), _support(source, [source.t], request))
    raise ReadError("give a TsGroup of spikes, and a TsdFrame or Tsd with position=")


def _support(source: Any, series: Iterable[Array], request: Request) -> Intervals | None:
    """The time support, unless it is pynapple's default: each series from first to last event."""
    support = Intervals(source.time_support.values)
    spans = np.array([times[[0, -1]] for times in series if len(times)]).reshape(-1, 2)
    if not len(spans):
        return None
    defaults = Intervals(spans), Intervals([spans.min(), spans.max()])
    if any(np.array_equal(support.pairs, default.pairs) for default in defaults):
        return None
    request.note(f"Valid time is limited to a time support of {support.duration:g} s.")
    return support


def _tracking(source: Any, request: Request) -> Tracking:
    values = np.asarray(source.values)
    names = [str(name) for name in getattr(source, "columns", ["x"])]
    columns = dict(zip(names, np.atleast_2d(values.T), strict=True))
    roles = variables.tracking_roles(names, request.roles(set(TRACKING_ROLES) - {"t"}))
    if not roles and len(names) <= 2:
        roles = dict(zip("xy", names, strict=False))
    if "x" not in roles or (len(roles) == 1 < len(names) and "variables[x]" not in request.options):
        raise ReadError(
            f"it is not clear which of its columns, {listing(names)}, are position. "
            "Name them, as in variables='x=px,y=py'"
        )
    return variables.tracking_from(columns | {"index": source.t}, roles | {"t": "index"}, request)
