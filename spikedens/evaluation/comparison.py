"""Several models of one unit, fitted to the same time and judged on the same other time."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from html import escape
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from spikedens._types import Seed
from spikedens.evaluation.blocks import Blocks
from spikedens.evaluation.predictions import Prediction
from spikedens.evaluation.rescaling import KSResult, ks_of
from spikedens.evaluation.residuals import ResidualResult, residuals_of
from spikedens.intensity.base import chosen_unit
from spikedens.intensity.named import DEFAULT_MODELS, make_model
from spikedens.recording.recording import Recording

_FEWEST_TO_FIT = 20  # spikes, below which every model is nearly flat
_FEWEST_TO_JUDGE = 10  # spikes, below which one burst decides the ranking
_ALPHA = 0.05
_SCORES = ["bits_per_spike", "ks", "ks_pvalue", "independence_pvalue"]
_DIFFERENCES = [
    f"{name}{end}" for name in ("behind_best", "over_history") for end in ("", "_low", "_high")
]


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """The outcome of `compare`. It is indexed like its `table`.

    Attributes
    ----------
    table : pandas.DataFrame
        A row for each model: ``status`` ("ok", "too few spikes" or "failed: ..."); the valid
        spikes ``n_spikes``, of which ``n_test_spikes`` were held out; and on those
        ``bits_per_spike``, ``ks`` (normalized), ``ks_pvalue``, ``independence_pvalue`` and
        ``residual_pvalue``. ``behind_best`` and ``over_history`` are differences in bits per
        spike, each with a 95% interval from ``*_low`` to ``*_high``. An interval is NaN if the
        held-out spikes lie in fewer than five of its blocks of time.
    models : dict
        Each model that could be fitted, as fitted to `train`.
    ks : dict
        The `KSResult` of each model that could be judged.
    train, test : Recording
    unit : str
    residuals : dict
        The `ResidualResult` of each model that could be judged.
    """

    table: pd.DataFrame
    models: dict[str, Any]
    ks: dict[str, KSResult]
    train: Recording
    test: Recording
    unit: str
    residuals: dict[str, ResidualResult] = field(default_factory=dict)

    @property
    def best(self) -> str | None:
        """The model with the most bits per spike, or None if none could be judged."""
        bits = self.table["bits_per_spike"].dropna()
        return str(bits.idxmax()) if len(bits) else None

    def verdict(self) -> str:
        """Which model is best and whether it can be believed, in plain words."""
        if self.best is None:
            return self._why_no_verdict()
        best = self.table.loc[self.best]
        opening = (
            f"The best model is {self.best}, with {best.bits_per_spike:.2f} bits per spike on "
            f"{best.n_test_spikes:,} held-out spikes"
            f"{', which is no better than a constant rate' * bool(best.bits_per_spike <= 0)}."
        )
        sentences = [self._rivals(), self._behaviour(), self._ks(self.best), self._map(self.best)]
        return " ".join([opening, *filter(None, sentences)])

    def _rivals(self) -> str:
        others = self.table.drop(index=self.best).dropna(subset="bits_per_spike")
        if len(others) and others["behind_best_low"].isna().all():
            return "They lie in too few stretches of time to tell it from the other models."
        close = others.index[others["behind_best_low"] <= 0]
        return f"It cannot be told apart from {', '.join(close)}." if len(close) else ""

    def _behaviour(self) -> str:
        rivals = self.table.drop(index="history", errors="ignore").dropna(subset="over_history_low")
        if not len(rivals):
            return ""
        top = rivals.loc[rivals["over_history"].idxmax()]
        return (
            f"Over spike history alone, {top.name} adds {top.over_history:z.2f} bits (95% interval "
            f"{top.over_history_low:z.2f} to {top.over_history_high:z.2f})."
        )

    def _ks(self, name: str) -> str:
        result = self.ks[name]
        if result.reason:
            return f"There is no KS test. {result.reason}"
        text = (
            f"The best {'passes' if result.passes else 'fails'} the KS test "
            f"({result.normalized:.2f} times the 95% bound)"
        )
        if result.passes and result.independence_pvalue < _ALPHA:
            return text + ", but its rescaled intervals are not independent."
        passing = [name for name, other in self.ks.items() if other.passes]
        if passing and not result.passes:
            return text + f", which is passed by {', '.join(passing)}."
        return text + "."

    def _map(self, name: str) -> str:
        result = self.residuals.get(name)
        if result is None or not result.pvalue < _ALPHA:
            return ""
        return (
            f"It fails the residual test (p = {result.pvalue:.1g}): the held-out spikes follow the "
            f"map {'more' if result.statistic > 0 else 'less'} closely than it predicts."
        )

    def plot(self) -> Any:
        """A figure of the spikes on the path, the KS plot, the residuals and each λ(t)."""
        from spikedens.report import plot

        return plot.comparison(self)

    def _why_no_verdict(self) -> str:
        if not _has_enough_spikes(self.train, self.test, self.unit):
            fit, judge = (len(part.valid_spikes(self.unit)) for part in (self.train, self.test))
            return (
                f"There are too few spikes to judge a model: {fit:,} to fit and {judge:,} held "
                f"out, where {_FEWEST_TO_FIT} and {_FEWEST_TO_JUDGE} are needed."
            )
        return f"No model could be judged: {self.table.index[0]} {self.table['status'].iloc[0]}"

    @property
    def loc(self) -> Any:
        """The table's ``loc``."""
        return self.table.loc

    def __getitem__(self, key: Any) -> Any:
        return self.table[key]

    def __len__(self) -> int:
        return len(self.table)

    def __iter__(self) -> Any:
        return iter(self.table)

    def __repr__(self) -> str:
        return f"{self.table.to_string(float_format='{:.3g}'.format)}\n{self.verdict()}"

    def _repr_html_(self) -> str:
        table = self.table.to_html(float_format="{:.3g}".format, na_rep="")
        return f"{table}<p><strong>{escape(self.unit)}.</strong> {escape(self.verdict())}</p>"


def compare(
    rec: Recording,
    unit: str | None = None,
    models: Iterable[Any] | Mapping[str, Any] | None = None,
    *,
    split: float = 0.8,
    random_state: Seed = 0,
    residuals: bool = True,
) -> Comparison:
    """Fit models to the first part of the valid time, and judge them on the rest.

    A model that fails, or that has too few spikes, gets a status in place of scores.

    Parameters
    ----------
    rec : Recording
    unit : str, optional
        Needed only if `rec` has several.
    models : list or dict, optional
        Names for `make_model`, or unfitted models; a dict gives each a label. By default
        "default", "position", "blml", "kde", "gaussian", "zernike", "glm" and "history".
    split : float
        The share of valid time that is fitted.
    random_state
        Seeds the KS test's correction for binned spikes.
    residuals : bool
        Whether to run `residual_test`. All models are tested along the "position" model's map.
    """
    unit, (train, test) = chosen_unit(rec, unit), rec.split(split)
    counts = {
        "n_spikes": len(rec.valid_spikes(unit)),
        "n_test_spikes": len(test.valid_spikes(unit)),
    }
    enough = _has_enough_spikes(train, test, unit)
    rows, fitted, results, gains = {}, {}, {}, {}
    tests: dict[str, ResidualResult] = {}
    fresh = fresh_models(models)
    reference = make_model("position").fit(train, unit) if enough and residuals else None
    for name, model in fresh.items():
        status, scores = "ok" if enough else "too few spikes", [np.nan] * len(_SCORES)
        try:
            model.fit(train, unit)
            fitted[name] = model
            if enough:
                baseline = len(train.valid_spikes(unit)) / train.duration
                gain, ks, residual = _judge(model, test, unit, baseline, reference, random_state)
                gains[name], results[name] = gain, ks
                tests |= {name: residual} if residual else {}
                scores = [gain.per_spike, ks.normalized, ks.pvalue, ks.independence_pvalue]
        except Exception as error:  # a stranger's model may raise anything, and the rest must run
            status = f"failed: {str(error) or type(error).__name__}" if enough else status
        rows[name] = {"status": status, **counts, **dict(zip(_SCORES, scores, strict=True))}
        rows[name]["residual_pvalue"] = tests[name].pvalue if name in tests else np.nan
    table = pd.DataFrame.from_dict(rows, orient="index").join(_differences(gains))
    return Comparison(table.rename_axis("model"), fitted, results, train, test, unit, tests)


def _judge(
    model: Any, test: Recording, unit: str, baseline: float, reference: Any, random_state: Seed
) -> tuple[Blocks, KSResult, ResidualResult | None]:
    prediction = Prediction.of(model, test, unit)
    gain, ks = prediction.gains(baseline), ks_of(prediction, "auto", random_state)
    return gain, ks, reference and residuals_of(prediction, reference)


def _differences(gains: Mapping[str, Blocks]) -> pd.DataFrame:
    """How far each model is behind the best, and ahead of "history"."""

    def between(ahead: Blocks | None, behind: Blocks | None) -> list[float]:
        if ahead is None or behind is None:
            return [np.nan] * 3
        with np.errstate(invalid="ignore"):  # a model may deem a spike impossible
            difference = ahead - behind
        return [difference.per_spike, *difference.interval()]

    best = max(gains.values(), key=lambda gain: gain.per_spike, default=None)
    rows = [between(best, own) + between(own, gains.get("history")) for own in gains.values()]
    return pd.DataFrame(rows, list(gains), _DIFFERENCES, dtype=float)


def _has_enough_spikes(train: Recording, test: Recording, unit: str) -> bool:
    fit, judge = len(train.valid_spikes(unit)), len(test.valid_spikes(unit))
    return fit >= _FEWEST_TO_FIT and judge >= _FEWEST_TO_JUDGE


def fresh_models(models: Iterable[Any] | Mapping[str, Any] | None) -> dict[str, Any]:
    """A fresh copy of each model under its label, so that the caller's are left as they were."""
    models = DEFAULT_MODELS if models is None else models
    if not isinstance(models, Mapping):
        listed = [models] if isinstance(models, str) or hasattr(models, "fit") else list(models)
        models = {m if isinstance(m, str) else type(m).__name__: m for m in listed}
        if len(models) < len(listed):
            raise ValueError("Two of the models have one name. Pass a dict of {label: model}.")
    if not models:
        raise ValueError("models is empty. Name at least one, or leave it out for the usual ones.")
    return {
        str(label): make_model(model) if isinstance(model, str) else clone(model, safe=False)
        for label, model in models.items()
    }
