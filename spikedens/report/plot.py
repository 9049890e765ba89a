"""Figures, reached as ``sd.plot``.

Each function draws on `ax`, or on a new figure if there is none, and returns the axes. Only
`comparison`, which has several panels, makes and returns a whole figure.
"""

from spikedens.report.figures.densities import densities
from spikedens.report.figures.maps import rate_map, spikes_on_path
from spikedens.report.figures.models import factor, history, intensity, ks
from spikedens.report.figures.population import coupling, decoding, decoding_errors, replay_event
from spikedens.report.figures.rhythm import correlogram, phase_histogram, phase_precession
from spikedens.report.figures.spatial import (
    autocorrelogram,
    bootstrap_band,
    fields,
    shuffle_null,
    tuning_curve,
)
from spikedens.report.sheets import comparison

__all__ = [
    "autocorrelogram",
    "bootstrap_band",
    "comparison",
    "correlogram",
    "coupling",
    "decoding",
    "decoding_errors",
    "densities",
    "factor",
    "fields",
    "history",
    "intensity",
    "ks",
    "phase_histogram",
    "phase_precession",
    "rate_map",
    "replay_event",
    "shuffle_null",
    "spikes_on_path",
    "tuning_curve",
]
