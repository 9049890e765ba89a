"""Densities with a known formula. Each draws n points, and gives their true log density."""

import numpy as np
from scipy import stats
from scipy.special import logsumexp


def ring(n, rng):
    """Equation 30 of Tabak and Turner: normal in angle and in radius, about the unit circle."""
    angles, radii = stats.truncnorm(-np.pi, np.pi), stats.norm(1, 0.1)
    # Area weights the radius by r, which turns its normal law into r·N(r), of mean 1.
    r = radii.rvs(4 * n + 100, random_state=rng)
    r = r[rng.uniform(0, 2, len(r)) < r][:n]
    theta = angles.rvs(n, random_state=rng)
    points = np.column_stack([r * np.cos(theta), r * np.sin(theta)])
    return points, angles.logpdf(theta) + radii.logpdf(r)


def mixture(centres, deviations, shares=None):
    """A mixture of round normal densities."""
    centres = np.asarray(centres, dtype=float)
    k, d = centres.shape
    deviations = np.broadcast_to(deviations, k)[:, np.newaxis]
    shares = np.full(k, 1 / k) if shares is None else np.asarray(shares)

    def draw(n, rng):
        part = rng.choice(k, n, p=shares)
        points = centres[part] + deviations[part] * rng.standard_normal((n, d))
        each = stats.norm.logpdf(points[:, np.newaxis], centres, deviations).sum(axis=2)
        return points, logsumexp(each, b=shares, axis=1)

    return draw


def two_normals(d):
    """Unit normals at ±2 on the first axis."""
    return mixture(np.outer([-2, 2], np.eye(d)[0]), 1.0)


def from_scipy(law):
    def draw(n, rng):
        x = law.rvs(n, random_state=rng)
        return x[:, np.newaxis], law.logpdf(x)

    return draw
