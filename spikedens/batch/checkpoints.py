"""Finished units kept on disk, so that a rerun need not analyze them again."""

import json
import zipfile
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np

from spikedens._files import replacing
from spikedens.batch.findings import Findings
from spikedens.batch.provenance import FORMAT_VERSION, digest
from spikedens.recording.recording import Recording


class Checkpoints:
    """One zip file a unit, stamped with a digest of everything that its findings came from.

    A file with another stamp, or a damaged one, counts as absent and is later overwritten.
    """

    def __init__(self, folder: Path, rec: Recording, provenance: dict[str, Any]) -> None:
        self._folder, self._rec, self._provenance = folder, rec, json.dumps(provenance)
        folder.mkdir(parents=True, exist_ok=True)

    def save(self, unit: str, findings: Findings) -> None:
        text = {
            "format_version": FORMAT_VERSION,
            "stamp": self._stamp(unit),
            "unit": unit,
            "rows": findings.rows,
            "verdict": findings.verdict,
        }
        rates = BytesIO()
        np.save(rates, np.asarray(findings.rates), allow_pickle=False)
        with replacing(self._file(unit)) as scratch, zipfile.ZipFile(scratch, "w") as archive:
            archive.writestr("findings.json", json.dumps(text))
            archive.writestr("rates.npy", rates.getvalue())
            archive.writestr("figure.webp", findings.figure)
            archive.writestr("thumbnail.webp", findings.thumbnail)

    def load(self, unit: str) -> Findings | None:
        try:
            with zipfile.ZipFile(self._file(unit)) as archive:
                text = json.loads(archive.read("findings.json"))
                if text["stamp"] != self._stamp(unit):
                    return None
                return Findings(
                    text["rows"],
                    text["verdict"],
                    np.load(BytesIO(archive.read("rates.npy")), allow_pickle=False),
                    archive.read("figure.webp"),
                    archive.read("thumbnail.webp"),
                )
        except Exception:  # damage shows as any of a dozen errors, and the remedy is the same
            return None

    def _stamp(self, unit: str) -> str:
        return digest([self._provenance, unit, self._rec.spikes[unit]])

    def _file(self, unit: str) -> Path:
        """Named by a digest, because a unit's name may be "../x" or differ only in case."""
        return self._folder / f"{digest([unit])[:32]}.zip"
