"""The usual names of each role, and finding the variables or columns that a user names."""

import re
from collections.abc import Iterable, Mapping

import numpy as np

from spikedens._types import Array
from spikedens.io.choosing.nesting import INDEX
from spikedens.io.request import ReadError, listing
from spikedens.io.units import split_unit

#: The usual names for each role, as `split_unit` spells them.
_USUAL_NAMES = {
    "t": "t time times timestamp timestamps post postimestamps postime positiontime seconds",
    "x": "x posx xpos positionx xposition x1 xcenter xcentre centroidx xcoord xcoordinate",
    "y": "y posy ypos positiony yposition y1 ycenter ycentre centroidy ycoord ycoordinate",
    "z": "z posz zpos positionz zposition z1 zcenter zcentre centroidz zcoord zcoordinate",
    "xy": "xy pos position",
    "x2": "x2 posx2",
    "y2": "y2 posy2",
    "heading": "heading headdirection hd headdir headangle",
    "frame": "frame frames framenumber frameindex frameidx frameid frameno framenum framenr "
    "framecount framecounter",
    "spikes": "spikes spike spiketime spiketimes spikestimes spiketimestamps cellts",
    "unit": "unit units unitid unitids unitname cell cellid cellname cluster clusters clusterid "
    "clu spikeclusters neuron neuronid",
}
#: Fewer steps than this show nothing of what a list of numbers is.
_LEAST_STEPS = 19
USUAL_NAMES = {role: frozenset(names.split()) for role, names in _USUAL_NAMES.items()}


def stem(name: str) -> str:
    """The last field of a name, in lower case, without a unit or an ending such as "id".

    >>> stem("Tetrode No."), stem("spikes.shankID"), stem("Channel Name")
    ('tetrode', 'shank', 'channel')
    """
    word = split_unit(name.rstrip(".").rpartition(".")[2])[0]
    return re.sub("(?<=..)(ids?|idx|index|number|num|no|nr|name|label)$", "", word)


def is_usual(role: str, name: str) -> bool:
    """Whether `name`, or its last field, is a usual one for `role`."""
    stems = {split_unit(name)[0], split_unit(name.rpartition(".")[2])[0]}
    return not stems.isdisjoint(USUAL_NAMES[role])


def usual(role: str, names: Iterable[str], also: str = "") -> str | None:
    """The one of `names` that is usual for `role`, or for the role `also`, if any."""
    found = [name for name in names if is_usual(role, name) or (also and is_usual(also, name))]
    if len(found) > 1:
        raise ReadError(
            f"any of {listing(found)} could be its {role}. "
            f"Pick one, as in variables='{role}={found[0]}'"
        )
    return found[0] if found else None


def matching(pattern: str, names: Iterable[str]) -> dict[str, str]:
    """The names that fit `pattern`, each under a short name made of the parts that vary.

    A star stands for any text, and a cell or struct array for all of its elements.

    >>> matching("neuron.times", ["neuron(1).times", "neuron(2).times", "x"])
    {'1': 'neuron(1).times', '2': 'neuron(2).times'}
    >>> matching("*_ts", ["t5c1_ts", "x"])
    {'t5c1': 't5c1_ts'}
    """
    fields = [re.escape(field).replace(r"\*", "(.*?)") for field in pattern.split(".")]
    expression = re.compile(r"\.".join(f"{field}((?:{INDEX})*)" for field in fields), re.DOTALL)
    found = {}
    for name in names:
        if match := expression.fullmatch(name):
            parts = [re.sub(r"[({](\d+)[)}]", r"_\1", part).strip("_") for part in match.groups()]
            short = "_".join(filter(None, parts)) or name
            found[name if short in found else short] = name
    return found


def named(pattern: str, names: Iterable[str]) -> dict[str, str]:
    """As `matching`, for a pattern from the user, which must fit something."""
    names = list(names)
    if found := matching(pattern, names):
        return found
    raise ReadError(f"it has no variable or column {pattern!r}; it has {listing(names)}")


def one_named(pattern: str, names: Iterable[str]) -> str:
    """The one name that a pattern from the user fits."""
    first, *others = named(pattern, names).values()
    if others:
        raise ReadError(f"{pattern!r} fits several variables: {listing([first, *others])}")
    return first


def vector(arrays: Mapping[str, Array], name: str) -> Array:
    """A variable that must be a row or a column of numbers, as floats (n,)."""
    values = arrays[name]
    if values.dtype.kind not in "fiu" or values.size not in (0, max(values.shape, default=1)):
        raise ReadError(
            f"{name!r} should be one list of numbers, but is {values.dtype} of shape {values.shape}"
        )
    return values.ravel().astype(float, copy=False)


def scalar(arrays: Mapping[str, Array], name: str) -> float | None:
    """A variable that must be one positive number, or None if there is none."""
    if name not in arrays:
        return None
    if arrays[name].size != 1 or not 0 < arrays[name].item() < np.inf:
        raise ReadError(f"{name!r} should be one positive number")
    return float(arrays[name].item())


def rises(values: Array) -> bool:
    """Whether `values` could be times in order: they never fall, and seldom repeat."""
    steps = np.diff(values[~np.isnan(values)].astype(float))
    return bool((steps >= 0).all() and (steps == 0).sum() <= len(steps) / 2)


def is_even(times: Array, jitter: float = 0.35) -> bool:
    """Whether `times` tick like a camera, to that share of a step, as no cell does for long."""
    steps = np.diff(np.asarray(times[:10_000], float))
    steps = steps[np.isfinite(steps)]
    if len(steps) < _LEAST_STEPS or not (usual_step := np.median(steps)) > 0:
        return False
    return bool(np.mean(np.abs(steps - usual_step) < jitter * usual_step) > 0.8)


def is_smooth(values: Array) -> bool:
    """Whether `values` wander as a coordinate does: in small steps, and both ways."""
    known = values[np.isfinite(values)]
    steps = np.diff(known)
    if len(steps) < _LEAST_STEPS or not ((steps > 0).any() and (steps < 0).any()):
        return False
    return bool(np.abs(steps).mean() < 0.25 * known.std())
