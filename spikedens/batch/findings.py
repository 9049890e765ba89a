"""All that `analyze` finds out about one unit."""

import threading
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from threadpoolctl import threadpool_limits

from spikedens._seeds import seed_of
from spikedens._types import Array
from spikedens.batch.settings import MIN_SHIFT, SPLIT, Settings
from spikedens.coding import directions
from spikedens.coding.labels import label_tests
from spikedens.coding.rhythm import phase_locking
from spikedens.coding.variables import FEWEST_SPIKES
from spikedens.evaluation.comparison import compare
from spikedens.intensity.named import make_model
from spikedens.recording.occupancy import fills_open_field
from spikedens.recording.recording import Recording
from spikedens.recording.spikes import Train
from spikedens.report import sheets
from spikedens.report.pictures import NO_PICTURE, Picture
from spikedens.spatial.scores import spatial_scores
from spikedens.spatial.shuffles import shuffle_test

PHASE = "theta"  # the signal against which spikes are timed, if the recording has it
_SHUFFLED = ("information", "grid_score", "border_score")

# Thread limits and Matplotlib's settings belong to the process, so its threads must take turns.
ONE_AT_A_TIME = threading.Lock()


class Shared(NamedTuple):
    """What all the units of a recording have in common."""

    path: Recording  #: Without units, unless a model needs them all.
    line: Recording | None = None  #: The same along its track or maze, if it has one.
    laps: pd.DataFrame | None = None
    note: str = ""  #: Why a path that fills no open field has no line.

    @classmethod
    def of(cls, rec: Recording, settings: Settings) -> "Shared":
        path = rec if settings.needs_all_units else rec.select([])
        if not settings.answers or fills_open_field(rec):
            return cls(path)
        try:
            line = rec.select([]).linearize()
        except ValueError as error:
            return cls(path, note=f"There are no laps or maps by direction. {error}")
        return cls(path, line, line.laps())


@dataclass(frozen=True)
class Findings:
    """One unit's rows of the table, its maps, and its part of the report.

    A unit that failed has rows and a verdict only.
    """

    rows: list[dict[str, Any]]
    verdict: str
    rates: Array | None = None
    by_direction: Array = field(default_factory=lambda: np.empty(0))  #: On the line, if any.
    figure: Picture = NO_PICTURE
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


def examine(settings: Settings, shared: Shared, task: tuple[str, Train]) -> Findings:
    """Analyze one unit, with the same result in any process and after any other unit."""
    unit, train = task
    rec = shared.path.with_spikes({**shared.path.trains, unit: train})
    try:
        with ONE_AT_A_TIME, threadpool_limits(1):
            return _examine(rec, unit, shared, settings)
    except Exception as error:  # whatever one unit raises, the others must finish
        return Findings.of_failure(rec, unit, settings, str(error) or type(error).__name__)


def _examine(rec: Recording, unit: str, shared: Shared, settings: Settings) -> Findings:
    seed, answers = seed_of(unit, settings.random_state), settings.answers
    result = compare(rec, unit, settings.models, split=SPLIT, random_state=seed, residuals=answers)
    rate_map = make_model("position").fit(rec, unit).rate_map(settings.bin_size)
    scores, track = _scores(rec, unit, rate_map, settings, seed), None
    if answers:
        scores |= label_tests(rec, unit, settings.random_state) | _locking(rec, unit)
    if shared.line is not None and shared.laps is not None:
        line = shared.line.with_spikes({unit: rec.trains[unit]})
        track = sheets.Track(line, shared.laps, directions.maps_by_direction(line, unit))
        scores |= _if_enough(directions.scores_of(track.maps), rec, unit)
    rows = result.table.reset_index().to_dict("records")
    rows = [row | {"best": row["model"] == result.best} | scores for row in rows]
    maps = rate_map.values, track.maps.values if track else np.empty(0)
    if not settings.draw:
        return Findings(rows, result.verdict(), *maps)
    phase = PHASE if PHASE in rec.signals else None
    figure = sheets.unit_sheet(sheets.Portrait(rec, result, rate_map, answers, track, phase))
    return Findings(rows, result.verdict(), *maps, figure, sheets.thumbnail(rate_map))


def _scores(
    rec: Recording, unit: str, rate_map: xr.DataArray, settings: Settings, seed: int
) -> dict[str, Any]:
    """The spatial scores, and the shuffle tests with the scores of the map that they judge."""
    scores = _if_enough(spatial_scores(rate_map, rec, unit).to_dict(), rec, unit)
    scores["mean_rate"] = len(rec.valid_spikes(unit)) / rec.duration
    can_shuffle = settings.shuffles > 0 and rec.duration >= 3 * MIN_SHIFT
    options: dict[str, Any] = {"min_shift": MIN_SHIFT, "bin_size": settings.bin_size}
    for name in _SHUFFLED:
        scores[f"{name}_pvalue"] = scores[f"binned_{name}"] = np.nan
        if can_shuffle and _has_enough(rec, unit):
            test = shuffle_test(
                rec, unit, name, n_shuffles=settings.shuffles, random_state=seed, **options
            )
            scores[f"{name}_pvalue"], scores[f"binned_{name}"] = test.pvalue, test.observed
    return scores


def _locking(rec: Recording, unit: str) -> dict[str, float]:
    if PHASE not in rec.signals:
        return {}
    found = phase_locking(rec, unit, PHASE)
    return {f"{PHASE}_{key}": found[key] for key in ("vector_length", "preferred_phase", "pvalue")}


def _has_enough(rec: Recording, unit: str) -> bool:
    return len(rec.valid_spikes(unit)) >= FEWEST_SPIKES


def _if_enough(scores: dict[str, float], rec: Recording, unit: str) -> dict[str, float]:
    """A handful of spikes has a rate and no more."""
    return scores if _has_enough(rec, unit) else dict.fromkeys(scores, np.nan)
