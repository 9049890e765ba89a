"""The ts, tsd and tsdArray objects of TStoolbox, as plain arrays."""

import re

import numpy as np

from spikedens._types import Array
from spikedens.io.request import Request
from spikedens.io.units import CLOCKS

_TICKS = 1e4  # a second, in the toolbox's own unit, "ts"
#: No cell keeps up this rate, so times that would give it are not in the unit that they state.
_IMPOSSIBLE_HZ = 300


def unpacked(arrays: dict[str, Array], request: Request) -> dict[str, Array]:
    """`arrays` with each ts as a train under "spikes", and each tsd as its data and its times."""
    suffix = ".time_unit.units.unit"
    objects = [name.removesuffix(suffix) for name in arrays if name.endswith(suffix)]
    objects = [name for name in objects if f"{name}.t" in arrays]
    if not objects:
        return arrays
    stated = {name: "".join(map(str, arrays[name + suffix].ravel())) for name in objects}
    ticks = {name: arrays[f"{name}.t"].ravel() for name in objects}
    own = _rate_of_own_unit([ticks[name] for name in objects if stated[name] == "ts"], request)
    owners = tuple({re.sub(r"(\.C\{\d+\})?(\.tsd)?$", ".", name, count=1) for name in objects})
    plain = {name: values for name, values in arrays.items() if not name.startswith(owners)}
    trains = {}
    for name in objects:
        times = ticks[name] / (own if stated[name] == "ts" else CLOCKS.get(stated[name]) or 1)
        title = re.sub(r"(?:\.C)?\{(\d+)\}", r"_\1", name.removesuffix(".tsd"))
        data = arrays.get(f"{name}.data", np.empty(0))
        if not data.size and ("{" in name or name.endswith(".tsd")):
            trains[title] = times
        elif np.array_equal(plain.setdefault("t", times).ravel(), times):
            plain[title] = data
        else:
            plain |= {f"{title}.data": data, f"{title}.t": times}
    plain |= {f"spikes.times{{{n}}}": train for n, train in enumerate(trains.values(), 1)}
    return plain | ({"spikes.names": np.array(list(trains))} if trains else {})


def _rate_of_own_unit(series: list[Array], request: Request) -> float:
    """Objects are often made from seconds without saying so, and then claim the default unit."""
    rates = [len(ticks) / np.ptp(ticks) * _TICKS for ticks in series if len(np.unique(ticks)) > 9]
    if not rates or np.median(rates) < _IMPOSSIBLE_HZ:
        return _TICKS
    request.note(
        f"Its TStoolbox times claim to be in 0.1 ms, which would mean {np.median(rates):,.0f} "
        "events a second. They were read as seconds."
    )
    return 1.0
