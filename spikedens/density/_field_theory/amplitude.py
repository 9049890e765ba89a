"""The field-theory amplitude everywhere, from its values at the knots."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from spikedens._types import Array

_FAR = 50.0  # κ·gap/2 beyond which tanh is 1, while sinh is still finite


@dataclass(frozen=True)
class KnotAmplitude:
    """ψ, which between knots obeys ψ″ = κ²ψ along each axis, and decays beyond the last.

    So ψ = Σ φ_c ψ_c over the corners c of a cell, where φ is a product over the axes of::

        sinh(κ · distance to the far knot) / sinh(κ · gap)
    """

    knots: list[Array]
    kappa: Array
    values: Array

    def __call__(self, points: Array) -> Array:
        return np.sum([phi * value for phi, value in self._corners(points)], axis=0)

    def sample(self, n: int, rng: np.random.Generator) -> Array:
        """Exact draws from ψ², by rejection from Σ φ_c ψ_c², which exceeds it since Σ φ_c ≤ 1."""
        accepted = np.empty((0, len(self.knots)))
        while len(accepted) < n:
            points = self._propose(2 * (n - len(accepted)) + 16, rng)
            bound = sum(phi * value**2 for phi, value in self._corners(points))
            accepted = np.vstack(
                [accepted, points[rng.random(len(points)) * bound < self(points) ** 2]]
            )
        return accepted[:n]

    def _corners(self, points: Array) -> Iterator[tuple[Array, Array]]:
        """For each corner of the cell around each point, its weight φ and its value."""
        for corner in product(*map(_neighbours, self.knots, self.kappa, points.T)):
            index, phi = zip(*corner, strict=True)
            yield np.prod(phi, axis=0), self.values[index]

    def _propose(self, n: int, rng: np.random.Generator) -> Array:
        """Draws from Σ φ_c ψ_c². One side of φ has mass tanh(κ·gap/2)/κ."""
        halves = [
            np.r_[_FAR, np.minimum(kappa * np.diff(x) / 2, _FAR), _FAR]
            for x, kappa in zip(self.knots, self.kappa, strict=True)
        ]
        mass = self.values**2
        for side in np.ix_(*(np.tanh(half[:-1]) + np.tanh(half[1:]) for half in halves)):
            mass = mass * side
        nodes = np.unravel_index(rng.choice(mass.size, n, p=mass.ravel() / mass.sum()), mass.shape)
        columns = []
        for x, kappa, half, i in zip(self.knots, self.kappa, halves, nodes, strict=True):
            left, right = np.tanh(half[i]), np.tanh(half[i + 1])
            rightward = rng.random(n) * (left + right) < right
            reach = half[i + rightward]
            distance = 2 * (reach - np.arcsinh(np.sqrt(rng.random(n)) * np.sinh(reach))) / kappa
            columns.append(x[i] + np.where(rightward, distance, -distance))
        return np.column_stack(columns)


def _neighbours(knots: Array, kappa: float, x: Array) -> list[tuple[Array, Array]]:
    """The index and the weight φ of the knot below each x, and of the knot above."""
    above = np.searchsorted(knots, x)
    padded = np.r_[-np.inf, knots, np.inf]
    back, ahead = kappa * (x - padded[above]), kappa * (padded[above + 1] - x)
    whole = np.expm1(-2 * (back + ahead))
    return [
        (np.maximum(above - 1, 0), np.exp(-back) * np.expm1(-2 * ahead) / whole),
        (np.minimum(above, len(knots) - 1), np.exp(-ahead) * np.expm1(-2 * back) / whole),
    ]
