"""The files that `analyze` leaves in its folder."""

import csv
import json
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from spikedens._files import naming, replacing_together
from spikedens._types import Array
from spikedens.batch.findings import ONE_AT_A_TIME
from spikedens.batch.provenance import FORMAT_VERSION, digest
from spikedens.batch.session import Session
from spikedens.recording.occupancy import seconds_in, spikes_in
from spikedens.recording.recording import Recording
from spikedens.report.page import Change, write_report
from spikedens.space.grid import Grid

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


def write_session(folder: Path, session: Session, notes: Any, report: bool = True) -> None:
    """The files of one recording. All are written in full before any replaces an earlier one."""
    origin, rec = session.provenance | {"metadata": notes}, session.rec
    recording = {
        "name": rec.name,
        "log": rec.log.lines(),
        "spikes_sha256": {unit: digest([times]) for unit, times in rec.spikes.items()},
        "valid_time": rec.valid.pairs.tolist(),
    }
    rates = {unit: found.rates for unit, found in session.findings.items()}
    with naming(folder):
        folder.mkdir(parents=True, exist_ok=True)
    with replacing_together(folder, _FILES) as new:
        _write_settings(new / "settings.json", origin | {"recording": recording})
        maps = stacked(rec, rates, origin["settings"]["bin_size"])
        _write_maps(new / "rate_maps.nc", maps, origin)
        if report:
            with ONE_AT_A_TIME:
                write_report(new / "report.html", session.table, [session])
        _write_table(new / "summary.csv", session.table)


def write_experiment(
    folder: Path,
    table: pd.DataFrame,
    sessions: Sequence[Session],
    changes: Sequence[Change],
    maps: xr.Dataset | None,
    about: dict[str, Any],
) -> None:
    """The files that span several recordings. `about` has their folders, failures and notes."""
    origin = {key: sessions[0].provenance[key] for key in ("format_version", "software")}
    origin["labelling"] = sessions[0].provenance["labelling"]
    origin["settings"] = sessions[0].provenance["settings"] | {"bin_size": about["bin_size"]}
    origin |= {key: value for key, value in about.items() if key != "bin_size"}
    pairs = {(c.first, c.second): c.table for c in changes if c.table is not None}
    with replacing_together(folder, _FILES) as new:
        _write_settings(new / "settings.json", origin)
        if maps is not None:
            _write_maps(new / "rate_maps.nc", maps, origin)
        if pairs:
            _write_table(
                new / "remapping.csv", pd.concat(pairs, names=["first", "second"]).reset_index()
            )
        with ONE_AT_A_TIME:
            write_report(
                new / "report.html", table, sessions, changes, about["failures"], about["matched"]
            )
        _write_table(new / "summary.csv", table)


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
