"""Every unit of one recording."""

import json
from collections.abc import Iterable, Mapping
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from tqdm import tqdm

from spikedens._types import Array
from spikedens.batch import provenance
from spikedens.batch.checkpoints import Checkpoints
from spikedens.batch.findings import Findings, Shared, examine
from spikedens.batch.settings import Labelling, Settings, Workers
from spikedens.batch.workers import Job, run_tasks
from spikedens.coding import labels
from spikedens.coding.directions import DIRECTIONS
from spikedens.recording.occupancy import seconds_in, spikes_in
from spikedens.recording.recording import Recording
from spikedens.space.grid import Grid

_LOST = "its worker died, also when it ran alone. It may need more memory."
# Those of the first format come first, in their order, for programs that read them by position.
_FIRST_COLUMNS = (
    *("unit", "model", "status", "n_spikes", "n_test_spikes", "bits_per_spike", "ks", "ks_pvalue"),
    *("independence_pvalue", "best", "information", "sparsity", "mean_rate", "peak_rate"),
    *("n_fields", "grid_score", "grid_spacing", "grid_orientation", "border_score", "coherence"),
    *("information_cv", "stability", "heading_vector_length", "preferred_heading", "speed_score"),
    *("information_pvalue", "grid_score_pvalue", "border_score_pvalue", "length_unit"),
)
_OF_ANSWERS = ("residual_pvalue", "over_history", "over_history_low", "over_history_high")


@dataclass(frozen=True)
class Session:
    """The outcome for one recording."""

    name: str
    source: Recording
    rec: Recording  #: The same, with only the units that were analyzed.
    table: pd.DataFrame
    findings: dict[str, Findings]
    shared: Shared
    provenance: dict[str, Any]

    @property
    def notes(self) -> list[str]:
        """What the report says of the recording, besides its own log."""
        line, laps = self.shared.line, self.shared.laps
        if line is None or laps is None:
            return [self.shared.note] if self.shared.note else []
        ways = laps["direction"].value_counts()
        up, down = ways.get(1, 0), ways.get(-1, 0)
        found = f"Found {up} laps toward higher position, and {down} toward lower."
        return [*(note for note in line.log.notes if note not in self.rec.log.notes), found]

    @property
    def fields(self) -> list[xr.DataArray]:
        """The maps by direction of the spatial units, on a track."""
        if (line := self.shared.line) is None:
            return []
        coords = {"direction": list(DIRECTIONS), "x": Grid(line.arena).centres[0]}
        attrs = {"length_unit": line.length_unit, "arena": json.dumps(line.arena.to_dict())}
        units = self.table.loc[self.table["spatial"], "unit"].unique()
        return [xr.DataArray(self.findings[u].by_direction, coords, attrs=attrs) for u in units]


@dataclass(frozen=True)
class Analyst:
    """One call of `analyze`, which any number of recordings can be put to."""

    settings: Settings
    labelling: Labelling
    workers: Workers

    def __call__(
        self, rec: Recording, units: Iterable[str], folder: Path | None, name: str = ""
    ) -> Session:
        chosen, shared = rec.select(units), Shared.of(rec, self.settings)
        origin = provenance.describe(rec, self.settings) if folder else {}
        kept = None
        if folder and provenance.is_reproducible(self.settings):
            kept = Checkpoints(folder / "checkpoints", rec, origin)
        findings = self._examine_all(chosen, shared, kept, name)
        table = self._table(chosen, findings)
        return Session(name, rec, chosen, table, findings, shared, origin | self._rules())

    def _examine_all(
        self, rec: Recording, shared: Shared, kept: Checkpoints | None, name: str
    ) -> dict[str, Findings]:
        """The findings of each unit, in the recording's order."""
        done = {unit: found for unit in rec.units if kept and (found := kept.load(unit))}
        tasks = {unit: (unit, train) for unit, train in rec.trains.items() if unit not in done}
        job: Job = partial(examine, self.settings)
        if (scheduler := self.workers.scheduler) is not None:
            job = partial(_if_same_source, provenance.software()["source_sha256"], job)
        results = run_tasks(job, shared, tasks, jobs=self.workers.jobs, scheduler=scheduler)
        title = f"Analyzing {name}".strip() + f" ({len(done)} kept from before)" * bool(done)
        counts = {"total": len(rec.units), "initial": len(done), "unit": "unit"}
        with closing(results), tqdm(desc=title, disable=not self.workers.progress, **counts) as bar:
            for unit, found in results:
                done[unit] = found or Findings.of_failure(rec, unit, self.settings, _LOST)
                if kept and done[unit].complete:
                    kept.save(unit, done[unit])
                bar.update()
        if all(found.rates is None for found in done.values()):
            unit = rec.units[0]
            raise ValueError(f"No unit could be analyzed. {unit!r} {done[unit].rows[0]['status']}")
        return {unit: done[unit] for unit in rec.units}

    def _table(self, rec: Recording, findings: Mapping[str, Findings]) -> pd.DataFrame:
        rows = [{"unit": unit} | row for unit, found in findings.items() for row in found.rows]
        fullest = max(rows, key=len)  # a failed unit's rows lack the scores
        later = [column for column in fullest if column not in _FIRST_COLUMNS]
        table = pd.DataFrame(rows, columns=[*_FIRST_COLUMNS, *later])
        table["length_unit"] = rec.length_unit
        if not self.settings.answers:
            return table.drop(columns=list(_OF_ANSWERS))
        tests = table.drop_duplicates("unit").set_index("unit")[labels.COLUMNS]
        decided = labels.decide(tests, *self.labelling)[list(labels.LABELS)]
        table["label_reason"] = table.pop("reason").fillna("")
        return table.join(decided, on="unit")

    def _rules(self) -> dict[str, Any]:
        return {"labelling": self.labelling._asdict() if self.settings.answers else None}


def stacked(
    rec: Recording, rates: Mapping[str, Array | None], bin_size: float | None
) -> xr.Dataset:
    """The units' maps over "unit" and position, with their occupancy and counts."""
    grid = Grid(rec.arena, bin_size)
    occupancy, unknown = seconds_in(grid, rec), np.full(grid.shape, np.nan)
    maps = [
        grid.label(
            unknown if values is None else values,
            occupancy,
            spikes_in(grid, rec, unit).astype(np.int32),
            rec.length_unit,
            "rate",
        )
        for unit, values in rates.items()
    ]
    both = xr.concat(maps, "unit", coords=["counts"], compat="override", join="override")
    return both.assign_coords(unit=np.array(list(rates), object)).to_dataset()


def _if_same_source(source: str, job: Job, shared: Shared, task: Any) -> Findings:
    """Results are stored under the caller's software, so a remote worker's must be the same."""
    if provenance.software()["source_sha256"] != source:
        raise ValueError("A Dask worker runs another spikedens. Install this one on every machine.")
    return job(shared, task)
