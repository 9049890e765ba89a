"""The files that `analyze` leaves in its folder."""

import csv
import json
import tempfile
from collections.abc import Iterable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from spikedens._files import replacing_together
from spikedens.batch.experiment import Experiment, folder_of
from spikedens.batch.findings import ONE_AT_A_TIME
from spikedens.batch.provenance import FORMAT_VERSION, digest
from spikedens.batch.session import Session, stacked
from spikedens.report.page import write_report

_OWN_FILES = ("settings.json", "rate_maps.nc", "summary.csv")  # of one among several sessions
_FILES = ("settings.json", "rate_maps.nc", "remapping.csv", "report.html", "summary.csv")


def prepare(folder: Path) -> None:
    """Make the folder, and find out now, not hours later, if it cannot take the results."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        for name in _FILES:
            if (folder / name).is_dir():
                raise IsADirectoryError(0, f"{name} in it is a folder")
    except OSError as error:
        cause = "it is a file" if folder.is_file() else error.strerror
        raise ValueError(f"Results cannot go in {folder}: {cause}. Name another folder.") from error


def write_session(folder: Path, session: Session, notes: Any) -> None:
    """The files of one recording."""
    with _replacing_results(folder, []) as new:
        _write_own(new, session, notes)
        with ONE_AT_A_TIME:
            write_report(new / "report.html", session.table, [session])


def write_experiment(folder: Path, done: Experiment, notes: Any) -> None:
    """The files of each session, and those that span them all."""
    sessions, table = list(done.sessions.values()), done.table()
    folders, first = {name: folder_of(name) for name in done.sessions}, sessions[0].provenance
    origin = {key: first[key] for key in ("format_version", "software", "settings", "labelling")}
    origin["settings"] = origin["settings"] | {"bin_size": done.analyst.settings.bin_size}
    matches = None if done.matches is None else done.matches.to_dict("list")
    origin |= {
        "sessions": folders,
        "failures": done.failures,
        "matches": matches,
        "metadata": notes,
    }
    changes, maps = done.changes(), done.shared_maps()
    pairs = {(c.first, c.second): c.table for c in changes if c.table is not None}
    with _replacing_results(folder, folders.values()) as new:
        for session in sessions:
            (new / folders[session.name]).mkdir(parents=True)
            _write_own(new / folders[session.name], session, notes)
        _write_settings(new / "settings.json", origin)
        if maps is not None:
            _write_maps(new / "rate_maps.nc", maps, origin)
        if pairs:
            changed = pd.concat(pairs, names=["first", "second"]).reset_index()
            _write_table(new / "remapping.csv", changed)
        with ONE_AT_A_TIME:
            write_report(
                new / "report.html", table, sessions, changes, done.failures, bool(matches)
            )
        _write_table(new / "summary.csv", table)


def _replacing_results(folder: Path, sessions: Iterable[str]) -> AbstractContextManager[Path]:
    """All are written in full, and then replace all of an earlier run's, whatever its sessions."""
    earlier = [each.parent for each in folder.glob("sessions/*/settings.json")]
    inner = {*sessions, *(each.relative_to(folder).as_posix() for each in earlier)}
    own = [f"{each}/{name}" for each in sorted(inner) for name in _OWN_FILES]
    return replacing_together(folder, [*own, *_FILES])


def _write_own(folder: Path, session: Session, notes: Any) -> None:
    origin, rec = session.provenance | {"metadata": notes}, session.rec
    recording = {
        "name": rec.name,
        "log": rec.log.lines(),
        "spikes_sha256": {unit: digest([times]) for unit, times in rec.spikes.items()},
        "valid_time": rec.valid.pairs.tolist(),
    }
    rates = {unit: found.rates for unit, found in session.findings.items()}
    _write_settings(folder / "settings.json", origin | {"recording": recording})
    _write_maps(
        folder / "rate_maps.nc", stacked(rec, rates, origin["settings"]["bin_size"]), origin
    )
    _write_table(folder / "summary.csv", session.table)


def _write_settings(file: Path, settings: dict[str, Any]) -> None:
    file.write_text(json.dumps(settings, indent=2, default=float) + "\n")


def _write_maps(file: Path, maps: xr.Dataset, provenance: dict[str, Any]) -> None:
    """Classic netCDF, which MATLAB's ncread and xarray both read with nothing added."""
    origin = json.dumps(provenance, default=float)
    maps.assign_attrs(format_version=FORMAT_VERSION, provenance=origin).to_netcdf(
        file, engine="scipy"
    )


def _write_table(file: Path, table: pd.DataFrame) -> None:
    texts = [name for name in table if pd.api.types.is_string_dtype(table[name].dtype)]
    table = table.assign(**{name: table[name].map(_inert, "ignore") for name in texts})
    place = table.columns.get_loc("length_unit") + 1 if "length_unit" in table else table.shape[1]
    table.insert(place, "format_version", FORMAT_VERSION)
    text = table.to_csv(index=False, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    # Excel takes a file for UTF-8 only if it opens with a byte-order mark.
    file.write_bytes(text.encode("ascii" if text.isascii() else "utf-8-sig", "backslashreplace"))


def _inert(text: str) -> str:
    """Text that no spreadsheet takes for a formula. Dropping a leading apostrophe undoes it."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@", "'")) else text
