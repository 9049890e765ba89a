"""Turning what users pass into plain arrays, without losing a mask or a declared unit."""

from typing import Any

import numpy as np

from spikedens._types import Array


def as_floats(values: Any, name: str) -> Array:
    """A float copy of `values`, NaN where they are masked."""
    try:
        if np.iscomplexobj(values):
            raise TypeError("they are complex")
        if np.ma.isMaskedArray(values):
            return np.ma.filled(values.astype(float), np.nan)
        return np.array(values, dtype=float, order="C")
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be an array of real numbers ({error}).") from None


def in_unit(values: Any, unit: str, name: str) -> Any:
    """`values` converted to `unit` if they declare one, as neo and quantities arrays do."""
    if isinstance(values, list | tuple) and not set(map(type, values)) <= {int, float}:
        return [in_unit(value, unit, name) for value in values]
    if not hasattr(values, "dimensionality"):
        return values
    try:
        scale = float(values.units.rescale(unit))
    except (ValueError, LookupError):
        raise ValueError(
            f"{name} is in {values.dimensionality}, which cannot be converted to {unit}. "
            "Correct its unit, or pass plain numbers."
        ) from None
    return np.asarray(values.magnitude, dtype=float) * scale


def as_seconds(values: Any, name: str) -> Array:
    """A float copy of `values` in seconds. Plain numbers are taken to be seconds already."""
    if type(values).__name__ == "Ts":  # pynapple's events, which NumPy cannot convert
        values = values.t
    kind = getattr(getattr(values, "dtype", None), "kind", "")
    if kind == "M":
        raise ValueError(f"{name} holds dates. Subtract the start of the recording from them.")
    if kind == "m":
        values = np.asarray(values) / np.timedelta64(1, "s")
    return as_floats(in_unit(values, "s", name), name)


def as_number(value: Any, unit: str, name: str) -> float:
    """One number in `unit`, converted if it declares another."""
    number = as_floats(in_unit(value, unit, name), name)
    if number.size != 1:
        raise ValueError(f"{name} is {value!r}, but must be one number.")
    return number.item()


def plain_lengths(values: Any, name: str) -> Any:
    """`values`, unless they declare a unit, which would be dropped without being converted."""
    parts = values if isinstance(values, list | tuple) else [values]
    if any(hasattr(part, "dimensionality") for part in parts):
        raise ValueError(f"{name} is {values}. Give plain numbers in the recording's length unit.")
    return values


def as_vector(values: Array, name: str) -> Array:
    """`values` with one axis. A single row or column, as MATLAB saves, is accepted."""
    if values.size and values.size != max(values.shape, default=1):
        raise ValueError(f"{name} has shape {values.shape}, but must be one list of numbers.")
    return values.reshape(-1)


def read_only(values: Array) -> Array:
    """The same array, locked so that recordings can share it."""
    values.flags.writeable = False
    return values
