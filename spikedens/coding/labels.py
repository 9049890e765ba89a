"""Labels for every unit: a test of each, and a floor on the size of its effect."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import islice
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import false_discovery_control

from spikedens._checks import require_recording
from spikedens._seeds import seed_of
from spikedens.coding.variables import Evidence, variables_of, weigh, why_untestable
from spikedens.recording.occupancy import seconds_in
from spikedens.recording.recording import Recording
from spikedens.space.grid import Grid
from spikedens.spatial.maps import PlainMap
from spikedens.spatial.patterns.borders import border_scores
from spikedens.spatial.patterns.lattices import regularities

#: The least effect that earns each label. Most real cells have 0.01 to 0.04 bits of speed, and 0.5
#: is the usual bound on the border score. Fields at random seldom have a regularity of under 0.4.
FLOORS = {"spatial": 0.1, "grid": 0.4, "border": 0.5, "head_direction": 0.1, "speed": 0.05}
LABELS = tuple(FLOORS)
_VARIABLES = {"spatial": "position", "head_direction": "heading", "speed": "speed"}
_MOST_NULLS = 999  # for p down to 0.001; a clear grid cell spends half its time on them
_ENOUGH = 20  # null maps that score as high, after which more would not change the verdict


def classify(
    rec: Recording,
    *,
    alpha: float = 0.05,
    floors: Mapping[str, float] | None = None,
    fdr: bool = False,
    random_state: int = 0,
) -> pd.DataFrame:
    """Label each unit as spatial, grid, border, head-direction or speed cell, or several, or none.

    "spatial", "head_direction" and "speed" are the tests of `encoding` among those three. "grid"
    and "border" need a spatial cell, whose fields are then tested against the same fields moved at
    random. They are judged on the map that is left once heading and speed are allowed for.

    Parameters
    ----------
    alpha : float
        A label needs a p-value of at most this.
    floors : dict, optional
        It also needs an effect of at least its floor. By default 0.1 bits a spike for "spatial" and
        "head_direction", 0.05 for "speed", a regularity of 0.4 for "grid", and a border score of
        0.5 for "border".
    fdr : bool
        Hold each label's false-discovery rate over the units to `alpha`, by Benjamini and
        Hochberg's method. The p-values are reported as they are either way.
    random_state : int
        Together with a unit's name, it seeds the null maps.

    Returns
    -------
    pandas.DataFrame
        A row a unit. Each label has a boolean column, a ``*_pvalue`` and an ``*_effect``. What
        cannot be tested is False with NaN, and ``reason`` says why.
    """
    require_recording(rec)
    chosen = checked_floors(alpha, floors)
    rows = [label_tests(rec, unit, random_state) for unit in rec.units]
    return decide(pd.DataFrame(rows, pd.Index(rec.units, name="unit"), COLUMNS), alpha, chosen, fdr)


COLUMNS = [*(f"{label}_{what}" for label in LABELS for what in ("pvalue", "effect")), "reason"]


def checked_floors(alpha: float, floors: Mapping[str, float] | None) -> dict[str, float]:
    if not (isinstance(alpha, Real) and 0 < alpha < 1):
        raise ValueError(f"alpha is {alpha!r}, but must be between 0 and 1, as 0.05 is.")
    given = {} if floors is None else floors
    if not isinstance(given, Mapping) or not all(
        label in FLOORS and isinstance(x, Real) and x == x for label, x in given.items()
    ):
        raise ValueError(f"floors is {floors!r}, but must give numbers for some of {LABELS}.")
    return FLOORS | dict(given)


def decide(
    tests: pd.DataFrame, alpha: float, floors: Mapping[str, float], fdr: bool
) -> pd.DataFrame:
    """The table of `label_tests`, with the labels in front."""
    labels = pd.DataFrame(index=tests.index)
    for label in LABELS:
        pvalues = tests[f"{label}_pvalue"].astype(float)
        if fdr and pvalues.notna().any():
            pvalues[pvalues.notna()] = false_discovery_control(pvalues.dropna())
        labels[label] = (pvalues <= alpha) & (tests[f"{label}_effect"] >= floors[label])
    labels[["grid", "border"]] = labels[["grid", "border"]].mul(labels["spatial"], axis=0)
    return pd.concat([labels, tests], axis=1)


def label_tests(rec: Recording, unit: str, random_state: int) -> dict[str, Any]:
    """One unit's p-value and effect for each label, and the reason for any that it lacks."""
    results = dict.fromkeys(LABELS, (np.nan, np.nan))
    reasons = [why_untestable(rec, unit)]
    if not reasons[0]:
        variables = variables_of(rec)
        found = weigh(rec, unit, {name: variables[name] for name in _VARIABLES.values()})
        if rec.heading is None:  # the direction of travel was allowed for, but it is not the head's
            found.pop("heading", None)
        for label, name in _VARIABLES.items():
            if name not in found:
                unknown = name == "heading" and rec.heading is None
                cause = "it was not recorded" if unknown else "it does not vary"
                reasons.append(f"No {label.replace('_', ' ')} test: {cause}.")
                continue
            results[label] = found[name].pvalue, found[name].tuning
            reasons.append(found[name].caveat)
        if any(not each.gain.is_measurable for each in found.values()):
            reasons.append("Its spikes lie in too few stretches of time.")
        elif "position" in found:
            rng = np.random.default_rng(seed_of(unit, random_state))
            patterns = _patterns(rec, found["position"], rng)
            results |= patterns
            reasons += [] if patterns else ["No grid or border test: the path fills no open field."]
    values = [value for label in LABELS for value in results[label]]
    return dict(zip(COLUMNS, [*values, " ".join(filter(None, reasons))], strict=True))


def _patterns(
    rec: Recording, position: Evidence, rng: np.random.Generator
) -> dict[str, tuple[float, float]]:
    grid = Grid(rec.arena, min(rec.arena.geometry.usual_bin, position.curve.lattice.axes[0].step))
    silent = PlainMap.on(grid, seconds_in(grid, rec), rec)
    if not silent.is_open_field:
        return {}
    plain = replace(silent, rates=silent.rates + position.curve(grid.points()).reshape(grid.shape))
    tests = {"grid": regularities(plain, rng), "border": border_scores(plain, rng)}
    # A pattern needs a map: the p-value of both together is the larger of the two.
    return {label: _against_null(scores, position.pvalue) for label, scores in tests.items()}


def _against_null(scores: Iterator[float], least: float) -> tuple[float, float]:
    """The sequential p-value of Besag and Clifford (1991) and the score; 1 and NaN without one."""
    observed, as_high, n = next(scores, None), 0, 0
    if observed is None:
        return 1.0, np.nan
    for n, score in enumerate(islice(scores, _MOST_NULLS), start=1):
        as_high += score >= observed
        if as_high == _ENOUGH or least * n >= _ENOUGH:
            return max(as_high / n, least), observed
    return max((1 + as_high) / (1 + n), least), observed
