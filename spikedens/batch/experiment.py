"""Several sessions: each on its own, and then each against the next."""

import os
import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from spikedens._checks import require_recording
from spikedens.batch.provenance import digest
from spikedens.batch.session import Analyst, Session, stacked
from spikedens.coding.labels import LABELS
from spikedens.coding.remapping import population_correlation, remapping
from spikedens.intensity.named import make_model
from spikedens.io.loading import load
from spikedens.recording.recording import Recording
from spikedens.recording.sessions import matched_units, on_one_arena, unit_name
from spikedens.report import sheets
from spikedens.report.page import Change
from spikedens.spatial.binned import binned_rate_map


class SessionWarning(UserWarning):
    """Something was left out of the analysis of several sessions."""


@dataclass
class Experiment:
    """Sessions to analyze; after `run`, those that were, and the cause for each that was not."""

    sources: Mapping[str, Any]
    matches: pd.DataFrame | None
    analyst: Analyst
    sessions: dict[str, Session] = field(default_factory=dict)
    failures: dict[str, str] = field(default_factory=dict)

    def run(self, units: list[str] | None, out: Path | None) -> None:
        for name, source in self.sources.items():
            try:
                rec = _opened(source)
                chosen = rec.units if units is None else self._among(rec, name, units)
                self.analyst.settings.check(rec, chosen)
            except Exception as error:  # whatever one session raises, the others must finish
                self.failures[name] = str(error) or type(error).__name__
                continue
            try:
                self.sessions[name] = self.analyst(rec, chosen, out and out / folder_of(name), name)
            except (ValueError, MemoryError) as error:  # a full disk would fail all the rest too
                self.failures[name] = str(error) or type(error).__name__
        if not self.sessions:
            name, cause = next(iter(self.failures.items()))
            raise ValueError(f"No session could be analyzed. {name!r} failed: {cause}")
        for name, cause in self.failures.items():
            _warn(f"Session {name!r} failed: {cause}")
        if unknown := set(units or ()).difference(*(s.findings for s in self.sessions.values())):
            _warn(f"No session that was analyzed has the units {sorted(unknown)}.")

    def _among(self, rec: Recording, name: str, units: list[str]) -> list[str]:
        """The session's units that are named, under their own name or that in another session."""
        if self.matches is not None and name in self.matches:
            units = [*units, *self.matches.loc[self.matches.isin(units).any(axis=1), name]]
        return [unit for unit in dict.fromkeys(units) if unit in rec.spikes]

    def table(self) -> pd.DataFrame:
        """The sessions' tables, with one row that has only a status for each that failed."""
        failed = {"unit": "", "model": "", "n_spikes": 0, "n_test_spikes": 0, "best": False}
        if LABELS[0] in next(iter(self.sessions.values())).table:
            failed |= dict.fromkeys(LABELS, False) | {"label_reason": ""}
        parts = {name: session.table for name, session in self.sessions.items()}
        for name, cause in self.failures.items():
            parts[name] = pd.DataFrame([failed | {"status": f"failed: {cause}", "length_unit": ""}])
        table = pd.concat(parts, names=["session"]).loc[list(self.sources)]
        return table.reset_index("session").reset_index(drop=True)

    def changes(self) -> list[Change]:
        """How the maps changed from each session to the next, or why that is unknown."""
        changes = []
        for a, b in pairwise(self.sessions.values()) if self.analyst.settings.answers else ():
            try:
                changes.append(_change(a, b, _pairs(a, b, self.matches), self.analyst))
            except ValueError as error:
                changes.append(Change(a.name, b.name, reason=str(error)))
                _warn(f"Sessions {a.name!r} and {b.name!r} were not compared. {error}")
        return changes

    def shared_maps(self) -> xr.Dataset | None:
        """Each session's rate maps on the same bins, if the sessions have coordinates in common."""
        analyst = self.analyst
        try:
            recs = on_one_arena([session.rec for session in self.sessions.values()])
            units = list(dict.fromkeys(unit for rec in recs for unit in rec.units))
            analyst.settings.check(recs[0], units * len(recs))
        except ValueError:
            return None
        stacks = []
        for rec, session in zip(recs, self.sessions.values(), strict=True):
            rates = {unit: found.rates for unit, found in session.findings.items()}
            for unit in rec.units if rec is not session.rec else ():
                if rates[unit] is not None:
                    model = make_model("position").fit(rec, unit)
                    rates[unit] = model.rate_map(analyst.settings.bin_size).values
            stack = stacked(rec, rates, analyst.settings.bin_size)
            stacks.append(stack.reindex(unit=pd.Index(units, object), fill_value={"counts": 0}))
        names = pd.Index(self.sessions, object, name="session")
        maps = xr.concat(stacks, names, data_vars="all", coords=["occupancy", "counts"])
        if self.matches is None:
            return maps
        rows = [{u: n for n, u in enumerate(self.matches.get(name, ()))} for name in names]
        cells = np.array([[row.get(unit, -1) for unit in units] for row in rows], np.int32)
        return maps.assign_coords(cell=(("session", "unit"), cells))


def named(sources: Mapping[Any, Any] | Iterable[Any]) -> dict[str, Any]:
    """The sessions by name. Those of a list are named after their files, or their recordings."""
    if isinstance(sources, Mapping):
        names, listed = [str(name) for name in sources], list(sources.values())
    else:
        listed = list(sources)
        names = _names_of([s.name if isinstance(s, Recording) else s for s in listed])
        if len(set(names)) < len(names) or not all(names):
            names = [f"{name} {number}".strip() for number, name in enumerate(names, 1)]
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
        table = pd.DataFrame(matches).rename(columns=str).astype(object).map(unit_name)
    except (TypeError, ValueError):
        raise ValueError(f"matches must be {wanted}.") from None
    # Other columns may hold remarks. A session that lacks one is reported when it is compared.
    known = {name.lower(): name for name in names}
    own = table.rename(columns=str.lower)
    own = own.loc[:, own.columns.isin(list(known))].rename(columns=known)
    if own.columns.has_duplicates or own.shape[1] < 2:
        raise ValueError(f"matches has the columns {list(table)}, but must be {wanted}.")
    return own


def folder_of(session: str) -> str:
    """Under its own name if every file system takes it, or else a likeness with its digest."""
    plain = re.sub(r"[^A-Za-z0-9_-]+", "_", session)[:60]
    return "sessions/" + (plain if plain == session else f"{plain}.{digest([session])[:8]}")


def _opened(source: Any) -> Recording:
    if isinstance(source, Recording):
        return source
    if callable(source):
        require_recording(rec := source())
        return rec
    return load(**source) if isinstance(source, Mapping) else load(source)


def _pairs(a: Session, b: Session, matches: pd.DataFrame | None) -> dict[str, str]:
    if matches is None:
        return matched_units(a.rec, b.rec)
    if not {a.name, b.name} <= set(matches):
        raise ValueError("The table of matches lacks a column for one of them.")
    pairs = matches[[a.name, b.name]]
    for each in (a, b):
        if unknown := sorted(set(pairs[each.name]) - {"", *each.source.units}):
            _warn(f"The matches name units that {each.name!r} lacks, or left out: {unknown[:10]}")
    analyzed = pairs[a.name].isin(a.rec.units) & pairs[b.name].isin(b.rec.units)
    return matched_units(a.rec, b.rec, pairs[analyzed])


def _warn(message: str) -> None:
    warnings.warn(message, SessionWarning, stacklevel=5)


def _change(a: Session, b: Session, pairs: dict[str, str], analyst: Analyst) -> Change:
    settings = analyst.settings
    options: dict[str, Any] = {"matches": pairs, "bin_size": settings.bin_size}
    recs = first, second = on_one_arena([a.rec, b.rec])
    table = remapping(first, second, random_state=settings.random_state, **options)
    vector = population_correlation(first, second, **options) if len(table) > 2 else None
    pictures = {}
    for pair in pairs.items():
        maps = [
            binned_rate_map(*each, bin_size=settings.bin_size)
            for each in zip(recs, pair, strict=True)
        ]
        peak = max(float(each.max()) for each in maps)
        pictures[pair[0]] = [sheets.thumbnail(each, peak) for each in maps]
    return Change(a.name, b.name, table, vector, pictures)
