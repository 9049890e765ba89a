"""Every unit of a recording at once, or of many."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from spikedens._checks import require_recording
from spikedens.batch import export
from spikedens.batch.experiment import Experiment, checked_matches, named
from spikedens.batch.session import Analyst
from spikedens.batch.settings import Labelling, Settings, Workers
from spikedens.coding.labels import checked_floors
from spikedens.evaluation.comparison import fresh_models
from spikedens.intensity.named import BASELINES, DEFAULT_MODELS
from spikedens.recording.recording import Recording


def analyze(
    rec: Recording | Mapping[str, Any] | list[Any],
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
    answers: bool = True,
    alpha: float = 0.05,
    floors: Mapping[str, float] | None = None,
    fdr: bool = False,
    matches: Any = None,
) -> pd.DataFrame:
    """Label every unit, compare its models, and score its rate map.

    The models are fitted to the first 80% of valid time and judged on the rest. The spatial scores
    are those of the "position" model fitted to all of it. The results do not depend on how the
    work is split, and a unit that fails gets a status while the others finish.

    Parameters
    ----------
    rec : Recording, or dict or list of sessions
        A session is a Recording, a path, a dict of the arguments of `load`, or a function that
        returns a Recording. One that fails gets a row with a status, and a warning. With `out`,
        each is also tested against the next by `remapping`.
    units : list of str, optional
        By default all.
    models : list or dict, optional
        As in `compare`.
    out : path, optional
        A folder for ``report.html``, ``summary.csv``, ``rate_maps.nc`` and ``settings.json``. Each
        unit is also kept there as it ends, and reused if data, settings and software are the same.
    jobs : int
        The number of worker processes, or −1 for one a core.
    scheduler : optional
        A Dask Client, cluster or scheduler's address, to use in place of local processes.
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
    answers : bool
        False leaves out the labels, the "glm" and "history" baselines, the residual test, and the
        scores and figures of direction, timing and change between sessions.
    alpha, floors, fdr
        As in `classify`, within each session. A change of these reuses all that was kept in `out`.
    matches : table, optional
        A row for each cell, with its unit's name in a column for each session. By default, units
        of equal name are taken as one cell. `units` may name a cell as it is in any session.

    Returns
    -------
    pandas.DataFrame
        A row for each unit and model: the columns of `compare`, ``best``, and, the same in all of
        a unit's rows, those of `classify`, `spatial_scores` and `track_scores`. Each shuffle test
        gives its ``*_pvalue`` and the ``binned_*`` score that it tested. Several sessions add the
        column ``session``.
    """
    if models is None and not answers:
        models = [name for name in DEFAULT_MODELS if name not in BASELINES]
    analyst = Analyst(
        Settings(
            fresh_models(models), shuffles, bin_size, random_state, bool(answers), out is not None
        ),
        Labelling(alpha, checked_floors(alpha, floors), bool(fdr)),
        Workers(jobs, scheduler, progress),
    )
    folder = None if out is None else Path(out).expanduser()
    notes = json.loads(json.dumps(dict(metadata or {}), default=str))
    if isinstance(rec, Mapping | list | tuple):
        return _of_many(named(rec), units, matches, analyst, folder, notes)
    require_recording(rec)
    if matches is not None:
        raise ValueError("matches= is for several sessions. Leave it out, or pass a dict of them.")
    chosen = (rec if units is None else rec.select(units)).units
    analyst.settings.check(rec, chosen)
    if folder is None:
        return analyst(rec, chosen, None).table
    export.prepare(folder)
    session = analyst(rec, chosen, folder)
    export.write_session(folder, session, notes)
    return session.table


def _of_many(
    sources: dict[str, Any],
    units: Iterable[str] | None,
    matches: Any,
    analyst: Analyst,
    folder: Path | None,
    notes: Any,
) -> pd.DataFrame:
    chosen = None if units is None else [units] if isinstance(units, str) else [*map(str, units)]
    experiment = Experiment(sources, checked_matches(matches, list(sources)), analyst)
    if folder is not None:
        export.prepare(folder)
    experiment.run(chosen, folder)
    if folder is not None:
        export.write_experiment(folder, experiment, notes)
    return experiment.table()
