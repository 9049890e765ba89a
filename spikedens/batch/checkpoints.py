"""Finished units kept on disk, so that a rerun need not analyze them again."""

import json
import zipfile
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np

from spikedens._files import naming, replacing
from spikedens.batch.findings import Findings
from spikedens.batch.provenance import FORMAT_VERSION, digest
from spikedens.recording.recording import Recording
from spikedens.report.pictures import Picture


class Checkpoints:
    """One zip file a unit, stamped with a digest of everything that its findings came from.

    A file with another stamp, or a damaged one, counts as absent and is later overwritten.
    """

    def __init__(self, folder: Path, rec: Recording, provenance: dict[str, Any]) -> None:
        self._folder, self._rec, self._provenance = folder, rec, json.dumps(provenance)
        with naming(folder):
            folder.mkdir(parents=True, exist_ok=True)

    def save(self, unit: str, findings: Findings) -> None:
        text = {
            "format_version": FORMAT_VERSION,
            "stamp": self._stamp(unit),
            "unit": unit,
            "rows": findings.rows,
            "verdict": findings.verdict,
            "panels": findings.figure.panels,
        }
        maps = {"rates": findings.rates, "by_direction": findings.by_direction}
        with (
            naming(self._folder),
            replacing(self._file(unit)) as scratch,
            zipfile.ZipFile(scratch, "w") as archive,
        ):
            archive.writestr("findings.json", json.dumps(text))
            for name, values in maps.items():
                with archive.open(f"{name}.npy", "w") as file:
                    np.save(file, np.asarray(values), allow_pickle=False)
            archive.writestr("figure.webp", findings.figure.webp)
            archive.writestr("figure.svgz", findings.figure.svgz)
            archive.writestr("thumbnail.webp", findings.thumbnail)

    def load(self, unit: str) -> Findings | None:
        try:
            with zipfile.ZipFile(self._file(unit)) as archive:
                text = json.loads(archive.read("findings.json"))
                if text["stamp"] != self._stamp(unit):
                    return None
                rates, by_direction = (
                    np.load(BytesIO(archive.read(f"{name}.npy")), allow_pickle=False)
                    for name in ("rates", "by_direction")
                )
                files = "figure.webp", "figure.svgz", "thumbnail.webp"
                webp, svgz, thumbnail = map(archive.read, files)
                figure = Picture(webp, svgz, text["panels"])
                return Findings(
                    text["rows"], text["verdict"], rates, by_direction, figure, thumbnail
                )
        except Exception:  # damage shows as any of a dozen errors, and the remedy is the same
            return None

    def _stamp(self, unit: str) -> str:
        return digest([self._provenance, unit, self._rec.spikes[unit]])

    def _file(self, unit: str) -> Path:
        """Named by a digest, because a unit's name may be "../x" or differ only in case."""
        return self._folder / f"{digest([unit])[:32]}.zip"
