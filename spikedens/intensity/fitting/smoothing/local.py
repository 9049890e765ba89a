"""A ratio by kernels from wide to narrow, which needs no more of a space than its smoothing.

With K a Gaussian of peak 1, N the spikes and E those expected, each width in turn corrects φ::

    φ ← φ · (K∗N + a) / (K∗(E φ) + a)

So a narrow kernel has its say only where it holds more than about a spikes: the map is sharp in a
field, and smooth where the cell is all but silent. The stages are blended by held-out likelihood.

All folds are fitted at once, along the leading axis of each array.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import TypeAlias

import numpy as np

from spikedens._types import Array
from spikedens.intensity.fitting.smoothing.tally import Estimate, Tally, blend, others
from spikedens.space.mesh import Mesh

Kernel: TypeAlias = Callable[[Array], Array]

WIDTHS = (8.0, 5.6, 4.0, 2.8, 2.0, 1.4, 1.0)  # in nodes; closer steps predict no better
PRIOR_SPIKES = 4.0  # a, above. From 2 to 8 it changes real cells' bits by under 1%.
_DISPERSION_WIDTH = 2.0  # nodes: about the stretch of one pass through a field
# Each width in nodes, and the weight of the neighbouring directions. Wider kernels would take the
# way that the animal faces at a few resting places for a preference of the cell.
_DIRECTED = ((4.0, 0.5), (2.0, 0.5), (1.4, 0.2), (1.0, 0.2))


def kernels(mesh: Mesh, widths: Iterable[float] = WIDTHS) -> list[Kernel]:
    return [partial(mesh.smooth, width=width) for width in widths]


def sharpen(tally: Tally, start: Array, kernels: Sequence[Kernel], prior: float) -> list[Array]:
    """φ without each fold, at the `start` and after each kernel's correction."""
    counts, expected, stages = others(tally.counts), others(tally.expected), [start]
    for kernel in kernels:
        stages.append(
            stages[-1] * (kernel(counts) + prior) / (kernel(expected * stages[-1]) + prior)
        )
    return stages


def smooth_locally(
    kernels: Sequence[Kernel], tally: Tally, prior: float = PRIOR_SPIKES
) -> Estimate:
    return Estimate.of_folds(
        blend(tally, sharpen(tally, np.ones_like(tally.counts), kernels, prior))
    )


def directed_kernels(mesh: Mesh, circular: bool) -> list[Kernel]:
    """Kernels over a mesh and a last axis of directions: all round a circle, or only two."""

    def kernel(width: float, turn: float, maps: Array) -> Array:
        if circular:
            maps = maps + turn * (np.roll(maps, 1, axis=-1) + np.roll(maps, -1, axis=-1))
        return np.moveaxis(
            mesh.smooth(np.ascontiguousarray(np.moveaxis(maps, -1, 0)), width), 0, -1
        )

    return [partial(kernel, width, turn) for width, turn in _DIRECTED]


def dispersion(mesh: Mesh, tally: Tally) -> float:
    """How many times as much as Poisson counts the folds differ, place by place; at least 1."""
    fired, due = (mesh.smooth(x, _DISPERSION_WIDTH) + 1e-9 for x in (tally.counts, tally.expected))
    fitted = tally.expected * fired.sum(axis=0) / due.sum(axis=0)
    errors = mesh.smooth(tally.counts - fitted, _DISPERSION_WIDTH)
    # The square of a Gaussian is one that is narrower by √2.
    variances = mesh.smooth(fitted, _DISPERSION_WIDTH / 2**0.5) * (1 - due / due.sum(axis=0))
    return max(float(np.vdot(errors, errors) / (variances.sum() + 1e-9)), 1.0)
