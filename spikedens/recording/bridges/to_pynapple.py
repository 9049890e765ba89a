"""A recording as pynapple's objects."""

from typing import Any

import numpy as np

from spikedens.recording.core import BaseRecording


def to_objects(rec: BaseRecording) -> dict[str, Any]:
    """See `Recording.to_pynapple`. Position holds only valid time, and the spikes all of it."""
    try:
        import pynapple as nap
    except ImportError:
        raise ValueError("This needs pynapple: run `pip install pynapple`.") from None

    ends = [
        *rec.times[[0, -1]],
        *(time for train in rec.spikes.values() for time in (*train[:1], *train[-1:])),
    ]
    whole, valid = nap.IntervalSet(min(ends), max(ends)), nap.IntervalSet(*rec.valid.pairs.T)
    trains = {n: nap.Ts(t.copy(), time_support=whole) for n, t in enumerate(rec.spikes.values())}
    columns = dict(zip("xy", rec.position.T, strict=False))
    if rec.heading is not None:
        columns["heading"] = rec.heading
    path = np.column_stack(list(columns.values()))
    units = {"unit": ["rad" if name == "heading" else rec.length_unit for name in columns]}
    signals = {name: (rec.times, values) for name, values in rec.track.signals.items()}
    signals |= {name: (one.times(), one.values) for name, one in rec.sampled_signals.items()}
    return {name: nap.Tsd(t.copy(), values.copy()) for name, (t, values) in signals.items()} | {
        "units": nap.TsGroup(trains, whole, metadata={"unit_name": rec.units}),
        "position": nap.TsdFrame(
            rec.times.copy(), path, time_support=valid, columns=list(columns), metadata=units
        ),
        "valid": valid,
    }
