"""Draws from a smooth estimate that can only be evaluated."""

from collections.abc import Callable

import numpy as np

from spikedens._types import Array
from spikedens.density._common.binning import merge_ties
from spikedens.density._common.kernels import Kernel, KernelSum
from spikedens.density._common.support import Support

#: The draws in a batch, and the quantile of the first one's ratios that bounds all. The greatest
#: ratio would be exact, but one rare draw could then make nearly all others fail.
_PILOT, _BOUNDED = 4096, 0.999
_MAX_CENTRES = 1024  # of the proposal, each of which costs a kernel a draw


def rejection_sample(
    pdf: Callable[[Array], Array],
    points: Array,
    weights: Array,
    resolution: Array,
    support: Support,
    n: int,
    rng: np.random.Generator,
) -> Array:
    """`n` draws from the positive part of `pdf`, an estimate from `points` at that `resolution`.

    Proposals are the points, coarsely rounded, plus Cauchy noise, whose tails are as heavy as a
    band-limited density's. The bound on the ratio is the 99.9th percentile of the first batch.
    """
    centres, shares = merge_ties(np.rint(points / resolution), weights)
    while len(centres) > _MAX_CENTRES:
        centres, shares = merge_ties(np.rint(centres / 2), shares)
        resolution = 2 * resolution
    centres, shares, widths = centres * resolution, shares / shares.sum(), resolution / 2
    proposal = KernelSum([Kernel("cauchy", width) for width in widths], list(centres.T), shares)
    low, high = support.limits
    accepted: list[Array] = []
    bound = 0.0
    while sum(map(len, accepted)) < n:
        draws = rng.choice(centres, _PILOT, p=shares)
        draws += widths * rng.standard_cauchy(draws.shape)
        ratio = pdf(draws) / proposal(draws) * ((draws >= low) & (draws < high)).all(axis=1)
        bound = bound or float(np.quantile(ratio, _BOUNDED))
        accepted.append(draws[rng.uniform(0, bound, _PILOT) < ratio])
    return np.concatenate(accepted)[:n]
