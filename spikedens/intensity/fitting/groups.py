"""Reading the ``factors`` argument of a Bayes-rule model."""

from collections.abc import Sequence
from dataclasses import MISSING, fields
from typing import TypeAlias

import numpy as np

from spikedens.intensity.covariates import (
    KINDS,
    Covariate,
    Direction,
    Heading,
    Moving,
    Position,
    Signal,
    Surplus,
    Trace,
)
from spikedens.intensity.factor import Group
from spikedens.recording.occupancy import fills_open_field
from spikedens.recording.recording import Recording

Term: TypeAlias = str | Covariate
Factors: TypeAlias = Sequence[Term | Sequence[Term]]

_PLAIN = [k for k, kind in KINDS.items() if all(f.default is not MISSING for f in fields(kind))]
# Rest is below this share of this quantile of speed: about the 5 cm/s at which papers put it.
_REST, _RUNNING = 0.15, 0.95
DRIFT = "drift"
DEFAULT = "default"  # as `factors`, it stands for those of the default model

#: The factors of the default model. Each adds 0.003 bits or more to real cells, or KS passes.
DIRECT: Factors = (
    "place_rate",
    "interval",
    ("interval", "place_rate"),
    ("interval", "approach"),
    ("interval", "previous_interval"),
    Surplus(0.05),
    ("interval", Surplus(0.3)),
    Surplus(3.0),
    "rhythm",
    "velocity",
    ("interval", "speed"),
    ("rhythm_lead", "speed"),
    DRIFT,
)

#: The same without behaviour, which leaves a trace with nothing to be the surplus over.
HISTORY: Factors = (
    "interval",
    ("interval", "previous_interval"),
    Trace(0.05),
    ("interval", Trace(0.3)),
    Trace(3.0),
    "rhythm",
    DRIFT,
)

#: The factors used with a density estimator, for which every axis has a price.
BY_DENSITY: Factors = ("position", "interval", Trace(0.03), Trace(0.3), Trace(3.0), DRIFT)


def behaviours(rec: Recording) -> list[Group]:
    """What the default model tries beside the map, before it turns to history."""
    # In an open field a map for each direction adds under 0.001 bits, and a fifth to the time.
    groups: list[Group] = [] if rec.heading is None else [(Heading(),)]
    return groups if fills_open_field(rec) else [*groups, *by_direction(rec)]


def by_direction(rec: Recording) -> list[Group]:
    """A gain over position for rest and for movement, and then one for each direction."""
    speeds = rec.track.speeds[rec.valid.contains(rec.track.sample_times)]
    resting = _REST * float(np.quantile(speeds, _RUNNING)) if len(speeds) else 0.0
    return [(Position(), Moving(resting)), (Position(), Direction(resting))]


def parse_factors(factors: Factors, rec: Recording) -> tuple[list[Group], bool]:
    """The groups of covariates, and whether drift was asked for."""
    factors = DIRECT if factors == DEFAULT else factors
    entries = [factors] if isinstance(factors, str | Covariate) else list(factors)
    groups = [_group(entry, rec) for entry in entries if entry != DRIFT]
    labels = [tuple(covariate.label for covariate in group) for group in groups]
    if not groups or not all(groups):
        raise ValueError(f"factors is {factors!r}, but each needs a covariate, such as 'position'.")
    if len(set(labels)) < len(labels) or any(len(set(names)) < len(names) for names in labels):
        raise ValueError(f"factors is {factors!r}, which names the same thing twice. Drop one.")
    return groups, DRIFT in entries


def _group(entry: Term | Sequence[Term], rec: Recording) -> Group:
    terms = entry if isinstance(entry, tuple | list) else [entry]
    return tuple(term if isinstance(term, Covariate) else _named(term, rec) for term in terms)


def _named(name: object, rec: Recording) -> Covariate:
    if name in _PLAIN:
        return KINDS[str(name)]()
    if name in list(rec.sampled_signals):
        return Signal(str(name), rec.sampled_signals[str(name)].period)
    if name in list(rec.signals):
        return Signal(str(name))
    raise ValueError(
        f"There is no covariate {name!r}. Choose from {[*_PLAIN, *rec.signals]}, or pass an object "
        "from sd.covariates, such as Trace(0.3)."
    )
