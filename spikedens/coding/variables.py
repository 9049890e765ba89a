"""Which variables a cell codes, each given the others and the cell's own history.

Animals run faster in some places and face along walls, so a curve of rate against any one variable
is bent by the rest. Here each variable gets a curve by backfitting, and each fold of time reads
curves that were fitted without it. The logs of those curves then join the spike history in a GLM,
once with all variables and once without each.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.linalg import cho_solve

from spikedens._types import Array
from spikedens.evaluation.blocks import Blocks
from spikedens.intensity.base import chosen_unit
from spikedens.intensity.covariates import Covariate, Heading, Position, Signal, Speed
from spikedens.intensity.factor import Factor
from spikedens.intensity.fitting.layout import mesh_of, plain_curve
from spikedens.intensity.fitting.regression import RIDGE, TRACES, history_rows
from spikedens.intensity.fitting.smoothing import local
from spikedens.intensity.fitting.smoothing.newton import gains, maximise_poisson
from spikedens.intensity.fitting.smoothing.tally import FOLDS
from spikedens.intensity.fitting.training import Training
from spikedens.intensity.fitting.tuning import Tuning
from spikedens.recording.occupancy import fills_open_field
from spikedens.recording.recording import Recording
from spikedens.space.grid import Grid

FEWEST_SPIKES = 20
_SHORTEST = 60.0  # seconds, in which each fold has only a few passes through the arena
_SWEEPS = 3  # after the first, a variable gives back what it took from those after it
_MOST_NODES = 80_000  # a sample of them costs a fast cell some of the power that it has to spare
_SLOW_TRACE = 30.0  # seconds: history must also take up drift, or that would pass for tuning
# Each block's spikes are judged by curves of the other blocks, and in turn shape theirs. Where
# there is nothing to find, that doubles the variance of the total.
_SHARED = 2**0.5
# Bits in all, added to each end of an interval: a curve that is fitted as flat has no scatter, but
# would be so too if it were truly worth this little.
_RESOLUTION = 3.0
_ONE_WAY = 0.6  # the mean vector of heading at a place, when four runs in five go one way
_INSEPARABLE = (
    "Heading follows position on this path, so position was tested without it: a cell that codes "
    "only heading would pass too."
)


@dataclass(frozen=True, eq=False)
class Evidence:
    """What one variable says of a unit's spikes, given the other variables."""

    gain: Blocks  #: Held-out bits, given the spike history too.
    pvalue: float
    tuning: float  #: Held-out bits a spike without history, which absorbs much of any tuning.
    curve: Factor  #: The multiplier of the rate.
    caveat: str = ""


def encoding(rec: Recording, unit: str | None = None) -> pd.DataFrame:
    """Test each variable for what it adds to the others and to the unit's own spike history.

    The variables are "position", "heading" (the direction of travel, unless head direction was
    recorded), "speed", and each of the recording's signals.

    Returns
    -------
    pandas.DataFrame
        A row a variable. ``bits`` is its held-out gain per spike, with a 95% interval from ``low``
        to ``high``. ``pvalue`` is the chance of so good a match between the spikes and its curve
        if it added nothing. ``tuning`` is the gain given the other variables but not the history,
        and so the size of the effect. ``reason`` says why a row has NaN, or has a caveat.
    """
    unit = chosen_unit(rec, unit)
    variables, reason = variables_of(rec), why_untestable(rec, unit)
    found = {} if reason else weigh(rec, unit, variables)
    rows = []
    for name in variables:
        if name not in found:
            rows.append([np.nan] * 5 + [reason or "It is unknown or constant over the valid time."])
            continue
        gain, pvalue = found[name].gain, found[name].pvalue
        why = (
            found[name].caveat
            if gain.is_measurable
            else "The spikes lie in too few stretches of time."
        )
        ends = gain.interval(_SHARED) + np.array([-1, 1]) * _RESOLUTION / gain.spikes.sum()
        rows.append([gain.per_spike, *ends, pvalue, found[name].tuning, why])
    columns = ["bits", "low", "high", "pvalue", "tuning", "reason"]
    return pd.DataFrame(rows, pd.Index(variables, name="variable"), columns)


def variables_of(rec: Recording) -> dict[str, Covariate]:
    own = {"position": Position(), "heading": Heading(), "speed": Speed()}
    periods = {name: signal.period for name, signal in rec.sampled_signals.items()}
    signals = [Signal(name, periods.get(name)) for name in rec.signals]
    return own | {f"signal {s.name}" if s.name in own else s.name: s for s in signals}


def why_untestable(rec: Recording, unit: str) -> str:
    """Why no variable can be tested on this unit, or "" if they can."""
    if (n := len(rec.valid_spikes(unit))) < FEWEST_SPIKES:
        return f"It has {n} valid spikes, and needs {FEWEST_SPIKES}."
    if rec.duration < _SHORTEST:
        return f"There are {rec.duration:.3g} s of valid time, and it needs {_SHORTEST:g}."
    return ""


def weigh(rec: Recording, unit: str, variables: Mapping[str, Covariate]) -> dict[str, Evidence]:
    """The evidence for each of the variables that varies over the valid time."""
    evidence = _given_the_others(rec, unit, variables)
    if {"position", "heading"} <= set(evidence) and _heading_follows_position(rec):
        # Each would explain the other away, and a place cell on a one-way track would code nothing.
        rest = {name: each for name, each in variables.items() if name != "heading"}
        alone = _given_the_others(rec, unit, rest)["position"]
        evidence["position"] = replace(alone, caveat=_INSEPARABLE)
    return evidence


def _heading_follows_position(rec: Recording) -> bool:
    """Whether the animal runs through each place of a track or maze mostly one way."""
    if (rec.ndim == 1 and rec.heading is None) or fills_open_field(rec):
        return False
    times = rec.track.sample_times[rec.valid.contains(rec.track.sample_times)]
    runs = np.nan_to_num(rec.speed_at(times) * np.exp(1j * rec.heading_at(times)))
    grid, places = Grid(rec.arena), rec.position_at(times)
    parts = runs.real, runs.imag, np.abs(runs)
    x, y, total = (grid.mesh.smooth(grid.total(places, part), 1.0) for part in parts)
    return bool(np.hypot(x, y).sum() > _ONE_WAY * total.sum())


def _given_the_others(
    rec: Recording, unit: str, variables: Mapping[str, Covariate]
) -> dict[str, Evidence]:
    data = Training.of(rec, unit, len(rec.valid_spikes(unit)) / rec.duration, most=_MOST_NODES)
    # Position comes last: it has the most freedom to imitate the others.
    ordered = sorted(variables.items(), key=lambda item: item[1] == Position())
    curves = {name: _Curve(each, data, unit) for name, each in ordered if _varies(each, data)}
    history = history_rows(data.at, (*TRACES, _SLOW_TRACE))
    full = _Fit.of(curves, data, history, None)
    evidence = {}
    for name in curves:
        reduced = _Fit.of({k: c for k, c in curves.items() if k != name}, data, history, full)
        match = _blocks(data, reduced.scores(np.log(full.values[name])))
        evidence[name] = Evidence(
            gain=_blocks(data, full.bits - reduced.bits),
            pvalue=match.pvalue(_SHARED),
            tuning=_blocks(data, full.bits_of_tuning - reduced.bits_of_tuning).per_spike,
            curve=replace(curves[name].blank, table=full.tables[name].mean(axis=0)),
        )
    return evidence


def _varies(covariate: Covariate, data: Training) -> bool:
    values = data.at.points([covariate])
    values = values[np.isfinite(values[:, 0])]
    return len(values) > 0 and bool(np.ptp(values) > 1e-6 * np.abs(values).max())


def _blocks(data: Training, amounts: Array) -> Blocks:
    return Blocks.of(data.at.rec.valid, data.at.times, amounts, data.at.times[data.spiked > 0])


class _Curve:
    """One variable's lattice, on which it can be fitted to what any other variables leave."""

    def __init__(self, covariate: Covariate, data: Training, unit: str) -> None:
        at = data.at
        if covariate == Position():  # on the rate map's lattice, as fine as the unit asks for
            self.blank = Tuning.of_place(at.rec, unit, at.mean_rate).factors[0]
        else:
            self.blank = plain_curve(covariate, at)
        points = self.blank.on_lattice(at.points([covariate]))
        self._sites, self._folds = self.blank.sites(points), data.folds
        self._tally = data.tally(self._sites, points, None)
        self._kernels = local.kernels(mesh_of(self.blank))

    def fit(self, expected: Array) -> tuple[Array, Array]:
        """The table without each fold, and its value at each moment."""
        tally = self._tally._replace(expected=self._sites.bin(expected, self._folds, FOLDS))
        tables = np.asarray(local.smooth_locally(self._kernels, tally).held_out)
        return tables, self._sites.read(tables, self._folds)


@dataclass(frozen=True, eq=False)
class _Fit:
    """The curves of some variables, and the GLM of their logs and the history."""

    data: Training
    tables: dict[str, Array]
    values: dict[str, Array]
    columns: Array
    weights: Array
    cholesky: Array

    @classmethod
    def of(
        cls, curves: Mapping[str, _Curve], data: Training, history: Array, start: _Fit | None
    ) -> _Fit:
        flat = data.at.mean_rate * data.seconds
        values = {name: start.values[name] if start else np.ones(len(flat)) for name in curves}
        tables = {}
        for _ in range(_SWEEPS - bool(start)):
            for name, curve in curves.items():
                expected = flat * np.prod([v for k, v in values.items() if k != name], axis=0)
                tables[name], values[name] = curve.fit(expected * (flat.sum() / expected.sum()))
        logs = [np.log(each) for each in values.values()]
        while True:
            columns, weights = np.vstack([history, *logs]).T, np.ones(len(history) + len(logs))
            weights[: len(history)] = start.weights[: len(history)] if start else 0
            ridge = np.full(len(weights), RIDGE)
            weights, cholesky = maximise_poisson(columns, data.spiked, flat, ridge, weights)
            # A curve of the other folds' noise runs against this fold's, which is no prediction.
            kept = [log for log, w in zip(logs, weights[len(history) :], strict=True) if w >= 0]
            if len(kept) == len(logs):
                return cls(data, tables, values, columns, weights, cholesky)
            logs = kept

    @cached_property
    def bits(self) -> Array:
        """The log-likelihood at each moment, with the weights moved to leave its fold out."""
        errors = (self.data.spiked - self._expected) * (
            self.data.folds == np.arange(FOLDS)[:, None]
        )
        moves = cho_solve((self.cholesky, False), (errors @ self.columns).T) * FOLDS / (FOLDS - 1)
        by_fold = gains(self.columns, self.weights[:, None] - moves)
        return self._bits(np.take_along_axis(by_fold, self.data.folds[:, None], axis=1)[:, 0])

    @cached_property
    def bits_of_tuning(self) -> Array:
        gain = np.prod([np.ones(len(self.columns)), *self.values.values()], axis=0)
        return self._bits(gain / np.average(gain, weights=self.data.seconds))

    def scores(self, column: Array) -> Array:
        """The terms of the score for a further column, less what the present ones could explain."""
        explained = cho_solve((self.cholesky, False), (self._expected * column) @ self.columns)
        return (column - self.columns @ explained) * (self.data.spiked - self._expected)

    @cached_property
    def _expected(self) -> Array:
        return self.data.at.mean_rate * self.data.seconds * gains(self.columns, self.weights)

    def _bits(self, gain: Array) -> Array:
        nats = self.data.spiked * np.log(gain) - self.data.at.mean_rate * self.data.seconds * gain
        return nats / np.log(2)
