"""Which of the arrays of a MATLAB or NumPy file are the spikes, and what the units are called."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from spikedens._types import Array
from spikedens.io.choosing import labels, variables
from spikedens.io.choosing.activity import is_spike_list, padded_trains
from spikedens.io.choosing.columns.spikes import long
from spikedens.io.choosing.nesting import outermost, outline, struct_of, without_indices
from spikedens.io.choosing.variables import is_usual, matching, named, scalar, usual, vector
from spikedens.io.options import TRACKING_ROLES
from spikedens.io.parts import Spikes, by_cluster
from spikedens.io.request import ReadError, Request, listing, natural
from spikedens.io.tables.table import Table
from spikedens.io.units import clock_of

#: Where each layout keeps its spikes.
_PATTERNS = (
    "*_timeStamps",  # Hafting et al. 2005
    "neuron.spikeTimes",  # nSTAT
    "spikes.times",  # CellExplorer
    "cell_metrics.spikes.times",
    "spikes.time",  # MatClust
    "ts",  # Sargolini et al. 2006
)


def spike_pattern(arrays: Mapping[str, Array], roles: dict[str, str]) -> str | None:
    """What the variables of spikes are called, as `roles` or a known layout has it."""
    return roles.get("spikes") or _usual_pattern(_free(arrays, roles))


def _free(arrays: Mapping[str, Array], roles: dict[str, str]) -> list[str]:
    taken = {"pos_timeStamps", *(roles.get(role) for role in TRACKING_ROLES)}
    return [name for name in arrays if name not in taken]


def read(
    arrays: Mapping[str, Array],
    pattern: str,
    roles: dict[str, str],
    lone_unit: str,
    request: Request,
) -> Spikes:
    """The spikes in the variables that fit `pattern`; a single train is called `lone_unit`."""
    names = _free(arrays, roles)
    found = named(pattern, names)
    clock = scalar(arrays, "spk_sample_rate") or clock_of(pattern)
    request.took("spikes", *map(without_indices, found.values()))
    request.took("their clock", *arrays.keys() & {"spk_sample_rate"})
    single = list(found.values()) == [pattern]
    beside = [name for name in outline(names) if struct_of(name) == struct_of(pattern)]
    if single and (pair := _units_and_times(arrays[pattern])):
        request.note(f"{pattern!r} was read as the unit and the time of each spike.")
        trains = by_cluster(pair[1], _unit_names(pair[0]))
        return Spikes(trains, clock, labels.by_name(trains))
    if single and (padded := _padded(arrays[pattern])):
        trains, single = {str(n): train for n, train in enumerate(padded, 1)}, False
    else:
        trains = {key: vector(arrays, name) for key, name in found.items()}
    if pattern == "spikes.time" and all(re.fullmatch(r"\d+(_\d+){3}", key) for key in trains):
        return _matclust(trains, request)
    if not single or f"{struct_of(pattern)}.UID" in arrays:
        trains = _renamed(trains, arrays, roles.get("unit"), pattern, beside, request)
        return Spikes(trains, clock, _labels(list(trains), arrays, beside, request))
    unit = roles.get("unit") or usual("unit", beside)
    units = [arrays[name].ravel() for name in named(unit, arrays).values()] if unit else []
    if unit and ("unit" in roles or sum(map(len, units)) > 1):
        columns = {pattern: trains[pattern], unit: _unit_names(np.concatenate(units))}
        return replace(_long(columns, arrays, beside, request), clock=clock)
    if "spikes" not in roles:
        _require_one_unit(arrays, pattern, beside)
    return Spikes({lone_unit: trains[pattern]}, clock)


def _padded(values: Array) -> list[Array] | None:
    is_matrix = values.ndim == 2 and min(values.shape) > 1 and values.dtype.kind in "fiu"
    return padded_trains(values) if is_matrix else None


def _units_and_times(values: Array) -> tuple[Array, Array] | None:
    """The two columns of a matrix with a row for each spike, in that order."""
    if not is_spike_list(values):
        return None
    first, second = values.T if values.shape[1] == 2 else values
    return (first, second) if len(np.unique(first)) < len(np.unique(second)) else (second, first)


def _unit_names(units: Array) -> Array:
    if units.dtype.kind != "f":
        return units
    if not (np.isfinite(units) & (units == np.round(units)) & (abs(units) < 2**53)).all():
        raise ReadError("the units of its spikes should be names or whole numbers")
    return units.astype(np.int64)


def _long(
    columns: dict[str, Array], arrays: Mapping[str, Array], beside: list[str], request: Request
) -> Spikes:
    """One list of times and one of units, read as a table with any other list of their length."""
    (times, ticks), (unit, units) = columns.items()
    if len(ticks) != len(units) or not len(ticks):
        return Spikes(by_cluster(ticks, units))
    alike = [name for name in beside if name in arrays and arrays[name].size == len(ticks)]
    table = Table.of({name: arrays[name].ravel() for name in alike} | columns)
    spikes = long(table, times, unit, request)
    return replace(spikes, trains={n: spikes.trains[n] for n in sorted(spikes.trains, key=natural)})


def _values_of(name: str, arrays: Mapping[str, Array]) -> list[str]:
    """All that a variable or the elements of a cell or struct array hold, as text."""
    each = [arrays[found] for found in matching(name, arrays).values()]
    values = [value for array in each for value in (array.flat if array.size else [np.str_()])]
    return [f"{v:.15g}" if v.dtype.kind == "f" else v.astype(str).strip() for v in values]


def _labels(
    units: list[str], arrays: Mapping[str, Array], beside: list[str], request: Request
) -> dict[str, str]:
    properties = {name: _values_of(name, arrays) for name in labels.label_columns(beside)}
    found = labels.labels_among({n: v for n, v in properties.items() if len(v) == len(units)})
    if found is None:
        return {}
    request.took("labels", found[0])
    return {unit: word or "unlabelled" for unit, word in zip(units, found[1], strict=True)}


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
    request: Request,
) -> dict[str, Array]:
    """The trains under the names or numbers that the file has for them, if it has one for each."""
    # CellExplorer's own numbers, UID, skip the units that were removed.
    usuals = [f"{pattern.partition('.')[0]}.UID"] + [name for name in beside if _is_naming(name)]
    for candidate in [given] if given else usuals:
        names = _values_of(candidate, arrays)
        if len(set(names)) == len(names) == len(trains):
            request.took("unit", candidate)
            return dict(zip(names, trains.values(), strict=True))
    if given:
        raise ReadError(f"{given!r} should hold a name for each of the {len(trains):,} units")
    return trains


def _is_naming(name: str) -> bool:
    last = re.sub(r"[\W_]", "", name.rpartition(".")[2].lower())
    return bool(re.fullmatch("(unit|cell|cluster|neuron)?(name|id)s?", last))


def _usual_pattern(names: list[str]) -> str | None:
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
