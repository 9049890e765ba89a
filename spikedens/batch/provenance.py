"""What a result was made from: the data, the settings and the software."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

import spikedens
from spikedens._types import Array
from spikedens.batch.settings import MIN_SHIFT, SPLIT, Settings
from spikedens.recording.recording import Recording
from spikedens.space.grid import Grid

FORMAT_VERSION = 2  # of every file that `analyze` writes
_LIBRARIES = ("numpy", "scipy", "numba", "scikit-learn", "finufft", "matplotlib")


def describe(rec: Recording, settings: Settings) -> dict[str, Any]:
    """All but the spikes that a unit's results depend on, as JSON values."""
    return {
        "format_version": FORMAT_VERSION,
        "software": software(),
        "settings": {
            "models": {label: _plain(model) for label, model in settings.models.items()},
            "split": SPLIT,
            "shuffles": settings.shuffles,
            "min_shift": MIN_SHIFT,
            "bin_size": Grid(rec.arena, settings.bin_size).bin_size,
            "random_state": settings.random_state,
            "answers": settings.answers,
        },
        "path": {
            "length_unit": rec.length_unit,
            "arena": rec.arena.to_dict(),
            "signals": list(rec.signals),
            "valid_seconds": rec.duration,
            "sha256": digest(_arrays_of_path(rec)),
        },
        **({"population_sha256": _digest_of_units(rec)} if settings.needs_all_units else {}),
    }


@cache
def software() -> dict[str, str]:
    """Versions, and a digest of our source, which also tells apart two commits of one version."""
    files = sorted(Path(spikedens.__file__).parent.rglob("*.py"), key=Path.as_posix)
    return {
        "spikedens": spikedens.__version__,
        "source_sha256": digest(file.read_text("utf-8") for file in files),
        **{library: version(library) for library in _LIBRARIES},
    }


def is_reproducible(settings: Settings) -> bool:
    """Whether `describe` fixes the results. It cannot vouch for code from elsewhere."""
    return '"opaque": true' not in json.dumps(_plain(settings.models))


def digest(parts: Iterable[str | Array]) -> str:
    """The SHA-256 of texts and arrays, with their sizes so that no two sequences run together."""
    total = hashlib.sha256()
    for part in parts:
        if isinstance(part, str):
            part = np.frombuffer(part.encode("utf-8", "surrogatepass"), np.uint8)
        total.update(f"{part.dtype}{part.shape}".encode())
        total.update(np.ascontiguousarray(part).reshape(-1).view(np.uint8).data)
    return total.hexdigest()


def _arrays_of_path(rec: Recording) -> list[Array]:
    heading = np.empty(0) if rec.heading is None else rec.heading
    time = [rec.times, rec.track.tracked.pairs, rec.valid.pairs]
    sampled = [x for s in rec.sampled_signals.values() for x in (s.knot_times, s.values)]
    bin_width = np.array([rec.bin_width or 0.0])
    return [*time, rec.position, heading, *rec.signals.values(), *sampled, bin_width]


def _digest_of_units(rec: Recording) -> str:
    return digest([*rec.units, *rec.spikes.values()])


def _plain(value: Any) -> Any:
    """A model, or one of its arguments, as JSON values."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, float):
        return value if np.isfinite(value) else str(value)
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple) and not hasattr(value, "_fields"):
        return [_plain(item) for item in value]
    kind = type(value)
    if not kind.__module__.startswith("spikedens."):
        return {"class": kind.__qualname__, "opaque": True}
    if hasattr(value, "get_params"):
        return {"class": kind.__qualname__, **_plain(value.get_params(deep=False))}
    fields = value._asdict() if hasattr(value, "_asdict") else vars(value)
    return {"class": kind.__qualname__, **_plain(fields)}
