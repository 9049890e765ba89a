"""The files that `analyze` leaves in its folder."""

import csv
import json
import tempfile
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from spikedens._files import replacing
from spikedens.batch.findings import Findings
from spikedens.batch.provenance import FORMAT_VERSION, digest
from spikedens.recording.occupancy import seconds_in, spikes_in
from spikedens.recording.recording import Recording
from spikedens.report.page import write_report
from spikedens.space.grid import Grid

_FILES = ("settings.json", "rate_maps.nc", "report.html", "summary.csv")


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


def write_results(
    folder: Path,
    rec: Recording,
    table: pd.DataFrame,
    findings: Mapping[str, Findings],
    provenance: dict[str, Any],
) -> None:
    """Write every file in full before any takes the place of an earlier one."""
    with ExitStack() as stack:
        # They move in last to first, so a table held open by a spreadsheet stops all four.
        settings, maps, report, summary = (
            stack.enter_context(replacing(folder / name)) for name in _FILES
        )
        _write_settings(settings, rec, provenance)
        _write_maps(maps, rec, findings, provenance)
        write_report(report, rec, table, findings, provenance)
        _write_table(summary, table)


def _write_settings(file: Path, rec: Recording, provenance: dict[str, Any]) -> None:
    recording = {
        "name": rec.name,
        "log": rec.log.lines(),
        "spikes_sha256": {unit: digest([times]) for unit, times in rec.spikes.items()},
        "valid_time": rec.valid.pairs.tolist(),
    }
    file.write_text(json.dumps(provenance | {"recording": recording}, indent=2) + "\n")


def _write_maps(
    file: Path, rec: Recording, findings: Mapping[str, Findings], provenance: dict[str, Any]
) -> None:
    """Classic netCDF, which MATLAB's ncread and xarray both read with nothing added."""
    grid = Grid(rec.arena, provenance["settings"]["bin_size"])
    occupancy, unknown = seconds_in(grid, rec), np.full(grid.shape, np.nan)
    maps = [
        grid.label(
            unknown if found.rates is None else found.rates,
            occupancy,
            spikes_in(grid, rec, unit).astype(np.int32),
            rec.length_unit,
            "rate",
        )
        for unit, found in findings.items()
    ]
    stacked = xr.concat(maps, "unit", coords=["counts"], compat="override", join="override")
    dataset = stacked.assign_coords(unit=np.array(list(findings), object)).to_dataset()
    dataset.attrs = {"format_version": FORMAT_VERSION, "provenance": json.dumps(provenance)}
    dataset.to_netcdf(file, engine="scipy")


def _write_table(file: Path, table: pd.DataFrame) -> None:
    texts = {name: table[name].map(_inert) for name in ("unit", "model", "status", "length_unit")}
    table = table.assign(**texts, format_version=FORMAT_VERSION)
    text = table.to_csv(index=False, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    # Excel takes a file for UTF-8 only if it opens with a byte-order mark.
    file.write_bytes(text.encode("ascii" if text.isascii() else "utf-8-sig", "backslashreplace"))


def _inert(text: str) -> str:
    """Text that no spreadsheet takes for a formula. Dropping a leading apostrophe undoes it."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@", "'")) else text
