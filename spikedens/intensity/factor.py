"""One fitted factor of a Bayes-rule model."""

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Self, TypeAlias

import numpy as np

from spikedens._types import Array, State
from spikedens.density.lattice import Axis, Lattice
from spikedens.intensity.covariates import KINDS, Covariate, Position
from spikedens.intensity.fitting.sites import Sites
from spikedens.space.arena import Arena
from spikedens.space.geometry import Geometry

if TYPE_CHECKING:
    import xarray as xr

Group: TypeAlias = tuple[Covariate, ...]


@dataclass(frozen=True, eq=False, repr=False)
class Factor:
    """A multiplier of the rate over one to three axes, interpolated from a table.

    Attributes
    ----------
    covariates : tuple of Covariate
    resolution : tuple of float, or None
        The width of a resolution cell on each axis, if one was chosen for a density estimator.
        BLML's cut-off is its inverse, and a Gaussian's σ is it over √(2π).
    """

    covariates: Group
    widths: tuple[int, ...]  # the number of axes of each covariate
    lattice: Lattice
    table: Array
    length_unit: str
    resolution: tuple[float, ...] | None = None
    geometry: Geometry | None = None  # of the arena, if it has a position that is not flat

    @property
    def label(self) -> str:
        return " × ".join(covariate.label for covariate in self.covariates)

    def __call__(self, points: Array) -> Array:
        return self.sites(self.on_lattice(points)).read(self.table)

    def on_lattice(self, points: Array) -> Array:
        """The points in the lattice's coordinates: a position on a maze becomes one number."""
        if self.geometry is None:
            return points
        first = sum(self.widths[: self.covariates.index(Position())])
        before, places, after = np.hsplit(points, [first, first + self.geometry.ndim])
        nodes = [axis.nodes for axis in self.lattice.axes[first : first + self.geometry.ndim]]
        return np.hstack(
            [before, self.geometry.off_walls(self.geometry.chart(places), nodes), after]
        )

    def sites(self, points: Array) -> Sites:
        return Sites(self.lattice, points)

    def to_xarray(self) -> "xr.DataArray":
        """The multiplier at each node, with coordinates in the covariates' natural units."""
        import xarray as xr

        axes, coords = iter(self.lattice.axes), {}
        for covariate, width in zip(self.covariates, self.widths, strict=True):
            units = covariate.units.format(length=self.length_unit)
            for dim, long_name in _axis_names(covariate, width):
                attrs = {"long_name": long_name, "units": units}
                coords[dim] = (dim, covariate.shown(next(axes).nodes), attrs)
        attrs = {"long_name": "rate multiplier"}
        return xr.DataArray(self.table.copy(), coords, list(coords), self.label, attrs)

    def __repr__(self) -> str:
        return f"<Factor {self.label}: from {self.table.min():.2g} to {self.table.max():.2g}>"

    def _state(self) -> State:
        return {
            "covariates": [covariate_state(covariate) for covariate in self.covariates],
            "widths": self.widths,
            "axes": [
                [axis.start, axis.step, axis.size, axis.periodic] for axis in self.lattice.axes
            ],
            "table": self.table,
            "length_unit": self.length_unit,
            "resolution": self.resolution,
            "arena": self.geometry and Arena(self.geometry).to_dict(),
        }

    @classmethod
    def _restore(cls, state: State) -> Self:
        lattice = Lattice(tuple(Axis(*axis) for axis in state["axes"]))
        return cls(
            tuple(restore_covariate(covariate) for covariate in state["covariates"]),
            tuple(state["widths"]),
            lattice,
            np.reshape(state["table"], lattice.shape),
            state["length_unit"],
            state["resolution"] and tuple(state["resolution"]),
            Arena.from_dict(state["arena"]).geometry if state.get("arena") else None,
        )


def covariate_state(covariate: Covariate) -> State:
    if KINDS.get(covariate.kind) is not type(covariate):
        raise ValueError(
            f"{covariate} is not one of the package's covariates, and a saved model holds no code. "
            "Give its values to the Recording in signals=, and use Signal(name)."
        )
    return {"kind": covariate.kind, "settings": asdict(covariate)}


def restore_covariate(state: State) -> Covariate:
    return KINDS[state["kind"]](**state["settings"])


def _axis_names(covariate: Covariate, width: int) -> list[tuple[str, str]]:
    """The dimension and the long name of each of a covariate's axes."""
    if isinstance(covariate, Position):
        return [(dim, dim) for dim in "xy"[:width]]
    name = covariate.label if covariate.kind == "signal" else covariate.long_name
    if width == 1:
        return [(covariate.label, name)]
    return [(f"{covariate.label}_{dim}", f"{name}, {dim}") for dim in covariate.parts[:width]]
