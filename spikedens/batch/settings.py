"""What `analyze` was asked for, checked before any work."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Any, NamedTuple

from spikedens._checks import require_recording
from spikedens._limits import MAX_BINS
from spikedens.intensity.coupled import CoupledIntensity
from spikedens.recording.recording import Recording
from spikedens.space.grid import Grid
from spikedens.spatial.shuffles import check_shuffles

SPLIT = 0.8
MIN_SHIFT = 20.0  # seconds
_MOST_MAP_VALUES = 150_000_000  # over all units: classic netCDF holds 2 GB, at 12 bytes each


@dataclass(frozen=True)
class Settings:
    """The arguments that bear on one unit's findings. `models` maps labels to models."""

    models: dict[str, Any]
    shuffles: int
    bin_size: float | None
    random_state: int
    answers: bool
    draw: bool

    def __post_init__(self) -> None:
        for name, value in {"shuffles": self.shuffles, "random_state": self.random_state}.items():
            if not (isinstance(value, Integral) and value >= 0):
                raise ValueError(
                    f"{name}={value} is not allowed. Give a whole number of 0 or more."
                )
            object.__setattr__(self, name, int(value))
        check_shuffles(self.shuffles, "shuffles")

    @property
    def needs_all_units(self) -> bool:
        return any(isinstance(model, CoupledIntensity) for model in self.models.values())

    def check(self, rec: Recording, units: list[str]) -> None:
        """Refuse a recording whose `units` cannot be analyzed with these settings."""
        require_recording(rec)
        if not units:
            raise ValueError(
                "There is no unit to analyze. Check the spikes, and the choice of units."
            )
        if not rec.duration:
            raise ValueError("The recording has no valid time. Check its epochs and speed filter.")
        Grid(rec.arena, self.bin_size, most=min(_MOST_MAP_VALUES // len(units), MAX_BINS))


class Labelling(NamedTuple):
    """How the tests of all units become labels. A change of these needs no new fit."""

    alpha: float
    floors: Mapping[str, float]
    fdr: bool


@dataclass(frozen=True)
class Workers:
    """Who does the work, which has no bearing on its result."""

    jobs: int
    scheduler: Any
    progress: bool

    def __post_init__(self) -> None:
        if not isinstance(self.jobs, Integral) or self.jobs == 0:
            raise ValueError(
                f"jobs={self.jobs} is no number of workers. Give 1 or more, or -1 for all cores."
            )
        if self.jobs != 1 and self.scheduler is not None:
            raise ValueError(f"A scheduler brings its own workers. Leave out jobs={self.jobs}.")
