"""Several sessions: each on its own, and then each against the next."""

import os
import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from spikedens.batch import export
from spikedens.batch.provenance import digest
from spikedens.batch.session import Analyst, Session
from spikedens.coding.labels import LABELS
from spikedens.coding.remapping import population_correlation, remapping
from spikedens.intensity.named import make_model
from spikedens.io.loading import load
from spikedens.recording.recording import Recording
from spikedens.recording.sessions import matched_units, on_one_arena
from spikedens.report import sheets
from spikedens.report.page import Change
from spikedens.spatial.binned import binned_rate_map


@dataclass
class Experiment:
    """The sessions that were analyzed, and the cause for each that was not."""

    names: list[str]
    sessions: dict[str, Session] = field(default_factory=dict)
    failures: dict[str, str] = field(default_factory=dict)

    @classmethod
    def run(
        cls, sources: Mapping[str, Any], units: list[str] | None, analyst: Analyst, out: Path | None
    ) -> "Experiment":
        done = cls(list(sources))
        for name, source in sources.items():
            folder = out and out / "sessions" / folder_name(name)
            try:
                rec = _opened(source)
            except Exception as error:  # whatever one session raises, the others must finish
                done.failures[name] = str(error) or type(error).__name__
                continue
            try:
                chosen = rec.units if units is None else [u for u in units if u in rec.spikes]
                analyst.settings.check(rec, chosen)
                done.sessions[name] = analyst(rec, chosen, folder, name)
            except (ValueError, MemoryError) as error:  # a full disk would fail all the rest too
                done.failures[name] = str(error) or type(error).__name__
        if not done.sessions:
            name, cause = next(iter(done.failures.items()))
            raise ValueError(f"No session could be analyzed. {name!r} failed: {cause}")
        for name, cause in done.failures.items():
            warnings.warn(f"Session {name!r} failed: {cause}", stacklevel=3)
        return done

    def table(self) -> pd.DataFrame:
        """The sessions' tables, with one row that has only a status for each that failed."""
        failed = {"unit": "", "model": "", "n_spikes": 0, "n_test_spikes": 0, "best": False}
        if LABELS[0] in next(iter(self.sessions.values())).table:
            failed |= dict.fromkeys(LABELS, False) | {"label_reason": ""}
        parts = {name: session.table for name, session in self.sessions.items()}
        for name, cause in self.failures.items():
            parts[name] = pd.DataFrame([failed | {"status": f"failed: {cause}", "length_unit": ""}])
        table = pd.concat(parts, names=["session"]).loc[self.names]
        return table.reset_index("session").reset_index(drop=True)

    def changes(self, matches: pd.DataFrame | None, analyst: Analyst) -> list[Change]:
        """How the maps changed from each session to the next, or why that is unknown."""
        changes = []
        for a, b in pairwise(self.sessions.values()):
            try:
                changes.append(_change(a, b, _pairs(a, b, matches), analyst))
            except ValueError as error:
                changes.append(Change(a.name, b.name, reason=str(error)))
        return changes

    def shared_maps(self, analyst: Analyst) -> xr.Dataset | None:
        """Each session's rate maps on the same bins, if the sessions have coordinates in common."""
        try:
            recs = on_one_arena([session.rec for session in self.sessions.values()])
            units = list(dict.fromkeys(unit for rec in recs for unit in rec.units))
            analyst.settings.check(recs[0], units * len(recs))
        except ValueError:
            return None
        stacks = []
        for rec, session in zip(recs, self.sessions.values(), strict=True):
            rates = {unit: found.rates for unit, found in session.findings.items()}
            for unit in rec.units if rec.arena != session.rec.arena else ():
                if rates[unit] is not None:
                    model = make_model("position").fit(rec, unit)
                    rates[unit] = model.rate_map(analyst.settings.bin_size).values
            stack = export.stacked(rec, rates, analyst.settings.bin_size)
            stacks.append(stack.reindex(unit=pd.Index(units, object), fill_value={"counts": 0}))
        names = pd.Index(self.sessions, object, name="session")
        return xr.concat(stacks, names, data_vars="all", coords=["occupancy", "counts"])


def named(sources: Mapping[Any, Any] | Iterable[Any]) -> dict[str, Any]:
    """The sessions by name. Those of a list are named after their files, or their recordings."""
    if isinstance(sources, Mapping):
        names, listed = [str(name) for name in sources], list(sources.values())
    else:
        listed = list(sources)
        own = [s.name or str(n) if isinstance(s, Recording) else s for n, s in enumerate(listed, 1)]
        names = _names_of(own)
    if not listed:
        raise ValueError("There is no session to analyze. Pass {name: recording or path, ...}.")
    if len({name.lower() for name in names}) < len(names) or not all(names):
        raise ValueError(f"The sessions are named {names}, but must differ by more than case.")
    return dict(zip(names, listed, strict=True))


def _names_of(paths: Sequence[Any]) -> list[str]:
    """The last parts of the paths, with as many folders as it takes to tell them apart."""
    if not all(isinstance(path, str | os.PathLike) for path in paths):
        raise ValueError("Each session must be a Recording or a path, or come in a dict by name.")
    parts = [(*Path(path).parent.parts, Path(path).stem) for path in paths]
    for depth in range(1, max(map(len, parts), default=0) + 1):
        if len(set(names := ["/".join(each[-depth:]) for each in parts])) == len(parts):
            return names
    return [str(path) for path in paths]


def checked_matches(matches: Any, names: Sequence[str]) -> pd.DataFrame | None:
    if matches is None:
        return None
    wanted = f"a table with a row for each cell, and a column for each of the sessions {names}"
    try:
        table = pd.DataFrame(matches).rename(columns=str)
    except (TypeError, ValueError):
        raise ValueError(f"matches must be {wanted}.") from None
    if table.columns.has_duplicates or table.shape[1] < 2 or not set(table) <= set(names):
        raise ValueError(f"matches has the columns {list(table)}, but must be {wanted}.")
    return table


def folder_name(session: str) -> str:
    """The name itself if every file system takes it, and otherwise a likeness with its digest."""
    plain = re.sub(r"[^A-Za-z0-9_-]+", "_", session)[:60]
    return plain if plain == session else f"{plain}.{digest([session])[:8]}"


def _opened(source: Any) -> Recording:
    if isinstance(source, Recording):
        return source
    if callable(source):
        return source()
    return load(**source) if isinstance(source, Mapping) else load(source)


def _pairs(a: Session, b: Session, matches: pd.DataFrame | None) -> dict[str, str]:
    if matches is not None and not {a.name, b.name} <= set(matches):
        raise ValueError("The table of matches lacks a column for one of them.")
    given = None if matches is None else matches[[a.name, b.name]]
    pairs = matched_units(a.source, b.source, given)
    return {x: y for x, y in pairs.items() if x in a.findings and y in b.findings}


def _change(a: Session, b: Session, pairs: dict[str, str], analyst: Analyst) -> Change:
    settings = analyst.settings
    options: dict[str, Any] = {"matches": pairs, "bin_size": settings.bin_size}
    table = remapping(a.rec, b.rec, random_state=settings.random_state, **options)
    vector = population_correlation(a.rec, b.rec, **options) if len(table) > 2 else None
    recs = on_one_arena([a.rec, b.rec])
    pictures = {}
    for pair in pairs.items():
        maps = [
            binned_rate_map(*each, bin_size=settings.bin_size)
            for each in zip(recs, pair, strict=True)
        ]
        peak = max(float(each.max()) for each in maps)
        pictures[pair[0]] = [sheets.thumbnail(each, peak) for each in maps]
    return Change(a.name, b.name, table, vector, pictures)
