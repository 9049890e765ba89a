"""Every unit of a recording at once."""

import json
import os
from collections.abc import Iterable, Mapping
from contextlib import closing
from functools import partial
from numbers import Integral
from pathlib import Path
from typing import Any

import pandas as pd
from tqdm import tqdm

from spikedens._checks import require_recording
from spikedens.batch import export, provenance
from spikedens.batch.checkpoints import Checkpoints
from spikedens.batch.findings import Findings, Settings, examine, path_and_tasks
from spikedens.batch.workers import Job, run_tasks
from spikedens.evaluation.comparison import fresh_models
from spikedens.recording.recording import Recording
from spikedens.space.grid import Grid

_LOST = "its worker died, also when it ran alone. It may need more memory."


def analyze(
    rec: Recording,
    *,
    units: Iterable[str] | None = None,
    models: Iterable[Any] | Mapping[str, Any] | None = None,
    out: str | os.PathLike[str] | None = None,
    jobs: int = 1,
    scheduler: Any = None,
    shuffles: int = 200,
    bin_size: float | None = None,
    random_state: int = 0,
    metadata: Mapping[str, Any] | None = None,
    progress: bool = True,
) -> pd.DataFrame:
    """Compare the models of every unit, and score its rate map.

    The models are fitted to the first 80% of valid time and judged on the rest. The spatial scores
    are those of the "position" model fitted to all of it. The results do not depend on how the
    work is split, and a unit that fails gets a status while the others finish.

    Parameters
    ----------
    rec : Recording
    units : list of str, optional
        By default all.
    models : list or dict, optional
        As in `compare`.
    out : path, optional
        A folder for ``report.html``, ``summary.csv``, ``rate_maps.nc`` and ``settings.json``. Each
        unit is also kept there as it ends, and reused if data, settings and software are the same.
    jobs : int
        The number of worker processes, or −1 for one a core.
    scheduler : str, optional
        The address of a Dask scheduler, or a Dask cluster, to use in place of local processes.
    shuffles : int
        The circular shifts behind each p-value; 0 skips them.
    bin_size : float, optional
        The side of a map's bins. By default 50 of them span the arena.
    random_state : int
        Together with a unit's name, it seeds all that is random about that unit.
    metadata : dict, optional
        Notes to store in ``settings.json``, such as the animal and the source file.
    progress : bool
        Show a progress bar.

    Returns
    -------
    pandas.DataFrame
        A row for each unit and model: the columns of `compare`, ``best``, and, the same in all of
        a unit's rows, its `spatial_scores` and their p-values.
    """
    rec = _checked(rec, units)
    _check_options(jobs, scheduler, shuffles, random_state)
    settings = Settings(
        models=fresh_models(models),
        shuffles=int(shuffles),
        bin_size=Grid(rec.arena, bin_size).bin_size,
        random_state=int(random_state),
        draw=out is not None,
    )
    run = partial(_examine_all, rec, settings, jobs, scheduler, progress)
    if out is None:
        return _table(rec, run(None))

    folder, origin = Path(out), provenance.describe(rec, settings)
    notes = json.loads(json.dumps(dict(metadata or {}), default=str))
    export.prepare(folder)
    resumable = provenance.is_reproducible(settings)
    findings = run(Checkpoints(folder / "checkpoints", rec, origin) if resumable else None)
    table = _table(rec, findings)
    export.write_results(folder, rec, table, findings, origin | {"metadata": notes})
    return table


def _examine_all(
    rec: Recording,
    settings: Settings,
    jobs: int,
    scheduler: Any,
    progress: bool,
    kept: Checkpoints | None,
) -> dict[str, Findings]:
    """The findings of each unit, in the recording's order."""
    done = {unit: found for unit in rec.units if kept and (found := kept.load(unit))}
    path, tasks = path_and_tasks(rec.select(unit for unit in rec.units if unit not in done))
    job: Job = partial(examine, settings)
    if scheduler is not None:
        job = partial(_if_same_source, provenance.software()["source_sha256"], job)
    results = run_tasks(job, path, tasks, jobs=jobs, scheduler=scheduler)
    title = f"Analyzing ({len(done)} kept from before)" if done else "Analyzing"
    bar = tqdm(
        desc=title, total=len(rec.units), initial=len(done), unit="unit", disable=not progress
    )
    with closing(results), bar:
        for unit, found in results:
            done[unit] = found or Findings.of_failure(rec, unit, settings, _LOST)
            if kept and done[unit].complete:
                kept.save(unit, done[unit])
            bar.update()
    if all(found.rates is None for found in done.values()):
        unit = rec.units[0]
        raise ValueError(f"No unit could be analyzed. {unit!r} {done[unit].rows[0]['status']}")
    return {unit: done[unit] for unit in rec.units}


def _if_same_source(source: str, job: Job, path: Recording, task: Any) -> Findings:
    """Results are stored under the caller's software, so a remote worker's must be the same."""
    if provenance.software()["source_sha256"] != source:
        raise ValueError("A Dask worker runs another spikedens. Install this one on every machine.")
    return job(path, task)


def _table(rec: Recording, findings: Mapping[str, Findings]) -> pd.DataFrame:
    rows = [{"unit": unit} | row for unit, found in findings.items() for row in found.rows]
    fullest = max(rows, key=len)  # a failed unit's rows lack the scores
    return pd.DataFrame(rows, columns=list(fullest)).assign(length_unit=rec.length_unit)


def _checked(rec: Recording, units: Iterable[str] | None) -> Recording:
    require_recording(rec)
    rec = rec if units is None else rec.select(units)
    if not rec.units:
        raise ValueError("There is no unit to analyze. Check the spikes, and the choice of units.")
    if not rec.duration:
        raise ValueError("The recording has no valid time. Check its epochs and speed filter.")
    return rec


def _check_options(jobs: int, scheduler: Any, shuffles: int, random_state: int) -> None:
    if not isinstance(jobs, Integral) or jobs == 0:
        raise ValueError(
            f"jobs={jobs} is no number of workers. Give 1 or more, or -1 for all cores."
        )
    if jobs != 1 and scheduler is not None:
        raise ValueError(f"A scheduler brings its own workers. Leave out jobs={jobs}.")
    for name, value in {"shuffles": shuffles, "random_state": random_state}.items():
        if not (isinstance(value, Integral) and value >= 0):
            raise ValueError(f"{name}={value} is not allowed. Give a whole number of 0 or more.")
