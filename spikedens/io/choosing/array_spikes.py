"""Which of the arrays of a MATLAB or NumPy file are the spikes, and what the units are called."""

import re
from collections.abc import Mapping

import numpy as np

from spikedens._types import Array
from spikedens.io.choosing import variables
from spikedens.io.choosing.nesting import outermost, outline, struct_of
from spikedens.io.choosing.variables import is_usual, matching, named, scalar, usual, vector
from spikedens.io.parts import Spikes
from spikedens.io.request import TRACKING_ROLES, ReadError, Request, listing

#: Where each layout keeps its spikes.
_PATTERNS = (
    "*_timeStamps",  # Hafting et al. 2005
    "neuron.spikeTimes",  # nSTAT
    "spikes.times",  # CellExplorer
    "cell_metrics.spikes.times",
    "spikes.time",  # MatClust
    "ts",  # Sargolini et al. 2006
)


def find_spikes(
    arrays: Mapping[str, Array], roles: dict[str, str], lone_unit: str, request: Request
) -> Spikes | None:
    """The spikes that `roles` or a known layout points to; a single train is `lone_unit`."""
    taken = {"pos_timeStamps", *(roles.get(role) for role in TRACKING_ROLES)}
    names = [name for name in arrays if name not in taken]
    pattern = roles.get("spikes") or _spike_pattern(names)
    if pattern is None:
        return None
    found = named(pattern, names)
    clock = scalar(arrays, "spk_sample_rate") or variables.clock_of(pattern)
    trains = {key: vector(arrays, name) for key, name in found.items()}
    single = list(found.values()) == [pattern]
    beside = [name for name in outline(names) if struct_of(name) == struct_of(pattern)]
    if pattern == "spikes.time" and all(re.fullmatch(r"\d+(_\d+){3}", key) for key in trains):
        return _matclust(trains, request)
    if not single or f"{struct_of(pattern)}.UID" in arrays:
        return Spikes(_renamed(trains, arrays, roles.get("unit"), pattern, beside), clock)
    unit = roles.get("unit") or usual("unit", beside)
    units = [arrays[name].ravel() for name in named(unit, arrays).values()] if unit else []
    if "unit" in roles or sum(map(len, units)) > 1:
        return variables.long_spikes(trains[pattern], np.concatenate(units), clock)
    if "spikes" not in roles:
        _require_one_unit(arrays, pattern, beside)
    return Spikes({lone_unit: trains[pattern]}, clock)


def _require_one_unit(arrays: Mapping[str, Array], times: str, beside: list[str]) -> None:
    """Refuse to pool spikes beside a variable of unknown role that could give the unit of each."""
    for name in beside:
        has_role = name == times or any(is_usual(role, name) for role in variables.USUAL_NAMES)
        if not has_role and _could_label(arrays.get(name), arrays[times].size):
            raise ReadError(
                f"it is not clear whether {name!r} gives the unit of each spike. Say so, as in "
                f"variables='spikes={times},unit={name}', or leave the unit out for a single one"
            )


def _could_label(values: Array | None, spikes: int) -> bool:
    """Whether `values` has a name or whole number for each spike, and some of them repeat."""
    if values is None or values.size != spikes or not 1 < len(np.unique(values)) < spikes:
        return False
    return values.dtype.kind in "iuUS" or (values.dtype.kind == "f" and not (values % 1).any())


def _renamed(
    trains: dict[str, Array],
    arrays: Mapping[str, Array],
    given: str | None,
    pattern: str,
    beside: list[str],
) -> dict[str, Array]:
    """The trains under the names or numbers that the file has for them, if it has one for each."""
    # CellExplorer's own numbers, UID, skip the units that were removed.
    usuals = [f"{pattern.partition('.')[0]}.UID"] + [name for name in beside if _is_naming(name)]
    for candidate in [given] if given else usuals:
        values = [v for name in matching(candidate, arrays).values() for v in arrays[name].flat]
        names = [f"{v:.15g}" if v.dtype.kind == "f" else v.astype(str).strip() for v in values]
        if len(set(names)) == len(names) == len(trains):
            return dict(zip(names, trains.values(), strict=True))
    if given:
        raise ReadError(f"{given!r} should hold a name for each of the {len(trains):,} units")
    return trains


def _is_naming(name: str) -> bool:
    last = re.sub(r"[\W_]", "", name.rpartition(".")[2].lower())
    return bool(re.fullmatch("(unit|cell|cluster|neuron)?(name|id)s?", last))


def _spike_pattern(names: list[str]) -> str | None:
    found = [pattern for pattern in _PATTERNS if matching(pattern, names)]
    top = outermost(outline(names))
    name = usual("spikes", top)
    if name is None and not found and usual("unit", top) and not usual("x", top):
        name = usual("t", top)
    if name is None and not found:
        found = _nested_spikes(outline(names))
    if name and not any(pattern.startswith(name) for pattern in found):
        found.append(name)
    if len(found) > 1:
        raise ReadError(
            f"any of {listing(found)} could be its spikes. "
            f"Pick one, as in variables='spikes={found[0]}'"
        )
    return found[0] if found else None


def _nested_spikes(names: list[str]) -> list[str]:
    """Patterns like ``units.spike_times``, ``rat.spikes.times``, or ``spikes.t5c1``."""
    found = [name for name in names if is_usual("spikes", name)]
    for struct in dict.fromkeys(map(struct_of, names)):
        if is_usual("spikes", struct):
            fields = [name for name in names if struct_of(name) == struct]
            numbered = all(name[-1].isdecimal() for name in fields)
            found += [f"{struct}.*"] if numbered else [f for f in fields if is_usual("t", f)]
    return found


def _matclust(trains: dict[str, Array], request: Request) -> Spikes:
    """One epoch of spikes{day}{epoch}{tetrode}{cell}, without the slots that are empty."""
    epochs: dict[str, dict[str, Array]] = {}
    for key, train in trains.items():
        day, epoch, tetrode, cell = key.split("_")
        if len(train):
            epochs.setdefault(f"day {day} epoch {epoch}", {})[f"t{tetrode}c{cell}"] = train
    return Spikes(request.choose_segment(list(epochs.items())) if epochs else {})
