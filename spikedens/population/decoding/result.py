"""What a decoder gives back."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from spikedens._types import Array
from spikedens.space.arena import Arena

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LARGEST_POSTERIOR = 2e9  # bytes
_WINDOWS_AT_ONCE = 4096


@dataclass(frozen=True, eq=False, repr=False)
class Decoding:
    """Decoded position or heading over the dim "time": the middle of each window, in seconds."""

    position: xr.DataArray  #: Another name for `estimate`.
    actual: xr.DataArray  #: The tracked value, NaN where there was no tracking.
    error: xr.DataArray  #: The length of the shortest way between the two.
    #: The probability of each bin, over time and x, x and y, or heading; None unless it was kept.
    posterior: xr.DataArray | None
    median_error: float  #: Over the tracked windows; NaN if there is none.
    length_unit: str  #: That of the estimate and the errors: "rad" for heading.

    @property
    def estimate(self) -> xr.DataArray:
        """The decoded position (time, axis), or heading (time,) in radians from 0 to 2π."""
        return self.position

    def coverage(self, level: float = 0.95) -> float:
        """How often the most probable bins that hold `level` of the posterior hold the animal."""
        if self.posterior is None or not 0 < level < 1:
            raise ValueError(
                f"Coverage needs a level between 0 and 1 (it is {level}), and a decoding that was "
                "made with keep_posterior=True."
            )
        tracked = np.flatnonzero(self.error.notnull())
        places = self.actual.values.reshape(len(self.error), -1)
        centres = [self.posterior[dim].values for dim in self.posterior.dims[1:]]
        held = 0
        for first in range(0, len(tracked), _WINDOWS_AT_ONCE):
            rows = tracked[first : first + _WINDOWS_AT_ONCE]
            mass = self.posterior.values[rows]
            bins = [np.abs(places[rows, k, None] - x).argmin(axis=1) for k, x in enumerate(centres)]
            there, mass = mass[np.arange(len(rows)), *bins], mass.reshape(len(rows), -1)
            held += np.sum((mass * (mass > there[:, None])).sum(axis=1) < level)
        return float(held / len(tracked)) if len(tracked) else np.nan

    def to_frame(self) -> pd.DataFrame:
        """A row for each window: the estimate, the actual value along each axis, and the error."""
        axes = self.position["axis"].values if self.position.ndim == 2 else [self.position.name]
        columns = [*map(str, axes), *(f"actual_{axis}" for axis in axes), "error"]
        values = np.column_stack([self.position, self.actual, self.error])
        return pd.DataFrame(values, self.error.indexes["time"], columns)

    def plot(self, ax: Axes | None = None, **options: Any) -> Axes:
        """The figure of `spikedens.plot.decoding`."""
        from spikedens.report.figures.population import decoding

        return decoding(self, ax, **options)

    def __repr__(self) -> str:
        times, error = self.error["time"].values, f"{self.median_error:.3g} {self.length_unit}"
        return (
            f"<Decoding of {self.position.name}: {len(times):,} windows from {times[0]:.1f} to "
            f"{times[-1]:.1f} s, "
            + ("untracked>" if np.isnan(self.median_error) else f"median error {error}>")
        )


def labelled(
    times: Array,
    estimate: Array,
    actual: Array,
    posterior: Array | None,
    bins: Mapping[str, Array],
    arena: Arena,
    unit: str,
) -> Decoding:
    """A `Decoding` from points (windows, d), and the centres of the `bins` along each axis."""
    tracked, error = np.isfinite(actual).all(axis=1), np.full(len(times), np.nan)
    if tracked.any():
        error[tracked] = arena.distance(estimate[tracked], actual[tracked])
    name, attrs, along = "position", {"units": unit}, [("time", times), ("axis", list(bins))]
    if "heading" in bins:
        name, along, estimate, actual = "heading", along[:1], estimate[:, 0], actual[:, 0]
    over = [("time", times), *bins.items()]
    return Decoding(
        position=xr.DataArray(estimate, along, name=name, attrs=attrs),
        actual=xr.DataArray(actual, along, name="actual", attrs=attrs),
        error=xr.DataArray(error, along[:1], name="error", attrs=attrs),
        posterior=None if posterior is None else xr.DataArray(posterior, over, name="posterior"),
        median_error=float(np.median(error[tracked])) if tracked.any() else np.nan,
        length_unit=unit,
    )


def empty_posterior(windows: int, shape: tuple[int, ...]) -> Array:
    size = 4.0 * windows * np.prod(shape)
    if size > LARGEST_POSTERIOR:
        raise ValueError(
            f"The posterior of {windows:,} windows would take {size / 1e9:.1f} GB. Pass "
            "keep_posterior=False, or decode a part of the time."
        )
    return np.zeros((windows, *shape), np.float32)
