"""A curve or a small surface by penalised likelihood, with penalties that tune themselves."""

from functools import lru_cache, reduce

import numpy as np
from scipy.linalg import lapack

from spikedens._types import Array
from spikedens.density.lattice import Lattice
from spikedens.intensity.fitting.smoothing.newton import gains, maximise_poisson
from spikedens.intensity.fitting.smoothing.tally import Estimate, Tally

_CORRELATION_NODES = 7.0  # from 4 to 8 it predicts real cells alike; 14 loses 0.006 bits
_MAX_COMPONENTS = 40  # 64 predict no better
_FIRST_VARIANCES = {1: 1.0, 2: 0.1}  # by axes: an interaction only corrects its single covariates
_STEADYING = 0.2  # in well-measured coefficients
_GROUP_EDGES = (3, 8, 20)  # components from smooth to rough, each group with its own variance


class PenalisedRatio:
    """log φ = B a, where the columns of B are the leading components of a Matérn process.

    The coefficients maximise Σ (N log φ − E φ) − ½ Σ a_j²/s_j. After each fit the variances s
    move toward the maximum of the marginal likelihood, so a covariate that says nothing fades out.
    """

    def __init__(self, lattice: Lattice) -> None:
        self._basis = _components(tuple((axis.size, axis.periodic) for axis in lattice.axes))
        size = self._basis.shape[1]
        self._groups = np.digitize(np.arange(size), _GROUP_EDGES)
        self._coefficients = np.zeros(size)
        self._first_variance = _FIRST_VARIANCES[len(lattice.axes)]
        self._variances = np.full(size, self._first_variance)

    def __call__(self, tally: Tally) -> Estimate:
        counts, expected = tally.counts.sum(axis=0), tally.expected.sum(axis=0)
        a, cholesky = maximise_poisson(
            self._basis, counts.ravel(), expected.ravel(), 1 / self._variances, self._coefficients
        )
        # MacKay's update, steadied by a little of the first variance.
        measured = 1 - np.diag(lapack.dpotri(cholesky)[0]) / self._variances
        power = np.bincount(self._groups, a**2) + _STEADYING * self._first_variance
        self._variances = (power / (np.bincount(self._groups, measured) + _STEADYING))[self._groups]
        self._coefficients = a
        return Estimate(gains(self._basis, a).reshape(counts.shape))


@lru_cache(maxsize=32)
def _components(axes: tuple[tuple[int, bool], ...]) -> Array:
    """Eigenvectors of the product of Matérn-3/2 covariances, each scaled by its deviation."""
    spectra = [np.linalg.eigh(_matern(size, periodic)) for size, periodic in axes]
    values = reduce(np.kron, [spectrum.eigenvalues for spectrum in spectra])
    vectors = reduce(np.kron, [spectrum.eigenvectors for spectrum in spectra])
    leading = np.argsort(-values, kind="stable")[:_MAX_COMPONENTS]
    return vectors[:, leading] * np.sqrt(np.maximum(values[leading], 0))


def _matern(size: int, periodic: bool) -> Array:
    nodes = np.abs(np.subtract.outer(np.arange(size), np.arange(size)))
    if periodic:  # measured along the chord, which keeps the covariance positive definite
        nodes = size / np.pi * np.sin(np.pi * nodes / size)
    distance = np.sqrt(3) * nodes / _CORRELATION_NODES
    return (1 + distance) * np.exp(-distance)
