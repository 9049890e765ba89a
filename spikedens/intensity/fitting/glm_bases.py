"""The functions of position in a GLM. Each takes coordinates scaled into the unit disc."""

import numpy as np

from spikedens._types import Array


def gaussian(x: Array, y: Array | None = None) -> dict[str, Array]:
    """A quadratic, whose exponential is one Gaussian field of any centre, widths and tilt."""
    if y is None:
        return {"1": np.ones_like(x), "x": x, "x²": x * x}
    return {"1": np.ones_like(x), "x": x, "y": y, "x²": x * x, "y²": y * y, "xy": x * y}


def zernike(x: Array, y: Array | None = None) -> dict[str, Array]:
    """The ten Zernike polynomials Z(n, m) of order n ≤ 3; on a line, Legendre's four."""
    if y is None:
        return {f"P{n}": p for n, p in enumerate(np.polynomial.legendre.legvander(x, 3).T)}
    xx, yy = x * x, y * y
    return {
        "Z(0,0)": np.ones_like(x),
        "Z(1,-1)": y,
        "Z(1,1)": x,
        "Z(2,-2)": 2 * x * y,
        "Z(2,0)": 2 * (xx + yy) - 1,
        "Z(2,2)": xx - yy,
        "Z(3,-3)": y * (3 * xx - yy),
        "Z(3,-1)": y * (3 * (xx + yy) - 2),
        "Z(3,1)": x * (3 * (xx + yy) - 2),
        "Z(3,3)": x * (xx - 3 * yy),
    }


def harmonics(angles: Array, order: int) -> dict[str, Array]:
    """A Fourier series round a circle. The exponential of the first order is one field."""
    waves = {
        f"{f.__name__} {k}θ": f(k * angles) for k in range(1, order + 1) for f in (np.cos, np.sin)
    }
    return {"1": np.ones_like(angles), **waves}


BASES = {"gaussian": gaussian, "zernike": zernike}
HARMONICS = {"gaussian": 1, "zernike": 3}  # what each has in their place on a ring
