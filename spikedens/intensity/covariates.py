"""The quantities on which a rate may depend.

Each covariate is one small class. Its values are on a scale along which the rate changes about
evenly, and on which a change of length unit is only a stretch or a shift.
"""

from abc import ABC, abstractmethod
from dataclasses import astuple, dataclass
from typing import ClassVar

import numpy as np

from spikedens._checks import require_positive
from spikedens._types import Array
from spikedens.intensity.fitting.moments import LONG_AGO, Moments

# Each is added before a logarithm, and is about the least that differs from none. Saved models rely
# on them.
_SHORTEST = 1e-3  # seconds of lag
_LOWEST_GAIN = 0.03  # of the mean rate
_LOW_GAIN = 0.1  # the same in a ratio of two rates, whose noise adds
_FAINTEST_TRACE = 0.05  # of a spike


@dataclass(frozen=True)
class Covariate(ABC):
    """Something that can be read off at any tracked time, along one or more axes."""

    kind: ClassVar[str]  #: Its name in `factors=` and in saved models.
    long_name: ClassVar[str]
    units: ClassVar[str] = ""  #: Of `shown`; "{length}" stands for the recording's length unit.
    nodes: ClassVar[int] = 20  #: The lattice nodes that it deserves, summed over its axes.
    parts: ClassVar[tuple[str, ...]] = ("x", "y", "z")  #: What to call its axes, if several.
    is_history: ClassVar[bool] = False

    @abstractmethod
    def values(self, at: Moments) -> Array:
        """The covariate at each time, shape (n,) or (n, axes)."""

    def shown(self, values: Array) -> Array:
        """Values along one axis, turned back into `units`."""
        return values

    @property
    def cycle(self) -> float | None:
        """The period, if the covariate wraps round from it to 0."""
        return None

    @property
    def label(self) -> str:
        return self.kind


@dataclass(frozen=True)
class Position(Covariate):
    """Where the animal is."""

    kind = long_name = "position"
    units = "{length}"
    nodes = 128

    def values(self, at: Moments) -> Array:
        return at.position


@dataclass(frozen=True)
class PlaceRate(Covariate):
    """The log of the unit's own rate map at the animal's position.

    Through it, other covariates can interact with position at the cost of one axis. In the
    default model it also has the gains for heading and direction, where they pay.
    """

    kind = "place_rate"
    long_name = "rate map, over the mean rate"

    def values(self, at: Moments) -> Array:
        return self.of_gain(at.place_rate)

    @staticmethod
    def of_gain(gain: Array) -> Array:
        return np.log(gain + _LOWEST_GAIN)

    def shown(self, values: Array) -> Array:
        return np.exp(values) - _LOWEST_GAIN


@dataclass(frozen=True)
class Approach(Covariate):
    """The log of the rate map `lead` seconds ahead on the path, less that as long ago.

    It is positive on the way into a field. Cells fire differently on the way in and the way out.
    """

    lead: float = 0.3
    kind = "approach"
    long_name = "rate map ahead, over that behind"

    def __post_init__(self) -> None:
        require_positive("lead", self.lead)

    def values(self, at: Moments) -> Array:
        path = at.path(self.lead, self.lead)
        logs = np.log(path.place_rate + _LOW_GAIN)
        ahead, behind = (np.interp(at.times + s * self.lead, path.times, logs) for s in (1, -1))
        return ahead - behind

    def shown(self, values: Array) -> Array:
        return np.exp(values)


@dataclass(frozen=True)
class Interval(Covariate):
    """The log of the time since the last spike."""

    kind = "interval"
    long_name = "time since the last spike"
    units = "s"
    nodes = 64
    is_history = True

    def values(self, at: Moments) -> Array:
        return np.log(np.minimum(self._seconds(at), LONG_AGO) + _SHORTEST)

    def shown(self, values: Array) -> Array:
        return np.exp(values) - _SHORTEST

    def _seconds(self, at: Moments) -> Array:
        return at.lag


@dataclass(frozen=True)
class PreviousInterval(Interval):
    """The log of the time between the last two spikes."""

    kind = "previous_interval"
    long_name = "time between the last two spikes"
    nodes = 24

    def _seconds(self, at: Moments) -> Array:
        return at.previous_interval


@dataclass(frozen=True)
class _Decaying(Covariate):
    tau: float
    is_history = True

    def __post_init__(self) -> None:
        if not all(0 < setting < np.inf for setting in astuple(self)):
            raise ValueError(f"The settings of {self} must be positive; tau is in seconds.")

    @property
    def label(self) -> str:
        return f"{self.kind}_{self.tau:g}s"


@dataclass(frozen=True)
class Trace(_Decaying):
    """Recent spikes: log(0.05 + Σ exp(−(t − s)/tau)), with `tau` in seconds."""

    kind = "trace"
    long_name = "spike trace"

    def values(self, at: Moments) -> Array:
        return np.log(_FAINTEST_TRACE + at.trace(self.tau))

    def shown(self, values: Array) -> Array:
        return np.exp(values) - _FAINTEST_TRACE


@dataclass(frozen=True)
class Surplus(_Decaying):
    """Recent spikes over those that the rate map predicts: log((1 + trace)/(1 + expected))."""

    kind = "surplus"
    long_name = "recent spikes over expected"

    def values(self, at: Moments) -> Array:
        return np.log((1 + at.trace(self.tau)) / (1 + at.expected_trace(self.tau)))

    def shown(self, values: Array) -> Array:
        return np.exp(values)


@dataclass(frozen=True)
class Rhythm(_Decaying):
    """The phase and strength of a rhythm in recent spikes, as a point in the unit disc.

    The default `frequency`, in Hz, is that of theta in rats and mice.
    """

    tau: float = 0.2
    frequency: float = 8.5
    kind = "rhythm"
    long_name = "rhythm of recent spikes"
    parts = ("cosine", "sine")

    def values(self, at: Moments) -> Array:
        phasor = at.ringing_trace(self.tau, self.frequency) / (1 + at.trace(self.tau))
        return phasor.view(float).reshape(-1, 2)

    @property
    def label(self) -> str:
        return f"{self.kind}_{self.frequency:g}Hz"


@dataclass(frozen=True)
class RhythmLead(Rhythm):
    """The sine of `Rhythm` alone, along which a faster rhythm differs from a slower one."""

    kind = "rhythm_lead"
    long_name = "rhythm of recent spikes, sine"

    def values(self, at: Moments) -> Array:
        return at.points([Rhythm(self.tau, self.frequency)])[:, 1]


@dataclass(frozen=True)
class Speed(Covariate):
    """The square root of running speed."""

    kind = long_name = "speed"
    units = "{length}/s"

    def values(self, at: Moments) -> Array:
        return np.sqrt(at.rec.speed_at(at.times))

    def shown(self, values: Array) -> Array:
        return values**2


@dataclass(frozen=True)
class Velocity(Covariate):
    """Speed and direction of travel together, as v/√|v|."""

    kind = long_name = "velocity"
    units = "√({length}/s)"

    def values(self, at: Moments) -> Array:
        velocity = at.rec.velocity_at(at.times)
        root_speed = np.sqrt(np.sqrt(np.einsum("ij,ij->i", velocity, velocity)))
        return velocity / np.where(root_speed > 0, root_speed, 1)[:, None]


@dataclass(frozen=True)
class Heading(Covariate):
    """Head direction if the recording has it, and otherwise the direction of travel."""

    kind = long_name = "heading"
    units = "rad"
    nodes = 48

    def values(self, at: Moments) -> Array:
        return at.rec.heading_at(at.times)

    @property
    def cycle(self) -> float:
        return 2 * np.pi


@dataclass(frozen=True)
class Direction(Heading):
    """The direction of travel. On a line it is 0 toward higher position, and π toward lower.

    At or below `min_speed`, in length units a second, the animal has none.
    """

    min_speed: float = 0.0
    kind = long_name = "direction"

    def values(self, at: Moments) -> Array:
        velocity = at.rec.velocity_at(at.times)
        angles = np.arctan2(velocity[:, 1] if at.rec.ndim == 2 else 0.0, velocity[:, 0])
        return np.where(Moving(self.min_speed).values(at), angles % (2 * np.pi), np.nan)


@dataclass(frozen=True)
class Moving(Covariate):
    """1 above `min_speed`, in length units a second, and 0 at rest."""

    min_speed: float = 0.0
    kind = long_name = "moving"
    nodes = 2

    def values(self, at: Moments) -> Array:
        return 1.0 * (at.points([Speed()])[:, 0] > np.sqrt(self.min_speed))


@dataclass(frozen=True)
class Signal(Covariate):
    """One of the recording's own `signals`. Give a phase or an angle its `period`."""

    name: str
    period: float | None = None
    kind = long_name = "signal"
    nodes = 48

    def __post_init__(self) -> None:
        if self.period is not None and not 0 < self.period < np.inf:
            raise ValueError(f"The period of {self.name!r} is {self.period}, but must be positive.")

    def values(self, at: Moments) -> Array:
        return at.rec.signal_at(self.name, at.times, period=self.period)

    @property
    def cycle(self) -> float | None:
        return self.period

    @property
    def label(self) -> str:
        return self.name


KINDS: dict[str, type[Covariate]] = {
    covariate.kind: covariate
    for covariate in (
        *(Position, PlaceRate, Approach, Speed, Velocity, Heading, Direction, Moving, Signal),
        *(Interval, PreviousInterval, Trace, Surplus, Rhythm, RhythmLead),
    )
}
