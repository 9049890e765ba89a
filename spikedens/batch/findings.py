"""All that `analyze` finds out about one unit."""

import hashlib
import threading
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from threadpoolctl import threadpool_limits

from spikedens._types import Array
from spikedens.evaluation.comparison import compare
from spikedens.intensity.named import make_model
from spikedens.recording.recording import Recording
from spikedens.recording.spikes import Train
from spikedens.report import sheets
from spikedens.spatial.correlogram import autocorrelogram
from spikedens.spatial.scores import spatial_scores
from spikedens.spatial.shuffles import shuffle_test

SPLIT = 0.8
MIN_SHIFT = 20.0  # seconds
_FEWEST_SPIKES = 20
_SHUFFLED = ("information", "grid_score", "border_score")

# Thread limits and Matplotlib's settings belong to the process, so its threads must take turns.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Settings:
    """The arguments of `analyze` that bear on the results. `models` maps labels to models."""

    models: dict[str, Any]
    shuffles: int
    bin_size: float
    random_state: int
    draw: bool


@dataclass(frozen=True)
class Findings:
    """One unit's rows of the table, its rate map, and its part of the report.

    A unit that failed has rows and a verdict only. The pictures are WebP files.
    """

    rows: list[dict[str, Any]]
    verdict: str
    rates: Array | None = None
    figure: bytes = b""
    thumbnail: bytes = b""

    @classmethod
    def of_failure(cls, rec: Recording, unit: str, settings: Settings, cause: str) -> "Findings":
        row = {
            "status": f"failed: {cause}",
            "n_spikes": len(rec.valid_spikes(unit)),
            "n_test_spikes": len(rec.split(SPLIT)[1].valid_spikes(unit)),
            "best": False,
        }
        rows = [{"model": model} | row for model in settings.models]
        return cls(rows, f"The analysis of this unit failed: {cause}")

    @property
    def complete(self) -> bool:
        """Whether nothing failed, so that a second try could add nothing."""
        return not any(row["status"].startswith("failed") for row in self.rows)


def path_and_tasks(rec: Recording) -> tuple[Recording, dict[str, tuple[str, Train]]]:
    """A recording taken apart into what all its units share and what each one adds."""
    return rec.select([]), {unit: (unit, train) for unit, train in rec.trains.items()}


def examine(settings: Settings, path: Recording, task: tuple[str, Train]) -> Findings:
    """Analyze one unit, with the same result in any process and after any other unit."""
    unit, train = task
    rec = path.with_spikes({unit: train})
    try:
        with _ONE_AT_A_TIME, threadpool_limits(1):
            return _examine(rec, unit, settings)
    except Exception as error:  # whatever one unit raises, the others must finish
        return Findings.of_failure(rec, unit, settings, str(error) or type(error).__name__)


def _examine(rec: Recording, unit: str, settings: Settings) -> Findings:
    seed = _seed(unit, settings.random_state)
    comparison = compare(rec, unit, settings.models, split=SPLIT, random_state=seed)
    rate_map = make_model("position").fit(rec, unit).rate_map(settings.bin_size)
    scores = _scores(rec, unit, rate_map, settings, seed)
    rows = comparison.table.reset_index().to_dict("records")
    rows = [row | {"best": row["model"] == comparison.best} | scores for row in rows]
    if not settings.draw:
        return Findings(rows, comparison.verdict(), rate_map.values)
    figure = sheets.unit_sheet(rec, comparison, rate_map, autocorrelogram(rate_map))
    return Findings(rows, comparison.verdict(), rate_map.values, figure, sheets.thumbnail(rate_map))


def _scores(
    rec: Recording, unit: str, rate_map: xr.DataArray, settings: Settings, seed: int
) -> dict[str, float]:
    """The spatial scores and their p-values. A handful of spikes has a rate and no more."""
    scores = spatial_scores(rate_map, rec, unit).to_dict()
    n_spikes = len(rec.valid_spikes(unit))
    if n_spikes < _FEWEST_SPIKES:
        scores = dict.fromkeys(scores, np.nan)
    scores["mean_rate"] = n_spikes / rec.duration
    can_shuffle = settings.shuffles > 0 and rec.duration >= 3 * MIN_SHIFT
    for name in _SHUFFLED:
        scores[f"{name}_pvalue"] = np.nan
        if can_shuffle and not np.isnan(scores[name]):
            scores[f"{name}_pvalue"] = shuffle_test(
                rec,
                unit,
                name,
                n_shuffles=settings.shuffles,
                min_shift=MIN_SHIFT,
                bin_size=settings.bin_size,
                random_state=seed,
            ).pvalue
    return scores


def _seed(unit: str, random_state: int) -> int:
    """A seed from the unit's name, which no order or choice of units can change."""
    return int.from_bytes(hashlib.sha256(ascii((random_state, unit)).encode()).digest()[:8])
