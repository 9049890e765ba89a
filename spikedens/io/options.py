"""Checking the options of `load`."""

import codecs
import math
import operator
import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from spikedens.io.units import ANGLES

SPIKE_ROLES = ("spikes", "unit", "group", "counts", "events")
TRACKING_ROLES = ("t", "frame", "x", "y", "xy", "x2", "y2", "heading", "signals")
_ROLES = (*TRACKING_ROLES, *SPIKE_ROLES, "lfp")


def checked(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options that are not None, each in one form."""
    given = {name: value for name, value in options.items() if value is not None}
    for name in given.keys() & _CHECKS.keys():
        check, wanted = _CHECKS[name]
        try:
            given[name] = check(given[name])
        except (TypeError, ValueError, LookupError):
            raise ValueError(f"{name} must be {wanted}, not {given[name]!r}.") from None
    # Each role counts as an option of its own, since two paired files may share them out.
    roles = {f"variables[{role}]": name for role, name in given.pop("variables", {}).items()}
    return given | roles


def _number(value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    if not (math.isfinite(value) and low <= value <= high):
        raise ValueError
    return float(value)


def _positive(value: Any) -> float:
    return _number(value, low=1e-12)


def _encoding(value: Any) -> str:
    "a".encode(value)  # Refuses the codecs that are not for text.
    return codecs.lookup(value).name


def _names(value: Any) -> list[str]:
    return [str(name) for name in ([value] if isinstance(value, str | int) else value)]


def _name_or_number(value: Any) -> str | int:
    return value if isinstance(value, str) else operator.index(value)


def _names_or_numbers(value: Any) -> list[str | int]:
    return [_name_or_number(one) for one in (value if isinstance(value, list | tuple) else [value])]


def _axes(value: Any) -> list[str]:
    numbers = [str(operator.index(number)) for number in np.ravel(value)]
    if len(set(numbers)) != len(numbers) or len(numbers) not in (1, 2):
        raise ValueError
    return numbers


def _roles(value: Any) -> dict[str, str]:
    if isinstance(value, str):
        # A comma starts a new role only before "role=", so a column's name may hold commas.
        value = dict(pair.split("=", 1) for pair in re.split(r",(?=\s*\w+\s*=)", value))
    roles = {str(role).strip(): str(name).strip() for role, name in dict(value).items()}
    if not roles.keys() <= set(_ROLES):
        raise ValueError
    return roles


_CHECKS: dict[str, tuple[Callable[[Any], Any], str]] = {
    "units": (_names, "a list of names"),
    "labels": (_names, "a list of labels"),
    "segment": (_name_or_number, "a whole number or a name"),
    "sheet": (_names_or_numbers, "a sheet's name or its number from 0, or a list of them"),
    "lfp_channel": (_name_or_number, "a channel's number or name"),
    "lfp_rate": (_positive, "a positive number of samples a second"),
    "angle_unit": (lambda value: ANGLES[str(value).lower()], "'degrees' or 'radians'"),
    "axes": (_axes, "the numbers of one or two columns, from 1"),
    "camera": (_name_or_number, "a camera's number or name"),
    "cell_prefix": (str, "text"),
    "variables": (
        _roles,
        f"like 't=clock,x=px', with roles among {', '.join(_ROLES)}",
    ),
    "spike_clock": (_positive, "a positive number of ticks a second"),
    "tracking_clock": (_positive, "a positive number of ticks a second"),
    "frame_rate": (_positive, "a positive number of frames a second"),
    "time_offset": (_number, "a finite number of seconds"),
    "pixels_per_cm": (
        lambda value: [_positive(scale) for scale in np.ravel(value).tolist()],
        "a positive number, or one for each axis",
    ),
    "missing": (lambda value: np.ravel(value).astype(float).tolist(), "one or more numbers"),
    "min_likelihood": (lambda value: _number(value, 0, 1), "between 0 and 1"),
    "encoding": (_encoding, "an encoding such as 'cp1250'"),
    "decimal": ({".": ".", ",": ","}.__getitem__, "'.' or ','"),
}
