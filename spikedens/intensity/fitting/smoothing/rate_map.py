"""The rate map: what a learned spectrum sees in the whole, held to what each place shows."""

import numpy as np

from spikedens._types import Array
from spikedens.intensity.fitting.smoothing import local, spectral
from spikedens.intensity.fitting.smoothing.newton import gains, maximise_poisson
from spikedens.intensity.fitting.smoothing.tally import (
    Estimate,
    Tally,
    blend,
    log_likelihood,
)
from spikedens.space.mesh import Mesh

# These are in units of the dispersion D, or of its square: slow drift, which held-out blocks share
# with their neighbours, grows with D, and must not pass for detail. Halving or doubling any of
# them changes real cells' bits by under 0.5%.
_LOCAL_PRIOR = 0.7  # times D, in spikes, up to `local.PRIOR_SPIKES`
_HEIGHT_PRIOR = 0.2  # times D², in spikes
_SILENCE_PRIOR = 0.05  # times D², in spikes
_BLEND_NATS = 1.5  # times D

_HEIGHT_WIDTH = 5.6  # nodes: a whole field and its surround
_SILENCE_WIDTH = 2.8  # nodes: the middle of a field
_SILENT, _ACTIVE = 0.35, 0.7  # observed over predicted spikes: believed below, and ignored above

_POWER_RIDGE = 4.0  # a prior SD of a half on the power
_POWER_GAIN = 0.005  # nats a spike: a power is ignored below this gain, and believed above twice it

_FINE, _COARSE = 0.8, 2.0  # nodes: the kernels that are compared to judge a lattice
_CLEARLY = (0.03, 10.0)  # the finer must gain this many nats a spike, and this many times D in all
_PILOT_PRIOR = 0.5  # spikes under either


def smooth_map(mesh: Mesh, fineness: float, tally: Tally) -> Estimate:
    """The ratio over a mesh that is `fineness` times as fine as the usual one.

    A spectrum gives every field one shape and height, and so understates a lone field and fills
    in a missing one. Local corrections undo both. They are all there is where space is not flat.
    """
    dispersion = local.dispersion(mesh, tally)
    prior = min(_LOCAL_PRIOR * dispersion, local.PRIOR_SPIKES)
    nearby = local.smooth_locally(local.kernels(mesh), tally, prior)
    if not spectral.suits(mesh):
        return nearby
    assert nearby.held_out is not None
    contrast = float(np.vdot(tally.counts.sum(axis=0), nearby.table) / (tally.counts.sum() + 1))
    whole = spectral.smooth_spectrally(tally, contrast, dispersion, fineness)
    heights = local.kernels(mesh, [_HEIGHT_WIDTH])
    _, scaled = local.sharpen(tally, whole, heights, _HEIGHT_PRIOR * dispersion**2)
    ratio = blend(tally, [whole, scaled, (scaled + nearby.held_out) / 2], _BLEND_NATS * dispersion)
    ratio = _with_contrast(tally, ratio)
    hushed = _hushed(mesh, tally, ratio, _SILENCE_PRIOR * dispersion**2)
    return Estimate.of_folds(np.maximum(hushed, np.minimum(ratio, nearby.held_out)))


def is_too_coarse(mesh: Mesh, tally: Tally) -> bool:
    """Whether the held-out spikes ask for detail as fine as the mesh itself."""
    flat = np.ones_like(tally.counts)
    fine, coarse = (
        log_likelihood(
            tally.counts, tally.expected, local.sharpen(tally, flat, [kernel], _PILOT_PRIOR)[1]
        )
        for kernel in local.kernels(mesh, [_FINE, _COARSE])
    )
    gain, (a_spike, in_all) = fine - coarse, _CLEARLY
    return gain > a_spike * tally.counts.sum() and gain > in_all * local.dispersion(mesh, tally)


def _with_contrast(tally: Tally, ratio: Array) -> Array:
    """The ratio raised to the power that held-out spikes ask for, if they ask clearly.

    Every prior shrinks toward the mean, and so a map of few spikes understates its information.
    """
    logs, counts, due = (
        np.log(ratio.ravel()),
        tally.counts.ravel(),
        (tally.expected * ratio).ravel(),
    )
    columns, none = np.c_[np.ones_like(logs), logs], np.zeros(2)
    weights, _ = maximise_poisson(columns, counts, due, none + _POWER_RIDGE, none)
    gain = gains(columns, weights)
    nats = log_likelihood(counts, due, gain) + due.sum()
    worth = np.clip(nats / (_POWER_GAIN * counts.sum() + 1) - 1, 0, 1) * (weights[1] > 0)
    return ratio * gain.reshape(ratio.shape) ** worth


def _hushed(mesh: Mesh, tally: Tally, ratio: Array, prior: float) -> Array:
    """The ratio, brought down wherever the cell fired far fewer spikes than it predicts."""
    _, corrected = local.sharpen(tally, ratio, local.kernels(mesh, [_SILENCE_WIDTH]), prior)
    share = corrected / ratio
    return ratio * share ** np.clip((_ACTIVE - share) / (_ACTIVE - _SILENT), 0, 1)
