"""Reading the ``factors`` argument of a Bayes-rule model."""

from collections.abc import Sequence
from dataclasses import MISSING, fields
from typing import TypeAlias

from spikedens.intensity.covariates import KINDS, Covariate, Signal, Surplus, Trace
from spikedens.intensity.factor import Group
from spikedens.recording.recording import Recording

Term: TypeAlias = str | Covariate
Factors: TypeAlias = Sequence[Term | Sequence[Term]]

DRIFT = "drift"

#: The factors of the default model, in which each ratio is estimated directly.
DIRECT: Factors = (
    "place_rate",
    "interval",
    ("interval", "place_rate"),
    ("interval", "previous_interval"),
    ("interval", Surplus(0.3)),
    Surplus(3.0),
    "rhythm",
    "velocity",
    ("interval", "speed"),
    DRIFT,
)

#: The factors used with a density estimator, for which every axis has a price.
BY_DENSITY: Factors = ("position", "interval", Trace(0.03), Trace(0.3), Trace(3.0), DRIFT)


def parse_factors(factors: Factors, rec: Recording) -> tuple[list[Group], bool]:
    """The groups of covariates, and whether drift was asked for."""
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
    plain = [k for k, kind in KINDS.items() if all(f.default is not MISSING for f in fields(kind))]
    if name in plain:
        return KINDS[str(name)]()
    if name in list(rec.signals):
        return Signal(str(name))
    raise ValueError(
        f"There is no covariate {name!r}. Choose from {[*plain, *rec.signals]}, or pass an object "
        "from sd.covariates, such as Trace(0.3)."
    )
