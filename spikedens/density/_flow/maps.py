"""The three families of elementary maps that a flow can be composed of.

Each family fits, applies and inverts a run of maps, held one to a row of an array. All work in
place on points `y` of shape (d, n). `share` is n_p/m for each step: the part of the data that
the map should reach.
"""

from dataclasses import dataclass
from math import lgamma, log, sqrt

import numpy as np

from spikedens._types import Array
from spikedens.density._flow import kernels

#: Maps to try by default. A step of the other families fits d or d² numbers, and costs more.
_RADIAL_STEPS, _OTHER_STEPS = 16_000, 2_000
#: Of the greatest curvature. The likelihood is nearly flat along rotations, or even convex.
_LEAST_CURVATURE = 0.1


@dataclass(frozen=True)
class RadialMaps:
    """Expansions and contractions about a centre (equation 23). A row is (α, b, x₀…)."""

    block: int
    default_steps = _RADIAL_STEPS

    def fit(self, y: Array, w: Array, share: Array, rng: np.random.Generator) -> Array:
        maps = _propose(share, len(y), rng)
        kernels.fit_radial(y, w, maps, self.block)
        return maps[maps[:, 1] != 0]

    def push(self, y: Array, log_jacobian: Array, maps: Array) -> None:
        kernels.push_radial(y, log_jacobian, maps, self.block)

    def pull(self, y: Array, maps: Array) -> None:
        kernels.pull_radial(y, maps, self.block)


@dataclass(frozen=True)
class AxisMaps:
    """A one-dimensional map along each axis of a randomly rotated frame (equation 27).

    A row is a radial map of the line, (α, b, x₀), followed by the line's direction.
    """

    block: int
    default_steps = _OTHER_STEPS

    def fit(self, y: Array, w: Array, share: Array, rng: np.random.Generator) -> Array:
        d = len(y)
        frames = np.linalg.qr(rng.standard_normal((len(share), d, d))).Q
        directions = frames.transpose(0, 2, 1).reshape(-1, 1, d)
        maps = _propose(np.repeat(share, d), 1, rng)
        for t, direction in enumerate(directions):
            line = direction @ y
            kernels.fit_radial(line, w, maps[t : t + 1], self.block)
            if maps[t, 1]:
                _place(y, direction, line)
        return np.hstack([maps, directions[:, 0]])[maps[:, 1] != 0]

    def push(self, y: Array, log_jacobian: Array, maps: Array) -> None:
        for row in maps[:, np.newaxis]:
            line = row[:, 3:] @ y
            kernels.push_radial(line, log_jacobian, row[:, :3], self.block)
            _place(y, row[:, 3:], line)

    def pull(self, y: Array, maps: Array) -> None:
        for row in maps[::-1, np.newaxis]:
            line = row[:, 3:] @ y
            kernels.pull_radial(line, row[:, :3], self.block)
            _place(y, row[:, 3:], line)


@dataclass(frozen=True)
class LinearMaps:
    """Localized linear maps y = x + h A (x − x₀) (equation 28). A row is (α, x₀…, A…)."""

    block: int
    default_steps = _OTHER_STEPS

    def fit(self, y: Array, w: Array, share: Array, rng: np.random.Generator) -> Array:
        d, rows, unused = len(y), [], np.zeros(len(w))
        for proposal in _propose(share, d, rng):
            alpha, centre = proposal[0], proposal[2:]
            h, gradient = self.localise(y, centre, alpha)
            matrix = _newton_matrix(*linear_derivatives(y, w, centre, h, gradient))
            if matrix is not None:
                kernels.push_linear(y, unused, centre, matrix, h, gradient)
                rows.append(np.r_[alpha, centre, matrix.ravel()])
        return np.reshape(rows, (-1, 1 + d + d * d))

    def push(self, y: Array, log_jacobian: Array, maps: Array) -> None:
        d = len(y)
        for row in maps:
            centre, matrix = row[1 : d + 1], row[d + 1 :].reshape(d, d)
            kernels.push_linear(y, log_jacobian, centre, matrix, *self.localise(y, centre, row[0]))

    def pull(self, y: Array, maps: Array) -> None:
        """Iterate x ← y − h(x) A (x − x₀), which contracts by at least ‖A‖ each time."""
        d = len(y)
        for row in maps[::-1]:
            centre, matrix, target = row[1 : d + 1], row[d + 1 :].reshape(d, d), y.copy()
            for _ in range(int(log(1e-14) / log(np.linalg.norm(matrix, 2))) + 1):
                h, _ = self.localise(y, centre, row[0])
                y[:] = target - h * (matrix @ (y - centre[:, np.newaxis]))

    def localise(self, y: Array, centre: Array, alpha: float) -> tuple[Array, Array]:
        """The profile h at each point, and its gradient (s − h)(y − x₀)/r², shape (d, n)."""
        u, h, s = np.empty((3, y.shape[1]))
        kernels.radii(y, centre, alpha, u)
        kernels.profile(self.block, u, h, s)
        return h, (s - h) / np.maximum((alpha * u) ** 2, 1e-300) * (y - centre[:, np.newaxis])


Maps = RadialMaps | AxisMaps | LinearMaps
FAMILIES: dict[str, type[Maps]] = {"radial": RadialMaps, "axes": AxisMaps, "linear": LinearMaps}


def linear_derivatives(
    y: Array, w: Array, centre: Array, h: Array, gradient: Array
) -> tuple[Array, Array]:
    """The gradient (d²,) and minus the Hessian (d², d²) of the log-likelihood at A = 0.

    With v = y − x₀ and M = h A + A v ∇hᵀ, a point adds (equation 29)::

        tr M − h y·Av − ½ (tr M² + h² ‖Av‖²)
    """
    d, eye = len(y), np.eye(len(y))
    v = y - centre[:, np.newaxis]
    slope = (w * (gradient - h * y)) @ v.T + (w @ h) * eye
    outer = (gradient[:, np.newaxis] * v).reshape(d * d, -1)
    mixed = np.einsum("jk,il->ijkl", eye, (w * h * gradient) @ v.T + (w @ h**2) / 2 * eye)
    stretch = np.einsum("ik,jl->ijkl", eye, (w * h**2 * v) @ v.T)
    curvature = (mixed + mixed.transpose(2, 3, 0, 1) + stretch).reshape(d * d, d * d)
    return slope.ravel(), curvature + (w * outer) @ outer.T


def _newton_matrix(slope: Array, curvature: Array) -> Array | None:
    """The capped Newton step as a matrix A, or None if it is not worth keeping."""
    values, vectors = np.linalg.eigh(curvature)
    if values[-1] <= 0:
        return None
    step = vectors @ (slope @ vectors / np.maximum(values, _LEAST_CURVATURE * values[-1]))
    if slope @ step <= kernels.MIN_GAIN:
        return None
    matrix = step.reshape(2 * (round(sqrt(len(step))),))
    return matrix * min(1.0, kernels.MAX_STEP / float(np.linalg.norm(matrix, 2)))


def central_share(d: int) -> float:
    """n_p/m for a map of α = 1 at the origin: the unit ball's volume over (2π)^(d/2)."""
    return float(np.exp(-d / 2 * log(2) - lgamma(d / 2 + 1)))


def _propose(share: Array, d: int, rng: np.random.Generator) -> Array:
    """Rows (α, 0, x₀…) with centres drawn from the standard normal, and α from equation 13.

    The paper puts every other centre on a data point. A map is steepest at its centre, so such a
    map favours that one point, and the fit comes out rougher.
    """
    centres = rng.standard_normal((len(share), d))
    alpha = (share / central_share(d)) ** (1 / d) * np.exp((centres**2).mean(axis=1) / 2)
    return np.column_stack([alpha, np.zeros(len(share)), centres])


def _place(y: Array, direction: Array, line: Array) -> None:
    """Set the component of y along `direction` (1, d) to `line` (1, n)."""
    y += direction.T * (line - direction @ y)
