"""Figures, reached as ``sd.plot``.

A plot of one panel draws on `ax`, or on a new figure if there is none, and returns the axes.
`comparison`, `gallery`, `reading`, `remapping` and `summary` have several, and return their figure.
All follow Matplotlib's current style, and `JOURNAL` is one for a journal's column.
"""

from spikedens.report.figures.comparison import comparison
from spikedens.report.figures.densities import densities
from spikedens.report.figures.many import gallery, remapping, summary
from spikedens.report.figures.maps import rate_map, residuals, spikes_on_path
from spikedens.report.figures.models import factor, history, intensity, ks
from spikedens.report.figures.population import coupling, decoding, decoding_errors, replay_event
from spikedens.report.figures.reading import reading
from spikedens.report.figures.rhythm import correlogram, phase_histogram, phase_precession
from spikedens.report.figures.spatial import (
    autocorrelogram,
    bootstrap_band,
    fields,
    polar,
    shuffle_null,
    tuning_curve,
)
from spikedens.report.figures.style import JOURNAL
from spikedens.report.figures.tracks import directions, laps, sorted_fields

__all__ = [
    "JOURNAL",
    "autocorrelogram",
    "bootstrap_band",
    "comparison",
    "correlogram",
    "coupling",
    "decoding",
    "decoding_errors",
    "densities",
    "directions",
    "factor",
    "fields",
    "gallery",
    "history",
    "intensity",
    "ks",
    "laps",
    "phase_histogram",
    "phase_precession",
    "polar",
    "rate_map",
    "reading",
    "remapping",
    "replay_event",
    "residuals",
    "shuffle_null",
    "sorted_fields",
    "spikes_on_path",
    "summary",
    "tuning_curve",
]
